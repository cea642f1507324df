"""Where the spectrum passes from one phone to the next: halfway, and most steeply.

`frames` is (T, D). Edges are (K + 1,) fractional frame edges in rising order; the outer two never move.
"""

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.jit import empty, inner_kernel, kernel
from orchestrator.core.vectors import LANES, Vector, load, padded, store, sum_of_lanes

# A phone's spectrum is the mean of its middle, from this share of its length to one less this share.
_MARGIN = 0.3
# How decidedly a frame counts for the nearer of the two phones.
_HARDNESS = 15.0
# The weight of a place is its change to this power, so the steepest wins unless the prior objects.
_SHARPNESS = 3.5
# Keeps weights above 0 where nothing changes, in nepers.
_LEAST_CHANGE = 0.05


def running_sums(frames: Frames, size: int) -> Floats:
    """(T + 1, 32) for the first `size` columns, and zeros, so that the mean of any stretch costs one subtraction."""
    return _running_sums(padded(frames), len(frames), frames.shape[1], (np.arange(LANES) < size).astype(float))


@kernel
def _running_sums(frames: Frames, count: int, width: int, kept: Floats) -> Floats:
    sums = empty((count + 1, LANES), np.float64)
    store(sums, (0,), 0)
    for t in range(count):
        store(sums, (t + 1,), load(sums, (t,)) + load(frames, (t * width,)) * load(kept, (0,)))
    return sums


@kernel
def halfway(sums: Floats, edges: Floats, reach: float) -> Floats:
    """Each edge, moved so that as many frames lie before it as are nearer to the left phone than to the right.

    It stays between the middles of its phones. Only `reach` frames of a long phone count.
    """
    moved = empty(len(edges), np.float64)
    moved[0], moved[-1] = edges[0], edges[-1]
    for k in range(1, len(edges) - 1):
        edge = edges[k]
        before, after = min(edge - edges[k - 1], reach), min(edges[k + 1] - edge, reach)
        left = _mean(sums, edge - (1 - _MARGIN) * before, edge - _MARGIN * before)
        change = _mean(sums, edge + _MARGIN * after, edge + (1 - _MARGIN) * after) - left
        centre, size = sum_of_lanes((change * 0.5 + left) * change), sum_of_lanes(change * change) + 1e-9
        start, stop = edge - before / 2, edge + after / 2
        moved[k] = start
        for t in range(max(int(start), 0), min(int(stop) + 1, len(sums) - 1)):
            lean = sum_of_lanes((load(sums, (t + 1,)) - load(sums, (t,))) * change) - centre
            moved[k] += (min(t + 1, stop) - max(t, start)) / (1 + np.exp(min(_HARDNESS * lean / size, 30.0)))
    return moved


@kernel
def steepest(sums: Floats, size: int, edges: Floats, spreads: Floats, window: int, reach: float) -> Floats:
    """The mean of each edge, once a normal prior of deviation `spreads` meets the spectral change.

    Change is the step between the `window` frames on either side of a place. Only its part along the difference
    of the two phones counts, so a neighbouring boundary or a pitch pulse draws little weight.
    The sums are of `size` columns.
    """
    count, means, along = len(sums) - 1, empty(len(edges), np.float64), empty(len(sums), np.float64)
    means[0], means[-1] = edges[0], edges[-1]
    for k in range(1, len(edges) - 1):
        edge, spread = edges[k], spreads[k]
        left = _mean(sums, min(max(edges[k - 1], edge - reach), edge - 2), edge - 1)
        change = _mean(sums, edge + 1, max(min(edges[k + 1], edge + reach), edge + 2)) - left
        norm = size * sum_of_lanes(change * change) + 1e-9
        total, first = 1e-30, 0.0
        start, stop = max(1, int(edge - 3.5 * spread)), min(count, int(edge + 3.5 * spread) + 2)
        for t in range(max(0, start - window), min(count, stop - 1 + window) + 1):
            along[t] = sum_of_lanes(load(sums, (t,)) * change)
        for t in range(start, stop):
            low, high = max(0, t - window), min(count, t + window)
            step = (along[high] - along[t]) / (high - t) - (along[t] - along[low]) / (t - low)
            power = _SHARPNESS * np.log(max(step, 0.0) / np.sqrt(norm) + _LEAST_CHANGE)
            weight = np.exp(power - 0.5 * ((t - edge) / spread) ** 2)
            total, first = total + weight, first + weight * (t - edge)
        means[k] = edge + first / total
    return means


def fade_out(
    level: Floats, start: float, edge: float, stop: float, *, share: float, reach: int, drop: float = np.inf
) -> float:
    """Where the (T,) `level` has fallen from that of the phone before `edge` to `share` of its height above the pause.

    Or by `drop`, if that comes first. The phone begins at `start`, and the pause ends at `stop`. The result is never
    before `edge`, nor over `reach` after it.
    """
    first, last = int(edge + 0.5), min(int(edge + reach), int((edge + stop) / 2), len(level))
    phone, pause = level[int(max(start, edge - reach)) : first], level[first : int(min(stop, edge + 3 * reach))]
    if last <= first or not len(phone):
        return edge
    floor, height = np.partition(pause, len(pause) // 4)[len(pause) // 4], phone.mean()
    above = level[first:last] > max(floor + share * (height - floor), height - drop)
    return edge + (len(above) if above.all() else int(above.argmin()))


@inner_kernel
def _mean(sums: Floats, start: float, stop: float) -> Vector:
    """Of at least one frame."""
    low = min(max(int(start + 0.5), 0), len(sums) - 2)
    high = min(max(int(stop + 0.5), low + 1), len(sums) - 1)
    return (load(sums, (high,)) - load(sums, (low,))) * (1 / (high - low))
