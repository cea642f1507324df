"""Segmentations as result files, in the formats that the user asked for."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.files import add_suffix
from orchestrator.core.segmentation import MISMATCH, PHONES, PHRASES, SYLLABLES, WORDS, Segmentation, Tier
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio import encode_wav
from orchestrator.corpus.praat_times import shift_tiers, to_praat
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.corpus.sources import name_some
from orchestrator.formats.captions import format_srt, format_vtt
from orchestrator.formats.durations import format_durations
from orchestrator.formats.eaf import MediaLink, format_eaf
from orchestrator.formats.labels import ctm_names, format_ctm, format_hts, format_lab, format_mlf, format_xlabel
from orchestrator.formats.lhotse import format_recording, format_supervision
from orchestrator.formats.own_tiers import OwnTier
from orchestrator.formats.tables import format_csv, format_json, format_names
from orchestrator.formats.textgrid import SUFFIX, format_textgrid
from orchestrator.formats.written import WrittenWord
from orchestrator.runtime.styles import label_pauses, order_speakers, restyle, split_voices
from orchestrator.runtime.written import written_words
from orchestrator.settings.output import Format, OutputSettings

_LEVELS = (WORDS, SYLLABLES, PHONES)
_FILE_PER_TRACK = {
    "lab": (format_lab, _LEVELS),
    "hts": (format_hts, (SYLLABLES, PHONES)),
    "xlabel": (format_xlabel, _LEVELS),
}
_SUBTITLES = {"srt": format_srt, "vtt": format_vtt}
_NOT_IN_FILE_NAME = re.compile(r'[\x00-\x1f/\\:*?"<>|]')


@dataclass
class _Rendered:
    """One recording's result, with what the corpus knows of it."""

    name: str
    speaker: str | None
    segmentation: Segmentation
    utterances: Sequence[Utterance]
    annotation: Annotation

    @property
    def recording(self) -> Recording | None:
        return self.utterances[0].recording if self.utterances else None

    @cached_property
    def words(self) -> dict[str | None, list[WrittenWord]]:
        return written_words(self.segmentation, self.utterances, self.annotation.voices or {})


class _Track(NamedTuple):
    """One speaker's tier in one recording."""

    key: str
    """Unique in its level: the recording's name, followed by the speaker's where the tier names one."""
    result: _Rendered
    lane: str | None
    tier: Tier

    @property
    def speaker(self) -> str:
        return self.result.speaker or "" if self.lane is None else self.lane

    @property
    def words(self) -> list[WrittenWord]:
        return self.result.words.get(self.lane, [])


def render_outputs(
    segmentations: Mapping[str, Segmentation],
    settings: OutputSettings,
    *,
    speakers: Mapping[str, str],
    corpus: Corpus | None = None,
    folder: Path | None = None,
) -> Iterator[tuple[str, bytes]]:
    """Each file's path in `folder`, which is OUT, and its bytes. Both mappings are keyed by recording name.

    The `corpus` gives punctuation, the user's own tiers and the paths of the audio.
    """
    utterances: dict[str, list[Utterance]] = {}
    for utterance in corpus.utterances if corpus else ():
        utterances.setdefault(utterance.recording.name, []).append(utterance)
    results = []
    for name, segmentation in sorted(segmentations.items()):
        annotation = corpus.annotations.get(name, Annotation()) if corpus else Annotation()
        if settings.mfa:
            annotation = annotation._replace(tiers=(), eaf="")
        styled = restyle(segmentation, settings, corpus.phone_set if corpus else None)
        result = _Rendered(name, speakers.get(name), styled, utterances.get(name, ()), annotation)
        if annotation.voices and None in result.words:
            styled, result.words = split_voices(styled, result.words[None], annotation.speakers)
        result.segmentation = order_speakers(styled, annotation.speakers)
        results.append(result)
    for kind in settings.formats:
        for path, text in _render(kind, results, settings, folder or Path()):
            # A file name that is not valid UTF-8 must not cost the results.
            yield path, text.encode(errors="backslashreplace")


def render_audio(
    corpus: Corpus, segmentations: Mapping[str, Segmentation], settings: OutputSettings
) -> dict[str, Callable[[], bytes]]:
    """The WAV files that were asked for, to be decoded one at a time."""
    recordings = (u.recording for u in corpus.utterances if settings.wav and u.recording.name in segmentations)
    return {add_suffix(f"textgrids/{r.name}", ".wav"): partial(encode_wav, r) for r in recordings}


def output_warnings(corpus: Corpus, segmentations: Mapping[str, Segmentation], settings: OutputSettings) -> list[str]:
    """Where the files cannot be what the user would expect."""
    recordings = {u.recording.name: u.recording for u in corpus.utterances if u.recording.name in segmentations}
    shifted = (
        "the TextGrid of an MP3 fits the sound as Praat's 'Read from file' decodes it, which differs by some tens of "
        "ms from other programs and from a LongSound; for those, pass --wav"
    )
    unshifted = "Praat shows an MP3 some tens of ms off its TextGrid; to correct it there, pass --wav"
    closed = "Praat cannot open this format; --wav puts audio that fits the TextGrid beside it"
    wordless = "there are no words to make subtitles of; give a transcript in words"
    subtitles = not _SUBTITLES.keys().isdisjoint(settings.formats)
    encoded = [] if settings.wav else recordings.values()
    groups = {
        shifted if _for_praat(settings) else unshifted: [r for r in encoded if r.in_praat],
        closed: [r for r in encoded if r.index],
        wordless: [r for name, r in recordings.items() if subtitles and not segmentations[name].tiers_at(WORDS)],
    }
    return [name_some(corpus.locate(found[0]), len(found), message) for message, found in groups.items() if found]


def _for_praat(settings: OutputSettings) -> bool:
    return settings.praat_times and not settings.mfa and not settings.wav


def _render(
    kind: Format, results: Sequence[_Rendered], settings: OutputSettings, folder: Path
) -> Iterator[tuple[str, str]]:
    if kind == "textgrid":
        for result in results:
            yield (
                add_suffix(f"textgrids/{result.name}", SUFFIX),
                textgrid_of(result.segmentation, result.recording, settings, result.annotation.tiers),
            )
    elif kind == "json":
        for r in results:
            yield add_suffix(f"json/{r.name}", ".json"), format_json(r.name, r.speaker, r.segmentation, r.words)
    elif kind == "eaf":
        for r in results:
            path = add_suffix(f"eaf/{r.name}", ".eaf")
            link = _link(r.recording.path, (folder / path).parent) if r.recording else None
            yield path, format_eaf(r.segmentation, link, r.annotation.tiers, r.annotation.eaf)
    elif kind in _SUBTITLES:
        for result in results:
            if result.words:
                yield add_suffix(f"{kind}/{result.name}", f".{kind}"), _SUBTITLES[kind](result.words)
    elif kind == "lhotse":
        yield from _lhotse(results)
    elif kind == "csv":
        for level in (PHRASES, *_LEVELS):
            if tracks := _tracks(results, level):
                yield (
                    f"csv/{level}.csv",
                    format_csv(
                        ((t.result.name, t.speaker, t.result.segmentation, t.tier) for t in tracks),
                        words=level == WORDS,
                    ),
                )
    elif kind == "durations":
        hop, rate, centred = settings.hop, settings.hop_rate, settings.centred_frames
        lines = (
            format_durations(t.result.name, t.speaker, t.tier, t.words, hop=hop, rate=rate, centred=centred)
            for t in _tracks(results, PHONES)
        )
        yield "durations.jsonl", "".join(lines)
    elif kind == "mlf":
        for level in _LEVELS:
            if tracks := _tracks(results, level):
                yield f"mlf/{level}.mlf", format_mlf((track.key, track.tier) for track in tracks)
    elif kind == "ctm":
        yield from _ctm(results)
    else:
        format_tier, levels = _FILE_PER_TRACK[kind]
        for level in levels:
            for track in _tracks(results, level):
                yield add_suffix(f"{kind}/{level}/{track.key}", ".lab"), format_tier(track.tier)


def textgrid_of(
    segmentation: Segmentation, recording: Recording | None, settings: OutputSettings, own: Sequence[OwnTier] = ()
) -> str:
    if recording and recording.in_praat and _for_praat(settings):
        segmentation, own = to_praat(segmentation, recording), shift_tiers(own, recording.in_praat[0])
    if settings.pause_label:
        segmentation = label_pauses(segmentation, settings.pause_label)
    return format_textgrid(segmentation, own)


def _link(audio: Path, folder: Path) -> MediaLink:
    relative = audio.name
    # Windows has no path from one drive to another.
    with suppress(ValueError):
        relative = Path(os.path.relpath(audio, folder)).as_posix()
    return MediaLink(audio.absolute().as_uri(), relative if relative.startswith("../") else f"./{relative}")


def _ctm(results: Sequence[_Rendered]) -> Iterator[tuple[str, str]]:
    levels = {level: tracks for level in _LEVELS if (tracks := _tracks(results, level))}
    names = ctm_names({track.key for tracks in levels.values() for track in tracks})
    for level, tracks in levels.items():
        yield f"ctm/{level}.ctm", format_ctm((names[track.key], track.tier) for track in tracks)
    if any(name != key for name, key in names.items()):
        yield "ctm/names.csv", format_names(names)


def _lhotse(results: Sequence[_Rendered]) -> Iterator[tuple[str, str]]:
    """A supervision for each phrase of a long recording, or else for each utterance."""
    lines = []
    for track in _tracks(results, PHONES):
        segmentation, utterances = track.result.segmentation, track.result.utterances
        own = [u for u in utterances if u.speaker == track.speaker] or utterances
        phrases = [(s.start, s.end) for s in segmentation.tier(PHRASES, track.lane) if s.label not in ("", MISMATCH)]
        spans = phrases or sorted((u.start, u.end) for u in own) or [(0, segmentation.duration)]
        tiers = {level: segmentation.tier(level, track.lane) for level in _LEVELS}
        channel = own[0].recording.channel or 0 if own else 0
        for number, span in enumerate(spans, 1):
            key = f"{track.key}-{number:05d}"
            lines.append(format_supervision(key, track.result.name, track.speaker, span, channel, tiers, track.words))
    yield "lhotse/supervisions.jsonl", "".join(lines)
    if recordings := [result.recording for result in results if result.recording]:
        entries = (
            format_recording(r.name, str(r.path), r.duration, rate=r.rate, channels=r.channels) for r in recordings
        )
        yield "lhotse/recordings.jsonl", "".join(entries)


def _tracks(results: Sequence[_Rendered], level: str) -> list[_Track]:
    tracks, taken = [], {result.name for result in results}
    for result in results:
        for lane, tier in result.segmentation.tiers_at(level).items():
            key = result.name
            if lane is not None:
                key = f"{result.name}.{_NOT_IN_FILE_NAME.sub('_', lane)}"
                while key in taken:
                    key += "_"
                taken.add(key)
            tracks.append(_Track(key, result, lane, tier))
    return tracks
