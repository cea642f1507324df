"""Fitting a transcript's passages to its recording, once that has been opened: their times and their channels."""

from collections.abc import Sequence

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segment
from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.channels import Turns, are_separate, channels_by_level, overlapping
from orchestrator.corpus.praat_times import praat_offset, shift_tiers
from orchestrator.corpus.records import Recording
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.speech_tiers import quoted
from orchestrator.corpus.synchronising import synchronise
from orchestrator.corpus.transcripts import Passage

# Speech may begin this long before its subtitle, and end this long after it.
_ROUGH = TICKS_PER_SECOND
_ROUNDING = 20 * TICKS_PER_MS


def fit_passages(sources: Sources, audio: AudioFile, recording: Recording) -> None:
    """Change `audio` in place. An error gives the cause without the file's name."""
    if (
        not any(passage.span or passage.channel is not None for passage in audio.passages)
        and not audio.annotation.tiers
    ):
        return
    if audio.grid_length and (offset := praat_offset(audio.grid_length, recording)):
        audio.passages = [_earlier(passage, offset) for passage in audio.passages]
        audio.annotation = audio.annotation._replace(tiers=shift_tiers(audio.annotation.tiers, -offset))
    if audio.passages[0].rough:
        _synchronise(sources, audio, recording)
        _join_cues(audio, recording.duration)
        return
    if len(audio.passages) == 1 and not audio.annotation.tiers and _is_whole(audio.passages[0], recording.duration):
        audio.passages = [audio.passages[0]._replace(span=None)]
    _assign_channels(sources, audio, recording)


def _earlier(passage: Passage, offset: int) -> Passage:
    if not passage.span or (end := passage.span[1]) is None:
        return passage
    return passage._replace(span=(max(0, passage.span[0] - offset), end - offset))


def _is_whole(passage: Passage, duration: int) -> bool:
    """A list may round the length of a clip, or say where it lay in the recording that it was cut from."""
    start, end = passage.span or (0, None)
    return end is not None and abs(end - start - duration) <= _ROUNDING * (5 if start > _ROUGH else 1)


def _synchronise(sources: Sources, audio: AudioFile, recording: Recording) -> None:
    spans = sorted({_span(cue, recording.duration) for cue in audio.passages})
    found, finding = synchronise(recording, spans)
    moved = dict(zip(spans, found, strict=True))
    cues = tuple((span := _span(cue, recording.duration), moved[span], cue.text) for cue in audio.passages)
    audio.annotation = audio.annotation._replace(cues=cues)
    if finding:
        sources.note(audio.passages[0].source, finding)
        audio.passages = [cue._replace(span=new) for cue, (_, new, _) in zip(audio.passages, cues, strict=True)]
        tiers = [
            tier._replace(segments=tuple(sorted(Segment(*moved.get(s[:2], s[:2]), s.label) for s in tier.segments)))
            for tier in audio.annotation.tiers
        ]
        audio.annotation = audio.annotation._replace(tiers=tuple(tiers))


def _join_cues(audio: AudioFile, duration: int) -> None:
    """Cues whose speech may touch become one passage, whoever speaks. Nothing but the sound can tell them apart."""
    groups: list[list[Passage]] = []
    spans: list[tuple[int, int]] = []
    late = []
    for cue in sorted(audio.passages, key=lambda cue: _span(cue, duration)[0]):
        start, end = _span(cue, duration)
        if start >= duration or end > duration + 10 * _ROUGH:
            late.append(cue)
        elif spans and start - _ROUGH < spans[-1][1]:
            groups[-1].append(cue)
            spans[-1] = (spans[-1][0], max(spans[-1][1], min(end + _ROUGH, duration)))
        else:
            groups.append([cue])
            spans.append((max(0, start - _ROUGH), min(end + _ROUGH, duration)))
    voices = list(dict.fromkeys(cue.speaker or audio.speaker for group in groups for cue in group))
    speaker = audio.passages[0].speaker if len(voices) == 1 else ""
    audio.passages = late + [
        Passage(group[0].source, "\n".join(cue.text for cue in group), speaker=speaker, span=span)
        for group, span in zip(groups, spans, strict=True)
    ]
    if len(voices) > 1:
        lines = {
            span[0]: tuple(c.speaker or audio.speaker for c in group) for group, span in zip(groups, spans, strict=True)
        }
        audio.annotation = audio.annotation._replace(speakers=tuple(voices), voices=lines)


def _span(passage: Passage, duration: int) -> tuple[int, int]:
    start, end = passage.span or (0, None)
    return start, duration if end is None else end


def _assign_channels(sources: Sources, audio: AudioFile, recording: Recording) -> None:
    wish, stated = sources.settings.channels, {p.channel for p in audio.passages if p.channel is not None}
    if stated:
        _keep_stated(audio, recording, stated if wish != "mix" and recording.channels > 1 else set())
        return
    turns: dict[str, list[tuple[int, int]]] = {speaker: [] for speaker in audio.annotation.speakers}
    for passage in audio.passages:
        turns.setdefault(passage.speaker, []).append(_span(passage, recording.duration))
    turns = {speaker: spans for speaker, spans in turns.items() if spans}
    if len(turns) < 2:
        return
    channels = _find_channels(sources, audio, recording, turns) if recording.channels > 1 and wish != "mix" else {}
    audio.passages = [passage._replace(channel=channels.get(passage.speaker)) for passage in audio.passages]
    if not channels and not sources.settings.tiers and (hidden := overlapping(recording, turns)):
        advice = "if it is not speech, name the tiers that are with --tiers"
        sources.note(audio.passages[0].source, f"{quoted(hidden)} nearly always overlaps other speech; {advice}")


def _keep_stated(audio: AudioFile, recording: Recording, channels: set[int]) -> None:
    if channels and not 0 <= min(channels) <= max(channels) < recording.channels:
        raise InputError(
            f"{audio.passages[0].source} names a channel that it lacks; count its {recording.channels} channels from 0"
        )
    # People on two channels may speak at once, which one person cannot.
    several = len({passage.channel for passage in audio.passages}) > 1
    audio.passages = [
        p._replace(
            channel=p.channel if channels else None, speaker=p.speaker or (f"channel {p.channel}" if several else "")
        )
        for p in audio.passages
    ]


def _find_channels(sources: Sources, audio: AudioFile, recording: Recording, turns: Turns) -> dict[str, int]:
    if sources.settings.channels == "split":
        return _in_order(list(turns), recording.channels)
    if found := channels_by_level(recording, turns):
        sources.note(
            audio.file, "each speaker is aligned on the channel that is nearest to them; --channels mix turns that off"
        )
    elif (
        len(turns) == recording.channels
        and len(overlapping(recording, turns)) == len(turns)
        and are_separate(recording, turns)
    ):
        found = _in_order(list(turns), recording.channels)
        sources.note(
            audio.file,
            "its speakers are taken to be on its channels in their order; if not, reorder them or pass --channels mix",
        )
    return found


def _in_order(speakers: Sequence[str], channels: int) -> dict[str, int]:
    """As the Montreal Forced Aligner deals them out: with two channels, the first half of the tiers is on the left."""
    if len(speakers) > channels and len(speakers) % channels:
        raise InputError(
            f"its {len(speakers)} speakers cannot be dealt out to {channels} channels; pass --channels auto"
        )
    return {speaker: place // max(1, len(speakers) // channels) for place, speaker in enumerate(speakers)}
