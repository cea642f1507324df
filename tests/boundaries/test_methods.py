"""Properties of the pure functions that convert, split, correct and place boundaries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.boundaries.core_frames import core_frames, correct_boundaries
from orchestrator.boundaries.order import keep_apart
from orchestrator.boundaries.plosives import energy_jumps, find_burst
from orchestrator.boundaries.transitions import fade_out, halfway, running_sums, steepest

SEEDS = st.integers(0, 2**32 - 1)
LENGTHS = st.lists(st.integers(20, 60), min_size=2, max_size=6)


def steady_phones(lengths, rng):
    """Frames of clearly different steady phones, their true edges, and edges up to 4 frames off."""
    frames = np.repeat(5 * np.eye(8)[: len(lengths)], lengths, axis=0) + rng.normal(0, 0.05, (sum(lengths), 8))
    truth = np.cumsum([0, *lengths])
    return frames.astype(np.float32), truth, truth + np.array([0, *rng.integers(-4, 5, len(lengths) - 1), 0])


@given(st.lists(st.integers(-50, 1100), max_size=20), st.integers(1, 100))
def test_edges_are_kept_apart_between_fixed_ends(inner, gap):
    kept = keep_apart(np.array([0, *inner, 1000]), gap=gap)
    assert (kept[0], kept[-1]) == (0, 1000)
    assert np.diff(kept).min() >= min(gap, 1000 // (len(inner) + 1))
    assert keep_apart(kept, gap=gap).tolist() == kept.tolist()


@given(LENGTHS, SEEDS)
def test_every_method_finds_the_step_between_steady_phones(lengths, seed):
    frames, truth, guess = steady_phones(lengths, np.random.default_rng(seed))
    sums = running_sums(frames, frames.shape[1])
    assert correct_boundaries(frames, guess).tolist() == truth.tolist()
    assert halfway(sums, guess.astype(float), 36.0) == pytest.approx(truth, abs=0.1)
    assert steepest(sums, 8, guess.astype(float), np.full(len(guess), 4.0), 4, 10.0) == pytest.approx(truth, abs=0.6)


@given(st.lists(st.integers(1, 30), min_size=1, max_size=10), SEEDS, st.sampled_from([0.0, 1.0, 1e3]))
def test_noise_and_silence_never_disorder_boundaries(lengths, seed, level):
    frames = np.random.default_rng(seed).normal(0, level, (sum(lengths), 5)).astype(np.float32)
    edges, sums = np.cumsum([0, *lengths]), running_sums(frames, frames.shape[1])
    corrected, half = correct_boundaries(frames, edges), halfway(sums, edges.astype(float), 36.0)
    steep = steepest(sums, 8, half, np.full(len(edges), 2.0), 4, 10.0)
    assert np.diff(corrected).min() >= 1
    assert np.diff(half).min() >= -1e-9
    assert np.abs(steep - half).max() <= 3.5 * 2 + 2
    for moved in (corrected, half, steep):
        assert (moved[0], moved[-1]) == (0, len(frames))


@given(st.integers(1, 24), SEEDS)
def test_the_core_frame_has_the_least_median_distance(length, seed):
    frames = np.random.default_rng(seed).normal(size=(length, 3)).astype(np.float32)
    medians = np.sort(np.linalg.norm(frames[:, None] - frames, axis=2), axis=1)[:, length // 2]
    (core,) = core_frames(frames, np.array([0, length]))
    assert medians[core] == pytest.approx(medians.min(), abs=1e-5)


@given(st.integers(2, 80), st.integers(2, 80), st.floats(0.1, 10))
def test_a_burst_is_where_the_energy_rises_and_a_fall_is_none(closure, release, rise):
    energy = np.repeat([0.0, rise], [closure, release])
    assert find_burst(energy_jumps(energy, window=30), 0, len(energy)) == closure
    assert find_burst(energy_jumps(-energy, window=30).round(9), 0, len(energy)) is None


@given(st.integers(20, 60), st.integers(0, 40), st.floats(0.2, 0.8))
def test_a_vowel_ends_where_it_has_faded_and_an_abrupt_end_stays(length, fade, share):
    level = np.concatenate([np.ones(length), np.linspace(1, 0, fade), np.zeros(200)])
    found = fade_out(level, 0, length, len(level), share=share, reach=48)
    assert found == pytest.approx(length + (1 - share) * fade, abs=1.5)
    sooner = fade_out(level, 0, length, len(level), share=share, reach=48, drop=0.1)
    assert sooner == pytest.approx(length + 0.1 * fade, abs=1.5)
    assert length <= fade_out(level, 0, length, length + 10, share=share, reach=48) <= length + 5
