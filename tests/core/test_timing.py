"""Frames, samples and times."""

from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.timing import Framing, ms_to_ticks, samples_to_ticks, ticks_to_samples


def test_an_edge_lies_midway_between_the_centres_of_its_windows():
    assert Framing(ms_to_ticks(4), ms_to_ticks(20)).edges_to_ticks([1, 10]).tolist() == [120_000, 480_000]


@given(st.integers(1, 100), st.integers(0, 200), st.lists(st.integers(0, 10**6), min_size=1))
def test_edges_come_back_from_times(step, overlap, edges):
    framing = Framing(625 * step, 625 * (step + overlap))
    assert framing.ticks_to_edges(framing.edges_to_ticks(edges), frames=10**6).tolist() == edges


@given(st.integers(0, 10**10), st.sampled_from([8000, 11025, 16000, 22050, 44100, 96000]))
def test_samples_come_back_from_times_without_drift(samples, rate):
    assert ticks_to_samples(samples_to_ticks(samples, rate=rate), rate=rate) == samples
