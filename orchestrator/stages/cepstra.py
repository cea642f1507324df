"""One short-window filter bank, and cepstra pooled from it and normalised per speaker."""

from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

from orchestrator.engines.embedded.features import deltas
from orchestrator.engines.protocol import Excerpt, FeatureConfig
from orchestrator.formats.htk_features import Frames
from orchestrator.models import Floats
from orchestrator.stages.amounts import spread
from orchestrator.stages.context import Context
from orchestrator.stages.derived import Derivation, derive
from orchestrator.stages.features import Features, feature_file
from orchestrator.timing import Framing, ms_to_ticks

# A window this short keeps bursts sharp. The last column is the energy.
BANK = FeatureConfig("FBANK", Framing(ms_to_ticks(2.5), ms_to_ticks(8)), deltas=False, channels=20)
BANDS = slice(0, BANK.channels)
_POOLED = Framing(2 * BANK.framing.step, BANK.framing.window + BANK.framing.step)
# Unlike HTK's MFCCs these keep c0, which follows the high frequencies where the energy follows the low.
_COSINES = scipy.fft.dct(np.eye(BANK.channels), norm="ortho")[:, :13].astype(np.float32)
DIMENSIONS = 2 * (_COSINES.shape[1] + 1)
_UTTERANCES_PER_SPEAKER = 100
# Pauses, 35 dB or more below the peak, stay out of the statistics: corpora differ in how many they have.
_SPEECH_ENERGY = 1 - BANK.energy_scale * 3.5 * np.log(10)
# A speaker with little speech is taken to be partly like the training corpus: by this many frames.
_PRIOR_FRAMES = 100


def corpus_moments(context: Context, bank: Features) -> Floats:
    """(2, D) the mean and variance of a typical speaker."""
    moments = [_moments(sums) for sums in _speaker_sums(context, bank).values()]
    return np.mean(moments, axis=0)


def normalised_cepstra(context: Context, bank: Features, typical: Floats, *, per_speaker: bool = True) -> Features:
    """Every 5 ms: 13 cepstra, energy and their deltas, with mean 0 and variance 1 over each speaker's speech."""
    key = ("cepstra", typical.tobytes(), per_speaker)
    if key not in context.memo:
        prior = _PRIOR_FRAMES * np.array([np.ones(DIMENSIONS), typical[0], typical[1] + typical[0] ** 2])
        moments = {s: _moments(prior + per_speaker * sums) for s, sums in _speaker_sums(context, bank).items()}
        derivations = {}
        for utterance in context.corpus.utterances:
            if (source := bank.excerpts.get(utterance.name)) and source.frames >= 2:
                own = moments[utterance.speaker]
                target = Excerpt(feature_file("cepstra", source.file, own), 0, source.frames // 2)
                derivations[utterance.name] = Derivation(target, (source, own))
        context.memo[key] = derive(context, "cepstra", _normalised, derivations, framing=_POOLED, dimensions=DIMENSIONS)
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


def _moments(sums: Floats) -> Floats:
    mean, square = sums[1:] / np.maximum(sums[0], 1)
    return np.array([mean, np.maximum(square - mean**2, 1e-6)])


def _cepstra(bank: Frames) -> Frames:
    count = len(bank) // 2
    # Powers are pooled, not their logs: that is what a longer window would give.
    bank[:, -1] /= np.float32(BANK.energy_scale)
    power = np.exp(bank[: 2 * count]).reshape(count, 2, -1)
    logs = np.log(power[:, 0] + power[:, 1])
    static = np.hstack([logs[:, BANDS] @ _COSINES, np.float32(BANK.energy_scale) * logs[:, -1:]])
    return np.hstack([static, deltas(static)])


def _sums(root: Path, excerpt: Excerpt) -> Floats:
    frames = _cepstra(excerpt.read(root)).astype(float)
    speech = frames[frames[:, DIMENSIONS // 2 - 1] > _SPEECH_ENERGY]
    return np.array([np.full(DIMENSIONS, len(speech)), speech.sum(axis=0), np.einsum("td,td->d", speech, speech)])


def _normalised(root: Path, source: tuple[Excerpt, Floats]) -> Frames:
    excerpt, (mean, variance) = source
    return (_cepstra(excerpt.read(root)) - mean.astype(np.float32)) * (variance**-0.5).astype(np.float32)
