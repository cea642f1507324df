"""A shard's result in OUT/steps, for the next run: a line of JSON, and one more for each recording."""

import json
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.files import write_atomically
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.corpus.records import Skip
from orchestrator.recipes.account import Account

# The file's name holds a hash of our code, so no other version ever reads it.
SHARD_FORMAT = 1


class Remarks(NamedTuple):
    """All that aligning a shard has found, besides the boundaries."""

    account: Account
    warnings: list[str]
    borrowed: Counter[str]
    acoustics: dict[str, dict[str, float]]
    log_probabilities: dict[str, float]

    def add(self, other: "Remarks") -> None:
        """But for the log probabilities, which need weights."""
        self.account.add(other.account)
        self.warnings.extend(other.warnings)
        self.borrowed.update(other.borrowed)
        self.acoustics.update(other.acoustics)


def save_result(path: Path, remarks: Remarks, segmentations: dict[str, Segmentation]) -> None:
    write_atomically(path, partial(_lines, remarks, segmentations))


def load_result(path: Path, only: Container[str] | None = None) -> tuple[Remarks, dict[str, Segmentation]] | None:
    """None if it is absent or damaged."""
    try:
        with path.open("rb") as file:
            _, names, (aligned, flagged, failed, mismatches, others), warnings, uses, *rest = json.loads(next(file))
            found = {n: _segmentation(line) for n, line in zip(names, file, strict=True) if only is None or n in only}
        account = Account(aligned, flagged, [Skip(*skip) for skip in failed], [(m, p) for m, p in mismatches], others)
        return Remarks(account, warnings, Counter(uses), *rest), found
    except (FileNotFoundError, StopIteration, ValueError, TypeError, AttributeError):
        return None


def _lines(remarks: Remarks, segmentations: dict[str, Segmentation]) -> Iterator[bytes]:
    yield json.dumps([SHARD_FORMAT, list(segmentations), astuple(remarks.account), *remarks[1:]]).encode() + b"\n"
    for s in segmentations.values():
        yield json.dumps([s.duration, s.tiers, s.score, s.flagged, s.left_out], separators=(",", ":")).encode() + b"\n"


def _segmentation(line: bytes) -> Segmentation:
    duration, tiers, score, flagged, left_out = json.loads(line)
    tiers = {name: Tier(map(Segment._make, tiers.pop(name))) for name in list(tiers)}
    return Segmentation(duration, tiers, score, flagged, tuple(map(Segment._make, left_out)))
