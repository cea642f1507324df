"""Phone classes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.language.phones import PhoneClass, PhoneSet, detect_alphabet
from orchestrator.language.romanisations import ROWS, ipa_of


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


PINYIN = "n v3 r e2 ch ii1 j i1 q v4 z ou3"
JYUTPING = "n ei5 h ou2 gw ong2 d ung1 w aa2 z c"
ROMAJI = "pau k o N n i ch w a ky u cl t e ry y br SP AP"


@pytest.mark.parametrize(
    ("alphabet", "symbols"),
    [
        ("pinyin", PINYIN),
        ("pinyin", "zh ong g uo r en sh i"),
        ("pinyin", "n ǐ h ǎo zh ōng"),
        ("jyutping", JYUTPING),
        ("romaji", ROMAJI),
        ("arpabet", "sh iy ch aa n zh er y"),
        ("arpabet", "SH CH N Y K"),
        ("sampa", "k a t o N y: S cl @ n"),
        ("ipa", "k' a t' ə n ʃ i"),
    ],
)
def test_the_alphabet_is_detected(alphabet, symbols):
    assert detect_alphabet(symbols.split()) == alphabet


@pytest.mark.parametrize(
    ("alphabet", "symbols", "kind"),
    [
        ("pinyin", "v3 v4 ü ii1 ǚ", "vowel"),
        ("pinyin", "j q zh ch z c", "affricate"),
        ("jyutping", "z c", "affricate"),
        ("romaji", "ky gy py", "plosive"),
        ("romaji", "ry r", "flap"),
        ("romaji", "y", "glide"),
        ("romaji", "pau br SP AP", "silence"),
        ("romaji", "cl", "closure"),
        ("ipa", "k' p’ tʼ", "plosive"),
        ("ipa", "ts' tʃ’", "affricate"),
    ],
)
def test_romanisations_and_ejectives(alphabet, symbols, kind):
    assert {PhoneSet(alphabet).describe(symbol).kind for symbol in symbols.split()} == {kind}


@pytest.mark.parametrize(
    ("alphabet", "symbols", "ipa"),
    [
        ("pinyin", "q ian3 ü iu1 n ng y ix4", "tɕʰ jɛn y jou n ŋ j ɨ˞"),
        ("jyutping", "gw aa2 ing4 ng aat3 m", "kʷ aː ɪŋ ŋ aːt̚ m"),
        ("romaji", "ky u N sh", "kʲ ɯ ɴ ɕ"),
    ],
)
def test_romanisations_in_ipa(alphabet, symbols, ipa):
    assert [ipa_of(symbol, alphabet) for symbol in symbols.split()] == ipa.split()
    assert all(ipa_of(symbol, alphabet) for _, *columns in ROWS[alphabet] for symbol in " ".join(columns).split())
    assert ipa_of("pau", alphabet) is ipa_of("", alphabet) is ipa_of("a", "sampa") is None
