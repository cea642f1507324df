"""What users stored with a release opens in this one, and gives the boundaries that it gave then.

releases/0.1.0.tar.xz was written by commit 05a1639 from the example, on the embedded engine. Never write it again.

| In it | What |
|---|---|
| RECIPE/model | Trained on the whole example |
| RECIPE/textgrids | `align` with that model on sentences 01 to 03 of each voice |
| refine-METHOD/model | Learned from six references of `high`, against `flat-start` |
| refine-METHOD/textgrids | `refine` with that model on flat-start/textgrids |
| settings.toml, out/ | `segment` with those settings on the six sentences, without its cached steps |
"""

import json
import shutil
import tarfile

import pytest

from orchestrator import Settings, align, evaluate, segment
from orchestrator.cli import main
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(ROOT / "tests/releases/0.1.0.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    shutil.copytree(ROOT / "examples/corpus", folder / "few", ignore=shutil.ignore_patterns("[1-9]?.*", "0[4-9].*"))
    return folder


def assert_same(found, expected):
    scores = evaluate(found / "textgrids", expected / "textgrids", tolerances=[1])
    assert (scores.within[1], scores.coverage) == (100, 100)


@pytest.mark.parametrize("recipe", ["flat-start", "two-stage", "group-delay", "precise"])
def test_a_model_gives_the_same_boundaries(stored, tmp_path, recipe):
    align(stored / "few", tmp_path, model=stored / recipe / "model", settings=Settings(engine="embedded"))
    assert_same(tmp_path, stored / recipe)


@pytest.mark.parametrize("method", ["auto", "gmm", "hmm"])
def test_a_refiner_gives_the_same_boundaries(stored, tmp_path, method):
    options = ("--corpus", stored / "few", "--model", stored / f"refine-{method}/model", "-o", tmp_path)
    assert main(["refine", *map(str, (stored / "flat-start/textgrids", *options))]) == 0
    assert_same(tmp_path, stored / f"refine-{method}")


def holds(new, old):
    return all(holds(new[key], old[key]) for key in old) if isinstance(old, dict) else new == old


def test_settings_and_an_out_folder_carry_on(stored, tmp_path):
    out, before = shutil.copytree(stored / "out", tmp_path / "out"), json.loads((stored / "out/run.json").read_text())
    edited = out / "json/low/01.json"
    edited.write_text("mine")
    (out / "durations.jsonl").unlink()
    result = segment(stored / "few", out, settings=stored / "settings.toml")
    assert_same(out, stored / "out")
    assert edited.read_text() == "mine"
    assert [warning.partition(":")[0] for warning in result.warnings if "kept" in warning] == ["json/low/01.json"]
    after = json.loads((out / "run.json").read_text())
    assert holds(after["settings"], before["settings"])
    assert before.keys() - {"outline"} <= after.keys()
    assert Settings(**before["settings"]) == Settings(**after["settings"])
