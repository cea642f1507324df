#!/bin/sh
# Write the image's lock files anew, with the newest versions that pyproject.toml allows. It needs uv.
set -eu
cd "$(dirname "$0")/.."
lock() {
    uv pip compile --quiet --upgrade --generate-hashes --no-annotate --python-version 3.11 \
        --python-platform x86_64-manylinux_2_36 --custom-compile-command scripts/lock_image.sh "$@"
}
lock pyproject.toml --extra languages --extra media --extra review -o docker/requirements.txt
printf 'hatchling\nsetuptools\n' | lock - --constraint docker/requirements.txt -o docker/build-requirements.txt
