"""What a part of a corpus adds to OUT."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.core.faults import Fault
from orchestrator.core.files import Content
from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.guessed import Guesses, count_guesses
from orchestrator.corpus.records import Corpus
from orchestrator.report.correction_list import faulty_places, praat_rows
from orchestrator.report.overview import Overview
from orchestrator.report.suggestions import uncorrected
from orchestrator.runtime.placing import Placed
from orchestrator.runtime.render import output_notes, render_audio, render_part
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
    placed: Placed = field(default_factory=lambda: Placed({}, []))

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
        self.placed.ours.update(other.placed.ours)
        self.placed.warnings.extend(other.placed.warnings)


def output_of(
    corpus: Corpus,
    segmentations: Mapping[str, Segmentation],
    faults: Iterable[Fault],
    settings: OutputSettings,
    folder: Path,
    others: Collection[str] = (),
) -> Output:
    """`folder` is OUT. `others` are as for `render_part`."""
    speakers = {utterance.recording.name: utterance.speaker for utterance in corpus.utterances}
    files, tables = render_part(segmentations, settings, speakers=speakers, corpus=corpus, folder=folder, others=others)
    return Output(
        Overview.of(corpus, segmentations),
        render_audio(corpus, segmentations, settings) | files,
        tables,
        praat_rows(corpus, faulty_places(faults, uncorrected(corpus, segmentations)), folder, settings),
        output_notes(corpus, segmentations, settings),
        count_guesses(corpus.utterances),
    )
