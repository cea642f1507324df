"""Texts for recordings that have no transcript of their own: a recogniser's, or their passage of a book."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio_files import AudioFile, split_suffix
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.transcripts import Passage

# Of words. Fewer are more likely one recording's transcript under a wrong name.
_SHORTEST_BOOK, _SHORTEST_SHARED = 300, 30
_LARGEST_BOOK = 32 << 20


class FoundText(NamedTuple):
    file: str
    """Where it can be corrected, for messages."""
    text: str
    recognised: bool = False
    notes: tuple[str, ...] = ()
    """What was left out. If there is no text, the first says why."""


Found = Mapping[str, FoundText]
"""By the audio file's name."""


class NeedsPassages(InputError):
    """Some recordings share a text, and must first be found in it."""


def attach_found(sources: Sources, files: Sequence[AudioFile], found: Found) -> None:
    for audio in files:
        if audio.untranscribed and (own := found.get(audio.name)):
            audio.untranscribed, audio.book = False, ""
            if not own.text.strip():
                audio.fault = own.notes[0] if own.notes else f"{own.file} is empty"
                continue
            audio.fault, audio.passages = "", [Passage(own.file, own.text)]
            audio.annotation = Annotation(recognised=own.recognised)
            for note in own.notes:
                sources.note(audio.file, note)


def share_books(sources: Sources, files: Sequence[AudioFile], orphans: Sequence[str]) -> set[str]:
    """Give the recordings without a transcript the one long text that lies in their folder, or above it. Name those."""
    texts: dict[str, list[str]] = {}
    for name in orphans:
        if split_suffix(name)[1] == ".txt":
            texts.setdefault(name.rpartition("/")[0], []).append(name)
    sharing: dict[str, list[AudioFile]] = {}
    for audio in files if texts else ():
        folders = (parent.as_posix().removesuffix(".") for parent in PurePosixPath(audio.file).parents)
        if audio.untranscribed and len(near := next((texts[f] for f in folders if f in texts), [])) == 1:
            sharing.setdefault(near[0], []).append(audio)
    books = set()
    for name, own in sharing.items():
        with suppress(InputError):
            # Chinese and its like have no spaces.
            length = max(len((text := read_book(sources, name)).split()), len(text.encode()) // 8)
            if length >= (_SHORTEST_SHARED if len(own) == len(files) > 1 else _SHORTEST_BOOK):
                books.add(name)
                for audio in own:
                    audio.book = name
    return books


def read_book(sources: Sources, name: str) -> str:
    return sources.read(sources.files[name], limit=_LARGEST_BOOK)
