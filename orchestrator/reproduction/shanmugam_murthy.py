"""Shanmugam and Murthy's table 1. Their tables 2 and 3 are listening tests."""

from orchestrator.checks.confidence import log_probabilities
from orchestrator.engines.context import Context
from orchestrator.frontend.features import extract
from orchestrator.recipes import find_recipe
from orchestrator.recipes.flat_start import JOINED, MFCC
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.records import Finding, Row, Table
from orchestrator.search.alignment import align
from orchestrator.search.units import Alignments

SOURCE = (
    "S. Aswin Shanmugam and H. Murthy, A Hybrid Approach to Segmentation of Speech Using Group Delay Processing "
    "and HMM Based Embedded Reestimation, Interspeech 2014"
)

_CLASSES = ("nasals", "fricatives", "semivowels", "vowels", "stops")
_HYBRID = (-72.22, -79.23, -73.36, -70.77, -82.15, -73.17)
_HMM = (-73.74, -81.72, -75.46, -70.99, -85.04, -74.16)


def table_1(experiment: ExperimentContext) -> Table:
    context = experiment.context()
    hybrid, hmm = _aligned(context, "group-delay"), _aligned(context, "flat-start")
    after, before = log_probabilities(hybrid), log_probabilities(hmm)
    gains = {name: after[name] - before[name] for name in (*_CLASSES, "all") if name in after and name in before}
    classes = [name for name in _CLASSES if name in gains]
    both = hybrid.keys() & hmm.keys()
    risen = sum(_overall(hybrid, name) > _overall(hmm, name) for name in both)
    columns = (*_CLASSES, "all")
    return Table(
        title="Shanmugam and Murthy, table 1: how well the models fit",
        measure="Average log probability per frame in forced alignment. Its level depends on the features.",
        published_on="a Tamil corpus (730 utterances, 1 speaker)",
        sample=experiment.sample(),
        heading="Method",
        columns=columns,
        rows=(
            Row("hybrid", [after.get(name) for name in columns], _HYBRID),
            Row("HMM", [before.get(name) for name in columns], _HMM),
            Row("gain", [gains.get(name) for name in columns], [a - b for a, b in zip(_HYBRID, _HMM, strict=True)]),
        ),
        findings=(
            Finding("The hybrid's models fit better than the flat start's.", gains["all"] > 0, f"{gains['all']:+.2f}"),
            Finding(
                "They do so in every class of phones.",
                bool(classes) and all(gains[name] > 0 for name in classes),
                f"{sum(gains[name] > 0 for name in classes)} of {len(classes)}",
            ),
            Finding("They do so in every utterance.", risen == len(both), f"{risen} of {len(both)}"),
        ),
        notes=("The paper's tables 2 and 3 are listening tests, and are left out.",),
    )


def _aligned(context: Context, recipe: str) -> Alignments:
    """Whole utterances, with the recipe's models and no constraint."""
    (mfcc,) = extract(context, MFCC)
    return align(context, find_recipe(recipe).train(context).models, mfcc, JOINED)


def _overall(alignments: Alignments, name: str) -> float:
    return log_probabilities({name: alignments[name]})["all"]
