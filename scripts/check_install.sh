#!/usr/bin/env bash
set -euo pipefail

usage() {
    cat <<'END'
usage: scripts/check_install.sh wheel|git

Installs the last commit outside the checkout, from a wheel or from a git URL. Then, with no extra and with each one
alone, it aligns one file and one corpus. It needs uv, git, ffmpeg and espeak-ng.
END
}

root=$(cd "$(dirname "$0")/.." && pwd)
case ${1-} in
wheel | git) ;;
-h | --help) usage && exit ;;
*) usage >&2 && exit 2 ;;
esac
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH
export VIRTUAL_ENV=$work/venv PATH=$work/venv/bin:$PATH

fail() {
    tail -n 30 log >&2
    echo "FAILED: $*" >&2
    exit 1
}

# One file and its folder, with the given flags.
aligns() {
    local file=$1 input
    shift
    for input in "$file" "$(dirname "$file")"; do
        rm -rf out
        autoseg-htk "$input" -o out --engine embedded "$@" >log 2>&1 || fail "$extra: $input"
        grep -q '"unknown_words": {}' out/run.json || fail "$extra: $input has unknown words"
        grep -rq 'name = "phones"' out/textgrids || fail "$extra: $input has no phones"
    done
}

speaks() {
    local language=$1 voice=$2 text=$3 speed
    mkdir -p "$language"
    for speed in 140 170; do
        espeak-ng -v "$voice" -s $speed -w "$language/$speed.wav" "${4:-$text}"
        echo "$text" >"$language/$speed.txt"
    done
    aligns "$language/140.wav" --language "$language"
}

git clone --quiet "$root" source
source=git+file://$work/source
if [[ $1 == wheel ]]; then uv build --quiet --wheel source --out-dir dist && source=file://$(echo "$work"/dist/*.whl); fi
cp -r source/examples/corpus/low source/examples/corpus/lexicon.txt .
uv venv --quiet "$VIRTUAL_ENV"

for extra in '' g2p zh ja ko th ar languages media plot cluster; do
    uv pip install --quiet --exact "autoseg-htk${extra:+[$extra]} @ $source"
    case $extra in
    '') aligns low/01.flac --lexicon lexicon.txt ;;
    g2p | languages) speaks de de "Guten Morgen, liebe Leute" ;;
    zh) speaks zh cmn-latn-pinyin 今天天气很好 "jin1 tian1 tian1 qi4 hen3 hao3" ;;
    ja) speaks ja ja 今日は雨です きょうわあめです ;;
    ko) speaks ko ko "오늘 날씨가 좋아요" ;;
    th) speaks th th สวัสดีครับ ;;
    ar) speaks ar ar "كتب الولد الدرس" ;;
    media)
        mkdir m4a
        for name in 01 02; do ffmpeg -v error -i low/$name.flac m4a/$name.m4a && cp low/$name.txt m4a; done
        aligns m4a/01.m4a --lexicon lexicon.txt
        ;;
    plot)
        aligns low/01.flac --lexicon lexicon.txt
        python - >log 2>&1 <<'END' || fail plot
from autoseg_htk import Aligner
Aligner.load("out/model").align("low/01.flac", open("low/01.txt").read()).plot().savefig("plot.png")
END
        ;;
    cluster)
        aligns low/01.flac --lexicon lexicon.txt
        python - >log 2>&1 <<'END' || fail cluster
from autoseg_htk import Settings, segment
from distributed import LocalCluster
with LocalCluster(n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0") as dask:
    settings = Settings(engine="embedded", scheduler=dask.scheduler_address, corpus={"lexicon": "lexicon.txt"})
    assert len(segment("low", "spread", settings=settings).textgrids) == 26
END
        ;;
    esac
    echo "ok: $1, ${extra:-no extra}"
done
