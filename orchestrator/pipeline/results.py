"""What aligning a shard gives, and how it is kept for the next run: a line of JSON, and one for each recording."""

import json
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from orchestrator.checks.confidence import mean_log_probabilities
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.journal import Journal
from orchestrator.core.ledger import Ledger
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.corpus.records import Corpus, Skip, require_results
from orchestrator.pipeline.tasks import to_json
from orchestrator.report.findings import Findings, each_guess_once
from orchestrator.runtime.saved_model import Model
from orchestrator.training.backoff import borrowing_warnings

_FORMAT = 1


@dataclass(slots=True)
class Account:
    """All that aligning has found, besides the boundaries. The accounts of shards add up, in their order."""

    faults: list[Fault] = field(default_factory=list)
    aligned: int = 0
    mismatched: int = 0
    acoustics: Ledger[dict[str, float]] = field(default_factory=Ledger)
    warnings: list[str] = field(default_factory=list)
    borrowed: Counter[str] = field(default_factory=Counter)
    log_probabilities: Counter[str] = field(default_factory=Counter)
    moves: Counter[int] = field(default_factory=Counter)
    """Of the refiner, by their size in ms."""
    excluded: list[str] = field(default_factory=list)
    """By the user's decision."""
    guessed: set[str] = field(default_factory=set)

    def add(self, other: "Account") -> None:
        self.faults += each_guess_once(other.faults, self.guessed)
        self.aligned += other.aligned
        self.mismatched += other.mismatched
        self.acoustics.update(other.acoustics)
        self.warnings += other.warnings
        self.excluded += other.excluded
        self.borrowed.update(other.borrowed)
        self.log_probabilities.update(other.log_probabilities)
        self.moves.update(other.moves)

    def conclude(self, corpus: Corpus, model: Model, journal: Journal) -> Findings:
        """Put the whole corpus's figures into the journal, and give all its faults. No result at all is an error."""
        findings = Findings([*map(Skip.as_fault, corpus.skipped), *self.faults], self.aligned, self.mismatched)
        require_results(corpus.root, self.aligned, findings.skipped)
        journal.warn(*borrowing_warnings(self.borrowed, model.borrowed), *self.warnings)
        journal.measures["log_probability_per_frame"] = mean_log_probabilities(self.log_probabilities)
        journal.measures |= {"acoustics": self.acoustics} if self.acoustics else {}
        journal.measures |= {"excluded": sorted(self.excluded)} if self.excluded else {}
        if model.refiner:
            from orchestrator.refinement.learning import announce_gain

            announce_gain(model.refiner, self.moves, journal)
        return findings


class ShardResult(NamedTuple):
    segmentations: dict[str, Segmentation]
    account: Account


def format_result(result: ShardResult) -> bytes:
    """The file's name holds a hash of our code, so no other version ever reads it."""
    segmentations, a = result
    counts = [list(counter.items()) for counter in (a.borrowed, a.log_probabilities, a.moves)]
    head = [_FORMAT, list(segmentations), a.faults, a.aligned, a.mismatched, dict(a.acoustics), a.warnings, counts]
    rows = ([s.duration, s.tiers, s.score, s.flagged, s.left_out] for s in segmentations.values())
    return b"\n".join(map(to_json, chain([head], rows)))


def parse_result(data: bytes, only: Container[str] | None = None) -> ShardResult:
    """Undo `format_result`, for `only` some recordings or for all."""
    head, *lines = data.split(b"\n")
    _, names, faults, aligned, mismatched, acoustics, warnings, counts = json.loads(head)
    faults = [Fault(FaultKind(kind), name, span and tuple(span), *rest) for kind, name, span, *rest in faults]
    counters: list[Any] = [Counter(dict(pairs)) for pairs in counts]
    found = {name: _segmentation(line) for name, line in zip(names, lines, strict=True) if only is None or name in only}
    return ShardResult(found, Account(faults, aligned, mismatched, Ledger(acoustics), warnings, *counters))


def _segmentation(line: bytes) -> Segmentation:
    duration, tiers, score, flagged, left_out = json.loads(line)
    tiers = {name: Tier(map(Segment._make, tiers.pop(name))) for name in list(tiers)}
    return Segmentation(duration, tiers, score, flagged, tuple(map(Segment._make, left_out)))
