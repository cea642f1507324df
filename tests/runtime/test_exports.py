"""What other programs read of our results."""

import html
import json
import re
import shutil
import subprocess
from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise

import pympi
import pysubs2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid as praatio

from orchestrator.core.files import write_atomically
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.corpus.annotations import Annotation
from orchestrator.formats.captions import format_srt, format_vtt
from orchestrator.formats.labels import ctm_names
from orchestrator.formats.own_tiers import OwnTier
from orchestrator.formats.textgrid import parse_textgrid
from orchestrator.formats.written import WrittenWord, find_surroundings
from orchestrator.language.words import split_words
from orchestrator.runtime.render import output_notes
from orchestrator.settings.output import OutputSettings
from tests.corpora import WAV, encode, read
from tests.segmentations import render_outputs, tier

SAID = Segmentation(
    SECOND,
    {
        "words": tier("", 100, "Oh", 300, "", 330, "two", 600, "eggs", 900, "", 1000),
        "syllables": tier("", 100, "OW1", 300, "", 330, "T UW1", 600, "EH1 Z", 900, "", 1000),
        "phones": tier(
            *("", 100, "Q", 150, "OW1", 300, "", 330, "T_cl", 400, "T", 450, "UW1", 600),
            *("Q", 650, "EH1", 800, "Z", 900, "", 1000),
        ),
    },
)
OWN = (
    OwnTier("words", (Segment(0, SECOND // 2, 'a <b> & "c"'), Segment(SECOND // 4, 2 * SECOND, "over"))),
    OwnTier("tones", (Segment(SECOND // 2, SECOND // 2, "H*"),), points=True),
)


@pytest.fixture
def corpus(tmp_path):
    files = {"anna/a 1.wav": WAV, "anna/a 1.txt": "“Oh, two; eggs & unsaid!”"}
    found = read(tmp_path / "corpus", files, lexicon="oh OW1\ntwo T UW1\neggs EH1 Z\n")
    return replace(found, annotations={"anna/a 1": Annotation(tiers=OWN)})


def write(corpus, *formats, said=SAID, **settings):
    out, name = corpus.root.parent / "out", corpus.utterances[0].name
    wanted = OutputSettings(formats=formats, **settings)
    for path, data in render_outputs({name: said}, wanted, speakers={name: "anna"}, corpus=corpus, folder=out):
        write_atomically(out / path, data)
    return out


def grid(out):
    return parse_textgrid(next(out.rglob("*.TextGrid")).read_text())


def test_punctuation_is_tied_to_its_word_and_its_pause(corpus):
    out = write(corpus, "json", "durations")
    line, tiers = (
        json.loads((out / "durations.jsonl").read_text()),
        json.loads((out / "json/anna/a 1.json").read_text())["tiers"],
    )
    assert (line["words"], line["word_punctuation"]) == (["Oh", "two", "eggs"], [",", ";", ""])
    assert line["phone_words"] == [None, 0, 0, None, 1, 1, 1, 2, 2, 2, None]
    assert line["phone_punctuation"] == ["", "", "", ",", "", "", ";", "", "", "", ""]
    assert [word["punctuation"] for word in tiers["words"]] == ["", ",", ",", ";", "", ""]
    assert [phone["word"] for phone in tiers["phones"]] == [None, 1, 1, None, 3, 3, 3, 4, 4, 4, None]


def test_a_short_pause_goes_to_the_sound_before_it(corpus):
    found = grid(write(corpus, shortest_pause_ms=150))
    assert found.tier("words") == tier("", 100, "Oh", 330, "two", 600, "eggs", 900, "", 1000)
    assert [found.tier(level)[k].end for level, k in (("syllables", 1), ("phones", 2))] == [3_300_000] * 2
    assert grid(write(corpus, shortest_pause_ms=30)).tier("phones") == SAID.tier("phones")


def test_mfa_style_has_the_lexicons_phones_alone(corpus):
    assert grid(write(corpus, mfa=True, pause_label="sp")).tiers == {
        "words": tier("", 100, "oh", 300, "", 330, "two", 600, "eggs", 900, "", 1000),
        "phones": tier("", 100, "OW1", 300, "sp", 330, "T", 450, "UW1", 600, "EH1", 800, "Z", 900, "", 1000),
    }
    given = replace(SAID, tiers={**SAID.tiers, "syllables": tier("", 100, "Q OW1", 300, "", 1000)})
    assert [s.label for s in grid(write(corpus, mfa=True, said=given)).tier("phones")][:3] == ["", "Q", "OW1"]


def test_the_users_tiers_stand_below_ours(corpus):
    path = write(corpus) / "textgrids/anna/a 1.TextGrid"
    found = praatio.openTextgrid(str(path), includeEmptyIntervals=False)
    assert found.tierNames == ("words", "syllables", "phones", "words (2)", "words (3)", "tones")
    assert [tuple(t.entries[0]) for t in found.tiers[3:]] == [(0, 0.5, 'a <b> & "c"'), (0.25, 1, "over"), (0.5, "H*")]


def test_the_textgrid_of_an_mp3_is_in_praats_times_and_the_rest_in_ours(tmp_path):
    corpus = read(tmp_path / "corpus", {"a.mp3": encode(format="MP3"), "a.txt": "hello"})
    out = write(corpus, "json")
    assert grid(out).tier("words")[1].start == 1_660_000
    assert json.loads((out / "json/a.json").read_text())["tiers"]["words"][1]["start"] == 0.1
    for name, value in (("mfa", True), ("wav", True), ("praat_times", False)):
        assert grid(write(corpus, **{name: value})).tier("words")[1].start == 1_000_000
    assert [len(output_notes(corpus, {"a": SAID}, OutputSettings(wav=wav))) for wav in (False, True)] == [1, 0]


def test_pympi_reads_our_eaf(corpus):
    path = write(corpus, "eaf") / "eaf/anna/a 1.eaf"
    eaf = pympi.Eaf(str(path))
    assert list(eaf.get_tier_names())[:4] == ["words", "syllables", "phones", "words (2)"]
    assert eaf.get_annotation_data_for_tier("words") == [(100, 300, "Oh"), (330, 600, "two"), (600, 900, "eggs")]
    assert eaf.get_annotation_data_for_tier("words (2)") == [(0, 500, 'a <b> & "c"')]
    assert (path.parent / eaf.get_linked_files()[0]["RELATIVE_MEDIA_URL"]).read_bytes() == WAV


def test_pysubs2_reads_our_subtitles(corpus):
    out = write(corpus, "srt", "vtt")
    (srt,), (vtt,) = (pysubs2.load(out / f"{kind}/anna/a 1.{kind}") for kind in ("srt", "vtt"))
    assert (srt.start, srt.end, srt.plaintext) == (100, 1100, "“Oh, two; eggs")
    assert (vtt.start, vtt.end, vtt.text) == (100, 1100, "“Oh, <00:00:00.330>two; <00:00:00.600>eggs<00:00:00.899>")


def test_subtitles_keep_their_capitals_in_mfa_style(corpus):
    assert "“Oh, two" in (write(corpus, "srt", mfa=True) / "srt/anna/a 1.srt").read_text()


@pytest.mark.skipif(not find_spec("lhotse"), reason="lhotse, which needs PyTorch, is not installed")
def test_lhotse_reads_our_manifests(corpus):
    import lhotse

    out = write(corpus, "lhotse") / "lhotse"
    recordings, supervisions = (lhotse.load_manifest(out / f"{name}.jsonl") for name in ("recordings", "supervisions"))
    lhotse.validate_recordings_and_supervisions(recordings, supervisions, read_data=True)
    (cut,) = lhotse.CutSet.from_manifests(recordings, supervisions)
    assert (cut.supervisions[0].text, cut.supervisions[0].speaker) == ("“Oh, two; eggs", "anna")
    words = [(item.symbol, item.start, item.end) for item in cut.supervisions[0].alignment["word"]]
    assert words == [("Oh", 0.1, 0.3), ("two", 0.33, 0.6), ("eggs", 0.6, 0.9)]


@pytest.mark.skipif(not shutil.which("sctk"), reason="NIST's SCTK is not installed")
def test_nists_validator_passes_our_ctm(corpus):
    subprocess.run(["sctk", "ctmValidator", "-i", write(corpus, "ctm") / "ctm/words.ctm"], check=True)


@given(st.sets(st.text("a_/ .é語", min_size=1, max_size=3)))
def test_ctm_names_are_plain_and_distinct(names):
    found = ctm_names(names)
    assert len(set(found.values())) == len(names)
    assert all(re.fullmatch("[A-Za-z0-9_-]+", key) for key in found.values())


@pytest.mark.parametrize("text", ['"Well," he said (twice) — ¿qué?', "Il dit : « oui ! » et part.", "「はい」、そう。"])
def test_words_and_their_surroundings_give_the_text_again(text):
    words = split_words(text, lambda _: False)
    pairs = [(word.text, word.punctuation) for word in words]
    parts = [
        before + w.text + after for w, (before, after, _) in zip(words, find_surroundings(text, pairs), strict=True)
    ]
    assert "".join(parts).strip() == text
    assert not any(part.strip().endswith(("«", "¿", "(", "「")) for part in parts)


SPEECH = st.tuples(
    st.sampled_from(["a", "Wonderful", "<i>", "R&D", "-->", "{\\an8}", "00:00:01.000"]),
    st.sampled_from(["", "", "", ",", "."]),
    st.integers(SECOND // 20, SECOND),
    st.sampled_from([0, 0, 0, SECOND // 5, 2 * SECOND]),
)


@given(st.lists(SPEECH, min_size=1, max_size=40))
def test_cues_are_readable_and_text_stays_text(parts):
    words, time = [], 0
    for label, mark, length, pause in parts:
        words.append(WrittenWord(time, time + length, label, mark, "", f"{mark} "))
        time += length + pause
    srt, vtt = (
        pysubs2.SSAFile.from_string(f({None: words}), format_=k) for f, k in ((format_srt, "srt"), (format_vtt, "vtt"))
    )
    assert [(cue.start, cue.end) for cue in srt] == [(cue.start, cue.end) for cue in vtt]
    assert all(a.end <= b.start for a, b in pairwise(srt))
    for cue in srt:
        lines = cue.plaintext.split("\n")
        assert (len(lines) <= 2, max(map(len, lines)) <= 42, 0 < cue.duration <= 7201) == (True, True, True)
    assert sum(len(cue.plaintext.split()) for cue in srt) == len(words)
    spoken = " ".join(html.unescape(re.sub("<[^>]*>", "", cue.plaintext)) for cue in vtt)
    assert spoken.split() == [word.label + word.punctuation for word in words]
    for cue in vtt:
        stamps = [round(1000 * (60 * int(m) + float(s))) for m, s in re.findall(r"<00:(\d\d):([\d.]+)>", cue.text)]
        assert all(a < b for a, b in pairwise([cue.start, *stamps, cue.end]))


def test_speakers_keep_their_order_and_are_named_in_cues(corpus):
    tiers = {f"{name} - {level}": Tier(SAID.tier(level)) for name in ("A<b>", "Zoe") for level in ("words", "phones")}
    corpus = replace(corpus, annotations={"anna/a 1": Annotation(("Zoe", "A<b>"))})
    out = write(corpus, "vtt", said=Segmentation(SECOND, tiers))
    assert list(grid(out).tiers_at("words")) == ["Zoe", "A<b>"]
    assert re.findall("<v (.*?)>", (out / "vtt/anna/a 1.vtt").read_text()) == ["Zoe", "A&lt;b&gt;"]
