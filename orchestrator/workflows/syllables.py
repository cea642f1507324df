"""Group-delay segmentation alone: syllable-like pieces from audio, with no transcript and no models."""

from itertools import count, pairwise
from pathlib import Path

import numpy as np

from orchestrator.boundaries.group_delay import find_peaks, group_delay, short_time_energy
from orchestrator.core.arrays import Floats
from orchestrator.core.errors import InputError
from orchestrator.core.files import add_suffix
from orchestrator.core.segmentation import SILENCE, SYLLABLES, Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SAMPLE, Framing, ms_to_ticks
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.praat_times import to_praat
from orchestrator.corpus.reader import open_all_audio
from orchestrator.corpus.records import Recording, list_causes
from orchestrator.corpus.sources import Sources
from orchestrator.formats.textgrid import SUFFIX, format_textgrid
from orchestrator.runtime.record import Result
from orchestrator.runtime.run import Run
from orchestrator.settings.corpus import CorpusSettings

_FRAMING = Framing(ms_to_ticks(1), ms_to_ticks(10))
# In frames. The group delay is local, so a long recording is taken in overlapping blocks, which bounds the memory.
_BLOCK, _OVERLAP = 120_000, 10_000
# A piece is a pause if its loudest frame is this far, in energy, below the loud parts of the recording.
_PAUSE_RATIO = 1e-3


def cut_into_syllables(path: Path, output: Path | None, *, gamma: float, window_scale_factor: float) -> Result:
    """Write OUT/textgrids for an audio file, or for every one in a folder."""
    sources = Sources(path, CorpusSettings())
    if output is None:
        output = Path(f"{path.stem}-syllables" if sources.only else f"{sources.root}-syllables")
    run = Run("syllables", output, corpus=path)
    run.refuse_other_results()
    names, files = {}, {}
    for name, (audio, recording) in open_all_audio(sources).items():
        try:
            segmentation = _segment(recording, gamma, window_scale_factor)
        except InputError as error:
            sources.skip(audio.file, error)
            continue
        names[name] = add_suffix(f"textgrids/{name}", SUFFIX)
        files[names[name]] = format_textgrid(to_praat(segmentation, recording)).encode()
    if not files:
        raise InputError(f"{path}: no usable audio here" + list_causes(sources.own_skips))
    with run:
        warnings = (*sorted(sources.warnings), *run.folder.publish(files.items()))
    return Result(output, {name: output / file for name, file in names.items()}, sources.own_skips, warnings)


def _segment(recording: Recording, gamma: float, factor: float) -> Segmentation:
    """The pieces between the peaks of the group delay, numbered from 1. Pauses have no label."""
    frames = _FRAMING.count(recording.duration)
    peaks, energy = list[int](), np.zeros(frames, np.float32)
    for start in range(0, frames, _BLOCK):
        first, stop = max(start - _OVERLAP, 0), min(start + _BLOCK + _OVERLAP, frames)
        energy[first:stop] = block = _energy(recording, first, stop)
        found = find_peaks(group_delay(block, gamma=gamma, window_scale_factor=factor)) + first
        peaks += found[(found >= start) & (found < start + _BLOCK)].tolist()
    segments, numbers = [], count(1)
    if frames:
        loudest = np.maximum.reduceat(energy, [0, *peaks])
        spoken = loudest > _PAUSE_RATIO * np.percentile(loudest, 95)
        edges = [0, *_FRAMING.edges_to_ticks(np.array(peaks) + 0.5).tolist(), recording.duration]
        for (start, end), loud in zip(pairwise(edges), spoken, strict=True):
            segments.append(Segment(start, end, str(next(numbers)) if loud else SILENCE))
    return Segmentation(recording.duration, {SYLLABLES: Tier.filled(segments, recording.duration)})


def _energy(recording: Recording, first: int, stop: int) -> Floats:
    samples = read_samples(recording, first * _FRAMING.step, (stop - 1) * _FRAMING.step + _FRAMING.window)
    # An offset would fill the valleys.
    centred = samples - samples.mean()
    return short_time_energy(centred, window=_FRAMING.window // TICKS_PER_SAMPLE, hop=_FRAMING.step // TICKS_PER_SAMPLE)
