"""The public names, and the examples in their docstrings and in the manual."""

import doctest
import inspect
import re
import shutil

import matplotlib
import pytest
import soundfile

import autoseg_htk
import orchestrator
from tests.conftest import ROOT

NAMES = [name for name in orchestrator.__all__ if name != "__version__"]


def test_both_packages_give_the_same_few_names():
    assert len(NAMES) == 13
    assert autoseg_htk.__all__ == orchestrator.__all__
    assert all(getattr(autoseg_htk, name) is getattr(orchestrator, name) for name in NAMES)


@pytest.fixture
def workspace(trained, tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("*-segmented"))
    shutil.copytree(trained.output, tmp_path / "out")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orchestrator.engines.choice.missing_tools", lambda: ["HVite"])


@pytest.mark.parametrize("name", NAMES)
def test_each_public_name_has_examples_that_hold(workspace, name):
    samples, rate = soundfile.read("examples/corpus/low/01.flac")
    text = (ROOT / "examples/corpus/low/01.txt").read_text().strip()
    given = {"aligner": orchestrator.Aligner.load("out/model"), "samples": samples, "rate": rate, "text": text}
    item = getattr(orchestrator, name)
    found = doctest.DocTestFinder().find(item, name, globs=vars(autoseg_htk) | given)
    methods = [f"{name}.{key}" for key, _ in inspect.getmembers(item, inspect.isroutine) if not key.startswith("_")]
    with_examples = {test.name for test in found if test.examples}
    assert with_examples >= {name, *(methods if name.startswith("Aligne") else ())}
    assert [test.name for test in found if doctest.DocTestRunner().run(test).failed] == []


def test_the_examples_of_the_manual_run(workspace):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/how-to/python.md").read_text(), re.S)
    exec("\n".join(blocks), {})
    assert orchestrator.evaluate("one.TextGrid", "examples/references/low/01.TextGrid").within[20] > 95
