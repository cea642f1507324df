"""The corpus and the references on which experiments run."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.corrections import read_label_folder
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, Skip, list_causes
from orchestrator.reproduction import timit
from orchestrator.settings.root import Settings


class Material(NamedTuple):
    name: str
    corpus: Corpus
    references: Mapping[str, Segmentation]
    """By the recording's name. Each has phones. There may be none, or only some."""


def read_material(path: Path, references: Path | None, settings: Settings) -> Material:
    """Without `references`, TIMIT's label files beside the audio are taken for them, if there are any."""
    corpus = read_corpus(path, settings.corpus)
    name = corpus.root.name
    if not corpus.utterances:
        raise InputError(f"{path}: no recording can be used{list_causes(corpus.skipped)}")
    in_place = references is None and timit.has_labels(corpus)
    if references is None and not in_place:
        return Material(name, corpus, {})

    recordings = {utterance.recording.name: utterance.recording for utterance in corpus.utterances}
    found = read_label_folder(
        references or corpus.root, recordings, settings.corpus, tier=settings.refine.reference_tier
    )
    segmentations = {recording: labelled.segmentation for recording, labelled in found.files.items()}
    skipped = found.skipped
    if in_place:
        skipped = [Skip(Path(skip.file).relative_to(corpus.root).as_posix(), skip.cause) for skip in skipped]
    hashes = {**corpus.hashes, **{f"reference:{file}": digest for file, digest in found.hashes.items()}}
    corpus = replace(corpus, skipped=(*corpus.skipped, *skipped), hashes=hashes)
    if test_set := timit.test_set(corpus):
        corpus, name = test_set, "TIMIT's test set"
    kept = {utterance.recording.name for utterance in corpus.utterances}
    segmentations = {recording: found for recording, found in segmentations.items() if recording in kept}
    if timit.is_timit(segmentations):
        corpus, segmentations = timit.map_phones(corpus, segmentations)
    return Material(name, corpus, segmentations)
