"""The command line: parse, call, and turn the outcome into an exit status."""

import argparse
import gc
import importlib
import logging
import signal
import sys
from collections.abc import Sequence
from types import FrameType

from orchestrator.commands.outcome import FAILED, WRONG_USAGE
from orchestrator.core.errors import AutosegError, UsageError
from orchestrator.version import __version__

COMMANDS = {
    "segment": "train on a corpus and segment it (the default command)",
    "align": "segment with saved models, or the built-in ones",
    "validate": "check a corpus without training",
    "evaluate": "score TextGrids against references",
    "refine": "learn from corrected files, and move the boundaries of the others",
    "plugin": "install the Praat plug-in, which aligns a Sound with its TextGrid",
    "clips": "export the phrases of long recordings as clips with their transcripts",
    "syllables": "cut audio without transcripts into syllables",
    "reproduce": "run the papers' experiments, and print their tables with our figures",
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="autoseg-htk",
        description="Find phone, syllable and word boundaries in speech. `autoseg-htk CORPUS` is short for `segment`.",
        epilog="Exit status: 0 all done, 1 failed, 2 wrong usage, 3 done but some files were skipped, "
        "4 done but flagged under --strict.",
    )
    parser.add_argument("--version", action="version", version=f"autoseg-htk {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviated flag that works today would break when a similar flag is added.
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == command:
            module = importlib.import_module(f"orchestrator.commands.{name}")
            module.configure(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def program() -> int:
    """`main` for a process that does nothing else."""
    # A run makes millions of small records and hardly any cycles, and none is worth collecting on the way out.
    gc.set_threshold(200_000, 30, 30)
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0] not in (*COMMANDS, "-h", "--help", "--version"):
        words.insert(0, "segment")
    arguments = build_parser(words[0] if words else None).parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("orchestrator"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        return arguments.run(arguments)
    except AutosegError as error:
        print(f"autoseg-htk: error: {error}", file=sys.stderr)
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED
    except (KeyboardInterrupt, Exception) as error:
        # A library that is interrupted may fail while it cleans up.
        stop: BaseException | None = error
        while stop and not isinstance(stop, KeyboardInterrupt):
            stop = stop.__context__
        if not stop:
            raise
        print("autoseg-htk: stopped; run the same command again to resume", file=sys.stderr)
        return 128 + (stop.args[0] if stop.args else signal.SIGINT)
    finally:
        signal.signal(signal.SIGTERM, previous)
        log.removeHandler(handler)


def _interrupt(number: int, _: FrameType | None) -> None:
    raise KeyboardInterrupt(number)
