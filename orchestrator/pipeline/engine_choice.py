"""Which engine runs, and the context in which recipes use it."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

from orchestrator.corpus.records import Corpus
from orchestrator.engines.cached import CachedEngine
from orchestrator.engines.htk.templates import render
from orchestrator.engines.htk.tools import Folder, htk_version, missing_tools
from orchestrator.engines.protocol import Engine
from orchestrator.errors import EngineError
from orchestrator.files import write_atomically
from orchestrator.journal import Journal, WatchedWorkers
from orchestrator.settings.root import Settings
from orchestrator.stages.context import Context
from orchestrator.steps import Steps
from orchestrator.timing import TICKS_PER_SECOND
from orchestrator.workers import Workers, available_cores, local_workers

# Each process loads the kernels anew, which less speech than this does not repay.
_WORTH_PROCESSES = 5 * 60 * TICKS_PER_SECOND


class EngineChoice(NamedTuple):
    name: str
    version: str
    reason: str

    def __str__(self) -> str:
        return f"engine: {self.name}" + (f" ({self.reason})" if self.reason else "")


def choose_engine(settings: Settings) -> EngineChoice:
    if settings.engine == "embedded":
        return EngineChoice("embedded", "", "")
    if not (missing := missing_tools()):
        return EngineChoice("htk", htk_version(), f"HTK {htk_version()}")
    if settings.engine == "htk":
        raise EngineError(f"{', '.join(missing)}: not on PATH; add HTK's tools to it, or use --engine embedded")
    return EngineChoice("embedded", "", "HTK is not on PATH")


@contextmanager
def open_context(
    corpus: Corpus, settings: Settings, root: Path, journal: Journal, *, stand_ins: Mapping[str, str] | None = None
) -> Iterator[Context]:
    """`root` is the steps folder. If all goes well, it ends up holding this run's steps and no others."""
    choice, steps = choose_engine(settings), Steps(root.absolute(), journal)
    with _workers(settings, choice, corpus, steps.root) as pool:
        workers = WatchedWorkers(pool, journal)
        engine = CachedEngine(choice.name, choice.version, lambda name: _open(choice, steps.root, name, workers), steps)
        yield Context(corpus, settings, engine, workers, stand_ins or {})
    steps.prune()
    _write_replay(steps)


def _workers(settings: Settings, choice: EngineChoice, corpus: Corpus, root: Path) -> AbstractContextManager[Workers]:
    if not settings.scheduler:
        # HTK runs in processes of its own anyway.
        large = sum(utterance.duration for utterance in corpus.utterances) > _WORTH_PROCESSES
        return local_workers(settings.jobs or available_cores(), processes=large and choice.name == "embedded")
    from orchestrator.pipeline.cluster import cluster_workers

    root.mkdir(parents=True, exist_ok=True)
    return cluster_workers(settings.scheduler, shared=[root, corpus.root])


def _open(choice: EngineChoice, root: Path, name: str, workers: Workers) -> Engine:
    if choice.name == "htk":
        from orchestrator.engines.htk.engine import HtkEngine

        return HtkEngine(Folder(root, name), workers)
    from orchestrator.engines.embedded.engine import EmbeddedEngine

    return EmbeddedEngine(root, workers)


def _write_replay(steps: Steps) -> None:
    calls = []
    for name, title in steps.used.items():
        # Parts come before the update that sums them.
        files = sorted((steps.root / name).rglob("commands.txt"))
        if commands := [line for file in files for line in file.read_text("ascii").splitlines()]:
            calls.append((title, commands))
    script = steps.root / "replay.sh"
    if calls:
        write_atomically(script, render("replay.sh", steps=calls).encode())
        script.chmod(0o755)
    else:
        script.unlink(missing_ok=True)
