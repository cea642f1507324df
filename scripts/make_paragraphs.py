"""Join each speaker's sentences into long recordings with pauses, as DEST/corpus and DEST/references."""

import argparse
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal
from sounds import SOUNDS

from orchestrator.core.arrays import Floats
from orchestrator.core.segmentation import PHONES, Segment, Segmentation, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Utterance
from orchestrator.formats.textgrid import SUFFIX, format_textgrid
from orchestrator.language.phones import SILENCE_LABELS
from orchestrator.reproduction.material import Material, read_material
from orchestrator.settings.root import Settings

_SENTENCES, _PAUSE_SECONDS, _FRAME = 10, (0.1, 4), 512
_PAUSE_SOUNDS = ("breath", "click", "hesitation", "talker")


def background(speech: Floats, length: int, random: np.random.Generator) -> Floats:
    """Noise with the level and spectrum of the quietest tenth of the speech."""
    frames = speech[: len(speech) // _FRAME * _FRAME].reshape(-1, _FRAME)
    quiet = frames[np.argsort(frames.std(axis=1))[: len(frames) // 10 + 1]]
    frequencies, power = signal.welch(quiet, nperseg=_FRAME // 2)
    taps = signal.firwin2(_FRAME // 2 + 1, 2 * frequencies, np.sqrt(power.mean(axis=0)) + 1e-9)
    noise = signal.oaconvolve(random.standard_normal(length), taps, "same")
    return noise * (quiet.std() / noise.std())


def _samples(utterance: Utterance) -> Floats:
    return read_samples(utterance.recording, utterance.start, utterance.end).astype(float)


def _vowel(utterance: Utterance, material: Material) -> Floats:
    phones, describe = material.references[utterance.name].tier(PHONES), material.corpus.phone_set.describe
    start, end, *_ = max(phones, key=lambda phone: (describe(phone.label).syllabic, phone.end - phone.start))
    return _samples(utterance)[start // TICKS_PER_SAMPLE : end // TICKS_PER_SAMPLE]


def _join(
    group: Sequence[Utterance], material: Material, random: np.random.Generator, partner: float | None, sounds: bool
) -> tuple[Floats, Tier]:
    others = [u for u in material.corpus.utterances if u.speaker != group[0].speaker] or group
    parts: list[Floats] = []
    phones: list[Segment] = []
    for number, utterance in enumerate(group):
        speech, start = _samples(utterance), sum(map(len, parts)) * TICKS_PER_SAMPLE
        own = material.references[utterance.name].tier(PHONES).crop(0, len(speech) * TICKS_PER_SAMPLE)
        phones += (Segment(start + s.start, start + s.end, s.label) for s in own if s.label not in SILENCE_LABELS)
        parts.append(speech)
        if utterance is group[-1]:
            break
        length, other = (
            int(random.uniform(*_PAUSE_SECONDS) * SAMPLE_RATE),
            _samples(others[int(random.integers(len(others)))]),
        )
        sound, decibels = np.zeros(0), 0.0
        if partner is not None and number % 2 == 0:
            sound, decibels = other, -partner
        elif sounds:
            make, levels = SOUNDS[random.choice(_PAUSE_SOUNDS)]
            sound, decibels = make(_vowel(utterance, material), other, random), random.uniform(*levels)
        parts.append(background(speech, max(length, len(sound)), random))
        if len(sound):
            first = random.integers(len(parts[-1]) - len(sound) + 1)
            parts[-1][first : first + len(sound)] += sound * (speech.std() / sound.std() * 10 ** (decibels / 20))
    return np.concatenate(parts), Tier.filled(phones, sum(map(len, parts)) * TICKS_PER_SAMPLE)


def make_paragraphs(
    corpus: Path, dest: Path, reference: Path | None = None, partner: float | None = None, sounds: bool = False
) -> None:
    material, random = read_material(corpus, reference, Settings()), np.random.default_rng(0)
    usable = sorted((u for u in material.corpus.utterances if u.name in material.references), key=lambda u: u.speaker)
    for number, (_, same) in enumerate(groupby(usable, lambda u: u.speaker)):
        own = list(same)
        for first in range(0, len(own), _SENTENCES):
            group = own[first : first + _SENTENCES]
            samples, phones = _join(group, material, random, partner, sounds)
            audio, grid = (dest / name / f"{number:03}/{first:05}" for name in ("corpus", "references"))
            for file in (audio, grid):
                file.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(audio.with_suffix(".flac"), samples / max(2**15, np.abs(samples).max()), SAMPLE_RATE)
            if group[0].words:
                audio.with_suffix(".txt").write_text("".join(f"{u.text}\n" for u in group), "utf-8")
            else:
                audio.with_suffix(".phones").write_text(" ".join(s.label or "sil" for s in phones) + "\n", "utf-8")
            grid.with_suffix(SUFFIX).write_text(
                format_textgrid(Segmentation(phones[-1].end, {PHONES: phones})), "utf-8"
            )
    if entries := {f"{w.text}\t{' '.join(p.phones)}\n" for u in usable for w in u.words for p in w.pronunciations}:
        (dest / "corpus/lexicon.txt").write_text("".join(sorted(entries)), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("dest", type=Path)
    parser.add_argument("--reference", type=Path, metavar="DIR", help="TIMIT brings its own")
    parser.add_argument(
        "--partner", type=float, metavar="DB", help="another voice, so much quieter, in every other pause"
    )
    parser.add_argument(
        "--sounds", action="store_true", help="a breath, click, hesitation or faint voice in each pause"
    )
    make_paragraphs(**vars(parser.parse_args()))
