"""The embedded HSMMs against a search of every path, and against HTS."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from orchestrator.core.parallel import InOrder
from orchestrator.engines.htk.hsmm import HtsEngine
from orchestrator.engines.htk.tools import Folder, has_hts
from orchestrator.engines.native.hsmm import NativeHsmmEngine
from orchestrator.engines.protocol import Hsmms, Transcribed
from orchestrator.engines.store import FolderStore
from orchestrator.hmm.hsmm_search import NO_SCORE, DurationChain, add_sums, best_edges, forward
from orchestrator.hmm.models import HSMM_STATES
from tests.conftest import ROOT
from tests.engines.speech import load_speech


@given(st.integers(1, 4), st.integers(0, 7), st.integers(2, 12), st.integers(0, 1000))
def test_the_search_equals_a_sum_over_every_path(count, spare, longest, seed):
    random, frames, states = np.random.default_rng(seed), count + spare, np.arange(count, dtype=np.int32)
    running = np.column_stack([np.zeros(count), random.normal(0, 1, (count, frames)).cumsum(axis=1)])
    mean, curvature, peak = random.uniform(1, 4, count), random.uniform(0.01, 0.5, count), random.normal(size=count)
    chain = DurationChain(running, states, mean, curvature, peak, np.full(count, longest, np.int32))
    paths = np.array([(0, *inner, frames) for inner in combinations(range(1, frames), count - 1)])
    paths = paths[np.diff(paths).max(axis=1) <= longest]
    soft, hard = forward(chain, 1e6, False), forward(chain, 1e6, True)
    if not len(paths):
        assert soft.total == hard.total == NO_SCORE
        return
    emitted = running[states, paths[:, 1:]] - running[states, paths[:, :-1]]
    scores = (emitted + peak - curvature * (np.diff(paths) - mean) ** 2).sum(axis=1)
    assert (soft.total, hard.total) == pytest.approx((logsumexp(scores), scores.max()), abs=1e-4)
    assert best_edges(chain, hard).tolist() == paths[scores.argmax()].tolist()

    moments, sums, lengths = random.normal(size=(frames + 1, 3)), np.zeros((count, 3)), np.zeros((count, 3))
    add_sums(chain, soft, moments, states, sums, lengths)
    shares = np.exp(scores - logsumexp(scores))
    assert sums == pytest.approx(np.tensordot(shares, np.diff(moments[paths], axis=1), 1), abs=1e-3)
    assert lengths == pytest.approx(np.tensordot(shares, np.diff(paths)[..., None] ** [2, 1, 0], 1), abs=1e-3)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    recordings = sorted((ROOT / "examples/corpus/high").glob("*.flac"))[:12]
    speech = load_speech(tmp_path_factory.mktemp("hsmm"), recordings, ROOT / "examples/references")
    units = dict.fromkeys((unit for item in speech.data for unit in item.units), HSMM_STATES)
    models = speech.engine("embedded").flat_start(units, [item.excerpt for item in speech.data])
    hsmms = Hsmms(models, {unit: np.outer([4.0, 16.0], np.ones(HSMM_STATES)) for unit in units})
    engine, history = NativeHsmmEngine(FolderStore(speech.root), InOrder()), []
    for _ in range(4):
        hsmms, log_likelihood, _ = engine.train(hsmms, speech.data)
        history.append(log_likelihood)
    return speech, hsmms, history


@pytest.fixture(params=["embedded", "hts"])
def engine(request, trained):
    if request.param == "embedded":
        return NativeHsmmEngine(FolderStore(trained[0].root), InOrder())
    return request.getfixturevalue("hts")


@pytest.fixture
def hts(trained, tmp_path):
    if not has_hts():
        pytest.skip("HTS is not on PATH")
    return HtsEngine(Folder(trained[0].root, tmp_path.name), InOrder())


def test_training_raises_the_likelihood_and_learns_durations(trained):
    _, hsmms, history = trained
    assert np.diff(history).min() > 0
    assert hsmms.durations["sil"][0].sum() > 2 * hsmms.durations["AH"][0].sum()


def test_an_utterance_that_is_too_short_is_left_out(trained, engine):
    speech, hsmms, _ = trained
    good = speech.data[0]
    data = [Transcribed(good.excerpt._replace(stop=20), good.units), good]
    assert [len(edges) for edges in engine.align(hsmms, data)] == [0, len(good.units) + 1]
    assert [engine.train(hsmms, some).used for some in (data, data[:1])] == [1, 0]


def test_alignment_agrees_with_hsmmalign(trained, hts):
    speech, hsmms, _ = trained
    ours, theirs = (
        e.align(hsmms, speech.data[:5]) for e in (NativeHsmmEngine(FolderStore(speech.root), InOrder()), hts)
    )
    apart = np.concatenate([abs(a - b)[1:-1] for a, b in zip(ours, theirs, strict=True)])
    assert len(apart) > 120
    assert np.mean(apart <= 1) >= 0.95


@pytest.mark.parametrize("scale", [1.0, 0.4])
def test_a_pass_agrees_with_herest(trained, hts, scale):
    speech, hsmms, _ = trained
    ours, theirs = (
        e.train(hsmms, speech.data, scale=scale) for e in (NativeHsmmEngine(FolderStore(speech.root), InOrder()), hts)
    )
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=0.01)
    for unit, hmm in ours.hsmms.models.hmms.items():
        other = theirs.hsmms.models.hmms[unit]
        assert (abs(hmm.means - other.means) < 0.05 * np.sqrt(hmm.variances)).all()
        assert hmm.variances == pytest.approx(other.variances, rel=0.05)
        assert ours.hsmms.durations[unit] == pytest.approx(theirs.hsmms.durations[unit], rel=0.05)
