"""`autoseg-htk segment`."""

import argparse
from pathlib import Path

from orchestrator.commands.options import add_run_options, run_overrides
from orchestrator.commands.outcome import conclude

RECIPES = ("flat-start", "two-stage", "group-delay", "precise")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="a folder of audio with transcripts, or one file")
    parser.add_argument("--recipe", choices=RECIPES, help="the method (default: precise)")
    parser.add_argument("--mixtures", type=int, metavar="N", help="Gaussians per state (default: by amount of speech)")
    parser.add_argument("--reference", type=Path, metavar="DIR", help="corrected files to keep and learn from")
    parser.add_argument("--no-starter-models", action="store_true", help="train from a pure flat start")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.settings.root import load_settings
    from orchestrator.workflows.segment import segment_corpus

    overrides = run_overrides(arguments)
    if arguments.reference:
        overrides["corpus"]["reference"] = arguments.reference
    if arguments.recipe:
        overrides["recipe"] = arguments.recipe
    if arguments.mixtures is not None:
        overrides["training"]["mixtures"] = arguments.mixtures
    if arguments.no_starter_models:
        overrides["training"]["starter_models"] = False
    settings = load_settings(arguments.config, overrides)
    return conclude(segment_corpus(arguments.corpus, arguments.output, settings), settings.strict)
