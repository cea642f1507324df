"""`--transcribe`. A scripted recogniser makes the mistakes that our checks must catch."""

import json
import shutil

import numpy as np
import pytest

from orchestrator import Aligner, Settings
from orchestrator.core.errors import InputError
from tests.corpora import encode, write
from tests.phrasing.test_long_recordings import EXAMPLES, LOW, run, text_of, tiers
from tests.phrasing.test_music import chords
from tests.speech import with_pauses

SAID = text_of(LOW[:2]).replace("\n", " ")


@pytest.fixture
def answers(monkeypatch):
    """What the recogniser will say, in turn."""
    waiting = []

    class Scripted:
        def detect_language(self, stretches):
            return "en-us"

        def transcribe(self, samples, language):
            return waiting.pop(0)

    monkeypatch.setattr("orchestrator.found.recogniser.open_recogniser", lambda name: Scripted())
    return waiting


def transcribe(root, files, *flags, model="scripted"):
    write(root / "corpus", files)
    shutil.copy(EXAMPLES / "corpus/lexicon.txt", root / "corpus")
    return run("align", root / "corpus", "-o", root / "out", *flags, "--transcribe", model)


def words(root, name="a"):
    return " ".join(word.label for word in tiers(root / "out", name)["words"] if word.label)


def test_the_text_is_kept_marked_and_can_be_corrected(tmp_path, answers):
    answers.append(SAID.replace("mouse", "house"))
    files = {"a.wav": with_pauses(LOW[:2])[0], "b.wav": with_pauses(LOW[2:3])[0], "b.txt": text_of(LOW[2:3])}
    assert transcribe(tmp_path, files, "--format", "json,csv") == 0
    assert "good house" in words(tmp_path)
    marks = [json.loads((tmp_path / f"out/json/{name}.json").read_text()).get("recognised") for name in "ab"]
    assert [bool(mark) for mark in marks] == [True, False]
    assert "recognised" in (tmp_path / "out/csv/words.csv").read_text().splitlines()[0]
    (tmp_path / "out/transcripts/a.txt").write_text(SAID)
    assert transcribe(tmp_path, {}) == 0
    assert "good mouse" in words(tmp_path)


def test_repeats_and_inventions_are_left_out_and_named(tmp_path, answers):
    answers += [f"{SAID} {'Thank you so much. ' * 6}", "Please subscribe to my channel, and see you in the next video."]
    assert transcribe(tmp_path, dict.fromkeys(("a.wav", "b.wav"), with_pauses(LOW[:2])[0])) == 3
    assert words(tmp_path).startswith(SAID.replace(".", ""))
    assert "Thank you" not in words(tmp_path)
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert any("repeated itself" in warning for warning in record["warnings"])
    assert [skip["file"] for skip in record["skipped"]] == ["b.wav"]


def test_silence_and_music_give_no_words(tmp_path, answers, capsys):
    answers += ["Thanks for watching!"] * 9
    hiss, music = np.random.default_rng(0).normal(0, 1e-3, 960_000), chords(60)
    files = {
        "zero.wav": encode(hiss * 0),
        "hiss.wav": encode(hiss),
        "music.wav": encode(music / np.abs(music).max() / 2),
    }
    assert transcribe(tmp_path, files, "--language", "en-us") == 1
    assert "no speech was recognised" in capsys.readouterr().err
    assert [file.read_text() for file in (tmp_path / "out/transcripts").glob("*.txt")] == [""] * 3


def test_the_aligner_transcribes(answers):
    answers.append(text_of(LOW[:1]))
    aligner = Aligner.builtin(settings=Settings(corpus={"transcribe": "scripted"}))
    found = aligner.align(LOW[0].recording.path)
    assert found.recognised
    assert [word.label for word in found.words if word.label] == [word.text for word in LOW[0].words]
    with pytest.raises(InputError, match="no speech was recognised"):
        aligner.align(np.random.default_rng(0).normal(0, 1e-3, 48000), 16000)


def test_a_missing_extra_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("orchestrator.found.recogniser.find_spec", lambda name: None)
    assert transcribe(tmp_path, {"a.wav": with_pauses(LOW[:1])[0]}) == 2
    assert "pip install '.[asr]'" in capsys.readouterr().err


def test_whisper_itself(tmp_path, shared, capsys):
    pytest.importorskip("transformers", reason="the extra `asr` is not installed")
    files = {"a.mp3": (shared / "corpora/sonnets/sonnet1.mp3").read_bytes()}
    assert transcribe(tmp_path, files, model=tmp_path / "corpus") == 1
    assert "the model cannot be loaded" in capsys.readouterr().err
    assert transcribe(tmp_path, files, model="openai/whisper-tiny") == 0
    assert "creatures we desire increase" in words(tmp_path)
