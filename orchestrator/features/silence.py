"""Digital silence: stretches of one sample value."""

import numpy as np

from orchestrator.core.arrays import Samples

# 5 ms. Real noise, even at 8 bits, is rarely constant for this long.
_BLOCK = 80


def fill_digital_silence(samples: Samples) -> Samples:
    """Replace stretches of one value by noise as loud as the quietest real sound.

    Identical frames would give the silence model no variance, and real pauses would no longer fit it.
    """
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    dead = (blocks[:, 0] == blocks[:, -1]) & (np.abs(blocks[:, 0].astype(int)) < 1000)
    dead[dead] = np.ptp(blocks[dead].astype(int), axis=1) == 0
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
