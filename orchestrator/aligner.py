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
from orchestrator.core.files import AnyPath, as_path
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.arrays import recording_of
from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.corpus.audio_files import DEFAULT_SPEAKER, AudioFile
from orchestrator.corpus.lexicon_files import open_lexicon, read_lexicon
from orchestrator.corpus.reader import choose_phone_set, with_phone_classes
from orchestrator.corpus.records import Corpus, Recording, Skip
from orchestrator.corpus.transcripts import Passage
from orchestrator.corpus.utterances import make_utterances, text_warnings
from orchestrator.engines.context import Context
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.phones import PhoneSet
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.words import is_tag
from orchestrator.recipes.segmenting import segment_utterances
from orchestrator.report.findings import find_words
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import SavedModel, builtin_model, load_model, save_model
from orchestrator.runtime.styles import restyle
from orchestrator.search.units import SILENCE_MODEL
from orchestrator.settings.root import Settings, as_settings, with_language
from orchestrator.settings.sections import PhrasingSettings
from orchestrator.training.starter import load_starter
from orchestrator.workflows.segment import read_for_training, train_in

log = logging.getLogger(__name__)
_HALF_A_SECOND = SAMPLE_RATE // 2


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Aligner:
    """Trained HMMs with their lexicon. Get one from `builtin`, `train` or `load`.

    >>> aligner = Aligner.load("out/model")
    >>> aligner.align("examples/corpus/low/01.flac", text, speaker="low").flagged
    False
    """

    _model: SavedModel
    _settings: Settings
    _lexicon: Lexicon
    _phone_set: PhoneSet
    """That of the lexicon, which may not be that of the models."""
    _pronouncer: Pronouncer | None

    def __repr__(self) -> str:
        return f"<Aligner {self._settings.recipe}, {len(self._model.trained.models.hmms)} models>"

    @classmethod
    def train(cls, corpus: AnyPath, settings: Settings | AnyPath | None = None) -> Self:
        """Train on a folder of audio and transcripts, as `segment` does, in a temporary folder.

        Skipped files and warnings go to the logger `orchestrator`.

        >>> Aligner.train("examples/corpus", Settings(recipe="flat-start")).align(samples, rate, text).phones[0].label
        ''
        """
        path, wanted = as_path(corpus, "corpus"), as_settings(settings)
        with tempfile.TemporaryDirectory() as folder, Run("segment", Path(folder), corpus=path, settings=wanted) as run:
            found = read_for_training(run, path)
            model, _, skipped = train_in(run, found)
        for message in dict.fromkeys((*skipped, *found.warnings, *run.journal.warnings)):
            log.warning("%s", message)
        return cls._ready(model, wanted)

    @classmethod
    def load(cls, path: AnyPath, settings: Settings | AnyPath | None = None) -> Self:
        """Open OUT/model, or what `save` wrote. `settings` count as they do for the `align` command.

        >>> joined = Aligner.load("out/model", Settings(split_plosives=False))
        >>> any(phone.label.endswith("_cl") for phone in joined.align(samples, rate, text).phones)
        False
        """
        model = load_model(as_path(path, "path"))
        wanted = model.settings_for(as_settings(settings))
        if file := wanted.corpus.lexicon:
            model = replace(model, lexicon=read_lexicon(file, encoding=wanted.corpus.encoding))
        return cls._ready(
            replace(model, settings=wanted, phone_set=with_phone_classes(model.phone_set, wanted.corpus)), wanted
        )

    @classmethod
    def builtin(cls, language: str | None = None, settings: Settings | AnyPath | None = None) -> Self:
        """The starter models, which adapt to each recording. `language` is a code for pronouncing words.

        >>> Aligner.builtin(language="en-us").align(samples, rate, text).flagged
        False
        """
        wanted = as_settings(settings)
        if language is not None:
            wanted = with_language(wanted, language)
        reading = wanted.corpus
        lexicon = read_lexicon(reading.lexicon, encoding=reading.encoding) if reading.lexicon else None
        model = builtin_model(wanted)
        return cls._ready(
            replace(model, lexicon=lexicon, phone_set=with_phone_classes(model.phone_set, reading)), wanted
        )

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
        file, which needs no rate. Give either `text` or `phones`. `speaker` is a name from the training corpus.
        It writes no file and starts no process, and may be called from several threads, or after a fork.

        >>> spoken = [p.label for p in aligner.align(samples, rate, text, speaker="low").phones if p.label]
        >>> [p.label for p in aligner.align(samples, rate, phones=spoken).phones if p.label] == spoken
        True
        """
        if isinstance(rate, str) and text is None:
            rate, text = None, rate
        if not isinstance(speaker, str | None):
            raise UsageError(f"speaker: this must be a name, not {speaker!r:.60}")
        passage, (recording, warnings) = _passage(text, phones, speaker), _recording(samples, rate)
        audio = AudioFile(str(recording.path), recording.name, recording.path, [passage])
        (utterance,) = make_utterances(audio, recording, self._lexicon, self._pronouncer)
        if isinstance(utterance, Skip):
            raise InputError(str(utterance))
        phone_set = (
            _phone_set(set(utterance.phones), self._model, self._settings) if utterance.phones else self._phone_set
        )
        context = Context.in_memory(Corpus(recording.path, (utterance,), phone_set), self._settings)
        _, segmentations, skipped = segment_utterances(context, self._model.trained, self._model.phone_set)
        if refiner := self._model.refiner:
            from orchestrator.workflows.refining import refine_aligned

            segmentations = refine_aligned(refiner, context.corpus, segmentations, context.journal, context.workers)
        unknown = [word.text for word in utterance.words if not word.pronunciations and not is_tag(word.text)]
        warnings += [f"{word!r} is unknown, and aligned to the garbage model" for word in dict.fromkeys(unknown)]
        warnings += [*text_warnings([utterance], self._pronouncer), *context.journal.warnings]
        warnings += find_words(segmentations).warnings()
        styled = restyle(segmentations[recording.name], self._settings.output, phone_set)
        return Aligned(styled, recording, (*warnings, *map(str, skipped)), self._settings.output)

    @classmethod
    def _ready(cls, model: SavedModel, settings: Settings) -> Self:
        lexicon, language = open_lexicon(model.lexicon), settings.corpus.language
        phone_set = _phone_set(lexicon.symbols, model, settings)
        speaks = lexicon or language or phone_set.alphabet == "letters"
        pronouncer, marks = None, settings.corpus.word_marks
        if speaks:
            pronouncer = Pronouncer(lexicon, phone_set, lexicon.symbols, language, word_marks=marks)
        aligner = cls(model, settings, lexicon, phone_set, pronouncer)
        aligner._load_kernels()
        return aligner

    def _load_kernels(self) -> None:
        """Their first use may compile them and write numba's cache, which must not be left to `align`."""
        noise = np.random.default_rng(0).normal(0, 0.1, 4 * _HALF_A_SECOND)
        noise *= np.sin(np.arange(len(noise)) * np.pi / _HALF_A_SECOND) ** 4
        phones = [name.split()[0] for name in self._model.trained.models.hmms]
        for longer_than in (120, 1):
            settings = self._settings.model_copy(update={"phrasing": PhrasingSettings(longer_than=longer_than)})
            replace(self, _settings=settings).align(noise, SAMPLE_RATE, phones=phones[:8])


def _phone_set(symbols: Collection[str], model: SavedModel, settings: Settings) -> PhoneSet:
    saved = None if model.trained is load_starter() else model.phone_set
    letters = settings.corpus.letters or model.phone_set.alphabet == "letters"
    return replace(choose_phone_set(symbols, saved, letters=letters), overrides=model.phone_set.overrides)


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


def _recording(samples: ArrayLike | AnyPath, rate: object) -> tuple[Recording, list[str]]:
    if not isinstance(samples, str | PathLike):
        return recording_of(samples, rate), []
    path = as_path(samples, "samples")
    try:
        recording, warning = read_recording(path, path.stem)
        recording = replace(recording, samples=read_samples(recording, 0, recording.duration))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return recording, [f"{path}: {warning}"] if warning else []
