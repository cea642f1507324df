"""Channels: a speaker's recordings that have the same noise and reverberation, and so get the same treatment."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.errors import InputError
from orchestrator.features.cmvn import cmvn_stats
from orchestrator.stages.cepstra import DIMENSIONS
from orchestrator.stages.training_subset import spread

_STATIC = DIMENSIONS // 2
# In dB. The estimates of one channel's recordings scatter by about half of this.
_BANDWIDTH = 6.0
# Fainter noise, or a fainter tail, is no different from none.
_QUIET, _DRY = 38.0, -26.0
_SHIFTS = 12
# A channel has at least this many frames of speech, unless it is its speaker's only one.
_FEWEST_FRAMES = 300
# Enhancement sets in at the first of these, in dB, and is whole at the second. On better sound it does harm.
_NOISY, _REVERBERANT = (26.0, 22.0), (-19.0, -16.0)
# How far a recording's mean may lie from its channel's: in variances, and further for little speech.
_LASTING_SCATTER, _SCATTER_FRAMES, _LEAST_REACH, _SPARE_REACH = 0.05, 20.0, 3.0, 1.25
_POOR = 0.5
SAMPLE = 100
"""So many recordings show what a channel is like."""
_SAVED = "channel "


class Profile(NamedTuple):
    """What is known of a recording's sound before any model has heard it."""

    snr: float
    reverberation: float
    sums: Floats
    """(3, D) for CMVN, of the cepstra without enhancement."""

    @property
    def place(self) -> tuple[float, float]:
        return min(self.snr, _QUIET), max(self.reverberation, _DRY)

    @property
    def frames(self) -> float:
        return float(self.sums[0, 0])


class Channel(NamedTuple):
    speaker: str
    place: tuple[float, float]
    """Its typical signal-to-noise ratio and reverberation."""
    heard: Floats
    """(2, D) the mean and variance of its cepstra without enhancement."""
    reach: float
    """The `distance` up to which a recording is taken to be of this channel."""
    stats: Floats
    """(2, D) for CMVN, after enhancement."""

    @property
    def strength(self) -> float:
        """How much enhancement its recordings get, from 0 to 1."""
        ramps = zip(self.place, (_NOISY, _REVERBERANT), strict=True)
        return round(min(max(0.0, *((value - low) / (high - low) for value, (low, high) in ramps)), 1.0), 2)

    def distance(self, profile: Profile) -> float:
        """About 1 for a recording of its own."""
        change = (cmvn_stats(profile.sums)[0] - self.heard[0]) ** 2 / self.heard[1]
        spectrum = change[:_STATIC].mean() / (_LASTING_SCATTER + _SCATTER_FRAMES / max(profile.frames, 1))
        return max(float(spectrum), float(np.sum(np.subtract(profile.place, self.place) ** 2)) / _BANDWIDTH**2)


def find_channels(speaker: str, profiles: Sequence[Profile]) -> list[Channel]:
    """The modes of the profiles, by mean shift. One recording's estimates are too rough to decide its treatment."""
    places, frames = np.array([p.place for p in profiles]), np.array([p.frames + 1 for p in profiles])
    modes = places
    for _ in range(_SHIFTS):
        weights = frames * np.exp(-0.5 * _squared_distances(modes, places) / _BANDWIDTH**2)
        modes = weights @ places / weights.sum(axis=1, keepdims=True)
    support = (_squared_distances(modes, modes) < _BANDWIDTH**2) @ frames
    kept: list[Floats] = []
    for k in np.argsort(-support, kind="stable").tolist():
        if not kept or (
            support[k] >= _FEWEST_FRAMES and _squared_distances(modes[[k]], np.array(kept)).min() > _BANDWIDTH**2
        ):
            kept.append(modes[k])
    channels, owner = [], _squared_distances(places, np.array(kept)).argmin(axis=1)
    for k in np.unique(owner).tolist():
        own = [profiles[i] for i in np.flatnonzero(owner == k).tolist()]
        heard = cmvn_stats(np.sum([profile.sums for profile in own], axis=0))
        channels.append(Channel(speaker, tuple(kept[k].round(1).tolist()), heard, _LEAST_REACH, heard))
    return channels


def group_by_channel(profiles: Mapping[str, Profile], speakers: Mapping[str, str]) -> list[tuple[Channel, list[str]]]:
    """The channels of the named recordings' speakers, each with its recordings."""
    of_speaker, groups = dict[str, list[str]](), []
    for name in profiles:
        of_speaker.setdefault(speakers[name], []).append(name)
    for speaker, names in of_speaker.items():
        found = find_channels(speaker, [profiles[name] for name in spread(names, SAMPLE)])
        nearest = {name: nearest_channel(found, profiles[name]) for name in names}
        for channel in found:
            own = [name for name in names if nearest[name] is channel]
            reach = _SPARE_REACH * max((channel.distance(profiles[name]) for name in own), default=0.0)
            groups += [(channel._replace(reach=max(_LEAST_REACH, reach)), own)] if own else []
    return groups


def describe_sound(parts: Sequence[tuple[Profile, Channel]]) -> dict[str, float]:
    """Of a recording, from its utterances, for run.json and `validate`."""
    snr, reverberation, strength = (
        median(v) for v in zip(*((p.snr, p.reverberation, c.strength) for p, c in parts), strict=True)
    )
    return {"snr_db": round(snr, 1), "reverberation_db": round(reverberation, 1), "poor": strength >= _POOR}


def nearest_channel(channels: Sequence[Channel], profile: Profile) -> Channel:
    return min(channels, key=lambda channel: math.dist(profile.place, channel.place))


def channel_arrays(channels: Sequence[Channel]) -> dict[str, Floats]:
    """For `Trained.arrays`."""
    return {
        f"{_SAVED}{number} {c.speaker}": np.concatenate([c.place, [c.reach], c.heard.ravel(), c.stats.ravel()])
        for number, c in enumerate(channels)
    }


def with_channels(arrays: Mapping[str, Floats], channels: Sequence[Channel]) -> dict[str, Floats]:
    """In place of those that the `arrays` have."""
    return {name: array for name, array in arrays.items() if not name.startswith(_SAVED)} | channel_arrays(channels)


def restore_channels(arrays: Mapping[str, Floats]) -> list[Channel]:
    channels = []
    for name, row in arrays.items():
        if name.startswith(_SAVED):
            whole = row.shape == (3 + 4 * DIMENSIONS,) and np.isfinite(row).all()
            if not whole or row[3:].reshape(2, 2, -1)[:, 1].min() <= 0:
                raise InputError(f"arrays.json of the model: {name!r} is damaged; restore it, or run `segment` again")
            heard, stats = row[3:].reshape(2, 2, -1)
            speaker = name.removeprefix(_SAVED).partition(" ")[2]
            channels.append(Channel(speaker, (float(row[0]), float(row[1])), heard, float(row[2]), stats))
    return channels


def _squared_distances(rows: Floats, columns: Floats) -> Floats:
    return ((rows[:, None] - columns) ** 2).sum(axis=2)
