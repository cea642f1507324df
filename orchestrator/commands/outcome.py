"""Exit statuses, and telling the user how a command went."""

import argparse
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.commands.console import kind_of, show
from orchestrator.core.container import require_mounted
from orchestrator.core.errors import UsageError
from orchestrator.core.files import lies_in

if TYPE_CHECKING:
    from orchestrator.runtime.record import Result

log = logging.getLogger(__name__)
# With the stages and the summary, a run then prints 15 lines at most.
_MOST_LINES = 6

DONE = 0
FAILED = 1
WRONG_USAGE = 2
SOME_SKIPPED = 3
FLAGGED = 4


def check_junit(arguments: argparse.Namespace) -> Path | None:
    """Refuse a file that should not be written, before any work."""
    if file := arguments.junit:
        if lies_in(file, arguments.corpus):
            raise UsageError(f"{file}: this is inside the corpus, where nothing is ever written; name another file")
        require_mounted(file)
    return file


def conclude(result: "Result", strict: str = "off", junit: Path | None = None) -> int:
    record = result._record
    if junit or os.environ.get("GITHUB_ACTIONS") == "true":
        from orchestrator.workflows.ci_reports import report_faults

        for line in report_faults(result, strict, junit):
            show(line)
    # A corpus that does not fit its transcripts comes first, and then what the report does not tell.
    recorded = set(record["warnings"])
    warnings = sorted(result.warnings, key=lambda line: (line != record.get("mismatch"), line in recorded))
    list_problems(warnings, result.skipped, mismatch=record.get("mismatch"))
    if attention := _needs_attention(result, record):
        log.warning("needs attention: %s", attention)
    if clean := record.get("clean"):
        log.info("%s", kept_line(clean, "sentences", result.output))
    log.info(
        "%d segmented, %d skipped; see %s", len(result.textgrids), len(result.skipped), result.output / "report.html"
    )
    if (strict != "off" and result.flagged) or (strict == "words" and result.flagged_words):
        log.error(
            "failed as --strict asks: %d recordings and %d words are flagged", len(result.flagged), result.flagged_words
        )
        return FLAGGED
    return SOME_SKIPPED if result.skipped else DONE


def kept_line(clean: Mapping[str, float], what: str, output: Path) -> str:
    total, minutes = clean["kept"] + clean["rejected"], clean["kept_minutes"] + clean["rejected_minutes"]
    rest = f"; {output / 'rejected.csv'} names the others" * bool(clean["rejected"])
    return f"kept {clean['kept']} of {total} {what}, {clean['kept_minutes']:.1f} of {minutes:.1f} minutes{rest}"


def list_problems(warnings: Sequence[str], skipped: Sequence[object], *, mismatch: str | None = None) -> None:
    """A line for each kind, and only a few in all, unless the user asked for every one."""
    first = [f"warning: {mismatch}"] if mismatch else []
    warned = first + _lines("warning", (warning for warning in warnings if warning != mismatch))
    skips = _lines("skipped", map(str, skipped))
    if len(warned) + len(skips) > _MOST_LINES and not log.isEnabledFor(logging.DEBUG):
        room = _MOST_LINES - 1
        shown = min(len(skips), max(room // 2, room - len(warned)))
        more = f"{len(warned) + len(skips) - room} more kinds of problem; --verbose prints them all"
        warned, skips = warned[: room - shown], [*skips[:shown], more]
    for line in (*warned, *skips):
        log.warning("%s", line)


def _lines(title: str, problems: Iterable[str]) -> list[str]:
    if log.isEnabledFor(logging.DEBUG):
        return [f"{title}: {problem}" for problem in problems]
    kinds: dict[str, list[str]] = {}
    for problem in problems:
        kinds.setdefault(kind_of(problem), []).append(problem)
    return [f"{title}: {first}" + f" (and {len(rest)} more like it)" * bool(rest) for first, *rest in kinds.values()]


def _needs_attention(result: "Result", record: Mapping[str, Any]) -> str:
    counts = {
        "flagged recording": len(result.flagged),
        "flagged word": result.flagged_words,
        "unknown word": len(record["unknown_words"]),
        "poor recording": sum(heard["poor"] for heard in record.get("acoustics", {}).values()),
    }
    return ", ".join(f"{count} {what}{'s' * (count > 1)}" for what, count in counts.items() if count)
