"""Time the engines and other aligners side by side, from audio to TextGrids, for docs/methods/speed.md.

Linux only. Each run is a new process with an empty OUT. Cases take turns, so a busy moment hits them all alike.
The slow cases run only if --only names them.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil
from benchmark_corpora import join_all, lay_out, link_shortest, write_dictionary

import orchestrator
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus
from orchestrator.evaluation.records import Evaluation
from orchestrator.evaluation.scoring import evaluate
from orchestrator.settings.corpus import CorpusSettings

_OURS = (sys.executable, "-P", "-m", "orchestrator")
_EXAMPLE = Path(__file__).parents[1] / "examples/corpus"
_VITER_FLAGS = ("--cpu", "--no-position-dependent")
_PORT = "18786"


class Case(NamedTuple):
    commands: Sequence[Sequence[object]]
    cores: int = 2
    prepare: Callable[[], object] = lambda: None
    """Not timed."""
    slow: bool = False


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


def cases(corpus: Corpus, work: Path, arguments: argparse.Namespace, stack: ExitStack) -> dict[str, Case]:
    out, lexicon, plain, riff = work / "out", corpus.root / "lexicon.txt", work / "plain", work / "riff"
    model, their_model, dictionary = work / "trained", work / "model.viter", work / "words.dict"

    def ours(*flags: object, engine: str = "embedded") -> list[Sequence[object]]:
        return [(*_OURS, *flags, "--engine", engine, "-o", out)]

    def earlier(*flags: object, to: Path = out) -> list[Sequence[object]]:
        return [("env", f"PYTHONPATH={arguments.release}", *_OURS, *flags, "--engine", "embedded", "-o", to)]

    def run(*command: object) -> None:
        subprocess.run([str(word) for word in command], check=True, capture_output=True)

    def train_ours() -> Path:
        run(*_OURS, corpus.root, "--engine", "embedded", "-o", model)
        return model

    def train_earlier() -> None:
        run(*earlier(corpus.root, to=work / "earlier")[0])

    def short(count: int) -> Case:
        folder = work / f"short{count}"
        return Case(ours(folder, "--lexicon", lexicon), prepare=lambda: link_shortest(corpus, folder, count), slow=True)

    def change_two() -> None:
        """After a first build, edit a transcript and add a recording."""
        if not (changing := work / "changing").exists():
            lay_out(corpus, changing, copies=10)
        run(*rebuild[0])
        texts = sorted(changing.rglob("*.txt"))
        texts[len(texts) // 2].write_text(texts[len(texts) // 2].read_text("utf-8") + " and", "utf-8")
        for suffix in (".txt", ".flac"):
            shutil.copy(texts[0].with_suffix(suffix), texts[0].with_name(f"new{len(texts)}{suffix}"))

    def train_theirs() -> None:
        lay_out(corpus, plain)
        if not their_model.exists():
            run(*train)

    def times(copies: int, *flags: object, cores: int = 2, first: Callable[[], object] = tuple) -> Case:
        def prepare() -> None:
            lay_out(corpus, work / f"times{copies}", copies=copies)
            first()

        return Case(ours(work / f"times{copies}", "--lexicon", lexicon, *flags), cores, prepare)

    @cache
    def start_dask() -> None:
        for words in (("scheduler", "--port", _PORT), *[("worker", address, "--nthreads", "1", "--no-nanny")] * 2):
            command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
            process = subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL)
            stack.callback(process.kill)
        run(*_OURS, _EXAMPLE, "--engine", "embedded", "--scheduler", address, "-o", work / "dask")

    def prepare_mfa() -> None:
        lay_out(corpus, riff, suffix=".wav")
        write_dictionary(corpus, dictionary)
        (work / "mono.yaml").write_text("training:\n  - monophone: {}\n")
        shutil.rmtree(work / "mfa", ignore_errors=True)

    rebuild = ours(work / "changing", "--lexicon", lexicon, "--keep-model", work / "kept")
    train = (arguments.viter, "train", plain, *_VITER_FLAGS, "--no-tri", "--dict", lexicon, "-o", their_model)
    align = (arguments.viter, "align", plain, their_model, *_VITER_FLAGS, "--dict", lexicon, "-o", out)
    alone = ["--single_speaker"] * (len({utterance.speaker for utterance in corpus.utterances}) == 1)
    mfa = ("env", f"MFA_ROOT_DIR={work / 'mfa'}", arguments.mfa, "train", riff, dictionary, work / "mfa/model.zip")
    mfa_flags = ("--output_directory", out, "-j", 2, *alone)
    two_stage, address, whole = (corpus.root, "--recipe", "two-stage"), f"tcp://127.0.0.1:{_PORT}", work / "whole"
    # Training is held the same, so that the two cases differ by the further hours alone.
    on_dask = ("--scheduler", address, "--mixtures", 1)
    released = {
        "release, precise": Case(earlier(corpus.root)),
        "release, align": Case(earlier("align", corpus.root, "--model", work / "earlier/model"), prepare=train_earlier),
        "release, ten times": times(10)._replace(commands=earlier(work / "times10", "--lexicon", lexicon)),
    }
    return (released if arguments.release else {}) | {
        "precise": Case(ours(corpus.root)),
        "precise, one core": Case(ours(corpus.root), cores=1),
        "precise, unchanged": Case(ours(corpus.root), prepare=lambda: shutil.copytree(train_ours(), out)),
        "align": Case(ours("align", corpus.root, "--model", model), prepare=train_ours),
        "viter train and align": Case([train, align], prepare=lambda: lay_out(corpus, plain)),
        "viter align": Case([align], prepare=train_theirs),
        "ten times": times(10),
        "ten times, one core": times(10, cores=1),
        "ten times, rebuilt": Case(rebuild, prepare=change_two),
        "help": Case([(*_OURS, "--help")]),
        "example": Case(ours(_EXAMPLE)),
        "example, compiling": Case(
            [("env", f"NUMBA_CACHE_DIR={work / 'kernels'}", *ours(_EXAMPLE)[0])],
            prepare=lambda: shutil.rmtree(work / "kernels", ignore_errors=True),
            slow=True,
        ),
        "precise, HTK": Case(ours(corpus.root, engine="htk"), slow=True),
        "two-stage": Case(ours(*two_stage), slow=True),
        "two-stage, HTK": Case(ours(*two_stage, engine="htk"), slow=True),
        "a hundred times": times(100)._replace(slow=True),
        "25,000 short recordings": short(25_000),
        "100,000 short recordings": short(100_000),
        "a million short recordings": short(1_000_000),
        "ten times as one recording": Case(
            ours(whole, "--lexicon", lexicon), prepare=lambda: join_all(corpus, whole, copies=10), slow=True
        ),
        "Dask, two times": times(2, *on_dask, first=start_dask)._replace(slow=True),
        "Dask, ten times": times(10, *on_dask, first=start_dask)._replace(slow=True),
        "MFA": Case([(*mfa, *mfa_flags)], prepare=prepare_mfa, slow=True),
        "MFA, monophones": Case(
            [(*mfa, *mfa_flags, "--config_path", work / "mono.yaml")], prepare=prepare_mfa, slow=True
        ),
    }


_RATIOS = (
    ("viter train and align", "precise"),
    ("viter align", "align"),
    ("ten times", "viter train and align"),
    ("ten times, one core", "ten times"),
    ("ten times, rebuilt", "ten times"),
    *((case, f"release, {case}") for case in ("precise", "align", "ten times")),
    ("a hundred times", "ten times"),
    ("MFA", "precise"),
    ("MFA, monophones", "precise"),
)


def print_tables(costs: Mapping[str, Sequence[Cost]], scores: Mapping[str, Evaluation]) -> None:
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
    if scores:
        print("\n| Case | Within 5 / 10 / 20 ms, closures merged | Coverage |\n|---|---|--:|")
    for name, found in scores.items():
        print(f"| {name} | {' / '.join(f'{share:.1f}' for share in found.within.values())} | {found.coverage:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="word transcripts, with a lexicon.txt")
    parser.add_argument("--viter", default="viter", help="its command")
    parser.add_argument("--mfa", default="mfa", help="the Montreal Forced Aligner's command")
    parser.add_argument("--release", type=Path, metavar="DIR", help="a checkout of a release, to time beside this one")
    parser.add_argument("--references", type=Path, help="also score each case; the corpus needs a folder per speaker")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="names as the table prints them")
    parser.add_argument("--work", type=Path, help="keep the copies of this corpus here, for further calls")
    arguments = parser.parse_args()
    corpus, scores = read_corpus(arguments.corpus, CorpusSettings()), {}
    with ExitStack() as stack:
        work = (arguments.work or Path(stack.enter_context(tempfile.TemporaryDirectory()))).absolute()
        every, out = cases(corpus, work, arguments, stack), work / "out"
        if unknown := set(arguments.only or ()) - set(every):
            parser.error(f"no such case: {'; '.join(sorted(unknown))}. There are: {'; '.join(every)}")
        costs: dict[str, list[Cost]] = {
            name: [] for name in arguments.only or every if arguments.only or not every[name].slow
        }
        # pip does this for an installed package. A checkout may lack it, as under PYTHONDONTWRITEBYTECODE.
        compileall.compile_dir(Path(orchestrator.__file__).parent, quiet=1)
        # Kernels are compiled once per installation, which has a case of its own.
        for recipe in ("precise", "two-stage"):
            measure(Case([(*every["example"].commands[0], "--recipe", recipe)]), out)
        if arguments.release:
            compileall.compile_dir(arguments.release, quiet=1)
            every["release, align"].prepare()
        for _ in range(arguments.repeats):
            for name, found in costs.items():
                shutil.rmtree(out, ignore_errors=True)
                every[name].prepare()
                os.sync()
                found.append(measure(every[name], out))
                print(name, found[-1], file=sys.stderr)
                if arguments.references:
                    folder = out / "textgrids" if (out / "textgrids").is_dir() else out
                    scores[name] = evaluate(folder, arguments.references, merge_closures=True)
    minutes = ticks_to_seconds(sum(utterance.duration for utterance in corpus.utterances)) / 60
    print(f"{len(corpus.utterances)} utterances, {minutes:.0f} minutes; medians of {arguments.repeats} runs.\n")
    print_tables(costs, scores)


if __name__ == "__main__":
    main()
