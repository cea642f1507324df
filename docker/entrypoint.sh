#!/bin/sh
# `autoseg-htk` inside the image: picks the user and the compiled kernels, then runs the real command.
set -eu

if [ "$(id -u)" = 0 ]; then
    # Results belong to whoever owns the folder that they go into, not to root.
    place=. previous=
    for word; do
        case $previous in -o | --output) place=$word ;; esac
        case $word in --output=*) place=${word#*=} ;; -o?*) place=${word#-o} ;; esac
        previous=$word
    done
    while [ ! -e "$place" ]; do place=$(dirname -- "$place"); done
    owner=$(stat -L -c %u:%g -- "$place")
    if [ "${owner%:*}" != 0 ]; then
        HOME=/nonexistent exec setpriv --reuid "${owner%:*}" --regid "${owner#*:}" --clear-groups "$0" "$@"
    fi
fi

# Numba reuses a kernel only on the processor that it was compiled for, so name a level that nearly all have.
if [ -z "${NUMBA_CPU_NAME:-}" ]; then
    NUMBA_CPU_NAME=x86-64-v3
    flags=" $(grep -m 1 '^flags' /proc/cpuinfo || true) "
    for flag in abm avx2 bmi1 bmi2 f16c fma movbe; do
        case $flags in *" $flag "*) ;; *) NUMBA_CPU_NAME=generic ;; esac
    done
    export NUMBA_CPU_NAME NUMBA_CPU_FEATURES=
fi

# Numba ignores a cache that it cannot write to, as on a read-only root.
export NUMBA_CACHE_DIR=/opt/autoseg-htk/kernels
if [ ! -w "$NUMBA_CACHE_DIR" ] && copy=$(mktemp -d 2>/dev/null); then
    cp -r "$NUMBA_CACHE_DIR/." "$copy"
    NUMBA_CACHE_DIR=$copy
fi

# It then refuses to write where nothing is mounted.
export AUTOSEG_HTK_IMAGE=1

exec /opt/autoseg-htk/bin/autoseg-htk "$@"
