"""One short-window filter bank, and cepstra pooled from it and normalised per speaker."""

from functools import partial

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.sampling import spread
from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.cepstra import cepstra, deltas
from orchestrator.features.cmvn import apply_cmvn, cmvn_stats, cmvn_sums, prior_sums
from orchestrator.features.config import FeatureConfig
from orchestrator.features.enhancement import deemphasis
from orchestrator.frontend import parameters as tuned
from orchestrator.frontend.features import Derivation, Features, derive, feature_file
from orchestrator.frontend.parameters import DIMENSIONS

# A window this short keeps bursts sharp. The last column is the energy.
BANK = FeatureConfig("FBANK", Framing(ms_to_ticks(2.5), ms_to_ticks(8)), deltas=False, channels=20)
BANDS = slice(0, BANK.channels)
POOLED = Framing(2 * BANK.framing.step, BANK.framing.window + BANK.framing.step)
_UTTERANCES_PER_SPEAKER = 100
_SPEECH_ENERGY = 1 - BANK.energy_scale * (tuned.SPEECH_RANGE_DB / 10) * np.log(10)
# A speaker with little speech is taken to be partly like the training corpus: by this many frames.
_PRIOR_FRAMES = 100
_TRANSFORM = np.zeros((BANK.dimensions, tuned.CEPSTRA + 1), np.float32)
_TRANSFORM[:-1, :-1], _TRANSFORM[-1, -1] = (
    cepstra(np.eye(BANK.channels, dtype=np.float32), tuned.CEPSTRA),
    BANK.energy_scale,
)


def normalised_cepstra(context: Context, bank: Features, typical: Floats) -> Features:
    """Every 5 ms: 13 cepstra, energy and their deltas, with mean 0 and variance 1 over each speaker's speech.

    This is the front end of models of format 1.
    """
    key = ("cepstra", typical.tobytes())
    if key not in context.memo:
        prior = prior_sums(typical, _PRIOR_FRAMES)
        stats = {s: cmvn_stats(prior + sums) for s, sums in _speaker_sums(context, bank).items()}
        derivations = {}
        for utterance in context.corpus.utterances:
            if (source := bank.excerpts.get(utterance.name)) and source.frames >= 2:
                own = stats[utterance.speaker]
                target = Excerpt(feature_file("cepstra", source.file, own), 0, source.frames // 2)
                derivations[utterance.name] = Derivation(target, (source, own))
        context.memo[key] = derive(context, "cepstra", _normalised, derivations, framing=POOLED, dimensions=DIMENSIONS)
    return context.memo[key]


def _speaker_sums(context: Context, bank: Features) -> dict[str, Floats]:
    speakers: dict[str, list[Excerpt]] = {}
    for utterance in context.corpus.utterances:
        if (excerpt := bank.excerpts.get(utterance.name)) and excerpt.frames >= 2:
            speakers.setdefault(utterance.speaker, []).append(excerpt)
    chosen = {speaker: spread(excerpts, _UTTERANCES_PER_SPEAKER) for speaker, excerpts in speakers.items()}
    items = [excerpt for excerpts in chosen.values() for excerpt in excerpts]
    sums = iter(context.map_cached("speaker statistics", partial(_sums), items, lambda excerpt: excerpt.frames // 2))
    return {speaker: np.sum([next(sums) for _ in excerpts], axis=0) for speaker, excerpts in chosen.items()}


def pooled_cepstra(bank: Frames, *, levelled: bool = False) -> Frames:
    """(T, C + 1) frames of `BANK` to (T // 2, D). `levelled` takes the recording's gain out of c0. Spoils `bank`."""
    return cepstra_of(pool(bank), levelled=levelled)


def pool(bank: Frames) -> Frames:
    """(T, C + 1) frames of `BANK` to (T // 2, C + 1) powers, as a longer window would give them. Spoils `bank`."""
    bank[:, -1] /= np.float32(BANK.energy_scale)
    power = np.exp(bank, out=bank)
    return power[:-1:2] + power[1::2]


def cepstra_of(power: Frames, *, levelled: bool) -> Frames:
    logs = np.log(power)
    static = logs @ _TRANSFORM
    if levelled:
        # The energy counts from its peak, so it tells by how much the bands are above theirs.
        loud = power[logs[:, -1] >= logs[:, -1].max() - tuned.LOUD_RANGE]
        gain = np.log(loud[:, BANDS] @ deemphasis(BANK) / loud[:, -1]).mean()
        static[:, 0] -= gain * np.float32(BANK.channels**0.5)
    return np.concatenate([static, deltas(static)], axis=1)


def speech_sums(frames: Frames) -> Floats:
    """(3, D) CMVN sums of (T, D) pooled cepstra, without the pauses."""
    return cmvn_sums(frames[frames[:, tuned.CEPSTRA].astype(float) > _SPEECH_ENERGY])


def _sums(store: FeatureStore, excerpt: Excerpt) -> Floats:
    return speech_sums(pooled_cepstra(store.read(excerpt)))


def _normalised(store: FeatureStore, source: tuple[Excerpt, Floats]) -> Frames:
    excerpt, stats = source
    return apply_cmvn(pooled_cepstra(store.read(excerpt)), stats)
