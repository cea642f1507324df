"""What users stored with a release opens in this one, and gives the boundaries that it gave then.

releases/0.1.0.tar.xz was written by commit 05a1639 and 0.2.0.tar.xz by ca2d081, from the example, on the embedded
engine. Never write them again.

| In it | What |
|---|---|
| RECIPE/model | Trained on the whole example |
| RECIPE/textgrids | `align` with that model on sentences 01 to 03 of each voice |
| refine-METHOD/model | Learned from six references of `high`, against `flat-start` |
| refine-METHOD/textgrids | `refine` with that model on flat-start/textgrids |
| settings.toml, out/ | `segment` with those settings on the six sentences, without its cached steps |
| reference/ | From 0.2.0: `segment --reference`, whose model has a refiner, and `align` with it |
| aligner-KIND/ | From 0.2.0: what `Aligner.save` wrote, and what it gave once loaded |
| api.json | From 0.2.0: the public names with their parameters, and each command's flags |
"""

import inspect
import json
import shutil
import tarfile
from functools import reduce

import pytest

import autoseg_htk
from orchestrator import Aligner, Settings, align, evaluate, segment
from orchestrator.cli import main
from tests.conftest import ROOT

since_0_2 = pytest.mark.parametrize("stored", ["0.2.0"], indirect=True)


@pytest.fixture(scope="module", params=["0.1.0", "0.2.0"])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(ROOT / f"tests/releases/{request.param}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    shutil.copytree(ROOT / "examples/corpus", folder / "few", ignore=shutil.ignore_patterns("[1-9]?.*", "0[4-9].*"))
    return folder


def assert_same(found, expected, *, but=0):
    scores = evaluate(found / "textgrids", expected / "textgrids", tolerances=[1])
    assert min(scores.within[1], scores.coverage) >= 100 - but


# In one sentence, 0.2.0 took two pauses for closures, one of them 221 ms long. These are 1.1% of the boundaries.
MENDED = 1.1


@pytest.mark.parametrize("recipe", ["flat-start", "two-stage", "group-delay", "precise"])
def test_a_model_gives_the_same_boundaries(stored, tmp_path, recipe):
    align(stored / "few", tmp_path, model=stored / recipe / "model", settings=Settings(engine="embedded"))
    assert_same(tmp_path, stored / recipe, but=MENDED * (recipe == "precise"))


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
    assert_same(out, stored / "out", but=MENDED)
    assert edited.read_text() == "mine"
    assert [warning.partition(":")[0] for warning in result.warnings if "kept" in warning] == ["json/low/01.json"]
    after = json.loads((out / "run.json").read_text())
    assert holds(after["settings"], before["settings"])
    assert before.keys() - {"outline"} <= after.keys()
    assert Settings(**before["settings"]) == Settings(**after["settings"])


@since_0_2
def test_a_model_with_a_refiner_gives_the_same_boundaries(stored, tmp_path):
    align(stored / "few", tmp_path, model=stored / "reference/model", settings=Settings(engine="embedded"))
    assert_same(tmp_path, stored / "reference", but=MENDED)


@since_0_2
@pytest.mark.parametrize("kind", ["aligner-trained", "aligner-builtin"])
def test_a_saved_aligner_gives_the_same_boundaries(stored, tmp_path, kind):
    aligner = Aligner.load(stored / kind / "model")
    for audio in (stored / "few").glob("*/*.flac"):
        result = aligner.align(audio, audio.with_suffix(".txt").read_text(), speaker=audio.parent.name)
        assert result.to_textgrid(tmp_path / f"textgrids/{audio.parent.name}/{audio.stem}.TextGrid") is None
    assert_same(tmp_path, stored / kind)


def test_a_model_is_saved_again_with_nothing_lost(stored, tmp_path):
    Aligner.load(stored / "precise/model").save(tmp_path)
    for name in ("models.mmf", "models.list", "lexicon.txt"):
        assert (tmp_path / name).read_bytes() == (stored / "precise/model" / name).read_bytes()
    new, old = (json.loads((folder / "arrays.json").read_text()) for folder in (tmp_path, stored / "precise/model"))
    assert {key: new[key][: len(values)] for key, values in old.items()} == old


@since_0_2
def test_every_public_name_takes_what_it_took(stored):
    for name, before in json.loads((stored / "api.json").read_text())["names"].items():
        owner, _, member = name.partition(".")
        if before is None:
            kind = getattr(autoseg_htk, owner)
            assert member in {*dir(kind), *kind.__annotations__}, name
            continue
        now = inspect.signature(reduce(getattr, name.split("."), autoseg_htk)).parameters
        for position, (parameter, kind, optional) in enumerate(before):
            assert now[parameter].kind.name == kind, name
            assert kind == "KEYWORD_ONLY" or list(now)[position] == parameter, name
            assert not optional or now[parameter].default is not inspect.Parameter.empty, name
        added = now.keys() - {parameter for parameter, *_ in before}
        assert all(now[parameter].default is not inspect.Parameter.empty for parameter in added), name


@since_0_2
def test_every_flag_is_still_there(stored, capsys):
    for command, flags in json.loads((stored / "api.json").read_text())["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags) <= set(capsys.readouterr().out.replace(",", " ").split()), command
