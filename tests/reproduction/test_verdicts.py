import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.reproduction import hoffmann_pfister
from orchestrator.reproduction.verdicts import Bootstrap, Effect, interval, judge, judge_every
from tests.recipes.test_group_delay import small_corpus
from tests.reproduction.test_command import reproduce


def totals(*columns):
    bootstrap = Bootstrap(map(str, range(len(columns[0]))))
    return [bootstrap.total({str(k): value for k, value in enumerate(column)}) for column in columns]


@pytest.mark.parametrize(
    ("gains", "holds"),
    [([1, 2] * 8, True), ([-1, -2] * 8, False), ([0] * 16, None), ([5, -4] * 8, None), ([9], None)],
)
def test_a_finding_holds_or_fails_only_if_its_interval_says_so(gains, holds):
    assert judge("It gains.", Effect("gain", totals(gains)[0], above=0)).holds is holds


def test_pairing_finds_a_small_gain_among_recordings_that_differ_much():
    before, after = totals(range(0, 2000, 100), range(1, 2001, 100))
    assert interval(after)[0] < interval(before)[1]
    assert judge("It gains.", Effect("gain", after - before, above=0)).evidence == "gain +20.00 [+20.00, +20.00]"


def test_one_part_that_fails_decides_and_one_in_doubt_leaves_it_open():
    good, bad, open_ = (Effect("", own, above=0) for own in totals([1] * 9, [-1] * 9, [1, -1, 0] * 3))
    assert [judge("", *parts).holds for parts in ((good, good), (good, open_), (open_, bad))] == [True, None, False]


def test_one_exception_refutes_a_claim_about_every_case():
    assert [judge_every("", "", own).holds for own in totals([1] * 100, [1] * 99 + [0])] == [True, False]


@given(st.lists(st.integers(-50, 50), min_size=2, max_size=12))
def test_opposite_claims_never_both_hold(gains):
    (gain,) = totals(gains)
    up, down = judge("", Effect("", gain, above=0)).holds, judge("", Effect("", gain, below=0)).holds
    assert (up, down) in {(True, False), (False, True), (None, None)}


def test_the_interval_of_a_mean_is_as_wide_as_theory_says():
    values = np.random.default_rng(1).normal(0, 1, 400)
    low, high = interval(totals(values)[0] / 400)
    assert high - low == pytest.approx(2 * 1.96 * values.std() / 20, rel=0.08)


def test_a_tie_in_the_example_prints_cannot_tell(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(hoffmann_pfister, "_PASSES", 4)
    options = ("--reference", tmp_path / "references", "--table", "hoffmann-pfister-table-1")
    assert reproduce(small_corpus(tmp_path, 6), tmp_path / "out", *options) == 0
    findings = json.loads((tmp_path / "out/hoffmann-pfister-table-1/table.json").read_bytes())["findings"]
    ties = [finding for finding in findings if any(own["value"] == 0 for own in finding["intervals"])]
    printed = capsys.readouterr().out
    assert ties
    assert all(f"| {tie['claim']} | cannot tell |" in printed for tie in ties)
