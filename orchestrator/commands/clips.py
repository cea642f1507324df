"""`autoseg-htk clips`: export the phrases of long recordings as a corpus for TTS training."""

import argparse
import logging
from pathlib import Path

from orchestrator.commands.options import add_output_options, settings_from
from orchestrator.commands.outcome import DONE, SOME_SKIPPED, list_problems
from orchestrator.core.errors import UsageError

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("textgrids", type=Path, metavar="TEXTGRIDS", help="the result folder of `segment` or `align`")
    parser.add_argument("--corpus", type=Path, required=True, help="the audio")
    parser.add_argument("-o", "--output", type=Path, metavar="CLIPS", help="result folder (default: CORPUS-clips)")
    parser.add_argument(
        "--join",
        type=float,
        default=0,
        metavar="SECONDS",
        help="join the phrases of a sentence into clips up to this long (default: a clip for each phrase)",
    )
    parser.add_argument("--rate", type=int, metavar="HZ", help="sample rate of the clips (default: the recording's)")
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.corpus.audio import RATES
    from orchestrator.workflows.clips import METADATA, export_clips

    if not 0 <= arguments.join <= 120:
        raise UsageError(f"--join must be from 0 to 120 seconds, not {arguments.join:g}")
    if arguments.rate is not None and arguments.rate not in RATES:
        raise UsageError(f"--rate must be from {RATES[0]} to {RATES[-1]} Hz, not {arguments.rate}")
    settings = settings_from(arguments).output
    result = export_clips(
        arguments.textgrids, arguments.corpus, arguments.output, settings, join=arguments.join, rate=arguments.rate
    )
    list_problems(result.warnings, result.skipped)
    log.info("%d clips; see %s", len(result.textgrids), result.output / METADATA)
    return SOME_SKIPPED if result.skipped else DONE
