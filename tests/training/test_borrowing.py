"""A model for any phone, from the starter models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.runtime.starter import STARTER_PHONES, load_starter
from orchestrator.search.spelling import model_names
from orchestrator.training.borrowing import borrow, lenders
from tests.conftest import ROOT

MODELS = load_starter().acoustic.models


def lent(symbol, phone_set):
    return list(lenders(symbol, phone_set, tuple(MODELS.hmms), STARTER_PHONES))


@pytest.mark.parametrize(
    ("alphabet", "symbol", "nearest"),
    [
        ("arpabet", "sh", "ʃ"),
        ("arpabet", "ay 2", "aɪ 2"),
        ("sampa", "N", "ŋ"),
        ("sampa", "tS", "tʃ"),
        ("ipa", "q", "k"),
        ("ipa", "ɓ", "b"),
        ("ipa", "ʂ", "ʃ"),
        ("ipa", "t̪ʰ", "t"),
        ("ipa", "ĩ", "i"),
        ("pinyin", "zh", "tʃ"),
        ("letters", "м", "m"),
    ],
)
def test_the_nearest_phone_lends_most(alphabet, symbol, nearest):
    assert lent(symbol, PhoneSet(alphabet))[0] == nearest


def test_a_symbol_with_only_a_class_gets_the_class():
    assert set(lent("%1", PhoneSet("ipa", (("%1", PhoneClass.NASAL, True),)))) == {"m", "n", "ŋ"}
    assert borrow("%1", PhoneSet("ipa"), MODELS, STARTER_PHONES) is MODELS.hmms["spn"]


@given(
    st.sampled_from(["ipa", "sampa", "arpabet", "letters", "pinyin", "romaji"]),
    st.text("aeiuptksSʃŋɬʰːjw'_\\1м漢\u0303", min_size=1, max_size=4),
)
def test_any_symbol_gets_a_sound_model(alphabet, symbol):
    for unit in model_names([symbol], PhoneSet(alphabet)):
        hmm = borrow(unit, PhoneSet(alphabet), MODELS, STARTER_PHONES)
        assert hmm.weights.sum(axis=1) == pytest.approx(1, abs=1e-4)
        assert (
            np.isfinite(hmm.means).all()
            and hmm.variances.min() > 0
            and 0 < hmm.self_loop.min() <= hmm.self_loop.max() < 1
        )


def test_the_packaged_models_are_small_and_hold_no_code():
    files = list((ROOT / "orchestrator/data").glob("*.npz"))
    assert 0 < sum(file.stat().st_size for file in files) < 2_000_000
    for file in files:
        with np.load(file, allow_pickle=False) as stored:
            assert dict(stored)["format_version"] == 1
