"""The front end of `precise`: blind estimates of each recording's sound, enhancement where it is poor, and CMVN."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.sampling import spread
from orchestrator.corpus.audio_files import DEFAULT_SPEAKER
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.acoustics import estimate_acoustics
from orchestrator.features.cmvn import apply_cmvn, cmvn_stats, prior_sums
from orchestrator.features.enhancement import enhance
from orchestrator.features.silence import fill_with_background
from orchestrator.frontend import parameters as tuned
from orchestrator.frontend.cepstra import BANDS, BANK, POOLED, cepstra_of, pool, pooled_cepstra, speech_sums
from orchestrator.frontend.channels import Channel, Profile, describe_sound, group_by_channel, nearest_channel
from orchestrator.frontend.features import Derivation, Features, derive, extract, feature_file
from orchestrator.frontend.parameters import DIMENSIONS


class Heard(NamedTuple):
    bank: Features
    cepstra: Features
    channels: list[Channel]
    """Those that were not known."""
    new: list[str]
    """The utterances that are of no known channel."""
    typical: Floats
    """(2, D) the CMVN statistics of a typical channel."""


def listen(context: Context, known: Sequence[Channel] = (), typical: Floats | None = None) -> Heard:
    """The features of a recording of a `known` channel depend on no other recording."""
    bank = filter_banks(context)
    profiles = profiles_of(context, bank)
    speakers = {utterance.name: utterance.speaker for utterance in context.corpus.utterances}
    assigned = match_channels(context, known)
    new = {name: profile for name, profile in profiles.items() if name not in assigned}
    groups = group_by_channel(new, speakers)
    assigned |= {name: channel for channel, names in groups for name in names}
    _record(context, profiles, assigned)

    strengths = {name: assigned[name].strength * context.settings.training.enhance for name in profiles}
    bank = _enhanced(context, bank, strengths)
    samples = [spread(names, tuned.CHANNEL_SAMPLE) for _, names in groups]
    treated = {name: bank.excerpts[name] for names in samples for name in names if strengths[name]}
    profiles_after = profiles | profiles_of(context, replace(bank, excerpts=treated))
    sums = [np.sum([profiles_after[name].sums for name in names], axis=0) for names in samples]
    if typical is None:
        typical = np.mean([cmvn_stats(total) for total in sums], axis=0)
    channels = []
    for (channel, names), total in zip(groups, sums, strict=True):
        channels.append(channel._replace(stats=cmvn_stats(prior_sums(typical, tuned.CMVN_PRIOR_FRAMES) + total)))
        assigned |= dict.fromkeys(names, channels[-1])
    cepstra = _normalised(context, bank, {name: assigned[name].stats for name in profiles})
    return Heard(bank, cepstra, channels, list(new), typical)


def filter_banks(context: Context) -> Features:
    return extract(context, BANK, fill=fill_with_background)[0]


def match_channels(context: Context, known: Sequence[Channel]) -> dict[str, Channel]:
    """The utterances that are of a `known` channel."""
    profiles = profiles_of(context, filter_banks(context))
    of_speaker: dict[str, list[Channel]] = {}
    for channel in known:
        of_speaker.setdefault(channel.speaker, []).append(channel)
    assigned = {}
    for utterance in context.corpus.utterances:
        own, profile = of_speaker.get(utterance.speaker), profiles.get(utterance.name)
        # A speaker's folder, or one file of it, is read as a corpus that names no speaker.
        if not own and utterance.speaker == DEFAULT_SPEAKER:
            own = of_speaker.get(utterance.recording.path.parent.name)
        if own and profile and (channel := nearest_channel(own, profile)).distance(profile) <= channel.reach:
            assigned[utterance.name] = channel
    return assigned


def profiles_of(context: Context, bank: Features) -> dict[str, Profile]:
    excerpts = {name: excerpt for name, excerpt in bank.excerpts.items() if excerpt.frames >= 2}
    done: dict[Excerpt, Profile] = context.memo.setdefault("profiles", {})
    if items := [excerpt for excerpt in excerpts.values() if excerpt not in done]:
        rows = context.map_cached("acoustics", partial(_profile), items, lambda e: e.frames // 2)
        done |= {e: Profile(float(r[0]), float(r[1]), r[2:].reshape(3, -1)) for e, r in zip(items, rows, strict=True)}
    return {name: done[excerpt] for name, excerpt in excerpts.items()}


def _record(context: Context, profiles: Mapping[str, Profile], channels: Mapping[str, Channel]) -> None:
    parts: dict[str, list[tuple[Profile, Channel]]] = {}
    for utterance in context.corpus.utterances:
        if utterance.name in profiles:
            parts.setdefault(utterance.recording.name, []).append((profiles[utterance.name], channels[utterance.name]))
    context.journal.measures.setdefault("acoustics", {}).update(
        {name: describe_sound(own) for name, own in parts.items()}
    )


def _enhanced(context: Context, bank: Features, strengths: Mapping[str, float]) -> Features:
    derivations = {}
    for name, strength in strengths.items():
        if strength:
            source = bank.excerpts[name]
            target = Excerpt(feature_file("enhanced", source.file, strength), 0, source.frames)
            derivations[name] = Derivation(target, (source, strength))
    if not derivations:
        return bank
    treated = derive(context, "enhancement", _enhance, derivations, framing=bank.framing, dimensions=BANK.dimensions)
    return replace(bank, excerpts={**bank.excerpts, **treated.excerpts})


def _normalised(context: Context, bank: Features, stats: Mapping[str, Floats]) -> Features:
    derivations = {}
    for name, own in stats.items():
        source = bank.excerpts[name]
        target = Excerpt(feature_file("levelled cepstra", source.file, own), 0, source.frames // 2)
        derivations[name] = Derivation(target, (source, own))
    return derive(context, "cepstra", _cepstra, derivations, framing=POOLED, dimensions=DIMENSIONS)


def _profile(store: FeatureStore, excerpt: Excerpt) -> Floats:
    power = pool(store.read(excerpt))
    snr, reverberation, sums = _profile_from(power, store.kept(excerpt, partial(cepstra_of, power, levelled=True)))
    return np.concatenate([[snr, reverberation], sums.ravel()])


def profile_of(bank: Frames) -> Profile:
    """From (T, C + 1) frames of `BANK`, at least two."""
    power = pool(bank)
    return _profile_from(power, cepstra_of(power, levelled=True))


def _profile_from(power: Frames, cepstra: Frames) -> Profile:
    acoustics = estimate_acoustics(np.ascontiguousarray(power[:, BANDS]))
    return Profile(round(acoustics.snr, 1), round(acoustics.reverberation, 1), speech_sums(cepstra))


def _enhance(store: FeatureStore, source: tuple[Excerpt, float]) -> Frames:
    excerpt, strength = source
    return enhance(store.read(excerpt), BANK, strength=strength)


def _cepstra(store: FeatureStore, source: tuple[Excerpt, Floats]) -> Frames:
    excerpt, stats = source
    return apply_cmvn(store.kept(excerpt, lambda: pooled_cepstra(store.read(excerpt), levelled=True)), stats)
