#!/usr/bin/env bash
set -euo pipefail

usage() {
    cat <<'END'
usage: scripts/check_image.sh HTK_TOOLS [CORPUS]

Builds the embedded and binaries images with buildah, and runs them offline on CORPUS (default: the example).
It needs root, buildah, debootstrap, ffmpeg, espeak-ng, and `autoseg-htk` on PATH for the run outside the image, but
no container runtime and no registry. The base image, localhost/autoseg-htk-base, is made once and kept.
END
}

if [[ ${1-} == -h || ${1-} == --help ]]; then usage && exit; fi
if (($# < 1 || $# > 2)); then usage >&2 && exit 2; fi
root=$(cd "$(dirname "$0")/.." && pwd)
tools=$(realpath -e "$1") corpus=$(realpath -e "${2:-$root/examples/corpus}")
base=localhost/autoseg-htk-base user=4321:4321 containers=()
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=${STORAGE_DRIVER:-vfs}
work=$(mktemp -d)
trap '((${#containers[@]} == 0)) || buildah rm "${containers[@]}" >/dev/null; rm -rf "$work"' EXIT

fail() {
    if [[ -f $work/log ]]; then tail -n 30 "$work/log" >&2; fi
    echo "FAILED: $*" >&2
    exit 1
}

logged() { "$@" >"$work/log" 2>&1; }

# Status 3 means that some files were skipped, which a real corpus may well cause.
segments() { logged "$@" || (($? == 3)); }

build() { logged "$root/scripts/build_image.sh" --builder buildah --base $base --tag "autoseg-htk-check:$1" "$@"; }

make_base() {
    logged debootstrap --variant=minbase bookworm "$work/base" || fail "debootstrap"
    rm -f "$work"/base/var/cache/apt/archives/*.deb
    # Behind a proxy, pip needs the certificates that this machine trusts.
    mkdir -p "$work/base/usr/local/share"
    if [[ -d /usr/local/share/ca-certificates ]]; then cp -r /usr/local/share/ca-certificates "$work/base/usr/local/share"; fi
    local container
    container=$(buildah from scratch)
    buildah add --quiet "$container" "$work/base" / >/dev/null
    buildah commit --quiet --rm "$container" $base >/dev/null
}

# Like `docker run --network none --user USER`, with the corpus read-only. `buildah run` skips the entry point itself.
inside() {
    local who=$1 entry
    shift
    read -ra entry < <(buildah inspect --format '{{range .OCIv1.Config.Entrypoint}}{{.}} {{end}}' "${containers[-1]}" && echo)
    unshare --net buildah run --user "$who" --env NUMBA_DEBUG_CACHE=1 --env "NUMBA_CPU_NAME=${processor:-}" \
        --volume "$data:/data" --volume "$corpus:/data/corpus:ro" "${containers[-1]}" -- "${entry[@]}" "$@"
}

check_run() {
    local engine=$1 out=$2
    grep -q "^engine: $engine" "$work/log" || fail "the engine was not $engine"
    grep -q 'cache. data loaded' "$work/log" || fail "no compiled kernel was used"
    if grep 'cache. data saved' "$work/log"; then fail "these kernels were not compiled by docker/warm_kernels.py"; fi
    [[ -z $(find "$out" ! -uid "${user%:*}") ]] || fail "$out is not all the caller's"
}

check_target() {
    local target=$1 engine=$2
    shift 2
    build "$target" "$@" || fail "building $target"
    containers+=("$(buildah from "autoseg-htk-check:$target")")
    data=$work/$target
    install -d -o "${user%:*}" -g "${user#*:}" "$data" "$data/corpus"
    segments inside $user corpus/ || fail "segmenting in $target"
    check_run "$engine" "$data/corpus-segmented"
    echo "ok: $target made $(find "$data" -name '*.TextGrid' | wc -l) TextGrids as user $user, and compiled nothing"
    processor=generic segments inside $user corpus/ -o older || fail "segmenting in $target as on an older processor"
    check_run "$engine" "$data/older"
    segments inside 0:0 align corpus/ --model corpus-segmented/model -o aligned || fail "aligning in $target"
    check_run "$engine" "$data/aligned"
    echo "ok: started as root, $target gave its output to the owner of the folder"
}

# As `docker run` with only some of the mounts.
check_refusals() {
    local entry=(tini -s -- autoseg-htk) only=(--volume "$corpus:/data/corpus:ro")
    if logged buildah run "${only[@]}" "${containers[-1]}" -- "${entry[@]}" corpus/ ||
        ! grep -q 'would be lost.*-v "$PWD/corpus-segmented:/data/corpus-segmented"' "$work/log"; then
        fail "a result folder inside the container was not refused"
    fi
    if logged buildah run "${containers[-1]}" -- "${entry[@]}" absent/ || ! grep -q 'nothing is mounted' "$work/log"; then
        fail "it did not say that nothing is mounted"
    fi
    mkdir "$work/mounted"
    segments buildah run "${only[@]}" --volume "$work/mounted:/data/corpus-segmented" "${containers[-1]}" -- \
        "${entry[@]}" corpus/ || fail "segmenting with the mount that it asked for"
    [[ -f $work/mounted/report.html ]] || fail "the results are not in the mounted folder"
    echo "ok: embedded refuses to lose its results, and takes the mount that it asks for"
}

# One file in the embedded image, with no lexicon and no models of its own.
check_file() {
    local file=$1 language=$2 text=$3 word=$4
    logged inside $user "single/$file" --language "$language" --text "$text" || fail "aligning $file"
    check_run embedded "$data/${file%.*}-segmented"
    grep -q "text = \".*$word\"" "$data/${file%.*}-segmented/textgrids/${file%.*}.TextGrid" || fail "$file lacks $word"
    echo "ok: embedded aligned $file in $language"
}

check_files() {
    local sentence=$root/examples/corpus/low/01 chinese=今天天气很好
    mkdir "$data/single"
    ffmpeg -v error -i "$sentence.flac" -f lavfi -i anoisesrc=r=16000:a=0.03:s=1 -filter_complex amix=duration=first \
        "$data/single/noisy.m4a"
    espeak-ng -v cmn-latn-pinyin -w "$data/single/mandarin.wav" "jin1 tian1 tian1 qi4 hen3 hao3"
    chmod -R a+rX "$data/single"
    check_file noisy.m4a en-us "$(cat "$sentence.txt")" "$(cut -d ' ' -f 2 "$sentence.txt")"
    grep -q '"poor": true' "$data/noisy-segmented/run.json" || fail "the noisy file did not reach the enhancer"
    check_file mandarin.wav zh $chinese 好
}

buildah inspect --type image $base >/dev/null 2>&1 || make_base

if build source || ! grep -m 1 '^error: .* is missing.*register' "$work/log"; then fail "no tarball"; fi
echo "not HTK" >"$work/other.tar.gz"
if build source --tarball "$work/other.tar.gz" || ! grep -m 1 '^error: .*checksum' "$work/log"; then fail "a wrong tarball"; fi
echo "ok: source refuses a missing and a wrong tarball"

check_target embedded embedded
[[ -z $(find "$(buildah mount "${containers[-1]}")" -name HVite) ]] || fail "the embedded image holds HTK"
check_files
check_refusals
check_target binaries htk --tools "$tools"

PATH=$tools:$PATH segments autoseg-htk "$corpus" --engine htk -o "$work/outside" || fail "segmenting outside"
logged diff -rq "$work/outside/textgrids" "$data/corpus-segmented/textgrids" || fail "the image's TextGrids differ"
echo "ok: the TextGrids of binaries equal those of a run outside it"
