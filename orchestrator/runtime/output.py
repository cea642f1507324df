"""What a part of a corpus adds to OUT."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from orchestrator.core.faults import Fault
from orchestrator.core.files import Content
from orchestrator.core.ledger import Ledger
from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.guessed import Guesses, count_guesses
from orchestrator.corpus.records import Corpus
from orchestrator.report.correction_list import faulty_places, praat_rows
from orchestrator.report.overview import Overview
from orchestrator.report.suggestions import uncorrected
from orchestrator.runtime.placing import Placed
from orchestrator.runtime.render import output_notes, prepare_results, render_audio, render_results
from orchestrator.runtime.tables import Rows
from orchestrator.settings.output import OutputSettings


@dataclass(slots=True)
class Output:
    """Those of the parts add up, in their order."""

    overview: Overview
    files: dict[str, Content]
    """Those that are not yet `placed`."""
    tables: dict[str, list[Callable[[], Rows]]]
    places: list[tuple[str, str]]
    """For the script that Praat runs."""
    notes: dict[str, tuple[str, int]]
    guesses: Guesses
    cleaning: Counter[str]
    placed: Placed = field(default_factory=lambda: Placed(Ledger(), []))

    def add(self, other: "Output") -> None:
        self.overview.add(other.overview)
        self.files |= other.files
        for path, parts in other.tables.items():
            self.tables.setdefault(path, []).extend(parts)
        self.places += other.places
        for message, (file, count) in other.notes.items():
            first, before = self.notes.get(message, (file, 0))
            self.notes[message] = first, before + count
        self.guesses.update(other.guesses)
        self.cleaning.update(other.cleaning)
        self.placed.ours.update(other.placed.ours)
        self.placed.warnings.extend(other.placed.warnings)


def output_of(
    corpus: Corpus,
    segmentations: Mapping[str, Segmentation],
    faults: Sequence[Fault],
    settings: OutputSettings,
    folder: Path,
    others: Collection[str] = (),
    ceilings: Mapping[str, int] | None = None,
) -> Output:
    """`folder` is OUT. `others` and `ceilings` are as for `render_results`."""
    results = prepare_results(segmentations, settings, corpus, faults)
    made = render_results(
        results, settings, folder=folder, others=others, inventory=corpus.inventory, ceilings=ceilings
    )
    return Output(
        replace(Overview.of(corpus, segmentations), vowels=made.vowels),
        render_audio(corpus, segmentations, settings) | made.files,
        {path: [rows.copy] for path, rows in made.tables.items()},
        praat_rows(corpus, faulty_places(faults, uncorrected(corpus, segmentations)), folder, settings),
        output_notes(corpus, segmentations, settings) | {note: (own[0], len(own)) for note, own in made.notes.items()},
        count_guesses(corpus.utterances),
        made.cleaning,
    )
