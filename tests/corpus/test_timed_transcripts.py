"""Transcripts with tiers, times or channels, from the file to the result."""

import numpy as np
import pympi
import pytest

from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.corpus.audio import whole_recordings
from orchestrator.formats.textgrid import format_textgrid, parse_textgrid
from orchestrator.settings.output import OutputSettings
from tests.corpora import causes, encode, read, signal, texts
from tests.segmentations import render_outputs

LONG = encode(signal(seconds=10))
TURNS = [(1, 2, "hello world"), (4, 6, "world hello")]
WORDS = [(1, 1.5, "hello"), (1.5, 2, "world"), (4, 5, "world"), (5, 6, "hello")]
OTHER = [(1, 2, "hallo Welt"), (4, 6, "Welt hallo")]


def tier_of(spans):
    return Tier.filled((Segment(round(a * SECOND), round(b * SECOND), text) for a, b, text in spans), 10 * SECOND)


def grid(tiers):
    return format_textgrid(Segmentation(10 * SECOND, {name: tier_of(spans) for name, spans in tiers.items()}))


def stretches(corpus):
    return [(u.speaker, u.start / SECOND, u.end / SECOND, " ".join(u.text.split())) for u in corpus.utterances]


def by(speaker, spans):
    return [(speaker, *span) for span in spans]


def render(corpus, tiers, kind="textgrid"):
    found = Segmentation(10 * SECOND, {name: tier_of(spans) for name, spans in tiers.items()})
    files = dict(render_outputs({"a": found}, OutputSettings(formats=[kind]), speakers={}, corpus=corpus))
    return next(data.decode() for path, data in files.items() if path.startswith(kind))


@pytest.mark.parametrize(
    ("tiers", "settings", "expected", "left_out"),
    [
        ({"Anna": TURNS, "translation": [(0, 3, "hallo")]}, {}, by("Anna", TURNS), "translation"),
        ({"Deutsch": OTHER, "Anna": TURNS}, {}, by("Anna", TURNS), "Deutsch"),
        ({"Anna": TURNS, "Wort": WORDS}, {}, by("Anna", TURNS), "Wort"),
        ({"Anna": TURNS, "Anna - words": WORDS, "Anna - phones": WORDS}, {}, by("Anna", TURNS), ""),
        ({"Anna": TURNS, "Deutsch": OTHER}, {"tiers": ["deu*"]}, by("Deutsch", OTHER), ""),
        ({"words": WORDS[::2]}, {}, by("speaker", WORDS[::2]), ""),
        ({"word": WORDS[:2], "phone": [(1, 2, "HH")]}, {}, [("speaker", 0, 10, "hello world")], ""),
    ],
)
def test_which_tiers_are_speech(tmp_path, tiers, settings, expected, left_out):
    corpus = read(tmp_path, {"a.wav": LONG, "a.TextGrid": grid(tiers)}, **settings)
    assert stretches(corpus) == expected
    assert [w.split("'")[1] for w in corpus.warnings if "--tiers" in w] == [left_out] * bool(left_out)


def test_a_tier_that_is_not_there_is_named(tmp_path):
    corpus = read(tmp_path, {"a.wav": LONG, "a.TextGrid": grid({"Anna": TURNS})}, tiers=["Bob"])
    assert "its tiers are 'Anna'" in causes(corpus)["a.wav"]


def test_a_broken_textgrid_is_named_with_its_line(tmp_path):
    text = grid({"Anna": TURNS}).replace("xmax = 6.0000000", "xmax = 6,5")
    line = text[: text.index("6,5")].count("\n") + 1
    assert f"a.TextGrid: line {line}: " in causes(read(tmp_path, {"a.wav": LONG, "a.TextGrid": text}))["a.wav"]


def test_the_users_words_do_not_pass_for_ours(tmp_path):
    files = {"a.wav": LONG, "a.TextGrid": grid({"words": WORDS, "phones": [(1, 2, "HH")]})}
    text = render(read(tmp_path, files, transcripts="phones"), {"phones": [(1, 3, "HH")]})
    assert list(parse_textgrid(text).tiers) == ["phones", "words (2)", "phones (2)"]


@pytest.fixture
def eaf(tmp_path):
    """As Toolbox's files have it: the text and its translation depend on a tier of numbers."""
    document = pympi.Eaf()
    document.add_linked_file("file:///C:/field/a.wav", mimetype="audio/x-wav", time_origin=500)
    document.add_linguistic_type("linked", "Symbolic_Association", timealignable=False)
    document.add_tier("ref@Z")
    document.add_tier("tx@Z", "linked", "ref@Z", part="Zoe")
    document.add_tier("ft@Z", "linked", "ref@Z", part="Zoe")
    document.add_tier("Anna")
    document.add_annotation("ref@Z", 500, 1500, "001")
    document.add_ref_annotation("tx@Z", "ref@Z", 600, "hello & <world>")
    document.add_ref_annotation("ft@Z", "ref@Z", 600, "hallo Welt")
    document.add_annotation("Anna", 3500, 5500, "café")
    document.to_file(str(tmp_path / "made.eaf"))
    return (tmp_path / "made.eaf").read_text("utf-8")


def test_an_elan_file_finds_its_media_and_keeps_all_its_tiers(tmp_path, eaf):
    corpus = read(tmp_path / "corpus", {"a.wav": LONG, "session 1.eaf": eaf})
    assert stretches(corpus) == [("Zoe", 1, 2, "hello & <world>"), ("Anna", 4, 6, "café")]
    (tmp_path / "out.eaf").write_text(
        render(corpus, {"Anna - words": [(4, 5, "café")], "Zoe - words": [(1, 2, "hello")]}, "eaf"), "utf-8"
    )
    result = pympi.Eaf(str(tmp_path / "out.eaf"))
    assert list(result.get_tier_names()) == ["Zoe - words", "Anna - words", "default", "ref@Z", "tx@Z", "ft@Z", "Anna"]
    assert result.get_annotation_data_for_tier("Zoe - words") == [(500, 1500, "hello")]
    assert result.get_annotation_data_for_tier("ft@Z") == [(500, 1500, "hallo Welt", "001")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<ANNOTATION_DOCUMENT", '<!DOCTYPE x [<!ENTITY e "hello">]><ANNOTATION_DOCUMENT', "line 2: a DOCTYPE"),
        ("&amp;", "&", "not valid XML"),
        (' TIME_VALUE="3500"', "", "has no time"),
    ],
)
def test_a_faulty_elan_file_says_why(tmp_path, eaf, old, new, cause):
    assert cause in causes(read(tmp_path / "corpus", {"a.wav": LONG, "a.eaf": eaf.replace(old, new)}))["a.wav"]


SRT = "1\n0:00:00,500 --> 0:00:02,000\nANNA: Hello,\n\n2\n0:00:03,000 --> 0:00:04,000\nBOB: world!\n\n"


def test_speech_may_lie_a_second_outside_its_cue(tmp_path):
    late = "3\n0:00:08,000 --> 0:00:09,500\ncafé\n\n4\n0:00:20,000 --> 0:00:21,000\nhello\n"
    corpus = read(tmp_path, {"a.wav": LONG, "a.srt": SRT + late})
    assert stretches(corpus) == [("speaker", 0, 5, "Hello, world!"), ("speaker", 7, 10, "café")]
    assert "past the end" in causes(corpus)["a.wav"]


def test_the_people_in_subtitles_get_tiers_of_their_own(tmp_path):
    corpus = read(tmp_path, {"a.wav": LONG, "a.srt": SRT})
    result = parse_textgrid(render(corpus, {"words": [(1, 2, "Hello"), (2.5, 4, "world")]}))
    assert list(result.tiers) == ["ANNA - words", "BOB - words", "ANNA - subtitles", "BOB - subtitles"]
    assert result.tiers["BOB - words"] == tier_of([(2.5, 4, "world")])
    assert "last name before it" in corpus.warnings[0]


def test_subtitles_stay_rough_when_our_result_is_read_again(tmp_path):
    corpus = read(tmp_path / "one", {"a.wav": LONG, "a.srt": SRT})
    text = render(corpus, {"words": [(1, 2, "Hello"), (2.5, 4, "world")]})
    again = read(tmp_path / "two", {"a.wav": LONG, "a.TextGrid": text})
    assert (stretches(again), again.annotations["a"].voices) == (stretches(corpus), {0: ("ANNA", "BOB")})


def test_subtitles_in_the_spoken_language_are_taken(tmp_path):
    files = {"a.wav": LONG, "a.de.srt": SRT.replace("world", "Welt"), "a.en.srt": SRT}
    assert "several languages" in causes(read(tmp_path, files))["a.wav"]
    pytest.importorskip("espeakng_loader")
    assert list(texts(read(tmp_path, files, language="en-us")).values()) == ["Hello world"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.txt", "1.000000\t2.000000\thello world\n4.000000\t6.000000\tworld hello\n", by("speaker", TURNS)),
        ("a.txt", "A\tAnna\t1.0\t2.0\thello world\nA\tAnna\t4.0\t6.0\tworld hello\n", by("Anna", TURNS)),
        ("a.csv", "start,end,text\n1,2,hello world\n4,6,world hello\n", by("speaker", TURNS)),
        ("a.json", '{"segments": [{"start": 2, "end": 3, "text": " hello"}]}', [("speaker", 1, 4, "hello")]),
    ],
)
def test_rows_with_times_are_utterances(tmp_path, name, text, expected):
    assert stretches(read(tmp_path, {"a.wav": LONG, name: text})) == expected


def test_a_stray_control_byte_does_not_make_utf16(tmp_path):
    text = "A\tAnna\t1.25\t2.5\tHello, world.\0\nB\tBob\t6.0\t7.75\tIt is a hello world\n"
    assert "not plain text" in causes(read(tmp_path, {"a.wav": LONG, "a.txt": text}))["a.wav"]


def conversation(leak, gain=1.0):
    """Zoe's microphone is the right one."""
    noise, time = np.random.default_rng(0).normal(0, 0.1, (2, 160_000)), np.arange(160_000) / 16000
    zoe, anna = noise[0] * (time < 5), noise[1] * (time > 4)
    return encode(np.column_stack([gain * (anna + leak * zoe), zoe + leak * anna]))


@pytest.mark.parametrize(
    ("audio", "channels", "expected"),
    [
        ((0.2,), "auto", [1, 0]),
        ((0.2, 0.3), "auto", [1, 0]),
        ((1.0,), "auto", [None, None]),
        ((0.2, 0.0), "auto", [None, None]),
        ((0.2,), "mix", [None, None]),
        ((0.2,), "split", [0, 1]),
    ],
)
def test_each_speaker_is_heard_on_their_channel(tmp_path, audio, channels, expected):
    files = {"a.wav": conversation(*audio), "a.TextGrid": grid({"Zoe": [(0, 5, "hello")], "Anna": [(4, 10, "world")]})}
    corpus = read(tmp_path, files, channels=channels)
    assert [u.recording.channel for u in corpus.utterances] == expected
    assert len({u.recording.sha256 for u in corpus.utterances}) == len(set(expected))
    assert whole_recordings(corpus.utterances)["a"] == read(tmp_path, {}, channels="mix").utterances[0].recording
