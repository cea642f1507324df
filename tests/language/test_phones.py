"""Phone classes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.language.phones import PhoneClass, PhoneSet


@pytest.mark.parametrize(
    ("alphabet", "symbols"),
    [("arpabet", "AH0 AY1 T CH S NG L Y"), ("sampa", "@ aI t tS S N l j"), ("ipa", "ə aɪ tʰ t͡ʃ ʃ ŋ l j")],
)
def test_each_alphabet_gives_the_same_classes(alphabet, symbols):
    kinds = [PhoneSet(alphabet).describe(symbol).kind.value for symbol in symbols.split()]
    assert kinds == ["vowel", "diphthong", "plosive", "affricate", "fricative", "nasal", "liquid", "glide"]


@given(st.sampled_from(["arpabet", "sampa", "ipa"]), st.text(min_size=1, max_size=4).filter(lambda s: s.split() == [s]))
def test_any_symbol_has_a_class_and_a_model_name(alphabet, symbol):
    phone = PhoneSet(alphabet).describe(symbol)
    assert phone.base
    assert phone.kind in PhoneClass
