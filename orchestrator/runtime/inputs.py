"""Digests of a command's input files, taken without parsing them."""

import hashlib
import uuid
from pathlib import Path

from orchestrator.corpus.audio_files import AUDIO_SUFFIXES, split_suffix
from orchestrator.corpus.lexicon_files import MAX_LEXICON_BYTES
from orchestrator.corpus.sources import Sources
from orchestrator.settings.corpus import CorpusSettings

# Beside a single recording, a larger file cannot be its transcript or its lexicon.
_LARGEST_NEIGHBOUR = MAX_LEXICON_BYTES


def digest_folder(path: Path, settings: CorpusSettings) -> object:
    """For all that reading this folder, or this one audio file, depends on."""
    sources = Sources(path, settings)

    def own(name: str, file: Path) -> str:
        if sources.only not in (None, name) and split_suffix(name)[1] in AUDIO_SUFFIXES:
            return ""
        return digest(file, largest=None if sources.only in (None, name) else _LARGEST_NEIGHBOUR, pipe="pipe")

    files = {name: own(name, file) for name, file in sources.files.items()}
    named = [file and digest(file) for file in (settings.lexicon, settings.phone_classes)]
    return files, named, sources.only, sorted(map(str, sources.skipped))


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
