"""Segmentations as result files, in the formats that the user asked for."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from orchestrator.core.files import add_suffix
from orchestrator.core.segmentation import PHONES, PHRASES, SYLLABLES, WORDS, Segmentation, Tier
from orchestrator.formats.durations import format_durations
from orchestrator.formats.labels import format_ctm, format_hts, format_lab, format_mlf, format_xlabel
from orchestrator.formats.tables import format_csv, format_json
from orchestrator.formats.textgrid import SUFFIX, format_textgrid
from orchestrator.settings.output import Format, OutputSettings

_LEVELS = (WORDS, SYLLABLES, PHONES)
_FILE_PER_TRACK = {
    "lab": (format_lab, _LEVELS),
    "hts": (format_hts, (SYLLABLES, PHONES)),
    "xlabel": (format_xlabel, _LEVELS),
}
_FILE_PER_LEVEL = {"mlf": format_mlf, "ctm": format_ctm}
_NOT_IN_FILE_NAME = re.compile(r'[\x00-\x1f/\\:*?"<>|]')


class _Track(NamedTuple):
    """One speaker's tier in one recording."""

    key: str
    """Unique in its level: the recording's name, followed by the speaker's where the tier names one."""
    recording: str
    speaker: str
    tier: Tier


def render_outputs(
    segmentations: Mapping[str, Segmentation], settings: OutputSettings, *, speakers: Mapping[str, str]
) -> Iterator[tuple[str, bytes]]:
    """Each file's path in OUT and its bytes. Both mappings are keyed by recording name."""
    ordered = dict(sorted(segmentations.items()))
    for kind in settings.formats:
        for path, text in _render(kind, ordered, settings, speakers):
            # A file name that is not valid UTF-8 must not cost the results.
            yield path, text.encode(errors="backslashreplace")


def _render(
    kind: Format, segmentations: Mapping[str, Segmentation], settings: OutputSettings, speakers: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    if kind == "textgrid":
        for name, segmentation in segmentations.items():
            yield add_suffix(f"textgrids/{name}", SUFFIX), format_textgrid(segmentation)
    elif kind == "json":
        for name, segmentation in segmentations.items():
            yield add_suffix(f"json/{name}", ".json"), format_json(name, speakers.get(name), segmentation)
    elif kind == "csv":
        for level in (PHRASES, *_LEVELS):
            if tracks := _tracks(segmentations, level, speakers):
                rows = ((t.recording, t.speaker, segmentations[t.recording], t.tier) for t in tracks)
                yield f"csv/{level}.csv", format_csv(rows)
    elif kind == "durations":
        hop, rate, centred = settings.hop, settings.hop_rate, settings.centred_frames
        lines = (
            format_durations(t.recording, t.speaker, t.tier, hop=hop, rate=rate, centred=centred)
            for t in _tracks(segmentations, PHONES, speakers)
        )
        yield "durations.jsonl", "".join(lines)
    elif kind in _FILE_PER_LEVEL:
        for level in _LEVELS:
            if tracks := _tracks(segmentations, level, speakers):
                yield f"{kind}/{level}.{kind}", _FILE_PER_LEVEL[kind]((t.key, t.tier) for t in tracks)
    else:
        format_tier, levels = _FILE_PER_TRACK[kind]
        for level in levels:
            for track in _tracks(segmentations, level, speakers):
                yield add_suffix(f"{kind}/{level}/{track.key}", ".lab"), format_tier(track.tier)


def _tracks(segmentations: Mapping[str, Segmentation], level: str, speakers: Mapping[str, str]) -> list[_Track]:
    tracks, taken = [], set(segmentations)
    for name, segmentation in segmentations.items():
        for speaker, tier in segmentation.tiers_at(level).items():
            key = name
            if speaker is not None:
                key = f"{name}.{_NOT_IN_FILE_NAME.sub('_', speaker)}"
                while key in taken:
                    key += "_"
                taken.add(key)
            tracks.append(_Track(key, name, speakers.get(name, "") if speaker is None else speaker, tier))
    return tracks
