from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orchestrator.hmm.models import Hmm
from orchestrator.search.noises import best_labels, find_noises, model_of_tag
from orchestrator.search.units import NOISE_MODELS, TAG_MODELS
from tests.stage import MODELS, MS, alignment_of, frames_of, stage

FAR = Hmm.flat(1, np.full(2, 30.0), np.ones(2))
NOISY = MODELS.updated(dict.fromkeys(NOISE_MODELS, FAR) | {"[click]": Hmm.flat(1, np.array([4.0, 0]), np.ones(2))})


@given(arrays(float, (5, 3), elements=st.integers(-9, 0)), st.integers(0, 9))
def test_the_labels_are_the_best_of_all(scores, cost):
    def total(labels):
        return scores[range(5), labels].sum() - cost * sum(b not in (a, 0) for a, b in pairwise([0, *labels]))

    assert total(best_labels(scores, np.array([0.0, cost, cost]))) == max(map(total, product(range(3), repeat=5)))


def test_a_noise_in_a_pause_is_labelled():
    context, features = stage(frames_of("a", 20, "sil", 30, "a", 10, "sil", 30), "a")
    (noise,) = find_noises(context, NOISY, features, alignment_of("a", 100, "sil", 450))["u"].noises
    assert noise[:3] == (250 * MS, 300 * MS, "[click]")


@pytest.mark.parametrize(
    ("word", "noise"),
    [("[laugh]", "[laugh]"), ("<Laughter>", "[laugh]"), ("[breath]", "[breath]"), ("laugh", None), ("[door]", None)],
)
def test_a_tag_has_the_unit_of_the_noise_that_it_names(word, noise):
    assert model_of_tag(word) == TAG_MODELS.get(noise)
