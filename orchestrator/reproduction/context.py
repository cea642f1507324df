"""What every experiment works with."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.records import Corpus
from orchestrator.corpus.references import own_phones
from orchestrator.engines.context import Context
from orchestrator.evaluation.records import Evaluation
from orchestrator.evaluation.scoring import TOLERANCES, evaluate_segmentations
from orchestrator.language.phones import PhoneSet, detect_alphabet
from orchestrator.pipeline.cutting import cut_shards
from orchestrator.pipeline.fitting import segment_in_memory
from orchestrator.pipeline.shards import Shards
from orchestrator.reproduction.material import Material
from orchestrator.reproduction.records import Sample, UnfitCorpusError
from orchestrator.search.units import Alignments
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.timing.tiers import build_segmentations


class Listening(NamedTuple):
    """For the tables that build voices."""

    folder: Path = Path()
    """Where the voices are kept."""
    sentences: Sequence[str] = ()
    """The user's own, in place of ours."""
    answers: Sequence[Path] = ()


@dataclass(frozen=True, slots=True)
class ExperimentContext:
    material: Material
    base: Context
    """On the corpus as it was read, with the user's settings. All contexts made from it share its cached steps."""
    listening: Listening = field(default_factory=Listening)
    memo: dict[object, Any] = field(default_factory=dict, init=False)
    """What one experiment leaves for the next of the same run."""

    @property
    def corpus(self) -> Corpus:
        """With its own transcripts."""
        return self.material.corpus

    @property
    def references(self) -> Mapping[str, Segmentation]:
        if not self.material.references:
            raise UnfitCorpusError("it needs boundaries to score against; pass --reference DIR")
        return self.material.references

    def manual(self) -> Corpus:
        """The utterances that have references, with the references' labels as their transcripts."""
        utterances = tuple(
            replace(u, words=(), phones=tuple(segment.label or "sil" for segment in tier))
            for u in self.corpus.utterances
            if u.recording.name in self.references and (tier := own_phones(u, self.references[u.recording.name]))
        )
        alphabet = detect_alphabet(phone for utterance in utterances for phone in utterance.phones)
        return replace(
            self.corpus, utterances=utterances, phone_set=PhoneSet(alphabet, self.corpus.phone_set.overrides)
        )

    def context(self, corpus: Corpus | None = None, **training: object) -> Context:
        """On `corpus`, cut into phrases where it is long. `training` holds the settings that the paper prescribes."""
        context = replace(self.base, corpus=corpus or self.corpus).with_training(**training)
        return replace(context, corpus=cut_shards(Shards.of(context.corpus), None, context)[0].entries[0].load().cut)

    def sample(self, corpus: Corpus | None = None) -> Sample:
        return Sample.of(self.material.name, (corpus or self.corpus).utterances)

    def score(
        self, segmentations: Mapping[str, Segmentation], *, tolerances: Iterable[float] = TOLERANCES
    ) -> Evaluation:
        """As `evaluate` does, so that recordings which are not among `segmentations` do not count."""
        references = {name: self.references[name] for name in segmentations if name in self.references}
        return evaluate_segmentations(segmentations, references, tolerances=tolerances)


def tiers(context: Context, alignments: Alignments) -> dict[str, Segmentation]:
    return build_segmentations(context.corpus, alignments, closures=context.settings.split_plosives)


def run_recipe(context: Context, name: str) -> dict[str, Segmentation]:
    """Train and segment, as `segment --recipe NAME` does."""
    # Its references are for scoring.
    settings = context.settings.model_copy(update={"recipe": name, "corpus": CorpusSettings()})
    return segment_in_memory(replace(context, settings=settings))[0]
