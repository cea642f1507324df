"""Tables 1 and 2 and figures 3 and 4 of Wang, Zhao, Chu, Zhou and Cao."""

from typing import Any

from orchestrator.refinement.refiner import FEWEST_BOUNDARIES
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.held_out import Errors, Folds, first_boundaries, make_folds, within
from orchestrator.reproduction.records import Line, Plot, Row, Table
from orchestrator.reproduction.verdicts import Effect, judge

SOURCE = (
    "L. Wang, Y. Zhao, M. Chu, J. Zhou and Z. Cao, Refining Segmental Boundaries for TTS Database Using Fine "
    "Contextual-Dependent Boundary Models, ICASSP 2004"
)

_TOLERANCES = (10, 20, 30)
_BASELINE = (45.8, 73.6, 86.9)
_BY_MIXTURES = {1: (69.9, 91.5, 96.9), 2: (69.4, 91.1, 96.7), 4: (68.0, 90.3, 96.5), 8: (65.9, 89.2, 96.1)}
_LEAVES = (2, 5, 10, 20, 40, 80)
_SMALL, _LARGE = 5_000, 20_000
_BY_LEAF = {_SMALL: (81.7, 89.8, 90.0, 89.8, 88.8, 86.3), _LARGE: (91.4, 91.4, 91.5, 91.2, 91.1, 90.3)}
_SIZES = (125, 250, 500, 1_000, 2_000, 5_000, 10_000, 20_000, 30_000, 50_000)
# The points of figure 3 that table 2 and the text give.
_BY_SIZE = {_SMALL: 90.0, _LARGE: 91.5, 30_000: 91.9}
_FIGURE_4 = (5, 10, 15, 20, 25, 30, 40, 50)
# A gain of under so many points is no help.
_SLIGHT = 0.2
_AT_20 = "Per cent of the boundaries within 20 ms."


def table_1(experiment: ExperimentContext) -> Table:
    size = _large(experiment)
    baseline = within(_baseline(experiment), _TOLERANCES)
    ours = {m: within(_refined(experiment, size, mixtures=m, min_leaf=20), _TOLERANCES) for m in _BY_MIXTURES}
    at_20 = {mixtures: shares[1] for mixtures, shares in ours.items()}
    return _table(
        experiment,
        "table 1: the number of Gaussians",
        f"Per cent of the boundaries within each tolerance, from {size:,} training boundaries (20,000 in the paper).",
        heading="Gaussians per leaf",
        columns=[f"{ms} ms" for ms in _TOLERANCES],
        rows=[
            Row("not refined", baseline[:, 0].tolist(), _BASELINE),
            *(Row(str(m), ours[m][:, 0].tolist(), _BY_MIXTURES[m]) for m in ours),
        ],
        findings=(
            judge("Refinement gains within 20 ms.", Effect("gain", at_20[1] - baseline[1], above=0)),
            judge(
                "More Gaussians than one do not help.",
                *(Effect(f"with {m}", at_20[m] - at_20[1], below=_SLIGHT) for m in at_20 if m > 1),
            ),
        ),
    )


def table_2(experiment: ExperimentContext) -> Table:
    large = _large(experiment)
    sizes = {_SMALL: max(large * _SMALL // _LARGE, FEWEST_BOUNDARIES), _LARGE: large}
    (baseline,) = within(_baseline(experiment), [20])
    ours = {
        theirs: {leaf: within(_refined(experiment, size, min_leaf=leaf), [20])[0] for leaf in _LEAVES}
        for theirs, size in sizes.items()
    }
    few, many = ours.values()
    return _table(
        experiment,
        "table 2: the fewest boundaries in a leaf",
        _AT_20,
        heading="Training boundaries",
        columns=["not refined", *map(str, _LEAVES)],
        rows=[
            Row(
                f"{size:,} ({theirs:,})",
                [own[0] for own in (baseline, *ours[theirs].values())],
                [_BASELINE[1], *_BY_LEAF[theirs]],
            )
            for theirs, size in sizes.items()
        ],
        findings=(
            judge(
                "Leaves of 10 are better than leaves of 80.",
                Effect("smaller set", few[10] - few[80], above=0),
                Effect("larger set", many[10] - many[80], above=0),
            ),
            judge(
                "With the smaller set, leaves of 2 are worse than of 10.", Effect("change", few[2] - few[10], below=0)
            ),
        ),
    )


def figure_3(experiment: ExperimentContext) -> Table:
    most = min(_folds(experiment).training_size, _SIZES[-1])
    (baseline,) = within(_baseline(experiment), [20])
    ours = {size: within(_refined(experiment, size), [20])[0] for size in (*(s for s in _SIZES if s < most), most)}
    least, middle = min(ours), min(ours, key=lambda size: abs(size - most / 2))
    early, late = (1000 * (ours[b] - ours[a]) / max(b - a, 1) for a, b in ((least, middle), (middle, most)))
    values = {size: float(figure[0]) for size, figure in ours.items()}
    enough = min((size for size in ours if size >= 2_000), default=most)
    return _table(
        experiment,
        "figure 3: the size of the training set",
        _AT_20,
        heading="Training boundaries",
        columns=["20 ms"],
        rows=[
            Row("not refined", [baseline[0]], [_BASELINE[1]]),
            *(Row(f"{size:,}", [values.get(size)], [_BY_SIZE.get(size)]) for size in sorted({*ours, *_BY_SIZE})),
        ],
        findings=(
            judge(
                "Accuracy rises with the training set, ever more slowly.",
                Effect("rise", ours[most] - ours[least], above=0),
                Effect(f"change in the rise per 1,000 after {middle:,}", late - early, below=0),
            ),
            judge(
                "2,000 boundaries are enough for a gain.", Effect(f"with {enough:,}", ours[enough] - baseline, above=0)
            ),
        ),
        plot=Plot(
            "training boundaries",
            "% within 20 ms",
            (
                Line("refined", list(values.items())),
                Line("refined", list(_BY_SIZE.items()), published=True),
                Line("not refined", [(least, baseline[0]), (most, baseline[0])]),
                Line("not refined", [(size, _BASELINE[1]) for size in (_SMALL, max(_BY_SIZE))], published=True),
            ),
        ),
    )


def figure_4(experiment: ExperimentContext) -> Table:
    size = _large(experiment)
    before, after = (
        within(errors, _FIGURE_4) for errors in (_baseline(experiment), _refined(experiment, size, min_leaf=20))
    )
    curves = (("not refined", before[:, 0].tolist(), _BASELINE), ("refined", after[:, 0].tolist(), _BY_MIXTURES[1]))
    rows, lines = [], []
    for name, ours, figures in curves:
        published = dict(zip(_TOLERANCES, figures, strict=True))
        rows.append(Row(name, ours, [published.get(ms) for ms in _FIGURE_4]))
        lines += [Line(name, list(zip(_FIGURE_4, ours, strict=True))), Line(name, list(published.items()), True)]
    gains = (Effect(f"{ms} ms", gain, above=0) for ms, gain in zip(_FIGURE_4, after - before, strict=True))
    return _table(
        experiment,
        "figure 4: the gain at each tolerance",
        f"Per cent of the boundaries within each tolerance, from {size:,} training boundaries (20,000 in the paper).",
        heading="Boundaries",
        columns=[f"{ms} ms" for ms in _FIGURE_4],
        rows=rows,
        findings=(judge("Refinement gains at every tolerance.", *gains),),
        plot=Plot("tolerance in ms", "% within the tolerance", lines),
    )


def _folds(experiment: ExperimentContext) -> Folds:
    return make_folds(first_boundaries(experiment, "flat-start"))


def _large(experiment: ExperimentContext) -> int:
    return min(_folds(experiment).training_size, _LARGE)


def _baseline(experiment: ExperimentContext) -> Errors:
    folds = _folds(experiment)
    return folds.errors(experiment, folds.examples)


def _refined(experiment: ExperimentContext, size: int, *, mixtures: int = 1, min_leaf: int = 10) -> Errors:
    if (key := (_refined, size, mixtures, min_leaf)) not in experiment.memo:
        folds, own = _folds(experiment), experiment.base.settings.refine
        gmm = own.gmm.model_copy(update={"mixtures": mixtures, "min_leaf": min_leaf})
        settings = own.model_copy(update={"method": "gmm", "gmm": gmm})
        experiment.memo[key] = folds.errors(experiment, folds.examples, folds.train(experiment, settings, size))
    return experiment.memo[key]


def _table(experiment: ExperimentContext, title: str, measure: str, **content: Any) -> Table:
    return Table(
        title=f"Wang et al., {title}",
        measure=measure,
        published_on="a Mandarin TTS corpus (12,000 sentences, 1 speaker), scored on 10,000 syllable boundaries",
        sample=experiment.sample(experiment.manual()),
        notes=(f"The first boundaries are those of `flat-start`. {_folds(experiment).describe()}.",),
        decimals=1,
        **content,
    )
