"""The commands of the README and the tutorials do what those say, and the reference pages are the code's."""

import re
import runpy
import shlex
import shutil
import subprocess

import pytest

from orchestrator import __version__
from orchestrator.cli import main
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs/tutorials").glob("*.md"))]
# Installing is for scripts/check_install.sh, and the image for scripts/check_image.sh.
NOT_RUN = ("python3", "pip", "pytest", "source", "scripts/build_image.sh", "docker")


def run(line):
    for command in line.split(" && "):
        program, *words = shlex.split(command.removeprefix(".venv/bin/"), comments=True)
        if program == "autoseg-htk":
            assert main(words) == 0, command
        elif program not in NOT_RUN:
            subprocess.run(command, shell=True, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_can_be_followed(page, tmp_path, monkeypatch, capsys):
    """A block of text is part of what the commands before it print."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("*-segmented"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orchestrator.engines.choice.missing_tools", lambda: ["HVite"])
    printed = ""
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S):
        if kind == "text":
            assert block in printed
        elif kind == "python":
            exec(block, {})
        else:
            for line in block.splitlines():
                run(line)
            printed = "".join(capsys.readouterr())
    assert list(tmp_path.glob("**/textgrids/**/*.TextGrid"))


def test_the_reference_pages_are_up_to_date():
    pages = runpy.run_path(str(ROOT / "scripts/make_reference.py"))["pages"]()
    stale = [name for name, text in pages.items() if (ROOT / "docs/reference" / name).read_text("utf-8") != text]
    assert not stale, "run `python scripts/make_reference.py`"


def test_the_release_has_one_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[0] == __version__
