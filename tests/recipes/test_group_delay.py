import json
import shutil

import numpy as np
import pytest

from orchestrator.cli import main
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.engines.htk.tools import TOOLS, has_hts
from orchestrator.evaluation.scoring import evaluate
from orchestrator.formats.textgrid import read_textgrid
from tests.conftest import ROOT
from tests.indic_speech import make_corpus

EXAMPLES = ROOT / "examples"


def segment(corpus, output, *options, engine="embedded", recipe="group-delay"):
    assert main([str(corpus), "-o", str(output), "--recipe", recipe, "--engine", engine, *map(str, options)]) == 0
    return json.loads((output / "run.json").read_bytes())


def grids(output):
    return {file.name: file.read_bytes() for file in (output / "textgrids").rglob("*.TextGrid")}


def small_corpus(folder, sentences):
    """Some of the example, with its references."""
    for part, pattern in (("corpus", "{:02d}.*"), ("references", "{:02d}.TextGrid")):
        (folder / part / "high").mkdir(parents=True)
        for number in range(1, sentences + 1):
            for file in (EXAMPLES / part / "high").glob(pattern.format(number)):
                shutil.copy(file, folder / part / "high")
    shutil.copy(EXAMPLES / "corpus/lexicon.txt", folder / "corpus")
    return folder / "corpus"


@pytest.fixture(scope="module")
def run(tmp_path_factory, engine_name):
    folder = tmp_path_factory.mktemp(engine_name)
    return folder, segment(small_corpus(folder, 8), folder / "out", engine=engine_name)


def test_boundaries_are_near_the_truth(run):
    evaluation = evaluate(run[0] / "out/textgrids", run[0] / "references")
    assert evaluation.coverage > 95
    assert evaluation.within[20] > 94


def test_the_record_names_the_hsmm_engine_and_has_table_1(run, engine_name):
    record = run[1]
    assert record["hsmm_engine"] == ("hts" if engine_name == "htk" and has_hts() else "embedded")
    table = record["log_probability_per_frame"]
    assert set(table) == {"nasals", "fricatives", "semivowels", "vowels", "stops", "silence", "all"}
    assert min(table.values()) < table["all"] < max(table.values())


def test_saved_models_give_the_same_result(run, engine_name):
    folder = run[0]
    options = ["--model", str(folder / "out"), "-o", str(folder / "again"), "--engine", engine_name, "--jobs", "1"]
    assert main(["align", str(folder / "corpus"), *options]) == 0
    assert grids(folder / "again") == grids(folder / "out")


def test_another_recipe_clears_the_steps(run, engine_name):
    folder = run[0]
    shutil.copytree(folder / "out", folder / "copy")
    assert list((folder / "copy/steps").glob("hsmm-*"))
    (folder / "quick.toml").write_text("training.embedded_passes = 1")
    segment(folder / "corpus", folder / "copy", "--config", folder / "quick.toml", recipe="flat-start")
    assert not list((folder / "copy/steps").glob("hsmm-*"))


def test_each_setting_moves_boundaries_and_repeats_no_hsmm_step(tmp_path):
    corpus, output, config = small_corpus(tmp_path, 4), tmp_path / "out", tmp_path / "settings.toml"
    segment(corpus, output)
    default = grids(output)
    for line in ("gamma = 0.5", "window_scale_factor = 30", "target = 'peak'"):
        config.write_text(f"training.group_delay_{line}")
        record = segment(corpus, output, "--config", config)
        assert {step["cached"] for step in record["steps"] if step["name"].startswith(("HSMM", "pitch"))} == {True}
        assert grids(output) != default


def test_without_hsmmalign_the_embedded_engine_steps_in_and_the_run_says_so(htk, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for tool in filter(shutil.which, (*TOOLS, "setpriv")):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    record = segment(small_corpus(tmp_path, 3), tmp_path / "out", engine="htk")
    assert (record["engine"], record["hsmm_engine"], len(record["segmented"])) == ("htk", "embedded", 3)
    assert any("the embedded engine did the HSMM step" in warning for warning in record["warnings"])


@pytest.mark.parametrize("language", ["ta", "hi"])
def test_indian_languages_keep_their_scripts(tmp_path, language):
    pytest.importorskip("espeakng_loader")
    truth, output = make_corpus(language, tmp_path / "corpus"), tmp_path / "out"
    record = segment(tmp_path / "corpus", output, "--language", language, "--format", "hts", "--no-split-plosives")
    assert not record["unknown_words"]
    errors = []
    for name, (words, starts) in truth.items():
        tiers = read_textgrid(output / f"textgrids/{name}.TextGrid").tiers
        spoken = [word for word in tiers["words"] if word.label]
        assert [word.label for word in spoken] == words
        errors += list(starts - [ticks_to_seconds(word.start) for word in spoken])
        assert {s.start for s in tiers["words"]} < {s.start for s in tiers["syllables"]}
        assert {s.start for s in tiers["syllables"]} < {s.start for s in tiers["phones"]}
        for level in ("syllables", "phones"):
            rows = [line.split() for line in (output / f"hts/{level}/{name}.lab").read_text("utf-8").splitlines()]
            # Labels for HTS lie on its 5 ms grid.
            times = np.array([row[:2] for row in rows], int)
            assert np.abs(times - [s[:2] for s in tiers[level]]).max() <= 50_000
    assert np.median(np.abs(errors)) < 0.025
