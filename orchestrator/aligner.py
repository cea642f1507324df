"""Forced alignment in memory: samples and text in, times out."""

import logging
import tempfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from orchestrator.aligned import Aligned
from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.faults import FaultKind
from orchestrator.core.files import AnyPath, as_path
from orchestrator.core.sampling import spread
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.arrays import recording_of
from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.corpus.audio_files import DEFAULT_SPEAKER, AudioFile
from orchestrator.corpus.lexicon_files import open_lexicon, read_lexicon
from orchestrator.corpus.lister import Reading, plan_reading, read_overrides
from orchestrator.corpus.records import Corpus, Recording, Skip
from orchestrator.corpus.transcripts import Passage
from orchestrator.corpus.utterances import find_text_warnings, make_utterances
from orchestrator.engines.context import Context
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.warnings import format_word_warnings
from orchestrator.pipeline.fitting import segment_in_memory
from orchestrator.runtime.forks import forks_held_off
from orchestrator.runtime.render import prepare_results
from orchestrator.runtime.saved_model import Model, load_model, save_model
from orchestrator.runtime.starter import builtin_model
from orchestrator.search.units import SILENCE_MODEL
from orchestrator.settings.effects import idle_settings
from orchestrator.settings.output import OutputSettings
from orchestrator.settings.root import Settings, as_settings, with_language
from orchestrator.settings.sections import PhrasingSettings
from orchestrator.workflows.segment import segment_corpus

log = logging.getLogger(__name__)
_HALF_A_SECOND = SAMPLE_RATE // 2


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Aligner:
    """Trained HMMs with their lexicon. Get one from `builtin`, `train` or `load`.

    >>> aligner = Aligner.load("out/model")
    >>> aligner.align("examples/corpus/low/01.flac", text, speaker="low").flagged
    False
    """

    _model: Model
    _lexicon: Lexicon
    _reading: Reading
    """For words. Its phone set is that of the lexicon, which may not be that of the models."""
    _pronouncer: Pronouncer | None

    def __repr__(self) -> str:
        return f"<Aligner {self._model.settings.recipe}, {len(self._model.acoustic.models.hmms)} models>"

    @classmethod
    def train(cls, corpus: AnyPath, settings: Settings | AnyPath | None = None) -> Self:
        """Train on a folder of audio and transcripts, as `segment` does, in a temporary folder.

        Skipped files and warnings go to the logger `orchestrator`.

        >>> Aligner.train("examples/corpus", Settings(recipe="flat-start")).align(samples, rate, text).phones[0].label
        ''
        """
        path, wanted = as_path(corpus, "corpus"), as_settings(settings)
        with tempfile.TemporaryDirectory() as folder:
            result = segment_corpus(path, Path(folder), wanted.model_copy(update={"output": OutputSettings()}))
            model = load_model(wanted.keep_model or result.output)
        for message in (*result.skipped, *result.warnings):
            log.warning("%s", message)
        return cls._ready(replace(model, settings=wanted))

    @classmethod
    def load(cls, path: AnyPath, settings: Settings | AnyPath | None = None) -> Self:
        """Open OUT/model, or what `save` wrote. `settings` count as they do for the `align` command.

        >>> joined = Aligner.load("out/model", Settings(split_plosives=False))
        >>> any(phone.label.endswith("_cl") for phone in joined.align(samples, rate, text).phones)
        False
        """
        return cls._open(load_model(as_path(path, "path")), as_settings(settings))

    @classmethod
    def builtin(cls, language: str | None = None, settings: Settings | AnyPath | None = None) -> Self:
        """The starter models, which adapt to each recording. `language` is a code for pronouncing words.

        >>> Aligner.builtin(language="en-us").align(samples, rate, text).flagged
        False
        """
        wanted = as_settings(settings)
        wanted = wanted if language is None else with_language(wanted, language)
        return cls._open(builtin_model(wanted), wanted)

    def save(self, path: AnyPath) -> None:
        """Write a folder that `load` and `align --model` take.

        >>> aligner.save("saved")
        >>> Aligner.load("saved").align(samples, rate, text).phones == aligner.align(samples, rate, text).phones
        True
        """
        save_model(self._model, as_path(path, "path"))

    def align(
        self,
        samples: ArrayLike | AnyPath,
        rate: int | str | None = None,
        text: str | None = None,
        speaker: str | None = None,
        *,
        phones: str | Sequence[str] | None = None,
    ) -> Aligned:
        """Viterbi forced alignment of one recording, followed by the recipe's boundary placement.

        `samples` are (N,), (N, channels) or (channels, N) floats or integers at `rate` Hz, or the path of an audio
        file, which needs no rate. Give either `text` or `phones`, or with the setting `transcribe` neither.
        `speaker` is a name from the training corpus.
        It writes no file and starts no process, and may be called from several threads, or after a fork.

        >>> spoken = [p.label for p in aligner.align(samples, rate, text, speaker="low").phones if p.label]
        >>> [p.label for p in aligner.align(samples, rate, phones=spoken).phones if p.label] == spoken
        True
        """
        if isinstance(rate, str) and text is None:
            rate, text = None, rate
        if not isinstance(speaker, str | None):
            raise UsageError(f"speaker: this must be a name, not {speaker!r:.60}")
        if text is None and phones is None and self._model.settings.corpus.transcribe:
            return self._recognise(samples, rate, speaker)
        passage, (recording, warnings) = (
            _passage(text, phones, speaker),
            _recording(samples, rate, self._model.settings),
        )
        audio = AudioFile(str(recording.path), recording.name, recording.path, [passage])
        (utterance,) = make_utterances(audio, recording, self._lexicon, self._pronouncer)
        if isinstance(utterance, Skip):
            raise InputError(str(utterance))
        model, settings, phone_set = self._model, self._model.settings, self._reading.phone_set
        if utterance.phones:
            phone_set = _plan(model, None, utterance.phones).phone_set
        context = Context.in_memory(Corpus(recording.path, (utterance,), phone_set), settings)
        with forks_held_off():
            segmentations, findings = segment_in_memory(context, model)
        unknown = dict.fromkeys(fault.text for fault in findings.of(FaultKind.UNKNOWN_WORD))
        warnings += [f"{word!r} is unknown, and aligned to the garbage model" for word in unknown]
        if pronouncer := self._pronouncer:
            warnings += [*pronouncer.warnings, *format_word_warnings(find_text_warnings([utterance], pronouncer))]
        warnings += [*context.journal.warnings, *findings.warnings()]
        (result,) = prepare_results(segmentations, settings.output, context.corpus, findings.faults)
        return Aligned(
            result.segmentation, recording, (*warnings, *map(str, findings.skipped)), settings.output, result
        )

    def _recognise(self, samples: ArrayLike | AnyPath, rate: int | str | None, speaker: str | None) -> Aligned:
        from orchestrator.found.recogniser import open_recogniser
        from orchestrator.found.transcribing import judge, speech_stretches, transcribe

        settings, (recording, _), aligner = self._model.settings, _recording(samples, rate, self._model.settings), self
        recogniser, stretches = open_recogniser(settings.corpus.transcribe or ""), list(speech_stretches(recording))
        if stretches and not (language := settings.corpus.language):
            language = recogniser.detect_language([read_samples(recording, *span) for span in spread(stretches, 3)])
            if not (settings.corpus.letters or settings.corpus.rules):
                aligner = self._ready(replace(self._model, settings=with_language(settings, language)))
        fits = judge(builtin_model(Settings()), aligner._reading, aligner._pronouncer)
        text, notes = transcribe(recording, stretches, recogniser, language, fits) if stretches else ("", [])
        if not text:
            raise InputError("; ".join([f"{recording.path}: no speech was recognised in it", *notes]))
        found = aligner.align(samples, rate, text, speaker)
        if found._result:
            found._result.annotation = Annotation(recognised=True)
        return replace(found, warnings=(*notes, *found.warnings))

    @classmethod
    def _open(cls, model: Model, given: Settings) -> Self:
        settings = model.settings_for(given)
        for message in idle_settings(given, settings, "Aligner"):
            log.warning("%s", message)
        if file := settings.corpus.lexicon:
            model = replace(model, lexicon=read_lexicon(file, encoding=settings.corpus.encoding))
        if (file := settings.corpus.rules) != model.settings.corpus.rules or not model.rules:
            model = replace(model, rules=read_lexicon(file, encoding=settings.corpus.encoding) if file else None)
        classes = tuple(dict.fromkeys((*read_overrides(settings.corpus), *model.phone_set.overrides)))
        return cls._ready(replace(model, settings=settings, phone_set=replace(model.phone_set, overrides=classes)))

    @classmethod
    def _ready(cls, model: Model) -> Self:
        """Also load the kernels. Their first use may write numba's cache, which must not be left to `align`."""
        reading = _plan(model, lexicon := open_lexicon(model.lexicon), ())
        aligner = cls(model, lexicon, reading, reading.pronouncer(lexicon, isolated=False))
        noise = np.random.default_rng(0).normal(0, 0.1, 4 * _HALF_A_SECOND)
        noise *= np.sin(np.arange(len(noise)) * np.pi / _HALF_A_SECOND) ** 4
        phones = [name.split()[0] for name in model.acoustic.models.hmms]
        for longer_than in (120, 1):
            settings = model.settings.model_copy(update={"phrasing": PhrasingSettings(longer_than=longer_than)})
            replace(aligner, _model=replace(model, settings=settings)).align(noise, SAMPLE_RATE, phones=phones[:8])
        return aligner


def _plan(model: Model, lexicon: Lexicon | None, phones: Collection[str]) -> Reading:
    reading, classes = model.settings.corpus, model.phone_set.overrides
    letters = "".join(model.acoustic.models.hmms) * (model.phone_set.alphabet == "letters")
    sample = model.rules.text if model.rules else letters
    return plan_reading(reading, model.lexicon, lexicon, phones, model.spelling, classes, model.rules, sample)


def _passage(text: object, phones: object, speaker: str | None) -> Passage:
    if (text is None) == (phones is None):
        raise UsageError("pass either the text or `phones`, as in align(samples, rate, text) or align(path, text)")
    if isinstance(phones, Iterable) and not isinstance(phones, str):
        symbols = list(phones)
        phones = " ".join(s or SILENCE_MODEL for s in symbols) if all(isinstance(s, str) for s in symbols) else symbols
    name, given = ("text", text) if phones is None else ("phones", phones)
    if not isinstance(given, str):
        raise UsageError(f"{name}: this must be text, not {given!r:.60}")
    return Passage(f"`{name}`", given, phones is not None, speaker or DEFAULT_SPEAKER)


def _recording(samples: ArrayLike | AnyPath, rate: object, settings: Settings) -> tuple[Recording, list[str]]:
    if not isinstance(samples, str | PathLike):
        return recording_of(samples, rate), []
    path = as_path(samples, "samples")
    try:
        recording, warning = read_recording(path, path.stem, settings.corpus)
        recording = replace(recording, samples=read_samples(recording, 0, recording.duration))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return recording, [f"{path}: {warning}"] if warning else []
