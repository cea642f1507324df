"""Tables of transcripts."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.formats.prompts import parse_festival, parse_metadata
from orchestrator.language.words import split_words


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
