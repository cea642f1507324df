"""`autoseg-htk accept`: take today's faults as the baseline."""

import argparse
import logging
from pathlib import Path

from orchestrator.commands.options import add_corrections_option
from orchestrator.commands.outcome import DONE, SOME_SKIPPED, list_problems

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="OUT", help="the result folder of `segment` or `align`")
    parser.add_argument("recordings", nargs="*", metavar="NAME", help="only these recordings, such as anna/017")
    parser.add_argument("--corpus", type=Path, help="the audio and transcripts, if they have moved")
    add_corrections_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.workflows.accept import accept_faults

    done = accept_faults(arguments.result, arguments.corpus, arguments.corrections, arguments.recordings)
    list_problems((), done.refused)
    log.info("accepted %d faults in %s; they fail no later run", done.faults, done.folder)
    return SOME_SKIPPED if done.refused else DONE
