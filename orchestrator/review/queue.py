"""The faults to go through, worst first."""

from collections.abc import Iterable, Mapping, Sequence

from orchestrator.core.faults import Fault, FaultKind
from orchestrator.corrections.decisions import Decisions

_ORDER = (
    *(FaultKind.FLAGGED, FaultKind.MISMATCH, FaultKind.LEFT_OUT, FaultKind.UNTRANSCRIBED, FaultKind.FLAGGED_WORD),
    *(FaultKind.UNKNOWN_WORD, FaultKind.DOUBTFUL_EDGE, FaultKind.SKIPPED),
)


class FaultQueue:
    """A guessed pronunciation is only a note, and is not in it."""

    def __init__(self, faults: Mapping[str, Sequence[Fault]]) -> None:
        self._found, self._open = faults, {name: _wanted(own) for name, own in faults.items()}
        self._sorted: list[Fault] | None = None

    def of(self, recording: str) -> list[Fault]:
        return self._open.get(recording, [])

    def settle(self, recording: str, decisions: Decisions) -> None:
        """Leave in only what the recording's decisions leave open."""
        left = _wanted(decisions.open_faults(recording, self._found.get(recording, ())))
        if left != self.of(recording):
            self._open[recording], self._sorted = left, None

    def in_order(self) -> list[Fault]:
        if self._sorted is None:
            self._sorted = sorted((fault for own in self._open.values() for fault in own), key=_badness)
        return self._sorted


def _wanted(faults: Iterable[Fault]) -> list[Fault]:
    return [fault for fault in faults if fault.kind in _ORDER]


def _badness(fault: Fault) -> tuple[int, float, str, int]:
    return _ORDER.index(fault.kind), fault.confidence or 0.0, fault.recording, fault.start
