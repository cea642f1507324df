"""Boundary correction by distance to core frames (Hoffmann and Pfister 2010, section 4)."""

import numpy as np

from orchestrator.core.arrays import Frames, Positions
from orchestrator.core.jit import empty, full, inner_kernel, kernel

# Neighbouring 1 ms frames are nearly the same, so this many per phone stand for all of them.
_SAMPLED = 24


def correct_boundaries(frames: Frames, edges: Positions) -> Positions:
    """Move each inner edge to between the core frames of its two phones (equations 1 to 4).

    `frames` is (T, D). `edges` is (K + 1,), from 0 to T and strictly rising, and so is the result.
    """
    return _between(frames, edges, core_frames(frames, edges))


@kernel
def core_frames(frames: Frames, edges: Positions) -> Positions:
    """(K,) each phone's frame with the least median distance to its other frames (equation 4)."""
    cores = empty(len(edges) - 1, np.int64)
    sample = full((frames.shape[1], _SAMPLED), 0, np.float32)
    distances, places = empty(_SAMPLED, np.float32), empty(_SAMPLED, np.int64)
    for k in range(len(cores)):
        length = edges[k + 1] - edges[k]
        count = min(length, _SAMPLED)
        for i in range(count):
            places[i] = edges[k] + (2 * i + 1) * length // (2 * count)
            for d in range(len(sample)):
                sample[d, i] = frames[places[i], d]
        least, cores[k] = np.float32(3e38), edges[k] + length // 2
        for i in range(count):
            distances[:] = 0
            for d in range(len(sample)):
                row, own = sample[d], sample[d, i]
                for j in range(_SAMPLED):
                    distances[j] += (row[j] - own) ** 2
            # Counting is cheaper than sorting, and rules out most frames.
            nearer = 0
            for j in range(count):
                nearer += distances[j] < least
            if nearer > count // 2:
                least, cores[k] = _ranked(distances[:count], count // 2), places[i]
    return cores


@inner_kernel
def _ranked(values: Frames, rank: int) -> np.float32:
    found = np.float32(0)
    for value in values:
        below = 0
        for other in values:
            below += other < value
        if below <= rank:
            found = max(found, value)
    return found


@kernel
def _between(frames: Frames, edges: Positions, cores: Positions) -> Positions:
    corrected = edges.copy()
    for k in range(1, len(cores)):
        left, right = cores[k - 1], cores[k]
        first, last = left + 1, right - 1
        while first < right and _lean(frames[first], frames[left], frames[right]) < 0:
            first += 1
        while last > left and _lean(frames[last], frames[left], frames[right]) > 0:
            last -= 1
        # `first` is the right phone's first frame as seen from the left, `last` the left one's last from the right.
        corrected[k] = (first + last + 1) // 2
    return corrected


@inner_kernel
def _lean(frame: Frames, left: Frames, right: Frames) -> float:
    """Above 0 if the frame is nearer to the right core."""
    total = np.float32(0)
    for d in range(len(frame)):
        total += (frame[d] - left[d]) ** 2 - (frame[d] - right[d]) ** 2
    return float(total)
