"""Print the figures of docs/methods/group-delay.md."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np

import orchestrator
from orchestrator.core.segmentation import SYLLABLES
from orchestrator.core.timing import ms_to_ticks
from orchestrator.corpus.reader import read_corpus
from orchestrator.engines.choice import choose_engine
from orchestrator.engines.protocol import Transcribed
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.frontend.features import extract
from orchestrator.frontend.pitch import add_pitch
from orchestrator.recipes.flat_start import JOINED, MFCC
from orchestrator.runtime.run import Run
from orchestrator.search.graphs import build_graphs
from orchestrator.settings.root import Settings, load_settings
from orchestrator.training.hsmm import train_hsmms

TOLERANCE = ms_to_ticks(50)
METHODS: dict[str, dict[str, object]] = {
    "`flat-start`": {"recipe": "flat-start"},
    "`group-delay`": {"recipe": "group-delay"},
    "`group-delay`, to peaks": {"recipe": "group-delay", "training": {"group_delay_target": "peak"}},
}


def accuracy(corpus: Path, references: Path, engine: str) -> str:
    """Segment with flat-start and with group-delay, and score both."""
    rows = [
        "| Corpus | Engine | Recipe | 5 ms | 10 ms | 20 ms | Bias at closures | Log probability |",
        "|---" * 8 + "|",
    ]
    with tempfile.TemporaryDirectory() as folder:
        # HTK is slow, so it is spared the variant.
        for method, overrides in list(METHODS.items())[: 2 if engine == "htk" else None]:
            output = orchestrator.segment(
                corpus, folder, settings=load_settings(None, {"engine": engine, "jobs": 1, **overrides})
            ).output
            score = orchestrator.evaluate(output, references)
            late = [f"{p.bias_ms:+.1f} ms" for p in score.class_pairs if (p.left, p.right) == ("vowel", "closure")]
            fit = json.loads((output / "run.json").read_bytes())["log_probability_per_frame"]["all"]
            shares = [f"{share:.1f}" for share in score.within.values()]
            rows.append(f"| {' | '.join([corpus.name, engine, method, *shares, ''.join(late), f'{fit:.2f}'])} |")
    return "\n".join(rows)


def agreement(corpus: Path) -> str:
    """Train HSMMs in the embedded engine, then align with them there and with HSMMAlign."""
    settings = Settings(engine="embedded", jobs=1)
    with (
        tempfile.TemporaryDirectory() as folder,
        Run("measure", Path(folder), corpus=corpus, settings=settings) as run,
        run.context(read_corpus(corpus, settings.corpus), 0) as context,
    ):
        (mfcc,), graphs = extract(context, MFCC), build_graphs(context, JOINED)
        excerpts = add_pitch(context, mfcc, list(mfcc.excerpts)).excerpts
        data = [Transcribed(excerpts[name], tuple(unit.model for unit in graphs[name].plain)) for name in excerpts]
        hsmms = train_hsmms(context, data)
        ours = context.engine.align_hsmms(hsmms, data)
        theirs = choose_engine("htk").open_hsmms(context.steps.store, "hts", context.workers).align(hsmms, data)
    apart = np.concatenate([abs(a - b)[1:-1] for a, b in zip(ours, theirs, strict=True) if len(a) and len(b)])
    total = sum(len(item.units) - 1 for item in data)
    return (
        f"{total} boundaries: {np.sum(apart == 0) / total:.2%} equal, {np.sum(apart <= 1) / total:.2%} within a frame"
    )


def detection(textgrids: Path, references: Path) -> str:
    """Pair the boundaries of two `syllables` tiers by time alone, each at most once."""
    paired = found = wanted = 0
    for file in sorted(references.rglob("*.TextGrid")):
        if reference := read_textgrid(file).tiers.get(SYLLABLES):
            ours = [s.start for s in read_textgrid(textgrids / file.relative_to(references)).tiers[SYLLABLES][1:]]
            found, wanted = found + len(ours), wanted + len(reference) - 1
            for segment in reference[1:]:
                if near := [time for time in ours if abs(time - segment.start) <= TOLERANCE]:
                    ours.remove(near[0])
                    paired += 1
    return f"{wanted} boundaries: recall {paired / wanted:.1%}, precision {paired / found:.1%}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for function, names in (
        (accuracy, ["corpus", "references", "engine"]),
        (agreement, ["corpus"]),
        (detection, ["textgrids", "references"]),
    ):
        command = commands.add_parser(function.__name__, help=function.__doc__)
        command.set_defaults(function=function)
        for name in names:
            command.add_argument(name, type=str if name == "engine" else Path)
    arguments = vars(parser.parse_args())
    print(arguments.pop("function")(**arguments))
