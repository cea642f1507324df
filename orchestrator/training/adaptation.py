"""Adapting models to the speech at hand, from their own alignments of it."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.parallel import shard
from orchestrator.core.sampling import spread
from orchestrator.engines.context import Context
from orchestrator.engines.steps import Arrays
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.adaptation import adapt
from orchestrator.hmm.blending import with_gaussians
from orchestrator.hmm.forward_backward import accumulate
from orchestrator.hmm.gaussians import Packed, pack, positions
from orchestrator.hmm.models import NO_BEAM, Models
from orchestrator.search.noises import noises_of
from orchestrator.search.units import GARBAGE_MODEL, SILENCE_MODEL, Alignments
from orchestrator.training import parameters as tuned
from orchestrator.training.isolated_training import Examples


def adapt_models(
    context: Context, prior: Models, current: Models, examples: Examples, noises: Mapping[str, list[Excerpt]]
) -> Models:
    """MAP-adapt the `prior` to the examples. `current` is an earlier result, or the prior, and aligns the states."""
    position, files = positions(prior), dict[str, list[tuple[int, int, int]]]()
    most = tuned.ADAPTATION_EXAMPLES
    chosen = {
        model: examples.excerpts(spread(own, most), prior.hmms[model].states)
        for model, own in examples.of_model.items()
    }
    for model, own in (chosen | {noise: spread(own, most) for noise, own in noises.items()}).items():
        for file, start, stop in own:
            files.setdefault(file, []).append((start, stop, position[model]))
    # Not sorted: the names are hashes, which change with the code and would reorder the sums.
    items = [(file, np.array(rows, np.int32)) for file, rows in files.items()]

    def compute(_: str) -> Arrays:
        task = partial(_accumulate, context.steps.store, pack(current))
        parts = list(context.workers.map(task, shard(items, lambda item: int(np.diff(item[1][:, :2]).sum()))))
        return {"sums": np.sum([sums for sums, _ in parts], axis=0), "visits": np.sum([v for _, v in parts], axis=0)}

    if not items:
        return current
    found = context.steps.run("adaptation", "adaptation", (current, items), compute)
    # The garbage model stays as it is: it stands for any speech.
    return adapt(prior, found["sums"], found["visits"]).updated({GARBAGE_MODEL: prior.hmms[GARBAGE_MODEL]})


def noise_examples(features: Features, alignments: Alignments) -> dict[str, list[Excerpt]]:
    """The frames of the noises that were found, by unit."""
    examples: dict[str, list[Excerpt]] = {}
    for name, alignment in alignments.items():
        excerpt = features.excerpts[name]
        for noise in alignment.noises:
            start, stop = features.framing.ticks_to_edges(np.array(noise[:2]), frames=excerpt.frames).tolist()
            examples.setdefault(noise.label, []).append(
                Excerpt(excerpt.file, start, min(stop, start + tuned.LONGEST_EXAMPLE))
            )
    return examples


def with_background(context: Context, models: Models, features: Features) -> Models:
    """Add a Gaussian for the recordings' quietest frames to silence. No model made elsewhere can know those."""
    excerpts = spread(list(features.excerpts.values()), tuned.BACKGROUND_UTTERANCES)
    moments = context.map_cached("background", partial(_background), excerpts, lambda excerpt: excerpt.frames // 4)
    mean, square = np.mean(np.reshape(moments, (len(excerpts), 2, -1)), axis=0)
    silence = models.hmms[SILENCE_MODEL]
    # The quietest frames vary less than the pauses do.
    variance = np.maximum(square - mean**2, 0) + silence.variances.min(axis=(0, 1)) / 2
    variance = np.maximum(variance, models.variance_floor)
    wider = with_gaussians(silence, mean[None], variance[None], tuned.BACKGROUND_WEIGHT)
    return models.updated({SILENCE_MODEL: wider})


def with_other_sounds(models: Models) -> Models:
    """Add a broad Gaussian of little weight to silence, where a flat start has given no noise units."""
    if noises_of(models):
        return models
    ones = np.ones((1, len(models.variance_floor)))
    wider = with_gaussians(models.hmms[SILENCE_MODEL], 0 * ones, tuned.BROAD_VARIANCE * ones, tuned.BROAD_WEIGHT)
    return models.updated({SILENCE_MODEL: wider})


def _background(store: FeatureStore, excerpt: Excerpt) -> Floats:
    frames, width = store.read(excerpt).astype(float), tuned.BACKGROUND_SMOOTHING
    level = np.convolve(np.pad(frames[:, 0], width // 2, mode="edge"), np.ones(width), "valid")
    lowest, share = np.percentile(level, [1, tuned.BACKGROUND_PERCENT])
    quiet = frames[level <= min(share, lowest + tuned.BACKGROUND_RANGE * width)]
    return np.concatenate([quiet.mean(axis=0), (quiet**2).mean(axis=0)])


def _accumulate(store: FeatureStore, packed: Packed, items: Sequence[tuple[str, Indices]]) -> tuple[Floats, Floats]:
    pieces: list[Frames] = []
    for file, rows in items:
        frames = store.read(Excerpt(file, 0, int(rows[:, 1].max())))
        pieces += [frames[start:stop] for start, stop, _ in rows.tolist()]
    starts = np.cumsum([0, *map(len, pieces)], dtype=np.int32)
    hmms, first = np.concatenate([rows[:, 2] for _, rows in items]), np.arange(len(starts), dtype=np.int32)
    sums, visits, _ = accumulate(packed, np.concatenate(pieces), starts, hmms, first, NO_BEAM, False)
    return sums, visits
