"""`autoseg-htk segment`."""

import argparse
from pathlib import Path

from orchestrator.commands.options import add_run_options, add_switch, settings_from
from orchestrator.commands.outcome import check_junit, conclude

RECIPES = ("flat-start", "two-stage", "group-delay", "precise")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="a folder of audio with transcripts, or one file")
    parser.add_argument("--recipe", choices=RECIPES, help="the method (default: precise)")
    parser.add_argument("--mixtures", type=int, metavar="N", help="Gaussians per state (default: by amount of speech)")
    parser.add_argument("--reference", type=Path, metavar="DIR", help="corrected files to keep and learn from")
    parser.add_argument("--keep-model", type=Path, metavar="DIR", help="train once, and use these models from then on")
    add_switch(parser, "--retrain", "train the kept models anew")
    add_switch(parser, "--no-starter-models", "train from a pure flat start")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.workflows.segment import segment_corpus

    settings = settings_from(arguments)
    junit = check_junit(arguments)
    return conclude(segment_corpus(arguments.corpus, arguments.output, settings), settings.strict, junit)
