"""One short-window filter bank, and the cepstra that are pooled from it."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.features.cepstra import cepstra, deltas
from orchestrator.features.cmvn import cmvn_sums
from orchestrator.features.config import FeatureConfig
from orchestrator.features.enhancement import deemphasis
from orchestrator.frontend import parameters as tuned

# A window this short keeps bursts sharp. The last column is the energy.
BANK = FeatureConfig("FBANK", Framing(ms_to_ticks(2.5), ms_to_ticks(8)), deltas=False, channels=20)
BANDS = slice(0, BANK.channels)
POOLED = Framing(2 * BANK.framing.step, BANK.framing.window + BANK.framing.step)
_SPEECH_ENERGY = 1 - BANK.energy_scale * (tuned.SPEECH_RANGE_DB / 10) * np.log(10)
_TRANSFORM = np.zeros((BANK.dimensions, tuned.CEPSTRA + 1), np.float32)
_TRANSFORM[:-1, :-1] = cepstra(np.eye(BANK.channels, dtype=np.float32), tuned.CEPSTRA)
_TRANSFORM[-1, -1] = BANK.energy_scale


def pool(bank: Frames) -> Frames:
    """Sum pairs of (T, C + 1) frames of `BANK` into (T // 2, C + 1) powers, as of a longer window."""
    power = bank.copy()
    power[:, -1] /= np.float32(BANK.energy_scale)
    np.exp(power, out=power)
    return power[:-1:2] + power[1::2]


def cepstra_of(power: Frames, *, levelled: bool) -> Frames:
    """Compute (T, D) cepstra, energy and deltas from pooled powers. `levelled` takes the gain out of c0."""
    logs = np.log(power)
    static = logs @ _TRANSFORM
    if levelled:
        # The energy counts from its peak, so it tells by how much the bands are above theirs.
        loud = power[logs[:, -1] >= logs[:, -1].max() - tuned.LOUD_RANGE]
        gain = np.log(loud[:, BANDS] @ deemphasis(BANK) / loud[:, -1]).mean()
        static[:, 0] -= gain * np.float32(BANK.channels**0.5)
    return np.concatenate([static, deltas(static)], axis=1)


def speech_sums(frames: Frames) -> Floats:
    """(3, D) CMVN sums of (T, D) pooled cepstra, without the pauses."""
    return cmvn_sums(frames[frames[:, tuned.CEPSTRA].astype(float) > _SPEECH_ENERGY])
