"""The command line: parse, call, and turn the outcome into an exit status."""

import argparse
import gc
import importlib
import signal
import sys
from collections.abc import Sequence
from types import FrameType

from orchestrator.commands.console import add_verbosity_options, messages, show, tell
from orchestrator.commands.outcome import FAILED, WRONG_USAGE
from orchestrator.commands.process import tune_process
from orchestrator.core.errors import AutosegError, UsageError
from orchestrator.version import __version__

COMMANDS = {
    "segment": "train on a corpus and segment it (the default command)",
    "align": "segment with saved models, or the built-in ones",
    "validate": "check a corpus without training",
    "review": "hear the faults and correct them, in the browser",
    "accept": "take a run's faults as the baseline, so that only new ones fail --strict",
    "evaluate": "score TextGrids against references",
    "refine": "learn from corrected files, and move the boundaries of the others",
    "plugin": "install the Praat plug-in, which aligns a Sound with its TextGrid",
    "clips": "export sentences and phrases as a training set for a voice",
    "syllables": "cut audio without transcripts into syllables",
    "reproduce": "run the papers' experiments, and print their tables with our figures",
}
EXAMPLES = {
    "segment": ('talk.wav --language en-us --text "Good morning"', "corpus --lexicon words.dict --format json,csv"),
    "align": ("align more --model corpus-segmented/model",),
    "validate": ("validate corpus --language de",),
    "review": ("review corpus-segmented",),
    "accept": ("accept corpus-segmented --corrections corrections",),
    "evaluate": ("evaluate corpus-segmented references --fail-below 90",),
    "refine": ("refine corpus-segmented --corpus corpus --reference corrected",),
    "plugin": ("plugin",),
    "clips": ("clips book-segmented --corpus book --clean --join 10 --rate 22050",),
    "syllables": ("syllables recordings --window-scale-factor 20",),
    "reproduce": ("reproduce corpus --reference references --table hoffmann-pfister",),
}
_STATUSES = """exit status:
  0 all done        3 done, but some files were skipped
  1 failed          4 done, but something is flagged under --strict
  2 wrong usage"""


def build_parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="autoseg-htk",
        description="A forced aligner: it finds where each word, syllable and phone is spoken.\n"
        "`autoseg-htk CORPUS` is short for `autoseg-htk segment CORPUS`.",
        epilog=f"{_examples('segment')}\n\n{_STATUSES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"autoseg-htk {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviated flag that works today would break when a similar flag is added.
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == command:
            module = importlib.import_module(f"orchestrator.commands.{name}")
            module.configure(subparser)
            add_verbosity_options(subparser)
            subparser.formatter_class = argparse.RawDescriptionHelpFormatter
            subparser.epilog = "\n\n".join(filter(None, (subparser.epilog, _examples(name))))
            subparser.set_defaults(run=module.run)
    return parser


def _examples(command: str) -> str:
    return "example:" + "".join(f"\n  autoseg-htk {example}" for example in EXAMPLES[command])


def program() -> int:
    """`main` for a process that does nothing else."""
    tune_process()
    try:
        return main()
    finally:
        # argparse leaves its help in the buffer.
        show("", end="")
        # Nothing is worth collecting on the way out.
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0] not in (*COMMANDS, "-h", "--help", "--version"):
        words.insert(0, "segment")
    arguments = build_parser(words[0] if words else None).parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        with messages(arguments.level):
            return arguments.run(arguments)
    except AutosegError as error:
        tell(f"autoseg-htk: error: {error}")
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED
    except (KeyboardInterrupt, Exception) as error:
        # A library that is interrupted may fail while it cleans up.
        stop: BaseException | None = error
        while stop and not isinstance(stop, KeyboardInterrupt):
            stop = stop.__context__
        if not stop:
            raise
        tell("autoseg-htk: stopped; run the same command again to resume")
        return 128 + (stop.args[0] if stop.args else signal.SIGINT)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _interrupt(number: int, _: FrameType | None) -> None:
    raise KeyboardInterrupt(number)
