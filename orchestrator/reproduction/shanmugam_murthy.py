"""Shanmugam and Murthy's tables 1 to 3."""

from orchestrator.checks.confidence import log_probabilities, sum_log_probabilities
from orchestrator.engines.context import Context
from orchestrator.frontend.features import extract
from orchestrator.recipes import find_recipe
from orchestrator.recipes.flat_start import JOINED, MFCC
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.records import Row, Table
from orchestrator.reproduction.verdicts import Bootstrap, Effect, judge, judge_every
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
    sums, bootstrap = [{n: sum_log_probabilities({n: own[n]}) for n in both} for own in (hybrid, hmm)], Bootstrap(both)
    risen = bootstrap.ratio({name: (_overall(hybrid, name) > _overall(hmm, name), 1) for name in both})

    def gain(kind: str) -> Effect:
        new, old = (bootstrap.ratio({n: (s[kind], s[f"{kind} ticks"]) for n, s in own.items()}, 1) for own in sums)
        return Effect(kind, new - old, above=0)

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
            judge("The hybrid's models fit better than the flat start's.", gain("all")),
            judge("They do so in every class of phones.", *map(gain, classes)),
            judge_every("They do so in every utterance.", "% that do", risen),
        ),
        notes=(
            "The paper's tables 2 and 3 are listening tests on voices, which are built only if you name those tables.",
        ),
    )


def table_2(experiment: ExperimentContext) -> Table:
    from orchestrator.reproduction.intelligibility import word_error_table

    return word_error_table(experiment)


def table_3(experiment: ExperimentContext) -> Table:
    from orchestrator.reproduction.listening import preference_table

    return preference_table(experiment)


def _aligned(context: Context, recipe: str) -> Alignments:
    """Whole utterances, with the recipe's models and no constraint."""
    (mfcc,) = extract(context, MFCC)
    return align(context, find_recipe(recipe).train(context).models, mfcc, JOINED)


def _overall(alignments: Alignments, name: str) -> float:
    return log_probabilities({name: alignments[name]})["all"]
