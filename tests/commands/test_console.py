"""What the commands print."""

import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.cli import COMMANDS, EXAMPLES, build_parser, main
from orchestrator.commands.console import kind_of, messages
from orchestrator.commands.outcome import conclude
from orchestrator.core.progress import STAGES, Progress
from orchestrator.corpus.records import Skip
from orchestrator.runtime.record import Result
from tests.conftest import ROOT

CORPUS, REFERENCES = ROOT / "examples/corpus", ROOT / "examples/references"


def run(capsys, tmp_path, *flags):
    words = (CORPUS / "low/01.flac", "--lexicon", CORPUS / "lexicon.txt", "-o", tmp_path, "--engine", "embedded")
    status = main([*map(str, words), *flags])
    return status, capsys.readouterr().err.splitlines()


def test_a_run_prints_its_stages_and_with_verbose_its_steps(capsys, tmp_path):
    status, lines = run(capsys, tmp_path / "plain")
    titles = [line.partition(":")[0] for line in lines[:-1]]
    assert (status, titles) == (0, ["engine", "reading the corpus", "recipe", "training", "aligning", "writing"])
    assert lines[-1].startswith("1 segmented, 0 skipped")
    assert any(line.startswith("  alignment: ") for line in run(capsys, tmp_path / "verbose", "--verbose")[1])
    assert run(capsys, tmp_path / "quiet", "--quiet") == (0, [])


def test_a_terminal_gets_one_bar_that_only_grows_and_starts_no_thread(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    threads = threading.active_count()
    printed = "\n".join(run(capsys, tmp_path)[1])
    shares = [int(share) for share in re.findall(r"(\d+)% \|", printed)]
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] > 80
    assert re.search(r"aligning, about \d\d:\d\d left", printed)
    assert threading.active_count() == threads


@given(st.lists(st.integers(0, 300), min_size=len(STAGES), max_size=len(STAGES)))
def test_progress_stays_in_order_however_many_steps_a_stage_has(counts):
    progress, seen = Progress(), []
    for name, count in zip(STAGES, counts, strict=True):
        with progress.stage(name, shown=False):
            for step in range(count):
                progress.begin_step("features", first=not step)
                progress.advance(0.5)
                seen.append(progress.done)
    assert seen == sorted(set(seen)) and all(0 < done < 1 for done in seen)


def test_messages_are_of_one_kind_if_they_differ_in_particulars_only():
    alike = [
        "anna/017: the audio does not seem to match its transcript in anna/017.txt",
        "my long talk: the audio does not seem to match its transcript in my long talk.txt",
        "book at 1:02.5: the audio does not seem to match its transcript in metadata.csv",
    ]
    assert len(set(map(kind_of, alike))) == 1
    others = ["a.wav: silent", "b.wav: clipped", "phones of no class: q7", "phones that are rare: q7", alike[0]]
    assert len(set(map(kind_of, others))) == len(others)


@pytest.fixture
def troubled(tmp_path):
    causes = ["silent", "clipped", "noisy", "short", "long", "damaged", "odd"]
    warnings = [f"{name}.wav: this one is {cause}" for cause in causes for name in "abc"] + ["all of it is wrong"]
    record = {
        "warnings": warnings,
        "mismatch": warnings[-1],
        "unknown_words": {"xyzzy": 4},
        "acoustics": {"a": {"poor": True}, "b": {"poor": False}, "c": {"poor": True}},
    }
    skipped = tuple(Skip(f"{number}.wav", "it is empty") for number in range(30))
    return Result(tmp_path, {}, skipped, (*warnings, "a.TextGrid: kept because it was edited"), ("a",), 12, record)


def test_the_summary_is_short_and_has_the_gravest_first(troubled, capsys):
    with messages(logging.INFO):
        assert conclude(troubled) == 3
    assert capsys.readouterr().err.splitlines()[:-1] == [
        "warning: all of it is wrong",
        "warning: a.TextGrid: kept because it was edited",
        "warning: a.wav: this one is silent (and 2 more like it)",
        "warning: a.wav: this one is clipped (and 2 more like it)",
        "skipped: 0.wav: it is empty (and 29 more like it)",
        "5 more kinds of problem; --verbose prints them all",
        "needs attention: 1 flagged recording, 12 flagged words, 1 unknown word, 2 poor recordings",
    ]


def test_verbose_hides_no_problem_and_quiet_keeps_the_warnings(troubled, capsys):
    with messages(logging.DEBUG):
        conclude(troubled)
    printed = capsys.readouterr().err
    assert all(f": {problem}\n" in printed for problem in (*troubled.warnings, *troubled.skipped))
    with messages(logging.WARNING):
        conclude(troubled)
    printed = capsys.readouterr().err
    assert "all of it is wrong" in printed and "needs attention" in printed and "segmented" not in printed


def test_a_warning_that_recurs_during_the_work_is_printed_once(capsys):
    with messages(logging.INFO):
        for number in range(50):
            logging.getLogger("orchestrator.engines").warning("an utterance is left out: see part%d/HERest.log", number)
    assert len(capsys.readouterr().err.splitlines()) == 2


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["evaluate", REFERENCES / "low", REFERENCES / "low", "--report", "page.html"], 0),
        (["evaluate", REFERENCES / "low", REFERENCES / "high", "--report", "page.html", "--fail-below", "99"], 1),
        (["segment", "--help"], 0),
    ],
)
def test_a_reader_that_leaves_changes_neither_the_files_nor_the_status(tmp_path, words, status):
    reader, writer = os.pipe()
    os.close(reader)
    command, environment = [sys.executable, "-m", "orchestrator", *words], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, "Broken" in done.stderr) == (status, False), done.stderr
    assert (tmp_path / "page.html").exists() == ("--report" in words)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_that_the_command_accepts(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    printed = capsys.readouterr().out
    for example in EXAMPLES[command]:
        assert f"\n  autoseg-htk {example}\n" in printed
        arguments = build_parser(command).parse_args([command, *shlex.split(example.removeprefix(command))])
        assert arguments.run.__module__.endswith(command)


def test_a_broken_textgrid_is_named_with_its_line(tmp_path, capsys):
    broken = shutil.copy(REFERENCES / "low/01.TextGrid", tmp_path / "broken.TextGrid")
    lines = broken.read_text().splitlines()
    number = [k for k, line in enumerate(lines, 1) if "text =" in line][2]
    lines[number - 1] = "text = 7"
    broken.write_text("\n".join(lines))
    assert main(["evaluate", str(REFERENCES / "low/01.TextGrid"), str(broken)]) == 1
    assert f"broken.TextGrid: line {number}: " in capsys.readouterr().err
