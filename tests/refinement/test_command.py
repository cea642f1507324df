"""`refine` and `segment --reference` on the example corpus, whose references are exact."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest

from orchestrator import evaluate
from orchestrator.cli import main
from orchestrator.core.segmentation import Segmentation
from orchestrator.evaluation.folders import read_textgrids
from orchestrator.formats.labels import format_lab, format_mlf, format_xlabel
from orchestrator.formats.textgrid import format_textgrid, read_textgrid
from orchestrator.language.phones import PhoneSet
from orchestrator.refinement.tiers import edges_of, retime, settle
from tests.conftest import ROOT

CORPUS, REFERENCES = ROOT / "examples/corpus", ROOT / "examples/references"
CORRECTED = [f"{speaker}/0{number}" for speaker in ("high", "low") for number in range(1, 5)]
OTHERS = [f"{speaker}/1{number}" for speaker in ("high", "low") for number in range(1, 4)]


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)


def copy(source, names, folder, suffix=".TextGrid"):
    for name in names:
        write(folder / (name + suffix), (source / (name + suffix)).read_bytes())
    return folder


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """Audio alone, an aligner that is late and unsteady, and a few corrected files."""
    folder, random = tmp_path_factory.mktemp("refine"), np.random.default_rng(0)
    for name in CORRECTED + OTHERS:
        truth = read_textgrid(REFERENCES / f"{name}.TextGrid")
        old = edges_of(truth.tiers["phones"])
        new = settle(old, old + random.normal(90_000, 70_000, len(old)).astype(int), min_length=100_000)
        write(folder / f"first/{name}.TextGrid", format_textgrid(retime(truth, None, old, new)))
    copy(CORPUS, CORRECTED + OTHERS, folder / "audio", ".flac")
    copy(REFERENCES, CORRECTED, folder / "corrected")
    copy(REFERENCES, OTHERS, folder / "truth")
    return folder


def refine(work, output, *options, first=None):
    words = ["refine", first or work / "first", "--corpus", work / "audio", "-o", output, *options]
    return main(list(map(str, words)))


@pytest.fixture(scope="module")
def refined(work):
    assert refine(work, work / "auto", "--reference", work / "corrected", "--jobs", 2) == 0
    return work / "auto"


def test_auto_gains_about_what_it_promises(work, refined):
    before, after = (evaluate(folder, work / "truth").within[5] for folder in (work / "first", refined))
    assert before < 35 and after > 96
    gain = json.loads((refined / "run.json").read_text())["expected_gain"]
    assert (gain["before"][0], gain["after"][0]) == pytest.approx((before, after), abs=4)


def test_less_is_promised_for_files_that_need_less_moving(work, refined, tmp_path):
    assert refine(work, tmp_path, "--model", refined / "model", first=work / "truth") == 0
    usual, now = (json.loads((out / "run.json").read_text())["expected_gain"] for out in (refined, tmp_path))
    assert now["before"][0] > usual["before"][0] + 55


def dying_away(grid):
    """As a labeller who ends a phone 120 ms later before a pause, and starts one 60 ms earlier after it."""
    phones, old = grid.tiers["phones"], edges_of(grid.tiers["phones"])
    new = old + np.r_[0, [1_200_000 * (not b.label) - 600_000 * (not a.label) for a, b in pairwise(phones)], 0]
    return retime(grid, None, old, settle(old, new, min_length=100_000))


def test_a_convention_is_learned_however_far_it_moves_a_boundary(work, tmp_path):
    for folder in ("corrected", "truth"):
        for name, grid in read_textgrids(work / folder).items():
            write(tmp_path / f"{folder}/{name}.TextGrid", format_textgrid(dying_away(grid)))
    assert refine(work, tmp_path / "out", "--reference", tmp_path / "corrected") == 0
    found, truth = read_textgrids(tmp_path / "out"), read_textgrids(tmp_path / "truth")
    ends = [found[name].tiers["phones"][-1].start - truth[name].tiers["phones"][-1].start for name in OTHERS]
    assert np.abs(ends).max() < 200_000
    assert refine(work, tmp_path / "again", "--model", tmp_path / "out") == 0
    assert [read_textgrids(tmp_path / "again")[name] for name in OTHERS] == [found[name] for name in OTHERS]


def test_labels_stay_and_the_other_tiers_follow(work, refined):
    first = read_textgrids(work / "first")
    for name, result in read_textgrids(refined).items():
        for level, segments in result.tiers.items():
            assert [s.label for s in segments] == [s.label for s in first[name].tiers[level]]
            assert set(edges_of(segments)) <= set(edges_of(result.tiers["phones"]))


def test_a_saved_model_gives_the_same_boundaries(work, refined, tmp_path):
    assert refine(work, tmp_path, "--model", refined / "model", "--jobs", 1) == 0
    again, fresh = read_textgrids(tmp_path), read_textgrids(refined)
    assert [again[name] for name in OTHERS] == [fresh[name] for name in OTHERS]


def test_a_model_that_expects_no_gain_moves_nothing(work, refined, tmp_path, capsys):
    index = shutil.copytree(refined / "model", tmp_path / "model") / "refinement.json"
    write(index, index.read_text().replace('"worthwhile": true', '"worthwhile": false'))
    assert refine(work, tmp_path / "out", "--model", index.parent) == 0
    assert read_textgrids(tmp_path / "out") == read_textgrids(work / "first")
    assert "no boundary is moved" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("refinement.json", b'"format_version": 2', b'"format_version": 3', "newer autoseg-htk"),
        ("refinement.json", b'"region_ms": 70', b'"region_ms": 90', "damaged"),
        ("refinement.json", b'"scorers"', b'"other"', "damaged"),
        ("refinement.npz", b"<f4", b"|O8", "does not belong"),
    ],
)
def test_a_bad_model_is_refused(work, refined, tmp_path, capsys, file, old, new, message):
    path = shutil.copytree(refined / "model", tmp_path / "model") / file
    write(path, path.read_bytes().replace(old, new))
    assert refine(work, tmp_path / "out", "--model", path.parent) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("method", "tier"), [("gmm", "words"), ("hmm", "phones"), ("frame-gmm", "phones")])
def test_the_papers_methods_gain_and_can_be_saved(work, tmp_path, method, tier):
    corrected, first = tmp_path / "corrected", tmp_path / "first"
    # They need no first boundaries for the corrected files.
    copy(REFERENCES, sorted(read_textgrids(REFERENCES).keys() - set(OTHERS))[:30], corrected)
    copy(work / "first", OTHERS, first)
    common = ["refine", str(first), "--corpus", str(CORPUS), "-o"]
    assert main([*common, str(tmp_path / "a"), "--reference", str(corrected), "--method", method, "--tier", tier]) == 0
    before, after = (evaluate(folder, work / "truth", tier=tier).within[5] for folder in (first, tmp_path / "a"))
    assert before < 35 and after > (75 if tier == "words" else 95)
    assert main([*common, str(tmp_path / "b"), "--model", str(tmp_path / "a")]) == 0
    assert evaluate(tmp_path / "a", tmp_path / "b", tolerances=[0]).within[0] == 100


def test_every_form_of_corrected_file_teaches_the_same(work, tmp_path):
    grids, mixed = read_textgrids(work / "corrected"), tmp_path / "mixed"
    a, b, c, d, e, f, *rest = CORRECTED
    phones = {name: grid.tiers["phones"] for name, grid in grids.items()}
    renamed = Segmentation(grids[a].duration, {"ORT": grids[a].tiers["words"], "MAU": phones[a]})
    write(mixed / f"{a}.textgrid", format_textgrid(renamed).encode("utf-16"))
    write(mixed / f"{b}.lab", format_lab(phones[b]))
    write(mixed / f"{c}.lab", format_xlabel(phones[c]))
    write(mixed / f"{d}.PHN", "".join(f"{s.start // 625} {s.end // 625} {s.label or 'h#'}\n" for s in phones[d]))
    write(mixed / "all.mlf", format_mlf([(e, phones[e]), (f, phones[f])]))
    copy(work / "corrected", rest, mixed)
    for name, folder in (("plain", work / "corrected"), ("other", mixed)):
        assert refine(work, tmp_path / name, "--reference", folder, "--method", "gmm") == 0
    assert (tmp_path / f"other/textgrids/{a}.TextGrid").read_bytes() == (mixed / f"{a}.textgrid").read_bytes()
    plain, other = read_textgrids(tmp_path / "plain"), read_textgrids(tmp_path / "other")
    assert all(plain[name] == other[name] for name in (b, c, d, e, f, *rest, *OTHERS))


def test_unusable_files_are_named_and_the_rest_is_done(work, tmp_path, capsys):
    corrected, first = copy(REFERENCES, CORRECTED, tmp_path / "c"), shutil.copytree(work / "first", tmp_path / "f")
    write(corrected / "high/11.TextGrid", "not a TextGrid")
    write(corrected / "high/12.lab", "0 900000000 a")
    write(corrected / "13.lab", "0 9000000 a")
    shutil.copy(first / "low/11.TextGrid", first / "low/99.TextGrid")
    assert refine(work, tmp_path / "out", "--reference", corrected, "--method", "gmm", first=first) == 3
    said = capsys.readouterr().err
    for cause in (
        "11.TextGrid: line 1: not a usable",
        "12.lab: it lasts 90.00 s",
        "13.lab: it could be",
        "99.TextGrid: no usable",
    ):
        assert cause in said
    assert read_textgrids(tmp_path / "out").keys() == {*CORRECTED, *OTHERS}


def test_too_few_boundaries(work, tmp_path, capsys):
    assert refine(work, tmp_path / "out", "--reference", copy(REFERENCES, CORRECTED[:1], tmp_path / "one")) == 1
    assert "at least 100 are needed; correct more files" in capsys.readouterr().err


def test_files_corrected_in_place_are_explained(work, tmp_path, capsys):
    assert refine(work, tmp_path, "--reference", work / "corrected", first=work / "corrected") == 1
    assert "needs the aligner's own" in capsys.readouterr().err


def test_results_never_replace_the_input(work, refined, capsys):
    assert refine(work, refined, "--reference", work / "corrected", first=refined / "textgrids") == 2
    assert "would replace" in capsys.readouterr().err


def segment(corpus, output, *options):
    assert main(list(map(str, [corpus, "--engine", "embedded", "-o", output, *options]))) == 0
    return json.loads((output / "run.json").read_text())


def test_seeded_models_keep_the_labellers_convention(work, tmp_path):
    """This labeller starts every vowel 16 ms late."""
    describe, late = PhoneSet("arpabet").describe, tmp_path / "late"
    for name, grid in read_textgrids(REFERENCES).items():
        old = edges_of(grid.tiers["phones"])
        new = old + 160_000 * np.array([*(describe(s.label).syllabic for s in grid.tiers["phones"]), 0])
        folder = late if name[-2] == "0" else tmp_path / "held"
        write(folder / f"{name}.TextGrid", format_textgrid(retime(grid, None, old, new)))
    segment(CORPUS, tmp_path / "out", "--recipe", "flat-start")
    before = evaluate(tmp_path / "out", tmp_path / "held").within[10]
    record = segment(CORPUS, tmp_path / "out", "--recipe", "flat-start", "--reference", late)
    assert evaluate(tmp_path / "out", tmp_path / "held").within[10] > 95 > before + 30
    assert "reference:high/01.TextGrid" in record["inputs"]

    shutil.copy(REFERENCES / "high/01.TextGrid", late / "high")
    changed = segment(CORPUS, tmp_path / "out", "--recipe", "flat-start", "--reference", late)
    assert changed["fingerprint"] != record["fingerprint"]


@pytest.mark.parametrize("recipe", ["two-stage", "group-delay"])
def test_the_other_published_recipes_can_be_seeded(work, tmp_path, recipe):
    record = segment(CORPUS, tmp_path, "--recipe", recipe, "--reference", work / "corrected")
    assert not any(entry["stage"] == "flat start" for entry in record["training"])
    assert "expected_gain" not in record
    # Without the corrected files, they reach 95.7 and 93.1.
    assert evaluate(tmp_path, work / "truth").within[10] > 97
