"""Segmentations as result files, in the formats that the user asked for."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.files import Content, add_suffix
from orchestrator.core.segmentation import (
    BREATH,
    CLICK,
    LEVELS,
    MISMATCH,
    MUSIC,
    NOISES,
    PHONES,
    PHRASES,
    SYLLABLES,
    WORDS,
    Segmentation,
    Tier,
)
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio import encode_wav
from orchestrator.corpus.praat_times import shift_tiers, to_praat
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.formats.captions import format_srt, format_vtt
from orchestrator.formats.durations import format_durations
from orchestrator.formats.eaf import MediaLink, format_eaf
from orchestrator.formats.labels import format_ctm, format_hts, format_lab, format_mlf, format_xlabel
from orchestrator.formats.lhotse import format_recording, format_supervision
from orchestrator.formats.own_tiers import OwnTier
from orchestrator.formats.tables import format_csv, format_json
from orchestrator.formats.textgrid import SUFFIX, textgrid_parts
from orchestrator.formats.written import WrittenWord
from orchestrator.runtime.styles import label_pauses, order_speakers, restyle, split_voices
from orchestrator.runtime.tables import Rows, encoded, header_of
from orchestrator.runtime.written import written_words
from orchestrator.settings.output import Format, OutputSettings

_FILE_PER_TRACK = {
    "lab": (format_lab, LEVELS),
    "hts": (format_hts, (SYLLABLES, PHONES)),
    "xlabel": (format_xlabel, LEVELS),
}
_SUBTITLES = {"srt": format_srt, "vtt": format_vtt}
_TABLES = ("csv", "ctm", "durations", "lhotse", "mlf")
_LARGE = 3600 * TICKS_PER_SECOND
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


_Tracks = Callable[[str], list[_Track]]
"""Those of a level."""


def render_part(
    segmentations: Mapping[str, Segmentation],
    settings: OutputSettings,
    *,
    speakers: Mapping[str, str],
    corpus: Corpus | None = None,
    folder: Path | None = None,
    others: Collection[str] = (),
) -> tuple[dict[str, Content], dict[str, list[Callable[[], Rows]]]]:
    """The files of single recordings, by their paths in OUT, which is `folder`, and the parts for `join_tables`.

    The `corpus` gives punctuation, the user's own tiers and the audio's paths. No track takes a name of the `others`.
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
    files: dict[str, Content] = {}
    tables: dict[str, list[tuple[str, str]]] = {}
    tracks = cache(partial(_tracks, results, others))
    for kind in settings.formats:
        if kind in _TABLES:
            tables.update(_rows(kind, results, tracks, settings))
        else:
            files.update(_files(kind, results, tracks, settings, folder or Path()))
    return files, {path: [rows.copy] for path, rows in tables.items()}


def render_audio(
    corpus: Corpus, segmentations: Mapping[str, Segmentation], settings: OutputSettings
) -> dict[str, Content]:
    """The WAV files that were asked for, to be decoded one at a time."""
    recordings = (u.recording for u in corpus.utterances if settings.wav and u.recording.name in segmentations)
    return {add_suffix(f"textgrids/{r.name}", ".wav"): partial(map, encode_wav, [r]) for r in recordings}


def output_notes(
    corpus: Corpus, segmentations: Mapping[str, Segmentation], settings: OutputSettings
) -> dict[str, tuple[str, int]]:
    """Where the files cannot be what the user would expect: for each message, the first file and their number."""
    recordings = {u.recording.name: u.recording for u in corpus.utterances if u.recording.name in segmentations}
    shifted = (
        "the TextGrid of an MP3 fits the sound as Praat's 'Read from file' decodes it, which differs by some tens of "
        "ms from other programs and from a LongSound; for those, pass --wav"
    )
    unshifted = "Praat shows an MP3 some tens of ms off its TextGrid; to correct it there, pass --wav"
    closed = "Praat cannot open this format; --wav puts audio that fits the TextGrid beside it"
    wordless = "there are no words to make subtitles of; give a transcript in words"
    subtitles = not _SUBTITLES.keys().isdisjoint(settings.formats)
    compressed = [] if settings.wav else recordings.values()
    groups = {
        shifted if _for_praat(settings) else unshifted: [r for r in compressed if r.in_praat],
        closed: [r for r in compressed if r.index],
        wordless: [r for name, r in recordings.items() if subtitles and not segmentations[name].tiers_at(WORDS)],
    }
    return {message: (corpus.locate(found[0]), len(found)) for message, found in groups.items() if found}


def _for_praat(settings: OutputSettings) -> bool:
    return settings.praat_times and not settings.mfa and not settings.wav


def _files(
    kind: Format, results: Sequence[_Rendered], tracks: _Tracks, settings: OutputSettings, folder: Path
) -> Iterator[tuple[str, Content]]:
    if kind in _FILE_PER_TRACK:
        format_tier, levels = _FILE_PER_TRACK[kind]
        for level in levels:
            for track in tracks(level):
                yield add_suffix(f"{kind}/{level}/{track.key}", ".lab"), encoded(format_tier(track.tier))
        return
    for r in results:
        if kind == "textgrid":
            pieces = partial(_textgrid, r.segmentation, r.recording, settings, r.annotation.tiers)
            large = r.segmentation.duration > _LARGE
            yield add_suffix(f"textgrids/{r.name}", SUFFIX), pieces if large else b"".join(pieces())
        elif kind == "json":
            yield (
                add_suffix(f"json/{r.name}", ".json"),
                encoded(format_json(r.name, r.speaker, r.segmentation, r.words)),
            )
        elif kind == "eaf":
            path = add_suffix(f"eaf/{r.name}", ".eaf")
            link = _link(r.recording.path, (folder / path).parent) if r.recording else None
            yield path, encoded(format_eaf(r.segmentation, link, r.annotation.tiers, r.annotation.eaf))
        elif r.words:
            yield add_suffix(f"{kind}/{r.name}", f".{kind}"), encoded(_SUBTITLES[kind](r.words))


def _rows(
    kind: Format, results: Sequence[_Rendered], tracks: _Tracks, settings: OutputSettings
) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    if kind == "lhotse":
        yield "lhotse/supervisions.jsonl", [(track.key, "".join(_supervisions(track))) for track in tracks(PHONES)]
        if heard := [result.recording for result in results if result.recording]:
            lines = (format_recording(r.name, str(r.path), r.duration, rate=r.rate, channels=r.channels) for r in heard)
            yield "lhotse/recordings.jsonl", [("", "".join(lines))]
    elif kind == "durations":
        durations = partial(format_durations, hop=settings.hop, rate=settings.hop_rate, centred=settings.centred_frames)
        yield "durations.jsonl", [(t.key, durations(t.result.name, t.speaker, t.tier, t.words)) for t in tracks(PHONES)]
    else:
        for level in filter(tracks, (PHRASES, *LEVELS, NOISES) if kind == "csv" else LEVELS):
            header = header_of(path := f"{kind}/{level}.{kind}")
            yield path, [(track.key, _lines(kind, level, track).removeprefix(header)) for track in tracks(level)]


def _lines(kind: Format, level: str, track: _Track) -> str:
    if kind == "csv":
        return format_csv([(track.result.name, track.speaker, track.result.segmentation, track.tier)], level=level)
    return format_mlf([(track.key, track.tier)]) if kind == "mlf" else format_ctm([("", track.tier)])


def as_in_textgrid(segmentation: Segmentation, recording: Recording | None, settings: OutputSettings) -> Segmentation:
    """The segmentation in Praat's times, and with its pauses labelled, where the settings ask for that."""
    if recording and recording.in_praat and _for_praat(settings):
        segmentation = to_praat(segmentation, recording)
    return label_pauses(segmentation, settings.pause_label) if settings.pause_label else segmentation


def _textgrid(
    segmentation: Segmentation, recording: Recording | None, settings: OutputSettings, own: Sequence[OwnTier]
) -> Iterator[bytes]:
    if recording and recording.in_praat and _for_praat(settings):
        own = shift_tiers(own, recording.in_praat[0])
    return map(encoded, textgrid_parts(as_in_textgrid(segmentation, recording, settings), own))


def _link(audio: Path, folder: Path) -> MediaLink:
    relative = audio.name
    # Windows has no path from one drive to another.
    with suppress(ValueError):
        relative = Path(os.path.relpath(audio, folder)).as_posix()
    return MediaLink(audio.absolute().as_uri(), relative if relative.startswith("../") else f"./{relative}")


def _supervisions(track: _Track) -> Iterator[str]:
    """One for each phrase of a long recording, or else for each utterance."""
    segmentation, utterances = track.result.segmentation, track.result.utterances
    own = [u for u in utterances if u.speaker == track.speaker] or utterances
    phrases = [
        (s.start, s.end)
        for s in segmentation.tier(PHRASES, track.lane)
        if s.label not in ("", MISMATCH, BREATH, CLICK, MUSIC)
    ]
    spans = phrases or sorted((u.start, u.end) for u in own) or [(0, segmentation.duration)]
    tiers = {level: segmentation.tier(level, track.lane) for level in LEVELS}
    channel = own[0].recording.channel or 0 if own else 0
    for number, span in enumerate(spans, 1):
        key = f"{track.key}-{number:05d}"
        yield format_supervision(key, track.result.name, track.speaker, span, channel, tiers, track.words)


def _tracks(results: Sequence[_Rendered], others: Collection[str], level: str) -> list[_Track]:
    tracks, taken = [], {*others, *(result.name for result in results)}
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
