"""Aligning in memory."""

import copy
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
import soxr
import textgrid

from orchestrator import Aligner, AutosegError, Settings, align, segment
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.frontend import front_end
from tests.conftest import ROOT

CORPUS = ROOT / "examples/corpus"
SAMPLES, RATE = soundfile.read(CORPUS / "low/01.flac")
INTEGERS = soundfile.read(CORPUS / "low/01.flac", dtype="int16")[0]
TEXT = (CORPUS / "low/01.txt").read_text()


@pytest.fixture(scope="module")
def aligner(trained):
    return Aligner.load(trained.output / "model")


def starts(intervals):
    return [interval.start for interval in intervals]


def sentence(aligner, name):
    return aligner.align(CORPUS / f"{name}.flac", (CORPUS / f"{name}.txt").read_text(), speaker=name.split("/")[0])


@pytest.mark.parametrize(
    ("samples", "rate", "seconds"),
    [
        (INTEGERS, RATE, 0),
        (INTEGERS.tolist(), float(RATE), 0),
        (INTEGERS.astype(np.int32) << 16, np.int64(RATE), 0),
        ((INTEGERS.astype(int) + 32768).astype(np.uint16), RATE, 0),
        (SAMPLES.astype(np.float32)[None], RATE, 0),
        (np.column_stack([SAMPLES, -SAMPLES]), RATE, 0),
        (np.array([0 * SAMPLES, SAMPLES]), RATE, 0),
        (INTEGERS.astype(float), RATE, 0.005),
        (SAMPLES * 1e-5, RATE, 0.005),
        (soxr.resample(SAMPLES, RATE, 44100), 44100, 0.005),
        (CORPUS / "low/01.flac", None, 0),
    ],
    ids="int16 list int32 uint16 row opposed dead-channel unscaled faint 44100 path".split(),  # noqa: SIM905
)
def test_any_form_of_the_audio_gives_the_same_times(aligner, samples, rate, seconds):
    expected, found = aligner.align(SAMPLES, RATE, TEXT, "low"), aligner.align(samples, rate, TEXT, "low")
    assert starts(found.words) == pytest.approx(starts(expected.words), abs=seconds)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((SAMPLES, TEXT), {}, "rate must be"),
        ((SAMPLES, 16, TEXT), {}, "rate must be"),
        ((SAMPLES, float("nan"), TEXT), {}, "rate must be"),
        ((SAMPLES, RATE), {}, "either the text or"),
        ((SAMPLES, RATE, TEXT), {"phones": "AA1"}, "either the text or"),
        ((SAMPLES, RATE, b"ma"), {}, "must be text"),
        ((SAMPLES, RATE), {"phones": [1, 2]}, "must be text"),
        ((SAMPLES, RATE, " ... "), {}, "is empty"),
        ((SAMPLES, RATE, TEXT, 3), {}, "must be a name"),
        ((SAMPLES[:100], RATE, TEXT), {}, "too short"),
        ((SAMPLES[:0], RATE, TEXT), {}, "there are none"),
        ((SAMPLES * np.nan, RATE, TEXT), {}, "NaN"),
        ((SAMPLES * 0, RATE, TEXT), {}, "silence"),
        ((SAMPLES * 1j, RATE, TEXT), {}, "floats or integers"),
        ((None, RATE, TEXT), {}, "floats or integers"),
        (([[1, 2], [3]], RATE, TEXT), {}, "not an array"),
        ((np.ones((2, 2, 9000)), RATE, TEXT), {}, "shape"),
        (("absent.wav", TEXT), {}, "absent.wav: cannot be read"),
    ],
)
def test_bad_input_is_refused_with_its_cause(aligner, arguments, options, cause):
    with pytest.raises(AutosegError, match=cause):
        aligner.align(*arguments, **options)


def test_a_wrong_text_and_an_unknown_word_are_reported(aligner):
    wrong = aligner.align(SAMPLES, RATE, (CORPUS / "high/07.txt").read_text())
    assert wrong.flagged and "does not seem to match" in wrong.warnings[0]
    assert "'xyzzy' is unknown" in aligner.align(SAMPLES, RATE, f"xyzzy {TEXT.split(maxsplit=1)[1]}").warnings[0]


@pytest.mark.parametrize("recipe", ["flat-start", "two-stage", "group-delay"])
def test_each_recipe_trains_saves_and_equals_the_commands(tmp_path, recipe):
    settings = Settings(engine="embedded", recipe=recipe, corpus={"lexicon": CORPUS / "lexicon.txt"})
    Aligner.train(CORPUS / "low", settings).save(tmp_path / "saved")
    result = segment(CORPUS / "low", tmp_path / "out", settings=settings)
    Aligner.load(tmp_path / "saved").align(SAMPLES, RATE, TEXT).to_textgrid(tmp_path / "01.TextGrid")
    assert read_textgrid(tmp_path / "01.TextGrid") == read_textgrid(result.textgrids["01"])


def test_saving_spares_a_lexicon_that_is_not_a_models(aligner, tmp_path):
    (tmp_path / "lexicon.txt").write_text("mine")
    with pytest.raises(AutosegError, match="not part of a model"):
        aligner.save(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_long_recording_equals_the_command(aligner, trained, tmp_path):
    names = [f"low/{number:02}" for number in range(1, 11)]
    samples = np.concatenate([soundfile.read(CORPUS / f"{name}.flac")[0] for name in names])
    soundfile.write(tmp_path / "long.wav", samples, RATE)
    (tmp_path / "long.txt").write_text(text := "".join((CORPUS / f"{name}.txt").read_text() for name in names))
    result = align(tmp_path / "long.wav", tmp_path / "out", model=trained.output, settings=Settings(engine="embedded"))
    aligner.align(samples, RATE, text).to_textgrid(tmp_path / "ours.TextGrid")
    assert "phrases" in (ours := read_textgrid(tmp_path / "ours.TextGrid")).tiers
    assert ours == read_textgrid(result.textgrids["long"])


def test_threads_and_copies_give_the_same_times(aligner):
    names = [f"{voice}/{number:02}" for voice in ("low", "high") for number in range(1, 13)]
    expected, copy = [sentence(aligner, name).phones for name in names], pickle.loads(pickle.dumps(aligner))
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda name: sentence(copy, name).phones, names)) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
def test_a_forked_loader_gives_the_same_times(aligner):
    expected, fork = sentence(aligner, "low/02").phones, multiprocessing.get_context("fork")
    queue = fork.Queue()
    child = fork.Process(target=lambda: queue.put(sentence(aligner, "low/02").phones), daemon=True)
    child.start()
    assert queue.get(timeout=60) == expected
    child.join()


def test_aligning_writes_no_file_and_starts_no_process(trained):
    program = """
import os, sys, soundfile, autoseg_htk
aligner, (samples, rate), seen = autoseg_htk.Aligner.load(sys.argv[1]), soundfile.read(sys.argv[2]), []
def hook(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in ("os.fork", "subprocess.Popen", "os.mkdir"):
        seen.append((event, arguments))
sys.addaudithook(hook)
print(len(aligner.align(samples, rate, sys.argv[3]).words) > 3, seen)
"""
    words = [sys.executable, "-c", program, trained.output, CORPUS / "low/01.flac", TEXT]
    assert subprocess.run(words, cwd=ROOT, capture_output=True, text=True).stdout == "True []\n"


def test_a_textgrid_without_a_path_is_the_one_that_would_be_written(trained, tmp_path):
    audio = ROOT / "examples/corpus/low/01.flac"
    aligner = Aligner.load(trained.output, Settings(output={"pause_label": "sp"}))
    result = aligner.align(audio, audio.with_suffix(".txt").read_text())
    result.to_textgrid(tmp_path / "a.TextGrid")
    given, written = (
        [(tier.name, [(round(i.minTime, 5), round(i.maxTime, 5), i.mark) for i in tier]) for tier in grid]
        for grid in (result.to_textgrid(), textgrid.TextGrid.fromFile(tmp_path / "a.TextGrid"))
    )
    assert given == written


@pytest.mark.parametrize("how", ["pickle", "deepcopy", "save"])
def test_a_copy_of_the_builtin_aligner_is_the_same(tmp_path, how):
    aligner, audio = Aligner.builtin(language="en-us"), ROOT / "examples/corpus/low/01.flac"
    aligner.save(tmp_path)
    makers = {"pickle": lambda a: pickle.loads(pickle.dumps(a)), "deepcopy": copy.deepcopy}
    other = makers.get(how, lambda _: Aligner.load(tmp_path))(aligner)
    first, second = (own.align(audio, audio.with_suffix(".txt").read_text()) for own in (aligner, other))
    assert (second.phones, second.warnings) == (first.phones, first.warnings)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
def test_a_fork_waits_for_an_alignment_in_another_thread(trained, monkeypatch):
    """Amid a matrix product, it would hang that thread."""

    def slowly(*arguments, real=front_end.apply_cmvn):
        started.set()
        time.sleep(0.3)
        ended.set()
        return real(*arguments)

    aligner, audio = Aligner.load(trained.output), ROOT / "examples/corpus/low/01.flac"
    started, ended = threading.Event(), threading.Event()
    monkeypatch.setattr(front_end, "apply_cmvn", slowly)
    (thread := threading.Thread(target=aligner.align, args=(audio, audio.with_suffix(".txt").read_text()))).start()
    assert started.wait(60)
    if not (child := os.fork()):
        os._exit(ended.is_set())
    thread.join()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1


@pytest.mark.parametrize("every_word", [False, True])
def test_a_long_array_accounts_for_every_word(trained, every_word):
    files = sorted((ROOT / "examples/corpus/low").glob("*.flac"))
    texts = [file.with_suffix(".txt").read_text() for file in (*files[:6], files[20], *files[6:12])]
    samples, text = np.concatenate([soundfile.read(file)[0] for file in files[:12]]), " ".join(texts)
    result = Aligner.load(trained.output, Settings(every_word=every_word)).align(samples, 16000, text)
    assert sum(bool(word.label) for word in result.words) + len(result.left_out) == len(text.split())
    assert bool(result.left_out) != every_word
