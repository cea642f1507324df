"""Each phone's confidence: its goodness of pronunciation (GOP), after Witt and Young (2000)."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from orchestrator.checks import parameters as tuned
from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.timing import Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.blocks import BLOCK, columns_of, score_state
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
    store: FeatureStore, item: _Item, *, packed: Packed, priors: Floats, borrowed: NDArray[np.bool_], framing: Framing
) -> Floats:
    batch, hmms = item
    known, edges = np.flatnonzero(hmms >= 0), framing.ticks_to_fractional_edges(batch.edges)
    starts, owner, counts = batch.starts[known, None], batch.owner[known, None], batch.frames
    lengths, places = np.diff(edges)[starts], (np.arange(tuned.GOP_FRAMES) + 0.5) / tuned.GOP_FRAMES
    chosen = np.clip((edges[starts] + lengths * places).astype(int), 0, counts[owner] - 1)
    frames = np.concatenate(list(map(store.read, batch.excerpts)))[chosen + (np.cumsum(counts) - counts)[owner]]
    scores = segment_scores(packed, frames) * tuned.GOP_SCALE * np.sqrt(lengths) + priors
    odds, own = np.full(len(hmms), np.nan), (np.arange(len(known)), hmms[known])
    odds[known] = scores[own]
    scores[own] = scores[:, borrowed] = LOG_ZERO
    best = scores.max(axis=1, keepdims=True, initial=LOG_ZERO)
    odds[known] -= best[:, 0] + np.log(np.exp(np.maximum(scores - best, _NEGLIGIBLE), dtype=np.float32).sum(axis=1))
    return odds


def segment_scores(packed: Packed, frames: Frames) -> Floats:
    """(K, H) each HMM's best mean log likelihood for (K, N, D) frames. It visits all its states, or N."""
    return _segment_scores(packed, frames, columns_of(packed, np.arange(len(packed.log_loop), dtype=np.int32))[2])


@kernel
def _segment_scores(packed: Packed, frames: Frames, work: Frames) -> Floats:
    (count, places, size), hmms = frames.shape, len(packed.first_state) - 1
    blocks, totals = full((places, size, BLOCK), 0, np.float32), empty((places + 1, BLOCK), np.float32)
    scores = empty((count, hmms), np.float64)
    # Segments are the lanes, and each block holds one place in them.
    for first in range(0, count, BLOCK):
        lanes = min(BLOCK, count - first)
        for lane in range(lanes):
            for j in range(places):
                for d in range(size):
                    blocks[j, d, lane] = frames[first + lane, j, d]
        for h in range(hmms):
            states = min(packed.first_state[h + 1] - packed.first_state[h], places)
            # Row k has the best total that has spent k frames more than it has states.
            for k in range(places + 1):
                for lane in range(BLOCK):
                    totals[k, lane] = 0 if k == 1 else LOG_ZERO
            for s in range(states):
                state = packed.first_state[h] + s
                for k in range(1, places - states + 2):
                    score_state(
                        packed.coefficients, packed.first_gaussian[state], packed.live[state], blocks, s + k - 1, work
                    )
                    for lane in range(BLOCK):
                        totals[k, lane] = max(totals[k, lane], totals[k - 1, lane]) + work[0, lane]
            for lane in range(lanes):
                scores[first + lane, h] = totals[places - states + 1, lane] / places
    return scores
