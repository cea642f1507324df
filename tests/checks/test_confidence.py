import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.checks.baseline import MismatchStats, mismatch_stats
from orchestrator.checks.confidence import measure_fit
from orchestrator.checks.decoys import flag_mismatches
from orchestrator.checks.word_checks import check_words, confidence_of
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.leniency import Lenient
from tests.stage import MODELS, frames_of, stage


def checked(text, *runs):
    context, features = stage(frames_of("sil", 20, *runs, "sil", 20, noise=1), text)
    search = Lenient(context, MODELS, features, Grammar(joined_closures=False))
    found = align(context, MODELS, features, search.grammar)
    return search, found, measure_fit(context, MODELS, features, found)


def test_the_loss_lies_on_the_phone_that_was_not_said():
    _, found, fits = checked("sam", "s", 30, "i", 30, "m", 30)
    assert found["u"].models[fits["u"].losses.argmax()] in ("a", "sil")
    assert fits["u"].log_likelihood_ratio > 2 + checked("sim", "s", 30, "i", 30, "m", 30)[2]["u"].log_likelihood_ratio


@pytest.mark.parametrize(("text", "flagged"), [("sami " * 5, False), ("imas " * 5, True)])
def test_a_transcript_that_fits_no_better_than_its_decoy_is_flagged(text, flagged):
    search, found, fits = checked(text, *("s", 12, "a", 12, "m", 12, "i", 12) * 5)
    assert flag_mismatches(search, found, fits, MismatchStats(0.2, 0.1))["u"].flagged == flagged


def test_a_word_that_was_not_said_is_left_out():
    search, found, fits = checked("sa mimimimimimimimimimi sa", "s", 80, "a", 80, "s", 80, "a", 80)
    assert set(check_words(search, found, fits, MismatchStats(0.5, 0.1, faults=1))["u"].confidence) == {0, 2}


def test_wrong_transcripts_do_not_widen_the_baseline():
    right = np.random.default_rng(0).normal(5, 1, 2000)
    median, deviation, *_ = mismatch_stats(np.concatenate([right, np.full(100, 50)]))
    assert (median, deviation) == pytest.approx((5, 1), abs=0.12)


@given(st.floats(-50, 50), st.floats(0, 50))
def test_confidence_falls_as_the_goodness_of_pronunciation_does(gop, worse):
    assert 0 <= confidence_of(gop + worse) <= confidence_of(gop) <= 1
