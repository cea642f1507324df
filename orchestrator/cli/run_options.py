"""What `segment` and `align` share: their flags, and telling the user how it went."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.cli.common_options import add_common_options
from orchestrator.cli.corpus_options import add_corpus_options, corpus_overrides
from orchestrator.cli.output_options import add_output_options, output_overrides
from orchestrator.cli.status import DONE, SOME_SKIPPED

if TYPE_CHECKING:
    from orchestrator.pipeline.record import Result

log = logging.getLogger(__name__)
_SETTINGS = ("engine", "jobs", "scheduler", "split_plosives")
_MOST_LINES = 20


def add_engine_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--engine", choices=("auto", "htk", "embedded"), help="auto, the default: HTK if it is on PATH")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="result folder (default: CORPUS-segmented)")
    add_common_options(parser)
    add_engine_option(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    parser.add_argument(
        "--no-split-plosives",
        dest="split_plosives",
        action="store_false",
        default=None,
        help="write a plosive and its closure as one segment",
    )
    add_corpus_options(parser)
    add_output_options(parser)


def run_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}
    return given | {"corpus": corpus_overrides(arguments), "output": output_overrides(arguments)}


def conclude(result: "Result") -> int:
    for title, lines in (("warning", result.warnings), ("skipped", result.skipped)):
        for line in lines[:_MOST_LINES]:
            log.warning("%s: %s", title, line)
        if len(lines) > _MOST_LINES:
            log.warning("%s: %d more; see %s", title, len(lines) - _MOST_LINES, result.output / "run.json")
    log.info(
        "%d segmented, %d skipped; see %s", len(result.textgrids), len(result.skipped), result.output / "report.html"
    )
    return SOME_SKIPPED if result.skipped else DONE
