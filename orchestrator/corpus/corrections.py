"""Folders of files with boundaries, as people and other aligners save them, matched to the recordings of a corpus."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import soundfile

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import LEVELS, NOISES, PHONES, PHRASES, SILENCE, WORDS, Segment, Segmentation, Tier
from orchestrator.core.timing import SAMPLE_RATE, ms_to_ticks, ticks_to_seconds
from orchestrator.corpus.audio_files import AudioFile, AudioIndex, split_suffix
from orchestrator.corpus.praat_times import from_praat, is_unshifted
from orchestrator.corpus.records import Labelled, Recording, Skip
from orchestrator.corpus.sources import Sources
from orchestrator.formats.text import MAX_TEXT_BYTES, read_bytes
from orchestrator.formats.textgrid import parse_textgrid
from orchestrator.formats.timed_labels import Lines, numbered_lines, parse_labels, split_mlf
from orchestrator.language.phones import SILENCE_LABELS
from orchestrator.settings.corpus import CorpusSettings

_TEXTGRID = ".textgrid"
# In order of preference, where a recording has several.
_SUFFIXES = (_TEXTGRID, ".phn", ".wrd", ".lab", ".rec", ".segs", ".mlf")
_LEVEL_OF_SUFFIX = {".phn": PHONES, ".wrd": WORDS}
# Aligners round a recording's length to their frames, and MP3 decoders differ.
_SLACK = ms_to_ticks(100)


@dataclass(slots=True)
class LabelFolder:
    files: dict[str, Labelled] = field(default_factory=dict)
    """By the recording's name."""
    skipped: list[Skip] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    unshifted: list[str] = field(default_factory=list)
    """TextGrids of MP3 files that were not made for Praat's decoder."""


def read_label_folder(
    folder: Path,
    recordings: Mapping[str, Recording],
    settings: CorpusSettings,
    *,
    level: str = PHONES,
    tier: str | None = None,
    familiar: Callable[[str], bool] = lambda _: False,
) -> LabelFolder:
    """Every file ends up in `files` or `skipped`, unless a better form of it is there too.

    A TextGrid's tier for `level` is the one named `tier`, or named as the level, or else has most `familiar` labels.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; name a folder of TextGrids or label files")
    folder = label_folder(folder)
    sources, found = Sources(folder, settings), LabelFolder()
    index = AudioIndex((AudioFile(name, name, recording.path) for name, recording in recordings.items()), "")
    kinds: dict[str, str] = {}
    for file, key, content in _entries(sources, level):
        suffix = split_suffix(file)[1]
        try:
            name = _owner(index, key)
            if name in kinds and kinds[name] != suffix:
                continue
            if name in kinds:
                raise InputError(f"{found.files[name].file} is for the same recording and is used; remove one of them")
            if isinstance(content, str):
                grid = parse_textgrid(content)
                found.unshifted += [str(folder / file)] * is_unshifted(grid.duration, recordings[name])
                segmentation = _name_tier(from_praat(grid, recordings[name]), level, tier, familiar)
            else:
                segmentation = _labels(content, recordings[name], level, samples=suffix in _LEVEL_OF_SUFFIX)
            data = read_bytes(sources.files[file], limit=MAX_TEXT_BYTES) if suffix == _TEXTGRID else None
            found.files[name] = Labelled(str(folder / file), _span(segmentation, recordings[name].duration), data)
            kinds[name] = suffix
        except InputError as error:
            sources.skip(file, f"{key}: {error}" if suffix == ".mlf" else error)
    found.files = dict(sorted(found.files.items()))
    found.skipped = sorted(Skip(str(folder / skip.file), skip.cause) for skip in sources.skipped)
    found.hashes = dict(sources.hashes)
    if not found.files:
        causes = "".join(f"\n  {skip}" for skip in found.skipped[:5])
        raise InputError(f"{folder}: there is no usable TextGrid, *.lab, *.mlf or *.phn file here{causes}")
    return found


def label_folder(folder: Path) -> Path:
    """Of a folder of results or of corrections, only the TextGrids."""
    ours = (folder / "run.json").is_file() or (folder / "decisions").is_dir()
    return folder / "textgrids" if ours and (folder / "textgrids").is_dir() else folder


def _entries(sources: Sources, level: str) -> Iterator[tuple[str, str, str | Lines]]:
    """The file, the name that it gives its recording, and a TextGrid's text or the lines of labels."""
    suffixes = [suffix for suffix in _SUFFIXES if _LEVEL_OF_SUFFIX.get(suffix, level) == level]
    files = [file for file in sources.files if split_suffix(file)[1] in suffixes]
    for file in sorted(files, key=lambda file: suffixes.index(split_suffix(file)[1])):
        stem, suffix = split_suffix(file)
        try:
            text = sources.read(sources.files[file], limit=MAX_TEXT_BYTES)
            if suffix == ".mlf":
                yield from ((file, key, lines) for key, lines in split_mlf(text))
            else:
                yield file, stem, text if suffix == _TEXTGRID else numbered_lines(text)
        except InputError as error:
            sources.skip(file, error)


def _owner(index: AudioIndex, key: str) -> str:
    owners = index.find(key)
    if len(owners) > 1:
        raise InputError(f"it could be for {owners[0].name} or {owners[1].name}; put it in a folder as in the corpus")
    if not owners:
        raise InputError("no usable recording has this name; give it the path that its audio has in the corpus")
    return owners[0].name


def _labels(lines: Lines, recording: Recording, level: str, *, samples: bool) -> Segmentation:
    rates = [SAMPLE_RATE] if samples else []
    if samples:
        with suppress(soundfile.SoundFileError, OSError):
            rates.append(soundfile.info(recording.path).samplerate)
    tier = parse_labels(lines, duration=recording.duration, sample_rates=rates)
    spoken = Tier(s._replace(label=SILENCE) if s.label in SILENCE_LABELS else s for s in tier)
    return Segmentation(tier[-1].end, {level: spoken})


def _name_tier(grid: Segmentation, level: str, wanted: str | None, familiar: Callable[[str], bool]) -> Segmentation:
    def plain(name: str) -> str:
        return name.strip().lower().removesuffix("s")

    def share(name: str) -> tuple[float, int]:
        labels = [label for s in grid.tiers[name] if (label := s.label.strip()) not in SILENCE_LABELS]
        return round(sum(map(familiar, labels)) / max(len(labels), 1), 1), len(labels)

    if wanted in (None, level) and grid.tiers_at(level):
        return grid
    chosen = next((name for name in grid.tiers if name == wanted), None)
    chosen = chosen or next((name for name in grid.tiers if plain(name) == plain(wanted or level)), None)
    if chosen is None and wanted is None:
        unnamed = [name for name in grid.tiers if plain(name) not in map(plain, (PHRASES, *LEVELS, NOISES))]
        chosen = max((name for name in unnamed if share(name)[0] >= 0.5), key=share, default=None)
    if chosen is None:
        names = ", ".join(repr(name[:40]) for name in list(grid.tiers)[:10]) or "none"
        raise InputError(f"it has no tier {wanted or level!r} (found: {names}); rename the right one in Praat")
    others = {name: tier for name, tier in grid.tiers.items() if name != level or name == chosen}
    return replace(grid, tiers={level if name == chosen else name: tier for name, tier in others.items()})


def _span(segmentation: Segmentation, duration: int) -> Segmentation:
    if segmentation.duration > duration + _SLACK:
        lengths = [f"{ticks_to_seconds(ticks):.2f} s" for ticks in (segmentation.duration, duration)]
        raise InputError("it lasts {} and its audio {}; check that they belong together".format(*lengths))
    return Segmentation(duration, {name: _span_tier(tier, duration) for name, tier in segmentation.tiers.items()})


def _span_tier(tier: Tier, duration: int) -> Tier:
    *kept, last = (segment for segment in tier if segment.start < duration)
    if last.end < duration - _SLACK and last.label.strip() not in SILENCE_LABELS:
        return Tier((*kept, last, Segment(last.end, duration, SILENCE)))
    return Tier((*kept, last._replace(end=duration)))
