"""Each phone's confidence: its goodness of pronunciation (GOP), after Witt and Young (2000)."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from orchestrator.checks import parameters as tuned
from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, kernel
from orchestrator.core.timing import Framing
from orchestrator.core.vectors import everywhere, load, maximum, store
from orchestrator.engines.context import Context
from orchestrator.engines.store import FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.blocks import BLOCK, score_state, search_space
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, pack, positions
from orchestrator.hmm.models import Models
from orchestrator.search.batches import Batch, frames_in, in_batches, spans
from orchestrator.search.units import GARBAGE_MODEL, NOISE_MODELS, SILENCE_MODEL, Alignments

_Item = tuple[Batch, Indices]
_NEGLIGIBLE = -40.0


def check_phones(
    context: Context, models: Models, features: Features, alignments: Alignments, shares: Mapping[str, float]
) -> Alignments:
    """Give each unit the log odds that its stretch of sound is its own phone and no other. Pauses get NaN.

    `shares` are the units' log frequencies in the training corpus, which serve as priors.
    """
    phones = {
        name: hmm for name, hmm in models.hmms.items() if name not in (SILENCE_MODEL, GARBAGE_MODEL, *NOISE_MODELS)
    }
    rivals = Models(models.kind, phones, models.variance_floor)
    position, usual = positions(rivals), float(np.median([*shares.values()] or 0))
    priors = np.array([shares.get(name, usual) for name in position])
    # What was borrowed for other utterances must not change this one's result.
    borrowed = np.array([name not in (models.trained or models).hmms for name in position])
    batches = in_batches(alignments, features)
    items = [(batch, batch.by_model(lambda name: position.get(name, -1), np.int32)) for batch in batches]
    function = partial(_log_odds, packed=pack(rivals), priors=priors, borrowed=borrowed, framing=features.framing)
    found = context.map_cached("phone check", function, items, lambda item: frames_in(item[0]) // 4) if items else []
    rows = (own[span] for batch, own in zip(batches, found, strict=True) for span in spans(batch.first))
    return {name: a._replace(log_odds=row) for (name, a), row in zip(alignments.items(), rows, strict=True)}


def _log_odds(
    features: FeatureStore,
    item: _Item,
    *,
    packed: Packed,
    priors: Floats,
    borrowed: NDArray[np.bool_],
    framing: Framing,
) -> Floats:
    batch, hmms = item
    known, edges = np.flatnonzero(hmms >= 0), framing.ticks_to_fractional_edges(batch.edges)
    starts, owner, counts = batch.starts[known, None], batch.owner[known, None], batch.frames
    lengths, places = np.diff(edges)[starts], (np.arange(tuned.GOP_FRAMES) + 0.5) / tuned.GOP_FRAMES
    chosen = np.clip((edges[starts] + lengths * places).astype(int), 0, counts[owner] - 1)
    frames = np.concatenate(list(map(features.read, batch.excerpts)))[chosen + (np.cumsum(counts) - counts)[owner]]
    scores = segment_scores(packed, frames) * tuned.GOP_SCALE * np.sqrt(lengths) + priors
    odds, own = np.full(len(hmms), np.nan), (np.arange(len(known)), hmms[known])
    odds[known] = scores[own]
    scores[own] = scores[:, borrowed] = LOG_ZERO
    best = scores.max(axis=1, keepdims=True, initial=LOG_ZERO)
    odds[known] -= best[:, 0] + np.log(np.exp(np.maximum(scores - best, _NEGLIGIBLE), dtype=np.float32).sum(axis=1))
    return odds


def segment_scores(packed: Packed, frames: Frames) -> Floats:
    """(K, H) each HMM's best mean log likelihood for (K, N, D) frames. It visits all its states, or N."""
    (count, places, size), hmms = frames.shape, np.arange(len(packed.first_state) - 1, dtype=np.int32)
    # Segments are the lanes, and each block holds one place in them.
    padded = np.concatenate([frames, np.zeros((-count % BLOCK, places, size), np.float32)])
    space = search_space(packed, padded.reshape(-1, BLOCK, places, size).swapaxes(1, 2).reshape(-1, size), hmms)
    return _segment_totals(packed, space.blocks, places, space.work).T[:count].astype(float) / places


@kernel
def _segment_totals(packed: Packed, blocks: Frames, places: int, work: Frames) -> Frames:
    first_state, first_row, live, _, _, rows = packed
    found = empty((len(first_state) - 1, len(blocks) // places * BLOCK), np.float32)
    totals = empty((places, BLOCK), np.float32)
    for group in range(len(blocks) // places):
        for h in range(len(found)):
            states, total = min(first_state[h + 1] - first_state[h], places), everywhere(0, np.float32)
            for s in range(states):
                # Row k has the best total that has spent k frames more than it has states.
                state = first_state[h] + s
                for k in range(places - states + 1):
                    if s:
                        total = maximum(total, load(totals, (k,))) if k else load(totals, (0,))
                    total += score_state(rows, first_row[state], live[state], blocks, group * places + s + k, work)
                    store(totals, (k,), total)
            store(found, (h, group * BLOCK), total)
    return found
