"""Audio files, recognised by content. Errors give the cause without the file's name."""

import hashlib
import io
import math
import os
import stat
import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.c_messages import muted
from orchestrator.core.errors import UNREADABLE, AutosegError, InputError
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SECOND, samples_to_ticks, ticks_to_samples
from orchestrator.corpus.containers import ContainerSound, survey
from orchestrator.corpus.records import Recording, Utterance
from orchestrator.formats.audio_headers import (
    FilePart,
    Length,
    PatchedFile,
    centre_channel,
    check_length,
    container_of,
    looks_like_audio,
    mp3_in_praat,
    ogg_links,
)
from orchestrator.settings.corpus import CorpusSettings

MAX_AUDIO_BYTES = 16 << 30
MAX_HOURS = 24
RATES = range(4_000, 384_001)

_BLOCK_FRAMES = 1 << 18
_UNKNOWN_FRAMES = 1 << 62
# Seconds read before and after a stretch, for the resampler's filter and an MP3 decoder's memory.
_MARGIN, _MP3_MARGIN = 0.1, 1.0
_PAGE_SECONDS = 120
# A channel with less than this share of the strongest one's power is dead.
_DEAD, _FAINT = 1e-3, 1e-2
_DEFAULTS = CorpusSettings()
_CENTRE = "only its centre channel is used; --speech-channel N names another, and --channels mix takes all"
_TRUNCATED = "the audio is cut short or damaged; copy or export it again"
_CHANGED = "it changed or went out of reach while the run went on; run the same command again, which resumes"
_FLOATS = ("FLOAT", "DOUBLE")
# Fewer samples than this, 10 ms, are no sound, and no loss.
_LEAST_SOUND = SAMPLE_RATE // 100


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Stops `read` from seeking after each block, which makes MP3 click and fails on FLAC of unknown length."""
        return False


_AnySound = _Sound | ContainerSound


def read_recording(path: Path, name: str, settings: CorpusSettings | None = None) -> tuple[Recording, str | None]:
    """The recording on the track and the channel that hold its speech, and a warning if one is due.

    Only a container, surround sound, or a file that states no length, is decoded.
    """
    wanted = (settings := settings or _DEFAULTS).speech_channel
    with muted():
        recording, centre, warning = _read_whole(path, name, settings)
    if wanted and recording.channels > 1:
        if wanted > recording.channels:
            raise InputError(f"it has {recording.channels} channels, and --speech-channel names a later one")
        return on_channel(recording, wanted - 1), warning
    if centre is not None and settings.channels == "auto" and _is_heard(recording, centre):
        return on_channel(recording, centre), "; ".join(filter(None, (warning, _CENTRE)))
    return recording, warning


def _is_heard(recording: Recording, channel: int) -> bool:
    """Whether it is not far below the mix, in some seconds from all over the recording."""
    starts = range(0, recording.duration, max(recording.duration // 12, 3 * TICKS_PER_SECOND))
    own, mix = (
        sum(read_samples(heard, start, start + 3 * TICKS_PER_SECOND).astype(float).var() for start in starts)
        for heard in (on_channel(recording, channel), recording)
    )
    return bool(own > _FAINT * mix)


def _read_whole(path: Path, name: str, settings: CorpusSettings) -> tuple[Recording, int | None, str | None]:
    """Also the centre channel, if it is surround sound."""
    with _open_file(path) as file:
        digest, stamp = hashlib.sha256(), stamp_of(path)
        while data := file.read(1 << 18):
            digest.update(data)
        recording = Recording(name, path, digest.hexdigest(), 0, container=container_of(file), stamp=stamp)
        if recording.container:
            found = survey(path, recording.container, settings.track, settings.language, longest=MAX_HOURS * 3600)
            duration = _duration(found.frames, found.rate)
            sound = replace(recording, duration=duration, rate=found.rate, channels=found.channels, index=found.anchors)
            # Features are named for the hash.
            sound = replace(sound, track=found.track, sha256=sound.sha256 + f"#{found.track}" * bool(found.track))
            return sound, found.centre, found.warning
        length = check_length(file)
        if length.truncated:
            raise InputError(_TRUNCATED)
        recording, lost = _measure(recording, file, length)
        centre = centre_channel(file, recording.channels)
    if lost * SAMPLE_RATE > _LEAST_SOUND * recording.rate * recording.channels:
        raise InputError(f"{lost} of its samples are NaN or infinite; export it again from the original")
    warning = "its header announces more audio than it holds; check that its end is there" if length.doubtful else None
    return recording, centre, f"{lost} samples that are NaN or infinite are taken for 0" if lost else warning


def on_channel(recording: Recording, channel: int) -> Recording:
    """The recording as one of its channels has it. Features are named for the hash, so that changes too."""
    return replace(recording, channel=channel, sha256=f"{recording.sha256.partition(':')[0]}:{channel}")


def whole_recordings(utterances: Iterable[Utterance]) -> dict[str, Recording]:
    """By name, each with all its speakers in it: the mix, where they are on different channels."""
    found: dict[str, Recording] = {}
    for own in (utterance.recording for utterance in utterances):
        if found.setdefault(own.name, own).channel != own.channel:
            found[own.name] = replace(own, channel=None, sha256=own.sha256.partition(":")[0])
    return found


def encode_wav(recording: Recording) -> bytes:
    """All of it with our times, at its own rate and with all its channels."""
    each = (on_channel(recording, channel) for channel in range(recording.channels))
    samples = np.column_stack([read_samples(one, 0, recording.duration, rate=recording.rate) for one in each])
    file = io.BytesIO()
    soundfile.write(file, samples, recording.rate, "PCM_16", format="WAV" if samples.nbytes < 1 << 31 else "RF64")
    return file.getvalue()


def _measure(recording: Recording, file: BinaryIO, length: Length) -> tuple[Recording, int]:
    """The recording with its length and its layout, and the number of its samples that are not finite."""
    with _open_sound(file, length) as sound:
        rate, channels, kind = sound.samplerate, sound.channels, (sound.format, sound.subtype)
        frames, chained, lost = _count_frames(sound, stated=length.stated), sound.format == "OGG", 0
        if sound.subtype in _FLOATS:
            sound.seek(0)
            blocks = (sound.read(_BLOCK_FRAMES, dtype="float32") for _ in range(0, frames, _BLOCK_FRAMES))
            lost = sum(int(np.count_nonzero(~np.isfinite(block))) for block in blocks)
    recording = replace(recording, duration=_duration(frames, rate), rate=rate, channels=channels)
    if kind == ("MP3", "MPEG_LAYER_III"):
        offset, count = mp3_in_praat(file, frames, stated=length.stated)
        in_praat = (samples_to_ticks(offset, rate=rate), samples_to_ticks(max(count, 1), rate=rate))
        return replace(recording, in_praat=in_praat), 0
    if not chained or len(links := ogg_links(file)) == 1:
        return recording, lost
    edges, times = [*links, file.seek(0, io.SEEK_END)], [0]
    for start, end in pairwise(edges):
        with _Sound(FilePart(file, start, end)) as sound:
            times.append(times[-1] + _duration(_count_frames(sound, stated=True), sound.samplerate))
            channels = min(channels, sound.channels)
    duration = _duration(ticks_to_samples(times[-1], rate=rate), rate)
    return replace(recording, duration=duration, channels=channels, index=tuple(zip(edges, times, strict=True))), 0


def _duration(frames: int, rate: int) -> int:
    if rate not in RATES:
        raise InputError(f"its sample rate of {rate} Hz is outside 4 to 384 kHz; export it again at 16 kHz")
    if frames > MAX_HOURS * 3600 * rate:
        raise InputError(f"it is longer than the limit of {MAX_HOURS} hours; split the recording")
    if frames <= 0:
        raise InputError("it holds no samples; copy or export it again")
    return samples_to_ticks(frames, rate=rate)


def read_samples(recording: Recording, start: int, end: int, *, rate: int = SAMPLE_RATE) -> NDArray[np.int16]:
    """The stretch between two times in ticks, as mono, with zeros past the end of the recording.

    Results are kept under the file's hash, so the run is stopped if the file is no longer the one that was hashed.
    """
    reached = True
    try:
        with muted():
            return _read_samples(recording, start, end, rate)
    except InputError as error:
        reached = UNREADABLE not in str(error)
        raise
    finally:
        if recording.stamp and not (reached and stamp_of(recording.path) == recording.stamp):
            raise AutosegError(f"{recording.path}: {_CHANGED}")


def require_sound(samples: Samples) -> Samples:
    """The samples, unless they are digital silence."""
    if np.count_nonzero(samples) < min(_LEAST_SOUND, len(samples) // 2):
        raise InputError("it is all digital silence, or as good as that beside one huge sample; check the recording")
    return samples


def stamp_of(path: Path) -> tuple[int, int] | None:
    """As a `Recording` has it."""
    with suppress(OSError):
        return (status := path.stat()).st_size, status.st_mtime_ns
    return None


def _read_samples(recording: Recording, start: int, end: int, rate: int) -> Samples:
    first, last = (ticks_to_samples(time, rate=rate) for time in (start, end))
    if recording.samples is not None:
        return np.pad(part := recording.samples[first:last], (0, last - first - len(part)))
    if recording.duration <= _PAGE_SECONDS * TICKS_PER_SECOND or last <= first or not recording.in_praat:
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


@lru_cache(maxsize=4)
def _page(recording: Recording, number: int, rate: int) -> NDArray[np.int16]:
    """A place in an MP3 takes a second of decoding to reach, which is too slow for each phrase of a chapter."""
    samples, kept = np.zeros(_PAGE_SECONDS * rate, np.int16), _kept_open(recording, os.getpid())
    with kept.lock, _explained():
        _fill(samples, kept.sound, number * len(samples), rate, recording.duration, recording.channel)
    return samples


class _KeptOpen:
    """An MP3's decoder remembers where the frames are. A new one has to look for them from the start."""

    def __init__(self, path: Path) -> None:
        with ExitStack() as stack:
            file = stack.enter_context(_open_file(path))
            self.sound, self.lock = stack.enter_context(_open_sound(file, check_length(file))), threading.Lock()
            weakref.finalize(self, stack.pop_all().close)


@lru_cache(maxsize=2)
def _kept_open(recording: Recording, process: int) -> _KeptOpen:
    """A forked `process` would share its parent's place in the file."""
    return _KeptOpen(recording.path)


def _decode(recording: Recording, first: int, last: int, rate: int) -> NDArray[np.int16]:
    samples = np.zeros(last - first, np.int16)
    if recording.container:
        _fill(samples, ContainerSound(recording), first, rate, recording.duration, recording.channel)
        return samples
    with _open_file(recording.path) as file:
        if not recording.index:
            with _open_sound(file, check_length(file)) as sound:
                _fill(samples, sound, first, rate, recording.duration, recording.channel)
        for (start, begins), (end, ends) in pairwise(recording.index):
            low, high = (ticks_to_samples(time, rate=rate) - first for time in (begins, ends))
            if len(part := samples[max(0, low) : max(0, high)]):
                with _Sound(FilePart(file, start, end)) as sound:
                    _fill(part, sound, max(0, -low), rate, ends - begins, recording.channel)
    return samples


def _fill(
    samples: NDArray[np.int16], sound: _AnySound, first: int, rate: int, duration: int, channel: int | None
) -> None:
    own = sound.samplerate
    margin = _MP3_MARGIN if sound.format == "MP3" else _MARGIN * (own != rate)
    # Reading starts where a sample of the file and a sample of the result coincide, so nothing is shifted.
    common = math.gcd(own, rate)
    periods = max(0, math.floor((first / rate - margin) * common))
    begin, position = periods * own // common, periods * rate // common - first
    stop = min(math.ceil(((first + len(samples)) / rate + margin) * own), ticks_to_samples(duration, rate=own))
    if isinstance(sound, _Sound) and (own, sound.channels, sound.subtype) == (rate, 1, "PCM_16"):
        _read_unchanged(sound, begin, samples[: max(stop - begin, 0)])
        return
    heard, count = (slice(None), sound.channels) if channel is None else (slice(channel, channel + 1), 1)
    weights = np.ones(1, np.float32)
    if count > 1 or sound.subtype in _FLOATS:
        weights = _mixing_weights((block[:, heard] for block in _blocks(sound, begin, stop)), count)
    mono = ((block[:, heard] * weights).sum(axis=1) for block in _blocks(sound, begin, stop))
    for block in mono if own == rate else _resample(mono, own, rate):
        part = block[max(0, -position) : max(0, len(samples) - position)]
        samples[max(0, position) :][: len(part)] = _quantise(part)
        position += len(block)


def _read_unchanged(sound: _Sound, begin: int, out: NDArray[np.int16]) -> None:
    if len(out) and begin:
        sound.seek(begin)
    if len(out) and len(sound.read(len(out), out=out)) < len(out):
        raise InputError(_TRUNCATED)


@contextmanager
def _open_file(path: Path) -> Iterator[BinaryIO]:
    with _explained():
        size = (status := path.stat()).st_size
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is not an ordinary file; put the audio itself there")
        if not size:
            raise InputError("the file is empty; copy or export it again")
        if size > MAX_AUDIO_BYTES:
            raise InputError(f"{size >> 30} GB is over the limit of {MAX_AUDIO_BYTES >> 30} GB; split the recording")
        with io.FileIO(path) as file:
            yield file


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{UNREADABLE} ({error.strerror}); check its path and permissions") from None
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
    if looks_like_audio(head):
        raise InputError("the audio is cut short, damaged or in a rare encoding; export it again as WAV or FLAC")
    raise InputError("this is not WAV, SPHERE, FLAC, MP3, Ogg, AIFF, MP4, MKV or WMA; convert it to WAV or FLAC")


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
    return frames


def _blocks(sound: _AnySound, begin: int, stop: int) -> Iterator[Frames]:
    """Frames by channels."""
    if begin < stop and sound.tell() != begin:
        sound.seek(begin)
    while begin < stop:
        block = sound.read(min(_BLOCK_FRAMES, stop - begin), dtype="float32", always_2d=True)
        if not len(block):
            raise InputError(_TRUNCATED)
        begin += len(block)
        yield np.nan_to_num(block, copy=False, posinf=0, neginf=0) if sound.subtype in _FLOATS else block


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
