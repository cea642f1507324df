"""Coarse phone models: three Gaussians in a row, on features that carry over from one voice to another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices, Positions
from orchestrator.hmm.gaussians import coefficients, log_densities
from orchestrator.hmm.models import PhoneModels
from orchestrator.language.articulation import sound_of_letter
from orchestrator.language.phones import STOPS, Phone, PhoneClass, PhoneSet
from orchestrator.phrasing.chain import STATES
from orchestrator.phrasing.music import outside
from orchestrator.phrasing.signal import CEPSTRA, Signal
from orchestrator.training.borrowing import lenders

_SIZE = 2 * CEPSTRA
_VARIANCE_FLOOR = 0.05
# Old estimates weigh as much as this many frames, or visits.
_PRIOR_WEIGHT = 15
# No frame counts against a state by more than this, so that a bang cannot decide a phrase.
_WORST_SCORE = -20.0
# Seed models have so few kinds of state that a middling one may be the best.
_MIDDLING, _BEST_MIDDLING = 0.85, -4.0
_VOWEL, _VOICED, _HISS, _QUIET, _CONSONANT = range(5)


class Counts(NamedTuple):
    """Sufficient statistics for each state."""

    frames: Floats
    moments: Floats
    visits: Floats
    nuclei: Floats


def count(features: Frames, rows: Indices, size: int, nuclei: Positions | None = None) -> Counts:
    """Accumulate statistics. `rows` is each frame's state, or negative for none. Visits need `nuclei`."""
    bins = np.maximum(rows, -1) + 1

    def total(which: Indices, weights: Frames | None = None) -> Floats:
        return np.bincount(which, weights, size + 1)[1:].astype(float)

    moments = np.column_stack([total(bins, column**power) for power in (1, 2) for column in features.T])
    if nuclei is None:
        return Counts(total(bins), moments, np.zeros(size), np.zeros(size))
    return Counts(total(bins), moments, total(bins[np.diff(bins, prepend=-1) != 0]), total(bins[nuclei]))


def add(parts: Sequence[Counts]) -> Counts:
    return Counts(*(np.sum(field, axis=0) for field in zip(*parts, strict=True)))


def update(prior: PhoneModels, counts: Counts) -> PhoneModels:
    """The maximum a posteriori estimate."""
    moments = (counts.moments + _PRIOR_WEIGHT * prior.moments) / (counts.frames + _PRIOR_WEIGHT)[:, None]
    nuclei = (counts.nuclei + _PRIOR_WEIGHT * prior.nuclei) / (counts.visits + _PRIOR_WEIGHT)
    return PhoneModels(prior.phones, moments, nuclei)


def flat_models(phones: Sequence[str], phone_set: PhoneSet) -> PhoneModels:
    nuclei = [0.85 if phone_set.describe(phone).syllabic else 0.03 for phone in phones]
    moments = np.tile(np.repeat([0.0, 1.0], _SIZE), (STATES * len(phones), 1))
    return PhoneModels(tuple(phones), moments, np.repeat(nuclei, STATES) / STATES)


def count_blind_classes(signal: Signal) -> Counts:
    """Counts for the kinds of sound that need no transcript: nuclei, other voiced sound, hiss, and near silence."""
    classes = np.where(signal.periodicity > 0.3, _VOICED, _HISS).astype(np.int32)
    classes[signal.energy < 0.1] = _QUIET
    classes[np.clip(signal.nuclei[:, None] + np.arange(-2, 4), 0, len(classes) - 1)] = _VOWEL
    classes[~signal.speech] = -1
    return count(signal.features, classes, _CONSONANT)


def seed_models(phones: Sequence[str], phone_set: PhoneSet, blind: Counts) -> PhoneModels:
    """Models that know only each phone's kind of sound."""
    described = map(phone_set.describe, phones)
    if phone_set.alphabet == "letters":
        described = map(_guess_sound, described)
    rows = [kind for phone in described for kind in _blind_classes(phone)]
    pooled = Counts(*(np.concatenate([field, field[_VOICED:].sum(axis=0, keepdims=True)])[rows] for field in blind))
    return update(flat_models(phones, phone_set), pooled)


def _guess_sound(letter: Phone) -> Phone:
    return PhoneSet("ipa").describe(sound_of_letter(letter.base)) if letter.kind is PhoneClass.OTHER else letter


def _blind_classes(phone: Phone) -> tuple[int, ...]:
    if phone.syllabic:
        return (_VOWEL,) * STATES
    if phone.kind in STOPS:
        return (_CONSONANT,) * STATES if phone.voiced else (_QUIET, _QUIET, _HISS)
    if phone.kind is PhoneClass.FRICATIVE and not phone.voiced:
        return (_HISS,) * STATES
    sonorant = phone.kind in (PhoneClass.NASAL, PhoneClass.LIQUID, PhoneClass.GLIDE, PhoneClass.FLAP)
    return (_VOICED if sonorant else _QUIET if phone.kind is PhoneClass.CLOSURE else _CONSONANT,) * STATES


class FrameScorer:
    """Scores one recording's frames. Its pause model comes from its own pauses, for rooms differ more than voices."""

    def __init__(self, models: PhoneModels, signal: Signal) -> None:
        self._features, self._states = signal.features, len(models.moments)
        means, squares = np.hsplit(np.vstack([models.moments, _pause_moments(signal)]), 2)
        variances = np.maximum(squares - means**2, _VARIANCE_FLOOR)
        self._gaussians = coefficients(means, variances)

    def scores(self, start: int, stop: int, *, garbage: float) -> Frames:
        """(T, 3P + 2) log likelihoods less each frame's best: the states, the pause, and any speech at all.

        The last is `garbage` times the score of a middling state. Under a strange voice, all states score more alike.
        """
        scores = log_densities(self._features[start:stop], self._gaussians)
        scores -= scores.max(axis=1, keepdims=True)
        np.maximum(scores, np.float32(_WORST_SCORE), out=scores)
        pause, rank = scores[:, self._states :].max(axis=1), int(_MIDDLING * self._states)
        middling = np.partition(scores[:, : self._states], rank, axis=1)[:, rank].clip(max=_BEST_MIDDLING)
        scores[:, self._states], scores[:, self._states + 1] = pause, garbage * middling
        return np.ascontiguousarray(scores[:, : self._states + 2])


def _pause_moments(signal: Signal) -> Floats:
    """Three Gaussians, from the quietest frames of the pauses to their breaths."""
    level = signal.features[:, 0]
    frames = np.flatnonzero((~signal.speech | (level <= np.percentile(level, 1))) & outside(signal.music, len(level)))
    frames = frames[np.argsort(level[frames], kind="stable")]
    shares = np.searchsorted([0.5, 0.9], np.arange(len(frames)) / len(frames)).astype(np.int32)
    counts = count(signal.features[frames], shares, 3)
    return (counts.moments + counts.moments.sum(axis=0) / len(frames)) / (counts.frames + 1)[:, None]


def for_phones(
    models: PhoneModels, phones: Sequence[str], phone_set: PhoneSet, spelling: PhoneSet
) -> PhoneModels | None:
    """Models for `phones`, out of `models` that are spelt in `spelling`. One that they lack blends the nearest."""
    saved = models.tables()

    def table_of(phone: str) -> Floats:
        if phone in saved and spelling.alphabet == phone_set.alphabet:
            return saved[phone]
        shares = lenders(phone, phone_set, models.phones, spelling) or dict.fromkeys(saved, 1.0)
        return np.average([saved[name] for name in shares], axis=0, weights=list(shares.values()))

    return PhoneModels.of({phone: table_of(phone) for phone in phones}) if phones else None
