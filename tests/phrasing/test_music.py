import numpy as np
import pytest
import soundfile

from orchestrator import Aligner, Settings
from orchestrator.phrasing.signal import analyse, measure
from tests.conftest import ROOT

RATE = 16000


def chords(seconds):
    times = np.arange(RATE // 2) / RATE
    notes = 220 * 2 ** (np.random.default_rng(0).integers(14, size=(2 * seconds, 3)) / 12)
    return (
        np.concatenate(
            [sum(np.sin(2 * np.pi * f * h * times) / h for f in chord for h in (1, 2, 3)) for chord in notes]
        )
        / 20
    )


def speech(count):
    files = sorted((ROOT / "examples/corpus/low").glob("*.flac"))[:count]
    return np.concatenate([soundfile.read(file)[0] for file in files]), " ".join(
        f.with_suffix(".txt").read_text() for f in files
    )


def music_in(samples):
    return analyse(measure((samples * 32767).astype(np.int16))).music


def test_music_is_found_only_beside_speech():
    spoken = speech(4)[0]
    assert music_in(spoken) == music_in(chords(10)) == []
    assert music_in(np.concatenate([chords(10), spoken])) == [pytest.approx((0, 1000), abs=30)]


def test_an_introduction_moves_no_word_and_is_labelled():
    (spoken, text), aligner = (
        speech(8),
        Aligner.builtin(settings=Settings(noises=True, corpus={"lexicon": ROOT / "examples/corpus/lexicon.txt"})),
    )
    plain, after = (aligner.align(samples, RATE, text) for samples in (spoken, np.concatenate([chords(40), spoken])))
    ends = [[word.end - shift for word in result.words if word.label] for result, shift in ((plain, 0), (after, 40))]
    assert ends[1] == pytest.approx(ends[0], abs=0.1)
    assert (after.warnings, after.noises[0].label, round(after.noises[0].end)) == ((), "[music]", 40)
