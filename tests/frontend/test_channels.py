import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.frontend.channels import Profile, distances, find_channels, group_by_channel
from orchestrator.frontend.parameters import DIMENSIONS


def profile(snr, mean=0.0, frames=500):
    return Profile(snr, -30.0, np.outer([1, mean, mean**2 + 1], np.ones(DIMENSIONS)) * frames)


def test_a_speakers_clean_and_noisy_recordings_are_two_channels():
    profiles = {f"{snr} {k}": profile(snr + k) for snr in (10, 40) for k in range(3)}
    groups = group_by_channel(profiles, dict.fromkeys(profiles, "anna"))
    assert sorted((channel.strength, names) for channel, names in groups) == [
        (0, ["40 0", "40 1", "40 2"]),
        (1, ["10 0", "10 1", "10 2"]),
    ]


@given(st.lists(st.tuples(st.floats(0, 60), st.floats(-3, 3), st.integers(1, 2000)), min_size=1, max_size=12))
def test_each_recording_is_within_reach_of_its_channel(rows):
    profiles = {str(k): profile(*row) for k, row in enumerate(rows)}
    groups = group_by_channel(profiles, dict.fromkeys(profiles, "anna"))
    assert sorted(name for _, names in groups for name in names) == sorted(profiles)
    assert all(
        distances([channel], [profiles[name] for name in names]).max() <= channel.reach for channel, names in groups
    )


def test_another_microphone_is_out_of_reach():
    (channel,) = find_channels("anna", [profile(40)] * 5)
    near, far = distances([channel], [profile(40, 0.1), profile(40, 1.0)])
    assert near < channel.reach < far


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_recordings_in_a_room_are_not_drawn_into_a_large_clean_channel(count):
    sums = np.array([np.full(28, 250.0), np.zeros(28), np.full(28, 250.0)])
    profiles = [Profile(28 + k % 10, -21 - k % 4, sums) for k in range(90)] + [Profile(19, -9, sums)] * count
    assert [channel.strength for channel in find_channels("anna", profiles)] == [0, 1]
