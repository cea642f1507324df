"""Print the tables of docs/methods/accuracy.md, for corpora that have references."""

import argparse
import random
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.core.timing import ms_to_ticks
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus
from orchestrator.evaluation.pairing import fold_labels, pair_labels, shared_boundaries
from orchestrator.evaluation.records import Evaluation
from orchestrator.evaluation.scoring import evaluate_segmentations
from orchestrator.formats.textgrid import SUFFIX, read_textgrid
from orchestrator.recipes import find_recipe, precise
from orchestrator.recipes.precise import Parts
from orchestrator.runtime.run import Run
from orchestrator.settings.root import load_settings
from orchestrator.stages.placement import Placement
from orchestrator.stages.tiers import build_segmentations

Segmentations = Mapping[str, Segmentation]
_LEFT_OUT = {
    "Nothing": Parts(),
    "Closures are likely": Parts(likely_closures=False),
    "Posterior means": Parts(placement=Placement(posterior=False)),
    "Halfway points": Parts(placement=Placement(halfway=False)),
    "Steepest change": Parts(placement=Placement(steepest=False)),
    "The rule for vowel-like pairs": Parts(placement=Placement(vowel_like=False)),
    "The rule for glottal stops": Parts(placement=Placement(creak=False)),
    "The lead of 1 ms": Parts(placement=Placement(lead=False)),
}
_SWAPPED, _FEW_SENTENCES = 8, 10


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
        run.context(corpus) as context,
    ):
        if parts:
            alignments = precise.segment(context, precise.train(context, parts), parts)
        else:
            recipe = find_recipe(settings.recipe)
            alignments = recipe.segment(context, recipe.train(context))
    return build_segmentations(corpus, alignments, closures=True)


def within(evaluation: Evaluation) -> str:
    return " / ".join(f"{share:.1f}" for share in evaluation.within.values())


def recipes(material: Material, engines: Sequence[str]) -> Iterator[tuple[str, str]]:
    for recipe in ("flat-start", "two-stage", "precise"):
        for engine in engines:
            found = material.score(segment(material.corpus, recipe=recipe, engine=engine))
            yield f"`{recipe}`, {engine}", f"{within(found)} ({found.misaligned:.2f}, {found.coverage:.0f})"


def parts(material: Material) -> Iterator[tuple[str, str]]:
    for name, kept in _LEFT_OUT.items():
        yield name, within(material.score(segment(material.corpus, parts=kept)))
    yield "Rounds 4 to 6", within(material.score(segment(material.corpus, training={"second_stage_passes": 3})))


def trials(material: Material) -> Iterator[tuple[str, str]]:
    utterances, clean = material.corpus.utterances, segment(material.corpus)
    speakers = sorted({utterance.speaker for utterance in utterances})
    first = [[u.name for u in utterances if u.speaker == speaker][:_FEW_SENTENCES] for speaker in speakers]
    for count, title in ((4, "each of 4 speakers"), (1, "of one speaker")):
        few = material.only({name for names in first[:count] for name in names})
        yield f"Only {_FEW_SENTENCES} sentences {title}", within(few.score(segment(few.corpus)))
    yield "Errors over 20 ms that lie in the most uncertain tenth", f"{_caught(material, clean):.0f}%"
    yield "Correct transcripts that are flagged", str(sum(found.flagged for found in clean.values()))

    # Some sentences are read by several speakers, and swapping those would change nothing.
    distinct = list({tuple(word.text for word in u.words) or u.phones: u for u in utterances}.values())
    chosen = random.Random(0).sample(distinct, _SWAPPED)
    wrong = {u.name: replace(u, words=chosen[i ^ 1].words, phones=chosen[i ^ 1].phones) for i, u in enumerate(chosen)}
    found = segment(replace(material.corpus, utterances=tuple(wrong.get(u.name, u) for u in utterances)))
    doubtful = sorted(found, key=lambda name: -(found[name].score or 0))[:10]
    yield (
        f"Of {_SWAPPED} swapped transcripts: skipped, or among the 10 most doubtful",
        str(sum(name in doubtful or name not in found for name in wrong)),
    )
    yield "Of those: skipped or flagged", str(sum(name not in found or found[name].flagged for name in wrong))
    rest = material.only({utterance.name for utterance in utterances} - set(wrong))
    before, after = rest.score(clean).within, rest.score(found).within
    yield "What the swap changes for the other sentences", " / ".join(f"{after[ms] - before[ms]:+.1f}" for ms in before)


def _caught(material: Material, found: Segmentations) -> float:
    rows = []
    for name, reference in material.references.items():
        if name in found:
            theirs, ours = fold_labels(reference.tiers[PHONES]), fold_labels(found[name].tiers[PHONES])
            doubts = {segment.start: segment.uncertainty for segment in found[name].tiers[PHONES]}
            pairs = shared_boundaries(pair_labels(theirs, ours))
            rows += [(doubts[ours[j].start] or 0, abs(ours[j].start - theirs[i].start)) for i, j in pairs]
    uncertainty, errors = np.array(rows).T
    far = errors > ms_to_ticks(20)
    return 100 * far[np.argsort(-uncertainty, kind="stable")[: len(far) // 10]].sum() / far.sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("recipes", "parts", "trials"))
    parser.add_argument("pairs", nargs="+", type=Path, metavar="CORPUS REFERENCES")
    parser.add_argument("--engines", nargs="+", default=["embedded", "htk"], help="for `recipes`")
    arguments = parser.parse_args()
    if len(arguments.pairs) % 2:
        parser.error("give the folder of its references after each corpus")
    tables: dict[str, tuple[str, Callable[[Material], Iterator[tuple[str, str]]]]] = {
        "recipes": ("Recipe and engine", partial(recipes, engines=arguments.engines)),
        "parts": ("Left out", parts),
        "trials": ("Trial", trials),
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
