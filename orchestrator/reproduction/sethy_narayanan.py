"""Sethy and Narayanan's tables 1 and 2 and figure 3, compared with what their text says of them."""

from collections.abc import Iterable
from dataclasses import replace

from orchestrator.refinement.refiner import Refiner
from orchestrator.reproduction.bench import Bench
from orchestrator.reproduction.held_out import first_boundaries, make_folds, within
from orchestrator.reproduction.records import Finding, Line, Plot, Row, Table
from orchestrator.settings.refine import RefineSettings

SOURCE = "A. Sethy and S. Narayanan, Refined Speech Segmentation for Concatenative Speech Synthesis, ICSLP 2002"

_TOLERANCES = (4, 8, 12, 16)
_FIGURE_3 = range(2, 31, 2)
_RECIPES = ("flat-start", "two-stage", "precise")
_FIRST, _GMMS, _HMM, _WEIGHTED = "not refined", "a GMM per frame", "HMM", "HMM, transitions weighted"
_LEAST_PUBLISHED_GAIN = 30


def tables_1_and_2(bench: Bench) -> Table:
    # The models learn from the references alone, so one set serves every first alignment.
    folds, own = make_folds(first_boundaries(bench, _RECIPES[0])), bench.base.settings.refine
    settings = RefineSettings(method="hmm", reach_ms=own.reach_ms, hmm=own.hmm)
    hmms = folds.train(bench, settings)
    methods = {
        _FIRST: [],
        _GMMS: folds.train(bench, settings.model_copy(update={"method": "frame-gmm"})),
        _HMM: list(map(_unweighted, hmms)),
        _WEIGHTED: hmms,
    }
    errors = {
        (recipe, method): folds.errors(bench, first_boundaries(bench, recipe), refiners)
        for recipe in _RECIPES
        for method, refiners in methods.items()
    }
    shares = {key: within(found, _TOLERANCES) for key, found in errors.items()}
    curves = {method: within(errors[_RECIPES[0], method], _FIGURE_3) for method in methods}
    return Table(
        title="Sethy and Narayanan, tables 1 and 2: before and after refinement",
        measure="Per cent of the boundaries within each tolerance. Our copy of the paper lacks its tables.",
        published_on="an English TTS corpus (400 utterances to train and 100 to score, 1 speaker)",
        sample=bench.sample(bench.manual()),
        heading="First alignment and refinement",
        columns=[f"{ms} ms" for ms in _TOLERANCES],
        rows=[Row(f"{recipe}: {method}", ours) for (recipe, method), ours in shares.items()],
        findings=_findings(shares),
        notes=(f"{folds.describe()}. `refine --method hmm` weights the transitions; the paper does not.",),
        plot=Plot(
            f"tolerance in ms, from {_RECIPES[0]}",
            "% within the tolerance",
            [Line(method, list(zip(_FIGURE_3, curve, strict=True))) for method, curve in curves.items()],
        ),
        decimals=1,
    )


def _unweighted(refiner: Refiner) -> Refiner:
    hmm = refiner.settings.hmm.model_copy(update={"transition_weight": 1})
    return replace(refiner, settings=refiner.settings.model_copy(update={"hmm": hmm}))


def _findings(shares: dict[tuple[str, str], list[float]]) -> list[Finding]:
    def relative(recipe: str, column: int) -> float:
        return 100 * (shares[recipe, _HMM][column] / max(shares[recipe, _FIRST][column], 1e-9) - 1)

    def spread(method: str) -> float:
        at_4 = [shares[recipe, method][0] for recipe in _RECIPES]
        return max(at_4) - min(at_4)

    fine, coarse = ([relative(recipe, column) for recipe in _RECIPES] for column in (0, -1))
    lead = [shares[recipe, _HMM][0] - shares[recipe, _GMMS][0] for recipe in _RECIPES]
    return [
        Finding(
            "The HMM makes the boundaries 30 to 40 % better.",
            min(fine) >= _LEAST_PUBLISHED_GAIN,
            f"relative change within 4 ms: {_each(fine, '{:+.0f} %')}",
        ),
        Finding(
            "It gains within 16 ms too, but less.",
            all(0 < wide < narrow for narrow, wide in zip(fine, coarse, strict=True)),
            f"relative change: {_each(coarse, '{:+.0f} %')}",
        ),
        Finding("The HMM is better than a GMM per frame.", min(lead) > 0, f"within 4 ms: {_each(lead, '{:+.1f}')}"),
        Finding(
            "Different first alignments end up about equally good.",
            spread(_HMM) < spread(_FIRST) / 2,
            f"within 4 ms they span {spread(_FIRST):.1f} points before and {spread(_HMM):.1f} after",
        ),
    ]


def _each(figures: Iterable[float], form: str) -> str:
    return ", ".join(f"{form.format(figure)} from {recipe}" for recipe, figure in zip(_RECIPES, figures, strict=True))
