"""What the headers of audio files say about their length.

libsndfile reads a file that was cut short without a word, and stops early where a WAV header was never finished.
"""

import io
import re
import struct
from typing import BinaryIO, NamedTuple

HEAD_BYTES = 16
_AUDIO = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....WAVE|riff\x2e\x91|NIST_1A|fLaC|OggS|FORM....AIF[FC]|\.snd|caff\x00"
    rb"|ID3[\x02-\x04]\x00|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|....ftypM4A",
    re.DOTALL,
)
# By FFmpeg's names.
_CONTAINERS = {
    "mov": rb"....(ftyp|moov|mdat|wide|free|skip)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "amr": rb"#!AMR",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
}
_CONTAINER = re.compile(b"|".join(b"(?P<%b>%b)" % (n.encode(), magic) for n, magic in _CONTAINERS.items()), re.DOTALL)
_CHUNK = re.compile(rb"[A-Za-z_][\w ]{3}")
# Programs that write to a pipe put a size near 2 or 4 GB where the real one belongs.
_PLACEHOLDER = 0x7F00_0000
# Some programs count the header as data.
_SLACK = 256
_LONGEST_OGG_PAGE = 65_307
_MP3_RATE_RANGE = 40
_ID3V1_BYTES = 128
_MP3_DECODER_DELAY, _PRAAT_DELAY = 529, 625
_OGG_HEADER_BYTES, _OGG_FIRST_PAGE = 27, 2


class Length(NamedTuple):
    truncated: bool = False
    doubtful: bool = False
    """The header's sizes contradict each other, and the data is shorter than announced."""
    patches: tuple[tuple[int, bytes], ...] = ()
    """Offsets, and the bytes that belong there."""
    stated: bool = True
    """If not, only decoding tells the length."""


def looks_like_audio(head: bytes) -> bool:
    return _AUDIO.match(head) is not None


def check_length(file: BinaryIO) -> Length:
    """Compare the header with the size of the file."""
    size = file.seek(0, io.SEEK_END)
    head = _read(file, 0, HEAD_BYTES)
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        return _check_wav(file, int.from_bytes(head[4:8], "little") + 8, size)
    if head[:4] == b"FORM":
        return Length(truncated=size + _SLACK < int.from_bytes(head[4:8], "big") < _PLACEHOLDER)
    if head[:7] == b"NIST_1A":
        return Length(truncated=_sphere_is_short(_read(file, 0, 1024), size))
    if head[:4] == b"OggS":
        return Length(truncated=not _ogg_is_whole(_read(file, max(0, size - 2 * _LONGEST_OGG_PAGE), size)))
    if head[:3] == b"ID3" or head[:1] == b"\xff":
        return _check_mp3(file, _after_id3(file), size)
    return Length()


def container_of(file: BinaryIO) -> str:
    """FFmpeg's name for the file's format, if it is one that libsndfile cannot read."""
    head = _read(file, _after_id3(file), HEAD_BYTES)
    return ((found := _CONTAINER.match(head)) and found.lastgroup) or ""


def centre_channel(file: BinaryIO, channels: int) -> int | None:
    """Its position, if the file says that it is 5.1 sound or more. A recorder's six microphones are not."""
    if not 6 <= channels <= 8:
        return None
    head = _read(file, _after_id3(file), 4096)
    if extensible := re.search(rb"fmt ....\xfe\xff.{18}(....)", head, re.DOTALL):
        # The mask's lowest bits are left, right, centre and low frequencies.
        return 2 if extensible[1][0] & 0xF == 0xF else None
    return {b"fLaC": 2, b"OggS": 1}.get(head[:4])


def mp3_in_praat(file: BinaryIO, frames: int, *, stated: bool) -> tuple[int, int]:
    """For an MP3 in which we count `frames` samples: how many samples later Praat has a sound, and how many it has.

    Praat plays the frame that holds the Xing header as silence, ignores the delay in it, and drops the last frame.
    """
    first = _read(file, _after_id3(file), 256)
    size = 1152 if first[1] & 0x18 == 0x18 else 576
    if not (xing := re.search(rb"(?:Xing|Info)\0\0\0([\0-\x0f])", first[:64])):
        return -_PRAAT_DELAY, frames - _PRAAT_DELAY - size
    lame = first[xing.end() + sum(length for bit, length in enumerate((4, 4, 100, 4)) if xing[1][0] >> bit & 1) :]
    delay, padding = divmod(int.from_bytes(lame[21:24], "big"), 1 << 12) if lame[0] else (0, 0)
    removed = delay + _MP3_DECODER_DELAY
    whole = frames + removed + (max(0, padding - _MP3_DECODER_DELAY) if stated else 0)
    return size + removed - _PRAAT_DELAY, whole - _PRAAT_DELAY


def ogg_links(file: BinaryIO) -> list[int]:
    """Where each stream of a chained Ogg begins. Other files have just one."""
    links, offset, opening = [0], 0, True
    while len(header := _read(file, offset, _OGG_HEADER_BYTES + 255)) >= _OGG_HEADER_BYTES and header[:4] == b"OggS":
        # Streams that play together all begin before any goes on.
        if header[5] & _OGG_FIRST_PAGE and not opening:
            links.append(offset)
        opening, sizes = bool(header[5] & _OGG_FIRST_PAGE), header[_OGG_HEADER_BYTES:][: header[26]]
        offset += _OGG_HEADER_BYTES + len(sizes) + sum(sizes)
    return links


class FilePart(io.RawIOBase):
    """The bytes between two offsets, as a file."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._start, self._size, self._position = file, start, end - start, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = _read(self._file, self._start + self._position, max(0, min(len(buffer), self._size - self._position)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class PatchedFile(FilePart):
    """A file as it would be with its header put right.

    libsndfile stops at the length that it estimates from the size of an MP3 and its first bit rate. So a file that
    does not state its length is made to seem far larger, though reading ends where the data does.
    """

    def __init__(self, file: BinaryIO, length: Length) -> None:
        size = file.seek(0, io.SEEK_END)
        super().__init__(file, 0, size if length.stated or length.patches else size * _MP3_RATE_RANGE)
        self._patches = length.patches

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        start = self._position
        data = bytearray(_read(self._file, start, len(buffer)))
        if not data and start == self._size - _ID3V1_BYTES:
            data = bytearray(min(len(buffer), _ID3V1_BYTES))  # The decoder looks for a tag there.
        for offset, patch in self._patches:
            for place in range(max(offset, start), min(offset + len(patch), start + len(data))):
                data[place - start] = patch[place - offset]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _after_id3(file: BinaryIO) -> int:
    head = _read(file, 0, HEAD_BYTES)
    return 10 + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1])) if head[:3] == b"ID3" else 0


def _check_wav(file: BinaryIO, announced: int, size: int) -> Length:
    start = 12
    for _ in range(1000):
        if len(header := _read(file, start, 8)) < 8:
            return Length(truncated=announced > size)
        name, length = struct.unpack("<4sI", header)
        start += 8
        if name == b"data":
            break
        start += length + length % 2
    else:
        return Length()
    present = size - start
    if length == present or size >= 1 << 32:
        return Length()
    patches = ((4, struct.pack("<I", size - 8)), (start - 4, struct.pack("<I", present)))
    if length < present:
        return Length() if _is_trailer(_read(file, start + length, 16), present - length) else Length(patches=patches)
    if length >= _PLACEHOLDER or length <= present + _SLACK:
        return Length(patches=patches)
    # Cutting a file leaves both sizes too large.
    cut = start + length <= announced < _PLACEHOLDER
    return Length(truncated=cut, doubtful=not cut, patches=patches)


def _is_trailer(data: bytes, size: int) -> bool:
    """Whether the `size` bytes after the announced samples, which begin with `data`, are tags or padding."""
    return size <= _SLACK or any(
        data.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST"), pad)
        or (_CHUNK.match(data, pad) and int.from_bytes(data[pad + 4 : pad + 8], "little") <= size)
        for pad in (0, 1)
    )


def _check_mp3(file: BinaryIO, start: int, size: int) -> Length:
    frame = _read(file, start, 64)
    if frame[:4] == b"fLaC":
        return Length()
    # The first frame may count the frames and bytes of the whole.
    if not (counts := re.search(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f](....)(....)", frame, re.DOTALL)):
        return Length(stated=False)
    frames, announced = (int.from_bytes(count, "big") for count in counts.groups())
    if size - start <= announced * 1.01 or _read(file, start + announced, 3) in (b"TAG", b"APE"):
        return Length(truncated=size + _SLACK < announced)
    # Files that were joined end to end keep the counts of the first.
    patch = struct.pack(">II", max(frames, (size - start) // 24) % 2**31, (size - start) % 2**32)
    return Length(patches=((start + counts.start(1), patch),), stated=False)


def _sphere_is_short(header: bytes, size: int) -> bool:
    fields = {name: int(value) for name, value in re.findall(rb"(\w+) -i (\d+)", header)}
    announced = fields.get(b"sample_count", 0) * fields.get(b"sample_n_bytes", 0) * fields.get(b"channel_count", 1)
    return b"embedded-" not in header and size - len(header) + _SLACK < announced


def _ogg_is_whole(tail: bytes) -> bool:
    """Whether the last page is all there. Not every encoder flags it as the last, so the flag proves nothing."""
    page = tail[tail.rfind(b"OggS\0") :]
    return len(page) > 26 and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])
