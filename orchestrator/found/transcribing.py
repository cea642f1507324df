"""A recording's text from the recogniser, which hears only stretches of speech and is judged by our own checks."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Span
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.segmentation import FLAGGED_BELOW, WORDS
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.lister import Reading
from orchestrator.corpus.records import Corpus, Recording, Skip
from orchestrator.corpus.transcripts import Passage
from orchestrator.corpus.utterances import make_utterances
from orchestrator.engines.context import Context
from orchestrator.features.loudness import FRAMING, Contour
from orchestrator.features.silence import fill_digital_silence
from orchestrator.found.recogniser import Recogniser
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.phrasing.signal import FRAMES_PER_SECOND, analyse, measure
from orchestrator.pipeline.fitting import segment_in_memory
from orchestrator.runtime.saved_model import Model
from orchestrator.settings.sections import PhrasingSettings

# In frames. Whisper hears 30 s at once.
_LONGEST, _MARGIN, _LONG_PAUSE, _SECTION = 2700, 30, 500, 10 * 60 * FRAMES_PER_SECOND
_SUNG = 0.7
_REPEATED = re.compile(r"(?i)(?<!\w)(\w.{7,200}?)(?:\W+\1){2,}(?!\w)([^\w\s]*)")
_DESCRIPTION = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|\*[^*]*\*|[♩-♬🎵🎶]")
Judge = Callable[[Recording, str], float]
"""How well a text fits a recording. Above 0, it was probably spoken."""


def speech_stretches(recording: Recording) -> Iterator[Span]:
    """Stretches of under 30 s, cut at the longest pauses. Silence, noise and music are in none."""
    first, frames = 0, FRAMING.count(recording.duration)
    while first < frames:
        stop = min(first + _SECTION, frames)
        samples = read_samples(recording, first * FRAMING.step, (stop - 1) * FRAMING.step + FRAMING.window)
        measures = measure(fill_digital_silence(samples))
        signal = analyse(measures)
        runs = [
            (run.start, run.stop)
            for run in signal.runs
            if measures[run.start : run.stop, -3].mean() < _SUNG or run.stop - run.start < 300
        ]
        groups = list(_grouped(runs, signal.energy))
        # The last group may go on in the next section.
        held = groups.pop()[0] if stop < frames and groups and groups[-1][0] > _SECTION // 2 else stop - first + _MARGIN
        for k, (start, end) in enumerate(groups):
            low = max(start - _MARGIN, (groups[k - 1][1] + start) // 2 if k else 0)
            high = min(end + _MARGIN, (end + groups[k + 1][0]) // 2 if k + 1 < len(groups) else stop - first)
            yield (first + low) * FRAMING.step, (first + high) * FRAMING.step
        first += held - _MARGIN


def _grouped(runs: Sequence[Span], energy: Contour) -> Iterator[Span]:
    waiting = [list(runs)] if runs else []
    while waiting:
        own = waiting.pop()
        gaps = [after[0] - before[1] for before, after in pairwise(own)]
        start, stop = own[0][0], own[-1][1]
        if stop - start <= _LONGEST and max(gaps, default=0) < _LONG_PAUSE:
            yield start, stop
        elif gaps:
            cut = int(np.argmax(gaps)) + 1
            waiting += [own[cut:], own[:cut]]
        else:
            third = (stop - start) // 3
            cut = (
                start + third + int(np.convolve(energy[start + third : stop - third], np.ones(8), "valid").argmin()) + 4
            )
            waiting += [[(cut, stop)], [(start, cut)]]


def transcribe(
    recording: Recording, stretches: Iterable[Span], recogniser: Recogniser, language: str | None, fit: Judge
) -> tuple[str, list[str]]:
    """A line for each stretch, and a note of each text that is left out."""
    lines, notes = [], []
    for start, end in stretches:
        samples = read_samples(recording, start, end)
        heard = " ".join(_DESCRIPTION.sub(" ", recogniser.transcribe(samples, language)).split())
        where = f"{ticks_to_seconds(start):.1f} to {ticks_to_seconds(end):.1f} s"
        name = fingerprint(recording.sha256, start, end)
        part = Recording(recording.name, recording.path, name, end - start, samples)
        # What it repeats may have been said each time, once, or never.
        texts = dict.fromkeys(_REPEATED.sub(kept, heard).strip() for kept in (r"\g<0>", r"\1\2", ""))
        fits = {text: fit(part, text) for text in texts if any(map(str.isalnum, text))}
        if (text := max(fits, key=fits.__getitem__, default="")) and fits[text] > 0:
            lines.append(f"{text}\n")
            notes += [f"the recogniser repeated itself from {where}; the repeats are left out"] * (text != heard)
        elif heard:
            notes.append(f'the recogniser\'s "{heard[:60]}" does not fit the audio from {where}, and is left out')
    return "".join(lines), notes


def judge(model: Model, reading: Reading, pronouncer: Pronouncer | None) -> Judge:
    """One that aligns the text, and counts the words that fit their sound against those that do not."""
    settings = model.settings.model_copy(update={"every_word": False, "phrasing": PhrasingSettings(longer_than=60)})

    def fit(recording: Recording, text: str) -> float:
        audio = AudioFile(recording.name, recording.name, recording.path, [Passage("", text)])
        (utterance,) = make_utterances(audio, recording, pronouncer.lexicon if pronouncer else Lexicon(), pronouncer)
        if isinstance(utterance, Skip):
            return 0
        try:
            context = Context.in_memory(Corpus(recording.path, (utterance,), reading.phone_set), settings)
            (found,) = segment_in_memory(context, model)[0].values()
        except InputError:
            return 0
        right = sum((word.confidence or 0) >= FLAGGED_BELOW for word in found.tier(WORDS))
        return right - (0.7 if found.flagged else 0.5) * len(utterance.words)

    return fit
