from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.language.phones import STOPS, PhoneClass, PhoneSet
from orchestrator.language.syllables import syllable_starts


@pytest.mark.parametrize(
    ("alphabet", "expected"),
    [
        ("arpabet", "EH1 K . S T R AH0"),
        ("arpabet", "AE1 T . L AH0 S"),
        ("arpabet", "S IH1 NG . ER0"),
        ("arpabet", "K AH0 M . P Y UW1 . T ER0"),
        ("arpabet", "K EY1 . AA0 S"),
        ("arpabet", "S T R EH1 NG K TH S"),
        ("arpabet", "b ah . cl t en"),
        ("arpabet", "ae cl . cl t er"),
        ("arpabet", "SH"),
        ("sampa", "l a . cl p m"),
        ("sampa", "g @ . b R aU x t"),
        ("sampa", "b @ . ? a x . t @ n"),
        ("ipa", "t a b l"),
        ("ipa", "v l . t a . v a"),
        ("ipa", "a . b ʁ i"),
        ("ipa", "v ˈʌ . ɳ ʌ k . k ʌ m"),
        ("ipa", "s m ɾ ˈɪ . t i"),
        ("ipa", "h ˈɪ n . d i"),
    ],
)
def test_words(alphabet, expected):
    syllables = [part.split() for part in expected.split(" . ")]
    symbols = [symbol for syllable in syllables for symbol in syllable]
    starts = syllable_starts([PhoneSet(alphabet).describe(symbol) for symbol in symbols])
    assert [symbols[start:stop] for start, stop in pairwise([*starts, len(symbols)])] == syllables


@given(st.lists(st.sampled_from("a aI @ n= p t ts s S R m N l j 4 ? cl spn %".split()), min_size=1, max_size=12))  # noqa: SIM905
def test_no_syllable_is_empty_has_two_vowels_or_parts_a_plosive(symbols):
    phones = [PhoneSet("sampa").describe(symbol) for symbol in symbols]
    starts = syllable_starts(phones)
    assert starts[0] == 0
    for start, stop in pairwise([*starts, len(phones)]):
        assert start < stop
        assert sum(phone.syllabic for phone in phones[start:stop]) <= 1
        assert not (start and phones[start - 1].kind is PhoneClass.CLOSURE and phones[start].kind in STOPS)
