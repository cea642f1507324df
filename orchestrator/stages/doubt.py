"""Finding utterances whose transcript does not match their audio."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from orchestrator.corpus.phones import PhoneClass
from orchestrator.engines.embedded.packing import Packed, pack
from orchestrator.engines.embedded.posteriors import best_scores
from orchestrator.engines.protocol import Excerpt
from orchestrator.models import Floats, Models
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.units import GARBAGE_MODEL, Alignments, Ticks
from orchestrator.timing import TICKS_PER_SECOND, Framing

# Training can spare a good utterance more easily than a user can check one.
_FLAGGED_IN_TRAINING, _FLAGGED = 5.0, 7.0
# Fewer utterances than this do not show what is usual for their recordings.
_ENOUGH = 20
_STRIDE = 3
_Item = tuple[Excerpt, Ticks, Floats, NDArray[np.bool_], NDArray[np.bool_]]


def misfits(context: Context, models: Models, features: Features, alignments: Alignments) -> Floats:
    """For each utterance, by how much the best states of all would beat those that its transcript forces."""
    items = [
        (
            features.excerpts[name],
            alignment.edges,
            alignment.log_likelihoods,
            np.array([unit.kind is PhoneClass.SILENCE for unit in alignment.units]),
            np.array([unit.model == GARBAGE_MODEL for unit in alignment.units]),
        )
        for name, alignment in alignments.items()
    ]
    function = partial(_misfit, packed=pack(models), framing=features.framing)
    return np.concatenate(context.map_cached("transcript check", function, items, lambda item: item[0].frames // 4))


def usual_misfit(values: Floats) -> Floats:
    """The median, and a deviation from the lower half alone, which wrong transcripts do not reach."""
    low, median = np.percentile(values, [16, 50])
    return np.array([median, max(median - low, 0.08 * abs(median), 1e-6)])


def judge(alignments: Alignments, values: Floats, usual: Floats | None = None) -> Alignments:
    """Score each misfit in deviations above the corpus's median.

    `usual` is what training found, and None while it is under way. A small corpus is held to it.
    """
    limit = _FLAGGED_IN_TRAINING if usual is None else _FLAGGED
    centre, deviation = usual_misfit(values)
    if len(values) < _ENOUGH:
        centre, deviation = (centre, 0.25 * centre) if usual is None else (usual[0], max(usual[1], 0.25 * usual[0]))
    scores = np.round((values - centre) / max(deviation, 1e-6), 2).tolist()
    return {
        name: alignment._replace(score=score, flagged=score > limit)
        for (name, alignment), score in zip(alignments.items(), scores, strict=True)
    }


def _misfit(root: Path, item: _Item, *, packed: Packed, framing: Framing) -> Floats:
    excerpt, ticks, forced, silent, unknown = item
    edges = framing.ticks_to_edges(ticks, frames=excerpt.frames)
    edges[0], edges[-1] = 0, excerpt.frames
    owner = np.repeat(np.arange(len(forced)), np.diff(edges))[::_STRIDE]
    best = best_scores(packed, np.ascontiguousarray(excerpt.read(root)[::_STRIDE]))
    losses = np.where(unknown[owner], 0.0, best - forced[owner])
    # Pauses add their loss, since untranscribed speech ends up in them, but not their length, or they would dilute.
    spoken = max(np.count_nonzero(~(silent | unknown)[owner]), TICKS_PER_SECOND // (4 * _STRIDE * framing.step))
    quiet = silent[owner]
    excess = np.maximum(losses[quiet] - 2 * np.median(losses[~quiet]), 0).sum() if not quiet.all() else 0.0
    return np.array([(losses[~quiet].sum() + excess) / spoken])
