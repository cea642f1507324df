"""Numbers, capitals and what else is not said as it is written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.language.numbers import roman_value
from orchestrator.language.readings import Reader
from orchestrator.language.variants import MOST_GUESSES
from orchestrator.language.words import split_words
from tests.language.speech import pronouncer, spoken, words

NUMBERS = "one W AH1 N\ntwo T UW1\nthree TH R IY1\ntwenty T W EH1 N T IY0\nthird TH ER1 D\nu Y UW1\ns EH1 S\nus AH1 S"


def readings(locale, text, at):
    tokens = [None, *split_words(text, lambda _: False), None]
    return [found.replace("\xad", "").replace("-", " ") for found in Reader(locale).readings(*tokens[at : at + 3])]


@pytest.mark.parametrize(
    ("locale", "text", "at", "first", "other"),
    [
        ("en", "1764", 0, "seventeen sixty four", "one thousand seven hundred and sixty four"),
        ("en", "2005", 0, "two thousand five", "twenty oh five"),
        ("en", "150", 0, "one hundred fifty", "a hundred and fifty"),
        ("en", "$3", 0, "three dollars", "three dollar"),
        ("en", "£2.50", 0, "two pounds fifty", "two fifty"),
        ("en", "$4 million", 1, "million dollars", "million"),
        ("en", "21st", 0, "twenty first", None),
        ("en", "1960s", 0, "nineteen sixties", None),
        ("en", "May 3", 1, "third", "three"),
        ("en", "2021-03-04", 0, "March fourth twenty twenty one", "the fourth of March twenty twenty one"),
        ("en", "9:05", 0, "nine oh five", "five past nine"),
        ("en", "5 km", 1, "kilometers", "kilometer"),
        ("en", "12%", 0, "twelve percent", None),
        ("en", "3.14", 0, "three point one four", "three point fourteen"),
        ("en", "¾", 0, "three quarters", "three fourths"),
        ("en", "George VI", 1, "the sixth", "six"),
        ("en", "Chapter XII", 1, "twelve", "twelfth"),
        ("de", "am 3. Mai", 1, "dritte", "dritten"),
        ("de", "1984", 0, "neunzehnhundertvierundachtzig", None),
        ("de", "2,5", 0, "zwei Komma fünf", None),
        ("fr", "XIXe", 0, "dix neuvième", None),
        ("ru", "2", 0, "два", "двух"),
        ("zh", "2", 0, "二", "两"),
        ("zh", "30%", 0, "百分之 三十", None),
    ],
)
def test_the_usual_readings(locale, text, at, first, other):
    found = readings(locale, text, at)
    assert found[0] == first
    assert other is None or other in found


def test_roman_numerals():
    assert [*map(roman_value, ("IV", "XIV", "MCMXC", "IIII", "DIM", ""))] == [4, 14, 1990, None, None, None]


def test_a_lexicon_alone_reads_numbers_and_capitals():
    found = spoken("23 23rd the US 7", pronouncer(None, NUMBERS))
    assert found["23"] == ["T W EH1 N.T IY0.TH R IY1"]
    assert found["23rd"] == ["T W EH1 N.T IY0.TH ER1 D"]
    assert found["US"] == ["AH1 S", "Y UW1.EH1 S"]
    assert found["7"] == []


def test_a_lexicon_that_lacks_the_usual_reading_is_in_doubt():
    plain, partly, spelt = words("2 123 and SUS", pronouncer(None, NUMBERS))[:2] + words(
        "SUS", pronouncer(None, NUMBERS)
    )
    assert (plain.warning, "usual reading" in partly.warning, "letter by letter" in spelt.warning) == ("", True, True)


def test_an_entry_as_it_is_written_is_the_only_reading():
    found = spoken("23 and US", pronouncer(None, f"{NUMBERS}\n23 T UW1\nUS Y UW1"))
    assert (found["23"], found["US"]) == (["T UW1"], ["Y UW1"])


def test_capitals_and_numerals_through_espeak():
    english = pronouncer("en-us")
    found = spoken("The US and WHO met Louis IX", english)
    assert found["US"] == ["j uː.ɛ s", "ʌ s"]
    assert "d ʌ.b ə l.j uː.eɪ tʃ.oʊ" in found["WHO"]
    assert found["IX"][0] == "ð ə.n aɪ n θ"
    assert not any("ɹ oʊ m" in reading for reading in found["IX"])
    assert spoken("TELL US NOW", english)["US"] == ["ʌ s"]
    assert spoken("Then I left", english)["I"] == ["aɪ"]


def test_french_hyphens_and_liaison():
    found = spoken("Va-t-elle chez les autres et des femmes", pronouncer("fr"))
    assert (found["Va-t-elle"], found["les"], found["des"]) == (["v a t ɛ l"], ["l e z", "l e"], ["d e"])
    assert spoken("et un", pronouncer("fr"))["et"] == ["e"]
    assert spoken("les amis", pronouncer("fr", "les l e\nzoo z ɔ\namis a m i"))["les"] == ["l e z", "l e"]


def test_a_cut_off_word_is_not_spelled_out():
    assert spoken("a th- cat", pronouncer("en-us"))["th-"] == ["θ"]
    assert spoken("s- sun", pronouncer(None, "s EH1 S\nsun S AH1 N"))["s-"] == ["S"]
    assert spoken("s- no", pronouncer(None, "s EH1 S\nno N OW1"))["s-"] == []


PIECES = [*"0128.,:/-–$€%°'½Ⅷ١ ", "1984", "9" * 20, "km", "st", "XIV", "US", "a", "的", "nei5"]


@given(st.sampled_from(["en-us", "de", None]), st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_any_notation_gives_few_and_sound_pronunciations(language, text):
    for word in words(text, pronouncer(language, "" if language else NUMBERS)):
        assert len(word.pronunciations) <= MOST_GUESSES
        for own in word.pronunciations:
            assert own.phones
            assert sorted(set(own.syllable_starts) & set(range(len(own.phones)))) == list(own.syllable_starts)
