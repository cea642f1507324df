"""Moving all boundaries by the signal alone (Hoffmann and Pfister, section 4)."""

from functools import partial

from orchestrator.boundaries.core_frames import correct_boundaries
from orchestrator.boundaries.order import keep_apart
from orchestrator.core.arrays import Ticks
from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.config import FeatureConfig
from orchestrator.frontend.features import Features
from orchestrator.search.units import Alignments

# HTK's usual lifter would swamp the energy, and the correction would then do harm.
FINE_PLP = FeatureConfig("PLP", Framing(ms_to_ticks(1), ms_to_ticks(10)), deltas=False, lifter=0, energy_scale=0.2)


def correct(context: Context, alignments: Alignments, features: Features) -> Alignments:
    """Move each boundary to where the frames stop resembling one phone's core frame more than the next one's."""
    items = [(features.excerpts[name], alignment.edges) for name, alignment in alignments.items()]
    function = partial(_correct, framing=features.framing)
    moved = context.map_cached("boundary correction", function, items, lambda item: item[0].frames // 4)
    return {name: a._replace(edges=edges) for (name, a), edges in zip(alignments.items(), moved, strict=True)}


def _correct(store: FeatureStore, item: tuple[Excerpt, Ticks], *, framing: Framing) -> Ticks:
    excerpt, ticks = item
    if excerpt.frames < len(ticks):
        return ticks
    edges = keep_apart(framing.ticks_to_edges(ticks, frames=excerpt.frames), gap=1)
    moved = framing.edges_to_ticks(correct_boundaries(store.read(excerpt), edges))
    moved[0], moved[-1] = ticks[0], ticks[-1]
    return moved
