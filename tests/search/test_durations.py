import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.hmm.duration_search import best_timed_path, duration_costs
from orchestrator.hmm.gaussians import pack, positions
from orchestrator.hmm.models import Hmm
from orchestrator.hmm.networks import Network
from orchestrator.hmm.viterbi import best_path
from orchestrator.search.alignment import align
from orchestrator.search.durations import classes_of, moving_frames, speaking_rates
from orchestrator.search.grammar import Grammar
from orchestrator.search.units import NOISE_MODELS
from tests.stage import MODELS, MS, alignment_of, frames_of, stage

UNITS = ["s", "a", "m"]


def timed_path(frames, limits):
    _, arcs, weights = Network.chain(UNITS)
    hmms = np.array([positions(MODELS)[unit] for unit in UNITS], np.int32)
    return best_timed_path(pack(MODELS), frames, hmms, arcs, weights, limits), best_path(
        pack(MODELS), frames, hmms, arcs, weights
    )


@given(st.tuples(*[st.integers(3, 40)] * 3))
def test_with_no_limits_the_path_is_viterbis(lengths):
    frames = frames_of(*(part for pair in zip(UNITS, lengths, strict=True) for part in pair), noise=1.5)
    timed, plain = timed_path(frames, np.tile([0, 1e9, 0, 0], (3, 1)))
    assert timed[1].tolist() == plain[1].tolist()
    assert timed[2] == pytest.approx(plain[2], abs=0.05)


@given(st.floats(1, 200), st.floats(0, 200), st.floats(5, 50), st.floats(0, 20))
def test_the_cost_is_nothing_up_to_the_limit_and_then_grows(frames, more, longest, slope):
    lengths = np.array([min(frames, longest), frames, frames + more])
    free, own, longer = duration_costs(lengths, np.tile([0, longest, 0, slope], (3, 1)))
    assert free == 0
    assert -1e-9 <= own <= longer + 1e-9


@given(st.lists(st.integers(1, 300), min_size=9, max_size=30))
def test_the_rate_of_vowels_is_apart_from_that_of_consonants(lengths):
    classes = classes_of([alignment_of("a", 1)["u"].units[0]] * len(lengths))
    (rates,) = speaking_rates(np.array(lengths), np.full(len(lengths), 10.0), classes, np.zeros(len(lengths), int))
    assert rates[classes[0]] == pytest.approx(np.exp(np.median(np.log([1, 1, 1, *np.array(lengths) / 10]))))
    assert np.delete(rates, classes[0]).tolist() == [1] * 5


@pytest.mark.parametrize(("timed", "end"), [(False, 350), (True, 220)])
def test_a_phone_does_not_cross_a_pause_to_reach_a_noise_like_it(timed, end):
    frames = frames_of("sil", 20, "a", 12, "s", 12, "sil", 10, "s", 16, "sil", 20)
    # Here /s/ fits a pause almost as well as silence does, as a closure would.
    wide = Hmm.flat(3, np.array([0.0, 2]), np.array([1.0, 5]))
    noise = Hmm.flat(1, np.array([0.0, 3]), np.array([9.0, 9]))
    context, features = stage(frames, "as")
    models = MODELS.updated({"s": wide, **dict.fromkeys(NOISE_MODELS, noise)})
    found = align(context, models, features, Grammar(joined_closures=False, timed=timed))["u"]
    assert found.edges[-2] / MS == pytest.approx(end, abs=10)


def test_most_frames_of_a_held_sound_do_not_count():
    held = np.hstack([frames_of("s", 15, "a", 200, "m", 15, noise=0.1), np.zeros((230, 2), np.float32)])
    kept = moving_frames(held)
    assert len(kept) < 90
    assert {*range(15), *range(215, 230)} <= set(kept)
