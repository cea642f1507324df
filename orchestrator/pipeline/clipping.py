"""`clips`: from the `phrases` tiers of long recordings to a corpus in LJSpeech's layout."""

import io
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import soundfile

from orchestrator.corpus.audio import read_recording, read_samples, sample_rate
from orchestrator.corpus.corrections import read_label_folder
from orchestrator.corpus.records import Recording
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.takes import Take, find_takes, fold
from orchestrator.errors import InputError, UsageError
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.formats.tier_names import tiers_at
from orchestrator.output.folder import OutputFolder
from orchestrator.output.render import render_outputs
from orchestrator.phrasing.clips import excerpt, find_clips
from orchestrator.pipeline.record import RECORD, Result
from orchestrator.segmentation import MISMATCH, PHRASES, Segmentation
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.output import OutputSettings
from orchestrator.timing import samples_to_ticks, seconds_to_ticks, ticks_to_samples, ticks_to_seconds

METADATA = "metadata.csv"
_LONGEST_STEM_BYTES = 200


class _Item(NamedTuple):
    recording: Recording
    rate: int
    start: int
    speaker: str
    text: str
    segmentation: Segmentation


def export_clips(
    textgrids: Path, corpus: Path, output: Path | None, settings: OutputSettings, *, join: float, rate: int | None
) -> Result:
    sources = Sources(corpus, CorpusSettings())
    output = output or Path(f"{corpus.stem}-clips" if sources.only else f"{sources.root}-clips")
    if (output / RECORD).exists() or textgrids.resolve() in (output.resolve(), output.resolve() / "textgrids"):
        raise UsageError(f"{output}: this holds the results of an alignment; choose another folder with -o")
    takes, recordings = _read_audio(sources)
    grids = read_label_folder(textgrids, recordings, sources.settings)
    long = {name: file for name, file in grids.files.items() if tiers_at(file.segmentation, PHRASES)}
    items: dict[str, _Item] = {}
    warnings, stems = [], set[str]()
    for name, file in long.items():
        stem, recording = _stem(name, stems), recordings[name]
        found = _items(recording, takes[name].speaker, file.segmentation, join, rate or sample_rate(recording))
        items |= {f"{stem}_{number:04d}": item for number, item in enumerate(found, 1)}
        if mismatched := _mismatched(file.segmentation):
            warnings.append(f"{name}: {mismatched:.1f} s marked {MISMATCH} are left out, with phrases that touch them")
    if len(long) < len(grids.files):
        warnings.append(f"{len(grids.files) - len(long)} recordings were short enough to stay whole, and are left out")
    skipped = tuple(sorted([*(skip for skip in sources.skipped if sources.only in (None, skip.file)), *grids.skipped]))
    if not items:
        raise InputError(
            f"{textgrids}: there is no usable phrase in a `{PHRASES}` tier; "
            "only recordings longer than the setting phrasing.longer_than get one"
            + "".join(f"\n  {skip}" for skip in skipped[:10])
        )
    speakers = {name: item.speaker for name, item in items.items()}
    labels = render_outputs({name: item.segmentation for name, item in items.items()}, settings, speakers=speakers)
    audio = [(f"wavs/{name}.wav", partial(_wav, item)) for name, item in items.items()]
    with OutputFolder(output, corpus=corpus) as folder:
        warnings += folder.publish([*audio, *labels, (METADATA, _metadata(items))])
    return Result(output, {name: output / f"textgrids/{name}{SUFFIX}" for name in items}, skipped, tuple(warnings))


def _read_audio(sources: Sources) -> tuple[dict[str, Take], dict[str, Recording]]:
    takes = {take.name: take for take in find_takes(sources) if sources.only in (None, take.file)}
    recordings = {}
    for name, take in takes.items():
        try:
            recordings[name] = read_recording(take.path, name)[0]
        except InputError as error:
            sources.skip(take.file, error)
    if not recordings:
        causes = "".join(f"\n  {skip}" for skip in sorted(sources.skipped)[:10])
        raise InputError(f"{sources.root}: there is no usable audio here; name the folder of the recordings{causes}")
    return takes, recordings


def _items(recording: Recording, speaker: str, segmentation: Segmentation, join: float, rate: int) -> list[_Item]:
    items = []
    for lane, tier in tiers_at(segmentation, PHRASES).items():
        for clip in find_clips(tier, join=seconds_to_ticks(join)):
            # On whole samples, so that the labels span the clip exactly.
            first, last = (ticks_to_samples(time, rate=rate) for time in (clip.start, clip.end))
            start = samples_to_ticks(first, rate=rate)
            if last > first:
                labels = excerpt(segmentation, lane, start, start + samples_to_ticks(last - first, rate=rate))
                items.append(_Item(recording, rate, start, lane or speaker, clip.text, labels))
    return sorted(items, key=lambda item: item.start)


def _mismatched(segmentation: Segmentation) -> float:
    tiers = tiers_at(segmentation, PHRASES).values()
    return ticks_to_seconds(sum(s.end - s.start for tier in tiers for s in tier if s.label == MISMATCH))


def _stem(name: str, taken: set[str]) -> str:
    """A name with no folder, and nothing that a table or a shell would read as more than a name."""
    plain = re.sub(r"[^\w\x80-\U0010ffff-]|\s", "_", name).lstrip("-")
    stem = plain.encode()[-_LONGEST_STEM_BYTES:].decode(errors="ignore")
    while fold(stem) in taken:
        stem += "_"
    taken.add(fold(stem))
    return stem


def _metadata(items: Mapping[str, _Item]) -> bytes:
    """`name|text|text` as in LJSpeech, or `name|speaker|text`. Readers of either know no quoting."""
    several = len({item.speaker for item in items.values()}) > 1
    rows = ((name, item.speaker if several else item.text, item.text) for name, item in items.items())
    lines = ("|".join(" ".join(cell.replace("|", " ").split()) for cell in row) + "\n" for row in rows)
    return "".join(lines).encode(errors="backslashreplace")


def _wav(item: _Item) -> bytes:
    try:
        samples = read_samples(item.recording, item.start, item.start + item.segmentation.duration, rate=item.rate)
    except InputError as error:
        raise InputError(f"{item.recording.path}: {error}") from None
    file = io.BytesIO()
    soundfile.write(file, samples, item.rate, "PCM_16", format="WAV")
    return file.getvalue()
