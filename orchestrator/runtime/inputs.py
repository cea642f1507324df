"""Digests of a command's input files, taken without parsing them."""

import hashlib
import os
import stat
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from orchestrator.core.files import AnyPath, hash_file
from orchestrator.corpus.audio_files import AUDIO_SUFFIXES, split_suffix
from orchestrator.corpus.lexicon_files import MAX_LEXICON_BYTES
from orchestrator.corpus.sources import Sources
from orchestrator.formats.text import MAX_TEXT_BYTES
from orchestrator.settings.corpus import CorpusSettings

# Beside a single recording, a larger file cannot be its transcript or its lexicon.
_LARGEST_NEIGHBOUR = max(MAX_LEXICON_BYTES, MAX_TEXT_BYTES)


def digest_folder(path: Path, settings: CorpusSettings, size: int | None = None) -> object:
    """For all that reading this folder, or this one audio file, depends on.

    None if it no longer has this `folder_size`, which shows a change without any file being read.
    """
    sources = Sources(path, settings)
    if size is not None and size != folder_size(sources):
        return None
    return digest_files(sources, sources.files, {}), digest_rest(sources)


def folder_size(sources: Sources) -> int:
    """In bytes. Those of a single recording's neighbours do not count."""
    size = 0
    for name in [sources.only] if sources.only else sources.files:
        with suppress(OSError):
            size += os.stat(sources.files.where(name)).st_size  # noqa: PTH116
    return size


def digest_files(sources: Sources, names: Iterable[str], known: Mapping[str, str]) -> int:
    """Those of separate parts of a corpus add up. Files whose SHA-256 is `known` are not read again."""

    def own(name: str) -> str:
        if sources.only in (None, name):
            return known.get(name) or digest(sources.files.where(name), pipe="pipe")
        if split_suffix(name)[1] in AUDIO_SUFFIXES:
            return ""
        return digest(sources.files[name], largest=_LARGEST_NEIGHBOUR, pipe="pipe")

    return sum(int.from_bytes(hashlib.sha256(ascii((name, own(name))).encode()).digest()) for name in names)


def digest_rest(sources: Sources) -> object:
    named = [
        file and digest(file)
        for file in (sources.settings.lexicon, sources.settings.rules, sources.settings.phone_classes)
    ]
    return named, sources.only, sources.unlisted


def digest(file: AnyPath, *, largest: int | None = None, pipe: str | None = None) -> str:
    """The SHA-256 of a file, or why it has none. A pipe can be read only once, so by default it is always new."""
    try:
        if not stat.S_ISREG((status := os.stat(file)).st_mode):  # noqa: PTH116
            return pipe or uuid.uuid4().hex
        return f"{status.st_size} bytes" if largest and status.st_size > largest else hash_file(file)
    except OSError as error:
        return str(error.strerror)
