import numpy as np
import pytest

from orchestrator.checks.edges import check_edges
from orchestrator.checks.phone_checks import check_phones
from tests.stage import MODELS, MS, alignment_of, frames_of, stage


def doubtful(*runs, words):
    (alignment,) = alignment_of(*runs).values()
    units = tuple(unit._replace(word=word) for unit, word in zip(alignment.units, words, strict=True))
    return check_edges(MODELS, 5 * MS, {"u": alignment._replace(units=units)}, 1.0)["u"].doubtful


def test_ordinary_words_are_not_in_doubt():
    assert not doubtful("s", 50, "a", 100, "sil", 900, "m", 950, "i", 1000, words=(0, 0, -1, 1, 1))


def test_an_overlong_phone_puts_its_word_in_doubt():
    assert doubtful("s", 50, "a", 100, "m", 150, "i", 200, "s", 600, words=(0, 0, 1, 1, 1)) == {1}


@pytest.mark.parametrize(("second", "words"), [("s", {0, 1}), ("m", set())])
def test_two_long_sounds_that_run_into_one_put_both_words_in_doubt(second, words):
    assert doubtful("a", 50, "s", 140, second, 230, "i", 280, words=(0, 0, 1, 1)) == words


def test_the_phone_that_was_not_said_has_the_lowest_odds():
    context, features = stage(frames_of("sil", 20, "s", 20, "i", 20, "m", 20))
    found = check_phones(context, MODELS, features, alignment_of("sil", 100, "s", 200, "a", 300, "m", 400), {})
    pause, s, a, m = found["u"].log_odds
    assert np.isnan(pause)
    assert a < -5 < 0 < min(s, m)
