"""The output settings that change tiers, whatever the format."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, groupby

from orchestrator.core.segmentation import (
    CLOSURE_SUFFIX,
    LEVELS,
    MISMATCH,
    NOISES,
    PHONES,
    PHRASES,
    SYLLABLES,
    WORDS,
    Segment,
    Segmentation,
    Tier,
    tier_name,
)
from orchestrator.core.timing import ms_to_ticks
from orchestrator.formats.written import WrittenWord, running_text
from orchestrator.language.phones import PhoneClass, PhoneSet, detect_alphabet
from orchestrator.settings.output import OutputSettings

_LEVELS = (PHRASES, *LEVELS, NOISES)


def restyle(segmentation: Segmentation, settings: OutputSettings, phone_set: PhoneSet | None = None) -> Segmentation:
    """Words keep their start times."""
    if settings.shortest_pause_ms:
        segmentation = _without_short_pauses(segmentation, ms_to_ticks(settings.shortest_pause_ms))
    return _as_mfa(segmentation, phone_set) if settings.mfa else segmentation


def order_speakers(segmentation: Segmentation, speakers: Sequence[str]) -> Segmentation:
    """Tiers in the order of the `speakers`. Those of phrases stay on top."""
    if len(speakers) < 2:
        return segmentation
    places = {tier_name(s, level): (level != PHRASES, k) for k, s in enumerate(speakers) for level in _LEVELS}
    names = sorted(segmentation.tiers, key=lambda name: places.get(name, (True, len(speakers))))
    return replace(segmentation, tiers={name: segmentation.tiers[name] for name in names})


def split_voices(
    segmentation: Segmentation, words: Sequence[WrittenWord], speakers: Sequence[str]
) -> tuple[Segmentation, dict[str | None, list[WrittenWord]]]:
    """Tiers and words for each of several people who were aligned as one."""
    starts = [word.start for word in words]
    voices = list(accumulate((word.voice for word in words), lambda last, own: own or last, initial=speakers[0]))[1:]
    tiers: dict[tuple[str, str], Tier] = {}
    for level in filter(segmentation.tiers.__contains__, _LEVELS):
        shares: dict[str, list[Segment]] = {speaker: [] for speaker in speakers}
        for segment in (s for s in segmentation.tier(level) if s.label):
            first, end = (bisect_left(starts, time) for time in (segment.start, segment.end))
            if level != PHRASES or first == end or segment.label == MISMATCH:
                shares[voices[max(0, end - 1)] if voices else speakers[0]].append(segment)
                continue
            for voice, run in groupby(range(first, end), voices.__getitem__):
                own = [words[k] for k in run]
                shares[voice].append(Segment(own[0].start, own[-1].end, running_text(own)))
        tiers |= {(speaker, level): Tier.filled(share, segmentation.duration) for speaker, share in shares.items()}
    named = {tier_name(s, level): tiers[s, level] for s in speakers for level in _LEVELS if (s, level) in tiers}
    by_voice: dict[str | None, list[WrittenWord]] = {speaker: [] for speaker in speakers}
    for word, voice in zip(words, voices, strict=True):
        by_voice[voice].append(word)
    return replace(segmentation, tiers=named), by_voice


def label_pauses(segmentation: Segmentation, label: str) -> Segmentation:
    """On the phones tiers, between the first phone and the last."""
    tiers = dict(segmentation.tiers)
    for lane, tier in segmentation.tiers_at(PHONES).items():
        inner = range(1, len(tier) - 1)
        tiers[_name(lane, PHONES)] = Tier(
            s._replace(label=s.label or label) if k in inner else s for k, s in enumerate(tier)
        )
    return replace(segmentation, tiers=tiers)


def _name(lane: str | None, level: str) -> str:
    return level if lane is None else tier_name(lane, level)


def _without_short_pauses(segmentation: Segmentation, shortest: int) -> Segmentation:
    tiers = dict(segmentation.tiers)
    for lane, phones in segmentation.tiers_at(PHONES).items():
        short = {(s.start, s.end) for s in phones[1:-1] if not s.label and s.end - s.start < shortest}
        for name in filter(tiers.__contains__, (_name(lane, level) for level in _LEVELS)):
            kept: list[Segment] = []
            for segment in tiers[name]:
                if kept and not segment.label and (segment.start, segment.end) in short:
                    kept[-1] = kept[-1]._replace(end=segment.end)
                else:
                    kept.append(segment)
            tiers[name] = Tier(kept)
    return replace(segmentation, tiers=tiers)


def _as_mfa(segmentation: Segmentation, phone_set: PhoneSet | None) -> Segmentation:
    tiers = {}
    for lane, phones in segmentation.tiers_at(PHONES).items():
        if words := segmentation.tier(WORDS, lane):
            tiers[_name(lane, WORDS)] = Tier(word._replace(label=word.label.lower()) for word in words)
        tiers[_name(lane, PHONES)] = lexical_phones(phones, segmentation.tier(SYLLABLES, lane), phone_set)
    return replace(segmentation, tiers=tiers or segmentation.tiers)


def lexical_phones(phones: Tier, syllables: Tier, phone_set: PhoneSet | None) -> Tier:
    """The phones that the text foretells: each added closure or glottal stop goes to the phone after it."""
    return _join_to_next(phones, _is_added(syllables, phone_set or phone_set_of(phones)))


def phone_set_of(phones: Iterable[Segment]) -> PhoneSet:
    return PhoneSet(detect_alphabet(s.label for s in phones if s.label))


def _is_added(syllables: Tier, phone_set: PhoneSet) -> Callable[[Segment], bool]:
    """A syllable is named for the transcript's own phones, so an added glottal stop is not in its name."""
    onsets = {syllable.start: syllable.label.split()[:1] for syllable in syllables}

    def is_added(phone: Segment) -> bool:
        unnamed = bool(phone.label) and onsets.get(phone.start, [phone.label]) != [phone.label]
        glottal = unnamed and phone_set.describe(phone.label).kind is PhoneClass.GLOTTAL
        return glottal or phone.label.endswith(CLOSURE_SUFFIX)

    return is_added


def _join_to_next(phones: Tier, joins: Callable[[Segment], bool]) -> Tier:
    kept: list[Segment] = []
    for phone in phones:
        if kept and phone.label and joins(kept[-1]):
            before = kept.pop()
            phone = phone._replace(start=before.start, uncertainty=before.uncertainty)
        kept.append(phone)
    return Tier(kept)
