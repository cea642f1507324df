"""Whole runs on the example's sentences, joined into one recording."""

import json
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import soxr

from orchestrator.cli import main
from orchestrator.core.segmentation import MISMATCH, Segmentation
from orchestrator.core.timing import ms_to_ticks, seconds_to_ticks
from orchestrator.corpus import audio
from orchestrator.corpus.reader import read_corpus
from orchestrator.evaluation.scoring import evaluate
from orchestrator.formats.textgrid import format_textgrid, read_textgrid
from orchestrator.reproduction.paragraphs import join_sentences
from orchestrator.settings.corpus import CorpusSettings
from tests.conftest import ROOT
from tests.corpora import encode, signal, write

EXAMPLES = ROOT / "examples"
SENTENCES = read_corpus(EXAMPLES / "corpus", CorpusSettings()).utterances
HIGH, LOW = ([u for u in SENTENCES if u.speaker == speaker] for speaker in ("high", "low"))


def text_of(utterances):
    return "\n".join(" ".join(word.text + word.punctuation for word in u.words) for u in utterances)


def chapter(corpus, spoken, written=None, name="chapter"):
    paragraph = join_sentences(spoken, name, corpus / f"{name}.wav")
    write(corpus, {f"{name}.txt": text_of(written or spoken)})
    if (EXAMPLES / "corpus") in spoken[0].recording.path.parents:
        shutil.copy(EXAMPLES / "corpus/lexicon.txt", corpus)
    return paragraph


def run(*words, engine="embedded"):
    return main([*map(str, words), "--engine", engine, "--jobs", "1"])


def tiers(output, name="chapter"):
    return read_textgrid(output / f"textgrids/{name}.TextGrid").tiers


def truth(utterances, level):
    return [read_textgrid(EXAMPLES / f"references/{u.name}.TextGrid").tiers[level] for u in utterances]


def share_in_place(paragraph, spoken, found, *, leave_out=()):
    """Of the true words, those that the output has with both ends within 50 ms."""
    kept = (() if k in leave_out else tier for k, tier in enumerate(truth(spoken, "words")))
    words = [w for w in paragraph.join_tiers(kept) if w.label]

    def same(a, b):
        return a.label.lower() == b.label.lower() and max(abs(a[k] - b[k]) for k in (0, 1)) <= ms_to_ticks(50)

    return np.mean([any(same(word, other) for other in found) for word in words])


def marked_share(phrases, sentence):
    overlaps = (min(s.end, sentence.end) - max(s.start, sentence.start) for s in phrases if s.label == MISMATCH)
    return sum(max(overlap, 0) for overlap in overlaps) / sentence.duration


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    paragraph = chapter(folder / "corpus", HIGH)
    assert run(folder / "corpus", "-o", folder / "out") == 0
    return folder, paragraph


def test_a_corpus_of_one_long_recording_needs_no_models(clean):
    folder, paragraph = clean
    found = tiers(folder / "out")
    assert list(found) == ["phrases", "words", "syllables", "phones"]
    assert share_in_place(paragraph, HIGH, found["words"]) > 0.9
    phrases = [s for s in found["phrases"] if s.label and not s.label.startswith("[")]
    assert " ".join(s.label for s in phrases).split() == text_of(HIGH).split()
    assert not any(s.start < sentence.start < s.end for s in phrases for sentence in paragraph.sentences)


@pytest.mark.parametrize(
    ("recipe", "engine_name"),
    [("flat-start", "htk"), ("two-stage", "embedded"), ("group-delay", "embedded"), ("precise", "embedded")],
    indirect=["engine_name"],
)
def test_each_recipe_segments_and_aligns(tmp_path, recipe, engine_name):
    paragraph = chapter(tmp_path / "corpus", HIGH[:10])
    config = write(tmp_path, {"c.toml": "[phrasing]\nlonger_than = 5\n[training]\nembedded_passes = 6\n"}) / "c.toml"
    assert (
        run(tmp_path / "corpus", "-o", tmp_path / "a", "--recipe", recipe, "--config", config, engine=engine_name) == 0
    )
    assert share_in_place(paragraph, HIGH[:10], tiers(tmp_path / "a")["words"]) > 0.7
    options = ("--model", tmp_path / "a", "-o", tmp_path / "b", "--config", config)
    assert run("align", tmp_path / "corpus", *options, engine=engine_name) == 0
    assert tiers(tmp_path / "b") == tiers(tmp_path / "a")


def test_faults_stay_local_and_are_marked(clean, tmp_path):
    spoken = [*LOW[20:24], *HIGH[:6], HIGH[5], *HIGH[6:12], *HIGH[13:20]]
    written = [*HIGH[:9], *HIGH[10:20]]
    paragraph = chapter(tmp_path / "corpus", spoken, written)
    assert run("align", tmp_path / "corpus", "--model", clean[0] / "out", "-o", tmp_path / "out") == 0
    found, sentences = tiers(tmp_path / "out"), paragraph.sentences
    introduction, repeated, untranscribed = [0, 1, 2, 3], [9, 10], 14
    assert share_in_place(paragraph, spoken, found["words"], leave_out=[*introduction, *repeated, untranscribed]) > 0.9
    marks = [marked_share(found["phrases"], sentence) for sentence in sentences]
    assert all(marks[k] > 0.5 for k in (*introduction, untranscribed))
    assert min(marks[k] for k in repeated) < 0.2 < 0.5 < max(marks[k] for k in repeated)
    warnings = json.loads((tmp_path / "out/run.json").read_bytes())["warnings"]
    assert sum("this speech is not in chapter.txt" in warning for warning in warnings) == 3
    assert sum(f'the audio lacks "{HIGH[12].words[0].text}' in warning for warning in warnings) == 1
    assert "Stretches that do not match" in (tmp_path / "out/report.html").read_text("utf-8")

    assert main(["clips", str(tmp_path / "out"), "--corpus", str(tmp_path / "corpus"), "--join", "20"]) == 0
    lines = (tmp_path / "corpus-clips/metadata.csv").read_text("utf-8").splitlines()
    assert all(line.split("|")[1] in text_of([*HIGH[:9], *HIGH[10:12], *HIGH[13:20]]) for line in lines)
    assert len(lines) >= 15


def test_given_phones_come_out_as_they_went_in(clean, tmp_path):
    chapter(tmp_path / "corpus", HIGH[:10])
    spoken = [s.label or "sil" for tier in truth(HIGH[:10], "phones") for s in tier if not s.label.endswith("cl")]
    write(tmp_path, {"corpus/chapter.phones": " ".join(spoken)})
    assert run("align", tmp_path / "corpus", "--model", clean[0] / "out", "-o", tmp_path / "out") == 0
    found = tiers(tmp_path / "out")
    assert sum(bool(s.label) for s in found["phrases"]) >= 10
    labels = [s.label for s in found["phones"] if s.label and not s.label.endswith("_cl")]
    assert labels == [phone for phone in spoken if phone != "sil"]


def test_a_corrected_long_recording_seeds_the_models(tmp_path):
    paragraph = chapter(tmp_path / "corpus", HIGH[:10])
    corrected = Segmentation(paragraph.whole.duration, {"phones": paragraph.join_tiers(truth(HIGH[:10], "phones"))})
    write(tmp_path, {"corrected/chapter.TextGrid": format_textgrid(corrected)})
    options = ("--reference", tmp_path / "corrected", "--recipe", "flat-start")
    assert run(tmp_path / "corpus", "-o", tmp_path / "out", *options) == 0
    assert evaluate(tmp_path / "out", tmp_path / "corrected").within[5] > 88


def test_a_long_pause_is_silence(clean, tmp_path):
    spoken = [*HIGH[:4], replace(HIGH[4], end=HIGH[4].end + seconds_to_ticks(40)), *HIGH[5:9]]
    paragraph = chapter(tmp_path / "corpus", spoken)
    assert run("align", tmp_path / "corpus", "--model", clean[0] / "out", "-o", tmp_path / "out") == 0
    found = tiers(tmp_path / "out")
    assert share_in_place(paragraph, spoken, found["words"]) > 0.9
    assert MISMATCH not in [s.label for s in found["phrases"]]


def test_a_recording_with_no_speech_is_skipped_and_short_ones_stay_whole(clean, tmp_path, capsys):
    chapter(tmp_path / "corpus", HIGH[:1], name="short")
    write(tmp_path / "corpus", {"empty.wav": encode(np.zeros(16000 * 50)), "empty.txt": text_of(HIGH)})
    assert run("align", tmp_path / "corpus", "--model", clean[0] / "out", "-o", tmp_path / "out") == 3
    assert "empty.wav: it is all digital silence" in capsys.readouterr().err
    assert "phrases" not in tiers(tmp_path / "out", "short")


def test_a_long_introduction_does_not_lose_the_place_in_a_long_text(shared, tmp_path):
    """Chance matches must not lead far into the text, from where there is no way back."""
    voice = read_corpus(shared / "corpora/kathleen", CorpusSettings()).utterances
    other = read_corpus(shared / "corpora/timit-words", CorpusSettings()).utterances
    paragraph = chapter(tmp_path / "corpus", [*other[:7], *voice[:40]], voice[:200])
    assert run(tmp_path / "corpus", "-o", tmp_path / "out", "--lexicon", shared / "corpora/kathleen/lexicon.txt") == 0
    words = [word for word in tiers(tmp_path / "out")["words"] if word.label]
    found = [[w.label for w in words if u.start < (w.start + w.end) // 2 < u.end] for u in paragraph.sentences]
    assert not any(found[:6])
    assert sum(own == [word.text for word in u.words] for own, u in zip(found[7:], voice, strict=False)) >= 38


def test_clips_are_a_corpus_with_the_recordings_own_samples(clean, tmp_path):
    samples = soxr.resample(soundfile.read(clean[0] / "corpus/chapter.wav", dtype="int16")[0], 16000, 22050)
    write(tmp_path, {"corpus/chapter.flac": encode(samples, 22050, "FLAC")})
    output = tmp_path / "clips"
    words = ["clips", str(clean[0] / "out"), "--corpus", str(tmp_path / "corpus"), "-o", str(output)]
    assert main([*words, "--format", "durations"]) == 0
    corpus = read_corpus(output, CorpusSettings(lexicon=EXAMPLES / "corpus/lexicon.txt"))
    assert not corpus.skipped
    assert text_of(corpus.utterances).split() == text_of(HIGH).split()
    durations = [json.loads(line) for line in (output / "durations.jsonl").read_text("utf-8").splitlines()]
    for utterance, record in zip(corpus.utterances, durations, strict=True):
        clip, rate = soundfile.read(utterance.recording.path, dtype="int16")
        found = tiers(output, utterance.recording.path.stem)["words"]
        assert rate == 22050
        assert clip.tobytes() in samples.tobytes()
        assert [w.label for w in found if w.label] == [w.text for w in utterance.words]
        assert found[-1].end == utterance.duration
        assert record["frames"] == 1 + len(clip) // 256

    assert main([*words, "--rate", "8000", "--join", "20"]) == 0
    assert [soundfile.info(file).samplerate for file in (output / "wavs").iterdir()] == [8000] * len(HIGH)
    assert not (output / "durations.jsonl").exists()


def test_clips_of_several_speakers_have_plain_and_distinct_names(clean, tmp_path):
    grid = (clean[0] / "out/textgrids/chapter.TextGrid").read_bytes()
    for name in ("=a/b|c", "_a/B c"):
        sound = (clean[0] / "corpus/chapter.wav").read_bytes()
        write(tmp_path, {f"corpus/{name}.wav": sound, f"grids/{name}.TextGrid": grid})
    assert main(["clips", str(tmp_path / "grids"), "--corpus", str(tmp_path / "corpus"), "--join", "20"]) == 0
    rows = [line.split("|") for line in (tmp_path / "corpus-clips/metadata.csv").read_text("utf-8").splitlines()]
    assert [row[:2] for row in rows[:: len(HIGH)]] == [["_a_b_c_0001", "=a"], ["_a_B_c__0001", "_a"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "out"), "results of an alignment"),
        (("-o", "corpus/clips"), "inside the corpus"),
        (("--join", "nan"), "--join must be"),
        (("--rate", "0"), "--rate must be"),
    ],
)
def test_clips_refuses(clean, monkeypatch, capsys, options, message):
    monkeypatch.chdir(clean[0])
    assert main(["clips", "out", "--corpus", "corpus", *options]) == 2
    assert message in capsys.readouterr().err


def test_a_long_mp3_is_read_the_same_in_pages(tmp_path, monkeypatch):
    recording, _ = audio.read_recording(write(tmp_path, {"a": encode(signal(44100, 5), 44100, "MP3")}) / "a", "a")
    spans = list(pairwise(seconds_to_ticks(time) for time in (0, 0.3, 2, 2.1, 4.5, 6.5)))
    direct = np.concatenate([audio.read_samples(recording, *span) for span in spans])
    monkeypatch.setattr(audio, "_PAGE_SECONDS", 2)
    paged = np.concatenate([audio.read_samples(recording, *span) for span in spans])
    assert audio._page.cache_info().hits
    assert np.abs(paged - direct).max() <= 2


def test_vereeckens_tables(tmp_path, capsys):
    options = ("--reference", EXAMPLES / "references", "--table", "vereecken", "--json", "-o", tmp_path)
    assert run("reproduce", EXAMPLES / "corpus", *options) == 0
    syllables, phrases, *others = json.loads(capsys.readouterr().out)
    assert phrases["rows"][0]["ours"][0] > 95
    plain, voiced, _ = (row["ours"] for row in syllables["rows"])
    assert voiced[0] > 60
    assert voiced[1] < plain[1]
    assert [table["rows"][0]["published"][5] for table in others] == [36.26, 32.55, 35.56]
    totals, lengths = zip(*(row["ours"][5:] for row in others[0]["rows"]), strict=True)
    assert max(totals) - min(totals) < 5
    assert lengths[0] > 10 * max(lengths[1:])
