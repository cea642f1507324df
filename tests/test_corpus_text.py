import csv
import io
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.corpus.lexicon import Lexicon
from orchestrator.corpus.phones import PhoneClass
from orchestrator.corpus.words import split_words
from orchestrator.errors import InputError
from orchestrator.formats.lexicon import parse_lexicon
from orchestrator.formats.prompts import parse_festival, parse_metadata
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
    assert split_words('"Oh , no?" हाँ।', lambda _: False) == [("Oh", ","), ("no", '?"'), ("हाँ", "।")]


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


@pytest.mark.parametrize(
    ("text", "word", "expected"),
    [
        (";;; CMUdict\nA(2)  EY1\nA  AH0 # weak\n#HASH  HH\n", "a", [("AH0", 1), ("EY1", 1)]),
        ("a\t0.2\t0.1\t1.0\t1.2\tə\na\t0.99\t0.1\t1\t1\tt͡ʃ ej\n", "a", [("t͡ʃ ej", 0.99), ("ə", 0.2)]),
        ("a 1 x\nb 0,5 y\n", "a", [("x", 1)]),
        ("er 6\nÖl 2: l\nir 1 r\n", "ir", [("1 r", 1)]),
        ('a\t? 3: @ { 6 "a\n', "a", [('? 3: @ { 6 "a', 1)]),
        ("A [a] 0.5 ax sp\nA [a] 0.5 ax sil\nSENT-END [] sil\n", "a", [("ax", 0.5)]),
        ("\\'EM ax m\n", "'em", [("ax m", 1)]),
        ('"\'EM" ax m\n', "'em", [("ax m", 1)]),
        ("caf\\303\\251 k a f e\n", "café", [("k a f e", 1)]),
        ("; TIMIT\nuse~n  /y uw1 s/\nuse~v  /y uw1 z/\n", "use", [("y uw1 s", 1), ("y uw1 z", 1)]),
        ('sep=;\nword;pronunciation\n"a";"EY1 Z";;\n;;\n', "a", [("EY1 Z", 1)]),
        ("new york\tN UW1\nnew\tN Y UW1\n", "new", [("N Y UW1", 1)]),
    ],
)
def test_lexicon_formats(text, word, expected):
    found = Lexicon(parse_lexicon(text)).look_up(word)
    assert [(" ".join(p.phones), p.probability) for p in found] == expected


def test_syllable_marks():
    (found,) = Lexicon(parse_lexicon("hello h ə . ˈ l o sp\n")).look_up("hello")
    assert (found.phones, found.syllable_starts) == (("h", "ə", "ˈl", "o"), (0, 2))


@pytest.mark.parametrize("line", ["b", "b 0.5", "b 1.5 B", "b /B IY", "b 0.5 B 0.2 IY", "b" + " B" * 300])
def test_a_malformed_line_is_named(line):
    with pytest.raises(InputError, match="line 3: 'b'"):
        parse_lexicon(f"a A\n\n{line}\n")


@pytest.mark.parametrize("line", ["b\tB IY\tchecked", "b\tn/a\tB IY"])
def test_a_stray_column_does_not_become_phones(line):
    with pytest.raises(InputError, match="line 2: 'b' has a column"):
        parse_lexicon(f"a\tA Y\n{line}\n")


def test_a_lexicon_with_its_columns_swapped_is_noticed(tmp_path):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "go ｏｎ"}, lexicon="G OW\tgo\nAA N\ton\n")
    assert corpus.unknown_words == {"go": 1, "on": 1}
    assert "2 of the 2 words are unknown" in corpus.warnings[0]


def test_phones_without_spaces_are_refused():
    with pytest.raises(InputError, match="run together"):
        parse_lexicon("hello\t/həˈloʊ/\n")


@given(st.permutations(["a A", "A(2) B", "a C D", "b B", "a 0.5 E"]))
def test_the_order_of_a_lexicon_does_not_matter(lines):
    found = Lexicon(parse_lexicon("\n".join(lines))).look_up("a")
    assert ["".join(p.phones) for p in found] == ["A", "CD", "B", "E"]


@given(st.text("ab01.5 \t\n\"'\\/[]()#;,|-"))
def test_any_text_is_parsed_or_refused(text):
    for parse in (parse_lexicon, parse_festival, lambda text: parse_metadata(text, "a".__eq__)):
        try:
            assert isinstance(parse(text), list)
        except InputError as error:
            assert ";" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "a|One, two\nb|Three\n",
        'a|"One, 2|"One, two\nb|Three"|\n',
        "a|One, two|One, 2\nb|Three|Three\n",
        "a|anna|One, two\nb|anna|Three\n",
        "a|One, 2|One, two|1.5\nb|Three|Three|0.8\n",
        "a,One, two\nb,Three\n",
        'a,"One,\ntwo"\r\n\n,\nb,Three,,\n',
        '"a|One, two"\nb|Three\n',
        "sep=;\nMy corpus;\n;\nFile name;Text\na;One, two\nb;Three\n",
        "My corpus\n\na\tOne, two\t\nb\tThree\t\n",
    ],
)
def test_metadata(text):
    prompts = parse_metadata(text, {"a", "b"}.__contains__)
    found = [(p.key, [token.text for token in split_words(p.text, lambda _: False)], p.fault) for p in prompts]
    assert found == [("a", ["One", "two"], ""), ("b", ["Three"], "")]


def test_only_a_column_before_the_text_is_taken_for_the_speaker():
    for line, speaker in (("{}|anna|one two {}", "anna"), ("{}|one two {}|checked", "")):
        prompts = parse_metadata("\n".join(line.format(key, key) for key in "ab"), {"a", "b"}.__contains__)
        assert [prompt.speaker for prompt in prompts] == [speaker, speaker]


def test_metadata_that_is_unclear_is_not_guessed():
    with pytest.raises(InputError, match="could both be the text"):
        parse_metadata("a|the old house|das alte Haus\n", "a".__eq__)
    assert "columns" in parse_metadata("a|one\nb|two\nc|three|four\n", lambda key: len(key) == 1)[2].fault


@given(st.lists(st.text("xyz ,;|\"'é", min_size=1).map(lambda t: f"w {t} w"), min_size=1), st.sampled_from("|\t;,"))
def test_what_a_spreadsheet_writes_is_read_back(lines, delimiter):
    file = io.StringIO()
    rows = [(f"a{n}", line) for n, line in enumerate(lines)]
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    assert [(p.key, p.text) for p in parse_metadata(file.getvalue(), dict(rows).__contains__)] == rows


def test_festival():
    prompts = parse_festival('; prompts\n( a "Say \\"hi\\" (now)" )\n(b "one\ntwo")\n( c "open\n( d "x" )\n')
    found = [(p.line, p.key, p.text, bool(p.fault)) for p in prompts]
    assert found == [(2, "a", 'Say "hi" (now)', 0), (3, "b", "one\ntwo", 0), (5, "c", "", 1), (6, "d", "x", 0)]


def test_letters_as_phones(tmp_path):
    text = unicodedata.normalize("NFD", "Añu-l'a किस्सा 12")
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": text}, letters=True)
    assert list(said(corpus).values()) == [["a ñ u l a"], ["क ि स् स ा"], []]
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
