"""Giving a corpus the corrected phones of some of its utterances, for `segment --reference`."""

from dataclasses import replace
from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import PHONES, Segment, Segmentation, Tier
from orchestrator.corpus.corrections import LabelFolder, read_label_folder
from orchestrator.corpus.praat_times import unshifted_warnings
from orchestrator.corpus.records import Corpus, Utterance, symbols_of
from orchestrator.settings.root import Settings

_FEWEST_PHONES = 100


def read_corrected(corpus: Corpus, folder: Path, settings: Settings) -> LabelFolder:
    describe, known = corpus.phone_set.describe, _known(corpus)
    return read_label_folder(
        folder,
        {utterance.recording.name: utterance.recording for utterance in corpus.utterances},
        settings.corpus,
        tier=settings.refine.reference_tier,
        familiar=lambda label: describe(label).base in known,
    )


def add_references(corpus: Corpus, folder: Path, settings: Settings) -> Corpus:
    """Their hashes join the corpus's own, under `reference:` and their paths in the folder."""
    describe, utterances, known = corpus.phone_set.describe, corpus.utterances, _known(corpus)
    found = read_corrected(corpus, folder, settings)
    references = {
        u.name: tier
        for u in utterances
        if u.recording.name in found.files and (tier := own_phones(u, found.files[u.recording.name].segmentation))
    }
    usable = sum(describe(segment.label).base in known for tier in references.values() for segment in tier)
    if usable < _FEWEST_PHONES:
        causes = "".join(f"\n  {skip}" for skip in found.skipped[:10])
        raise InputError(
            f"{folder}: only {usable} corrected phones have the symbols of the corpus, and at least {_FEWEST_PHONES} "
            f"are needed; correct more files (about ten sentences are a good start){causes}"
        )
    corpus = replace(corpus, warnings=(*corpus.warnings, *unshifted_warnings(found.unshifted)))
    hashes = {**corpus.hashes, **{f"reference:{name}": digest for name, digest in found.hashes.items()}}
    return replace(corpus, references=references, skipped=(*corpus.skipped, *found.skipped), hashes=hashes)


def own_phones(utterance: Utterance, segmentation: Segmentation) -> Tier:
    tiers, start, end = segmentation.tiers_at(PHONES), utterance.start, utterance.end
    tier = next(iter(tiers.values())) if len(tiers) == 1 else tiers.get(utterance.speaker, ())
    inside = (s for s in tier if s.end > start and s.start < end)
    return Tier(Segment(max(s.start, start) - start, min(s.end, end) - start, s.label.strip()) for s in inside)


def _known(corpus: Corpus) -> set[str]:
    return {corpus.phone_set.describe(symbol).base for symbol in symbols_of(corpus.utterances)} - {"sil"}
