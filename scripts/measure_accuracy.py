"""Print the tables of docs/methods/accuracy.md, for corpora that have references."""

import argparse
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.core.timing import ms_to_ticks
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus
from orchestrator.evaluation.pairing import fold_labels, pair_labels, shared_boundaries
from orchestrator.evaluation.records import Evaluation
from orchestrator.evaluation.scoring import evaluate_segmentations
from orchestrator.formats.textgrid import SUFFIX, read_textgrid
from orchestrator.pipeline.fitting import segment_in_memory
from orchestrator.recipes import precise
from orchestrator.recipes.precise import Parts
from orchestrator.runtime.run import Run
from orchestrator.settings.root import load_settings
from orchestrator.timing.placement import Placement

Segmentations = Mapping[str, Segmentation]
_LEFT_OUT = {
    "Nothing": Parts(),
    "Closures are likely": Parts(likely_closures=False),
    "Duration models": Parts(durations=False),
    "Posterior means": Parts(placement=Placement(posterior=False)),
    "Halfway points": Parts(placement=Placement(halfway=False)),
    "Steepest change": Parts(placement=Placement(steepest=False)),
    "The rule for vowel-like pairs": Parts(placement=Placement(vowel_like=False)),
    "The rule for glottal stops": Parts(placement=Placement(creak=False)),
    "The rules beside pauses": Parts(placement=Placement(pauses=False)),
    "The shift of 1 ms": Parts(placement=Placement(lead=False)),
}


class Material(NamedTuple):
    corpus: Corpus
    references: Segmentations

    def only(self, names: set[str]) -> "Material":
        utterances = tuple(utterance for utterance in self.corpus.utterances if utterance.name in names)
        references = {name: reference for name, reference in self.references.items() if name in names}
        return Material(replace(self.corpus, utterances=utterances), references)

    def score(self, found: Segmentations) -> Evaluation:
        return evaluate_segmentations(found, self.references)


def segment(corpus: Corpus, *, parts: Parts | None = None, **overrides: object) -> Segmentations:
    settings = load_settings(None, {"engine": "embedded"} | overrides)
    with (
        tempfile.TemporaryDirectory() as folder,
        Run("measure", Path(folder), corpus=corpus.root, settings=settings) as run,
        run.context(corpus, 0) as context,
        mock.patch.object(precise, "PARTS", parts or Parts()),
    ):
        return segment_in_memory(context)[0]


def within(evaluation: Evaluation) -> str:
    return " / ".join(f"{share:.1f}" for share in evaluation.within.values())


def figures(evaluation: Evaluation) -> str:
    return f"{within(evaluation)} ({evaluation.misaligned:.1f}, {evaluation.coverage:.0f})"


def recipes(material: Material, engines: Sequence[str]) -> Iterator[tuple[str, str]]:
    for recipe in ("flat-start", "two-stage", "precise"):
        for engine in engines:
            yield (
                f"`{recipe}`, {engine}",
                figures(material.score(segment(material.corpus, recipe=recipe, engine=engine))),
            )


def parts(material: Material) -> Iterator[tuple[str, str]]:
    for name, kept in _LEFT_OUT.items():
        yield name, within(material.score(segment(material.corpus, parts=kept)))
    yield "Starter models", within(material.score(segment(material.corpus, training={"starter_models": False})))


def curve(material: Material, engines: Sequence[str], sizes: Sequence[int]) -> Iterator[tuple[str, str]]:
    """The corpus is cut into parts of each size, which are run alone and scored together."""
    names = [utterance.name for utterance in material.corpus.utterances]
    for size in sizes:
        for engine in engines:
            found: dict[str, Segmentation] = {}
            for start in range(0, len(names), size):
                found |= segment(material.only(set(names[start : start + size])).corpus, engine=engine)
            yield f"{size}, {engine}", figures(material.score(found))


def intervals(material: Material) -> Iterator[tuple[str, str]]:
    rows, found = [], segment(material.corpus)
    for name in material.references.keys() & found.keys():
        theirs, ours = fold_labels(material.references[name].tiers[PHONES]), fold_labels(found[name].tiers[PHONES])
        doubts = {segment.start: segment.uncertainty for segment in found[name].tiers[PHONES]}
        pairs = shared_boundaries(pair_labels(theirs, ours))
        rows += [(doubts[ours[j].start] or 0, abs(ours[j].start - theirs[i].start)) for i, j in pairs]
    uncertainty, errors = np.array(sorted(rows, reverse=True)).T
    far = errors > ms_to_ticks(20)
    yield "Reference boundaries inside the interval", f"{100 * np.mean(errors <= uncertainty):.1f}%"
    yield "Errors over 20 ms in the most uncertain tenth", f"{100 * far[: len(far) // 10].sum() / far.sum():.0f}%"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("recipes", "parts", "curve", "intervals"))
    parser.add_argument("pairs", nargs="+", type=Path, metavar="CORPUS REFERENCES")
    parser.add_argument("--engines", nargs="+", default=["embedded", "htk"], help="for `recipes` and `curve`")
    parser.add_argument("--sizes", nargs="+", type=int, default=[1, 2, 5, 10, 40, 160], help="for `curve`")
    arguments = parser.parse_args()
    if len(arguments.pairs) % 2:
        parser.error("give the folder of its references after each corpus")
    tables: dict[str, tuple[str, Callable[[Material], Iterator[tuple[str, str]]]]] = {
        "recipes": ("Recipe and engine", partial(recipes, engines=arguments.engines)),
        "parts": ("Left out", parts),
        "curve": ("Sentences and engine", partial(curve, engines=arguments.engines, sizes=arguments.sizes)),
        "intervals": ("Uncertainty", intervals),
    }
    (title, rows), columns = tables[arguments.table], {}
    for path, folder in zip(arguments.pairs[::2], arguments.pairs[1::2], strict=True):
        files = sorted(folder.rglob(f"*{SUFFIX}"))
        references = {file.relative_to(folder).as_posix().removesuffix(SUFFIX): read_textgrid(file) for file in files}
        columns[f"`{path.name}`"] = dict(rows(Material(read_corpus(path, load_settings(None, {}).corpus), references)))
    print(f"| {title} | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for name in next(iter(columns.values())):
        print(f"| {name} | {' | '.join(column[name] for column in columns.values())} |")


if __name__ == "__main__":
    main()
