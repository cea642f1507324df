"""Noise units: breaths, clicks, hesitations, laughter, music and a faint second talker, which any pause may hold."""

from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices, Positions
from orchestrator.core.jit import full, kernel
from orchestrator.core.segmentation import Segment
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.acoustics import moving_mean
from orchestrator.frontend.features import Features
from orchestrator.hmm.blending import with_gaussians
from orchestrator.hmm.blocks import score
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, coefficients, log_densities, pack, positions
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import is_tag
from orchestrator.search import parameters as tuned
from orchestrator.search.units import GARBAGE_MODEL, NOISE_MODELS, SILENCE_MODEL, TAG_MODELS, Alignments

_TAGS = {
    **{noise.strip("[]"): noise for noise in NOISE_MODELS},
    **dict.fromkeys(("breaths", "breathing", "inhale", "exhale", "sigh"), "[breath]"),
    **dict.fromkeys(("lipsmack", "smack"), "[click]"),
    **dict.fromkeys(("laughs", "laughing", "laughter"), "[laugh]"),
}


def model_of_tag(word: str) -> str | None:
    """The unit for a tag such as [laugh] or <breath>, if it names one of the noises."""
    noise = _TAGS.get(word[1:-1].strip("[]()").casefold()) if is_tag(word) else None
    return noise and TAG_MODELS[noise]


def noises_of(models: Models) -> dict[str, Hmm]:
    """The noise units that the models have: all or none."""
    return {name: models.hmms[name] for name in NOISE_MODELS if name in models.hmms}


def tag_models(models: Models) -> dict[str, Hmm]:
    """For each noise that a transcript may name, its Gaussians beside those of any speech, which a laugh may hold."""
    speech = models.hmms[GARBAGE_MODEL]
    return {
        TAG_MODELS[name]: with_gaussians(
            speech, hmm.means[0], hmm.variances[0], tuned.TAGGED_NOISE_WEIGHT * hmm.weights[0]
        )
        for name, hmm in noises_of(models).items()
    }


@lru_cache(maxsize=8)
def with_noises(models: Models) -> Models:
    """The models for searching: the middle state of silence also has the Gaussians of every noise unit.

    That costs far less than a loop over the units in each pause, and the outer states keep noises apart from words.
    """
    if not (noises := list(noises_of(models).values())):
        return models
    silence = models.hmms[SILENCE_MODEL]
    weights, means, variances = (
        np.hstack([getattr(n, part) for n in noises])[0] for part in ("weights", "means", "variances")
    )
    added = np.outer(np.arange(silence.states) == silence.states // 2, tuned.NOISE_WEIGHT * weights)
    return models.updated({SILENCE_MODEL: with_gaussians(silence, means, variances, added), **tag_models(models)})


def find_noises(context: Context, models: Models, features: Features, alignments: Alignments) -> Alignments:
    """Label what each pause holds, by a Viterbi search of a loop over silence and the noise units."""
    if not noises_of(models) or not alignments:
        return alignments
    packed, position, framing = pack(models), positions(models), features.framing
    hmms = np.array([position[name] for name in (SILENCE_MODEL, *NOISE_MODELS)], np.int32)
    items = []
    for name, alignment in alignments.items():
        edges = framing.ticks_to_edges(alignment.edges, frames=features.excerpts[name].frames)
        pauses = np.flatnonzero([unit.kind is PhoneClass.SILENCE for unit in alignment.units])
        items.append((features.excerpts[name], np.column_stack([edges[pauses], edges[pauses + 1]])))
    found = context.map_cached("noises", partial(_label, packed=packed, hmms=hmms), items, _frames)
    labelled = {}
    for (name, alignment), rows in zip(alignments.items(), found, strict=True):
        spans = np.clip(framing.edges_to_ticks(rows[:, :2]), 0, alignment.edges[-1]).tolist()
        noises = [Segment(a, b, NOISE_MODELS[k]) for (a, b), k in zip(spans, rows[:, 2].tolist(), strict=True)]
        labelled[name] = alignment._replace(noises=tuple(noises))
    return labelled


def _frames(item: tuple[Excerpt, Positions]) -> int:
    return int(np.diff(item[1]).sum())


def _label(store: FeatureStore, item: tuple[Excerpt, Positions], *, packed: Packed, hmms: Indices) -> Positions:
    """(N, 3) the first frame, the stop and the number of each noise."""
    frames, rows, count = store.read(item[0]), [], len(NOISE_MODELS)
    pauses = [(start, stop) for start, stop in item[1].tolist() if stop - start >= tuned.SHORTEST_NOISY_PAUSE]
    background = _background(np.concatenate([frames[start:stop] for start, stop in pauses] or [frames]))
    for start, stop in pauses:
        scores = score(packed, frames[start:stop], hmms)
        quiet = log_densities(frames[start:stop], background)[:, 0]
        # The edges of a pause hold the ends of the words.
        margin = tuned.PAUSE_MARGIN
        for part in (slice(margin), slice(-margin, None)):
            quiet[part] = np.maximum(quiet[part], scores[part, :-count].max(axis=1))
        scores = np.column_stack([quiet, scores[:, -count:]])
        labels = best_labels(np.ascontiguousarray(scores, float), np.array([0, *tuned.NOISE_COSTS]))
        edges = np.flatnonzero(np.diff(labels, prepend=-1, append=-1)).tolist()
        rows += [(start + a, start + b, labels[a] - 1) for a, b in pairwise(edges) if labels[a]]
    return np.array(rows, np.int64).reshape(-1, 3)


def _background(pauses: Frames) -> Floats:
    """A Gaussian for the quieter frames of an utterance's pauses. The model of silence has learned its noises too."""
    level = moving_mean(np.ascontiguousarray(pauses[:, :1]), tuned.SHORTEST_NOISY_PAUSE)[:, 0]
    quiet = pauses[level <= np.percentile(level, tuned.QUIET_PERCENT)]
    return coefficients(quiet.mean(axis=0)[None], quiet.var(axis=0)[None] + tuned.QUIET_VARIANCE)


@kernel
def best_labels(scores: Floats, costs: Floats) -> Indices:
    """(T,) the best path through (T, K) log likelihoods, from the first column, with a cost for entering each."""
    frames, count = scores.shape
    back, totals, best = full((frames, count), 0, np.int32), full(count, LOG_ZERO, np.float64), 0
    totals[0] = 0
    for t in range(frames):
        source, offer = best, totals[best]
        for k in range(count):
            entry = offer - costs[k]
            back[t, k] = source if entry > totals[k] else k
            totals[k] = max(entry, totals[k]) + scores[t, k]
        for k in range(count):
            best = k if totals[k] > totals[best] else best
    labels = full(frames, 0, np.int32)
    for t in range(frames - 1, -1, -1):
        labels[t], best = best, back[t, best]
    return labels
