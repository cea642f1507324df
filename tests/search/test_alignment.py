from itertools import chain

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.search.alignment import NothingAligned, align
from orchestrator.search.grammar import Grammar
from tests.stage import MODELS, MS, frames_of, stage

GRAMMAR = Grammar(joined_closures=False)


@given(st.lists(st.integers(4, 30), min_size=5, max_size=5))
def test_the_search_finds_each_edge_and_the_optional_pause(lengths):
    sounds = ["sil", "s", "a", "sil", "m"]
    context, features = stage(frames_of(*chain.from_iterable(zip(sounds, lengths, strict=True))), "sa m")
    found = align(context, MODELS, features, GRAMMAR)["u"]
    assert (list(found.models), found.edges.tolist()) == (sounds, (np.cumsum([0, *lengths]) * 5 * MS).tolist())


def test_too_little_audio_has_a_cause():
    context, features = stage(frames_of("a", 5), "sam")
    with pytest.raises(NothingAligned):
        align(context, MODELS, features, GRAMMAR)
    assert "too short" in context.journal.causes["u"]
