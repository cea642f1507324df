"""Sethy and Narayanan's tables 1 and 2 and figure 3, compared with what their text says of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from orchestrator.refinement.refiner import Refiner
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.held_out import first_boundaries, make_folds, within
from orchestrator.reproduction.records import Finding, Line, Plot, Row, Table

SOURCE = "A. Sethy and S. Narayanan, Refined Speech Segmentation for Concatenative Speech Synthesis, ICSLP 2002"

_TOLERANCES = (4, 8, 12, 16)
_FIGURE_3 = range(2, 31, 2)
_RECIPES = ("flat-start", "two-stage", "precise")
_FIRST, _GMMS, _HMM = "not refined", "a GMM per frame", "HMM"
_OUR_GMMS, _OUR_HMM = f"{_GMMS}, our score", f"{_HMM}, our score"
_LEAST_PUBLISHED_GAIN = 30


def tables_1_and_2(experiment: ExperimentContext) -> Table:
    # The models learn from the references alone, so one set serves every first alignment.
    folds, own = make_folds(first_boundaries(experiment, _RECIPES[0])), experiment.base.settings.refine
    gmms, hmms = (folds.train(experiment, own.model_copy(update={"method": method})) for method in ("frame-gmm", "hmm"))
    methods = {
        _FIRST: [],
        _GMMS: _scoring(gmms, paper_score=True),
        _HMM: _scoring(hmms, paper_score=True),
        _OUR_GMMS: _scoring(gmms, paper_score=False),
        _OUR_HMM: _scoring(hmms, paper_score=False),
    }
    errors = {
        (recipe, method): folds.errors(experiment, first_boundaries(experiment, recipe), refiners)
        for recipe in _RECIPES
        for method, refiners in methods.items()
    }
    shares = {key: within(found, _TOLERANCES) for key, found in errors.items()}
    curves = {method: within(errors[_RECIPES[0], method], _FIGURE_3) for method in methods}
    return Table(
        title="Sethy and Narayanan, tables 1 and 2: before and after refinement",
        measure="Per cent of the boundaries within each tolerance. Our copy of the paper lacks its tables.",
        published_on="an English TTS corpus (400 utterances to train and 100 to score, 1 speaker)",
        sample=experiment.sample(experiment.manual()),
        heading="First alignment and refinement",
        columns=[f"{ms} ms" for ms in _TOLERANCES],
        rows=[Row(f"{recipe}: {method}", ours) for (recipe, method), ours in shares.items()],
        findings=_findings(shares),
        notes=(
            f"{folds.describe()}. Our score is the one that `refine` uses: each frame's likelihood is divided by its "
            "sum over the states, and transitions weigh more.",
        ),
        plot=Plot(
            f"tolerance in ms, from {_RECIPES[0]}",
            "% within the tolerance",
            [Line(method, list(zip(_FIGURE_3, curve, strict=True))) for method, curve in curves.items()],
        ),
        decimals=1,
    )


def _scoring(refiners: Sequence[Refiner], *, paper_score: bool) -> list[Refiner]:
    settings = refiners[0].settings
    hmm = settings.hmm.model_copy(update={"paper_score": paper_score})
    return [replace(refiner, settings=settings.model_copy(update={"hmm": hmm})) for refiner in refiners]


def _findings(shares: dict[tuple[str, str], list[float]]) -> list[Finding]:
    """Gains are judged from the first recipe, which is a plain HMM aligner like the paper's."""
    plain = {method: figures for (recipe, method), figures in shares.items() if recipe == _RECIPES[0]}
    findings = []
    for prefix, hmm, gmms in (("The paper's score. ", _HMM, _GMMS), ("Our score. ", _OUR_HMM, _OUR_GMMS)):
        gains = [100 * (new / max(old, 1e-9) - 1) for new, old in zip(plain[hmm], plain[_FIRST], strict=True)]
        leads = [ours - theirs for ours, theirs in zip(plain[hmm], plain[gmms], strict=True)]
        before, after = (np.ptp([shares[recipe, method][0] for recipe in _RECIPES]) for method in (_FIRST, hmm))
        findings += [
            Finding(
                f"{prefix}The HMM makes an HMM aligner's boundaries 30 to 40 % better.",
                gains[0] >= _LEAST_PUBLISHED_GAIN,
                f"{gains[0]:+.0f} % within 4 ms, from {_RECIPES[0]}",
            ),
            Finding(
                f"{prefix}It gains at wider tolerances too, but less.",
                0 < gains[-1] < gains[0],
                _each(gains, "{:+.0f} %"),
            ),
            Finding(f"{prefix}It is better than a GMM per frame.", min(leads) > 0, _each(leads, "{:+.1f}")),
            Finding(
                f"{prefix}Different first alignments end up about equally good.",
                after < before / 2,
                f"within 4 ms they span {before:.1f} points before and {after:.1f} after",
            ),
        ]
    return findings


def _each(figures: Iterable[float], form: str) -> str:
    return ", ".join(map(form.format, figures))
