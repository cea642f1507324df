"""What `refine` reads: the first boundaries, the corrected files, and the audio of both."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError
from orchestrator.core.parallel import Workers
from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.corpus.audio import read_recording, read_samples, whole_recordings
from orchestrator.corpus.audio_files import AudioFile, find_audio_files
from orchestrator.corpus.corrections import LabelFolder, read_label_folder
from orchestrator.corpus.praat_times import unshifted_warnings
from orchestrator.corpus.reader import read_overrides
from orchestrator.corpus.records import Corpus, Recording, Skip, Utterance
from orchestrator.corpus.sources import Sources
from orchestrator.features.silence import fill_digital_silence
from orchestrator.language.phones import PhoneSet, detect_alphabet
from orchestrator.settings.root import Settings

_Outcome = TypeVar("_Outcome")


@dataclass(frozen=True, slots=True)
class Inputs:
    corpus: Corpus
    """An utterance without a transcript for each recording that has boundaries."""
    first: LabelFolder
    corrected: LabelFolder


def read_inputs(textgrids: Path, path: Path, reference: Path | None, settings: Settings, workers: Workers) -> Inputs:
    sources, level = Sources(path, settings.corpus), settings.refine.tier
    audio_files = [audio for audio in find_audio_files(sources) if sources.only in (None, audio.file)]
    if not audio_files:
        raise InputError(f"{path}: there is no audio here; name the folder that holds the recordings")

    def read(audio: AudioFile) -> Recording | None:
        try:
            return read_recording(audio.path, audio.name)[0]
        except InputError as error:
            sources.skip(audio.file, error)
            return None

    recordings = {recording.name: recording for recording in workers.map(read, audio_files) if recording}
    first = read_label_folder(textgrids, recordings, settings.corpus, level=level)
    grids = [labelled.segmentation for labelled in first.files.values()]
    symbols = {phone for label in _labels(grids, PHONES) or _labels(grids, level) for phone in label.split()}
    phone_set = PhoneSet("letters" if settings.corpus.letters else detect_alphabet(symbols), read_overrides(sources))
    corrected = LabelFolder()
    if reference:
        known = {phone_set.describe(label).base for label in _labels(grids, level)}
        corrected = read_label_folder(
            reference,
            recordings,
            settings.corpus,
            level=level,
            tier=settings.refine.reference_tier,
            familiar=lambda label: phone_set.describe(label).base in known,
        )
    used = [audio for audio in audio_files if audio.name in first.files or audio.name in corrected.files]
    utterances = (Utterance(t.name, recordings[t.name], t.speaker, 0, recordings[t.name].duration, "") for t in used)
    corpus = Corpus(
        sources.root,
        tuple(sorted(utterances, key=lambda utterance: utterance.name)),
        phone_set,
        (*sorted(sources.skipped), *first.skipped, *corrected.skipped),
        references={name: labelled.segmentation.tier(level) for name, labelled in corrected.files.items()},
        warnings=unshifted_warnings(corrected.unshifted),
        hashes=sources.hashes | {audio.file: recordings[audio.name].sha256 for audio in used},
    )
    return Inputs(corpus, first, corrected)


def _labels(segmentations: Iterable[Segmentation], level: str) -> set[str]:
    return {s.label.strip() for each in segmentations for tier in each.tiers_at(level).values() for s in tier}


def with_audio(
    function: Callable[[str, Samples], _Outcome],
    names: Iterable[str],
    corpus: Corpus,
    workers: Workers,
    failed: Callable[[Skip], None],
) -> dict[str, _Outcome]:
    """`function` of each named recording's samples. A recording that cannot be read goes to `failed`."""
    recordings = whole_recordings(corpus.utterances)

    def run(name: str) -> _Outcome | Skip:
        try:
            samples = read_samples(recordings[name], 0, recordings[name].duration)
        except InputError as error:
            return Skip(corpus.locate(recordings[name]), str(error))
        return function(name, fill_digital_silence(samples))

    outcomes, ordered = {}, sorted(names)
    for name, outcome in zip(ordered, workers.map(run, ordered), strict=True):
        if isinstance(outcome, Skip):
            failed(outcome)
        else:
            outcomes[name] = outcome
    return outcomes
