import contextlib
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid as praatio

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segment, Segmentation
from orchestrator.formats.textgrid import format_textgrid, read_textgrid
from tests.segmentations import tier, tiers

TEXT = st.text(st.sampled_from('ab "!=[]<>1.\n\\ʃ語'), max_size=8)
AWKWARD = Segmentation(
    10_000_000,
    {
        'Ann "A" - words': tier("", 100, 'say "ʃ" ! 1', 1000),
        "phones": (Segment(0, 1, "a"), Segment(1, 1_234_567, "t͡ʃ"), Segment(1_234_567, 10_000_000, "")),
    },
)
HEADER = '"ooTextFile"\n"TextGrid"\n0 1 <exists>\n'


def read(folder, text, encoding="utf-8"):
    path = folder / "a.TextGrid"
    path.write_bytes(text.encode(encoding))
    return read_textgrid(path)


@given(TEXT, tiers(TEXT, longest=10**10))
def test_round_trip(tmp_path, name, segments):
    segmentation = Segmentation(segments[-1].end, {name: segments})
    assert read(tmp_path, format_textgrid(segmentation)) == segmentation


@given(st.integers(0, 700), st.integers(0, 40), TEXT)
def test_damage_never_gives_a_traceback(tmp_path, position, length, insert):
    text = format_textgrid(AWKWARD)
    with contextlib.suppress(InputError):
        found = read(tmp_path, text[:position] + insert + text[position + length :])
        for segments in found.tiers.values():
            assert [0, *(s.end for s in segments)] == [*(s.start for s in segments), found.duration]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_files(tmp_path, encoding):
    assert read(tmp_path, format_textgrid(AWKWARD).replace("\n", "\r\n"), encoding) == AWKWARD


def test_comments_points_gaps_and_repeated_names(tmp_path):
    text = """3 tiers ! of which 1 holds "points
    "TextTier" "tones" 0 1 1 0.5 "H*"
    "IntervalTier" "a" 0 1 3  0.2 0.4001 "x"  0.4 5e-1 "y"  0.5 0.5 "nothing"
    "IntervalTier" "a" 0 1 0"""
    assert read(tmp_path, HEADER + text).tiers == {
        "a": tier("", 200, "x", 400.1, "y", 500, "", 1000),
        "a (2)": tier("", 1000),
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "header"),
        (HEADER + '1 "IntervalTier" "a" 0 1 2 0 1 "x"', "ends too early"),
        (HEADER + '1 "IntervalTier" "a" 0 1 1 0 0,5 "x"', "0,5"),
        (HEADER + '1 "IntervalTier" "a" 0 1 1 0 0.5 "x" 0.5 1 "y"', "more than"),
        (HEADER + '1 "IntervalTier" "a" 0 1 2 0 0.6 "x" 0.5 1 "y"', "overlaps"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"a\.TextGrid.*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("xmax = 0.1234567", "xmax = 0,12"),
        ('text = "a"', "text = 7"),
        ("xmin = 0.1234567", "xmin = 0.05"),
        ('"IntervalTier"', '"Tier"'),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new):
    text = format_textgrid(AWKWARD)
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"a\.TextGrid: line {line}: "):
        read(tmp_path, text.replace(old, new))


@pytest.mark.parametrize("value", ["abc", "", "?", "O.5"])
@pytest.mark.parametrize("key", ["xmin", "xmax", "size"])
def test_a_value_that_is_no_number_is_named_with_its_line(tmp_path, key, value):
    lines = format_textgrid(AWKWARD).split("\n")
    for k in (k for k, line in enumerate(lines) if f"{key} = " in line):
        spoilt = [*lines[:k], f"{lines[k].partition('=')[0]}= {value}", *lines[k + 1 :]]
        with pytest.raises(InputError, match=rf"a\.TextGrid: line {k + 1}: .*a number should be"):
            read(tmp_path, "\n".join(spoilt))


def test_praatio_reads_ours(tmp_path):
    read(tmp_path, format_textgrid(AWKWARD))
    grid = praatio.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=True)
    assert {t.name: [tuple(entry) for entry in t.entries] for t in grid.tiers} == {
        name: [(s.start / 1e7, s.end / 1e7, s.label) for s in segments] for name, segments in AWKWARD.tiers.items()
    }


@pytest.mark.skipif(not shutil.which("praat_nogui"), reason="Praat is not installed")
def test_praat_reads_ours_and_we_read_praats(tmp_path):
    read(tmp_path, format_textgrid(AWKWARD))
    script = tmp_path / "save.praat"
    script.write_text(
        'Read from file: "a.TextGrid"\nInsert point tier: 1, "tones"\nInsert point: 1, 0.5, "H*"\n'
        'Save as text file: "long"\nSave as short text file: "short"\nSave as binary file: "binary"\n'
    )
    subprocess.run(["praat_nogui", "--no-pref-files", "--run", script], check=True)
    assert read_textgrid(tmp_path / "long") == read_textgrid(tmp_path / "short") == AWKWARD
    with pytest.raises(InputError, match="binary"):
        read_textgrid(tmp_path / "binary")
