"""Adapting and blending models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.hmm.adaptation import adapt
from orchestrator.hmm.blending import blend, state_moments, with_mixtures, with_states
from orchestrator.hmm.models import Hmm, Models

SIZE = 4
SEEDS = st.integers(0, 10**6)


def random_hmm(random, states=3, mixtures=1):
    shape = (states, mixtures, SIZE)
    weights = random.dirichlet(np.ones(mixtures), states)
    return Hmm(random.uniform(0.3, 0.9, states), weights, random.normal(0, 1, shape), random.uniform(0.2, 1, shape))


def adapted(prior, shifts, visits):
    """After so many visits of four frames to each state, whose frames lie so far from its mean."""
    means = np.concatenate([hmm.means[:, 0] + shifts[unit] for unit, hmm in prior.hmms.items()])
    visits = np.repeat([float(visits[unit]) for unit in prior.hmms], 3)
    return adapt(prior, 4 * visits[:, None] * np.column_stack([means**2 + 0.5, means, np.ones(len(means))]), visits)


@given(SEEDS)
def test_much_speech_overrides_the_prior_and_little_hardly_moves_it(seed):
    random = np.random.default_rng(seed)
    prior = Models("USER", {unit: random_hmm(random) for unit in "abc"}, np.full(SIZE, 0.01))
    shifts = {unit: random.normal(0, 1, SIZE) for unit in "abc"}
    much, little = (adapted(prior, shifts, dict.fromkeys("abc", visits)) for visits in (1e6, 1e-4))
    for unit, hmm in prior.hmms.items():
        assert much.hmms[unit].means == pytest.approx(hmm.means + shifts[unit], abs=0.01)
        assert (much.hmms[unit].variances, much.hmms[unit].self_loop) == (
            pytest.approx(0.5, abs=0.01),
            pytest.approx(0.75, abs=0.01),
        )
        for field in ("self_loop", "means", "variances"):
            assert getattr(little.hmms[unit], field) == pytest.approx(getattr(hmm, field), abs=0.01)


def test_an_unheard_phone_moves_with_the_one_that_sounds_like_it():
    random = np.random.default_rng(0)
    heard, other = random_hmm(random), random_hmm(random)
    prior = Models("USER", {"a": heard, "aː": heard, "s": other}, np.full(SIZE, 0.01))
    found = adapted(prior, dict.fromkeys(prior.hmms, 1.0), {"a": 50, "aː": 0, "s": 0})
    moved = {unit: (hmm.means - prior.hmms[unit].means).mean() for unit, hmm in found.hmms.items()}
    assert 1 > moved["a"] > moved["aː"] > moved["s"] + 0.15 > 0.3


@given(SEEDS, st.integers(1, 6), st.integers(1, 6))
def test_merging_gaussians_keeps_each_states_mean_and_variance(seed, before, after):
    hmm = random_hmm(np.random.default_rng(seed), mixtures=before)
    merged = with_mixtures(hmm, after)
    assert merged.mixtures == min(before, after)
    assert np.array(state_moments(merged)) == pytest.approx(np.array(state_moments(hmm)), abs=1e-6)


@given(SEEDS, st.floats(0.05, 0.95))
def test_a_blend_lies_between_its_parts_and_fewer_states_last_as_long(seed, share):
    random = np.random.default_rng(seed)
    first, second = random_hmm(random, 5, 2), random_hmm(random, 5)
    means = [state_moments(hmm)[0] for hmm in (first, second, blend([first, second], [share, 1 - share], mixtures=2))]
    assert means[2] == pytest.approx(share * means[0] + (1 - share) * means[1], abs=1e-6)
    assert (1 / (1 - with_states(first, 3).self_loop)).sum() == pytest.approx((1 / (1 - first.self_loop)).sum())
