"""Audio files, recognised by content."""

import hashlib
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from orchestrator.corpus.records import Recording
from orchestrator.errors import InputError
from orchestrator.timing import SAMPLE_RATE, samples_to_ticks, ticks_to_samples


def read_recording(path: Path, name: str) -> Recording:
    try:
        info = soundfile.info(path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
    except (OSError, soundfile.SoundFileError):
        raise InputError("cannot be read as audio; save it again as WAV or FLAC") from None
    return Recording(name, path, digest, samples_to_ticks(info.frames, rate=info.samplerate))


def read_samples(recording: Recording, start: int, end: int) -> NDArray[np.int16]:
    """The stretch between two times in ticks, as mono at 16 kHz. An error gives the cause alone."""
    try:
        channels, rate = soundfile.read(recording.path, dtype="float32", always_2d=True)
    except (OSError, soundfile.SoundFileError):
        raise InputError("the audio is damaged; copy or export it again") from None
    mono = channels.mean(axis=1)
    mono = mono if rate == SAMPLE_RATE else soxr.resample(mono, rate, SAMPLE_RATE)
    first, last = (ticks_to_samples(time, rate=SAMPLE_RATE) for time in (start, end))
    mono = np.pad(mono[first:last], (0, last - first - len(mono[first:last])))
    return np.clip(np.rint(mono * 32768), -32768, 32767).astype(np.int16)
