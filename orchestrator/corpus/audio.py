"""Audio files, recognised by content. Errors give the cause without the file's name."""

import hashlib
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.errors import InputError
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SECOND, samples_to_ticks, ticks_to_samples
from orchestrator.corpus.records import Recording
from orchestrator.formats.audio_headers import Length, PatchedFile, check_length, looks_like_audio

MAX_AUDIO_BYTES = 16 << 30
MAX_HOURS = 24
RATES = range(4_000, 384_001)

_BLOCK_FRAMES = 1 << 18
_UNKNOWN_FRAMES = 1 << 62
# Seconds read before and after a stretch, for the resampler's filter and an MP3 decoder's memory.
_MARGIN, _MP3_MARGIN = 0.1, 1.0
_PAGE_SECONDS = 120
# A channel with less than this share of the strongest one's power is dead.
_DEAD = 1e-3
_TRUNCATED = "the audio is cut short or damaged; copy or export it again"


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Stops `read` from seeking after each block, which makes MP3 click and fails on FLAC of unknown length."""
        return False


def read_recording(path: Path, name: str) -> tuple[Recording, str | None]:
    """The recording, and a warning if one is due. Only a file that does not state its length is decoded."""
    with _open_file(path) as file:
        length = check_length(file)
        if length.truncated:
            raise InputError(_TRUNCATED)
        with _open_sound(file, length) as sound:
            rate = sound.samplerate
            if rate not in RATES:
                raise InputError(f"its sample rate of {rate} Hz is outside 4 to 384 kHz; export it again at 16 kHz")
            frames = _count_frames(sound, stated=length.stated)
        file.seek(0)
        digest = hashlib.sha256()
        while data := file.read(1 << 18):
            digest.update(data)
    warning = "its header announces more audio than it holds; check that its end is there" if length.doubtful else None
    return Recording(name, path, digest.hexdigest(), samples_to_ticks(frames, rate=rate)), warning


def read_samples(recording: Recording, start: int, end: int, *, rate: int = SAMPLE_RATE) -> NDArray[np.int16]:
    """The stretch between two times in ticks, as mono, with zeros past the end of the recording."""
    first, last = (ticks_to_samples(time, rate=rate) for time in (start, end))
    if recording.samples is not None:
        return np.pad(part := recording.samples[first:last], (0, last - first - len(part)))
    if recording.duration <= _PAGE_SECONDS * TICKS_PER_SECOND or last <= first or not _is_mp3(recording):
        return _decode(recording, first, last, rate)
    size = _PAGE_SECONDS * rate
    pages = range(first // size, (last - 1) // size + 1)
    return np.concatenate([_page(recording, k, rate)[max(0, first - k * size) : last - k * size] for k in pages])


def mix_down(block: Frames, rate: int) -> Samples:
    """(N, channels) at any rate, with full scale at 1, to mono at 16 kHz, just as a file is."""
    mono = [(block * _mixing_weights([block], block.shape[1])).sum(axis=1)]
    return _quantise(np.concatenate(mono if rate == SAMPLE_RATE else list(_resample(mono, rate, SAMPLE_RATE))))


def _quantise(block: Frames) -> Samples:
    return np.clip(np.rint(block * 32768), -32768, 32767).astype(np.int16)


def sample_rate(recording: Recording) -> int:
    with _open_file(recording.path) as file, _open_sound(file, check_length(file)) as sound:
        return int(sound.samplerate)


@lru_cache(maxsize=16)
def _is_mp3(recording: Recording) -> bool:
    with _open_file(recording.path) as file, _open_sound(file, check_length(file)) as sound:
        return bool(sound.format == "MP3")


@lru_cache(maxsize=4)
def _page(recording: Recording, number: int, rate: int) -> NDArray[np.int16]:
    """A place in an MP3 is found by reading from the start, which is too slow to do for each phrase of a chapter."""
    return _decode(recording, number * _PAGE_SECONDS * rate, (number + 1) * _PAGE_SECONDS * rate, rate)


def _decode(recording: Recording, first: int, last: int, rate: int) -> NDArray[np.int16]:
    samples = np.zeros(last - first, np.int16)
    with _open_file(recording.path) as file, _open_sound(file, check_length(file)) as sound:
        own = sound.samplerate
        margin = _MP3_MARGIN if sound.format == "MP3" else _MARGIN * (own != rate)
        # Reading starts where a sample of the file and a sample of the result coincide, so nothing is shifted.
        common = math.gcd(own, rate)
        periods = max(0, math.floor((first / rate - margin) * common))
        begin, position = periods * own // common, periods * rate // common - first
        stop = min(math.ceil((last / rate + margin) * own), ticks_to_samples(recording.duration, rate=own))
        if (own, sound.channels, sound.subtype) == (rate, 1, "PCM_16"):
            _read_unchanged(sound, begin, samples[: max(stop - begin, 0)])
            return samples
        plain = sound.channels == 1 and sound.subtype not in ("FLOAT", "DOUBLE")
        weights = np.ones(1, np.float32) if plain else _mixing_weights(_blocks(sound, begin, stop), sound.channels)
        mono = ((block * weights).sum(axis=1) for block in _blocks(sound, begin, stop))
        for block in mono if own == rate else _resample(mono, own, rate):
            part = block[max(0, -position) : max(0, len(samples) - position)]
            samples[max(0, position) :][: len(part)] = _quantise(part)
            position += len(block)
    return samples


def _read_unchanged(sound: _Sound, begin: int, out: NDArray[np.int16]) -> None:
    if len(out) and begin:
        sound.seek(begin)
    if len(out) and len(sound.read(len(out), out=out)) < len(out):
        raise InputError(_TRUNCATED)


@contextmanager
def _open_file(path: Path) -> Iterator[BinaryIO]:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError("this is not an ordinary file; put the audio itself there")
        if not size:
            raise InputError("the file is empty; copy or export it again")
        if size > MAX_AUDIO_BYTES:
            raise InputError(f"{size >> 30} GB is over the limit of {MAX_AUDIO_BYTES >> 30} GB; split the recording")
        with path.open("rb", buffering=0) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check its path and permissions") from None
    except soundfile.SoundFileError:
        raise InputError(_TRUNCATED) from None


def _open_sound(file: BinaryIO, length: Length) -> _Sound:
    """Given no name, libsndfile goes by content alone, and a path can be of any length."""
    file.seek(0)
    try:
        # libsndfile closes a descriptor that it cannot decode, whatever it is told, so it gets its own.
        return _Sound(PatchedFile(file, length) if length.patches or not length.stated else os.dup(file.fileno()))
    except soundfile.SoundFileError:
        file.seek(0)
        head = file.read(1024)
    if b"embedded-shorten" in head:
        raise InputError("this SPHERE file is compressed with shorten; convert it with `sph2pipe -f wav`")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the audio; run `git lfs pull`")
    if looks_like_audio(head) and head[4:8] != b"ftyp":
        raise InputError("the audio is cut short, damaged or in a rare encoding; export it again as WAV or FLAC")
    raise InputError("this is not WAV, SPHERE, FLAC, MP3, Ogg or AIFF audio; convert it to WAV or FLAC")


def _count_frames(sound: _Sound, *, stated: bool) -> int:
    frames, most = sound.frames, MAX_HOURS * 3600 * sound.samplerate
    if not stated or frames >= _UNKNOWN_FRAMES:
        frames = 0
        while frames <= most and (count := len(sound.read(_BLOCK_FRAMES, dtype="int16"))):
            frames += count
    elif 0 < frames <= most and sound.format in ("FLAC", "MP3"):
        # Their size says nothing, so look whether the last sample is there.
        sound.seek(frames - 1)
        if not len(sound.read(1)):
            raise InputError(_TRUNCATED)
    if frames > most:
        raise InputError(f"it is longer than the limit of {MAX_HOURS} hours; split the recording")
    if not frames:
        raise InputError("it holds no samples; copy or export it again")
    return frames


def _blocks(sound: _Sound, begin: int, stop: int) -> Iterator[Frames]:
    """Frames by channels."""
    if begin < stop and sound.tell() != begin:
        sound.seek(begin)
    while begin < stop:
        block = sound.read(min(_BLOCK_FRAMES, stop - begin), dtype="float32", always_2d=True)
        if not len(block):
            raise InputError(_TRUNCATED)
        begin += len(block)
        floating = sound.subtype in ("FLOAT", "DOUBLE")
        yield np.nan_to_num(block, copy=False, posinf=0, neginf=0) if floating else block


def _mixing_weights(blocks: Iterable[Frames], channels: int) -> Frames:
    """Weights that leave out dead channels, turn inverted ones over, and bring floats past full scale down."""
    products, sums, count, peak = np.zeros((channels, channels)), np.zeros(channels), 0, 1.0
    for block in blocks:
        wide = block.astype(np.float64)
        products += wide.T @ wide
        sums += wide.sum(axis=0)
        count += len(block)
        peak = max(peak, float(np.abs(block).max()))
    covariance = products - np.outer(sums, sums) / max(count, 1)
    power = np.maximum(covariance.diagonal(), 0)
    strongest = int(np.argmax(power >= power.max() / 2))
    live = power >= _DEAD * power.max()
    inverted = covariance[strongest] < -0.5 * np.sqrt(power * power[strongest])
    return (np.where(inverted, -1.0, 1.0) * live / (live.sum() * peak)).astype(np.float32)


def _resample(blocks: Iterable[Frames], rate: int, wanted: int) -> Iterator[Frames]:
    stream = soxr.ResampleStream(rate, wanted, 1, dtype="float32")
    for block in blocks:
        yield stream.resample_chunk(block)
    yield stream.resample_chunk(np.zeros(0, np.float32), last=True)
