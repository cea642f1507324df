"""The one place that decodes users' text files."""

import codecs
import io
import os
import re
import stat
import unicodedata
from collections import Counter
from contextlib import suppress
from pathlib import Path

from orchestrator.core.errors import UNREADABLE, InputError
from orchestrator.core.files import AnyPath

MAX_TEXT_BYTES = 256 << 20
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL_BYTES = bytes([*range(0x09), *range(0x0E, 0x20)])
_CONTROL = re.compile(f"[{_CONTROL_BYTES.decode()}]")
_LINE_END = re.compile("\r+\n|\r")
_WIDE_SAMPLE = 4096


class EncodingError(InputError):
    """The bytes are in some code page, and do not say which."""


def read_text(path: Path, *, encoding: str | None = None) -> str:
    """The file's text, with "\\n" for line ends. `encoding` is for a file that is not Unicode."""
    try:
        return decode_text(read_bytes(path, limit=MAX_TEXT_BYTES), encoding=encoding)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def read_bytes(path: AnyPath, *, limit: int, pipe: bool = True) -> bytes:
    """The file's bytes. `pipe`: it may be one. An error gives the cause without the file's name."""
    try:
        status = os.stat(path)  # noqa: PTH116  A Path takes longer to make than a transcript to read.
        if stat.S_ISFIFO(status.st_mode) and not pipe:
            raise InputError("this is a pipe; put the text itself there")
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder; name a file")
        if (size := status.st_size) <= limit:
            with io.FileIO(path) as file:
                return file.read()
    except OSError as error:
        raise InputError(f"{UNREADABLE} ({error.strerror}); check its path and permissions") from None
    raise InputError(f"{size >> 20} MB is over the limit of {limit >> 20} MB; check that it is the right file")


def decode_text(data: bytes, *, encoding: str | None = None) -> str:
    """As `read_text`. An error gives the cause without the file's name."""
    # Files that were joined with `cat` have byte order marks inside, and DOS editors end a file with Ctrl-Z.
    text = _decode(data, encoding).replace("\ufeff", "").removesuffix("\x1a")
    # CHAT puts its times between two of these, which its editor shows as bullets.
    if _has_controls(text := text.replace("\x15", "•")):
        raise InputError("this is not plain text; save it as plain text in UTF-8")
    return _LINE_END.sub("\n", text) if "\r" in text else text


def _has_controls(text: str) -> bool:
    data = text.encode(errors="surrogatepass")
    return len(data.translate(None, _CONTROL_BYTES)) < len(data)


def _decode(data: bytes, encoding: str | None) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return _strictly(data, name, "it is cut short or mixes encodings; save it again as UTF-8")
    if wide := _wide_encoding(data):
        return _strictly(data, wide, "it is damaged or is not text; save it again as UTF-8")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    if encoding:
        return _strictly(data, encoding, "save it as UTF-8, or pass another --encoding")
    if b"\0" in data:
        raise InputError("this is not plain text; save it as plain text in UTF-8")
    raise EncodingError("the text is not UTF-8; save it as UTF-8, or name its code page, as in --encoding cp1252")


def _strictly(data: bytes, encoding: str, advice: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"line {line} is not valid {encoding}; {advice}") from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, which shows as control bytes at regular places."""
    sample = data[:_WIDE_SAMPLE]
    narrow = sample.decode("latin-1").removesuffix("\x1a")
    # The high bytes of Devanagari to Malayalam look like tabs and line ends.
    indic = len(sample) > 3 and any(9 <= sample[side] <= 13 and len(set(sample[side::2])) == 1 for side in (0, 1))
    if not _CONTROL.search(narrow) and not (indic and len(set(sample)) > 2 and len(data) % 2 == 0):
        return None
    # UTF-8 with a stray control byte can be decoded in pairs too.
    utf8 = "\ufffd" not in sample.decode(errors="replace")[:-1]
    stray = utf8 and 30 * len(_CONTROL.findall(narrow)) < len(sample)
    best, least = None, 0.0
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        try:
            text = codecs.getincrementaldecoder(name)().decode(sample)
        except UnicodeDecodeError:
            continue
        if not text or _CONTROL.search(text.removesuffix("\x1a")):
            continue
        if any(unicodedata.category(c) == "Cn" for c in text):
            continue
        # The wrong byte order scatters the text over many blocks of Unicode, and has no spaces.
        blocks = Counter(ord(c) >> 8 for c in text)
        if stray and 2 * max(blocks.values()) < len(text):
            continue
        merit = (max(blocks.values()) + 4 * sum(map(text.count, " \n"))) / len(text) - max(blocks) / 1e4
        if merit > max(least, 0.4) or (merit > least and "\n" in text):
            best, least = name, merit
    return best
