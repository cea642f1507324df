"""Properties of the pure functions that convert, split, correct and place boundaries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.boundaries.core_frames import core_frames, correct_boundaries
from orchestrator.boundaries.order import keep_apart
from orchestrator.boundaries.plosives import energy_jumps, find_burst
from orchestrator.boundaries.transitions import halfway, running_sums, steepest
from orchestrator.engines.embedded.packing import pack
from orchestrator.engines.embedded.posteriors import boundary_posteriors
from orchestrator.models import Hmm, Models
from orchestrator.timing import Framing, ms_to_ticks, samples_to_ticks, ticks_to_samples

SEEDS = st.integers(0, 2**32 - 1)
LENGTHS = st.lists(st.integers(20, 60), min_size=2, max_size=6)


def steady_phones(lengths, rng):
    """Frames of clearly different steady phones, their true edges, and edges up to 4 frames off."""
    frames = np.repeat(5 * np.eye(8)[: len(lengths)], lengths, axis=0) + rng.normal(0, 0.05, (sum(lengths), 8))
    truth = np.cumsum([0, *lengths])
    return frames.astype(np.float32), truth, truth + np.array([0, *rng.integers(-4, 5, len(lengths) - 1), 0])


def test_an_edge_lies_midway_between_the_centres_of_its_windows():
    assert Framing(ms_to_ticks(4), ms_to_ticks(20)).edges_to_ticks([1, 10]).tolist() == [120_000, 480_000]


@given(st.integers(1, 100), st.integers(0, 200), st.lists(st.integers(0, 10**6), min_size=1))
def test_edges_come_back_from_times(step, overlap, edges):
    framing = Framing(625 * step, 625 * (step + overlap))
    assert framing.ticks_to_edges(framing.edges_to_ticks(edges), frames=10**6).tolist() == edges


@given(st.integers(0, 10**10), st.sampled_from([8000, 11025, 16000, 22050, 44100, 96000]))
def test_samples_come_back_from_times_without_drift(samples, rate):
    assert ticks_to_samples(samples_to_ticks(samples, rate=rate), rate=rate) == samples


@given(st.lists(st.integers(-50, 1100), max_size=20), st.integers(1, 100))
def test_edges_are_kept_apart_between_fixed_ends(inner, gap):
    kept = keep_apart(np.array([0, *inner, 1000]), gap=gap)
    assert (kept[0], kept[-1]) == (0, 1000)
    assert np.diff(kept).min() >= min(gap, 1000 // (len(inner) + 1))
    assert keep_apart(kept, gap=gap).tolist() == kept.tolist()


@given(LENGTHS, SEEDS)
def test_every_method_finds_the_step_between_steady_phones(lengths, seed):
    frames, truth, guess = steady_phones(lengths, np.random.default_rng(seed))
    sums = running_sums(frames)
    assert correct_boundaries(frames, guess).tolist() == truth.tolist()
    assert halfway(sums, guess.astype(float), 36.0) == pytest.approx(truth, abs=0.1)
    assert steepest(sums, guess.astype(float), np.full(len(guess), 4.0), 4, 10.0) == pytest.approx(truth, abs=0.6)


@given(st.lists(st.integers(1, 30), min_size=1, max_size=10), SEEDS, st.sampled_from([0.0, 1.0, 1e3]))
def test_noise_and_silence_never_disorder_boundaries(lengths, seed, level):
    frames = np.random.default_rng(seed).normal(0, level, (sum(lengths), 5)).astype(np.float32)
    edges, sums = np.cumsum([0, *lengths]), running_sums(frames)
    corrected, half = correct_boundaries(frames, edges), halfway(sums, edges.astype(float), 36.0)
    steep = steepest(sums, half, np.full(len(edges), 2.0), 4, 10.0)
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
