"""Subtitles whose times are off, and the format `synced`."""

import json
import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.formats.subtitles import parse_subtitles, retime_subtitles
from orchestrator.formats.text import decode_text
from orchestrator.language.identification import spoken_of
from tests.corpora import encode, read, signal, texts, write
from tests.phrasing.test_long_recordings import EXAMPLES, SENTENCES, run, text_of, tiers
from tests.speech import with_pauses

SPOKEN = SENTENCES[:24]


def clock(seconds):
    ms = round(seconds * 1000)
    return f"{ms // 3_600_000:02}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02},{ms % 1000:03}"


def srt(spans, lines):
    cues = enumerate(zip(spans, lines, strict=True), 1)
    return "".join(f"{k}\r\n{clock(a)} --> {clock(b)}\r\n<i>{line}</i>\r\n\r\n" for k, ((a, b), line) in cues)


def aligned(root, move):
    audio, spans = with_pauses(SPOKEN)
    written = srt([(move(a, k), move(b, k)) for k, (a, b) in enumerate(spans)], [text_of([u]) for u in SPOKEN])
    write(root / "corpus", {"chapter.wav": audio, "chapter.srt": written})
    shutil.copy(EXAMPLES / "corpus/lexicon.txt", root / "corpus")
    assert run("align", root / "corpus", "-o", root / "out", "--format", "synced") == 0
    warnings = " ".join(json.loads((root / "out/run.json").read_text())["warnings"])
    return [w for w in tiers(root / "out")["words"] if w.label], warnings, written


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    words, warnings, _ = aligned(tmp_path_factory.mktemp("right"), lambda time, _: time)
    assert "corrected" not in warnings
    return words


@pytest.mark.parametrize(
    ("move", "finding"),
    [
        (lambda time, _: time + 5, r"its cues are (4\.[89]|5\.[012]) s late"),
        (lambda time, _: time * 25 / 23.976, "its times drift"),
        (lambda time, k: time + 20 * (k >= 12), r"cues 13 to 24 are (19|20)\.\d s late"),
        (lambda time, _: time + 3600, "its clock starts at 1:00:00"),
    ],
)
def test_wrong_times_are_corrected_and_named(tmp_path, right, move, finding):
    words, warnings, written = aligned(tmp_path, move)
    assert re.search(finding, warnings)
    assert [w.label for w in words] == [w.label for w in right]
    assert max(abs(a.start - b.start) for a, b in zip(words, right, strict=True)) < SECOND // 20
    synced = (tmp_path / "out/synced/chapter.srt").read_bytes().decode()
    assert re.sub(r"\d\d:.*\d", "", synced) == re.sub(r"\d\d:.*\d", "", written)
    first = 0
    for cue, sentence in zip(parse_subtitles(synced), SPOKEN, strict=True):
        assert abs(cue.start - words[first].start) <= TICKS_PER_MS
        assert abs(cue.end - words[(first := first + len(sentence.words)) - 1].end) <= TICKS_PER_MS


@given(
    st.lists(st.integers(0, 10**7), min_size=1, max_size=5), st.integers(0, 10**6), st.sampled_from(["utf-8", "utf-16"])
)
def test_retiming_moves_every_cue_and_can_be_undone(starts, ms, encoding):
    data = srt([(t / 1000, t / 1000 + 1) for t in sorted(starts)], ["é at 1:00"] * len(starts)).encode(encoding)
    shift = ms * TICKS_PER_MS
    moved = retime_subtitles(data, lambda a, b: (a + shift, b + shift))
    assert [cue.start for cue in parse_subtitles(decode_text(moved))] == [
        t * TICKS_PER_MS + shift for t in sorted(starts)
    ]
    assert retime_subtitles(moved, lambda a, b: (a - shift, b - shift)) == data


@pytest.mark.parametrize(
    ("upper", "lower", "language", "side"),
    [
        ("今天天气很好", "it is a fine day", "en-us", 1),
        ("今天天气很好", "it is a fine day", "zh", 0),
        ("das ist nicht mein Hund", "that is not my dog", "de", 0),
        ("he said that it was", "not the right way to go", "en-us", None),
    ],
)
def test_the_spoken_line_of_two(upper, lower, language, side):
    assert spoken_of(upper, lower, language, lambda _: False) == side


def test_the_json_of_whisper_cpp(tmp_path):
    entries = [{"timestamps": {}, "offsets": {"from": 6000, "to": 7000}, "text": " hello world"}]
    corpus = read(tmp_path, {"a.wav": encode(signal(seconds=10)), "a.json": json.dumps({"transcription": entries})})
    assert list(texts(corpus).values()) == ["hello world"]
    assert corpus.utterances[0].start == 5 * SECOND
