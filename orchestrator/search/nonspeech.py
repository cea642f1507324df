"""Music, hiss and other sounds that are neither speech nor the usual silence, and so get taken for a long phone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from orchestrator.core.arrays import Floats, Positions
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.timing import Framing, ticks_to_seconds
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.blending import with_gaussians
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import STOPS, PhoneClass
from orchestrator.search import parameters as tuned
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.leniency import Lenient
from orchestrator.search.units import FILLER_MODEL, GARBAGE_MODEL, SILENCE_MODEL, Alignment, Alignments

_BRIEF = STOPS | {PhoneClass.FLAP, PhoneClass.GLOTTAL, PhoneClass.CLOSURE}


def align_past_noises(
    context: Context, models: Models, features: Features, grammar: Grammar
) -> tuple[Lenient, Alignments]:
    """Align, and again wherever a phone is overlong, with a model of silence that has heard that stretch.

    A sung or held sound stays as it is.
    """
    alignments = align(context, models, features, grammar)
    overlong = {name: found for name, alignment in alignments.items() if (found := _overlong(alignment))}
    if not overlong:
        return Lenient(context, models, features, grammar, {}, {}), alignments
    framing, margin = features.framing, tuned.NOISE_MARGIN
    items = [(features.excerpts[n], _spans(alignments[n], own, framing, margin)) for n, own in overlong.items()]
    noises = dict(zip(overlong, context.map_cached("other sounds", partial(_noise), items, _frames), strict=True))
    silences = {name: f"{SILENCE_MODEL} with noise {number}" for number, name in enumerate(overlong)}
    hmms = {silences[name]: _with_noise(models.hmms[SILENCE_MODEL], noises[name]) for name in overlong}
    again = align(context, models.updated(hmms), features, grammar, names=overlong, silences=silences)

    held = {name: _held(alignments[name], overlong[name], found) for name, found in again.items() if _is_steady(found)}
    if not held:
        return Lenient(context, models, features, grammar, {}, {}), alignments
    items = [(features.excerpts[name], _spans(again[name], own, framing, 0)) for name, own in held.items()]
    kept = {}
    for name, means in zip(held, context.map_cached("other sounds", partial(_means), items, _frames), strict=True):
        static = means.shape[1] // 2
        distances = ((means[:, None, :static] - noises[name][:, :static]) ** 2).mean(axis=2)
        if distances.min(initial=np.inf) > tuned.SAME_SOUND:
            kept[name] = again[name]
    silences = {name: silences[name] for name in kept}
    return Lenient(context, models, features, grammar, hmms, silences), {**alignments, **kept}


def impossible_phones(utterance: Utterance, alignment: Alignment) -> Iterator[Fault]:
    """A fault for each sound that cannot be held, but lasts far too long."""
    for k in np.flatnonzero(np.diff(alignment.edges) > tuned.IMPOSSIBLE_BRIEF_PHONE).tolist():
        if (unit := alignment.units[k]).kind in _BRIEF:
            start, end = (alignment.edges[k : k + 2] + utterance.start).tolist()
            detail = f"{unit.label} lasts {ticks_to_seconds(end - start):.1f} s; there may be a sound or a pause that "
            detail += "the transcript lacks"
            yield utterance.fault(FaultKind.OVERLONG, (start, end), detail, unit.label)


def _overlong(alignment: Alignment) -> list[int]:
    """Phones that last too long, and long pauses that do not sound like silence."""
    lengths, found = np.diff(alignment.edges), []
    for k in np.flatnonzero(lengths > tuned.SUSPECT_BRIEF_PHONE).tolist():
        unit = alignment.units[k]
        if unit.model in (GARBAGE_MODEL, FILLER_MODEL) or (
            unit.kind not in _BRIEF and lengths[k] <= tuned.SUSPECT_PHONE
        ):
            continue
        if unit.kind is not PhoneClass.SILENCE or _fits_worse_than_speech(alignment, k):
            found.append(k)
    return found


def _fits_worse_than_speech(alignment: Alignment, k: int) -> bool:
    fits = alignment.log_likelihoods
    return fits is not None and bool(fits[k] < np.median(fits))


def _is_steady(after: Alignment) -> bool:
    """A few Gaussians fit music or hiss well, and other people's speech badly. That is the filler's to take."""
    pauses = np.diff(after.edges) * [unit.kind is PhoneClass.SILENCE for unit in after.units]
    return not _fits_worse_than_speech(after, int(pauses.argmax()))


def _held(before: Alignment, overlong: list[int], after: Alignment) -> list[int]:
    """Where the overlong phones that can be held are now."""
    units = [before.units[k] for k in overlong if before.units[k].kind not in (*_BRIEF, PhoneClass.SILENCE)]
    return [k for k, unit in enumerate(after.units) if unit in units]


def _spans(alignment: Alignment, units: list[int], framing: Framing, margin: int) -> Positions:
    ticks = [(alignment.edges[k] + margin, alignment.edges[k + 1] - margin) for k in units]
    return framing.ticks_to_edges(
        np.array(ticks, np.int64).reshape(-1, 2), frames=framing.count(int(alignment.edges[-1]))
    )


def _frames(item: tuple[Excerpt, Positions]) -> int:
    return item[0].frames // 4


def _noise(store: FeatureStore, item: tuple[Excerpt, Positions]) -> Floats:
    """(G, 2D) the means and variances of consecutive parts."""
    frames = store.read(item[0])
    noise = np.concatenate([frames[start:stop] for start, stop in item[1].tolist()])
    parts = np.array_split(noise, tuned.NOISE_GAUSSIANS)
    return np.array([[*part.mean(axis=0), *part.var(axis=0) + tuned.NOISE_VARIANCE_FLOOR] for part in parts], float)


def _means(store: FeatureStore, item: tuple[Excerpt, Positions]) -> Floats:
    frames = store.read(item[0])
    return np.array([frames[start:stop].mean(axis=0) for start, stop in item[1].tolist()], float).reshape(
        -1, frames.shape[1]
    )


def _with_noise(silence: Hmm, noise: Floats) -> Hmm:
    means, variances = np.hsplit(noise, 2)
    return with_gaussians(silence, means, variances, tuned.NOISE_WEIGHT / len(noise))
