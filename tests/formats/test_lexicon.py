"""Lexicon files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.formats.lexicon import parse_lexicon
from orchestrator.formats.prompts import parse_festival, parse_metadata
from orchestrator.language.lexicon import Lexicon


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


def test_phones_without_spaces_are_refused():
    with pytest.raises(InputError, match="run together"):
        parse_lexicon("hello\t/həˈloʊ/\n")


@given(st.text("ab01.5 \t\n\"'\\/[]()#;,|-"))
def test_any_text_is_parsed_or_refused(text):
    for parse in (parse_lexicon, parse_festival, lambda text: parse_metadata(text, "a".__eq__)):
        try:
            assert isinstance(parse(text), list)
        except InputError as error:
            assert ";" in str(error)
