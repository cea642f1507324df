"""Training each model on its own segments, so that it keeps their boundaries (Hoffmann and Pfister, section 2)."""

from collections.abc import Container

import numpy as np

from orchestrator.engines.store import Excerpt
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import PhoneClass
from orchestrator.stages.confidence import log_probabilities
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.training_subset import default_mixtures, spread
from orchestrator.stages.units import GARBAGE_MODEL, SILENCE_MODEL, Alignments

_EXAMPLES_PER_GAUSSIAN = 400
_FEWEST_EXAMPLES = 10
_FRAMES_PER_GAUSSIAN = 60
# Of a longer pause, this many frames are enough.
_LONGEST = 500


def train_isolated(context: Context, models: Models, features: Features, alignments: Alignments) -> Models:
    """New models of the same sizes. A rare phone borrows segments of its class; one with none stays as it was."""
    mixtures = default_mixtures(context)
    trusted = {name: a for name, a in alignments.items() if not a.flagged} or alignments
    if fit := log_probabilities(trusted):
        context.journal.training.append(("second stage", fit["all"]))
    excerpts = [features.excerpts[name] for name in trusted]
    owner = np.repeat(np.arange(len(excerpts)), [len(a.units) for a in trusted.values()])
    limit = np.array([excerpt.frames for excerpt in excerpts])[owner]
    starts, stops = (
        np.minimum(features.framing.ticks_to_edges(np.concatenate(edges), frames=int(limit.max())), limit)
        for edges in ([a.edges[:-1] for a in trusted.values()], [a.edges[1:] for a in trusted.values()])
    )
    units = [unit for alignment in trusted.values() for unit in alignment.units]
    own: dict[str, list[int]] = {}
    for position, unit in enumerate(units):
        own.setdefault(unit.model, []).append(position)
    kinds = {model: units[positions[0]].kind for model, positions in own.items()}
    own.pop(GARBAGE_MODEL, None)

    def of_kinds(*wanted: PhoneClass) -> list[int]:
        return sorted(position for model in own if kinds[model] in wanted for position in own[model])

    chosen = {GARBAGE_MODEL: of_kinds(*(kind for kind in PhoneClass if kind is not PhoneClass.SILENCE))}
    for model, positions in own.items():
        lacking = _FEWEST_EXAMPLES - len(positions)
        borrowed = [p for p in of_kinds(kinds[model]) if units[p].model != model] if lacking > 0 else []
        chosen[model] = positions + spread(borrowed, lacking)

    examples, gaussians = {}, {}
    for model in sorted(chosen):
        states = models.hmms[model].states
        picked = np.array(spread(chosen[model], _EXAMPLES_PER_GAUSSIAN * mixtures), int)
        picked = picked[limit[picked] >= states]
        # A segment with fewer frames than the model has states is widened about its centre.
        length = np.clip(stops[picked] - starts[picked], states, _LONGEST)
        first = np.clip((starts[picked] + stops[picked] - length) // 2, 0, limit[picked] - length)
        if len(picked) >= 3 or (len(picked) and model == SILENCE_MODEL):
            places = zip(owner[picked].tolist(), first.tolist(), length.tolist(), strict=True)
            examples[model] = [Excerpt(excerpts[i].file, start, start + frames) for i, start, frames in places]
            gaussians[model] = int(np.clip(length.sum() // (states * _FRAMES_PER_GAUSSIAN), 1, mixtures))
    return context.engine.train_isolated(models, examples, gaussians)


def shorten(models: Models, alignments: Alignments, kinds: Container[PhoneClass], *, states: int) -> Models:
    """Keep only so many states, evenly spaced, of the models of these classes, so that they can be briefer."""
    hmms = {}
    for name in {unit.model for alignment in alignments.values() for unit in alignment.units if unit.kind in kinds}:
        hmm = models.hmms[name]
        kept = np.linspace(0, hmm.states - 1, states).round().astype(int)
        hmms[name] = Hmm(hmm.stay[kept], hmm.weights[kept], hmm.means[kept], hmm.variances[kept])
    return models.updated(hmms)
