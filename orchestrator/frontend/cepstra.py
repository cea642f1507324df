"""One short-window filter bank, and the cepstra that are pooled from it."""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.core.vectors import LANES, everywhere, exp, load, log, padded, store, sum_of_lanes
from orchestrator.features.cepstra import cepstra
from orchestrator.features.config import FeatureConfig
from orchestrator.features.enhancement import deemphasis
from orchestrator.frontend import parameters as tuned

# A window this short keeps bursts sharp. The last column is the energy.
BANK = FeatureConfig("FBANK", Framing(ms_to_ticks(2.5), ms_to_ticks(8)), deltas=False, channels=20)
BANDS = slice(0, BANK.channels)
POOLED = Framing(2 * BANK.framing.step, BANK.framing.window + BANK.framing.step)
_SPEECH_ENERGY = 1 - BANK.energy_scale * (tuned.SPEECH_RANGE_DB / 10) * np.log(10)
_CHANNELS, _STATIC = BANK.channels, tuned.CEPSTRA + 1
# A frame's columns are the first lanes of a vector.
_TO_LOGS = np.array([*[1] * _CHANNELS, 1 / BANK.energy_scale, *[0] * (LANES - BANK.dimensions)], np.float32)
_TRANSFORM = np.zeros((BANK.dimensions, LANES), np.float32)
_TRANSFORM[:-1, : tuned.CEPSTRA] = cepstra(np.eye(_CHANNELS, dtype=np.float32), tuned.CEPSTRA)
_TRANSFORM[-1, tuned.CEPSTRA] = BANK.energy_scale
_DEEMPHASIS = np.pad(deemphasis(BANK), (0, LANES - _CHANNELS))


class Pooled(NamedTuple):
    """Pairs of frames of `BANK`, summed as if they were one of a longer window."""

    power: Frames
    """(T, C) in the bands."""
    cepstra: Frames
    """(T, D) with the energy and the deltas."""
    sums: Floats
    """(3, D) of those for CMVN, without the pauses."""


def pool(bank: Frames, *, levelled: bool) -> Pooled:
    """From (2T, C + 1) frames of `BANK`. `levelled` takes the gain out of c0."""
    power, frames, sums = _pool(padded(bank), count := len(bank) // 2, levelled)
    return Pooled(
        power[:-LANES].reshape(count, _CHANNELS), frames[:-LANES].reshape(count, 2 * _STATIC), sums[:, : 2 * _STATIC]
    )


@kernel
def _pool(bank: Frames, count: int, levelled: bool) -> tuple[Frames, Frames, Floats]:
    """`bank` and the first two results are `padded`."""
    power, frames = full(count * _CHANNELS + LANES, 0, np.float32), empty(count * 2 * _STATIC + LANES, np.float32)
    static, logs, peak = empty((count, LANES), np.float32), empty((count, LANES), np.float32), -np.inf
    for t in range(count):
        first, second = load(bank, (2 * t * (_CHANNELS + 1),)), load(bank, ((2 * t + 1) * (_CHANNELS + 1),))
        both = exp(first * load(_TO_LOGS, (0,))) + exp(second * load(_TO_LOGS, (0,)))
        store(power, (t * _CHANNELS,), both)
        store(logs, (t,), log(both))
    for t in range(count):
        total = everywhere(0, np.float32)
        for c in range(_CHANNELS + 1):
            total += load(_TRANSFORM, (c,)) * logs[t, c]
        store(static, (t,), total)
        peak = max(peak, np.float64(logs[t, _CHANNELS]))
    # The energy counts from its peak, so it tells by how much the bands are above theirs.
    gain, loud = 0.0, 0
    for t in range(count if levelled else 0):
        if logs[t, _CHANNELS] >= peak - tuned.LOUD_RANGE:
            whole = sum_of_lanes(load(power, (t * _CHANNELS,)) * load(_DEEMPHASIS, (0,)))
            gain, loud = gain + np.log(whole) - logs[t, _CHANNELS], loud + 1
    for t in range(count if loud else 0):
        static[t, 0] -= gain / loud * _CHANNELS**0.5
    sums, last = full((3, LANES), 0, np.float64), count - 1
    for t in range(count):
        near = load(static, (min(t + 1, last),)) - load(static, (max(t - 1, 0),))
        far = load(static, (min(t + 2, last),)) - load(static, (max(t - 2, 0),))
        store(frames, (2 * t * _STATIC,), load(static, (t,)))
        store(frames, ((2 * t + 1) * _STATIC,), (near + far * 2) * 0.1)
    for t in range(count):
        if static[t, _STATIC - 1] > _SPEECH_ENERGY:
            frame = everywhere(load(frames, (2 * t * _STATIC,)), np.float64)
            store(sums, (0,), load(sums, (0,)) + 1)
            store(sums, (1,), load(sums, (1,)) + frame)
            store(sums, (2,), load(sums, (2,)) + frame * frame)
    return power, frames, sums
