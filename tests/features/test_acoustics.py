"""Blind estimates of noise and reverberation, enhancement, and digital silence."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.features.acoustics import estimate_acoustics
from orchestrator.features.enhancement import enhance, pooled_power
from orchestrator.features.hcopy import compute_features
from orchestrator.features.silence import fill_with_background
from orchestrator.frontend.cepstra import BANK, pool
from scripts.spoil import add_noise, reverberate
from tests.conftest import ROOT

SPEECH = np.concatenate([soundfile.read(ROOT / f"examples/corpus/low/0{n}.flac")[0] for n in (1, 2)])


def bank_of(samples, gain=10000):
    return compute_features(np.rint(samples * gain).astype(np.int16), BANK)


def noisy(snr):
    return add_noise(SPEECH, 16000, np.random.default_rng(0), snr=snr)


def in_room(decay, direct):
    return reverberate(SPEECH, 16000, np.random.default_rng(0), decay=decay, direct=direct)


def test_the_estimates_follow_the_noise_and_the_room():
    snrs = [estimate_acoustics(pooled_power(bank_of(noisy(snr)))).snr for snr in (5, 15, 25)]
    assert all(5 < step < 11 for step in np.diff(snrs))
    tails = [
        estimate_acoustics(pooled_power(bank_of(s))).reverberation for s in (SPEECH, in_room(0.3, 5), in_room(0.9, 0))
    ]
    assert tails[0] + 5 < tails[1] < tails[2] - 5


@pytest.mark.parametrize("spoilt", [noisy(10), in_room(0.6, 0)], ids=["noise", "room"])
def test_enhancement_brings_the_spectrum_nearer_to_the_clean_one(spoilt):
    clean, heard = bank_of(SPEECH)[:, :-1], bank_of(spoilt)
    floor = clean.max(axis=0) - 7

    def error(bank):
        return np.mean((np.maximum(bank[:, :-1], floor) - np.maximum(clean, floor)) ** 2)

    assert error(enhance(heard, BANK, strength=1)) < 0.5 * error(heard)
    assert enhance(heard, BANK, strength=0) == pytest.approx(heard, abs=1e-4)


def test_levelled_cepstra_do_not_depend_on_the_gain():
    loud, faint = (pool(bank_of(noisy(25), gain), levelled=True).cepstra for gain in (20000, 2000))
    assert np.abs(loud - faint).mean(axis=0).max() < 0.1


@given(st.integers(0, len(SPEECH)), st.integers(0, 8000))
def test_only_digital_silence_is_filled_and_as_loud_as_the_background(at, length):
    original = np.rint(noisy(25) * 10000).astype(np.int16)
    gapped = np.insert(original, at, np.zeros(length, np.int16))
    filled = fill_with_background(gapped)
    assert np.array_equal(np.delete(filled, np.s_[at : at + length])[original != 0], original[original != 0])
    if length > 2000:
        assert filled[at + 80 : at + length - 80].std() == pytest.approx((noisy(25) - SPEECH).std() * 10000, rel=0.25)
