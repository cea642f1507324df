"""Digital silence: stretches of one sample value."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Samples

# 5 ms. Real noise, even at 8 bits, is rarely constant for this long.
_BLOCK = 80
_GRAIN, _FEWEST_GRAINS, _QUIET_SHARE = 4 * _BLOCK, 15, 0.08


def fill_digital_silence(samples: Samples) -> Samples:
    """Replace stretches of one value by noise as loud as the quietest real sound.

    Identical frames would give the silence model no variance, and real pauses would no longer fit it.
    """
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    dead = _dead_blocks(samples)
    if not dead.any():
        return samples
    live = blocks[~dead].astype(np.float32)
    live -= live.mean(axis=1, keepdims=True)
    powers = np.einsum("bs,bs->b", live, live) / _BLOCK
    level = max(float(np.partition(powers, len(live) // 50)[len(live) // 50]) ** 0.5, 1.0) if len(live) else 1.0
    noise = np.random.default_rng(0).normal(0, min(level, 30.0), (int(dead.sum()), _BLOCK))
    filled = samples.copy()
    filled[: blocks.size].reshape(blocks.shape)[dead] += np.rint(noise).astype(np.int16)
    return filled


def fill_with_background(samples: Samples) -> Samples:
    """Replace stretches of one value by the recording's own room tone: grains of its quietest sound, overlapped."""
    if not (dead := _dead_blocks(samples)).any():
        return samples
    dead = np.repeat(dead, _BLOCK)
    count = len(dead) // _GRAIN
    whole = ~dead[: count * _GRAIN].reshape(count, _GRAIN).any(axis=1)
    if whole.sum() < _FEWEST_GRAINS:
        return fill_digital_silence(samples)
    grains = samples[: count * _GRAIN].reshape(count, _GRAIN)[whole].astype(np.float32)
    grains -= grains.mean(axis=1, keepdims=True)
    levels = np.maximum(grains.std(axis=1), 1e-3)
    quiet = np.argsort(levels, kind="stable")[: int(_QUIET_SHARE * len(levels))]
    # Where a gate has left no room tone, the quietest sound is faint speech, which must not come out as loud.
    grains = grains[quiet] * np.minimum(1, 2 * levels[quiet[len(quiet) // 4]] / levels[quiet])[:, None]
    random, needed = np.random.default_rng(0), int(dead.sum()) // _GRAIN + 2
    window = np.sin(np.pi * (np.arange(_GRAIN) + 0.5) / _GRAIN)
    first, second = (grains[random.integers(len(grains), size=(2, needed))] * window).reshape(2, -1)
    tone = (first[_GRAIN // 2 :] + second[: -_GRAIN // 2])[: dead.sum()]
    filled = samples.copy()
    filled[: len(dead)][dead] = np.rint(filled[: len(dead)][dead] + tone + random.normal(0, 0.5, len(tone))).clip(
        -32768, 32767
    )
    return filled


def _dead_blocks(samples: Samples) -> NDArray[np.bool_]:
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    dead = (blocks[:, 0] == blocks[:, -1]) & (blocks[:, 1] == blocks[:, -1]) & (blocks[:, 2] == blocks[:, -1])
    if len(alike := blocks[dead]):
        dead[dead] = (alike == alike[:, :1]).all(axis=1) & (np.abs(alike[:, 0].astype(int)) < 1000)
    return dead
