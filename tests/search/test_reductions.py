from hypothesis import given
from hypothesis import strategies as st

from orchestrator.language.syllables import syllable_starts
from orchestrator.language.words import Pronunciation
from orchestrator.search.reductions import learn_drops, reduced_forms, triphones
from tests.stage import MODELS, MS, PHONES, alignment_of


def test_only_a_phone_that_is_often_squeezed_may_be_dropped():
    squeezed, said = (alignment_of("s", 60, "a", 120, "m", end)["u"] for end in (135, 190))
    assert not learn_drops({"0": squeezed, **{str(k): said for k in range(1, 9)}}, MODELS, 5 * MS)
    drops = dict(learn_drops({str(k): squeezed if k % 2 else said for k in range(20)}, MODELS, 5 * MS))
    assert list(drops) == ["a m #"]


@given(st.lists(st.sampled_from("asmi"), min_size=1, max_size=6))
def test_a_reduced_form_lacks_one_phone_and_keeps_a_vowel(symbols):
    phones = list(map(PHONES.describe, symbols))
    full = Pronunciation(tuple(symbols), syllable_starts=tuple(syllable_starts(phones)))
    forms = [form for form, _ in reduced_forms(full, PHONES.describe, dict.fromkeys(triphones(symbols), -20.0))]
    vowels = sum(symbol in "ai" for symbol in symbols)
    assert len(forms) == (0 if not vowels else len(symbols) - (vowels == 1))
    for form in forms:
        assert len(form.phones) == len(symbols) - 1
        assert all(0 <= start < len(form.phones) for start in form.syllable_starts)
