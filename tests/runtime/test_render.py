import argparse
import csv
import io
import json
import re
import struct
import subprocess
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.commands.options import FORMATS, add_output_options, settings_from
from orchestrator.core.files import write_atomically
from orchestrator.core.segmentation import Segment, Segmentation, tier_name
from orchestrator.core.timing import samples_to_ticks
from orchestrator.formats.durations import count_frames
from orchestrator.settings.output import Format, OutputSettings
from tests.segmentations import phones, render_outputs, tier, tiers

TAKE = Segmentation(
    5_000_000,
    {
        "words": tier("", 100, "A", 300, "", 400, "2", 500),
        "syllables": tier("", 100, "? @", 300, "", 400, "t͡ʃ", 500),
        "phones": (Segment(0, 1_000_000, ""), Segment(1_000_000, 5_000_000, "@", 42_000)),
    },
    score=1.23456,
    flagged=True,
)
ODD_LABELS = ["2", "1-2", "3:", "-1", "+", ".", "///", "'em", '"a', 'a"b', "r\\", "{", "?", "t͡ʃ", "語", "a b", "#", "*"]


def render(segmentations, *formats, **settings):
    files = list(render_outputs(segmentations, OutputSettings(formats=formats, **settings), speakers={"a/t 1.2": "a"}))
    assert len(files) == len(dict(files))
    return {name: data.decode() for name, data in files}


def in_sequence(labels, ms=10):
    return phones(*(part for end, label in enumerate(labels, 1) for part in (label, ms * end)))


def test_every_format():
    files = render({"a/t 1.2": TAKE}, *get_args(Format))
    assert len(files) == 29
    assert files["lab/phones/a/t 1.2.lab"] == "0 1000000 sil\n1000000 5000000 @\n"
    assert files["mlf/phones.mlf"] == '#!MLF!#\n"**/a/t 1.2.lab"\n0 1000000 sil\n1000000 5000000 @\n.\n'
    assert files["hts/syllables/a/t 1.2.lab"].split()[2::3] == ["sil", "?_@", "pau", "t͡ʃ"]
    assert files["xlabel/phones/a/t 1.2.lab"].endswith("#\n0.1000000 125 pau\n0.5000000 125 @\n")
    assert files["ctm/words.ctm"] == "a_t_1_2 1 0.1000000 0.2000000 A\na_t_1_2 1 0.4000000 0.1000000 2\n"
    assert files["csv/phones.csv"].splitlines()[2] == "a/t 1.2,a,0.1000000,0.5000000,@,4.2,1.235,true,,false,false"
    record = json.loads(files["json/a/t 1.2.json"])
    assert (record["version"], record["speaker"], record["score"], record["flagged"]) == (1, "a", 1.235, True)
    assert (
        record["tiers"]["phones"][1].items() >= {"start": 0.1, "end": 0.5, "label": "@", "uncertainty_ms": 4.2}.items()
    )
    assert json.loads(files["durations.jsonl"])["durations"] == [9, 35]


def test_textgrids_are_always_written_under_a_name_that_fits():
    names = render({"x" * 250 + end: TAKE for end in "12"}, "ctm")
    assert len([name for name in names if re.fullmatch(r"textgrids/.{1,246}\.TextGrid", name)]) == 2


def test_each_speaker_of_a_recording_gets_files_of_their_own():
    talk = Segmentation(10_000, {tier_name(speaker, "phones"): tier(speaker, 1) for speaker in ("A - B", "../C")})
    files = render({"talk": talk, "talk.A - B": phones("x", 1)}, "lab", "csv")
    assert {name for name in files if name.startswith("lab")} == {
        f"lab/phones/talk.{end}.lab" for end in ("A - B", "A - B_", ".._C")
    }
    assert [row[:2] for row in csv.reader(io.StringIO(files["csv/phones.csv"]))][1:3] == [
        ["talk", "A - B"],
        ["talk", "../C"],
    ]


def test_csv_defuses_formulas_and_leaves_phones_alone():
    plain, formulas = ["@", "@U", "@:", "@\\", "'em", "=", 'a,"b'], ["=1+1", "@SUM(A1)", "-2+3", "+A1", "\t=1", "'=1"]
    rows = list(csv.DictReader(io.StringIO(render({"=x": in_sequence(plain + formulas)}, "csv")["csv/phones.csv"][1:])))
    assert [row["label"] for row in rows] == plain + [f"'{cell}" for cell in formulas]
    assert rows[0]["recording"] == "'=x"


@given(
    tiers(st.just("a"), longest=2000),
    st.sampled_from([1, 200, 255, 256]),
    st.sampled_from([16000, 22050]),
    st.booleans(),
)
def test_durations_count_the_frames_whose_centres_lie_in_each_segment(in_samples, hop, rate, centred):
    segments = [Segment(*(samples_to_ticks(n, rate=rate) for n in s[:2]), "a") for s in in_samples]
    frames = in_samples[-1].end // hop + centred
    centres = [min(k * hop + (0 if centred else hop // 2), in_samples[-1].end - 1) for k in range(frames)]
    expected = [sum(s.start <= centre < s.end for centre in centres) for s in in_samples]
    assert count_frames(segments, hop=hop, rate=rate, centred=centred) == expected
    assert sum(expected) == frames


@pytest.mark.parametrize("kind", ["lab", "hts", "mlf"])
@pytest.mark.parametrize("name", ["take", "a/tä 1.2", 'it\'s "so"'])
def test_htk_reads_our_labels(htk, tmp_path, kind, name):
    for path, text in render({name: in_sequence([*ODD_LABELS, "é" * 200]), "other": TAKE}, kind).items():
        write_atomically(tmp_path / path, text.encode())
    (tmp_path / "edits").touch()
    source = ["-I", "mlf/phones.mlf", f"data/{name}.lab"] if kind == "mlf" else [f"{kind}/phones/{name}.lab"]
    subprocess.run(["HLEd", "-i", "read", *source[:-1], "edits", source[-1]], cwd=tmp_path, check=True)
    rows = [line.split(b" ", 2) for line in (tmp_path / "read").read_bytes().splitlines()[2:-1]]
    assert [int(end) for _, end, _ in rows] == [100_000 * n for n in range(1, len(ODD_LABELS) + 2)]

    def unescape(token):
        bare = token[1:-1] if token[:1] in (b"'", b'"') else token
        return re.sub(rb"\\(\d{3}|.)", lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1], bare).decode()

    expected = [label.replace(" ", "_") if kind == "hts" else label for label in ODD_LABELS]
    assert [unescape(token) for *_, token in rows] == [*expected, "é" * 125]


@pytest.mark.parametrize(
    ("level", "labels"), [("phones", ["ழ்", "क़", "t̪", "aː"]), ("syllables", ["த மி", "हिं दी", "k a", "ɻ ɨ"])]
)
def test_htk_trains_on_hts_labels_in_any_script(htk, tmp_path, level, labels):
    take = Segmentation(8_000_000, {level: in_sequence(labels, 200).tiers["phones"]})
    write_atomically(tmp_path / "t.lab", render({"t": take}, "hts")[f"hts/{level}/t.lab"].encode())
    # One feature at 5 ms, whose value is the number of its segment.
    values = [n // 40 + 0.01 * (-1) ** n for n in range(160)]
    (tmp_path / "t.usr").write_bytes(struct.pack(">iihh160f", 160, 50_000, 4, 9, *values))
    (tmp_path / "proto").write_text(
        "~o <VecSize> 1 <USER> <BeginHMM> <NumStates> 3 <State> 2 <Mean> 1 0 <Variance> 1 1\n"
        "<TransP> 3 0 1 0 0 0.5 0.5 0 0 0 <EndHMM>\n"
    )
    for number, label in enumerate(labels):
        command = ["HInit", "-m", "1", "-l", label.replace(" ", "_"), "-o", "model", "proto", "t.usr"]
        subprocess.run(command, cwd=tmp_path, check=True)
        mean = re.search(r"<MEAN> 1\s+(\S+)", (tmp_path / "model").read_text())[1]
        assert float(mean) == pytest.approx(number, abs=0.05)


def test_flags(capsys):
    parser = argparse.ArgumentParser()
    add_output_options(parser)
    assert set(get_args(Format)) >= set(FORMATS)
    assert settings_from(parser.parse_args([])).output == OutputSettings()
    given_flags = parser.parse_args(["--format", "JSON,lab", "--format", "lab", "--hop", "300", "--no-centred-frames"])
    settings = settings_from(given_flags).output
    assert (settings.formats, settings.hop, settings.centred_frames) == (("json", "lab", "textgrid"), 300, False)
    with pytest.raises(SystemExit):
        parser.parse_args(["--format", "xml"])
    assert "choose from textgrid" in capsys.readouterr().err
