"""`autoseg-htk syllables`: cut audio that has no transcript into syllable-like pieces."""

import argparse
import logging
from pathlib import Path

from orchestrator.commands.outcome import DONE, SOME_SKIPPED, list_problems
from orchestrator.core.errors import UsageError

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("audio", type=Path, metavar="AUDIO", help="an audio file, or a folder of them")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="result folder (default: AUDIO-syllables)")
    parser.add_argument("--gamma", type=float, default=0.01, help="the power of the energy, up to 1 (default: 0.01)")
    parser.add_argument(
        "--window-scale-factor",
        type=float,
        default=30,
        metavar="N",
        help="from 1 to 1000; a larger one gives fewer and longer pieces (default: 30)",
    )


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.workflows.syllables import cut_into_syllables

    if not 0 < arguments.gamma <= 1:
        raise UsageError(f"--gamma must be above 0 and at most 1, not {arguments.gamma:g}")
    if not 1 <= arguments.window_scale_factor <= 1000:
        raise UsageError(f"--window-scale-factor must be from 1 to 1000, not {arguments.window_scale_factor:g}")
    result = cut_into_syllables(
        arguments.audio, arguments.output, gamma=arguments.gamma, window_scale_factor=arguments.window_scale_factor
    )
    list_problems(result.warnings, result.skipped)
    log.info("%d cut, %d skipped; see %s", len(result.textgrids), len(result.skipped), result.output / "textgrids")
    return SOME_SKIPPED if result.skipped else DONE
