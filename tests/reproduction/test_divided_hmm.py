"""Sethy and Narayanan's section 4, on both engines."""

import numpy as np
import pytest

from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.engines.boundaries import FIRST_MOVES, Regions
from orchestrator.engines.choice import choose_engine
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.reproduction import divided_hmm
from orchestrator.reproduction.sethy_narayanan import _findings
from orchestrator.settings.refine import HmmSettings

QUESTIONS = ("left nasal", "left voiced", "nasal to vowel", "right front")
SETTINGS = HmmSettings(region_ms=33, paper_score=True)


@pytest.fixture(scope="module")
def regions():
    """Ramps of 11 frames at varying speeds. Each phone also colours its neighbour, which its states must not ask."""
    random = np.random.default_rng(0)
    answers = random.random((240, 4)) < 0.5
    ramps = np.arange(-5, 6) * random.uniform(0.6, 1.4, (240, 1))
    frames = ramps[..., None] + 2 * answers[:, None, [0, 2, 3]] + random.normal(0, 0.7, (240, 11, 3))
    return Regions(frames.astype(np.float32), answers, QUESTIONS)


@pytest.fixture
def models(regions, engine_name):
    return divided_hmm.train(regions, choose_engine(engine_name), min_leaf=20)


def test_each_half_asks_about_its_own_phone(models):
    asked = [set(state.nodes[:, 0].tolist()) - {-1} for state in models[1].states]
    assert asked == [{0, 1}] * 5 + [{0, 1, 3}] + [{3}] * 5


def test_htk_trains_the_same_models(regions, htk):
    ours, theirs = (divided_hmm.train(regions, choose_engine(name), min_leaf=20) for name in ("embedded", "htk"))
    for one, other in zip(ours, theirs, strict=True):
        assert np.exp(one.log_moves) == pytest.approx(np.exp(other.log_moves), abs=0.02)
        for a, b in zip(one.states, other.states, strict=True):
            assert a.means[a.leaves(regions.answers)] == pytest.approx(b.means[b.leaves(regions.answers)], abs=0.05)
    assert np.abs(np.exp(ours[1].log_moves[1]) - FIRST_MOVES).max() > 0.03


def test_stays_and_skips_cannot_undo_a_shift(models):
    frames = np.tile(np.clip(np.arange(-60, 60) / 3, -5, 5)[:, None], 3).astype(np.float32)
    times, answers = np.array([[60, 66]]) * TICKS_PER_MS, np.zeros((1, 4), bool)
    held, free = (
        -np.diff(model.score(frames, times, answers, SETTINGS))[0, 0]
        for model in (models[1], BoundaryHmm(models[1].states, models[1].log_moves))
    )
    assert held > 1.5 * free > 0


@pytest.mark.parametrize(("refined", "holds"), [(19, False), (45, False), (60, True)])
def test_alignments_end_up_equally_good_only_if_all_gain(refined, holds):
    firsts = {"flat-start": 33, "two-stage": 47, "precise": 54}
    shares = {(recipe, "not refined"): np.full((4, 3), share) for recipe, share in firsts.items()}
    shares |= {(recipe, method): np.full((4, 3), refined) for recipe in firsts for method in ("HMM", "a GMM per frame")}
    assert _findings(shares)[-1].holds is holds
