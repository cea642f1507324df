"""The front end of `precise`: blind estimates of each recording's sound, enhancement where it is poor, and CMVN."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.sampling import spread
from orchestrator.corpus.audio_files import DEFAULT_SPEAKER
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import NO_PATH
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.acoustics import estimate_acoustics
from orchestrator.features.cmvn import apply_cmvn, cmvn_stats, prior_sums
from orchestrator.features.enhancement import enhance
from orchestrator.features.silence import fill_digital_silence, fill_with_background
from orchestrator.frontend import parameters as tuned
from orchestrator.frontend.cepstra import BANK, POOLED, pool
from orchestrator.frontend.channels import Channel, FrontEnd, Profile, distances, group_by_channel, nearest_channel
from orchestrator.frontend.features import Derivation, Features, derive, extract, feature_file


class FrontEndOutput(NamedTuple):
    bank: Features
    cepstra: Features


def extract_features(context: Context, front_end: FrontEnd) -> FrontEndOutput:
    """Compute filter banks and normalised cepstra of the utterances whose channels the front end knows.

    Each gets its channel's saved statistics, and so depends on no other.
    """
    channels = match_channels(context, front_end)
    bank, derivations = _enhanced(context, _filter_banks(context, front_end), channels), {}
    keys = {key: fingerprint(channel.stats) for key, channel in {id(c): c for c in channels.values()}.items()}
    for name, channel in channels.items():
        source = bank.excerpts[name]
        target = Excerpt(feature_file("cepstra", source.file, keys[id(channel)]), 0, source.frames // 2)
        derivations[name] = Derivation(target, (source, channel.stats))
    compute = partial(_cepstra, version=front_end.version)
    return FrontEndOutput(bank, derive(context, "cepstra", compute, derivations, framing=POOLED))


def estimate_channels(context: Context, front_end: FrontEnd) -> FrontEnd:
    """Cluster each speaker's utterances into channels with CMVN statistics. They take the place of the known ones."""
    profiles = measure_profiles(context, front_end)
    groups = group_by_channel(profiles, {utterance.name: utterance.speaker for utterance in context.corpus.utterances})
    samples = [spread(names, tuned.CHANNEL_SAMPLE) for _, names in groups]
    chosen = {name: channel for (channel, _), names in zip(groups, samples, strict=True) for name in names}
    enhanced = _profiles(context, _enhanced(context, _filter_banks(context, front_end), chosen), front_end.version)
    sums = [np.sum([enhanced[name].sums for name in names], axis=0) for names in samples]
    typical = np.mean([cmvn_stats(total) for total in sums], axis=0) if front_end.typical is None else front_end.typical
    prior, channels = prior_sums(typical, tuned.CMVN_PRIOR_FRAMES), []
    for (channel, _), total in zip(groups, sums, strict=True):
        reach = channel.reach if front_end.version > 1 else math.inf
        channels.append(channel._replace(stats=cmvn_stats(prior + total), reach=reach))
    return FrontEnd(typical, tuple(channels), front_end.version)


def match_channels(context: Context, front_end: FrontEnd) -> dict[str, Channel]:
    """Give each utterance its speaker's nearest channel. One that is out of that channel's reach is left out."""
    profiles, of_speaker, nearest = measure_profiles(context, front_end), dict[str, list[Channel]](), {}
    for channel in front_end.channels:
        of_speaker.setdefault(channel.speaker, []).append(channel)
    for utterance in context.corpus.utterances:
        own, profile = of_speaker.get(utterance.speaker), profiles.get(utterance.name)
        # A speaker's folder, or one file of it, is read as a corpus that names no speaker.
        if not own and utterance.speaker == DEFAULT_SPEAKER:
            own = of_speaker.get(utterance.recording.path.parent.name)
        if own and profile:
            nearest[utterance.name] = nearest_channel(own, profile)
    apart = distances(list(nearest.values()), [profiles[name] for name in nearest]).tolist() if nearest else []
    return {name: channel for (name, channel), own in zip(nearest.items(), apart, strict=True) if own <= channel.reach}


def measure_profiles(context: Context, front_end: FrontEnd) -> dict[str, Profile]:
    """Estimate each utterance's noise and reverberation, and sum its cepstra. The journal says why one is absent."""
    return _profiles(context, _filter_banks(context, front_end), front_end.version)


def _filter_banks(context: Context, front_end: FrontEnd) -> Features:
    return extract(context, BANK, fill=fill_with_background if front_end.version > 1 else fill_digital_silence)[0]


def _profiles(context: Context, bank: Features, version: int) -> dict[str, Profile]:
    context.journal.causes |= {name: NO_PATH for name, excerpt in bank.excerpts.items() if excerpt.frames < 2}
    excerpts, done = {name: own for name, own in bank.excerpts.items() if own.frames >= 2}, context.steps.memo
    if items := [excerpt for excerpt in excerpts.values() if excerpt not in done]:
        rows = context.map_cached("acoustics", partial(_profile, version=version), items, lambda e: e.frames // 2)
        done |= {e: Profile(float(r[0]), float(r[1]), r[2:].reshape(3, -1)) for e, r in zip(items, rows, strict=True)}
    return {name: done[excerpt] for name, excerpt in excerpts.items()}


def _enhanced(context: Context, bank: Features, channels: Mapping[str, Channel]) -> Features:
    bank, derivations = bank.only(channels), {}
    for name, channel in channels.items():
        if strength := channel.strength * context.settings.training.enhance:
            source = bank.excerpts[name]
            target = Excerpt(feature_file("enhanced", source.file, strength), 0, source.frames)
            derivations[name] = Derivation(target, (source, strength))
    treated = derive(context, "enhancement", _enhance, derivations, framing=bank.framing) if derivations else bank
    return replace(bank, excerpts={**bank.excerpts, **treated.excerpts})


def _profile(store: FeatureStore, excerpt: Excerpt, *, version: int) -> Floats:
    pooled, sound = pool(store.read(excerpt), levelled=version > 1), [tuned.QUIET_SNR_DB, tuned.DRY_REVERBERATION_DB]
    if version > 1:
        acoustics = estimate_acoustics(pooled.power)
        sound = [round(acoustics.snr, 1), round(acoustics.reverberation, 1)]
    store.kept(excerpt, lambda: pooled.cepstra)
    return np.concatenate([sound, *pooled.sums])


def _enhance(store: FeatureStore, source: tuple[Excerpt, float]) -> Frames:
    excerpt, strength = source
    return enhance(store.read(excerpt), BANK, strength=strength)


def _cepstra(store: FeatureStore, source: tuple[Excerpt, Floats], *, version: int) -> Frames:
    excerpt, stats = source
    return apply_cmvn(store.kept(excerpt, lambda: pool(store.read(excerpt), levelled=version > 1).cepstra), stats)
