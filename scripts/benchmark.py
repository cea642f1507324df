"""Time the engines and viter side by side, from audio files to TextGrids, for docs/methods/speed.md.

Linux only. Each run is a new process with an empty OUT. Cases take turns, so a busy moment hits them all alike.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import soundfile

from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.settings.corpus import CorpusSettings

_OURS = (sys.executable, "-P", "-m", "orchestrator")
_EXAMPLE = Path(__file__).parents[1] / "examples/corpus"
_VITER_FLAGS = ("--cpu", "--no-position-dependent")


class Case(NamedTuple):
    commands: Sequence[Sequence[object]]
    cores: int = 2
    prepare: Callable[[], object] = lambda: None
    """Not timed."""


class Cost(NamedTuple):
    wall: float
    cpu: float
    memory: float
    """The peak of the resident sizes of all processes together, in MB."""
    disk: float


def measure(case: Case, out: Path) -> Cost:
    cores = sorted(os.sched_getaffinity(0))[: case.cores]
    wall = cpu = memory = 0.0
    for command in case.commands:
        with tempfile.TemporaryFile() as log:
            start, words = time.perf_counter(), [str(word) for word in command]
            process = subprocess.Popen(words, stdout=log, stderr=log, preexec_fn=lambda: os.sched_setaffinity(0, cores))
            looked = start
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                time.sleep(0.01)
                if time.perf_counter() - looked > 0.25:
                    memory, looked = max(memory, _resident(process.pid)), time.perf_counter()
            wall += time.perf_counter() - start
            _, status, usage = ended
            process.returncode = os.waitstatus_to_exitcode(status)
            cpu, memory = cpu + usage.ru_utime + usage.ru_stime, max(memory, usage.ru_maxrss * 1024)
            if process.returncode:
                log.seek(0)
                raise SystemExit(f"{' '.join(words)} failed:\n{log.read().decode(errors='replace')[-2000:]}")
    return Cost(wall, cpu, memory / 1e6, sum(path.stat().st_size for path in out.rglob("*")) / 1e6)


def _resident(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def lay_out(corpus: Corpus, folder: Path, *, copies: int) -> None:
    """`speaker/name.txt` beside the audio, which every tool reads."""
    if folder.exists():
        return
    for copy in range(copies):
        for utterance in corpus.utterances:
            _write(utterance, folder / utterance.speaker / f"{Path(utterance.name).name}-{copy}", copy)


def _write(utterance: Utterance, stem: Path, copy: int) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    Path(f"{stem}.txt").write_text(" ".join(word.text + word.punctuation for word in utterance.words), "utf-8")
    source = utterance.recording.path
    if not copy:
        shutil.copy(source, f"{stem}{source.suffix}")
        return
    # Equal audio would be analysed only once.
    samples, rate = soundfile.read(source, dtype="int16")
    samples[0] ^= copy
    soundfile.write(f"{stem}.flac", samples, rate)


def cases(corpus: Corpus, work: Path, viter: str) -> dict[str, Case]:
    out, lexicon, plain, large = work / "out", corpus.root / "lexicon.txt", work / "plain", work / "large"
    model, their_model = work / "trained", work / "model.viter"

    def ours(*flags: object, engine: str = "embedded") -> list[Sequence[object]]:
        return [(*_OURS, *flags, "--engine", engine, "-o", out)]

    def run(*command: object) -> None:
        subprocess.run([str(word) for word in command], check=True, capture_output=True)

    def train_ours() -> Path:
        run(*_OURS, corpus.root, "--engine", "embedded", "-o", model)
        return model

    def train_theirs() -> None:
        lay_out(corpus, plain, copies=1)
        if not their_model.exists():
            run(*train)

    train = (viter, "train", plain, *_VITER_FLAGS, "--no-tri", "--dict", lexicon, "-o", their_model)
    align = (viter, "align", plain, their_model, *_VITER_FLAGS, "--dict", lexicon, "-o", out)
    two_stage = (corpus.root, "--recipe", "two-stage")
    return {
        "precise": Case(ours(corpus.root)),
        "precise, one core": Case(ours(corpus.root), cores=1),
        "precise, ten times": Case(ours(large, "--lexicon", lexicon), 2, lambda: lay_out(corpus, large, copies=10)),
        "precise, unchanged": Case(ours(corpus.root), prepare=lambda: shutil.copytree(train_ours(), out)),
        "precise, HTK": Case(ours(corpus.root, engine="htk")),
        "two-stage": Case(ours(*two_stage)),
        "two-stage, one core": Case(ours(*two_stage), cores=1),
        "two-stage, HTK": Case(ours(*two_stage, engine="htk")),
        "align": Case(ours("align", corpus.root, "--model", model), prepare=train_ours),
        "viter train and align": Case([train, align], prepare=lambda: lay_out(corpus, plain, copies=1)),
        "viter align": Case([align], prepare=train_theirs),
        "help": Case([(*_OURS, "--help")]),
        "example": Case(ours(_EXAMPLE)),
        "example, compiling": Case(
            [("env", f"NUMBA_CACHE_DIR={work / 'kernels'}", *ours(_EXAMPLE)[0])],
            prepare=lambda: shutil.rmtree(work / "kernels", ignore_errors=True),
        ),
    }


_RATIOS = (
    ("two-stage, HTK", "two-stage"),
    ("precise, HTK", "precise"),
    ("viter train and align", "precise"),
    ("viter align", "align"),
    ("precise, one core", "precise"),
    ("two-stage, one core", "two-stage"),
    ("precise, ten times", "precise"),
    ("precise, unchanged", "precise"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="word transcripts, with a lexicon.txt")
    parser.add_argument("--viter", default="viter", help="its command")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="names as the table prints them")
    arguments = parser.parse_args()
    corpus = read_corpus(arguments.corpus, CorpusSettings())
    with tempfile.TemporaryDirectory() as folder:
        work, out = Path(folder), Path(folder) / "out"
        every = cases(corpus, work, arguments.viter)
        if unknown := set(arguments.only or ()) - set(every):
            parser.error(f"no such case: {'; '.join(sorted(unknown))}. There are: {'; '.join(every)}")
        costs: dict[str, list[Cost]] = {name: [] for name in arguments.only or every}
        # Kernels are compiled once per installation, which has a case of its own.
        for recipe in ("precise", "two-stage"):
            measure(Case([(*every["example"].commands[0], "--recipe", recipe)]), out)
        for _ in range(arguments.repeats):
            for name, found in costs.items():
                shutil.rmtree(out, ignore_errors=True)
                every[name].prepare()
                os.sync()
                found.append(measure(every[name], out))
                print(name, found[-1], file=sys.stderr)
    minutes = ticks_to_seconds(sum(utterance.duration for utterance in corpus.utterances)) / 60
    print(f"{len(corpus.utterances)} utterances, {minutes:.0f} minutes; medians of {arguments.repeats} runs.\n")
    print("| Case | Wall, s | Range | CPU, s | Memory, MB | OUT, MB |\n|---|--:|--:|--:|--:|--:|")
    medians = {name: Cost(*map(statistics.median, zip(*found, strict=True))) for name, found in costs.items()}
    for name, (wall, cpu, memory, disk) in medians.items():
        digits, walls = 2 if wall < 2 else 1, sorted(cost.wall for cost in costs[name])
        times = f"{wall:.{digits}f} | {walls[0]:.{digits}f}-{walls[-1]:.{digits}f} | {cpu:.{digits}f}"
        print(f"| {name} | {times} | {memory:.0f} | {disk:.0f} |")
    print("\n| Wall time of | Over that of | Ratio |\n|---|---|--:|")
    for slow, fast in _RATIOS:
        if slow in medians and fast in medians:
            print(f"| {slow} | {fast} | {medians[slow].wall / medians[fast].wall:.2f} |")


if __name__ == "__main__":
    main()
