"""What an evaluation finds. Shares are in per cent, and an error is the output's time minus the reference's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

JSON_VERSION = 1


class LabelErrors(NamedTuple):
    """Vereecken et al.'s error rates, as shares of the reference labels."""

    deletions: float
    insertions: float
    substitutions: float
    far: float
    """Scored boundaries that are more than 20 ms off."""

    @property
    def segmentation(self) -> float:
        return self.deletions + self.insertions + self.far

    @property
    def total(self) -> float:
        return self.segmentation + self.substitutions


class SyllableCounts(NamedTuple):
    correct: int
    inserted: int
    deleted: int


class ClassPair(NamedTuple):
    """The scored boundaries between two classes of phones."""

    left: str
    right: str
    scored: int
    within: Mapping[float, float]
    mean_ms: float
    bias_ms: float


class RecordingScore(NamedTuple):
    name: str
    scored: int
    mean_ms: float
    largest_ms: float
    largest_at: float
    """Where the reference has the boundary with the largest error, in seconds."""
    changed_labels: int
    """Deletions, insertions and substitutions."""


@dataclass(frozen=True, slots=True)
class Evaluation:
    """What `evaluate` returns. Shares are per cent.

    >>> same = evaluate("examples/references", "examples/references")
    >>> same.within[5], same.coverage, same.misaligned
    (100.0, 100.0, 0.0)
    """

    tier: str
    boundaries: int
    """In the references."""
    scored: int
    """Reference boundaries whose two labels are paired with two neighbours in the output."""
    within: Mapping[float, float]
    """The share of scored boundaries within each tolerance in ms."""
    misaligned: float
    """The share of paired labels that do not overlap in time."""
    mean_ms: float
    median_ms: float
    """Like `mean_ms`, of the errors' sizes."""
    bias_ms: float
    """The median of the signed errors. Positive is late."""
    errors: LabelErrors
    syllables: SyllableCounts | None
    """None unless the output has syllables and the references have phones."""
    missing: tuple[str, ...] = field(repr=False)
    """Recordings whose reference has the tier, and whose output lacks it or does not exist."""
    unreferenced: tuple[str, ...] = field(repr=False)
    """Recordings of the output for which no reference has the tier."""
    curve: tuple[float, ...] = field(repr=False)
    """The share within 0, 1, 2, ... ms."""
    class_pairs: tuple[ClassPair, ...] = field(repr=False)
    """The greatest sum of errors first."""
    recordings: tuple[RecordingScore, ...] = field(repr=False)
    """The greatest mean error first."""

    @property
    def coverage(self) -> float:
        return 100 * self.scored / self.boundaries

    def as_json(self) -> dict[str, Any]:
        """Plain values for `json.dumps`, with figures rounded."""
        totals = {"segmentation": self.errors.segmentation, "total": self.errors.total}
        overall = ("misaligned", "coverage", "mean_ms", "median_ms", "bias_ms", "boundaries", "scored")
        return {
            "version": JSON_VERSION,
            "tier": self.tier,
            **_plain({"within": self.within} | {name: getattr(self, name) for name in overall}),
            "errors": _plain(self.errors._asdict() | totals),
            "syllables": self.syllables._asdict() if self.syllables else None,
            "missing": list(self.missing),
            "unreferenced": list(self.unreferenced),
            "class_pairs": [_plain(pair._asdict()) for pair in self.class_pairs],
            "recordings": [_plain(recording._asdict()) for recording in self.recordings],
        }


def _plain(fields: Mapping[str, Any]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for name, value in fields.items():
        if name == "within":
            plain |= {f"{ms:g}ms": round(share, 2) for ms, share in value.items()}
        else:
            plain[name] = round(value, 2) if isinstance(value, float) else value
    return plain
