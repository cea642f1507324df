from itertools import chain

import numpy as np
import pytest

from orchestrator.training.adaptation import adapt_models, with_background
from orchestrator.training.isolated_training import Examples, train_isolated
from tests.stage import MODELS, alignment_of, frames_of, stage


def shifted(repeats):
    """The phone `a` is said at 6 where its model expects 4."""
    frames = frames_of(*("a", 12, "s", 12) * repeats)
    frames[frames[:, 0] > 2, 0] += 2
    ends = chain.from_iterable(("a", 120 * k + 60, "s", 120 * k + 120) for k in range(repeats))
    return *stage(frames), alignment_of(*ends)


def test_isolated_training_learns_each_phone_from_its_own_segments():
    context, features, labels = shifted(12)
    hmms = train_isolated(context, MODELS, features, labels).hmms
    assert hmms["a"].means.mean(axis=(0, 1)) == pytest.approx([6, 0], abs=0.2)
    assert hmms["s"].means.mean(axis=(0, 1)) == pytest.approx([0, 4], abs=0.2)
    assert np.array_equal(hmms["m"].means, MODELS.hmms["m"].means)


def test_adaptation_goes_further_with_more_speech():
    def mean(context, features, labels):
        return (
            adapt_models(context, MODELS, MODELS, Examples(features, labels, MODELS.hmms), {})
            .hmms["a"]
            .means[..., 0]
            .mean()
        )

    assert 4 < mean(*shifted(1)) < mean(*shifted(60)) == pytest.approx(6, abs=0.3)


def test_a_flagged_word_gives_no_examples():
    _, features, labels = shifted(2)
    assert Examples(features, labels, MODELS.hmms).of_model == {"a": [0, 2], "s": [1, 3]}
    assert not Examples(features, {"u": labels["u"]._replace(confidence={0: 0.1})}, MODELS.hmms).of_model


def test_silence_learns_the_background():
    context, features = stage(frames_of("m", 100, "a", 100))
    silence = with_background(context, MODELS, features).hmms["sil"]
    assert silence.means[:, -1] == pytest.approx(np.tile([-4, 0], (3, 1)), abs=0.4)
    assert silence.weights.sum(axis=1) == pytest.approx(1)
