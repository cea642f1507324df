"""A rerun equals a fresh run, and harms nothing else in OUT."""

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import hypothesis
import numpy as np
import pytest
import soundfile
from hypothesis import strategies as st

from orchestrator import AutosegError, Settings, align, segment
from orchestrator.cli import main
from orchestrator.runtime import inputs
from orchestrator.runtime.folder import OutputFolder
from tests.conftest import ROOT, treat_as_large

EXAMPLE = ROOT / "examples/corpus"
NAMES = ("high/01", "high/02", "low/01", "low/02")
EMBEDDED = Settings(engine="embedded", jobs=1, training={"second_stage_passes": 1})
PLAIN = Settings(engine="embedded", jobs=1)


def copy(folder, names=NAMES):
    for name in (name + suffix for name in names for suffix in (".flac", ".txt")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(EXAMPLE / name, folder / name)
    shutil.copy(EXAMPLE / "lexicon.txt", folder)
    return folder


def results(out):
    files = {path.relative_to(out).as_posix(): path for path in out.rglob("*") if path.is_file()}
    # changes.md tells of the run before, which a fresh one has not.
    found = {name: path.read_bytes() for name, path in files.items() if not name.startswith(("steps/", "changes."))}
    record = json.loads(found.pop("run.json"))
    return found, {key: value for key, value in record.items() if key not in ("steps", "shards")}


@pytest.fixture
def corpus(tmp_path):
    return copy(tmp_path / "corpus")


def change(corpus, action, number):
    audio = (files := sorted(corpus.glob("*/*.flac")))[number % len(files)]
    text = audio.with_suffix(".txt")
    if action == "edit":
        text.write_text(" ".join(text.read_text().split()[::-1]))
    elif action == "record again":
        soundfile.write(audio, np.roll(soundfile.read(audio)[0], 800), 16000)
    elif action == "rename":
        for file in (audio, text):
            file.rename(corpus / "low" / f"{file.parent.name}{file.name}")
    elif action == "remove" and len(files) > 2:
        audio.unlink()
    elif action == "add":
        copy(corpus, [f"high/{number % 20 + 3:02}"])
    elif action == "damage":
        for file in sorted(path for path in (corpus.parent / "out/steps").glob("*/*") if path.is_file())[
            number % 3 :: 3
        ]:
            file.write_bytes(file.read_bytes()[: file.stat().st_size // 2].ljust(file.stat().st_size, b"\0"))


ACTIONS = st.sampled_from(["edit", "record again", "rename", "remove", "add", "damage"])


@pytest.mark.parametrize("large", [False, True])
@hypothesis.settings(max_examples=8, phases=[hypothesis.Phase.generate])
@hypothesis.given(
    st.lists(st.tuples(ACTIONS, st.integers(0, 40), st.booleans()), min_size=2, max_size=4), st.booleans()
)
def test_after_any_changes_and_kills_a_rerun_equals_a_fresh_run(trained, large, steps, trains):
    def run(out):
        if trains:
            return segment(corpus, root / out, settings=EMBEDDED)
        return align(corpus, root / out, model=trained.output, settings=PLAIN)

    def die_at(count, real=os.replace):
        def replace(path, target):
            if not next(count, None):
                raise KeyboardInterrupt
            return real(path, target)

        return replace

    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        corpus = copy((root := Path(folder)) / "corpus")
        if large:
            treat_as_large(patch, shard_seconds=4, files_at_once=3)
        run("out")
        for action, number, killed in steps:
            change(corpus, action, number)
            with patch.context() as mortal, suppress(KeyboardInterrupt):
                if killed:
                    mortal.setattr(os, "replace", die_at(iter(range(1, number))))
                run("out")
        assert results(run("out").output) == results(run("fresh").output)


@pytest.mark.parametrize("damage", [lambda data: bytes(len(data)), lambda data: data[:-9] + b"\1" + data[-8:]])
@pytest.mark.parametrize("pattern", ["features/*.htk", "*/result.npz"])
def test_damaged_working_files_are_made_again(corpus, tmp_path, pattern, damage):
    before = results(align(corpus, out := tmp_path / "out", settings=PLAIN).output)
    for file in (out / "steps").glob(pattern):
        file.write_bytes(damage(file.read_bytes()))
    for file in out.glob("steps/*/result.npz") if "htk" in pattern else ():
        file.unlink()
    shutil.rmtree(out / "textgrids")
    assert results(align(corpus, out, settings=PLAIN).output) == before


@pytest.mark.parametrize("how", ["changed", "gone"])
def test_audio_that_is_disturbed_during_a_run_spoils_no_later_one(corpus, tmp_path, monkeypatch, how):
    audio, enter = corpus / "low/01.flac", OutputFolder.__enter__

    def disturb(folder):
        audio.unlink() if how == "gone" else change(corpus, "record again", 2)
        return enter(folder)

    with (
        monkeypatch.context() as patch,
        pytest.raises(AutosegError, match=r"01\.flac: it changed or went out of reach"),
    ):
        patch.setattr(OutputFolder, "__enter__", disturb)
        align(corpus, tmp_path / "out", settings=PLAIN)
    shutil.copy(EXAMPLE / "low/01.flac", audio)
    again, fresh = (align(corpus, tmp_path / out, settings=PLAIN) for out in ("out", "fresh"))
    assert results(again.output) == results(fresh.output)


def test_a_file_that_could_not_be_read_once_is_tried_again(corpus, tmp_path, monkeypatch):
    failures = iter([OSError(5, "Input/output error")])

    class Flaky(io.FileIO):
        def __init__(self, path, *arguments):
            if Path(path).name == "02.flac" and (error := next(failures, None)):
                raise error
            super().__init__(path, *arguments)

    monkeypatch.setattr(io, "FileIO", Flaky)
    assert [len(align(corpus, tmp_path / "out", settings=PLAIN).skipped) for _ in range(2)] == [1, 0]


@pytest.mark.parametrize("large", [False, True])
def test_the_folders_name_can_be_a_speakers(trained, tmp_path, monkeypatch, large):
    if large:
        treat_as_large(monkeypatch)
    folder = copy(tmp_path / "all", ["low/01", "low/02"]) / "low"
    before = results(
        align(folder.rename(tmp_path / "monday"), tmp_path / "out", model=trained.output, settings=PLAIN).output
    )
    folder = (tmp_path / "monday").rename(tmp_path / "low")
    again, fresh = (align(folder, tmp_path / out, model=trained.output, settings=PLAIN) for out in ("out", "fresh"))
    assert results(again.output) == results(fresh.output)
    assert results(again.output)[0]["textgrids/01.TextGrid"] != before[0]["textgrids/01.TextGrid"]


def test_any_list_that_can_be_read_is_hashed(corpus):
    with (corpus / "low/metadata.csv").open("wb") as file:
        file.truncate(130 << 20)
        before = inputs.digest_folder(corpus / "low/01.flac", PLAIN.corpus)
        file.write(b"01|ten")
    assert inputs.digest_folder(corpus / "low/01.flac", PLAIN.corpus) != before


def test_the_packages_data_is_in_the_fingerprint(tmp_path):
    for package in ("orchestrator", "htk_templates"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    command = [sys.executable, "-c", "from orchestrator.core.fingerprints import fingerprint; print(fingerprint())"]
    seen = {subprocess.check_output(command, cwd=tmp_path)}
    assert {subprocess.check_output(command, cwd=tmp_path)} == seen
    for name in ("data/starter.npz", "data/enhancer.npz", "report/templates/run.html"):
        with (tmp_path / "orchestrator" / name).open("ab") as file:
            file.write(b" ")
        seen.add(subprocess.check_output(command, cwd=tmp_path))
    assert len(seen) == 4


@pytest.mark.parametrize("command", ["segment", "align"])
@pytest.mark.parametrize("part", ["low/01.flac", "low", "new"])
def test_a_part_of_the_corpus_is_refused_and_changes_nothing(corpus, tmp_path, capsys, command, part):
    before = results(segment(corpus, out := tmp_path / "out", settings=EMBEDDED).output)
    shutil.copytree(corpus / "low", corpus / "new")
    assert main([command, str(corpus / part), "-o", str(out), "--lexicon", str(corpus / "lexicon.txt")]) == 2
    assert "another folder with -o" in capsys.readouterr().err
    assert results(out) == before


def test_align_does_not_take_an_edited_model_for_its_own(corpus, tmp_path):
    segment(corpus, out := tmp_path / "out", settings=EMBEDDED)
    (lexicon := out / "model/lexicon.txt").write_text(lexicon.read_text() + "mine M AY1 N\n")
    align(corpus, out, model=out, settings=PLAIN)
    assert (out / "model/models.mmf").exists()
    assert any("model/lexicon.txt: kept" in warning for warning in segment(corpus, out, settings=EMBEDDED).warnings)
    assert lexicon.read_text().endswith("mine M AY1 N\n")


@pytest.mark.parametrize("mishap", ["reformatted", "cut short", "edited", "no steps"])
def test_our_own_record_is_always_replaced(corpus, tmp_path, mishap):
    record = align(corpus, out := tmp_path / "out", settings=PLAIN).output / "run.json"
    stored = json.loads(record.read_bytes())
    if mishap == "no steps":
        shutil.rmtree(out / "steps")
    texts = {"cut short": "{", "edited": json.dumps(stored | {"segmented": []})}
    record.write_text(texts.get(mishap, json.dumps(stored, indent=4)))
    assert len(align(corpus, out, settings=PLAIN).textgrids) == 4
    (corpus / "low/02.flac").unlink()
    align(corpus, out, settings=PLAIN)
    assert (json.loads(record.read_bytes())["segmented"], list(out.glob("run.json.*"))) == (list(NAMES[:3]), [])


def test_a_run_that_fails_while_it_writes_leaves_no_record(corpus, tmp_path, monkeypatch):
    align(corpus, out := tmp_path / "out", settings=PLAIN)
    (corpus / "low/02.flac").unlink()

    def fail(path, target, real=os.replace):
        if Path(target).name == "report.html":
            raise OSError(28, os.strerror(28))
        return real(path, target)

    monkeypatch.setattr(os, "replace", fail)
    with pytest.raises(AutosegError, match="disk is full"):
        align(corpus, out, settings=PLAIN)
    assert not (out / "run.json").exists()


@pytest.mark.parametrize("content", ['{"experiment": "pilot"}', "[1, 2]", ""])
def test_another_programs_record_is_kept(corpus, tmp_path, capsys, content):
    (out := tmp_path / "out").mkdir()
    (out / "run.json").write_text(content)
    for _ in range(2):
        assert main(["align", str(corpus), "-o", str(out), "--engine", "embedded", "--jobs", "1"]) == 0
        assert "run.json: kept because autoseg-htk did not write it" in capsys.readouterr().err
    assert (out / "run.json").read_text() == content
