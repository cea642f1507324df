#!/bin/sh
# Segments the example with the image's HTK, so that tools which do not work fail the build.
set -eu
rm -f /opt/htk/.gitignore /opt/htk/*.tar.*
if [ ! -f /opt/htk/HVite ]; then
    echo "error: no HTK tools were given. Name their folder: scripts/build_image.sh binaries --tools DIR" >&2
    exit 1
fi
export AUTOSEG_HTK_UNMOUNTED=1
examples=/opt/autoseg-htk/examples
out=$(mktemp -d)
autoseg-htk $examples/corpus --engine htk -o "$out"
autoseg-htk evaluate "$out/textgrids" $examples/references --fail-below 85 --worst 1
rm -r "$out"
