"""Acoustic measurements of each phone, by Praat's own algorithms through Parselmouth."""

import importlib.util
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.errors import UsageError
from orchestrator.core.segmentation import PHONES, SYLLABLES, WORDS, Segment, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SECOND, ms_to_ticks, ticks_to_seconds
from orchestrator.exports.sentences import sentence_at
from orchestrator.exports.tracks import Soundtrack, Track, in_blocks_of_time
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass, stress_and_tone

_POINTS = (20, 50, 80)
COLUMNS = (
    *("recording", "speaker", "word", "syllable", "stress", "phone", "class", "previous", "next", "start", "end"),
    *("duration", "confidence", "flagged", "faulty", "pitch", "intensity"),
    *(f"f{number}_{point}" for number in (1, 2, 3) for point in _POINTS),
    *("formant_ceiling", "closure_duration", "vot", "centre_of_gravity", "recognised"),
)
Measurement = dict[str, Any]
_RESONANT = VOWELS | {PhoneClass.LIQUID, PhoneClass.GLIDE, PhoneClass.NASAL}
# Up to each median F0, the ceiling in Hz: for men, women and children.
_CEILINGS = ((155, 5000), (275, 5500), (math.inf, 6500))
_MARGIN, _HEARD, _STEP, _LONGEST = ms_to_ticks(200), 15 * TICKS_PER_SECOND, 0.005, 60 * TICKS_PER_SECOND
CEILING_SAMPLE = 8
"""Utterances of a speaker, from which the ceiling is chosen."""
# Below this, the voicing of a fricative would outweigh its noise.
_FRICATION_HZ = 750


def require_parselmouth() -> None:
    if not importlib.util.find_spec("parselmouth"):
        raise UsageError("measurements need Parselmouth; install it with `pip install '.[measure]'` in the clone")


def choose_ceiling(stretches: Iterable[tuple[Soundtrack, int, int]]) -> int:
    """The highest frequency at which to look for five formants, from a speaker's median F0 in these stretches."""
    from orchestrator.features.intonation import track_f0  # Its kernel is slow to load.

    tracks = [np.zeros(0)]
    for sound, start, end in stretches:
        first = max(start, (start + end - _HEARD) // 2)
        samples = sound.read(first, min(end, first + _HEARD))
        tracks.append(track_f0(samples, np.arange(0, len(samples), SAMPLE_RATE // 100)))
    voiced = (hertz := np.concatenate(tracks))[hertz > 0]
    return next(ceiling for highest, ceiling in _CEILINGS if (np.median(voiced) if len(voiced) else 200) <= highest)


def measure_track(track: Track, ceiling: int) -> Iterator[Measurement]:
    """A row for each phone. A closure is part of its plosive. What does not apply, or cannot be measured, is None."""
    describe, (phones, releases) = track.result.phone_set.describe, _with_closures(track)
    labels, words, syllables = ["", *(phone.label for phone in phones), ""], track.level(WORDS), track.level(SYLLABLES)
    spoken = [k for k, phone in enumerate(phones) if phone.label]
    for block in in_blocks_of_time([phones[k] for k in spoken]):
        own = spoken[block]
        start = phones[own[0]].start
        analysis = track.sound and _Analysis(track.sound, start, min(phones[own[-1]].end, start + _LONGEST), ceiling)
        for k in own:
            phone, kind = phones[k], describe(phones[k].label).kind
            word, syllable = _around(words, phone), _around(syllables, phone)
            faulty = bool(sentence_at(track.sentences, phone.start, phone.end).faults)
            if faulty and track.result.settings.clean:
                continue
            stresses = (stress_and_tone(symbol, track.result.phone_set)[0] for symbol in syllable.label.split())
            row: Measurement = dict.fromkeys(COLUMNS) | {
                "recording": track.result.name,
                "speaker": track.speaker,
                "word": word.label,
                "syllable": syllable.label,
                "stress": next(filter(None, stresses), 0),
                "phone": phone.label,
                "class": kind.value,
                "previous": labels[k],
                "next": labels[k + 2],
                "start": ticks_to_seconds(phone.start),
                "end": ticks_to_seconds(phone.end),
                "duration": ticks_to_seconds(phone.end - phone.start),
                "confidence": phone.confidence,
                "flagged": word.flagged,
                "faulty": faulty,
                "recognised": track.result.annotation.recognised,
            }
            if analysis:
                row |= analysis.of_phone(phone, kind)
                if k in releases:
                    row |= analysis.of_plosive(
                        phone, releases[k], voiced_next=describe(labels[k + 2]).kind in _RESONANT
                    )
            yield row


def _with_closures(track: Track) -> tuple[list[Segment], dict[int, int]]:
    """The phones with each closure joined to its plosive, and the time of each release that is known."""
    describe, phones, releases = track.result.phone_set.describe, list[Segment](), {}
    split = any(describe(phone.label).kind is PhoneClass.CLOSURE for phone in track.level(PHONES))
    for phone in track.level(PHONES):
        if describe(phone.label).kind in STOPS and phones:
            release = phone.start
            if closed := describe(phones[-1].label).kind is PhoneClass.CLOSURE:
                phone = phone._replace(start=phones.pop().start)
            # After a pause, the closure is part of that.
            if closed or (split and not phones[-1].label):
                releases[len(phones)] = release
        phones.append(phone)
    return phones, releases


def _around(tier: Tier, phone: Segment) -> Segment:
    place = bisect_right(tier, phone.end - 1, key=lambda segment: segment.start) - 1
    return tier[place] if place >= 0 else Segment(0, 0, "")


class _Analysis:
    """Praat's analyses of one stretch, with its default settings but for the formant ceiling and the time step."""

    def __init__(self, sound: Soundtrack, start: int, end: int, ceiling: int) -> None:
        import parselmouth

        rate = sound.recording.rate if sound.recording.samples is None else SAMPLE_RATE
        samples = sound.read(start - _MARGIN, end + _MARGIN, rate).astype(float)
        self._sound = parselmouth.Sound(samples, rate, ticks_to_seconds(start - _MARGIN))
        # A telephone's band holds four formants.
        self._ceiling = min(ceiling, rate // 2)
        self._formants = self._sound.to_formant_burg(_STEP, round(10 * self._ceiling / ceiling) / 2, self._ceiling)
        pitch, intensity = self._sound.to_pitch(_STEP), self._sound.to_intensity(100, _STEP)
        self._pitch, self._intensity = (
            (pitch.xs(), pitch.selected_array["frequency"]),
            (intensity.xs(), intensity.values[0]),
        )

    def of_phone(self, phone: Segment, kind: PhoneClass) -> Measurement:
        start, end = ticks_to_seconds(phone.start), ticks_to_seconds(phone.end)
        hertz, levels = _between(self._pitch, start, end), _between(self._intensity, start, end)
        found = {
            "pitch": hertz[hertz > 0].mean() if hertz.any() else math.nan,
            "intensity": 10 * math.log10(np.mean(10 ** (levels / 10))) if len(levels) else math.nan,
        }
        if kind in _RESONANT:
            for number, point in product((1, 2, 3), _POINTS):
                found[f"f{number}_{point}"] = self._formants.get_value_at_time(
                    number, start + (end - start) * point / 100
                )
        if kind is PhoneClass.FRICATIVE and end <= self._sound.xmax:
            found["centre_of_gravity"] = self._centre_of_gravity(start, end)
        values = {name: round(float(value), 1) for name, value in found.items() if math.isfinite(value)}
        return values | {"formant_ceiling": self._ceiling if kind in _RESONANT else None}

    def of_plosive(self, phone: Segment, release: int, *, voiced_next: bool) -> Measurement:
        """The voice onset time is negative where the whole closure is voiced, as far as the release."""
        closure = ticks_to_seconds(release - phone.start)
        hertz = _between(self._pitch, ticks_to_seconds(phone.start), ticks_to_seconds(release))
        onset = -closure if len(hertz) and hertz.all() else ticks_to_seconds(phone.end - release)
        return {"closure_duration": closure or None, "vot": onset if voiced_next else None}

    def _centre_of_gravity(self, start: float, end: float) -> float:
        from parselmouth import WindowShape
        from parselmouth.praat import call

        spectrum = self._sound.extract_part(start, end, WindowShape.HANNING).to_spectrum()
        call(spectrum, "Filter (pass Hann band)", _FRICATION_HZ, 0, 100)
        return spectrum.get_centre_of_gravity()


def _between(contour: tuple[Floats, Floats], start: float, end: float) -> Floats:
    first, stop = np.searchsorted(contour[0], (start, end)).tolist()
    return contour[1][first:stop]
