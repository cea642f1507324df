import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS as MS
from orchestrator.formats.timed_rows import parse_timed_rows


def rows(text):
    return [(p.speaker, p.span[0] // MS, p.span[1] // MS, p.text) for p in parse_timed_rows(text)]


@pytest.mark.parametrize(
    ("text", "speaker"),
    [
        ("0.500000\t1.250000\tone, two\n\\\t100.0\t900.0\n2.000000\t3.000000\tthree\n4.0\t4.0\t\n", ""),
        ("0,5\t1,25\tone, two\n2\t3\tthree", ""),
        ("5.0E-01\t1.25E+00\tone, two\n2.0E+00\t3.0E+00\tthree", ""),
        ("0.5 1.25 one, two\n2.0 3.0 three", ""),
        ("# a remark\n0.5,1.25,one, two\n2.0,3.0,three", ""),
        ("start\tend\ttext\n500\t1250\tone, two\n2000\t3000\tthree", ""),
        ("#start\tduration\ttext\n0.5\t0.75\tone, two\n2\t1\tthree", ""),
        ("A\tAnna\t0.5\t1.25\tone, two\nA\tAnna\t2\t3\tthree\nTotal\t\t2.5\t4.25\t", "Anna"),
        ("Talk\n\nText;Speaker;Start (s);End (s)\none, two;Anna;0:00,5;0:01,25\nthree;Anna;2;3\n;;;", "Anna"),
        ('tmin,tier,text,tmax\n0.5,Anna,"one, two",1.25\n2,Anna,three,3', "Anna"),
    ],
)
def test_rows_as_programs_and_spreadsheets_save_them(text, speaker):
    assert rows(text) == [(speaker, 500, 1250, "one, two"), (speaker, 2000, 3000, "three")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#VALUE!\t1.0\tone\n2.0\t3.0\ttwo\n4.0\t5.0\tsix", "line 1: '#VALUE!' is not a time"),
        ("0.5\t1.0\tone\nand more\n4.0\t5.0\tsix", "line 2: it has no times"),
        ("start,end,speaker\n0.5,1.0,Anna\n2.0,3.0,Bob", "no column seems to hold the words"),
        ("0.5,1.0,Anna,one\n2.0,3.0,Bob,two", "which column"),
        ("start,end,text\n0,5,1,25,one", "columns"),
        ("start_sample,end_sample,text\n0,16000,one", "unit"),
        ("start,end,text\n0,48000,one", "too large"),
        ("[00:01] one\n[00:05] two", "time stamps"),
    ],
)
def test_what_is_unclear_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_timed_rows(text)


@pytest.mark.parametrize("text", ["1, 2, 3, go", "3.5 4.5 and so on", "At 10:30 we start.\nThe end.", "1 2 3\n4 5 6"])
def test_spoken_numbers_are_not_times(text):
    assert parse_timed_rows(text) is None


@given(
    st.lists(
        st.tuples(st.integers(0, 10**7), st.integers(1, 9999), st.sampled_from(["a b", 'say "x"', "1 é", "a, b; c"])),
        min_size=1,
    ),
    st.sampled_from(["", "Anna"]),
)
def test_labels_come_back(labels, speaker):
    lead = f"A\t{speaker}\t" if speaker else ""
    text = "".join(f"{lead}{a / 1000:.6f}\t{(a + b) / 1000:.6f}\t{label}\n" for a, b, label in labels)
    assert rows(text) == [(speaker, a, a + b, label) for a, b, label in labels]
