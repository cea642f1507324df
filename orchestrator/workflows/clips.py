"""`clips`: from the `phrases` tiers of long recordings to a corpus in LJSpeech's layout."""

import io
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import soundfile

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.segmentation import MISMATCH, PHRASES, Segmentation
from orchestrator.core.timing import samples_to_ticks, seconds_to_ticks, ticks_to_samples, ticks_to_seconds
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.audio_files import fold
from orchestrator.corpus.corrections import read_label_folder
from orchestrator.corpus.reader import open_all_audio
from orchestrator.corpus.records import Recording, list_causes
from orchestrator.corpus.sources import Sources
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.phrasing.clips import excerpt, find_clips
from orchestrator.runtime.record import Result
from orchestrator.runtime.render import render_part
from orchestrator.runtime.run import Run
from orchestrator.runtime.tables import join_tables
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.output import OutputSettings

METADATA = "metadata.csv"
_LONGEST_STEM_BYTES = 200


class _ClipSource(NamedTuple):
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
    run = Run("clips", output, corpus=corpus)
    run.refuse_other_results()
    if textgrids.resolve() in (output.resolve(), output.resolve() / "textgrids"):
        raise UsageError(f"{output}: this holds the results of an alignment; choose another folder with -o")
    opened = open_all_audio(sources)
    recordings = {name: recording for name, (_, recording) in opened.items()}
    grids = read_label_folder(textgrids, recordings, sources.settings)
    long = {name: file for name, file in grids.files.items() if file.segmentation.tiers_at(PHRASES)}
    items: dict[str, _ClipSource] = {}
    warnings, stems = [], set[str]()
    for name, file in long.items():
        stem, recording = _stem(name, stems), recordings[name]
        found = _items(recording, opened[name][0].speaker, file.segmentation, join, rate or recording.rate)
        items |= {f"{stem}_{number:04d}": item for number, item in enumerate(found, 1)}
        if mismatched := _mismatched(file.segmentation):
            warnings.append(f"{name}: {mismatched:.1f} s marked {MISMATCH} are left out, with phrases that touch them")
    if len(long) < len(grids.files):
        warnings.append(f"{len(grids.files) - len(long)} recordings were short enough to stay whole, and are left out")
    skipped = tuple(sorted([*sources.own_skips, *grids.skipped]))
    if not items:
        raise InputError(
            f"{textgrids}: there is no usable phrase in a `{PHRASES}` tier; "
            "only recordings longer than the setting phrasing.longer_than get one" + list_causes(skipped)
        )
    speakers = {name: item.speaker for name, item in items.items()}
    labels, tables = render_part({name: item.segmentation for name, item in items.items()}, settings, speakers=speakers)
    audio = [(f"wavs/{name}.wav", partial(map, _wav, [item])) for name, item in items.items()]
    with run:
        warnings += run.folder.publish([*audio, *labels.items(), *join_tables(tables), (METADATA, _metadata(items))])
    return Result(output, {name: output / f"textgrids/{name}{SUFFIX}" for name in items}, skipped, tuple(warnings))


def _items(recording: Recording, speaker: str, segmentation: Segmentation, join: float, rate: int) -> list[_ClipSource]:
    items = []
    for lane, tier in segmentation.tiers_at(PHRASES).items():
        for clip in find_clips(tier, join=seconds_to_ticks(join)):
            # On whole samples, so that the labels span the clip exactly.
            first, last = (ticks_to_samples(time, rate=rate) for time in (clip.start, clip.end))
            start = samples_to_ticks(first, rate=rate)
            if last > first:
                labels = excerpt(segmentation, lane, start, start + samples_to_ticks(last - first, rate=rate))
                items.append(_ClipSource(recording, rate, start, lane or speaker, clip.text, labels))
    return sorted(items, key=lambda item: item.start)


def _mismatched(segmentation: Segmentation) -> float:
    tiers = segmentation.tiers_at(PHRASES).values()
    return ticks_to_seconds(sum(s.end - s.start for tier in tiers for s in tier if s.label == MISMATCH))


def _stem(name: str, taken: set[str]) -> str:
    """A name with no folder, and nothing that a table or a shell would read as more than a name."""
    plain = re.sub(r"[^\w\x80-\U0010ffff-]|\s", "_", name).lstrip("-")
    stem = plain.encode()[-_LONGEST_STEM_BYTES:].decode(errors="ignore")
    while fold(stem) in taken:
        stem += "_"
    taken.add(fold(stem))
    return stem


def _metadata(items: Mapping[str, _ClipSource]) -> bytes:
    """`name|text|text` as in LJSpeech, or `name|speaker|text`. Readers of either know no quoting."""
    several = len({item.speaker for item in items.values()}) > 1
    rows = ((name, item.speaker if several else item.text, item.text) for name, item in items.items())
    lines = ("|".join(" ".join(cell.replace("|", " ").split()) for cell in row) + "\n" for row in rows)
    return "".join(lines).encode(errors="backslashreplace")


def _wav(item: _ClipSource) -> bytes:
    try:
        samples = read_samples(item.recording, item.start, item.start + item.segmentation.duration, rate=item.rate)
    except InputError as error:
        raise InputError(f"{item.recording.path}: {error}") from None
    file = io.BytesIO()
    soundfile.write(file, samples, item.rate, "PCM_16", format="WAV")
    return file.getvalue()
