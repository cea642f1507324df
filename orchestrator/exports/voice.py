"""The clips that a voice is trained on: where each lies, what it says, and how loud it is made."""

import hashlib
import io
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from orchestrator.core.faults import FaultKind
from orchestrator.core.segmentation import (
    CLOSURE_SUFFIX,
    MISMATCH,
    NOT_SPEECH,
    PHONES,
    PHRASES,
    UNTRANSCRIBED,
    WORDS,
    Segment,
    Segmentation,
    Tier,
)
from orchestrator.core.timing import SAMPLE_RATE, samples_to_ticks, seconds_to_ticks, ticks_to_samples, ticks_to_seconds
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.records import Recording, Utterance
from orchestrator.exports.sentences import Sentence, sentence_at
from orchestrator.exports.tracks import Exported, Soundtrack, Track
from orchestrator.formats.own_tiers import cover
from orchestrator.formats.written import running_text, spoken_text, words_between
from orchestrator.phrasing.clips import Clip, excerpt, find_clips

_HIGHEST_PEAK = 10 ** (-1 / 20)


class ClipOptions(NamedTuple):
    """Times are in seconds."""

    join: float = 0.0
    rate: int | None = None
    margin: float = 0.1
    shortest: float = 0.0
    longest: float = float("inf")
    loudness: float | None = None
    """The RMS level of the words, in dB against full scale."""
    validation: float = 0.05
    seed: int = 0


class VoiceClip(NamedTuple):
    track: Track
    """Of the recording that it is cut from."""
    rate: int
    sentence: Sentence
    """Its times there, and its faults."""
    text: str
    spoken: str

    @property
    def seconds(self) -> float:
        return ticks_to_seconds(self.sentence.end - self.sentence.start)


def cut_track(track: Track, options: ClipOptions) -> Iterator[tuple[VoiceClip, str]]:
    """Each clip of a speaker's sentences or phrases, with the reason why it is rejected, if it is."""
    rate, clean = (
        options.rate or (track.sound.recording.rate if track.sound else SAMPLE_RATE),
        track.result.settings.clean,
    )
    phrases = track.level(PHRASES) or _as_phrases(track)
    faults = {
        s[:2]: sentence_at(track.sentences, s.start, s.end).faults for s in phrases if s.label not in ("", *NOT_SPEECH)
    }
    join = seconds_to_ticks(min(options.join, options.longest)) * bool(track.level(PHRASES))
    unwanted = {span for span, own in faults.items() if own and clean}
    clips, taken = find_clips(phrases, join=join, margin=seconds_to_ticks(options.margin), unwanted=unwanted), set()
    spans = sorted(faults)
    for clip in clips:
        inside = spans[bisect_left(spans, (clip.start,)) : bisect_left(spans, (clip.end,))]
        taken.update(inside)
        # On whole samples, so that the labels span the clip exactly.
        first, last = (ticks_to_samples(time, rate=rate) for time in clip[:2])
        start = samples_to_ticks(first, rate=rate)
        own = tuple(dict.fromkeys(fault for span in inside for fault in faults[span]))
        sentence = Sentence(start, start + samples_to_ticks(last - first, rate=rate), own)
        made = VoiceClip(track, rate, sentence, *_texts(track, clip))
        yield (
            made,
            "too_short"
            if last <= first or made.seconds < options.shortest
            else "too_long" * (made.seconds > options.longest),
        )
    for phrase in (s for s in phrases if s[:2] in faults and s[:2] not in taken):
        sentence = Sentence(phrase.start, phrase.end, faults[phrase[:2]])
        reason = sentence.reason if phrase[:2] in unwanted or phrase.label == MISMATCH else "beside_mismatch"
        yield VoiceClip(track, rate, sentence, *_texts(track, Clip(*phrase[:3]))), reason


def _as_phrases(track: Track) -> Tier:
    """Each utterance, from its first sound to its last."""
    phrases, tier = [], track.level(WORDS) or track.tier
    for sentence in track.sentences:
        if spoken := [s for s in tier.crop(sentence.start, sentence.end) if s.label]:
            text = " ".join(s.label for s in spoken if not s.label.endswith(CLOSURE_SUFFIX))
            phrases.append(Segment(sentence.start + spoken[0].start, sentence.start + spoken[-1].end, text))
    return cover(phrases, track.result.segmentation.duration)


def _texts(track: Track, clip: Clip) -> tuple[str, str]:
    """As written and as spoken. A label that the user has corrected, or that no transcript has, stands for both."""
    words = words_between(track.words, clip.start, clip.end)
    written = running_text(words)
    said, labelled = (
        [c for c in text.casefold() if c.isalnum()]
        for text in (written.replace(UNTRANSCRIBED, ""), clip.text.replace(UNTRANSCRIBED, ""))
    )
    remaining = iter(labelled)
    # A phrase's label also has the words that were left out.
    kept = said == labelled or (
        any(f.kind is FaultKind.LEFT_OUT and clip.start <= f.start <= clip.end for f in track.result.faults)
        and all(c in remaining for c in said)
    )
    transcribed = any(utterance.text for utterance in track.result.utterances)
    return (written, spoken_text(words)) if words and kept and transcribed else (clip.text, clip.text)


def as_result(clip: VoiceClip, name: str, path: Path, loudness: float | None) -> Exported:
    """The clip as a recording of its own, with its labels. Its sound is still read from the long one."""
    track, (start, end, faults) = clip.track, clip.sentence
    whole, recording = track.result, Recording(name, path, "", end - start, rate=clip.rate)
    labels = excerpt(whole.segmentation, track.lane, start, end)
    unstyled = whole.unstyled and excerpt(whole.unstyled, track.lane, start, end)
    utterance = Utterance(name, recording, track.speaker, 0, end - start, "")
    result = replace(
        whole,
        name=name,
        speaker=track.speaker,
        segmentation=labels,
        unstyled=unstyled,
        utterances=[utterance],
        annotation=Annotation(recognised=whole.annotation.recognised),
        faults=(),
    )
    words = [
        w._replace(start=w.start - start, end=min(w.end, end) - start) for w in words_between(track.words, start, end)
    ]
    result.words, result.sentences = {None: words} if words else {}, {None: [Sentence(0, end - start, faults)]}
    if track.sound:
        sound = track.sound._replace(offset=start)
        result.sounds = {
            None: sound if loudness is None else _levelled(sound, result.segmentation, clip.rate, loudness)
        }
    return result


def _levelled(sound: Soundtrack, labels: Segmentation, rate: int, loudness: float) -> Soundtrack:
    """With the gain that brings its speech to this level, or its peak to -1 dB if that comes first."""
    samples, tier = sound.read(0, labels.duration, rate), labels.tier(PHONES) or labels.tier(WORDS)
    parts = [samples[slice(*(ticks_to_samples(time, rate=rate) for time in s[:2]))] for s in tier if s.label]
    level, peak = np.sqrt(np.mean(np.concatenate(parts or [samples]).astype(float) ** 2)), np.abs(samples).max()
    return sound._replace(gain=float(min(10 ** (loudness / 20) / level, _HIGHEST_PEAK / peak))) if level > 0 else sound


def encode_clip(sound: Soundtrack, duration: int, rate: int) -> Iterator[bytes]:
    """A mono WAV file of 16 bits."""
    file = io.BytesIO()
    soundfile.write(file, np.rint(sound.read(0, duration, rate) * 32768).astype(np.int16), rate, "PCM_16", format="WAV")
    yield file.getvalue()


def choose_validation(names: Collection[str], share: float, seed: int) -> set[str]:
    """Those whose names hash lowest, so that more clips move few others. With any share, each set gets a clip."""
    count = min(max(round(share * len(names)), share > 0), len(names) - 1)
    return set(sorted(names, key=lambda name: hashlib.sha256(ascii((seed, name)).encode()).digest())[:count])
