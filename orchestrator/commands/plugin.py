"""`autoseg-htk plugin`."""

import argparse
import logging
from pathlib import Path

from orchestrator.commands.outcome import DONE

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "preferences",
        type=Path,
        nargs="?",
        metavar="FOLDER",
        help="Praat's preferences folder (default: those of Praat 6 and 7)",
    )
    # The plug-in's own way back into this program.
    for name in ("--align", "--model", "--language"):
        parser.add_argument(name, default="", help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.workflows.plugin import align_for_praat, install_plugin

    if arguments.align:
        align_for_praat(arguments.align, model=arguments.model.strip(), language=arguments.language.strip())
    else:
        folder = " and ".join(map(str, install_plugin(arguments.preferences)))
        log.info("installed in %s; restart Praat, and select a Sound with its TextGrid", folder)
    return DONE
