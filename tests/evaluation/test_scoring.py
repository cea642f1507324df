import json
import random
import runpy
import tracemalloc
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.cli import main
from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import write_atomically
from orchestrator.core.segmentation import Segment, Segmentation
from orchestrator.evaluation import pairing
from orchestrator.evaluation.folders import read_textgrids
from orchestrator.evaluation.pairing import fold_labels, pair_labels
from orchestrator.evaluation.scoring import evaluate, evaluate_segmentations
from orchestrator.formats.textgrid import format_textgrid
from tests.segmentations import phones, tier, tiers

TRUTH = phones("sil", 100, "tcl", 150, "t", 200, "aa", 300, "s", 400, "h#", 500)
FOUND = phones("", 105, "t_cl", 140, "t", 230, "ae", 300, "s", 400, "", 500)


def write(folder, segmentations):
    for name, segmentation in segmentations.items():
        write_atomically(folder / f"{name}.TextGrid", format_textgrid(segmentation).encode())
    return str(folder)


def disturb(segments, generator):
    """Move every boundary, and drop, change or split some labels."""
    edges = sorted({0, segments[-1].end, *(abs(s.start + round(generator.gauss(0, 150_000))) for s in segments[1:])})
    result = []
    for (start, end), segment in zip(pairwise(edges), segments, strict=False):
        luck = generator.random()
        if luck < 0.04 and result:
            start = result.pop().start
        elif luck < 0.08 and end - start > 1:
            result.append(Segment(start, start := (start + end) // 2, generator.choice(["", "k_cl", "q"])))
        result.append(Segment(start, end, "x" if luck > 0.95 else segment.label))
    return Segmentation(result[-1].end, {"phones": tuple(result)})


def test_figures():
    result = evaluate_segmentations({"a": FOUND, "new": FOUND}, {"a": TRUTH, "lost": TRUTH})
    assert result.within == {5: 60, 10: 80, 20: 80}
    assert (result.coverage, result.mean_ms, result.median_ms, result.bias_ms) == (50, 9, 5, 0)
    assert (result.missing, result.unreferenced, result.syllables) == (("lost",), ("new",), None)
    assert result.errors == pytest.approx((50, 0, 100 / 12, 100 / 12))
    assert result.errors.total == pytest.approx(800 / 12)
    assert result.class_pairs[0] == ("plosive", "vowel", 1, {5: 0, 10: 0, 20: 0}, 30, 30)
    assert result.recordings == (("a", 5, 9, 30, 0.2, 1),)
    assert (result.curve[0], result.curve[29], result.curve[30]) == (40, 80, 100)


def test_only_boundaries_between_paired_neighbours_are_scored():
    found = phones("a", 10, "b", 20, "x", 30, "c", 40)
    result = evaluate_segmentations({"a": found}, {"a": phones("a", 25, "b", 30, "c", 40)})
    assert (result.scored, result.mean_ms) == (1, 15)
    assert result.misaligned == result.errors.insertions == pytest.approx(100 / 3)


def test_folding():
    segments = tier("sp", 1, " ", 2, "bcl", 3, "t_cl", 4, "t", 5, "t", 6)
    assert fold_labels(segments) == tier("", 2, "cl", 4, "t", 5, "t", 6)
    assert fold_labels(segments, merge_closures=True) == tier("", 2, "t", 5, "t", 6)


def test_syllables_are_judged_by_the_vowels_they_hold():
    truth = phones("s", 10, "aa", 20, "s", 30, "iy", 40, "en", 50, "uw", 60)
    syllables = tier("one", 20, "none", 30, "two", 50, "", 60)
    found = Segmentation(truth.duration, {**truth.tiers, "syllables": syllables})
    assert evaluate_segmentations({"a": found}, {"a": truth}).syllables == (1, 1, 2)


def test_each_speakers_tier_is_scored_against_its_own():
    a, b = TRUTH.tiers["phones"], tier("", 50, "m", 500)
    truth = Segmentation(TRUTH.duration, {"A - phones": a, "B - phones": b})
    found = Segmentation(TRUTH.duration, {"B - phones": b, "A - phones": a})
    result = evaluate_segmentations({"talk": found}, {"talk": truth})
    assert (result.scored, result.mean_ms) == (6, 0)


@given(tiers(st.sampled_from("abc")), tiers(st.sampled_from("abc")))
def test_pairs_are_ordered_and_do_not_depend_on_the_blocks(monkeypatch, one, other):
    pairs = pair_labels(one * 3, other * 3)
    assert all(i < k and j < m for (i, j), (k, m) in pairwise(pairs.items()))
    assert pair_labels(one, one) == {i: i for i in range(len(one))}
    assert pair_labels(one, ()) == pair_labels((), one) == {}
    with monkeypatch.context() as patch:
        patch.setattr(pairing, "_SMALLEST_BLOCK", 1)
        assert pair_labels(one * 3, other * 3) == pairs


def test_a_long_recording_needs_little_memory():
    generator = random.Random(1)
    truth = tuple(Segment(n * 900_000, (n + 1) * 900_000, generator.choice("abcdefgh")) for n in range(10_000))
    pair_labels(truth[:2], truth[:2])
    tracemalloc.start()
    pairs = pair_labels(truth, truth[:3000] + truth[4000:])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert pairs == {i: i if i < 3000 else i - 1000 for i in range(10_000) if not 3000 <= i < 4000}
    assert peak < 15e6


@pytest.mark.parametrize(("corpus", "merge"), [("timit", False), ("timit", True), ("emodb", False)])
def test_agrees_with_the_yardstick(shared, tmp_path, corpus, merge):
    references, generator = shared / "references" / corpus, random.Random(0)
    truths = list(read_textgrids(references).items())[3:]
    write(tmp_path, {name: disturb(truth.tiers["phones"], generator) for name, truth in truths})
    expected = runpy.run_path(str(shared / "score.py"))["score"](tmp_path, references, "phones", merge)
    found = evaluate(tmp_path, references, merge_closures=merge).as_json()
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.011)


def test_what_cannot_be_scored_is_explained(tmp_path):
    with pytest.raises(InputError, match=r"no tier 'words' in the output.*found: phones"):
        evaluate_segmentations({"a": FOUND}, {"a": TRUTH}, tier="words")
    with pytest.raises(InputError, match="same relative path"):
        evaluate_segmentations({"x/a": FOUND}, {"a": TRUTH})
    with pytest.raises(UsageError, match="tolerances"):
        evaluate_segmentations({"a": FOUND}, {"a": TRUTH}, tolerances=[float("nan")])
    with pytest.raises(InputError, match=r"no \*\.TextGrid"):
        evaluate(tmp_path, tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        evaluate(tmp_path / "absent", tmp_path)
    (tmp_path / "a.TextGrid").touch()
    with pytest.raises(UsageError, match="two files or two folders"):
        evaluate(tmp_path / "a.TextGrid", tmp_path)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("", 0, ""),
        ("--fail-below 80 --min-coverage 50", 0, ""),
        ("--fail-below 80", 1, "no output for 1 of the references, such as lost"),
        ("--fail-below 80 --fail-below 7:61 --min-coverage 0", 1, "60.00% of boundaries are within 7 ms"),
        ("--min-coverage 51", 1, "coverage is 50.00%"),
    ],
)
def test_gate(tmp_path, capsys, flags, status, message):
    folders = write(tmp_path / "out", {"a": FOUND}), write(tmp_path / "true", {"a": TRUTH, "lost": TRUTH})
    assert main(["evaluate", *folders, "--json", *flags.split()]) == status
    printed = capsys.readouterr()
    assert json.loads(printed.out)["20ms"] == 80
    assert message in printed.err


def test_a_rebuild_lists_what_moved(tmp_path, capsys):
    old = write(tmp_path / "old/textgrids", {"still": TRUTH, "take.1": TRUTH})
    write(tmp_path / "new/textgrids", {"still": TRUTH, "take.1": FOUND})
    (tmp_path / "new/run.json").touch()
    (tmp_path / "new/textgrids/._still.TextGrid").write_bytes(b"\0\5")
    main(["evaluate", str(tmp_path / "new"), old])
    assert capsys.readouterr().out.split("changed labels")[1].split() == ["take.1", "9.0", "30.0", "0.20", "1"]
    main(["evaluate", f"{old}/still.TextGrid", f"{old}/take.1.TextGrid"])
    assert "No boundary moved" in capsys.readouterr().out
