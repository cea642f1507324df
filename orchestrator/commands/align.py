"""`autoseg-htk align`."""

import argparse
from pathlib import Path

from orchestrator.commands.options import add_run_options, settings_from
from orchestrator.commands.outcome import check_junit, conclude


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="a folder of audio with transcripts, or one file")
    parser.add_argument(
        "--model", type=Path, metavar="OUT/model", help="models that `segment` saved (default: the built-in ones)"
    )
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.workflows.segment import align_corpus

    settings = settings_from(arguments)
    junit = check_junit(arguments)
    return conclude(align_corpus(arguments.corpus, arguments.model, arguments.output, settings), settings.strict, junit)
