import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.formats.labels import format_lab, format_mlf, format_xlabel
from orchestrator.formats.timed_labels import numbered_lines, parse_labels, split_mlf
from tests.segmentations import tier, tiers

SECOND = 10_000_000
LABELS = st.text("aɛ@6'\"\\.#/ ", min_size=1, max_size=4).map(lambda text: " ".join(text.split())).filter(bool)


def parse(text, duration=SECOND, **options):
    return parse_labels(numbered_lines(text), duration=duration, **options)


@given(tiers(LABELS))
def test_htk_labels_come_back_as_written(segments):
    assert parse(format_lab(segments), segments[-1].end) == segments
    [(name, lines)] = split_mlf(format_mlf([("anna/1.2", segments)]))
    assert (name, parse_labels(lines, duration=segments[-1].end)) == ("anna/1.2", segments)


@given(tiers(st.text("aɛ@6#", min_size=1, max_size=4)))
def test_xlabel_comes_back_as_written(segments):
    assert parse(format_xlabel(segments)) == segments


@given(st.text('0123456789.e- \n#a"\\/', max_size=40))
def test_any_text_gives_a_whole_tier_or_a_message(text):
    try:
        segments = parse(text)
    except InputError as error:
        assert ";" in str(error)
    else:
        assert [s.start for s in segments] == [0, *(s.end for s in segments[:-1])]
        assert all(s.start < s.end for s in segments)


@pytest.mark.parametrize(
    "text",
    [
        "0 4000000 ɛ -71.2 WORD\n4000000 4000000 sp 0\n4000000 10000000 b -80\n///\n0 10000000 x",
        "0 4000000 \\311\\233\n4000000 10000000 b",
        "0 4000000 x^x-ɛ+b=x@1_2/A:0-0\n4000000 10000000 ɛ-b+x",
        "0.000000\t0.400000\tɛ\n0.400000\t1\tb",
        "signal a\nnfields 2\n#\n  0.4  26  ɛ ; id _1\n  1  26  b",
    ],
)
def test_dialects(text):
    assert parse(text) == tier("ɛ", 400, "b", 1000)


@pytest.mark.parametrize("rate", [16_000, 48_000])
def test_timit_counts_samples_at_the_rate_that_fits(rate):
    text = f"{rate // 10} {rate // 2} had\n{rate * 4 // 10} {rate} your"
    assert parse(text, sample_rates=[16_000, 48_000]) == tier("", 100, "had", 500, "your", 1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 5000000 a\nthe words", "line 2 is not of the form"),
        ("0,0 0,5 a", "line 1 is not of the form"),
        ("0 8000 a\n8000 16000 b", r"name the file \*.phn"),
        ("#\n0.5 125 a\n0.4 125 b", "line 3: its times go backwards"),
        ("", "no labels"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
