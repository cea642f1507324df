"""Sound in video files, M4A, WMA and the like, read with PyAV. Errors give the cause without the file's name.

Time 0 is the container's, so that results fit the picture and its subtitles. Compressed sound cannot be entered at an
exact sample, so one pass notes where each page begins, and a page is always decoded from there.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orchestrator.core.arrays import Frames
from orchestrator.core.errors import InputError
from orchestrator.core.install import install_command
from orchestrator.core.timing import ticks_to_samples
from orchestrator.corpus.records import Recording
from orchestrator.language.identification import is_same_language

if TYPE_CHECKING:
    from av.container import InputContainer

_PAGE_SECONDS = 20
# Decoders need some frames to settle after a seek.
_RUN_IN_SECONDS = 1
# Time stamps are rounded, and recorders' clocks jitter. A larger step is a gap in the sound.
_JITTER, _START_JITTER = 0.1, 0.005
# A container may name other files or addresses. Without any protocol FFmpeg can open none of them.
_OPTIONS = {"protocol_whitelist": "none", "enable_drefs": "0"}


class Survey(NamedTuple):
    rate: int
    channels: int
    frames: int
    anchors: tuple[tuple[int, int], ...]
    """For each page, the time stamp and the position of a frame at or before its start."""
    warning: str | None
    track: int
    centre: int | None
    """The channel, if it is surround sound."""


class _Decoded(NamedTuple):
    stamp: int
    position: int
    frame: Any


def survey(path: Path, container: str, wanted: int | None, language: str | None, *, longest: int) -> Survey:
    """Decode all the sound once, or a little over `longest` seconds of it. The `wanted` track counts from 1."""
    with _open(path, container) as file:
        track, warning = _choose_track(file, wanted, language)
        frames = _decode(file, track)
        if (first := next(frames, None)) is None:
            raise InputError("it holds no samples; copy or export it again")
        stream, rate, channels = _stream(file, track), first.sample_rate, first.layout.nb_channels
        anchors: list[tuple[int, int]] = []
        end, start, before = 0, _start(file, track, first), None
        for stamp, position, frame in _place(chain([first], frames), start):
            if (frame.sample_rate, frame.layout.nb_channels) != (rate, channels):
                raise InputError("its sample rate or its channels change on the way; convert it to WAV or FLAC")
            if (end := position + frame.samples) > longest * rate:
                break
            while (edge := len(anchors) * _PAGE_SECONDS * rate) < end:
                anchors.append(before if before and position > edge else (stamp, position))
            before = (stamp, position)
        if container == "mov" and stream.duration:
            stated = round(((stream.start_time or 0) + stream.duration) * stream.time_base * rate)
            stated -= round(max(file.start_time or 0, 0) / 1e6 * rate)
            # Apple's tag has the delay, the padding and the true length, in hexadecimal.
            if tag := re.match(r"\s*(?:[\dA-Fa-f]+\s+){3}([\dA-Fa-f]+)", file.metadata.get("iTunSMPB", "")):
                stated = int(tag[1], 16) or stated
            # The encoder fills up its last frame.
            end = stated if 0 < end - stated < (1 + bool(tag)) * frame.samples else end
        if end <= longest * rate and end / rate < _least_seconds(file, track, start / rate) - 1:
            raise InputError("the audio is cut short or damaged; copy or export it again")
    names = [channel.name for channel in first.layout.channels]
    return Survey(
        rate, channels, end, tuple(anchors), warning, track, names.index("FC") if {"FC", "LFE"} <= set(names) else None
    )


def _choose_track(file: "InputContainer", wanted: int | None, language: str | None) -> tuple[int, str | None]:
    """Its position, and a warning if we chose among several."""
    if not (streams := list(file.streams.audio)):
        raise InputError("it has no sound track; export it again with its sound")
    if wanted and wanted > len(streams) > 1:
        raise InputError(f"it has {len(streams)} sound tracks, and --track names a later one")
    if wanted or len(streams) == 1:
        return min(wanted or 1, len(streams)) - 1, None
    tags = [(stream.language or "und")[:20] for stream in streams]

    def merit(track: int) -> tuple[bool, bool, bool]:
        kind = streams[track].disposition
        extra = kind & (kind.comment | kind.visual_impaired)
        return bool(language and is_same_language(tags[track], language)), not extra, bool(kind & kind.default)

    track = max(range(len(streams)), key=merit)
    chosen = f"number {track + 1} ({tags[track]}) is used; --track N names another"
    return track, f"of its {len(tags)} sound tracks ({', '.join(tags)}), {chosen}"


def _least_seconds(file: "InputContainer", track: int, start: float) -> float:
    """Where the header says that the sound ends. It may end before the picture does."""
    stream = _stream(file, track)
    if file.format.name.startswith("mov"):
        return start + float((stream.duration or 0) * stream.time_base)
    if file.format.name.startswith(("aac", "amr")):
        return 0
    # Some programs count a length from the first stamp, and some from 0.
    late = max(file.start_time or 0, 0) / 1e6
    if clock := re.fullmatch(r"(\d+):(\d+):(\d+\.\d*)", stream.metadata.get("DURATION", "")):
        return min(3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]), (file.duration or 0) / 1e6) - late
    return (file.duration or 0) / 1e6 - late if len(file.streams) == 1 else 0


class ContainerSound:
    """What `audio` needs of a `soundfile.SoundFile`."""

    format = subtype = ""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._position = recording, 0
        self.samplerate, self.channels = recording.rate, recording.channels

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, frames: int, **_: object) -> Frames:
        """(frames, channels), or fewer at the end of a page."""
        number, offset = divmod(self._position, _PAGE_SECONDS * self.samplerate)
        block = _page(self._recording, number)[offset : offset + frames]
        self._position += len(block)
        return block


@lru_cache(maxsize=6)
def _page(recording: Recording, number: int) -> Frames:
    size = _PAGE_SECONDS * recording.rate
    first = number * size
    length = max(0, min(size, ticks_to_samples(recording.duration, rate=recording.rate) - first))
    page = np.zeros((length, recording.channels), np.float32)
    for _, position, frame in _from_anchor(recording, number) if number < len(recording.index) else ():
        if position >= first + length:
            break
        if position + frame.samples > first:
            part = _samples(frame)[max(0, first - position) : first + length - position]
            page[max(0, position - first) :][: len(part)] = part
    return page


def _from_anchor(recording: Recording, number: int) -> Iterator[_Decoded]:
    (stamp, position), track = recording.index[number], recording.track
    # Raw streams have no time stamps to seek by.
    if number and recording.container in ("mov", "matroska", "asf"):
        with _open(recording.path, recording.container) as file:
            stream = _stream(file, track)
            run_in = round(_RUN_IN_SECONDS / stream.time_base)
            file.seek(max(0, stamp - run_in), stream=stream)
            frames = _decode(file, track)
            for count, frame in enumerate(frames):
                if frame.pts == stamp and count > 1:
                    yield from _place(chain([frame], frames), position, recording.index[0])
                    return
                if frame.pts is None or frame.pts >= stamp:
                    break
    with _open(recording.path, recording.container) as file:
        yield from _place(_decode(file, track), recording.index[0][1])


@contextmanager
def _open(path: Path, container: str) -> Iterator["InputContainer"]:
    try:
        import av
    except ImportError:
        advice = f"run `{install_command('av')}`, or convert it to WAV or FLAC"
        raise InputError(f"this format needs the extra `media`; {advice}") from None
    try:
        # The format is named, so that a playlist in disguise is never followed.
        with (
            path.open("rb") as raw,
            av.open(raw, "r", container, container_options=_OPTIONS, metadata_errors="replace") as file,
        ):
            yield file
    except (av.FFmpegError, OSError):
        raise InputError(
            "the audio is cut short, damaged or protected; export it again, or convert it to WAV"
        ) from None


def _stream(file: "InputContainer", track: int) -> Any:
    if (stream := file.streams.audio[track]).codec_context is None:
        raise InputError("its sound is in a rare encoding; convert it to WAV or FLAC")
    return stream


def _decode(file: "InputContainer", track: int) -> Iterator[Any]:
    return file.decode(_stream(file, track))


def _start(file: "InputContainer", track: int, first: Any) -> int:
    """The position of the first decoded sample. FFmpeg has already dropped the encoder's delay where it is stated."""
    # Players count from the file's first frame, whatever its stamp. So does the delay that Apple's tag states.
    start = (first.time or 0.0) - max(file.start_time or 0, 0) / 1e6
    # The WMA decoder drops two frames and leaves their time in the stamps. With FFmpeg's encoder, one was sound.
    lost = 0
    if file.format.name == "asf" and _stream(file, track).codec_context.name in ("wmav1", "wmav2"):
        start -= 2 * first.samples / first.sample_rate
        lost = first.samples * file.metadata.get("encoder", "").startswith("Lavf")
    return lost + (0 if abs(start) < _START_JITTER else round(start * first.sample_rate))


def _place(frames: Iterator[Any], position: int, origin: tuple[int, int] | None = None) -> Iterator[_Decoded]:
    """Frames end to end, unless a time stamp is far from that. `origin` is the stamp and position of the very first."""
    for frame in frames:
        origin = origin or (frame.pts or 0, position)
        if frame.pts is not None:
            due = origin[1] + round((frame.pts - origin[0]) * frame.time_base * frame.sample_rate)
            if abs(due - position) > _JITTER * frame.sample_rate:
                position = due
        yield _Decoded(frame.pts or 0, position, frame)
        position += frame.samples


def _samples(frame: Any) -> Frames:
    """(N, channels), with full scale at 1."""
    kind = np.dtype(
        {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}[frame.format.packed.name]
    )
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        block = np.column_stack([np.frombuffer(plane, kind, frame.samples) for plane in frame.planes])
    else:
        block = np.frombuffer(frame.planes[0], kind, frame.samples * channels).reshape(-1, channels)
    if kind.kind == "f":
        return np.nan_to_num(block.astype(np.float32), posinf=0, neginf=0)
    return (block / 2.0 ** (8 * kind.itemsize - 1) - (kind.kind == "u")).astype(np.float32)
