#!/usr/bin/env bash
set -euo pipefail

usage() {
    cat <<'END'
usage: scripts/test_versions.sh lowest|newest [PYTEST'S ARGUMENTS]

  lowest   Python 3.11, with the oldest version of each library that pyproject.toml allows
  newest   Python 3.14, with the newest libraries

It needs uv, which finds or downloads that Python. Set PYTHON to name another version, or a path.
END
}

case ${1-} in
lowest) python=${PYTHON:-3.11} resolution=lowest-direct ;;
newest) python=${PYTHON:-3.14} resolution=highest ;;
-h | --help) usage && exit ;;
*) usage >&2 && exit 2 ;;
esac
shift
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export VIRTUAL_ENV=$work/venv NUMBA_CACHE_DIR=$work/kernels

uv venv --quiet --seed --python "$python" "$VIRTUAL_ENV"
uv pip install --quiet --resolution $resolution --editable '.[cluster,languages,media,plot]'
# The tools of the tests have no lower bounds, and must not lift the libraries.
uv pip freeze --quiet --exclude-editable >"$work/held.txt"
uv pip install --quiet --constraint "$work/held.txt" --editable '.[test]'
"$VIRTUAL_ENV/bin/python" --version
paste -s -d ' ' "$work/held.txt"
PATH=$VIRTUAL_ENV/bin:$PATH pytest "$@"
