"""Models and utterances as the flat arrays that the kernels take."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orchestrator.engines.protocol import Excerpt, Indices
from orchestrator.formats.htk_features import Frames
from orchestrator.jit import kernel
from orchestrator.models import Floats, Models

# HTK ignores lighter components.
MINIMUM_WEIGHT = 1e-5


class Packed(NamedTuple):
    """All S states and C Gaussians of a model set, in the order of its H models."""

    first_state: Indices
    """(H + 1,)"""
    first_gaussian: Indices
    """(S + 1,)"""
    log_stay: Floats
    log_leave: Floats
    coefficients: Frames
    """(C, 2D + 1). A Gaussian's weighted log density is its row times [x^2, x, 1]."""


def pack(models: Models) -> Packed:
    hmms = list(models.hmms.values())
    rows = []
    for hmm in hmms:
        precision = 1 / hmm.variances
        log_weights = np.where(hmm.weights > MINIMUM_WEIGHT, np.log(np.maximum(hmm.weights, MINIMUM_WEIGHT)), -1e10)
        constant = log_weights - 0.5 * (hmm.gconst + (hmm.means**2 * precision).sum(axis=2))
        row = np.concatenate([-0.5 * precision, hmm.means * precision, constant[..., None]], axis=2)
        rows.append(row.reshape(-1, row.shape[2]))
    stay = np.concatenate([hmm.stay for hmm in hmms])
    return Packed(
        offsets([hmm.states for hmm in hmms]),
        offsets([hmm.mixtures for hmm in hmms for _ in range(hmm.states)]),
        np.log(stay),
        np.log1p(-stay),
        np.concatenate(rows).astype(np.float32),
    )


def offsets(sizes: Sequence[int]) -> Indices:
    return np.cumsum([0, *sizes], dtype=np.int32)


def positions(models: Models) -> dict[str, int]:
    return {unit: position for position, unit in enumerate(models.hmms)}


def read_all(root: Path, excerpts: Sequence[Excerpt]) -> tuple[Frames, Indices]:
    """The frames of all excerpts in one array, and where each begins. Each file is read once."""
    files: dict[str, list[int]] = {}
    for position, excerpt in enumerate(excerpts):
        files.setdefault(excerpt.file, []).append(position)
    starts = offsets([stop - start for _, start, stop in excerpts])
    places = np.column_stack([starts[:-1], *zip(*[excerpt[1:] for excerpt in excerpts], strict=True)]).astype(np.int32)
    frames = np.empty((0, 0), np.float32)
    for file, members in files.items():
        first = min([excerpts[position].start for position in members])
        span = Excerpt(file, first, max([excerpts[position].stop for position in members])).read(root)
        if not frames.size:
            frames = np.empty((starts[-1], span.shape[1]), np.float32)
        _copy(span, first, places[members], frames)
    return frames, starts


@kernel
def _copy(span: Frames, first: int, places: Indices, out: Frames) -> None:
    """Each row of `places` is a row of `out`, and the frames start..stop to put there. `span` begins at `first`."""
    for k in range(len(places)):
        for t in range(places[k, 2] - places[k, 1]):
            source, target = span[places[k, 1] - first + t], out[places[k, 0] + t]
            for d in range(len(source)):
                target[d] = source[d]
