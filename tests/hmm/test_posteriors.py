"""The distribution of each boundary."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.hmm.gaussians import pack
from orchestrator.hmm.models import Hmm, Models
from orchestrator.hmm.posteriors import boundary_posteriors
from tests.boundaries.test_methods import LENGTHS, SEEDS, steady_phones


@given(LENGTHS, SEEDS, st.sampled_from([0, 2, 8]))
def test_posterior_edges_find_the_truth_within_their_reach(lengths, seed, reach):
    frames, truth, guess = steady_phones(lengths, np.random.default_rng(seed))
    hmms = {str(k): Hmm.flat(3, 5 * np.eye(8)[k], np.ones(8)) for k in range(len(lengths))}
    packed, order = pack(Models("USER", hmms, np.ones(8))), np.arange(len(lengths), dtype=np.int32)
    sure, unsure = (
        boundary_posteriors(packed, frames, order, guess.astype(np.int32), reach, np.full(len(frames), scale, "f"))
        for scale in (1, 0.001)
    )
    assert sure[0] == pytest.approx(np.clip(truth, guess - reach, guess + reach), abs=0.01)
    assert np.abs(unsure[0] - guess).max() <= reach + 0.01
    assert not reach or (unsure[1][1:-1] > sure[1][1:-1]).all()


def test_the_spread_of_an_edge_does_not_grow_with_its_time():
    frames = np.random.default_rng(0).normal(size=(40, 2)) + np.repeat(np.eye(2), 20, axis=0)
    packed = pack(Models("USER", {str(k): Hmm.flat(3, np.eye(2)[k], np.ones(2)) for k in range(2)}, np.ones(2)))
    frames, order = np.tile(frames, (250, 1)).astype("f"), np.arange(500, dtype=np.int32) % 2
    edges, scales = np.arange(0, len(frames) + 1, 20, np.int32), np.full(len(frames), 0.5, "f")
    _, deviations = boundary_posteriors(packed, frames, order, edges, 24, scales)
    assert deviations[481] == pytest.approx(deviations[11], rel=0.01)
