"""WORLD's analysis and synthesis, with mel-cepstra for the spectrum. A frame is 5 ms."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Samples
from orchestrator.core.timing import SAMPLE_RATE

UNVOICED = -1e10
"""What HTS takes for no value."""
WINDOWS = ((1.0,), (-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))
ORDERS = {"mgc": 30, "lf0": 1, "bap": 1}
_WARP, _FFT, _EMPHASIS = 0.42, 1024, 1.3


class Streams(NamedTuple):
    """Each is (T, its order)."""

    mgc: Floats
    lf0: Floats
    bap: Floats


def analyse(samples: Samples) -> Streams:
    """Mel-cepstra, log F0 and band aperiodicity."""
    world, wave = _library("pyworld"), samples / 32768 + np.random.default_rng(0).normal(0, 1e-5, len(samples))
    rough, times = world.dio(wave, SAMPLE_RATE)
    f0 = world.stonemask(wave, rough, times, SAMPLE_RATE)
    spectra, noise = world.cheaptrick(wave, f0, times, SAMPLE_RATE), world.d4c(wave, f0, times, SAMPLE_RATE)
    lf0 = np.where(f0 > 0, np.log(np.maximum(f0, 1)), UNVOICED)[:, None]
    return Streams(np.log(spectra) @ _warping()[0], lf0, world.code_aperiodicity(noise, SAMPLE_RATE))


def synthesise(speech: Streams) -> Floats:
    """Samples with a peak of 0.8. The formants are sharpened at the same power, since averaging has flattened them."""
    world, weights = _library("pyworld"), np.where(np.arange(ORDERS["mgc"]) < 2, 1, _EMPHASIS)
    plain, sharp = (np.exp(own @ _warping()[1]) for own in (speech.mgc, speech.mgc * weights))
    sharp *= plain.sum(axis=1, keepdims=True) / sharp.sum(axis=1, keepdims=True)
    f0 = np.where(speech.lf0[:, 0] > 0, np.exp(np.maximum(speech.lf0[:, 0], 0)), 0)
    noise = world.decode_aperiodicity(np.ascontiguousarray(np.minimum(speech.bap, 0)), SAMPLE_RATE, _FFT)
    wave = world.synthesize(f0, sharp, noise, SAMPLE_RATE)
    return 0.8 * wave / np.abs(wave).max()


def observations(speech: Streams) -> Floats:
    """(T, D) each stream with its two derivatives. Those of log F0 exist only amid voiced frames."""
    columns = []
    for stream in speech:
        padded = np.pad(stream, ((1, 1), (0, 0)), mode="edge")
        near = np.stack([padded[:-2], padded[1:-1], padded[2:]])
        whole = (near > UNVOICED / 2).all(axis=0)
        columns += [stream, *(np.where(whole, np.tensordot(window, near, 1), UNVOICED) for window in WINDOWS[1:])]
    return np.hstack(columns)


@cache
def _warping() -> tuple[Floats, Floats]:
    """From a log spectrum to its mel-cepstrum and back. Both are linear, and as matrices far quicker."""
    sptk, size = _library("pysptk"), ORDERS["mgc"]
    forth = sptk.sp2mc(np.exp(np.eye(_FFT // 2 + 1)), size - 1, _WARP)
    return forth, np.log(sptk.mc2sp(np.eye(size), _WARP, _FFT))


@cache
def _library(name: str) -> Any:
    with warnings.catch_warnings(action="ignore"):  # of pkg_resources
        return import_module(name)
