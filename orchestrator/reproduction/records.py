"""What an experiment returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from orchestrator.core.errors import InputError
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.records import Utterance


class UnfitCorpusError(InputError):
    """The corpus lacks what an experiment needs. The other experiments still run."""


class Row(NamedTuple):
    label: str
    ours: Sequence[float | None]
    """One for each column. None, or no figures at all, where nothing was measured."""
    published: Sequence[float | None] = ()
    """Likewise, for what the paper gives."""


class Finding(NamedTuple):
    claim: str
    """What the paper found, as a sentence."""
    holds: bool | None
    """Computed from our figures. None if this corpus cannot tell."""
    evidence: str
    """Those figures."""
    intervals: Sequence[tuple[str, float, float, float]] = ()
    """Each one's label and value, and the ends of its 95% interval."""


class Line(NamedTuple):
    name: str
    points: Sequence[tuple[float, float]]
    published: bool = False
    """Drawn dashed, in the colour of our line of the same name."""


class Plot(NamedTuple):
    across: str
    up: str
    lines: Sequence[Line]


class Sample(NamedTuple):
    """The speech that our figures come from."""

    corpus: str
    utterances: int
    speakers: int
    minutes: float

    @classmethod
    def of(cls, corpus: str, utterances: Iterable[Utterance]) -> Self:
        chosen = list(utterances)
        minutes = ticks_to_seconds(sum(utterance.duration for utterance in chosen)) / 60
        return cls(corpus, len(chosen), len({utterance.speaker for utterance in chosen}), round(minutes, 1))


@dataclass(frozen=True, slots=True, kw_only=True)
class Table:
    """A table of a paper, or the numbers behind one of its figures."""

    title: str
    """Such as "Hoffmann and Pfister, table 1: ways to train the HMMs"."""
    measure: str
    """What the figures are, as a sentence."""
    published_on: str
    """The paper's corpus and its size."""
    sample: Sample
    heading: str
    """Over the rows' labels."""
    columns: Sequence[str]
    rows: Sequence[Row]
    findings: Sequence[Finding]
    notes: Sequence[str] = ()
    plot: Plot | None = None
    decimals: int = 2
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Further results, such as audio."""
