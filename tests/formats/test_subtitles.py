import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS as MS
from orchestrator.formats.subtitles import Cue, parse_subtitles
from orchestrator.formats.times import parse_time


def clock(ms, mark=","):
    return f"{ms // 3_600_000:02d}:{ms // 60_000 % 60:02d}:{ms // 1000 % 60:02d}{mark}{ms % 1000:03d}"


def srt(*texts):
    return "".join(f"{n}\n{clock(n * 1000)} --> {clock(n * 1000 + 900)}\n{t}\n\n" for n, t in enumerate(texts, 1))


def spoken(text):
    return [f"{cue.voice}>{cue.text}" if cue.voice else cue.text for cue in parse_subtitles(text)]


@given(
    st.lists(
        st.tuples(st.integers(0, 10**7), st.integers(51, 9999), st.sampled_from(["1984", "a b", "é?"])), min_size=1
    ),
    st.sampled_from(["", "WEBVTT\n\n"]),
    st.sampled_from(["\n", "\n\n", "\n \n\n"]),
)
def test_cues_come_back_in_order_of_time(rows, head, gap):
    """A briefer cue that repeats the last one is taken for a roll-up caption."""
    mark = "." if head else ","
    blocks = (f"{n}\n{clock(a, mark)} --> {clock(a + b, mark)}\n{text}" for n, (a, b, text) in enumerate(rows, 1))
    expected = [Cue(a * MS, (a + b) * MS, text) for a, b, text in sorted(rows, key=lambda row: row[0])]
    assert parse_subtitles(head + gap.join(blocks)) == expected


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (['{\\an8}<font color="red"><i>one</i></font>\ntwo &amp; 3 < 4'], ["one two & 3 < 4"]),
        (["[door\nslams]", "(sighs) one", "♪ two ♪", "* music *"], ["one", "two"]),
        (["- one\n- two", ">> three"], ["one two", "three"]),
        (["ANNA: one\nBOB: two", "three"], ["ANNA>one", "BOB>two", "BOB>three"]),
        (["Zoë: one", "Zoë: two"], ["Zoë>one", "Zoë>two"]),
        (["Listen: one", "at 10:30"], ["Listen: one", "at 10:30"]),
        (["one", "one\ntwo", "two\nthree"], ["one", "two", "three"]),
        (["no", "no", "no"], ["no", "no", "no"]),
    ],
)
def test_only_speech_is_kept(texts, expected):
    assert spoken(srt(*texts)) == expected


def test_webvtt_has_more_that_is_not_speech():
    text = (
        "WEBVTT - a title\nKind: captions\n\nSTYLE\n::cue { color: red }\n\n"
        "00:01.000 --> 00:02.000 align:start line:90%\n<v.loud Anna B>one <00:01.500><c>two</c></v>\n\n"
        "NOTE not\nspoken\n\nsecond cue\n00:03.000 --> 00:04.000\n<ruby>三<rt>san</rt></ruby>\n"
    )
    assert spoken(text) == ["Anna B>one two", "三"]


@pytest.mark.parametrize(
    "times",
    ["00:00:02,000 00:00:02,900", "00:00:02,000 --> 00:00:01,000", "00:00:O2,000 --> 00:00:02,900", "0:02 --> 0:75"],
)
def test_a_mistyped_time_is_named_with_its_line(times):
    with pytest.raises(InputError, match=r"^line 6\b"):
        parse_subtitles(srt("one", "two").replace("00:00:02,000 --> 00:00:02,900", times))


@given(st.integers(0, 10**8))
def test_a_time_is_read_however_it_is_written(ms):
    seconds = f"{ms / 1000:.3f}"
    forms = [clock(ms), clock(ms, "."), seconds, seconds.replace(".", ","), f"{ms / 1000:.9E}"]
    assert {*map(parse_time, forms), parse_time(str(ms), unit=MS)} == {ms * MS}
