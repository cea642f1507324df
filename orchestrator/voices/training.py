"""Training an HSMM voice with HTS, and generating speech from it.

Each unit's stretch of audio is given to HERest as an utterance of its own. So the segmentation's boundaries hold in
every pass, and only those of the states inside a unit are free.
"""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.sampling import spread
from orchestrator.engines.htk.tools import Folder, has_hts, render
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import read_features
from orchestrator.voices.labels import phone_of
from orchestrator.voices.vocoder import ORDERS, UNVOICED, WINDOWS, Streams

Examples = Sequence[tuple[str, Excerpt]]
"""Each unit's label and its frames."""
_PASSES, _FIRST_EXAMPLES, _FLOOR = 2, 200, 0.01
_EDGES = np.cumsum([0, 3 * ORDERS["mgc"], 1, 1, 1, 3 * ORDERS["bap"]]).tolist()
_TREES = {"models": (("mgc", "1"), ("lf0", "2-4"), ("bap", "5")), "durations": (("dur", "1-5"),)}


def has_tools() -> bool:
    return has_hts() and all(map(shutil.which, ("HHEd", "HMGenS")))


@dataclass(frozen=True)
class HtsVoice:
    """Each stage has a folder, with models.mmf and durations.mmf. One that is finished is not done again."""

    folder: Folder
    examples: Examples
    states: int
    questions: str = ""
    """For clustering full-context labels. Without them, each label has a model of its own."""

    @cached_property
    def usable(self) -> Examples:
        return [(name, excerpt) for name, excerpt in self.examples if excerpt.frames >= self.states]

    def train(self) -> Folder:
        """Monophones, then full contexts, their clustering, and the tied models."""
        plain = [(phone_of(name), excerpt) for name, excerpt in self.usable] if self.questions else self.usable
        last = self._stage("first", lambda to: self._first_models(to, plain))
        last = self._passes("units", last, plain)
        if not self.questions:
            return last
        last = self._stage("contexts", lambda to: self._clone(last, to))
        last = self._stage("counts", lambda to: self._estimate(last, to, self.usable, floors=False))
        last = self._stage("trees", lambda to: self._cluster(last, to))
        for large in ("contexts", "counts"):
            Path(self.folder.root, (self.folder / large).file("models.mmf")).unlink(missing_ok=True)
        return self._passes("tied", last, self.usable)

    def generate(self, sentences: Sequence[Sequence[str]]) -> list[Streams]:
        """The likeliest durations and parameters for each sequence of labels."""
        source, to = self.train(), self.folder / "generated"
        names = self._list(to, [name for name, _ in self.usable])
        if self.questions:
            wanted = to.write("wanted.list", "".join(f"{n}\n" for n in dict.fromkeys(n for s in sentences for n in s)))
            for kind in _TREES:
                script = render("unseen.hed", trees=(self.folder / "trees").file(f"{kind}.trees"), contexts=wanted)
                self._edit(kind, source, to, script, names)
            source, names = to, wanted
        for number, weights in enumerate(WINDOWS):
            to.write(f"{number}.win", render("window", weights=weights))
        files = [to.write(f"u{number}.lab", "".join(f"{n}\n" for n in own)) for number, own in enumerate(sentences)]
        script = to.write("labels.scp", "".join(f"{file}\n" for file in files))
        to.run("HMGenS", *self._options(source, to), "-S", script, "-c", 0, "-M", to.name, names, names)

        def read(number: int, stream: str) -> Floats:
            return np.array(to.read(f"u{number}.{stream}").split(), float).reshape(-1, ORDERS[stream])

        return [Streams(*(read(number, stream) for stream in ORDERS)) for number in range(len(sentences))]

    def _stage(self, name: str, work: Callable[[Folder], None]) -> Folder:
        if not ((to := self.folder / name).root / to.file("done")).exists():
            work(to)
            to.write("done", "")
        return to

    def _passes(self, name: str, last: Folder, examples: Examples) -> Folder:
        for number in range(_PASSES):
            last = self._stage(f"{name}{number}", lambda to: self._estimate(last, to, examples))  # noqa: B023
        return last

    def _first_models(self, to: Folder, examples: Examples) -> None:
        """Each state from its equal share of some examples, with the variance of all speech."""
        groups: dict[str, list[Excerpt]] = {}
        for name, excerpt in examples:
            groups.setdefault(name, []).append(excerpt)
        some = np.vstack([self._frames(excerpt) for _, excerpt in spread(examples, 10 * _FIRST_EXAMPLES)])
        mean, variance = np.nanmean(some, axis=0), np.nanvar(some, axis=0)
        models, durations = [], []
        for name, own in groups.items():
            shares = [np.array_split(self._frames(excerpt), self.states) for excerpt in spread(own, _FIRST_EXAMPLES)]
            models.append((name, [_streams(np.vstack(state), mean, variance) for state in zip(*shares, strict=True)]))
            lengths = np.array([excerpt.frames for excerpt in own]) / self.states
            # Wide enough for the longest example.
            durations.append((name, [(lengths.mean(), lengths.var() + lengths.max() ** 2 / 16)] * self.states))
        floors = [_written(_FLOOR * variance[a:b]) for a, b in pairwise(_EDGES)]
        to.write("models.mmf", render("voice.mmf", states=self.states, floors=floors, models=models))
        to.write("durations.mmf", render("durations.mmf", states=self.states, floor=1.0, durations=durations))

    def _frames(self, excerpt: Excerpt) -> Floats:
        frames = read_features(self.folder.root / excerpt.file, excerpt.start, excerpt.stop).astype(float)
        return np.where(frames > UNVOICED / 2, frames, np.nan)

    def _estimate(self, source: Folder, to: Folder, examples: Examples, *, floors: bool = True) -> None:
        """One pass of Baum-Welch. Clustering needs the variances as they are, without `floors`."""
        labels = render("transcripts.mlf", transcripts=[(k, [name]) for k, (name, _) in enumerate(examples)])
        script = render("excerpts.scp", excerpts=[(k, excerpt) for k, (_, excerpt) in enumerate(examples)])
        names = self._list(to, [name for name, _ in examples])
        to.run(
            "HERest",
            *(*self._options(source, to, floors=floors), "-B", "-m", 1, "-u", "mvwdmv", "-w", 5000 * floors),
            *("-I", to.write("labels.mlf", labels), "-L", "labels", "-S", to.write("data.scp", script)),
            *("-s", to.file("models.counts"), "-M", to.name, "-R", to.name, names, names),
        )

    def _clone(self, source: Folder, to: Folder) -> None:
        script = render("contexts.hed", contexts=self._list(to, [name for name, _ in self.usable]))
        for kind in _TREES:
            self._edit(kind, source, to, script, source.file("models.list"))

    def _cluster(self, source: Folder, to: Folder) -> None:
        # A duration model has one state, which is visited once for each example.
        rows = (line.split() for line in source.read("models.counts").splitlines())
        source.write("durations.counts", "".join(f"{k} {name} {count} {count}\n" for k, name, count, *_ in rows))
        for kind, groups in _TREES.items():
            states = range(2, 2 + (self.states if kind == "models" else 1))
            files: Mapping[str, str] = {"counts": source.file(f"{kind}.counts"), "trees": to.file(f"{kind}.trees")}
            script = render("trees.hed", questions=self.questions, groups=groups, states=states, **files)
            self._edit(kind, source, to, script, source.file("models.list"), "-m", "-a", 1.0)

    def _edit(self, kind: str, source: Folder, to: Folder, script: str, names: str, *more: object) -> None:
        files = ("-H", source.file(f"{kind}.mmf"), "-w", to.file(f"{kind}.mmf"), to.write(f"{kind}.hed", script), names)
        to.run("HHEd", "-C", self._configuration(to), "-B", "-p", "-i", *more, *files, log=f"HHEd.{kind}")

    def _options(self, source: Folder, to: Folder, *, floors: bool = True) -> tuple[str, ...]:
        models = "-H", source.file("models.mmf"), "-N", source.file("durations.mmf")
        return "-C", self._configuration(to, floors=floors), *models

    def _configuration(self, to: Folder, *, floors: bool = True) -> str:
        values = {"floors": floors, "streams": list(ORDERS), "orders": list(ORDERS.values()), "windows": to.name}
        return to.write("voice.conf", render("voice.conf", **values))

    def _list(self, to: Folder, names: Sequence[str]) -> str:
        return to.write("models.list", "".join(f"{name}\n" for name in dict.fromkeys(names)))


def _streams(frames: Floats, mean: Floats, variance: Floats) -> list[tuple[list[str], list[str], float]]:
    """Each stream's mean, variance and share of voiced frames. The overall mean counts a little, for want of any."""
    counts = (~np.isnan(frames)).sum(axis=0)
    own, voiced = (np.nansum(frames, axis=0) + 0.1 * mean) / (counts + 0.1), np.clip(counts / len(frames), 0.05, 0.95)
    return [(_written(own[a:b]), _written(variance[a:b]), round(float(voiced[a]), 4)) for a, b in pairwise(_EDGES)]


def _written(values: Floats) -> list[str]:
    return [f"{value:.4e}" for value in values.tolist()]
