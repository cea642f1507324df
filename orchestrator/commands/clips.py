"""`autoseg-htk clips`: export sentences, and the phrases of long recordings, as a corpus for TTS training."""

import argparse
import logging
import math
from pathlib import Path

from orchestrator.commands.options import add_corrections_option, add_output_options, settings_from
from orchestrator.commands.outcome import DONE, SOME_SKIPPED, kept_line, list_problems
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
    for flag, kind, default, value, about in (
        ("--margin", float, 0.1, "SECONDS", "silence to keep on each side (default: 0.1)"),
        ("--min-length", float, 0.0, "SECONDS", "leave out shorter clips"),
        ("--max-length", float, math.inf, "SECONDS", "leave out longer clips"),
        ("--loudness", float, None, "DB", "bring each clip's speech to this RMS level against full scale, e.g. -23"),
        ("--validation", float, 0.05, "SHARE", "of the clips go into the validation set (default: 0.05)"),
        ("--seed", int, 0, "N", "for choosing those (default: 0)"),
    ):
        parser.add_argument(flag, type=kind, default=default, metavar=value, help=about)
    add_corrections_option(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.corpus.audio import RATES
    from orchestrator.exports.voice import ClipOptions
    from orchestrator.workflows.clips import METADATA, export_clips

    limits = {"join": (0, 120), "margin": (0, 10), "min_length": (0, arguments.max_length), "validation": (0, 0.9)}
    for name, (low, high) in (limits | {"loudness": (-60, -3), "rate": (RATES[0], RATES[-1])}).items():
        if (value := getattr(arguments, name)) is not None and not low <= value <= high:
            raise UsageError(f"--{name.replace('_', '-')} must be from {low} to {high}, not {value:g}")
    lengths = arguments.margin, arguments.min_length, arguments.max_length
    options = ClipOptions(
        arguments.join, arguments.rate, *lengths, arguments.loudness, arguments.validation, arguments.seed
    )
    settings = settings_from(arguments, "seed")
    result = export_clips(arguments.textgrids, arguments.corpus, arguments.output, settings, options)
    list_problems(result.warnings, result.skipped)
    log.info("%s", kept_line(result._record["clean"], "clips", result.output))
    log.info("%d clips; see %s", len(result.textgrids), result.output / METADATA)
    return SOME_SKIPPED if result.skipped else DONE
