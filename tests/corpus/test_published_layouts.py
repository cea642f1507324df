"""Corpora and transcripts as their makers and their programs write them."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.formats.chat import parse_chat
from orchestrator.formats.exmaralda import parse_exb
from orchestrator.formats.mandarin_lists import parse_with_pinyin
from orchestrator.formats.subtitles import parse_subtitles
from orchestrator.language.marks import take_ruby
from tests.corpora import WAV, causes, read, said, texts
from tests.corpus.test_timed_transcripts import LONG, render, stretches
from tests.found.test_subtitles import srt

WORDS = st.lists(st.sampled_from(["hello", "world", "café"]), min_size=1, max_size=3).map(" ".join)


def speakers(corpus):
    return [utterance.speaker for utterance in corpus.utterances]


def test_vctk(tmp_path):
    files = {f"wav48_silence_trimmed/p7/p7_004_mic{k}.wav": WAV for k in (1, 2)} | {"txt/p7/p7_004.txt": "hello"}
    corpus = read(tmp_path, files)
    assert (list(texts(corpus).values()), speakers(corpus), corpus.skipped) == (["hello"] * 2, ["p7"] * 2, ())


def test_zoom(tmp_path):
    vtt = "WEBVTT\n\n1\n00:00:00.100 --> 00:00:00.900\nEva Test: hello\n"
    for k, name in enumerate(["GMT1_Recording.wav", "GMT1_Recording_gvo_1280x720.wav"]):
        corpus = read(tmp_path / str(k), {name: WAV, "GMT1_Recording.transcript.vtt": vtt})
        assert (list(texts(corpus).values()), speakers(corpus)) == (["hello"], ["Eva Test"])


@pytest.mark.parametrize(
    ("audio", "table", "lines", "speaker", "tone"),
    [
        ("wav/dev/S07/BAC009S07W1", "transcript/aishell_transcript_v0.8.txt", "BAC009S07W1 你好\n", "S07", "i3"),
        ("test/wav/SSB07/SSB071", "test/content.txt", "SSB071.wav\t你 ni2 好 hao3\n", "SSB07", "i2"),
        ("Wave/000007", "ProsodyLabeling/000001-010000.txt", "000007\t你好#4！\r\n\tni2 hao3\r\n", "speaker", "i2"),
    ],
)
def test_mandarin_corpora(tmp_path, audio, table, lines, speaker, tone):
    pytest.importorskip("pypinyin")
    corpus = read(tmp_path, {f"{audio}.wav": WAV, table: lines}, lexicon=None, language="zh")
    assert (said(corpus), speakers(corpus), corpus.skipped) == ({"你好": [f"n {tone} x au3"]}, [speaker], ())


@given(st.lists(st.sampled_from([("好", "hao3"), ("哪儿", "nar3"), ("儿#1", "er2"), ("天，", "tian1")]), min_size=1))
def test_each_syllable_goes_to_its_characters(pairs):
    characters, syllables = zip(*pairs, strict=True)
    (prompt,) = parse_with_pinyin(f"01\t{''.join(characters)}\n\t{' '.join(syllables)}\n")
    text, rubies = take_ruby(prompt.text)
    assert (text, [ruby.reading for ruby in rubies]) == ("".join(characters), list(syllables))


def test_the_question_is_not_the_answer(tmp_path):
    files = {f"audios/s{k}.wav": WAV for k in (1, 2, 3)} | {
        "ss-corpus-de.tsv": "client_id\taudio_file\tprompt\ttranscription\n"
        "x\ts1.wav\tworld\thello\nx\ts2.wav\tworld\t\n",
        "ss-reported-audios-de.tsv": "client_id\taudio_file\tprompt\treason\ny\ts3.wav\tworld\tother\n",
    }
    corpus = read(tmp_path, files)
    assert (texts(corpus), sorted(causes(corpus))) == ({"audios/s1": "hello"}, ["audios/s2.wav", "audios/s3.wav"])


@pytest.mark.parametrize(
    ("line", "spoken"),
    [
        ("<I want> [/] I wanna [: want to] go +...", "I want I wanna go."),
        ("&-um (be)cause &+fr friend@c 0is xxx &=laughs:loud ?", "um cause fr- friend [xxx] [laughs]?"),
        ("+< no [x 3] (..) ice+cream &*MOT:mhm ba:na:na ! [+ imit]", "no no no ice-cream banana!"),
    ],
)
def test_what_is_said_in_a_line_of_chat(line, spoken):
    assert [own.text for own in parse_chat(f"@Begin\n*CHI:\t{line}\n%mor:\tn|x\n@End\n")] == [spoken]


@pytest.mark.parametrize(
    ("name", "encoding", "end"), [("a.cha", "utf-8", "\n"), ("a.CHA", "utf-16", "\r\n"), ("a.txt", "utf-8-sig", "\r")]
)
def test_chat_with_and_without_times(tmp_path, name, encoding, end):
    lines = [
        "@UTF8",
        "*MOT:\thello",
        "\tworld . \x151000_2000\x15",
        "*CHI:\tcafé .",
        "*MOT:\tworld . \x154000_6000\x15",
        "*CHI:\thello .",
    ]
    corpus = read(tmp_path, {"a.wav": LONG, name: end.join(lines).encode(encoding)})
    assert stretches(corpus) == [
        ("MOT", 1, 2, "hello world."),
        ("CHI", 2, 4, "café."),
        ("MOT", 4, 6, "world."),
        ("CHI", 6, 10, "hello."),
    ]


@given(st.lists(st.tuples(st.sampled_from(["CHI", "MOT"]), WORDS, st.integers(0, 10**7)), min_size=1))
def test_chat_gives_each_line_back(lines):
    found = parse_chat("\n".join(f"*{who}:\t{text} •{ms}_{ms + 9}•\n%com:\tx" for who, text, ms in lines))
    assert [(line.speaker, line.text, line.span[0] // TICKS_PER_MS) for line in found] == lines


def exb(points, events):
    timeline = "".join(
        f'<tli id="T{k}"{f" time={chr(34)}{t}{chr(34)}" * (t is not None)}/>' for k, t in enumerate(points)
    )
    body = "".join(f'<event start="T{a}" end="T{b}">{text}</event>' for a, b, text in events)
    return (
        '<basic-transcription><head><speakertable><speaker id="S"><abbreviation>EVA</abbreviation></speaker>'
        f"</speakertable></head><basic-body><common-timeline>{timeline}</common-timeline>"
        f'<tier speaker="S" type="t" display-name="EVA [v]">{body}</tier>'
        '<tier speaker="S" type="a" display-name="EVA [en]"><event start="T0" end="T1">world</event></tier>'
        "</basic-body></basic-transcription>"
    )


def test_exmaralda(tmp_path):
    events = [(0, 1, "hello "), (1, 2, "world "), (3, 4, "hello wor"), (4, 5, "ld. ")]
    corpus = read(tmp_path, {"a.wav": LONG, "a.exb": exb([1, None, 2, 4, 5, 6], events)})
    assert stretches(corpus) == [("EVA", 1, 2, "hello world"), ("EVA", 4, 6, "hello world.")]
    assert "EVA [en]" in render(corpus, {"words": [(1, 2, "hello")]})


@given(st.lists(st.tuples(WORDS, st.booleans()), min_size=1, max_size=8))
def test_exmaralda_loses_no_word_and_has_no_overlap(events):
    points = [*(k if timed else None for k, (_, timed) in enumerate(events)), len(events)]
    ((tier,), _) = parse_exb(exb(points, [(k, k + 1, f"{text} ") for k, (text, _) in enumerate(events)]))
    assert " ".join(segment.label for segment in tier.segments) == " ".join(text for text, _ in events)
    assert all(a.start < a.end <= b.start for a, b in zip(tier.segments, tier.segments[1:], strict=False))


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_chat, "@Begin\n*CHI hello", "line 2"),
        (parse_chat, "*CHI:\thi •9_1•", "ends before"),
        (parse_exb, exb([None, None], []), "no times"),
        (parse_exb, exb([0, 1], [(0, 7, "hi")]), "not on the timeline"),
        (parse_exb, "<!DOCTYPE x []><x/>", "DOCTYPE"),
    ],
)
def test_a_faulty_file_is_named_with_its_cause(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@pytest.mark.parametrize("name", ["a.cha", "a.exb"])
def test_the_limit_on_size(tmp_path, monkeypatch, name):
    monkeypatch.setattr("orchestrator.corpus.transcripts.MAX_TIERS_BYTES", 10)
    assert "over the limit" in causes(read(tmp_path, {"a.wav": WAV, name: "x" * 99}))["a.wav"]


def eaf(tiers, media='<MEDIA_DESCRIPTOR MEDIA_URL="file:///a.wav"/>'):
    slots = '<TIME_SLOT TIME_SLOT_ID="s" TIME_VALUE="1000"/><TIME_SLOT TIME_SLOT_ID="e" TIME_VALUE="3000"/>'
    slots += '<TIME_SLOT TIME_SLOT_ID="u"/><TIME_SLOT TIME_SLOT_ID="v"/>'
    return f"<ANNOTATION_DOCUMENT><HEADER>{media}</HEADER><TIME_ORDER>{slots}</TIME_ORDER>{tiers}</ANNOTATION_DOCUMENT>"


def tier(name, *entries, parent=""):
    body = "".join(
        f'<ANNOTATION><{kind} ANNOTATION_ID="{name}{k}" {more}>'
        f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></{kind}></ANNOTATION>"
        for k, (kind, more, text) in enumerate(entries)
    )
    return f'<TIER TIER_ID="{name}"{f" PARENT_REF={chr(34)}{parent}{chr(34)}" * bool(parent)}>{body}</TIER>'


def between(first, second, text):
    return "ALIGNABLE_ANNOTATION", f'TIME_SLOT_REF1="{first}" TIME_SLOT_REF2="{second}"', text


SYMBOLIC = (
    ("REF_ANNOTATION", 'ANNOTATION_REF="ref0"', "hello"),
    ("REF_ANNOTATION", 'ANNOTATION_REF="ref0" PREVIOUS_ANNOTATION="tx0"', "world"),
)
WHOLE, NUMBER = tier("tx", between("s", "e", "hello world")), tier("ref", between("s", "e", "1"))
VIDEO = '<MEDIA_DESCRIPTOR MEDIA_URL="v.mp4" TIME_ORIGIN="2000"/>'
VIDEO += '<MEDIA_DESCRIPTOR MEDIA_URL="a.wav" EXTRACTED_FROM="v.mp4"/>'


@pytest.mark.parametrize(
    ("document", "start"),
    [
        (eaf(NUMBER + tier("tx", *SYMBOLIC, parent="ref")), 1),
        (eaf(NUMBER + tier("tx", between("s", "u", "hello"), between("u", "e", "world"), parent="ref")), 1),
        (eaf(WHOLE + tier("notes", between("u", "v", "later"))), 1),
        (eaf(WHOLE, VIDEO), 3),
    ],
)
def test_only_real_times_count_in_elan(tmp_path, document, start):
    assert stretches(read(tmp_path, {"a.wav": LONG, "a.eaf": document})) == [
        ("speaker", start, start + 2, "hello world")
    ]


def test_elan_gets_the_plain_path(tmp_path):
    corpus = read(tmp_path / "mis días", {"a.wav": LONG, "a.txt": "hello"})
    assert f'MEDIA_URL="file://{tmp_path}/mis días/a.wav"' in render(corpus, {"words": [(1, 2, "hello")]}, "eaf")


@given(st.lists(WORDS, min_size=3, max_size=9, unique=True), st.integers(2, 4))
def test_rolling_captions_say_each_line_once(lines, rows):
    shown = ["\n".join(lines[max(k - rows + 1, 0) : k + 1]) for k in range(len(lines))]
    assert [cue.text for cue in parse_subtitles(srt([(k, k + 1) for k in range(len(lines))], shown))] == lines


def test_captions_that_are_cleared_between_their_rolls():
    shown = ["[Music]", "", "one", "one", "one\ntwo", "", "[Applause]", "", "three", "", "three"]
    edges = [0, 1, 1.01, 2, 2.01, 3, 3.01, 4, 4.01, 5, 5.01, 6]
    cues = parse_subtitles(srt(list(pairwise(edges)), shown))
    assert [cue.text for cue in cues] == ["one", "two", "three", "three"]


def test_names_of_any_shape_where_every_cue_has_one():
    names = ["iPad von Jo", "Roe, R. (she/her)", "+49 30 1234", "Al"]
    cues = parse_subtitles(srt([(k, k + 1) for k in range(4)], [f"{name}: Listen: no." for name in names]))
    assert [(cue.voice, cue.text) for cue in cues] == [
        (name.removesuffix(" (she/her)"), "Listen: no.") for name in names
    ]
