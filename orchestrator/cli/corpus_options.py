"""The flags of every command that reads a corpus."""

import argparse
from pathlib import Path
from typing import Any

_SETTINGS = ("lexicon", "language", "letters", "transcripts", "encoding", "phone_classes")


def add_corpus_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the corpus")
    group.add_argument(
        "--lexicon", type=Path, metavar="FILE", help="pronunciations (default: lexicon.txt or the one *.dict in CORPUS)"
    )
    group.add_argument(
        "--language", metavar="CODE", help="let espeak-ng pronounce the words that no lexicon has, e.g. de"
    )
    group.add_argument("--letters", action="store_true", default=None, help="take each word's letters as its phones")
    group.add_argument(
        "--transcripts", choices=("auto", "words", "phones"), help="which to use where a recording has both"
    )
    group.add_argument("--encoding", metavar="NAME", help="code page of text files that are not Unicode, e.g. cp1252")
    group.add_argument("--phone-classes", type=Path, metavar="FILE", help="your own classes for phones")


def corpus_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The corpus settings that were given as flags."""
    return {name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}
