"""The papers' experiments, with the published figures beside ours. Nothing heavy is imported here.

A paper is a module of this package, named as in `PAPERS`. It has a citation in `SOURCE`, and for each of its
experiments a function of that name, which takes an `ExperimentContext` and returns a `Table`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from orchestrator.core.errors import UsageError

PAPERS = {
    "hoffmann-pfister": ("table-1", "table-2", "table-3"),
    "sethy-narayanan": ("tables-1-and-2",),
    "shanmugam-murthy": ("table-1", "table-2", "table-3"),
    "vereecken": ("table-1", "section-2-4-2", "table-2", "table-3", "table-4"),
    "wang": ("table-1", "table-2", "figure-3", "figure-4"),
}
WITH_VOICES = ("shanmugam-murthy-table-2", "shanmugam-murthy-table-3")
"""These take long, and run only if they are named."""


class Experiment(NamedTuple):
    paper: str
    part: str

    @property
    def name(self) -> str:
        return f"{self.paper}-{self.part}"


EXPERIMENTS = tuple(Experiment(paper, part) for paper, parts in sorted(PAPERS.items()) for part in parts)


def select(names: Sequence[str]) -> list[Experiment]:
    """The experiments that are named, or whose paper is; all of them if there are no names."""
    for name in names:
        if not any(name in (experiment.paper, experiment.name) for experiment in EXPERIMENTS):
            known = ", ".join(experiment.name for experiment in EXPERIMENTS)
            raise UsageError(f"{name}: there is no such table or paper; choose from {known}")
    return [
        e for e in EXPERIMENTS if e.name in names or ((not names or e.paper in names) and e.name not in WITH_VOICES)
    ]
