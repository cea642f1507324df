"""The experiments of Wang et al. and of Sethy and Narayanan."""

import json

import numpy as np

from orchestrator.language.phones import PhoneSet
from orchestrator.refinement.examples import cut_passages
from orchestrator.reproduction import held_out
from tests.recipes.test_group_delay import small_corpus
from tests.reproduction.test_command import reproduce


def test_every_table_is_computed(tmp_path, capsys):
    options = ("--reference", tmp_path / "references", "--table", "wang", "--table", "sethy-narayanan", "--json")
    assert reproduce(small_corpus(tmp_path, 6), tmp_path / "out", *options) == 0
    sethy, first, second, third, fourth = (
        {row["label"]: row["ours"] for row in record["rows"]} for record in json.loads(capsys.readouterr().out)
    )
    assert len({tuple(figures) for figures in sethy.values()}) > 8
    assert sethy["flat-start: refine --method hmm"][0] > sethy["flat-start: not refined"][0] + 45
    assert sethy["flat-start: HMM"][0] > sethy["flat-start: HMM, central state free"][0] + 35
    assert first["1"] != first["8"] != first["not refined"]
    # As in the paper, these are the same experiments.
    assert [fourth["refined"][column] for column in (1, 3, 5)] == first["1"]
    assert list(second.values())[1][4] == first["1"][1]
    assert third["not refined"] == [first["not refined"][1]]
    assert third["30,000"] == [None]
    assert (tmp_path / "out/wang-figure-3/figure.svg").is_file()


def test_too_few_recordings_are_named(tmp_path, capsys):
    options = ("--reference", tmp_path / "references", "--table", "wang-table-1")
    assert reproduce(small_corpus(tmp_path, 4), tmp_path / "out", *options) == 1
    assert "references for 5 recordings or more" in capsys.readouterr().err


def test_each_recording_is_held_out_once_until_enough_is_scored(monkeypatch):
    pair = (PhoneSet("arpabet").describe("aa"),) * 2
    passages = list(cut_passages(np.zeros(100, np.int16), np.arange(22) * 10**6, [pair] * 20, np.zeros(20, int)))
    examples = {f"{number:02d}": passages for number in range(12)}
    folds = held_out.make_folds(examples)
    assert sorted(name for names in folds.held_out for name in names) == list(examples)
    assert folds.training_size == 9 * 20
    monkeypatch.setattr(held_out, "_ENOUGH_TO_SCORE", 100)
    assert held_out.make_folds(examples).held_out == [["00", "05", "10"], ["01", "06", "11"]]
