#!/bin/sh
# Leaves verified tarballs in the current folder. The Dockerfile sets HTK_URL, HTK_SHA256 and HTS.
set -eu
htk=HTK-3.4.1.tar.gz
login=${HTK_LOGIN_FILE:-/run/secrets/htk-login}
register="register at https://htk.eng.cam.ac.uk/register.shtml"

fail() {
    echo "error: $*" >&2
    exit 1
}

verify() {
    [ -f "$1" ] || fail "$1 is missing: $3. See docs/how-to/docker.md."
    found=$(sha256sum "$1" | cut -d ' ' -f 1)
    [ "$found" = "$2" ] || fail "$1 has the wrong checksum: its SHA-256 is $found, not $2." \
        "It is damaged or another version; download it again."
}

if [ ! -f $htk ] && [ -s "$login" ]; then
    # Given on standard input, the login shows in no process list and no log.
    printf 'user = "%s"\n' "$(head -n 1 "$login" | tr -d '\r' | sed 's/[\\"]/\\&/g')" |
        curl --config - --fail --silent --show-error --location --output $htk "$HTK_URL" ||
        fail "$HTK_URL could not be downloaded. The login file must hold one line, USER:PASSWORD; $register."
fi

verify $htk "$HTK_SHA256" "HTK's licence has each user download it. First $register, then give \
scripts/build_image.sh the file with --tarball, or your login with --login. The embedded target needs no HTK"
case $HTS in
no) ;;
yes)
    verify HDecode-3.4.1.tar.gz 9517b25a91200e3e84ebed0d615f73715196dbfaf32ef854c2e964442175bee5 \
        "the HTS patch needs it; $register, and put it beside $htk"
    verify HTS-2.3_for_HTK-3.4.1.tar.bz2 9fe2480f834a1b4c124abaef6fee423530a8a6de79015413f3ca1d1fdc7644de \
        "download it from http://hts.sp.nitech.ac.jp/, and put it beside $htk"
    ;;
*) fail "HTS must be yes or no, not $HTS." ;;
esac
