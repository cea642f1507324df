"""`autoseg-htk refine`."""

import argparse
from pathlib import Path

from orchestrator.commands.options import add_common_options, add_corrections_option, add_output_options, settings_from
from orchestrator.commands.outcome import conclude
from orchestrator.core.errors import UsageError

METHODS = ("auto", "gmm", "hmm", "frame-gmm")
_LEARNING = ("method", "tier", "reference_tier")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("textgrids", type=Path, metavar="TEXTGRIDS", help="a folder of TextGrids from any aligner")
    parser.add_argument("--corpus", type=Path, required=True, help="their audio; no transcripts are needed")
    source = parser.add_mutually_exclusive_group(required=False)
    source.add_argument(
        "--reference", type=Path, metavar="DIR", help="corrected TextGrids or label files (default: those of `review`)"
    )
    source.add_argument("--model", type=Path, metavar="OUT/model", help="a model that `refine` saved")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="result folder (default: CORPUS-refined)")
    parser.add_argument("--method", choices=METHODS, help="default: auto")
    parser.add_argument("--tier", metavar="NAME", help="the tier to refine (default: phones); the others follow")
    parser.add_argument("--reference-tier", metavar="NAME", help="its name in the corrected files, if not found")
    parser.add_argument("--encoding", metavar="NAME", help="code page of text files that are not Unicode, e.g. cp1252")
    parser.add_argument("--phone-classes", type=Path, metavar="FILE", help="your own classes for phones")
    add_corrections_option(parser)
    add_common_options(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.workflows.refine import refine_textgrids

    if arguments.model and any(getattr(arguments, name) for name in _LEARNING):
        raise UsageError("a saved model brings its own method and tier; leave those flags out, or pass --reference")
    settings = settings_from(arguments, "reference")
    sources = {"reference": arguments.reference, "model": arguments.model}
    return conclude(refine_textgrids(arguments.textgrids, arguments.corpus, arguments.output, settings, **sources))
