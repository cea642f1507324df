"""What a pipeline may rely on when it builds a corpus again, through the command line and on both engines."""

import json
import os
import random
import resource
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from orchestrator.cli import main
from tests.conftest import ROOT

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="these tests fork, and read /proc"),
    pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning"),
]
NAMES = ("high/01", "high/02", "low/01", "low/02")
SETTINGS = "[training]\nembedded_passes = 2\nsecond_stage_passes = 1\n"
WRITING = os.O_WRONLY | os.O_RDWR


@dataclass
class Build:
    corpus: Path
    out: Path
    engine: str
    config: Path

    def run(self, *flags):
        words = (self.corpus, "-o", self.out, "--engine", self.engine, "--config", self.config, "--jobs", 1, *flags)
        return main([str(word) for word in words])

    def start(self, prepare, *flags):
        """Run in a session of its own, after `prepare`. A fork spares importing and loading the kernels again."""
        if pid := os.fork():
            return pid
        status = 99
        try:
            os.setsid()
            prepare()
            status = self.run(*flags)
            sys.stderr.flush()
        finally:
            os._exit(status)

    def at(self, folder, *, built=True):
        """The same corpus somewhere else, with or without its results."""
        moved = Build(folder / "corpus", folder / "out", self.engine, self.config)
        shutil.copytree(self.corpus, moved.corpus)
        if built:
            shutil.copytree(self.out, moved.out)
        return moved

    def results(self):
        files = (path for top in ("textgrids", "model") for path in (self.out / top).rglob("*") if path.is_file())
        return {path.relative_to(self.out).as_posix(): path.read_bytes() for path in files}

    def files(self):
        return {path.relative_to(self.out).as_posix() for path in self.out.rglob("*") if path.is_file()}

    def stamps(self, pattern="*"):
        files = (path for path in self.out.rglob(pattern) if path.is_file() and path.name != "lock")
        return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}

    def computed(self):
        return {step["name"] for step in json.loads((self.out / "run.json").read_text())["steps"] if not step["cached"]}


def copy_corpus(folder, names):
    for name in (f"{name}{suffix}" for name in names for suffix in (".flac", ".txt")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "examples/corpus" / name, folder / name)
    # HTK is started twice for each phone, which would be most of these tests' time, so keep one of each class.
    lines = []
    for word, *phones in map(str.split, (ROOT / "examples/corpus/lexicon.txt").read_text().splitlines()):
        broad = (
            "AH1" if p[-1].isdigit() else "T" if p in "PTKBDG" else "N" if p[0] in "MNLRWY" else "S" for p in phones
        )
        lines.append(" ".join([word, *broad]))
    (folder / "lexicon.txt").write_text("\n".join(lines))


def finish(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def processes(session):
    """The name of each living process of a session, by its id."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            name, _, rest = path.read_text().partition("(")[2].rpartition(")")
            if rest.split()[3] == str(session) and rest.split()[0] != "Z":
                found[int(path.parent.name)] = name
    return found


def watch(out, act):
    """Call `act(event, path)` before each change to `out` and each start of a program. Only for a forked run."""

    def hook(event, arguments):
        changes = event in ("os.rename", "os.remove") or (event == "open" and arguments[2] & WRITING)
        if event == "subprocess.Popen" or (changes and str(arguments[0]).startswith(str(out))):
            act(event, arguments[0])

    sys.addaudithook(hook)


@pytest.fixture(scope="module")
def first(engine_name, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    build = Build(folder / "corpus", folder / "out", engine_name, folder / "settings.toml")
    build.config.write_text(SETTINGS)
    copy_corpus(build.corpus, NAMES)
    assert build.run() == 0
    assert {f"textgrids/{name}.TextGrid" for name in NAMES} <= build.results().keys()
    return build


@pytest.fixture
def again(first, tmp_path):
    return first.at(tmp_path)


@pytest.fixture
def fresh(first, tmp_path):
    return first.at(tmp_path, built=False)


only_htk = pytest.mark.parametrize("engine_name", ["htk"], indirect=True)


def test_the_same_bytes_whatever_the_jobs_the_order_and_the_place(first, tmp_path, monkeypatch):
    # Small shards, or all of this little corpus would be one task.
    monkeypatch.setattr("orchestrator.core.parallel._SHARD_FRAMES", 100)
    one = first.at(tmp_path, built=False)
    assert one.run() == 0
    place = tmp_path / ("a long name, with [ü] = " * 9) / ("and more " * 9)
    other = Build(place / "Stimmen", place / "other out", first.engine, first.config)
    copy_corpus(other.corpus, NAMES[::-1])
    # Another process, so that sets of strings come in another order too.
    program = """
import os, sys, orchestrator.core.parallel as workers
from orchestrator.cli import main
class Reversed:
    def __init__(self, *path, scan=os.scandir):
        with scan(*path) as entries:
            self.entries = list(entries)
    __enter__ = __iter__ = lambda self: self
    __exit__ = close = lambda *_: None
    def __next__(self):
        if not self.entries:
            raise StopIteration
        return self.entries.pop()
os.scandir, os.listdir = Reversed, lambda *path, real=os.listdir: real(*path)[::-1]
workers._SHARD_FRAMES = 100
sys.exit(main())
"""
    flags = ["-o", other.out, "--engine", other.engine, "--config", other.config, "--jobs", "3"]
    environment = {**os.environ, "PYTHONHASHSEED": "random"}
    subprocess.run([sys.executable, "-c", program, other.corpus, *flags], cwd=ROOT, env=environment, check=True)
    assert other.results() == one.results()


def test_an_unchanged_rerun_does_no_work_even_after_a_move(again, capsys):
    before = again.stamps()
    for path in again.corpus.rglob("*"):
        os.utime(path)
    assert again.run("--jobs", 2) == 0
    assert "nothing has changed" in capsys.readouterr().err
    assert again.stamps() == before


@pytest.mark.parametrize("engine_name", ["embedded"], indirect=True)
def test_a_change_that_keeps_every_size_is_seen_also_outside_the_corpus(again, tmp_path, capsys):
    lexicon, transcript = Path(shutil.copy(again.corpus / "lexicon.txt", tmp_path / "my.dict")), "low/01.txt"

    def works():
        assert again.run("--lexicon", lexicon) == 0
        return "reading the corpus" in capsys.readouterr().err

    assert [works(), works()] == [True, False]
    lexicon.write_text(lexicon.read_text().replace(" S", " Z"))
    assert [works(), works()] == [True, False]
    (again.corpus / transcript).write_text((again.corpus / transcript).read_text().upper())
    assert [works(), works()] == [True, False]


def test_a_lost_result_comes_back_from_the_cache(first, again):
    (again.out / "textgrids/low/01.TextGrid").unlink()
    assert again.run() == 0
    assert again.results() == first.results()
    assert not again.computed() & {"features", "embedded training", "isolated training", "alignment"}


def test_a_changed_transcript_needs_no_features_and_equals_a_clean_build(again, tmp_path):
    before, features = again.results(), again.stamps("*.htk")
    transcript = again.corpus / "low/01.txt"
    transcript.write_text(" ".join(transcript.read_text().split()[:-1]))
    assert again.run() == 0
    assert "alignment" in again.computed() and "features" not in again.computed()
    assert features and again.stamps("*.htk") == features
    clean = again.at(tmp_path / "clean", built=False)
    assert clean.run() == 0
    assert again.results() == clean.results() != before


def test_a_removed_utterance_leaves_nothing_and_the_users_files_stay(again, capsys):
    assert again.run("--format", "textgrid,lab,json") == 0
    folders = [again.out, *(path for path in again.out.rglob("*") if path.is_dir())]
    foreign = [folder / name for folder in folders for name in ("notes.txt", "mine.TextGrid", "mine.htk")]
    edited = again.out / "textgrids/high/01.TextGrid"
    for path in [*foreign, edited]:
        path.write_text("mine")
    features = len(again.stamps("features/*.htk")) - 1
    for path in again.corpus.glob("low/02.*"):
        path.unlink()
    assert again.run("--format", "textgrid,lab,json") == 0
    assert not [name for name in again.files() if "low/02" in name]
    assert len(again.stamps("features/*.htk")) - 1 == features * 3 // 4
    assert {path.read_text() for path in [*foreign, edited]} == {"mine"}
    assert "high/01.TextGrid: kept because it was edited" in capsys.readouterr().err


def test_a_run_killed_at_ten_points_resumes_to_the_same_bytes(first, tmp_path):
    counted, tally = first.at(tmp_path / "counted", built=False), tmp_path / "tally"
    with tally.open("wb", buffering=0) as file:
        assert finish(counted.start(lambda: watch(counted.out, lambda *_: file.write(b".")))) == 0
    total, seeded = tally.stat().st_size, random.Random(3)
    # Spread over the run, and two among the last changes, where the results are published.
    points = [seeded.randrange(total * part // 8, total * (part + 1) // 8) for part in range(8)]
    for number, point in enumerate(points + seeded.sample(range(total - 20, total), 2)):
        build, seen = first.at(tmp_path / str(number), built=False), []

        def kill(event, path, point=point, seen=seen):
            seen.append((event, path))
            if len(seen) == point + 1:
                # As if the kill had come while the last file was being written.
                if point and seen[-2][0] == "open":
                    os.truncate(seen[-2][1], Path(seen[-2][1]).stat().st_size // 2)
                os.kill(os.getpid(), signal.SIGKILL)

        assert finish(build.start(lambda build=build, kill=kill: watch(build.out, kill))) == -signal.SIGKILL
        whole = {name: data for name, data in build.results().items() if not name.endswith(".partial")}
        assert whole.items() <= first.results().items(), point
        assert build.run() == 0
        assert build.results() == first.results(), point
        assert not [name for name in build.files() if name.endswith((".partial", ".new"))], point


def test_a_full_disk_is_explained_and_the_run_resumes(first, fresh, capfd):
    # A limit on the size of files needs no rights, and fails a write as a full disk does.
    assert finish(fresh.start(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (120_000, 120_000)))) == 1
    assert f"{fresh.out}: the disk is full" in capfd.readouterr().err
    assert fresh.run() == 0
    assert fresh.results() == first.results()


def test_an_out_that_cannot_be_written_is_explained(fresh, capsys):
    # Permissions would not stop root, who runs most pipelines.
    fresh.out.write_text("a file")
    assert fresh.run() == 1
    assert "cannot be written" in capsys.readouterr().err.partition(str(fresh.out))[2]
    assert fresh.out.read_text() == "a file"


def test_a_second_run_is_refused_and_does_the_first_no_harm(first, fresh, capfd):
    paused = []

    def pause(event, _):
        if event == "os.rename" and not paused:
            paused.append(True)
            os.kill(os.getpid(), signal.SIGSTOP)

    pid = fresh.start(lambda: watch(fresh.out, pause))
    assert os.WIFSTOPPED(os.waitpid(pid, os.WUNTRACED)[1])
    try:
        assert fresh.run() == 1
    finally:
        os.kill(pid, signal.SIGCONT)
    assert finish(pid) == 0
    assert f"{fresh.out}: another run is writing here" in capfd.readouterr().err
    assert fresh.results() == first.results()


@only_htk
@pytest.mark.parametrize(
    ("send", "number", "status"),
    [
        (os.kill, signal.SIGTERM, 143),
        (os.kill, signal.SIGINT, 130),
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGKILL, -9),
    ],
)
def test_no_htk_tool_outlives_the_run(first, fresh, send, number, status):
    pid = fresh.start(lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    tool = wait_for(lambda: [child for child, name in processes(pid).items() if name == "HVite"])[0]
    if number == signal.SIGKILL:
        # Held still, the tool cannot pass this test by coming to its own end.
        os.kill(tool, signal.SIGSTOP)
    send(pid, number)
    assert finish(pid) == status
    if number == signal.SIGKILL:
        wait_for(lambda: not processes(pid))
    assert not processes(pid)
    assert fresh.run() == 0
    assert fresh.results() == first.results()


# Switches known to be in HTK 3.4.1 without the HTS patch. All tools take ACDSTV too.
STOCK = {
    "HCopy": "",
    "HCompV": "fmvM",
    "HERest": "acdhlmoprstuvwxzBEFGHIJKLMX",
    "HHEd": "HM",
    "HInit": "eilmnouvwBFGHILMX",
    "HRest": "ceilmtuvwBFGHILMX",
    "HVite": "abcdefghijklmnopqrstuvwxyzBEFGHIJKLPX",
}


@only_htk
def test_replay_makes_htks_files_again_with_stock_switches(fresh, tmp_path):
    assert fresh.run("--recipe", "two-stage", "--mixtures", 2) == 0
    script = fresh.out / "steps/replay.sh"
    calls = [shlex.split(line) for line in script.read_text().splitlines() if line.startswith("H")]
    assert {call[0] for call in calls} == STOCK.keys()
    for tool, *words in calls:
        assert {word[1:] for word in words if word.startswith("-")} <= set(STOCK[tool] + "ACDSTV"), tool
    patterns = ("features/*.htk", "*/vFloors", "**/*.acc", "*/*/models.mmf", "*/*/H*/unit.mmf", "**/aligned.mlf")
    made = [{path: path.read_bytes() for path in script.parent.glob(pattern)} for pattern in patterns]
    assert all(made)
    for path in (path for files in made for path in files):
        path.unlink()
    subprocess.run([script], cwd=tmp_path, stdout=subprocess.DEVNULL, check=True)
    assert not [path for files in made for path, data in files.items() if path.read_bytes() != data]


def test_evaluate_gates_a_rebuild(first, again, capsys):
    compare = ["evaluate", str(again.out / "textgrids"), str(first.out / "textgrids"), "--fail-below", "5:100"]
    assert main(compare) == 0
    (again.corpus / "low/01.txt").write_bytes((again.corpus / "low/02.txt").read_bytes())
    assert again.run() == 0
    capsys.readouterr()
    assert main(compare) == 1
    assert "low/01" in capsys.readouterr().out.partition("differ most")[2]
