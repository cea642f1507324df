"""The corrected files of `segment --reference`, and their phones as training labels."""

from collections.abc import Mapping
from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import PHONES, Segment, Segmentation, Tier
from orchestrator.corpus.corrections import LabelFolder, read_label_folder
from orchestrator.corpus.records import Corpus, Recording, Utterance, list_causes
from orchestrator.settings.root import Settings

_FEWEST_PHONES = 100


def read_corrected(
    corpus: Corpus, recordings: Mapping[str, Recording], folder: Path, settings: Settings
) -> LabelFolder:
    """Read the label files of the `recordings`. Too few phones of the corpus's inventory are an error."""
    describe = corpus.phone_set.describe
    known = {describe(symbol).base for symbol in corpus.inventory} - {"sil"}

    def familiar(label: str) -> bool:
        return describe(label.strip()).base in known

    wanted = settings.refine.reference_tier
    found = read_label_folder(folder, recordings, settings.corpus, tier=wanted, familiar=familiar)
    tiers = (tier for own in found.files.values() for tier in own.segmentation.tiers_at(PHONES).values())
    if (usable := sum(familiar(segment.label) for tier in tiers for segment in tier)) < _FEWEST_PHONES:
        causes = list_causes(found.skipped)
        raise InputError(
            f"{folder}: only {usable} corrected phones have the symbols of the corpus, and at least {_FEWEST_PHONES} "
            f"are needed; correct more files (about ten sentences are a good start){causes}"
        )
    return found


def own_phones(utterance: Utterance, segmentation: Segmentation) -> Tier:
    """The utterance's part of its speaker's phone tier, with times from its start."""
    tiers, start, end = segmentation.tiers_at(PHONES), utterance.start, utterance.end
    tier = next(iter(tiers.values())) if len(tiers) == 1 else tiers.get(utterance.speaker, ())
    inside = (s for s in tier if s.end > start and s.start < end)
    return Tier(Segment(max(s.start, start) - start, min(s.end, end) - start, s.label.strip()) for s in inside)
