"""What `refine` reads: the first boundaries, the corrected files, and the audio of both."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from orchestrator.core.parallel import Workers
from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.corpus.audio import whole_recordings
from orchestrator.corpus.corrections import LabelFolder, read_label_folder
from orchestrator.corpus.lister import read_overrides
from orchestrator.corpus.praat_times import unshifted_warnings
from orchestrator.corpus.reader import open_all_audio
from orchestrator.corpus.records import Corpus, Labelled, Utterance
from orchestrator.corpus.sources import Sources
from orchestrator.corrections.folder import CorrectionFolder, in_our_times
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.language.phones import PhoneSet, detect_alphabet
from orchestrator.settings.root import Settings


@dataclass(frozen=True, slots=True)
class Inputs:
    corpus: Corpus
    """An utterance without a transcript for each recording that has boundaries."""
    first: LabelFolder
    corrected: LabelFolder


def read_inputs(textgrids: Path, path: Path, reference: Path | None, settings: Settings, workers: Workers) -> Inputs:
    sources, level = Sources(path, settings.corpus), settings.refine.tier
    opened = open_all_audio(sources, workers)
    recordings = {name: recording for name, (_, recording) in opened.items()}
    first = read_label_folder(textgrids, recordings, settings.corpus, level=level)
    grids = [labelled.segmentation for labelled in first.files.values()]
    symbols = {phone for label in _labels(grids, PHONES) or _labels(grids, level) for phone in label.split()}
    alphabet = "letters" if settings.corpus.letters else detect_alphabet(symbols)
    phone_set = PhoneSet(alphabet, read_overrides(settings.corpus, sources))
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
    used = (opened[name] for name in sorted({*first.files, *corrected.files}))
    corpus = Corpus(
        sources.root,
        tuple(Utterance(r.name, r, audio.speaker, 0, r.duration, "") for audio, r in used),
        phone_set,
        (*sources.own_skips, *first.skipped, *corrected.skipped),
        references={name: labelled.segmentation.tier(level) for name, labelled in corrected.files.items()},
        warnings=(*sorted(sources.warnings), *unshifted_warnings(corrected.unshifted)),
        hashes=dict(sources.hashes),
    )
    return Inputs(corpus, first, corrected)


def from_corrections(inputs: Inputs, folder: CorrectionFolder) -> Inputs:
    """Keep the corrected files in which boundaries were set, each beside the result that it was made from."""
    recordings, first = whole_recordings(inputs.corpus.utterances), dict(inputs.first.files)
    corrected = {name: own for name, own in inputs.corrected.files.items() if folder.is_hand_set(name)}
    for name in corrected:
        if (file := folder.original_file(name)).is_file():
            first[name] = Labelled(str(file), in_our_times(read_textgrid(file), recordings[name]), None)
    corpus = replace(inputs.corpus, references={name: inputs.corpus.references[name] for name in corrected})
    return Inputs(corpus, replace(inputs.first, files=first), replace(inputs.corrected, files=corrected))


def _labels(segmentations: Iterable[Segmentation], level: str) -> set[str]:
    return {s.label.strip() for each in segmentations for tier in each.tiers_at(level).values() for s in tier}
