"""`segment --reference` on the default recipe, for a labeller who starts every vowel 30 ms late."""

import json
import shutil

import numpy as np
import pytest

from orchestrator import Aligner, Settings, align, evaluate, segment
from orchestrator.evaluation.folders import read_textgrids
from orchestrator.formats.textgrid import format_textgrid
from orchestrator.language.phones import PhoneSet
from orchestrator.refinement.tiers import edges_of, retime, settle
from orchestrator.runtime.saved_model import load_model
from tests.conftest import ROOT
from tests.corpora import write

EMBEDDED = Settings(engine="embedded")
CORRECTED = [f"{speaker}/0{number}" for speaker in ("high", "low") for number in range(1, 6)]


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder, describe = tmp_path_factory.mktemp("corrected"), PhoneSet("arpabet").describe
    shutil.copytree(ROOT / "examples/corpus", folder / "corpus", ignore=shutil.ignore_patterns("[12]?.*"))
    for name, grid in read_textgrids(ROOT / "examples/references").items():
        old = edges_of(grid.tiers["phones"])
        new = old + 300_000 * np.array([*(describe(s.label).syllabic for s in grid.tiers["phones"]), 0])
        late = format_textgrid(retime(grid, None, old, settle(old, new, min_length=100_000)))
        if name[-2] == "0":
            write(folder / ("corrected" if name in CORRECTED else "truth"), {f"{name}.TextGrid": late})
    segment(folder / "corpus", folder / "plain", settings=EMBEDDED)
    settings = Settings(engine="embedded", corpus={"reference": folder / "corrected"}, output={"formats": ["json"]})
    segment(folder / "corpus", folder / "out", settings=settings)
    return folder


def within(work, found):
    return evaluate(found, work / "truth").within[10]


def test_the_corrected_files_keep_their_boundaries_and_are_not_suggested_again(work):
    kept = evaluate(work / "out", work / "corrected", tolerances=[0])
    assert (kept.within[0], kept.coverage) == (100, 100)
    assert json.loads((work / "out/run.json").read_text())["corrected"] == CORRECTED
    places = (work / "out/praat/places.tsv").read_text()
    assert "high/06" in places
    assert not any(name in places for name in CORRECTED)


def test_the_others_follow_the_labeller(work):
    assert within(work, work / "plain") < 75
    assert within(work, work / "out") > 96


def test_the_phone_models_keep_the_labellers_shorter_vowels_through_every_round(work):
    def vowel_ms(folder):
        hmms = load_model(work / folder).acoustic.models.hmms
        vowels = [
            hmm
            for name, hmm in hmms.items()
            if name != "spn" and PhoneSet("arpabet").describe(name.split()[0]).syllabic
        ]
        return 5 * np.mean([np.sum(1 / (1 - hmm.self_loop)) for hmm in vowels])

    assert vowel_ms("out") < vowel_ms("plain") - 4


def test_the_saved_model_refines_too(work, tmp_path):
    align(work / "corpus", tmp_path, model=work / "out/model", settings=EMBEDDED)
    wanted = read_textgrids(work / "out")["low/07"]
    assert read_textgrids(tmp_path)["low/07"] == wanted
    text = (work / "corpus/low/07.txt").read_text()
    found = Aligner.load(work / "out/model").align(work / "corpus/low/07.flac", text, speaker="low").phones
    assert [phone.start for phone in found] == pytest.approx([s.start / 1e7 for s in wanted.tiers["phones"]])


def test_a_later_run_without_corrections_leaves_no_refiner_behind(work, tmp_path):
    out = shutil.copytree(work / "out", tmp_path / "out")
    segment(work / "corpus", out, settings=EMBEDDED)
    assert not list((out / "model").glob("refinement.*"))
