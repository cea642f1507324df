"""What aligning a shard gives, and how it is kept for the next run."""

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from orchestrator.checks.confidence import mean_log_probabilities
from orchestrator.core.faults import Fault
from orchestrator.core.journal import Journal
from orchestrator.core.ledger import Ledger
from orchestrator.core.segmentation import Segmentation, Tier, segments_of
from orchestrator.corpus.records import Corpus, Skip, require_results
from orchestrator.pipeline.records import format_records, parse_records
from orchestrator.report.findings import Findings, each_guess_once
from orchestrator.runtime.saved_model import Model
from orchestrator.training.backoff import borrowing_warnings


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
    # Each recording apart, for the report needs only a few; and its tiers as columns, which are far quicker.
    rows = {
        name: format_records(
            (
                s.duration,
                {level: list(zip(*tier, strict=True)) for level, tier in s.tiers.items()},
                s.score,
                s.flagged,
                s.left_out,
            )
        )
        for name, s in result.segmentations.items()
    }
    return format_records((rows, result.account))


def parse_result(data: bytes, only: Container[str] | None = None) -> ShardResult:
    """Undo `format_result`, for `only` some recordings or for all."""
    rows, account = parse_records(data)
    return ShardResult(
        {name: _segmentation(row) for name, row in rows.items() if only is None or name in only}, account
    )


def _segmentation(row: bytes) -> Segmentation:
    duration, tiers, *rest = parse_records(row)
    return Segmentation(duration, {name: Tier(segments_of(*tiers.pop(name))) for name in list(tiers)}, *rest)
