"""Digests of a command's input files, taken without parsing them."""

import hashlib
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from orchestrator.corpus.audio_files import AUDIO_SUFFIXES, split_suffix
from orchestrator.corpus.lexicon_files import MAX_LEXICON_BYTES
from orchestrator.corpus.sources import Sources
from orchestrator.formats.text import MAX_TEXT_BYTES
from orchestrator.settings.corpus import CorpusSettings

# Beside a single recording, a larger file cannot be its transcript or its lexicon.
_LARGEST_NEIGHBOUR = max(MAX_LEXICON_BYTES, MAX_TEXT_BYTES)


def digest_folder(path: Path, settings: CorpusSettings) -> object:
    """For all that reading this folder, or this one audio file, depends on."""
    sources = Sources(path, settings)
    return digest_files(sources, sources.files, {}), digest_rest(sources)


def digest_files(sources: Sources, names: Iterable[str], known: Mapping[str, str]) -> int:
    """Those of separate parts of a corpus add up. Files whose SHA-256 is `known` are not read again."""

    def own(name: str) -> str:
        if sources.only in (None, name):
            return known.get(name) or digest(sources.files[name], pipe="pipe")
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


def digest(file: Path, *, largest: int | None = None, pipe: str | None = None) -> str:
    """The SHA-256 of a file, or why it has none. A pipe can be read only once, so by default it is always new."""
    try:
        size = file.stat().st_size
        if not file.is_file():
            return pipe or uuid.uuid4().hex
        if largest and size > largest:
            return f"{size} bytes"
        with file.open("rb", buffering=0) as opened:
            return hashlib.file_digest(opened, "sha256").hexdigest()
    except OSError as error:
        return str(error.strerror)
