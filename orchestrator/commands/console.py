"""What reaches the terminal: results on standard output, and messages on standard error."""

import argparse
import logging
import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_PARTICULARS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\S*[/\\\d]\S*|\S+\.\w+\S*""")
_FEWEST_WORDS_OF_A_CAUSE = 3


def add_verbosity_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("messages").add_mutually_exclusive_group()
    for flags, level, summary in (
        (("-v", "--verbose"), logging.DEBUG, "print each step and every warning"),
        (("-q", "--quiet"), logging.WARNING, "print only warnings and errors"),
    ):
        group.add_argument(*flags, dest="level", action="store_const", const=level, default=logging.INFO, help=summary)


def show(text: object, *, end: str = "\n") -> None:
    """Print a result."""
    with _reader_may_leave(sys.stdout):
        print(text, end=end, flush=True)


def tell(message: str) -> None:
    """Print a message."""
    from orchestrator.core.progress import above_the_bar

    with _reader_may_leave(sys.stderr):
        above_the_bar(message)


@contextmanager
def _reader_may_leave(stream: TextIO) -> Iterator[None]:
    """As `head` does. The command goes on, so that its files and its exit status do not depend on the pipe."""
    try:
        yield
    except BrokenPipeError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def kind_of(message: str) -> str:
    """What messages have in common that differ only in their files, numbers and quoted words."""
    place, _, cause = message.partition(": ")
    stem = os.path.splitext(place)[0]  # noqa: PTH122  It keeps the folders.
    kind = _PARTICULARS.sub("_", cause.replace(f"{stem}.", "0."))
    # In "unknown phones: a b", the first part is not a place.
    named = kind and (" " not in place or len(re.findall(r"[a-z]{3,}", kind)) >= _FEWEST_WORDS_OF_A_CAUSE)
    return kind if named else _PARTICULARS.sub("_", message)


class _Messages(logging.Handler):
    """Of the warnings that come while the work goes on, it prints the first of each kind."""

    def __init__(self, *, grouped: bool) -> None:
        super().__init__()
        self._grouped = grouped
        self._kinds: Counter[str] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if self._grouped and record.levelno == logging.WARNING and not record.name.startswith(__package__):
            self._kinds[kind := kind_of(message)] += 1
            if self._kinds[kind] == 2:
                tell("more warnings like that follow; --verbose prints them all")
            if self._kinds[kind] > 1:
                return
        tell(message)


@contextmanager
def messages(level: int) -> Iterator[None]:
    """Print the package's log from this level up."""
    log, handler = logging.getLogger("orchestrator"), _Messages(grouped=level > logging.DEBUG)
    before = log.level
    log.addHandler(handler)
    log.setLevel(level)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)
