"""The correction script and the plug-in, in real Praat."""

import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from orchestrator import Aligner
from orchestrator.cli import main
from orchestrator.core.segmentation import MISMATCH, Segmentation
from orchestrator.corpus.corrections import read_label_folder
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.language.phones import PhoneSet
from orchestrator.report.correction_list import Bookmark, doubtful_places, praat_files, praat_rows
from orchestrator.report.findings import find_faults
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.output import OutputSettings
from tests.conftest import ROOT
from tests.corpora import write
from tests.segmentations import tier

AUDIO, REFERENCE = ROOT / "examples/corpus/low/01.flac", ROOT / "examples/references/low/01.TextGrid"
# What Praat would run or substitute, if it were part of a script.
AWKWARD = "a \"b\" 'tab$' ; é 音"
PLAIN = OutputSettings()


def files_for(*arguments):
    return praat_files(praat_rows(*arguments))


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def corpus_of(root, names):
    duration = read_textgrid(REFERENCE).duration
    recordings = (Recording(name, root / f"{name}.flac", "", duration) for name in names)
    return Corpus(root, tuple(Utterance(r.name, r, "", 0, duration, "") for r in recordings), PhoneSet("arpabet"))


def places_of(corpus, segmentations):
    return doubtful_places(corpus, segmentations, find_faults(corpus, segmentations))


def test_suggested_files_come_first_and_then_mismatches(tmp_path):
    phones = tier("", 100, "m", 200, "aa", 300, "", 400)
    phones = type(phones)(s._replace(uncertainty=9 if s.label == "aa" else 1) for s in phones)
    plain = Segmentation(4_000_000, {"phones": phones})
    long = replace(plain, flagged=True, tiers={"phones": phones, "phrases": tier("ma", 300, MISMATCH, 400)})
    places = places_of(corpus_of(tmp_path, "abc"), {"a": long, "b": plain, "c": replace(plain, flagged=True)})
    assert [place[:2] for place in places] == [("b", 2_000_000), ("a", 0), ("a", 3_000_000), ("c", 0)]


def test_flagged_words_are_places_until_their_file_is_corrected(tmp_path):
    words = tier("ma", 200, "pa", 400)
    words = type(words)(word._replace(flagged=word.label == "pa") for word in words)
    found, corpus = {"a": Segmentation(4_000_000, {"words": words})}, corpus_of(tmp_path, "a")
    assert places_of(corpus, found) == [Bookmark("a", 2_000_000, "This word is in doubt: pa")]
    assert places_of(replace(corpus, references={"a": words}), found) == []


@given(st.text("a.=' \t\n\x85é", min_size=1), st.text("a=\t\r\n\x0c\u2028"))
@example("\udce9", "\udce9")
def test_no_name_or_note_breaks_the_table_or_changes_the_script(name, note):
    corpus = corpus_of(ROOT / "examples", [name])
    found = files_for(corpus, [Bookmark(name, 5, note)], ROOT / "out", PLAIN)
    assert found["praat/correct.praat"] == files_for(corpus, [], ROOT, PLAIN)["praat/correct.praat"]
    _, *rows = (line.split("\t") for line in found["praat/places.tsv"].decode().splitlines())
    assert len(rows) == 1 or not name.isprintable()
    assert all(len(row) == 6 and row[3] == f"/{name}.TextGrid" and row[5].startswith(">") for row in rows)


@pytest.mark.parametrize(
    ("settings", "row"),
    [(PLAIN, ["../../corpus", "/a.mp3", 1.03]), (OutputSettings(wav=True), ["../textgrids", "/a.wav", 1])],
)
def test_a_place_in_an_mp3_is_in_the_times_of_the_sound_that_praat_opens(tmp_path, settings, row):
    recording = Recording("a", tmp_path / "corpus/a.mp3", "", 20_000_000, in_praat=(300_000, 20_500_000))
    corpus = Corpus(tmp_path / "corpus", (Utterance("a", recording, "", 0, 20_000_000, ""),), PhoneSet("arpabet"))
    table = files_for(corpus, [Bookmark("a", 10_000_000, "")], tmp_path / "out", settings)["praat/places.tsv"]
    _, folder, audio, _, seconds, _ = table.decode().splitlines()[1].split("\t")
    assert [folder, audio, float(seconds)] == row


def wait_for(condition):
    for _ in range(300):
        if found := condition():
            return found
        time.sleep(0.1)
    pytest.fail("Praat did not get there")


@pytest.fixture
def desktop(tmp_path):
    """Starts programs on a screen of their own."""
    with ExitStack() as stack:

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, env=environment, text=True, **options))
            stack.callback(process.terminate)
            return process

        environment = os.environ | {"HOME": str(tmp_path), "NO_AT_BRIDGE": "1", "LC_ALL": "C.UTF-8"}
        server = start("Xvfb", "-displayfd", "1", "-nolisten", "tcp", stdout=subprocess.PIPE)
        environment["DISPLAY"] = f":{server.stdout.readline().strip()}"
        yield start


@needs("praat", "Xvfb", "xdotool")
def test_the_script_opens_each_place_and_saves_what_reference_takes(tmp_path, desktop):
    names, out = ["done", "unreadable", f"{AWKWARD}/deep/{AWKWARD}"], tmp_path / "out"
    corpus = corpus_of(write(tmp_path / "corpus", {f"{name}.flac": AUDIO.read_bytes() for name in names}), names)
    places = [*(Bookmark(name, 6_123_400, AWKWARD) for name in names), Bookmark(names[2], 12_345_600, "")]
    write(out, {f"textgrids/{name}.TextGrid": REFERENCE.read_bytes() for name in names})
    write(out, files_for(corpus, places, out, PLAIN))
    write(out, {"corrected/done.TextGrid": "mine", "../corpus/unreadable.flac": "?"})
    desktop("praat", f"--pref-dir={tmp_path}", "--new-send", out / "praat/correct.praat")

    def xdotool(*words):
        return desktop("xdotool", *words, stdout=subprocess.PIPE).communicate()[0].strip()

    def windows(*query):
        return set(xdotool("search", "--onlyvisible", *query).split())

    dialogs = set()
    for _ in range(2):
        (dialog,) = wait_for(lambda: windows("--name", "^Pause") - dialogs)
        (editor,) = windows("--class", "praat") - windows("--name", "^(Praat|Pause)")
        dialogs.add(dialog)
        # A boundary at the cursor, and then the last button: first "Next place", and then "Save".
        xdotool("windowfocus", "--sync", editor, "key", "ctrl+F1")
        xdotool("windowfocus", "--sync", dialog, "key", "shift+Tab", "Return")
    wait_for(lambda: editor not in windows("--class", "praat"))
    recordings = {utterance.name: utterance.recording for utterance in corpus.utterances}
    ((name, saved),) = read_label_folder(out / "corrected", recordings, CorpusSettings()).files.items()
    before, after = ({s.start for s in grid.tier("words")} for grid in (read_textgrid(REFERENCE), saved.segmentation))
    assert (name, after - before) == (names[2], {6_123_400, 12_345_600})
    assert (out / "corrected/done.TextGrid").read_text() == "mine"


def run_plugin(folder, model, *, text, tier=2, language=""):
    """On a Sound that starts at 10 s."""
    assert main(["plugin", str(folder / AWKWARD)]) == 0
    script = """
        form Test
            sentence Audio
            sentence Plugin
            sentence Model
            sentence Text
            natural Tier
            sentence Language
        endform
        sound = Read from file: audio$
        Shift times by: 10
        To TextGrid: "bell text", "bell"
        Set interval text: 2, 1, text$
        plusObject: sound
        runScript: plugin$, tier, language$, model$
        removeObject: sound
        Shift times by: -10
        Save as text file: "aligned.TextGrid"
    """
    write(folder, {"test.praat": script})
    words = (
        folder / "test.praat",
        AUDIO,
        folder / AWKWARD / "plugin_autoseg-htk/align.praat",
        model,
        text,
        tier,
        language,
    )
    command = ["praat_nogui", f"--pref-dir={folder / AWKWARD}", "--run", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C.UTF-8"})
    assert not list((folder / AWKWARD).glob("autoseg-htk*"))
    return done


@needs("praat_nogui")
def test_the_plugin_aligns_the_selection(trained, tmp_path):
    model = shutil.copytree(trained.output / "model", tmp_path / f"model {AWKWARD}")
    done = run_plugin(tmp_path, model, text=AUDIO.with_suffix(".txt").read_text().strip())
    assert done.returncode == 0, done.stderr
    found = read_textgrid(tmp_path / "aligned.TextGrid").tier("phones")
    wanted = Aligner.load(model).align(AUDIO, AUDIO.with_suffix(".txt").read_text()).phones
    assert [s.label for s in found] == [phone.label for phone in wanted]
    assert [s.start / 1e7 for s in found] == pytest.approx([phone.start for phone in wanted], abs=0.001)


@needs("praat_nogui", "espeak-ng")
def test_the_plugin_needs_no_model(tmp_path):
    done = run_plugin(tmp_path, "", text=AUDIO.with_suffix(".txt").read_text().strip(), language="en-us")
    assert done.returncode == 0, done.stderr
    found, truth = (read_textgrid(path).tier("words") for path in (tmp_path / "aligned.TextGrid", REFERENCE))
    assert np.median([abs(a.start - b.start) for a, b in zip(*map(spoken, (found, truth)), strict=True)]) < 100_000


def spoken(words):
    return [word for word in words if word.label]


@needs("praat_nogui")
@pytest.mark.parametrize(("tier", "message"), [(1, "has no interval tier 1"), (2, "absent")])
def test_the_plugin_says_what_is_wrong(tmp_path, tier, message):
    done = run_plugin(tmp_path, tmp_path / "absent", text="hello", tier=tier)
    assert done.returncode and message in done.stderr
