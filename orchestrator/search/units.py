"""Units, which are what models stand for, and their places in time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Ticks
from orchestrator.core.segmentation import SILENCE, Segment
from orchestrator.language.phones import GARBAGE_LABEL, PhoneClass

SILENCE_MODEL = "sil"
GARBAGE_MODEL = GARBAGE_LABEL
CLOSURE_MODELS = ("cl", "vcl")
GENERAL_MODELS = (SILENCE_MODEL, GARBAGE_MODEL, *CLOSURE_MODELS)
"""Every corpus needs these, whatever its phones."""
NOISE_MODELS = ("[breath]", "[click]", "[hesitation]", "[laugh]", "[music]", "[talker]")
"""What a pause may hold. Each has one state, and its name is its label. Only `precise` has them, from format 3."""
# No phone's name has a space before a word.
FILLER_MODEL = "any speech"
TAG_MODELS = {noise: f"a tagged {noise}" for noise in NOISE_MODELS}
OF_ANY_LENGTH = frozenset({FILLER_MODEL, *TAG_MODELS.values()})
UNSPELT = frozenset({GARBAGE_MODEL, *TAG_MODELS.values()})
"""These stand for words whose phones are not known."""
NOWHERE, NOT_TRANSCRIBED = -1, -2


class Unit(NamedTuple):
    """A phone, or a part of one: a closure, half of a diphthong, a piece of an unknown word."""

    model: str
    label: str
    kind: PhoneClass
    word: int = NOWHERE
    """The position in the utterance's words."""
    syllable: int = NOWHERE
    """Counted within the word, or within the utterance if it has no words."""
    continues: bool = False
    """It is written as one segment with the unit before it."""
    added: bool = False
    """The transcript does not have it."""
    closure: "Unit | None" = None
    """The closure that this plosive's model still includes."""


PAUSE = Unit(SILENCE_MODEL, SILENCE, PhoneClass.SILENCE, added=True)
UNWRITTEN_PAUSE = PAUSE._replace(syllable=NOT_TRANSCRIBED)
"""One between two syllables, in a transcript of phones that gives no pauses."""
FILLER = Unit(FILLER_MODEL, GARBAGE_LABEL, PhoneClass.OTHER, NOT_TRANSCRIBED, added=True)


class Alignment(NamedTuple):
    units: tuple[Unit, ...]
    edges: Ticks
    """(K + 1,) rising from 0 to the utterance's duration."""
    log_likelihoods: NDArray[np.float64] | None = None
    """(K,) per frame, as the search found them."""
    uncertainty: Ticks | None = None
    """(K + 1,) for each edge."""
    score: float | None = None
    flagged: bool = False
    confidence: Mapping[int, float] | None = None
    """Of each word that was found, by its position."""
    doubtful: frozenset[int] = frozenset()
    """The positions of the words whose edges are in doubt."""
    log_odds: NDArray[np.float64] | None = None
    """(K,) that each unit is the right one for its sound. NaN where it stands for no phone."""
    noises: tuple[Segment, ...] = ()
    """What the pauses hold, if that was asked for."""

    @property
    def models(self) -> tuple[str, ...]:
        return tuple([unit.model for unit in self.units])


Alignments = Mapping[str, Alignment]
"""By the utterance's name, in the corpus's order."""
