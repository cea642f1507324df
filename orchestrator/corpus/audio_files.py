"""The audio files of a corpus, and the ways in which transcripts name them."""

import hashlib
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.sources import KIND_FOLDER, Sources
from orchestrator.corpus.transcripts import PHONE_SUFFIXES, WORD_SUFFIXES, Passage
from orchestrator.formats.audio_headers import HEAD_BYTES, looks_like_audio

# In order of preference. The last ones cannot be decoded, but must not vanish without a word.
AUDIO_SUFFIXES = tuple(
    f".{suffix}"
    for suffix in "wav wave flac sph nist wv1 aiff aif aifc au caf w64 rf64 ogg oga opus mp3 mp2 "  # noqa: SIM905
    "m4a m4b aac wma mka mp4 m4v mov mkv webm wmv asf amr 3gp shn avi mpg mpeg raw pcm".split()
)
_RANKS = {suffix: rank for rank, suffix in enumerate(AUDIO_SUFFIXES)}
_OF_TEXTS = WORD_SUFFIXES + PHONE_SUFFIXES
DEFAULT_SPEAKER = "speaker"
_NO_ANNOTATION = Annotation()


@dataclass(slots=True, eq=False)
class AudioFile:
    """An audio file, and what has been found out about its transcript."""

    file: str
    """As messages name it."""
    name: str
    place: Path | str
    """Its path; or, which takes less memory, the folder in which it is `file`."""
    passages: Sequence[Passage] = ()
    fault: str = ""
    annotation: Annotation = _NO_ANNOTATION
    grid_length: int | None = None
    """That of its TextGrid."""
    untranscribed: bool = False
    """No file or list has a transcript for it."""
    book: str = ""
    """A text that it shares with other recordings."""
    transcripts: tuple[str, ...] = ()
    """Files that have its name and have not been read. Once all are paired, the first is the one to read."""

    def text_digest(self) -> str:
        """A hash of the transcript's text, whatever its spacing. It is taken before the passages are fitted."""
        words = (word for passage in self.passages for word in passage.text.split())
        return hashlib.sha256(" ".join(words).encode(errors="replace")).hexdigest()

    @property
    def path(self) -> Path:
        return Path(self.place, self.file) if isinstance(self.place, str) else self.place

    @property
    def size(self) -> int:
        """In bytes, or 0 if it cannot be reached."""
        with suppress(OSError, ValueError):
            return os.stat(f"{self.place}/{self.file}" if isinstance(self.place, str) else self.place).st_size  # noqa: PTH116
        return 0

    @property
    def speaker(self) -> str:
        return without_kinds(self.name).rpartition("/")[0] or DEFAULT_SPEAKER


def split_suffix(name: str) -> tuple[str, str]:
    """The name without its suffix, and the suffix in lower case."""
    stem, dot, suffix = name.rpartition(".")
    return (stem, f".{suffix.lower()}") if dot and "/" not in suffix else (name, "")


def without_kinds(name: str) -> str:
    """The path without folders such as wav/ and txt/."""
    folders, slash, base = name.rpartition("/")
    return (_other_folders(folders) if slash else "") + base


@lru_cache(maxsize=1 << 10)
def _other_folders(path: str) -> str:
    return "".join(f"{folder}/" for folder in path.split("/") if not KIND_FOLDER.fullmatch(folder))


def fold(name: str) -> str:
    """macOS decomposes the accents in file names, and neither it nor Windows minds their case."""
    return unicodedata.normalize("NFC", name).lower()


def find_audio_files(sources: Sources) -> list[AudioFile]:
    """One for each name. Others of the same name are skipped."""
    found, rivals, root = dict[str, AudioFile](), dict[str, list[str]](), str(sources.root)
    for file, place in sources.files.places.items():
        name, suffix = split_suffix(file)
        if suffix not in _RANKS:
            if file != sources.only and (suffix in _OF_TEXTS or not _holds_audio(sources.files[file])):
                continue
            name = name if suffix[1:].isalpha() else file
        if name in found:
            rivals.setdefault(name, [found[name].file]).append(file)
        else:
            found[name] = AudioFile(file, name, place or root)
    for name, files in rivals.items():
        first, *others = sorted(
            files, key=lambda f: (f != sources.only, _RANKS.get(split_suffix(f)[1], len(_RANKS)), f)
        )
        found[name] = AudioFile(first, name, sources.files.places[first] or root)
        for other in others:
            sources.skip(other, f"{first} has the same name and is used instead; rename or remove one of them")
    return list(found.values())


def _holds_audio(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return looks_like_audio(file.read(HEAD_BYTES))
    except OSError:
        return False


class AudioIndex:
    """Finds the audio that a table names: by its path, or by as much of the path's end as the table gives."""

    def __init__(self, audio_files: Iterable[AudioFile], folder: str) -> None:
        self._files: defaultdict[tuple[str, str], list[AudioFile]] = defaultdict(list)
        for audio in audio_files:
            if audio.name.startswith(folder):
                for key in _keys(audio.name.removeprefix(folder)):
                    self._files[key].append(audio)

    def __bool__(self) -> bool:
        return bool(self._files)

    def find(self, key: str) -> list[AudioFile]:
        """Several files if the key does not tell them apart."""
        key = key.replace("\\", "/").removeprefix("./") if ("exact", key) not in self._files else key
        stem, suffix = split_suffix(key)
        keys = _keys(stem if suffix in AUDIO_SUFFIXES and ("exact", key) not in self._files else key)
        # anna/1 must not be given the audio of bob/1, but a path from another machine can only match by its end.
        if "/" in keys[2][1] and not re.match(r"/|\.\./|[A-Za-z]:/", key):
            rooted = ("short", keys[2][1].partition("/")[2])
            keys = [*keys[:3], ("tail", keys[3][1]), *([rooted] if keys[1][1] != keys[2][1] else [])]
        elif "/" not in keys[2][1]:
            del keys[3]
        return next((self._files[found] for found in keys if found in self._files), [])


def _keys(name: str) -> list[tuple[str, str]]:
    """Ever looser forms of a name. The last is for spreadsheets, which turn 007 into 7."""
    short = without_kinds(folded := fold(name))
    base = short.rpartition("/")[2]
    return [
        ("exact", name),
        ("folded", folded),
        ("short", short),
        ("tail", "/".join(short.split("/")[-2:])),
        ("base", base),
        ("number", base.lstrip("0") if base.isdigit() else f"/{base}"),
    ]
