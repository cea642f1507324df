"""The files of a corpus: finding them, and reading the text ones."""

import copy
import gzip
import hashlib
import io
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.files import AnyPath
from orchestrator.core.ledger import Ledger
from orchestrator.corpus.records import Skip
from orchestrator.formats.code_pages import infer_code_page
from orchestrator.formats.text import EncodingError, decode_text, read_bytes
from orchestrator.settings.corpus import CorpusSettings

# Folders that are named for what they hold, and not for a speaker.
KIND_FOLDER = re.compile(
    r"(wave?|flac|mp3|ogg|sph|aiff?|audio|clip|recording|sound|txt|text|lab|label|transcript|transcription|prompt"
    r"|textgrid|eaf|srt|vtt|subtitle|phone|phn|etc)s?([-_]?\d+k(hz)?)?|wavs?[-_]?(16|22|44|48)(_silence_trimmed)?",
    re.IGNORECASE,
)
_OUTPUT_MARKS = ("steps/outputs.json", "steps/lock")
_DEEPEST = 200


class Files(Mapping[str, Path]):
    """Paths by their POSIX names inside the corpus. Each is made when it is asked for, as it takes 400 bytes."""

    def __init__(self, root: Path, places: dict[str, Path | None]) -> None:
        self.root, self.places = root, places
        """None where the name is the path from the root."""

    def __getitem__(self, name: str) -> Path:
        return self.places[name] or self.root / name

    def where(self, name: str) -> AnyPath:
        """Its path, in a form that is quick to make."""
        return self.places[name] or f"{self.root}/{name}"

    def __contains__(self, name: object) -> bool:
        return name in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


class Sources:
    """Keeps account of what was read, what was left out and what the user should know."""

    def __init__(self, path: Path, settings: CorpusSettings) -> None:
        self.settings = settings
        self.hashes = Ledger[str]()
        self.skipped: set[Skip] = set()
        self.warnings: set[str] = set()
        self._notes: dict[str, tuple[str, int]] = {}
        self.code_pages: dict[str, str] = {}
        self.elsewhere: set[Path] = set()
        """Paths outside `files` that were looked at, whether or not anything is there."""
        self.only: str | None = None
        """The audio file, if the user named one in place of a folder."""
        try:
            path.stat()
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}); name the folder of the corpus") from None
        self.root = Path(os.path.normpath(path.absolute())) if ".." not in path.parts else path.resolve()
        if not path.is_dir():
            file, folder = self.root, self.root.parent
            self.root = folder.parent if KIND_FOLDER.fullmatch(folder.name) else folder
            self.only = self.name(file)
        self.files = Files(self.root, dict(sorted(self._walk(self.root, "", ()))))
        self.unlisted = sorted(map(str, self.skipped))
        """The folders that could not be looked into."""
        if self.only:
            self.files.places[self.only] = file

    def part(self, names: Iterable[str]) -> "Sources":
        """For reading some of the files elsewhere, with an empty account. `absorb` takes that back."""
        part = copy.copy(self)
        part.files = Files(self.root, {name: self.files.places[name] for name in names if name in self.files})
        part.hashes, part.skipped, part.warnings, part._notes = Ledger(), set(), set(), {}
        part.code_pages, part.elsewhere = {}, set()
        return part

    def absorb(self, part: "Sources") -> None:
        self.hashes.update(part.hashes.items())
        self.skipped |= part.skipped
        self.code_pages |= part.code_pages
        self.elsewhere |= part.elsewhere
        self.warnings |= part.warnings - {name_some(*note, message) for message, note in part._notes.items()}
        for message, (file, count) in part._notes.items():
            self.note(file, message, files=count)

    def name(self, path: AnyPath) -> str:
        # As strings, since this is asked of each file.
        whole, root = os.path.abspath(path), os.path.join(self.root, "")  # noqa: PTH100, PTH118
        inside = os.path.normcase(whole).startswith(os.path.normcase(root))
        return printable(whole[len(root) :].replace(os.sep, "/") if inside else Path(whole).name)

    @property
    def own_skips(self) -> tuple[Skip, ...]:
        """In order, and without those of a single recording's neighbours."""
        return tuple(sorted(skip for skip in self.skipped if self.only in (None, skip.file)))

    def skip(self, file: str, cause: object) -> None:
        self.skipped.add(Skip(file, str(cause)))

    def note(self, file: str, message: str, *, files: int = 1) -> None:
        """Warn of a file. Those with the same message share one warning."""
        first, count = self._notes.get(message, (file, 0))
        self._notes[message] = (first, count + files)
        self.warnings.discard(name_some(first, count, message))
        self.warnings.add(name_some(first, count + files, message))

    def peek(self, path: Path, size: int) -> str:
        """The beginning of a file that may be text, well enough to tell its kind. Empty if it cannot be read."""
        with suppress(OSError, EOFError, zlib.error):
            if path.is_file():
                with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
                    data = file.read(size)
                # Cutting the file may have split a character.
                for end in range(len(data), len(data) - 4, -1):
                    with suppress(InputError):
                        return decode_text(data[:end], encoding=self.settings.encoding or "latin-1")
                return data.decode("latin-1")
        return ""

    def read(self, path: AnyPath, *, limit: int, known: Callable[[str], bool] = lambda _: False, name: str = "") -> str:
        """A file's text. `known` tells real words, as evidence of a code page. An error gives the cause alone."""
        name = name or self.name(path)
        data = read_bytes(path, limit=limit, pipe=name not in self.files)
        self.hashes[name] = hashlib.sha256(data).hexdigest()
        if os.fspath(path).lower().endswith(".gz"):
            data = _unpack(data, limit)
        try:
            return decode_text(data, encoding=self.settings.encoding)
        except EncodingError:
            if not (page := infer_code_page(data, language=self.settings.language, known=known)):
                raise
        self.code_pages[name] = page
        return decode_text(data, encoding=page)

    def _walk(self, folder: Path, prefix: str, above: tuple[str, ...]) -> Iterator[tuple[str, Path | None]]:
        if (real := os.path.realpath(folder)) in above:
            return
        try:
            with os.scandir(folder) as found:
                entries = [entry for entry in found if not entry.name.startswith(".") and entry.name != "__MACOSX"]
        except OSError as error:
            cause = f"the folder cannot be read ({error.strerror}); check its permissions"
            if not prefix:
                raise InputError(f"{folder}: {cause}") from None
            self.skip(prefix.rstrip("/"), cause)
            return
        for entry in entries:
            name = prefix + printable(entry.name)
            if not _is_folder(entry):
                yield name, folder / entry.name if "%" in name else None
            elif len(above) > _DEEPEST:
                self.skip(name, f"it lies over {_DEEPEST} folders deep; move it up")
            elif self.only and (prefix or not KIND_FOLDER.fullmatch(entry.name)):
                continue
            elif not any(os.path.lexists(folder / entry.name / mark) for mark in _OUTPUT_MARKS):
                yield from self._walk(folder / entry.name, f"{name}/", (*above, real))


def _is_folder(entry: os.DirEntry[str]) -> bool:
    with suppress(OSError):
        return entry.is_dir()
    return False


def name_some(first: str, count: int, message: str) -> str:
    """A warning for `count` files."""
    return f"{first}{f' and {count - 1} more' * (count > 1)}: {message}"


def _unpack(data: bytes, limit: int) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("it is cut short or is not a gzip file; copy it again") from None
    if len(unpacked) > limit:
        raise InputError(f"unpacked, it is over the limit of {limit >> 20} MB; check that it is the right file")
    return unpacked


def printable(name: str) -> str:
    """A file name that can be written as UTF-8, whatever its bytes are."""
    return name if name.isascii() else re.sub("[\udc80-\udcff]", lambda m: f"%{ord(m[0]) & 255:02X}", name)
