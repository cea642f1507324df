"""Audio that comes as an array."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.core.arrays import Frames
from orchestrator.core.errors import InputError
from orchestrator.core.timing import samples_to_ticks
from orchestrator.corpus.audio import MAX_HOURS, RATES, mix_down
from orchestrator.corpus.records import Recording

_NAME = "samples"
_MOST_CHANNELS = 64
# Below this peak, 16 bits would keep too little of a signal.
_QUIET = 2.0**-8


def recording_of(samples: ArrayLike, rate: object) -> Recording:
    """For (N,), (N, channels) or (channels, N) floats or integers. An error gives the cause."""
    if not isinstance(rate, int | float | np.integer | np.floating) or not RATES[0] <= rate <= RATES[-1] or rate % 1:
        raise InputError(
            f"{_NAME}: the rate must be a whole number from {RATES[0]} to {RATES[-1]} Hz, not {rate!r:.40}"
        )
    block = _full_scale(_frames_by_channels(samples))
    if len(block) > MAX_HOURS * 3600 * rate:
        raise InputError(f"{_NAME}: they last over the limit of {MAX_HOURS} hours; split them")
    mono = mix_down(block, int(rate))
    digest, duration = hashlib.sha256(mono.tobytes()).hexdigest(), samples_to_ticks(len(block), rate=int(rate))
    return Recording(_NAME, Path(_NAME), digest, duration, mono)


def _frames_by_channels(samples: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{_NAME}: they are not an array ({error}); pass a NumPy array") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{_NAME}: they must be floats or integers, not {type(samples).__name__} of {array.dtype}")
    if not array.size:
        raise InputError(f"{_NAME}: there are none; pass the audio")
    array = np.atleast_2d(array.squeeze())
    if array.ndim > 2 or min(array.shape) > _MOST_CHANNELS:
        raise InputError(f"{_NAME}: the shape {array.shape} is not that of one recording; pass (N,) or (N, channels)")
    return array.T if len(array) < array.shape[1] else array


def _full_scale(array: NDArray[Any]) -> Frames:
    block = array.astype(float) - (2.0 ** (8 * array.itemsize - 1) if array.dtype.kind == "u" else 0)
    if not np.isfinite(block).all():
        raise InputError(f"{_NAME}: some are NaN or infinite; check how they were computed")
    if not np.ptp(block, axis=0).any():
        raise InputError(f"{_NAME}: they are all the same, which is silence; check the recording")
    peak = np.abs(block).max()
    if array.dtype.kind != "f":
        # A wide type often holds narrower samples, as when they come from a list.
        bits = next(bits for bits in (8 * min(array.itemsize, 2), 24, 32, 64) if peak <= 2.0 ** (bits - 1))
        return (block / 2.0 ** (bits - 1)).astype(np.float32)
    return (block / peak if peak < _QUIET or peak > 1 else block).astype(np.float32)
