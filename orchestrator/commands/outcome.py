"""Exit statuses, and telling the user how a command went."""

import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orchestrator.runtime.record import Result

log = logging.getLogger(__name__)
_MOST_LINES = 20

DONE = 0
FAILED = 1
WRONG_USAGE = 2
SOME_SKIPPED = 3
FLAGGED = 4


def conclude(result: "Result", strict: str = "off") -> int:
    for title, lines in (("warning", result.warnings), ("skipped", result.skipped)):
        for line in lines[:_MOST_LINES]:
            log.warning("%s: %s", title, line)
        if len(lines) > _MOST_LINES:
            log.warning("%s: %d more; see %s", title, len(lines) - _MOST_LINES, result.output / "run.json")
    log.info(
        "%d segmented, %d skipped; see %s", len(result.textgrids), len(result.skipped), result.output / "report.html"
    )
    if (strict != "off" and result.flagged) or (strict == "words" and result.flagged_words):
        log.error(
            "failed as --strict asks: %d recordings and %d words are flagged", len(result.flagged), result.flagged_words
        )
        return FLAGGED
    return SOME_SKIPPED if result.skipped else DONE
