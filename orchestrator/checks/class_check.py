"""Warning of phones whose sound plainly contradicts their class."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.core.parallel import shard
from orchestrator.core.sampling import sample_minutes
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.features.loudness import FRAMING, band_powers, loudness
from orchestrator.features.voicing import periodicity
from orchestrator.language.phones import STOPS, VOWELS, Phone, PhoneClass
from orchestrator.search.units import Alignment, Alignments

_OBSTRUENTS = STOPS | {PhoneClass.FRICATIVE}
_SONORANTS = VOWELS | {PhoneClass.NASAL, PhoneClass.LIQUID, PhoneClass.GLIDE}
# The mel bands from about 3 kHz up.
_HIGH = slice(16, None)
_DEVOICED = re.compile("[\u0325\u030a]|_0")


class Sound(NamedTuple):
    """Acoustic measures in the middle of a phone."""

    voicing: float
    loudness: float
    """As a share of that of the utterance's vowels."""
    length: float
    """Likewise."""
    hiss: float
    """The share of the power that lies in the high bands."""


def check_classes(context: Context, alignments: Alignments) -> None:
    """Compare each phone with the corpus's vowels, in a few minutes of the speech."""
    usable = [u for u in context.corpus.utterances if u.name in alignments and not alignments[u.name].flagged]
    total = sum(utterance.duration for utterance in usable)
    sounds: dict[Phone, list[Sound]] = {}
    chosen = [(u, alignments[u.name]) for u in sample_minutes(usable, tuned.CLASS_CHECK_MINUTES, duration=total)]
    for label, sound in chain.from_iterable(context.workers.map(_sounds, shard(chosen, lambda _: 1, size=8))):
        sounds.setdefault(context.corpus.phone_set.describe(label), []).append(sound)
    context.journal.warn(*contradictions(sounds))


def _sounds(items: Sequence[tuple[Utterance, Alignment]]) -> list[tuple[str, Sound]]:
    return [pair for item in items for pair in _listen(*item)]


def contradictions(sounds: dict[Phone, list[Sound]]) -> Iterator[str]:
    """Word a warning for each obstruent that sounds like a vowel, and each sonorant that sounds like a hiss."""
    vowels = [sound.voicing for phone, own in sounds.items() if phone.kind in VOWELS for sound in own]
    if not vowels or (usual := float(np.median(vowels))) < tuned.LEAST_VOICING:
        return
    for phone, own in sorted(sounds.items()):
        voicing, level, length, hiss = np.median(own, axis=0)
        if len(own) < tuned.FEWEST_TOKENS:
            continue
        loud_and_long = level > tuned.VOWEL_LOUDNESS and length > tuned.VOWEL_LENGTH
        like_vowel = loud_and_long and voicing > tuned.VOWEL_VOICING * usual
        devoiced = (phone.kind in VOWELS and not phone.voiced) or _DEVOICED.search(
            unicodedata.normalize("NFD", phone.base)
        )
        if phone.kind in _OBSTRUENTS and like_vowel:
            heard = "a vowel"
        elif phone.kind in _SONORANTS and not devoiced and voicing < tuned.NO_VOICING * usual and hiss > tuned.HISS:
            heard = "a voiceless fricative"
        else:
            continue
        yield (
            f"the phone {phone.base} is of the class {phone.kind}, but sounds like {heard}; "
            "give it its class with --phone-classes, or check the pronunciations"
        )


def _listen(utterance: Utterance, alignment: Alignment) -> Iterator[tuple[str, Sound]]:
    samples = read_samples(utterance.recording, utterance.start, utterance.end)
    if not len(powers := band_powers(samples)):
        return
    voicing, level, hiss = periodicity(samples), loudness(powers), powers[:, _HIGH].sum(axis=1) / powers.sum(axis=1)
    middles = ((alignment.edges[:-1] + alignment.edges[1:] - FRAMING.window) // 2 + FRAMING.step // 2) // FRAMING.step
    count = min(len(voicing), len(level))
    heard = [
        (unit, t, length)
        for unit, t, length in zip(alignment.units, middles, np.diff(alignment.edges), strict=True)
        if 0 <= t < count and not (unit.added or unit.continues)
    ]
    if vowels := [(level[t], length) for unit, t, length in heard if unit.kind in VOWELS]:
        usual_level, usual_length = np.median(vowels, axis=0)
        for unit, t, length in heard:
            yield unit.label, Sound(voicing[t], level[t] / usual_level, length / usual_length, hiss[t])
