import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.formats.lexicon import parse_lexicon
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import split_words
from tests.corpora import LEXICON, WAV, causes, read, said, texts, write


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("“Hello,”\nshe\u00a0said—twice... (really)!", "Hello|she|said|twice|really"),
        ("don’t get 'em goin' now", "don’t|get|'em|goin'|now"),
        ("say 'hello world' and ‘stop.’", "say|hello|world|and|stop"),
        ("the boys' well-known toys - and/or--no", "the|boys'|well-known|toys|and|or|no"),
        ("Mr. Lee paid $1,000.50 at 10:30 & left.", "Mr.|Lee|paid|$1,000.50|at|10:30|&|left"),
        ("so[laugh] <unk>, {door slams} a,b", "so|[laugh]|<unk>|{door slams}|a|b"),
        ("¿Que\u0301? l'eau", "Que\u0301|l'eau"),
        ("मैं ठीक हूँ।क्\u200dषमा॥ पढ़ना |", "मैं|ठीक|हूँ|क्\u200dषमा|पढ़ना"),
        ("வணக்கம், தமிழ்!", "வணக்கம்|தமிழ்"),
    ],
)
def test_words_keep_their_spelling(text, words):
    assert "|".join(token.text for token in split_words(text, lambda word: word == "Mr.")) == words


def test_punctuation_stays_with_the_word_before_it():
    assert [token[:2] for token in split_words('"Oh , no?" हाँ।', lambda _: False)] == [
        ("Oh", ","),
        ("no", '?"'),
        ("हाँ", "।"),
    ]


@given(st.text() | st.text("ab1 '’.,-[]<>\"\u0301।"))
def test_no_letter_or_digit_is_lost(text):
    def letters(text):
        return [c for c in text if c.isalnum() and c != "ʼ"]

    tokens = split_words(text, lambda _: False)
    assert letters("".join(token.text for token in tokens)) == letters(text)
    assert all(token.text and token.text in text for token in tokens)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850"])
def test_encodings(tmp_path, encoding):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "HELLO,\r\ncafé\r\n".encode(encoding)})
    assert said(corpus) == {"HELLO": ["HH AH0 L OW1"], "café": ["K AE0 F EY1"]}
    assert any("--encoding" in warning for warning in corpus.warnings) != encoding.startswith("utf")


def test_a_code_page_needs_evidence(tmp_path):
    files = {"a.wav": WAV, "a.txt": "привет мир".encode("cp1251")}
    assert "--encoding" in causes(read(tmp_path, files))["a.wav"]
    assert texts(read(tmp_path, files, encoding="cp1251")) == {"a": "привет мир"}
    assert texts(read(tmp_path, files, lexicon="привет p r\nмир m i r\n")) == {"a": "привет мир"}
    assert said(read(tmp_path, {"a.txt": "café"}, lexicon=LEXICON.encode("latin-1"))) == {"café": ["K AE0 F EY1"]}


def test_looking_words_up(tmp_path):
    lexicon = LEXICON + "don't D OW1 N T\n'em AH0 M\nem EH1 M\nstraße S T\nl' L\n!SIL sil\n<unk> spn\n"
    text = "Don’t ’em Cafe\u0301 STRASSE hello-world l'hello !SIL <unk> [laugh] Zork zork 42"
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": text}, lexicon=lexicon)
    assert [found[0] for found in said(corpus).values() if found] == [
        *("D OW1 N T", "AH0 M", "K AE0 F EY1", "S T", "HH AH0 L OW1 W ER1 L D", "L HH AH0 L OW1")
    ]
    assert corpus.unknown_words == {"zork": 2, "42": 1, "<unk>": 1, "[laugh]": 1}


def test_a_lexicon_with_its_columns_swapped_is_noticed(tmp_path):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "go ｏｎ"}, lexicon="G OW\tgo\nAA N\ton\n")
    assert corpus.unknown_words == {"go": 1, "on": 1}
    assert "2 of the 2 words are unknown" in corpus.warnings[0]


@given(st.permutations(["a A", "a(2) B", "a C D", "b B", "a 0.5 E"]))
def test_the_order_of_a_lexicon_does_not_matter(lines):
    found = Lexicon(parse_lexicon("\n".join(lines))).look_up("a")
    assert ["".join(p.phones) for p in found] == ["A", "CD", "B", "E"]


def test_letters_as_phones(tmp_path):
    text = unicodedata.normalize("NFD", "Añu-l'a किस्सा 12")
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": text}, letters=True)
    assert list(said(corpus).values()) == [["a ñ u lʼ a"], ["क ि स् स ा"], []]
    assert corpus.phone_set.alphabet == "letters"


def test_phone_classes(tmp_path):
    files = {"a.wav": WAV, "a.phones": "aa txx iy sh"}
    assert "txx" in read(tmp_path, files).warnings[0]
    classes = write(tmp_path, {"classes.txt": "# mine\ntxx Plosive voiceless\n"}) / "classes.txt"
    corpus = read(tmp_path, files, phone_classes=classes)
    assert corpus.phone_set.describe("txx")[1:3] == (PhoneClass.PLOSIVE, False)
    assert corpus.warnings == corpus.skipped == ()
    with pytest.raises(InputError, match="line 1: 'stop' is not a class"):
        read(tmp_path, {"classes.txt": "txx stop"}, phone_classes=classes)
