"""Channels: a speaker's recordings that have the same noise and reverberation, and so get the same treatment."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.sampling import spread
from orchestrator.corpus.records import Utterance
from orchestrator.features.cmvn import cmvn_stats
from orchestrator.frontend import parameters as tuned

_STATIC = tuned.DIMENSIONS // 2
NoiseFigures = tuple[float, float, float]
"""An utterance's SNR and reverberation in dB, and the strength of its channel's enhancement."""


class Profile(NamedTuple):
    """What is known of a recording's sound before any model has heard it."""

    snr: float
    reverberation: float
    sums: Floats
    """(3, D) for CMVN, of the cepstra without enhancement."""

    @property
    def snr_and_reverberation(self) -> tuple[float, float]:
        return min(self.snr, tuned.QUIET_SNR_DB), max(self.reverberation, tuned.DRY_REVERBERATION_DB)

    @property
    def frames(self) -> float:
        return float(self.sums[0, 0])


class Channel(NamedTuple):
    speaker: str
    snr_and_reverberation: tuple[float, float]
    """Its typical signal-to-noise ratio and reverberation."""
    raw_cmvn_stats: Floats
    """(2, D) the mean and variance of its cepstra without enhancement."""
    reach: float
    """The distance up to which a recording is taken to be of this channel."""
    stats: Floats
    """(2, D) for CMVN, after enhancement."""

    @property
    def strength(self) -> float:
        """How much enhancement its recordings get, from 0 to 1."""
        ramps = zip(self.snr_and_reverberation, (tuned.NOISY_SNR_DB, tuned.REVERBERANT_DB), strict=True)
        return round(min(max(0.0, *((value - low) / (high - low) for value, (low, high) in ramps)), 1.0), 2)


class FrontEnd(NamedTuple):
    """How the features of `precise` are normalised."""

    typical: Floats | None = None
    """(2, D) the CMVN statistics of a typical channel. None until some channels have been estimated."""
    channels: tuple[Channel, ...] = ()
    version: int = 2
    """Models of version 1 have one channel for each speaker, with no enhancement, and are never adapted."""


def distances(channels: Sequence[Channel], profiles: Sequence[Profile]) -> Floats:
    """For each pair, the normalised squared distance in cepstral mean or in noise figures, if larger. 1 is usual."""
    sums, stats = np.array([p.sums for p in profiles]), np.array([c.raw_cmvn_stats for c in channels])
    frames = np.maximum(sums[:, 0, 0], 1)
    change = (sums[:, 1] / frames[:, None] - stats[:, 0]) ** 2 / stats[:, 1]
    spectrum = change[:, :_STATIC].mean(axis=1) / (tuned.LASTING_SCATTER + tuned.SCATTER_FRAMES / frames)
    apart = np.subtract([p.snr_and_reverberation for p in profiles], [c.snr_and_reverberation for c in channels])
    return np.maximum(spectrum, (apart**2).sum(axis=1) / tuned.BANDWIDTH_DB**2)


def find_channels(speaker: str, profiles: Sequence[Profile]) -> list[Channel]:
    """Cluster the profiles by mean shift over SNR and reverberation, since one recording's estimates are rough."""
    places, frames = np.array([p.snr_and_reverberation for p in profiles]), np.array([p.frames + 1 for p in profiles])
    modes = places
    for _ in range(tuned.MEAN_SHIFTS):
        squares = _squared_distances(modes, places) / tuned.BANDWIDTH_DB**2
        # Cut off, or the far tail of a large cluster would draw a small one into it.
        weights = frames * np.exp(-0.5 * squares) * (squares < tuned.KERNEL_BANDWIDTHS**2)
        modes = weights @ places / weights.sum(axis=1, keepdims=True)
    support = (_squared_distances(modes, modes) < tuned.BANDWIDTH_DB**2) @ frames
    kept: list[Floats] = []
    for k in np.argsort(-support, kind="stable").tolist():
        apart = math.sqrt(_squared_distances(modes[[k]], np.array(kept)).min()) if kept else math.inf
        if apart > tuned.BANDWIDTH_DB * (1 if support[k] >= tuned.FEWEST_CHANNEL_FRAMES else tuned.STRAY_BANDWIDTHS):
            kept.append(modes[k])
    channels, owner = [], _squared_distances(places, np.array(kept)).argmin(axis=1)
    for k in np.unique(owner).tolist():
        own = [profiles[i] for i in np.flatnonzero(owner == k).tolist()]
        heard = cmvn_stats(np.sum([profile.sums for profile in own], axis=0))
        channels.append(Channel(speaker, tuple(kept[k].round(1).tolist()), heard, tuned.LEAST_REACH, heard))
    return channels


def group_by_channel(profiles: Mapping[str, Profile], speakers: Mapping[str, str]) -> list[tuple[Channel, list[str]]]:
    """Find each speaker's channels, and assign the named recordings to the nearest."""
    of_speaker, groups = dict[str, list[str]](), []
    for name in profiles:
        of_speaker.setdefault(speakers[name], []).append(name)
    for speaker, names in of_speaker.items():
        found = find_channels(speaker, [profiles[name] for name in spread(names, tuned.CHANNEL_SAMPLE)])
        nearest = {name: nearest_channel(found, profiles[name]) for name in names}
        for channel in found:
            if own := [name for name in names if nearest[name] is channel]:
                reach = tuned.SPARE_REACH * float(distances([channel], [profiles[name] for name in own]).max())
                groups.append((channel._replace(reach=max(tuned.LEAST_REACH, reach)), own))
    return groups


def describe_sound(utterances: Iterable[Utterance], sounds: Mapping[str, NoiseFigures]) -> dict[str, dict[str, float]]:
    """The noise figures of each recording, as run.json and `validate` give them: medians over its utterances."""
    parts: dict[str, list[NoiseFigures]] = {}
    for utterance in utterances:
        if utterance.name in sounds:
            parts.setdefault(utterance.recording.name, []).append(sounds[utterance.name])
    medians = {name: map(median, zip(*own, strict=True)) for name, own in sorted(parts.items())}
    return {
        name: {"snr_db": round(snr, 1), "reverberation_db": round(tail, 1), "poor": strength >= tuned.POOR_STRENGTH}
        for name, (snr, tail, strength) in medians.items()
    }


def nearest_channel(channels: Sequence[Channel], profile: Profile) -> Channel:
    """The channel with the most similar SNR and reverberation."""
    if len(channels) == 1:
        return channels[0]
    return min(channels, key=lambda channel: math.dist(profile.snr_and_reverberation, channel.snr_and_reverberation))


def _squared_distances(rows: Floats, columns: Floats) -> Floats:
    return ((rows[:, None] - columns) ** 2).sum(axis=2)
