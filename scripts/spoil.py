"""Copy a corpus as it would sound under worse conditions. No boundary moves, so its references still hold.

python scripts/spoil.py CORPUS DEST CONDITION
"""

import argparse
import io
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from orchestrator.core.arrays import Floats

Condition = Callable[[Floats, int, np.random.Generator], Floats]


def add_noise(speech: Floats, rate: int, random: np.random.Generator, *, snr: float, pole: float = 0.0) -> Floats:
    """White noise, or with a `pole` near 1 a rumble, `snr` dB below the speech."""
    return mix(speech, signal.lfilter([1], [1, -pole], random.standard_normal(len(speech))), snr)


def add_pink(speech: Floats, rate: int, random: np.random.Generator, *, snr: float) -> Floats:
    """Noise that falls by 3 dB an octave from 80 Hz."""
    frequencies = np.fft.rfftfreq(len(speech), 1 / rate)
    spectrum = np.exp(2j * np.pi * random.random(len(frequencies))) * frequencies.clip(80) ** -0.5
    return mix(speech, np.fft.irfft(spectrum, len(speech)), snr)


def add_babble(speech: Floats, rate: int, random: np.random.Generator, *, files: Sequence[Path]) -> Floats:
    """Six recordings at one level, together 10 dB below the speech."""
    voices = [soundfile.read(files[k])[0] for k in random.integers(len(files), size=6)]
    turned = [np.roll(voice, random.integers(len(voice))) / voice.std() for voice in voices]
    return mix(speech, np.sum([np.resize(voice, len(speech)) for voice in turned], axis=0), 10)


def add_hum(speech: Floats, rate: int, random: np.random.Generator, *, snr: float) -> Floats:
    times = np.arange(len(speech)) / rate
    harmonics = [np.sin(2 * np.pi * (50 * k * times + random.random())) / k for k in range(1, 20)]
    return mix(speech, np.sum(harmonics, axis=0), snr)


def reverberate(
    speech: Floats,
    rate: int,
    random: np.random.Generator,
    *,
    decay: float,
    direct: float,
    gap: float = 0.007,
    damping: float = 0.7,
) -> Floats:
    """A tail, `gap` seconds after the direct sound and `direct` dB below it.

    It falls by 60 dB in `decay` seconds, and above 2 kHz in `damping` times that.
    """
    times = np.arange(int(decay * rate)) / rate
    noise = random.standard_normal(len(times))
    low = signal.sosfiltfilt(signal.butter(2, 2000, fs=rate, output="sos"), noise)
    tail = (low * 1e-3 ** (times / decay) + (noise - low) * 1e-3 ** (times / (damping * decay))) * (times > gap)
    response = tail / np.linalg.norm(tail) * 10 ** (-direct / 20)
    response[0] = 1
    return signal.fftconvolve(speech, response)[: len(speech)]


def in_room(
    speech: Floats, rate: int, random: np.random.Generator, *, decay: float, direct: float, snr: float = 35
) -> Floats:
    return add_noise(reverberate(speech, rate, random, decay=decay, direct=direct), rate, random, snr=snr, pole=0.9)


def clip(speech: Floats, rate: int, random: np.random.Generator) -> Floats:
    """The loudest twentieth of the samples."""
    limit = np.percentile(np.abs(speech), 95)
    return np.clip(speech, -limit, limit)


def encode_mp3(speech: Floats, rate: int, random: np.random.Generator) -> Floats:
    """At the encoder's lowest variable rate."""
    file = io.BytesIO()
    soundfile.write(file, _scaled(speech), rate, format="MP3", compression_level=0.95, bitrate_mode="VARIABLE")
    file.seek(0)
    return np.resize(soundfile.read(file)[0], len(speech))


def limit_band(speech: Floats, rate: int, random: np.random.Generator) -> Floats:
    return signal.sosfiltfilt(signal.butter(6, (250, 3600), "bandpass", fs=rate, output="sos"), speech)


def telephone(speech: Floats, rate: int, random: np.random.Generator) -> Floats:
    """From 300 to 3,400 Hz, at 8 kHz, in mu-law."""
    band = signal.sosfiltfilt(signal.butter(4, (300, 3400), "bandpass", fs=rate, output="sos"), speech)
    soundfile.write(file := io.BytesIO(), _scaled(signal.resample_poly(band, 8000, rate)), 8000, "ULAW", format="WAV")
    file.seek(0)
    return signal.resample_poly(soundfile.read(file)[0], rate, 8000)[: len(speech)]


def vary(speech: Floats, rate: int, random: np.random.Generator) -> Floats:
    """Half of the recordings stay clean, and each of the others gets a room or a noise."""
    choice = random.choice(["", "", "", "hall", "office", "hiss"])
    return CONDITIONS[choice](speech, rate, random) if choice else speech


CONDITIONS: dict[str, Condition] = {
    "office": partial(in_room, decay=0.3, direct=5),
    "hall": partial(in_room, decay=0.9, direct=2),
    "room": partial(in_room, decay=0.4, direct=0, snr=25),
    "pink": partial(add_pink, snr=10),
    "telephone": telephone,
    "hiss": partial(add_noise, snr=15),
    "rumble": partial(add_noise, snr=8, pole=0.97),
    "hum": partial(add_hum, snr=10),
    "clipped": clip,
    "mp3": encode_mp3,
    "narrow": limit_band,
    "mixed": vary,
}


def mix(speech: Floats, other: Floats, snr: float) -> Floats:
    return speech + other * (speech.std() / other.std() / 10 ** (snr / 20))


def _scaled(samples: Floats) -> Floats:
    return samples * (0.8 / np.abs(samples).max())


def spoil(corpus: Path, dest: Path, condition: str) -> None:
    random = np.random.default_rng(0)
    files = sorted(path for path in corpus.rglob("*") if path.is_file())
    audio = [file for file in files if file.suffix.lower() in (".wav", ".flac")]
    change = partial(add_babble, files=audio) if condition == "babble" else CONDITIONS[condition]
    for source in files:
        target = dest / source.relative_to(corpus)
        target.parent.mkdir(parents=True, exist_ok=True)
        if source in audio:
            speech, rate = soundfile.read(source)
            soundfile.write(target, _scaled(change(speech, rate, random)), rate, "PCM_16")
        else:
            shutil.copyfile(source, target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("dest", type=Path)
    parser.add_argument("condition", choices=[*CONDITIONS, "babble"])
    spoil(**vars(parser.parse_args()))
