"""Noise, rooms, new channels, and sounds that are not speech."""

import json
import shutil

import numpy as np
import pytest
import soundfile

from orchestrator import Aligner, Settings, align, evaluate, segment, validate
from orchestrator.formats.textgrid import read_textgrid
from scripts.spoil import spoil
from tests.conftest import ROOT

CORPUS, REFERENCES = ROOT / "examples/corpus", ROOT / "examples/references"
EMBEDDED = Settings(engine="embedded")
SAMPLES, RATE = soundfile.read(CORPUS / "low/01.flac")
TEXT = (CORPUS / "low/01.txt").read_text()


@pytest.fixture(scope="module")
def half_in_a_hall(tmp_path_factory):
    """One speaker, whose every other recording is in a hall."""
    folder = tmp_path_factory.mktemp("hall")
    spoil(CORPUS / "low", folder / "corpus/low", "hall")
    for path in (CORPUS / "lexicon.txt", *sorted(CORPUS.glob("low/*.flac"))[::2]):
        shutil.copy(path, folder / "corpus" / path.relative_to(CORPUS))
    return folder / "corpus", [f"low/{number:02}" for number in range(2, 27, 2)]


@pytest.fixture(scope="module")
def aligner(trained):
    return Aligner.load(trained.output)


def accuracy(result, names):
    return np.mean([evaluate(result.textgrids[name], REFERENCES / f"{name}.TextGrid").within[20] for name in names])


def word_edges(result):
    return np.array([(word.start, word.end) for word in result.words if word.label])


def test_only_the_poor_recordings_are_treated_and_named(half_in_a_hall, tmp_path, engine_name):
    corpus, poor = half_in_a_hall
    treated = segment(corpus, tmp_path / "on", settings=Settings(engine=engine_name))
    plain = segment(corpus, tmp_path / "off", settings=Settings(engine="embedded", training={"enhance": False}))
    assert accuracy(treated, poor) > accuracy(plain, poor) + 5
    acoustics = json.loads((tmp_path / "on/run.json").read_text())["acoustics"]
    for found in (acoustics, validate(corpus).acoustics):
        assert [name for name, own in found.items() if own["poor"]] == poor
    assert "Poor recordings" in (tmp_path / "on/report.html").read_text("utf-8")


def test_clean_models_adapt_to_a_new_channel_and_hold_the_known_one_still(half_in_a_hall, trained, tmp_path):
    corpus, poor = half_in_a_hall
    result = align(corpus, tmp_path, model=trained.output, settings=EMBEDDED)
    assert (result.flagged, accuracy(result, poor) > 70) == ((), True)
    for name in result.textgrids.keys() - set(poor):
        assert result.textgrids[name].read_bytes() == trained.textgrids[name].read_bytes()


def test_a_known_speakers_file_alone_or_in_memory_gives_the_same_times(trained, aligner, tmp_path):
    alone = align(CORPUS / "low/01.flac", tmp_path / "out", model=trained.output, settings=EMBEDDED).textgrids["01"]
    aligner.align(SAMPLES, RATE, TEXT, speaker="low").to_textgrid(tmp_path / "memory.TextGrid")
    assert (
        read_textgrid(alone)
        == read_textgrid(tmp_path / "memory.TextGrid")
        == read_textgrid(trained.textgrids["low/01"])
    )


@pytest.mark.parametrize("sound", ["zeros", "hiss", "chords"])
def test_two_seconds_of_something_else_are_no_phone(aligner, sound):
    samples, times = np.pad(SAMPLES, (2 * RATE, 0)), np.arange(RATE) / RATE
    if sound == "hiss":
        samples += np.random.default_rng(0).normal(0, SAMPLES.std() / 10, len(samples))
    elif sound == "chords":
        chords = [sum(np.sin(2 * np.pi * root * step * times) for step in (1, 1.26, 1.5, 2)) for root in (220, 294)]
        samples[: 2 * RATE] = np.concatenate(chords) * SAMPLES.std() / 2
    found, expected = (aligner.align(audio, RATE, TEXT, speaker="low") for audio in (samples, SAMPLES))
    close = np.abs(word_edges(found) - 2 - word_edges(expected)) < 0.06
    # The hiss may hide a faint consonant.
    assert close[0].all() and close.mean() > 0.9


def test_a_vowel_can_be_held_for_seconds(aligner):
    vowel = next(
        phone for phone in aligner.align(SAMPLES, RATE, TEXT, speaker="low").phones if phone.label[:2] in ("OW", "AO")
    )
    middle = round((vowel.start + vowel.end) / 2 * RATE)
    period = max(
        range(100, 250), key=lambda lag: SAMPLES[middle - 200 : middle] @ SAMPLES[middle - 200 + lag : middle + lag]
    )
    sung = np.insert(SAMPLES, middle, np.tile(SAMPLES[middle : middle + period], 3 * RATE // period))
    longest = max(aligner.align(sung, RATE, TEXT, speaker="low").phones, key=lambda phone: phone.duration)
    assert (longest.label, longest.duration) == (vowel.label, pytest.approx(3 + vowel.duration, abs=0.1))
