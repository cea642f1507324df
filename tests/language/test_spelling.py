"""Marks that are letters, letter case, and what is written but not said."""

import pytest

from orchestrator.core.errors import InputError
from orchestrator.language.lexicon import MAX_VARIANTS
from tests.corpora import WAV, read, said, texts
from tests.language.speech import pronouncer, spoken


def test_marks_that_the_lexicon_uses_inside_words_are_letters():
    found = spoken("mo:ka, se:l: ne:mi", pronouncer(None, "mo:ka m o: k a\nse:l: s e: l:"))
    assert found == {"mo:ka": ["m o: k a"], "se:l:": ["s e: l:"], "ne:mi": []}


def test_letters_keep_length_marks_ejectives_and_glottal_stops():
    found = spoken("mo:ka t'u naʼi ʼo 'so'", pronouncer(letters=True))
    assert list(found.values()) == [["m o: k a"], ["tʼ u"], ["n a ʼ i"], ["ʼ o"], ["s o"]]


def test_a_setting_declares_marks(tmp_path):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "?a7i, Ko: ta"}, lexicon=None, letters=True, word_marks="?7:")
    assert (said(corpus), corpus.warnings) == ({"?a7i": ["? a 7 i"], "Ko:": ["k o:"], "ta": ["t a"]}, ())


def test_hangul_is_split_into_letters_and_other_syllabaries_are_warned_of(tmp_path):
    assert spoken("안녕", pronouncer(letters=True)) == {"안녕": ["\u1161 \u11ab.\u1102 \u1167 \u11bc"]}
    (warning,) = read(tmp_path, {"a.wav": WAV, "a.txt": "ねこ"}, lexicon=None, letters=True).warnings
    assert "a whole syllable" in warning


def test_an_entry_in_the_exact_case_wins():
    found = spoken("Dal dal DAL", pronouncer(None, "Dal d` a l\ndal d a l"))
    assert found == {"Dal": ["d` a l"], "dal": ["d a l"], "DAL": ["d a l", "d` a l"]}


def test_odd_entries_are_found_or_reported(tmp_path):
    lexicon = "go\tG OW1\nnew york\tN UW1 Y AO1 K\nhome.\tHH OW1 M\nr\\ed\tR EH1 D\n?!\tAH0\n.\tsil\n"
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "go home r\\ed"}, lexicon=lexicon)
    assert said(corpus) == {"go": ["G OW1"], "home": ["HH OW1 M"], "r\\ed": ["R EH1 D"]}
    assert ["line 2 ('new york'), line 5 ('?!');" in warning for warning in corpus.warnings] == [True]


def test_variants_between_slashes(tmp_path):
    files = {"a.wav": WAV, "a.txt": "ko"}
    assert said(read(tmp_path, files, lexicon="ko\t/k o˥/, /k ɔ˧/\n")) == {"ko": ["k o˥", "k ɔ˧"]}
    with pytest.raises(InputError, match=r"line 1: .* run together"):
        read(tmp_path, files, lexicon="ko\t/ko˥/, /ko˧/\nmi\t/mi˨/\n")


def test_the_limit_on_variants(tmp_path):
    lines = [f"a {' '.join('pt'[int(bit)] for bit in f'{n:b}')}\n" for n in range(MAX_VARIANTS + 1)]
    files = {"a.wav": WAV, "a.txt": "a"}
    assert len(said(read(tmp_path, files, lexicon="".join(lines[1:])))["a"]) == MAX_VARIANTS
    with pytest.raises(InputError, match=f"lexicon.txt: line 1: 'a' has over {MAX_VARIANTS} pronunciations"):
        read(tmp_path, files, lexicon="".join(lines))


@pytest.mark.parametrize(
    ("text", "words", "warning"),
    [
        ("SPEAKER 2: hello world", "hello world", "not aligned, as names of speakers: SPEAKER 2;"),
        ("Locuteur\xa02\xa0: hello", "hello", "not aligned"),
        ("Interviewer: hello. ANNA: world", "hello world", "not aligned, as names of speakers: ANNA, Interviewer;"),
        ("Anna: hello world", "Anna hello world", "look like names of speakers: Anna;"),
        ("hello: world", "hello world", None),
        ("hello (Laughs) world (hello)", "hello (Laughs) world hello", None),
    ],
)
def test_labels_and_noises(tmp_path, text, words, warning):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": text})
    assert texts(corpus) == {"a": words}
    assert [warning in own for own in corpus.warnings] == [True] * bool(warning)


def test_a_noise_in_round_brackets_has_no_phones():
    assert spoken("so (coughs) so", pronouncer("en-us"))["(coughs)"] == []


def test_symbols_that_no_alphabet_explains_are_warned_of(tmp_path):
    (warning,) = read(tmp_path, {"a.wav": WAV, "a.phones": "ka mi to su a"}).warnings
    assert "no known alphabet explains the phones well" in warning
