"""Synthesise examples/corpus and examples/references with a small, seeded formant synthesiser."""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import ndimage, signal

from orchestrator.core.segmentation import CLOSURE_SUFFIX, PHONES, SILENCE, WORDS, Segment, Segmentation, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.formats.textgrid import format_textgrid

Signal = NDArray[np.float64]
Formants = tuple[int, int, int]
SENTENCES_PER_SPEAKER = 26
SAMPLES_PER_MS = SAMPLE_RATE // 1000

# A sentence takes one entry from each row. An entry is a word and its phones.
SLOTS = (
    "the DH AH0, my M AY1, this DH IH1 S, your Y AO1 R, one W AH1 N, each IY1 CH, that DH AE1 T",
    "big B IH1 G, happy HH AE1 P IY0, shy SH AY1, good G UH1 D, noisy N OY1 Z IY0, young Y AH1 NG, thin TH IH1 N,"
    "brown B R AW1 N, jolly JH AA1 L IY0",
    "cat K AE1 T, boy B OY1, sheep SH IY1 P, teacher T IY1 CH ER0, mouse M AW1 S, goose G UW1 S, king K IH1 NG,"
    "baker B EY1 K ER0, judge JH AH1 JH",
    "found F AW1 N D, took T UH1 K, saw S AO1, gave G EY1 V, chose CH OW1 Z, moved M UW1 V D, held HH EH1 L D",
    "five F AY1 V, seven S EH1 V AH0 N, three TH R IY1, many M EH1 N IY0, four F AO1 R, eight EY1 T,twelve T W EH1 L V",
    "boats B OW1 T S, apples AE1 P AH0 L Z, shoes SH UW1 Z, birds B ER1 D Z, rocks R AA1 K S, coins K OY1 N Z",
    "today T AH0 D EY1, again AH0 G EH1 N, now N AW1, outside AW1 T S AY1 D, early ER1 L IY0, there DH EH1 R",
)
LEXICON = {word: phones for slot in SLOTS for word, *phones in map(str.split, slot.split(","))}


class Speaker(NamedTuple):
    name: str
    pitch: float
    formant_scale: float
    pace: float


class Sound(NamedTuple):
    ms: float
    formants: Formants
    voicing: float = 0.0
    breath: float = 0.0
    """Noise that passes through the formants."""
    friction: float = 0.0
    band: tuple[int, int] = (1000, 7500)
    glide_to: Formants | None = None
    damped: bool = False
    """The mouth is shut or nearly so, which muffles the upper formants."""


SPEAKERS = (Speaker("high", 195, 1.12, 1.0), Speaker("low", 112, 1.0, 1.06))
LIPS, RIDGE, PALATE, VELUM = (260, 900, 2200), (260, 1700, 2650), (260, 1950, 2500), (260, 1950, 2250)
NEUTRAL = (500, 1500, 2500)
SOUNDS = {
    "IY": Sound(110, (280, 2250, 2950), 1),
    "IH": Sound(80, (400, 1950, 2550), 1),
    "EH": Sound(90, (550, 1780, 2480), 1),
    "AE": Sound(130, (680, 1680, 2400), 1),
    "AA": Sound(125, (730, 1120, 2480), 1),
    "AO": Sound(125, (580, 860, 2450), 1),
    "UH": Sound(80, (450, 1050, 2280), 1),
    "UW": Sound(115, (310, 920, 2250), 1),
    "AH": Sound(85, (610, 1250, 2450), 1),
    "ER": Sound(120, (480, 1330, 1650), 1),
    "EY": Sound(140, (500, 1850, 2500), 1, glide_to=(320, 2200, 2800)),
    "AY": Sound(160, (720, 1200, 2500), 1, glide_to=(400, 1950, 2550)),
    "OY": Sound(170, (550, 850, 2400), 1, glide_to=(380, 1900, 2500)),
    "AW": Sound(165, (720, 1300, 2500), 1, glide_to=(430, 900, 2350)),
    "OW": Sound(140, (560, 1050, 2350), 1, glide_to=(390, 800, 2300)),
    "W": Sound(60, (300, 620, 2200), 0.45),
    "Y": Sound(60, (250, 2150, 3050), 0.45),
    "R": Sound(60, (340, 1060, 1400), 0.55),
    "L": Sound(65, (340, 1050, 2850), 0.5),
    "M": Sound(70, (260, 1000, 2150), 0.35, damped=True),
    "N": Sound(65, (260, 1550, 2600), 0.35, damped=True),
    "NG": Sound(75, (260, 2000, 2750), 0.35, damped=True),
    "HH": Sound(65, NEUTRAL, breath=0.18),
    "F": Sound(100, LIPS, friction=0.05),
    "V": Sound(60, LIPS, 0.15, friction=0.04, damped=True),
    "TH": Sound(95, RIDGE, friction=0.04, band=(2500, 7800)),
    "DH": Sound(50, RIDGE, 0.15, friction=0.035, band=(2500, 7800), damped=True),
    "S": Sound(110, RIDGE, friction=0.25, band=(4200, 7600)),
    "Z": Sound(85, RIDGE, 0.12, friction=0.15, band=(4200, 7600), damped=True),
    "SH": Sound(115, PALATE, friction=0.3, band=(2200, 5200)),
    "CH": Sound(80, PALATE, friction=0.3, band=(2200, 5200)),
    "JH": Sound(55, PALATE, 0.12, friction=0.2, band=(2200, 5200), damped=True),
    "P": Sound(40, LIPS, breath=0.08, friction=0.2, band=(400, 2500)),
    "T": Sound(48, RIDGE, breath=0.08, friction=0.4, band=(3000, 7000)),
    "K": Sound(52, VELUM, breath=0.08, friction=0.35, band=(1500, 3000)),
    "B": Sound(18, LIPS, 0.12, friction=0.2, band=(400, 2500)),
    "D": Sound(22, RIDGE, 0.12, friction=0.3, band=(3000, 7000)),
    "G": Sound(28, VELUM, 0.12, friction=0.3, band=(1500, 3000)),
}
PLOSIVES = ("P", "T", "K", "B", "D", "G")
STOPS = (*PLOSIVES, "CH", "JH")


def plan(words: list[str], speaker: Speaker, random: np.random.Generator) -> tuple[Segmentation, list[Sound]]:
    """The true times, and one sound for each interval of the phones tier."""
    sounds: list[Sound] = []
    phones: list[Segment] = []
    spans: list[Segment] = []

    def add(label: str, sound: Sound, stretch: float = 1.0) -> None:
        start = phones[-1].end if phones else 0
        samples = round(sound.ms * stretch * speaker.pace * random.lognormal(0, 0.15) * SAMPLES_PER_MS)
        phones.append(Segment(start, start + samples * TICKS_PER_SAMPLE, label))
        sounds.append(sound)

    def pause(ms: float) -> None:
        add(SILENCE, Sound(ms, NEUTRAL))
        spans.append(phones[-1])

    pause(240)
    for position, word in enumerate(words, 1):
        start, last = phones[-1].end, position == len(words)
        for phone in LEXICON[word]:
            sound = SOUNDS[phone.rstrip("01")]
            if phone in STOPS:
                add(phone + CLOSURE_SUFFIX, Sound(58, sound.formants, 0.05 if sound.voicing else 0, damped=True))
            add(phone, sound, (0.65 if phone.endswith("0") else 1.0) * (1.2 if last else 1.0))
        spans.append(Segment(start, phones[-1].end, word.capitalize() if position == 1 else word))
        if last or random.random() < 0.1:
            pause(260 if last else 190)
    return Segmentation(phones[-1].end, {WORDS: Tier(spans), PHONES: Tier(phones)}), sounds


@numba.njit()
def resonate(source: Signal, centre: Signal, width: Signal) -> Signal:
    """A two-pole resonator with unit gain at 0 Hz, whose centre and width (in Hz) change with every sample."""
    result, last, before = np.empty_like(source), 0.0, 0.0
    for n in range(len(source)):
        radius = np.exp(-np.pi * width[n] / SAMPLE_RATE)
        b, c = 2 * radius * np.cos(2 * np.pi * centre[n] / SAMPLE_RATE), -radius * radius
        result[n] = (1 - b - c) * source[n] + b * last + c * before
        last, before = result[n], last
    return result


def smooth(track: Signal, ms: int) -> Signal:
    """Centred, so that the middle of each transition stays on its boundary."""
    return ndimage.uniform_filter1d(track, ms * SAMPLES_PER_MS + 1, axis=0, mode="nearest")


def voice(size: int, speaker: Speaker, random: np.random.Generator) -> Signal:
    """Glottal pulses at a pitch that wanders and falls."""
    wander = np.interp(np.linspace(0, 11, size), np.arange(12), random.normal(0, 0.06, 12))
    pitch = speaker.pitch * np.exp(wander + np.linspace(0.12, -0.15, size))
    phase = 2 * np.pi * np.cumsum(pitch) / SAMPLE_RATE
    harmonics = sum(np.sin(k * phase) / k * (k * pitch < 7000) for k in range(1, 70))
    return harmonics + random.normal(0, 0.02, size)


def friction(sound: Sound, size: int, *, burst: bool, random: np.random.Generator) -> Signal:
    band = signal.butter(2, sound.band, "bandpass", fs=SAMPLE_RATE, output="sos")
    noise = signal.sosfilt(band, random.normal(size=size))
    ms = np.arange(size) / SAMPLES_PER_MS
    envelope = 0.15 + 1.5 * np.exp(-ms / 8) if burst else np.minimum(1, 0.4 + np.minimum(ms, ms[::-1]) / 15)
    return sound.friction * envelope * noise / noise.std()


def synthesise(truth: Segmentation, sounds: list[Sound], speaker: Speaker, random: np.random.Generator) -> Signal:
    phones = truth.tiers[PHONES]
    edges = [0, *(phone.end // TICKS_PER_SAMPLE for phone in phones)]
    sizes, total = np.diff(edges), edges[-1]
    targets = [
        np.linspace(sound.formants, sound.glide_to or sound.formants, size) * random.normal(1, 0.025, 3)
        for sound, size in zip(sounds, sizes, strict=True)
    ]
    formants = smooth(np.concatenate(targets), 30) * speaker.formant_scale
    levels = np.array([(s.voicing, s.breath) for s in sounds]) * random.lognormal(0, 0.15, (len(sounds), 1))
    voicing, breath = smooth(np.repeat(levels, sizes, axis=0), 6).T
    damping = smooth(np.repeat([4.0 if sound.damped else 1.0 for sound in sounds], sizes), 6)
    speech = voicing * voice(total, speaker, random) + breath * random.normal(0, 0.4, total)
    upper = [np.full(total, hz * speaker.formant_scale) for hz in (3500.0, 4500.0)]
    for centre, width in zip([*formants.T, *upper], (80, 100, 150, 300, 450), strict=True):
        speech = resonate(speech, np.ascontiguousarray(centre), width * damping)
    for phone, sound, (start, end) in zip(phones, sounds, pairwise(edges), strict=True):
        speech[start:end] += 2 * friction(sound, end - start, burst=phone.label in PLOSIVES, random=random)
    return 9000 * speech / np.abs(speech).max() + random.normal(0, 3, total)


def make_example(folder: Path, *, sentences: int = SENTENCES_PER_SPEAKER) -> None:
    corpus, references = folder / "corpus", folder / "references"
    for seed, speaker in enumerate(SPEAKERS):
        random = np.random.default_rng(seed)
        for parent in (corpus, references):
            (parent / speaker.name).mkdir(parents=True, exist_ok=True)
        # Going round each row in a shuffled order gives every word about the same number of uses.
        rows = [[entry.split()[0] for entry in slot.split(",")] for slot in SLOTS]
        columns = [np.concatenate([random.permutation(row) for _ in range(SENTENCES_PER_SPEAKER)]) for row in rows]
        for number in range(sentences):
            name, words = f"{speaker.name}/{number + 1:02d}", [str(column[number]) for column in columns]
            truth, sounds = plan(words, speaker, random)
            samples = np.rint(synthesise(truth, sounds, speaker, random)).astype(np.int16)
            soundfile.write(corpus / f"{name}.flac", samples, SAMPLE_RATE)
            (corpus / f"{name}.txt").write_text(" ".join(words).capitalize() + ".\n")
            (references / f"{name}.TextGrid").write_text(format_textgrid(truth))
    (corpus / "lexicon.txt").write_text("".join(f"{word} {' '.join(LEXICON[word])}\n" for word in sorted(LEXICON)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(__file__).resolve().parents[1] / "examples")
    make_example(parser.parse_args().folder)
