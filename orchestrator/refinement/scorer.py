"""A small network that ranks the candidates of a boundary. All pairs of phones share it, and steer it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import softmax

from orchestrator.core.arrays import Frames, Positions
from orchestrator.refinement.questions import Answers

_UNITS = 64
_BATCH = 32
_FEWEST_STEPS = 250
_RATE = 4e-3
_DECAY = 1.0
_SOFTENING = 1e-2
_NOISE = 0.7
_STEERING_DECAY = 3
_CUE_DROPOUT = 0.4
_UNIT_DROPOUT = 0.2
_ANSWER_DROPOUT = 0.15


@dataclass(frozen=True, slots=True)
class Scorer:
    """Two layers of H rectified units. The phones set each unit's bias and its weight in the score."""

    first: Frames
    """(D, H)"""
    second: Frames
    """(H, H)"""
    steering: Frames
    """(Q + 1, 4H): for each question, and for all boundaries, two biases and two output weights."""

    def score(self, cues: Frames, answers: Answers) -> Frames:
        """(B, C) for (B, C, D) cues."""
        return self.forward(cues, _with_constant(answers) @ self.steering)[0]

    def forward(self, cues: Frames, steered: Frames) -> tuple[Frames, Frames, Frames]:
        lower_bias, upper_bias, lower_out, upper_out = np.split(steered[:, None], 4, axis=-1)
        lower = _layer(cues, self.first, lower_bias)
        upper = _layer(lower, self.second, upper_bias)
        return (lower @ lower_out.mT + upper @ upper_out.mT)[..., 0], lower, upper


def train_scorer(
    cues: Sequence[Frames], answers: Answers, targets: Sequence[Frames], examples: Positions, *, epochs: int, seed: int
) -> Scorer:
    """Minimise the cross entropy to the `targets` over the rows `examples`, with Adam and dropout.

    A boundary has (C, D) cues and (C,) targets, where C may differ between boundaries.
    """
    random = np.random.default_rng(seed)
    size, steering = cues[0].shape[-1], np.zeros((answers.shape[1] + 1, 4 * _UNITS), np.float32)
    steering[-1, 2 * _UNITS :] = random.normal(0, 0.05, 2 * _UNITS)
    first, second = (random.normal(0, rows**-0.5, (rows, _UNITS)).astype(np.float32) for rows in (size, _UNITS))
    scorer = Scorer(first * np.float32(0.5), second, steering)
    weights = [getattr(scorer, field.name) for field in fields(scorer)]
    means, squares = ([np.zeros_like(array) for array in weights] for _ in range(2))
    steps = max(_FEWEST_STEPS, epochs * len(examples) // _BATCH)
    order = np.concatenate([random.permutation(examples) for _ in range(steps * _BATCH // len(examples) + 1)])
    some = np.concatenate([cues[row] for row in order[:256]])
    centre, spread = some.mean(axis=0), some.std(axis=0) + np.float32(1e-2)
    asked = _with_constant(answers)
    counts = np.array([len(own) for own in cues])
    noise = random.standard_normal((_BATCH * (counts.max() + 15 * counts.min()), size), np.float32) * np.float32(_NOISE)
    for step in range(steps):
        rows = order[step * _BATCH : (step + 1) * _BATCH]
        context = asked[rows]
        context[:, :-1] *= _mask(random, (_BATCH, answers.shape[1]), _ANSWER_DROPOUT)
        kept = np.ones((_BATCH, 4 * _UNITS), np.float32)
        kept[:, 2 * _UNITS :] = _mask(random, (_BATCH, 2 * _UNITS), _UNIT_DROPOUT)
        rate = _RATE * min((step + 1) / 20, 1 - step / steps)
        parts = []
        for count in np.unique(counts[rows]):
            alike = counts[rows] == count
            batch, wanted = (np.stack([each[row] for row in rows[alike]]) for each in (cues, targets))
            batch -= centre
            batch *= _mask(random, (len(batch), 1, size), _CUE_DROPOUT) / spread
            start = random.integers(len(noise) - len(batch) * count)
            batch += noise[start : start + len(batch) * count].reshape(batch.shape)
            parts.append(gradients(scorer, batch, context[alike], kept[alike], wanted))
        found = map(sum, zip(*parts, strict=True))
        for array, gradient, mean, square in zip(weights, found, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            array -= rate * (mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + _SOFTENING) + _DECAY * array)
        steering[:-1] *= 1 - rate * _STEERING_DECAY
    steering[-1, :_UNITS] -= centre / spread @ scorer.first
    return Scorer(scorer.first / spread[:, None], second, steering)


def gradients(scorer: Scorer, cues: Frames, context: Frames, kept: Frames, targets: Frames) -> list[Frames]:
    """Of the summed cross entropy, for each field of the scorer. `kept` scales what the phones steer."""
    steered = context @ scorer.steering * kept
    scores, lower, upper = scorer.forward(cues, steered)
    *_, lower_out, upper_out = np.split(steered[:, None], 4, axis=-1)
    # Leaving out what is all but zero avoids subnormal numbers, which are slow.
    excess = (softmax(np.maximum(scores - scores.max(axis=1, keepdims=True), -20), axis=1) - targets)[..., None]
    at_upper = excess * upper_out
    at_upper *= upper > 0
    at_lower = (_flat(at_upper) @ scorer.second.T).reshape(lower.shape)
    at_lower += excess * lower_out
    at_lower *= lower > 0
    ones = np.ones_like(excess.mT)
    at_steered = np.concatenate([ones @ at_lower, ones @ at_upper, excess.mT @ lower, excess.mT @ upper], axis=-1)
    return [_flat(cues).T @ _flat(at_lower), _flat(lower).T @ _flat(at_upper), context.T @ (at_steered[:, 0] * kept)]


def _layer(inputs: Frames, weights: Frames, bias: Frames) -> Frames:
    sums = (_flat(inputs) @ weights).reshape(*inputs.shape[:2], -1)
    sums += bias
    return np.maximum(sums, 0, out=sums)


def _flat(array: Frames) -> Frames:
    return array.reshape(-1, array.shape[-1])


def _with_constant(answers: Answers) -> Frames:
    return np.column_stack([answers * np.float32(0.5), np.ones(len(answers), np.float32)])


def _mask(random: np.random.Generator, shape: tuple[int, ...], dropped: float) -> Frames:
    return ((random.random(shape) >= dropped) / (1 - dropped)).astype(np.float32)
