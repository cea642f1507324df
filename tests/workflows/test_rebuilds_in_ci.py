"""A team that keeps its corpus in git, with the jobs that we ship."""

import json
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.cli import main
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.formats.ci import Remark, format_annotation, format_junit
from orchestrator.report.changes import Changes, format_changes
from tests.conftest import ROOT
from tests.corpora import write
from tests.phrasing.test_long_recordings import LOW, text_of
from tests.speech import with_pauses

EXAMPLE = ROOT / "examples/corpus"
ACTION = yaml.safe_load((ROOT / "action.yml").read_text())
GITLAB = yaml.safe_load((ROOT / "gitlab-job.yml").read_text())["autoseg-htk"]
WRONG = "Your noisy king held seven birds again."


def start(root):
    shutil.copytree(EXAMPLE / "low", root / "corpus/low")
    shutil.copy(EXAMPLE / "lexicon.txt", root / "corpus")
    return root / "corpus"


def results(out):
    return {
        f.relative_to(out).as_posix(): f.read_bytes() for top in ("textgrids", "json") for f in (out / top).rglob("*.*")
    }


@pytest.fixture
def shell(tmp_path):
    """Runs a job's script in the repository, with this checkout in place of what its other steps install."""
    program = write(
        tmp_path, {"temp/autoseg-htk/bin/autoseg-htk": f'#!/bin/sh\nexec "{sys.executable}" -m orchestrator "$@"\n'}
    )
    (program := program / "temp/autoseg-htk/bin/autoseg-htk").chmod(0o755)
    start(tmp_path / "repo")

    def run(script, **variables):
        variables |= {
            "PATH": f"{program.parent}:{os.environ['PATH']}",
            "PYTHONPATH": ROOT,
            "RUNNER_TEMP": tmp_path / "temp",
        }
        own = {name: value for name, value in os.environ.items() if not name.startswith(("GITHUB_", "CI_"))}
        command = ["bash", "-eo", "pipefail", "-c", script]
        return subprocess.run(command, cwd=tmp_path / "repo", env=own | variables, capture_output=True, text=True)

    return run


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_teams_week(tmp_path, shell):
    repo, summary = tmp_path / "repo", tmp_path / "summary.md"
    step = next(step for step in ACTION["runs"]["steps"] if step.get("name") == "Rebuild")
    inputs = {name: ACTION["inputs"][value[11:-3]]["default"] for name, value in step["env"].items()}

    def push():
        """Commit, run the action, and name what it has changed in the repository."""
        shell("git add -A && git -c user.name=Team -c user.email=team@example.org commit -qm Work")
        summary.write_text("")
        done = shell(step["run"], **inputs, GITHUB_ACTIONS="true", GITHUB_STEP_SUMMARY=summary)
        return done, sorted(line[3:] for line in shell("git status --porcelain").stdout.splitlines())

    shell("git init -q && printf 'out/*\\n!out/textgrids\\n' > .gitignore")
    assert push()[1] == ["model/", "out/"]
    assert shell("autoseg-htk accept out --corrections corrections").returncode == 0
    assert push()[0].returncode == 0

    right = (text := repo / "corpus/low/03.txt").read_text()
    text.write_text(right.replace("took ", "took\ntwelve happy teacher\n"))
    done, changed = push()
    assert (done.returncode, changed) == (4, ["out/textgrids/low/03.TextGrid"])
    assert "::error file=corpus/low/03.txt,line=" in done.stdout
    assert "### New faults" in summary.read_text()

    text.write_text(right)
    assert push()[0].returncode == 0
    assert "### Faults that are gone" in summary.read_text()

    text.write_text(WRONG)
    assert push()[0].returncode == 4
    assert shell("autoseg-htk accept out low/03 --corrections corrections").returncode == 0
    assert push()[0].returncode == 0
    text.write_text(WRONG.replace("again", "today"))
    assert push()[0].returncode == 4
    text.write_text(right)
    assert shell("autoseg-htk accept out --corrections corrections").returncode == 3
    push()

    shutil.copytree(EXAMPLE / "high", repo / "corpus/high")
    shutil.rmtree(repo / "out/steps")
    done, changed = push()
    assert changed == ["model/speakers/", "out/textgrids/high/"]
    assert "--retrain would pay" in done.stderr
    assert f"{len(list((EXAMPLE / 'high').glob('*.flac')))} added, 0 removed, 0 changed" in summary.read_text()
    done, changed = push()
    assert (changed, "Nothing has changed" in summary.read_text()) == ([], True)


def test_the_job_for_gitlab(tmp_path, shell):
    write(tmp_path, {"repo/corpus/low/03.txt": WRONG})
    assert shell("\n".join(GITLAB["script"]), **GITLAB["variables"]).returncode == 4
    cases = ElementTree.parse(tmp_path / "repo" / GITLAB["artifacts"]["reports"]["junit"]).findall(".//testcase")
    assert len(cases) == len(LOW)
    assert "corpus/low/03.txt" in [case.get("file") for case in cases if case.find("failure") is not None]
    assert "no earlier build" in shell("\n".join(GITLAB["after_script"])).stdout


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="ShellCheck is not installed")
def test_the_scripts_of_the_jobs_pass_shellcheck():
    steps = [step["run"] for step in ACTION["runs"]["steps"] if "run" in step]
    for script in (*steps, *("\n".join(GITLAB[key]) for key in ("before_script", "script", "after_script"))):
        command = ["shellcheck", "--shell=bash", "--severity=warning", "-"]
        assert subprocess.run(command, input=script, text=True, capture_output=True).stdout == ""


def test_only_what_changed_gets_another_result(tmp_path, engine_name, capsys):
    corpus, model = start(tmp_path), tmp_path / "model"
    write(corpus, {"low/long.wav": with_pauses(LOW[:10])[0], "low/long.txt": text_of(LOW[:10])})

    def build(out, *flags):
        words = [
            corpus,
            "-o",
            tmp_path / out,
            "--keep-model",
            model,
            "--engine",
            engine_name,
            "--format",
            "json",
            *flags,
        ]
        assert main(list(map(str, words))) == 0
        return results(tmp_path / out)

    first = build("a")
    write(
        corpus,
        {
            "low/01.txt": "Each good mouse chose four rocks.",
            "low/new.wav": with_pauses(LOW[4:5])[0],
            "low/new.txt": text_of(LOW[4:5]),
        },
    )
    shutil.copytree(EXAMPLE / "high", corpus / "high", ignore=shutil.ignore_patterns("[1-9]?.*"))
    second = build("b", "--compare", tmp_path / "a")
    assert {name.split("/", 1)[1].split(".")[0] for name in first if first[name] != second[name]} == {"low/01"}
    changes = json.loads((tmp_path / "b/changes.json").read_text())
    assert (changes["changed"], changes["added"][-1], changes["new_faults"] != []) == (["low/01"], "low/new", True)
    assert {move["recording"] for move in changes["moved_words"]} <= {"low/01"}
    if engine_name == "embedded":
        assert build("c") == second
        facts = json.loads((model / "kept.json").read_text())
        (model / "kept.json").write_text(json.dumps(facts | {"versions": {"icu4py": "0.1"}}))
        build("c")
        assert "trained with icu4py 0.1" in capsys.readouterr().err
        assert build("c", "--retrain")["json/low/02.json"] != first["json/low/02.json"]
        assert not list(model.glob("speakers/*/*"))


def test_an_annotation_is_on_the_line_of_its_fault(tmp_path, monkeypatch, capsys):
    lines = text_of(LOW[:10]).split("\n")
    lines[6] = lines[6].replace(" ", " twelve happy teacher ", 1)
    table = f"a|{text_of(LOW[:1])}\nb|{WRONG}\n"
    files = {"long.wav": with_pauses(LOW[:10])[0], "long.txt": "\n".join(lines), "metadata.csv": table}
    write(tmp_path / "c", files | {f"{name}.wav": with_pauses(LOW[:1])[0] for name in "ab"})
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_WORKSPACE", str(tmp_path))
    main(["align", str(tmp_path / "c"), "--lexicon", str(EXAMPLE / "lexicon.txt"), "--engine", "embedded", "--strict"])
    places = {line.split(",title")[0] for line in capsys.readouterr().out.splitlines()}
    assert {"::error file=c/metadata.csv,line=2", "::error file=c/long.txt,line=7"} <= places


@pytest.mark.parametrize("folder", ["corpus/model", "out/model", "."])
def test_a_kept_model_harms_no_file(tmp_path, folder):
    start(tmp_path)
    write(tmp_path, {"lexicon.txt": "mine"})
    assert (
        main(
            [
                str(tmp_path / "corpus"),
                "-o",
                str(tmp_path / "out"),
                "--keep-model",
                str(tmp_path / folder),
                "--engine",
                "embedded",
            ]
        )
        == 2
    )
    assert (tmp_path / "lexicon.txt").read_text() == "mine"


@given(st.text("a`*\n\r%:,<&\x01@#", min_size=1))
def test_users_text_stays_text(text):
    remark = Remark(text, 1, text, text, True)
    assert [part.count(",") for part in format_annotation(remark).split("::", 2)[:2]] == [0, 2]
    assert len(format_annotation(remark).splitlines()) == 1
    assert len(ElementTree.fromstring(format_junit([text], {text: [remark]})).findall(".//failure")) == 1
    page = format_changes(Changes(added=[text] * 500, new_faults=[Fault(FaultKind.LEFT_OUT, text, None, text)]))
    rows = [line for line in page.splitlines() if line.startswith("- ")]
    assert len(rows) == 12
    assert all(row.startswith("- `") and row.endswith("`") for row in rows[:11])
