#!/usr/bin/env bash
set -euo pipefail

usage() {
    cat <<'END'
usage: scripts/build_image.sh [source|binaries|embedded] [options] [-- BUILDER'S OPTIONS]

  source (the default) compiles HTK
    --tarball FILE   your download of HTK-3.4.1.tar.gz
    --login FILE     or a file with your HTK login, USER:PASSWORD, to download it
    --hts DIR        apply the HTS patch; DIR holds HDecode-3.4.1.tar.gz and HTS-2.3_for_HTK-3.4.1.tar.bz2
  binaries takes HTK as you have it
    --tools DIR      the folder with HCopy, HERest, HVite and the rest, built for Linux
  embedded has no HTK, and may be published

  --tag NAME         default: autoseg-htk
  --base IMAGE       default: Debian 12
  --builder NAME     docker, podman or buildah; default: the first that works
END
}

fail() {
    echo "build_image.sh: error: $*" >&2
    exit 2
}

target=source tag=autoseg-htk builder='' tarball='' login='' hts='' tools='' options=()
while (($#)); do
    case $1 in
    source | binaries | embedded) target=$1 && shift && continue ;;
    -h | --help) usage && exit ;;
    --) shift && break ;;
    --tarball) tarball=${2-} ;;
    --login) login=${2-} ;;
    --hts) hts=${2-} ;;
    --tools) tools=${2-} ;;
    --tag) tag=${2-} ;;
    --builder) builder=${2-} ;;
    --base) options+=(--build-arg "BASE=${2-}") ;;
    *) fail "$1: no such option; see --help" ;;
    esac
    [[ -n ${2-} ]] || fail "$1 needs a value"
    shift 2
done
[[ $target == source || -z $tarball$login$hts ]] || fail "--tarball, --login and --hts belong to the source target"
[[ $target == binaries || -z $tools ]] || fail "--tools belongs to the binaries target"
[[ $target != binaries || -f $tools/HVite ]] || fail "name the folder that holds HVite and the other tools with --tools"
for file in "$tarball" "$login"; do
    [[ -z $file || -f $file ]] || fail "$file: no such file; for HTK, register at https://htk.eng.cam.ac.uk/register.shtml"
done

if [[ -z $builder ]]; then
    for builder in docker podman buildah ''; do
        # Docker's client may be installed without an engine.
        if [[ -n $builder ]] && "$builder" info >/dev/null 2>&1; then break; fi
    done
    [[ -n $builder ]] || fail "none of docker, podman and buildah works here; install one, or start Docker"
fi
if [[ $builder == docker ]]; then export DOCKER_BUILDKIT=1; else options+=(--layers); fi

# A context of its own keeps HTK out of the checkout.
root=$(cd "$(dirname "$0")/.." && pwd)
context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
(cd "$root" && cp -R .dockerignore LICENSE README.md autoseg_htk docker htk_templates orchestrator pyproject.toml "$context")
mkdir "$context/examples"
cp -R "$root/examples/corpus" "$root/examples/references" "$context/examples"

if [[ -n $tarball ]]; then cp "$tarball" "$context/docker/htk/HTK-3.4.1.tar.gz"; fi
if [[ -n $login ]]; then options+=(--secret "id=htk-login,src=$(cd "$(dirname "$login")" && pwd)/$(basename "$login")"); fi
if [[ -n $hts ]]; then
    cp "$hts/HDecode-3.4.1.tar.gz" "$hts/HTS-2.3_for_HTK-3.4.1.tar.bz2" "$context/docker/htk"
    options+=(--build-arg HTS=yes)
fi
if [[ -n $tools ]]; then
    # The folder may be /usr/local/bin, so take only the tools that are used.
    for tool in HCompV HCopy HERest HHEd HInit HRest HVite; do cp "$tools/$tool" "$context/docker/htk"; done
    if [[ -f $tools/HSMMAlign ]]; then cp "$tools/HSMMAlign" "$context/docker/htk"; fi
fi

"$builder" build --file "$context/docker/Dockerfile" --target "$target" --tag "$tag" ${options[@]+"${options[@]}"} "$@" "$context"
