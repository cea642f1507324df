import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

from orchestrator.hmm.blocks import score
from orchestrator.hmm.gaussians import pack
from orchestrator.hmm.models import Hmm, Models
from orchestrator.hmm.posteriors import best_scores


@given(st.integers(1, 70), st.integers(1, 40), st.integers(1, 100), st.sampled_from([0.01, 1]))
def test_densities_equal_those_of_scipy(mixtures, size, count, spread):
    random = np.random.default_rng(count)
    means, variances = random.normal(0, spread, (2, mixtures, size)), 1 + spread * random.random((2, mixtures, size))
    hmm = Hmm(np.full(2, 0.5), np.full((2, mixtures), 1 / mixtures), means, variances)
    packed, frames = pack(Models("USER", {"a": hmm}, np.ones(size))), random.normal(size=(count, size)).astype("f")
    each = norm.logpdf(frames[:, None, None], means, variances**0.5).sum(axis=3) - np.log(mixtures)
    scores = score(packed, frames, np.zeros(2, np.int32))
    np.testing.assert_allclose(scores, logsumexp(each, axis=2)[:, [0, 1, 0, 1]], atol=2e-4)
    np.testing.assert_allclose(best_scores(packed, frames), each.max(axis=(1, 2)), atol=2e-4)
    with pytest.raises(ValueError, match="other features"):
        best_scores(packed, np.zeros((count, size + 1), np.float32))
