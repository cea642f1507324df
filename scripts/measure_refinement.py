"""Measure `refine` on files that it did not learn from, and print the figures of docs/methods/refinement.md.

    python scripts/measure_refinement.py CORPUS REFERENCES WORK --train dr1 dr3 dr5 dr7 --first flat-start precise

REFERENCES holds a TextGrid with a `phones` tier for each recording of CORPUS, at the same path. Those whose paths begin
with one of --train are the corrected files, or else --every Nth is. The others are scored.
"""

import argparse
import json
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import orchestrator
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.reader import read_corpus
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.root import load_settings
from orchestrator.workflows.refine import refine_textgrids


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("corpus", "references", "work"):
        parser.add_argument(name, type=Path)
    split = parser.add_mutually_exclusive_group(required=True)
    split.add_argument("--train", nargs="+", metavar="PREFIX")
    split.add_argument("--every", type=int, metavar="N")
    parser.add_argument("--first", nargs="+", default=["precise"], help="recipes, `viter`, or folders of TextGrids")
    parser.add_argument("--methods", nargs="+", default=["auto"], help="of `refine`, or `segment` for its --reference")
    parser.add_argument("--files", type=int, metavar="N", help="correct only so many files, drawn at random")
    parser.add_argument("--draws", type=int, default=1, metavar="N", help="repeat with so many seeds")
    parser.add_argument("--no-split-plosives", dest="split_plosives", action="store_false")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    corpus, references, work = arguments.corpus, arguments.references, arguments.work
    common = {"engine": "embedded", "jobs": arguments.jobs, "split_plosives": arguments.split_plosives}
    names = sorted(path.relative_to(references).as_posix() for path in references.rglob("*.TextGrid"))
    training = (
        names[:: arguments.every] if arguments.every else [n for n in names if n.startswith(tuple(arguments.train))]
    )
    held_out = _copy(references, [name for name in names if name not in training], work / "held-out")

    print("| First boundaries | Method | Files | Within 5 / 10 / 20 ms | Change | Expected |\n" + "|---" * 6 + "|")
    for first in arguments.first:
        textgrids = _first_boundaries(first, corpus, work, common)
        before = _within(textgrids, held_out)
        _print_row(textgrids.name, "not refined", "", _format(before), "", "")
        for draw in range(arguments.draws):
            chosen = np.random.default_rng(draw).permutation(training)[: arguments.files].tolist()
            corrected = _copy(references, chosen, work / "corrected")
            for method in arguments.methods:
                output = work / f"{textgrids.name}-{method}-{len(chosen)}-{draw}"
                if method == "segment":
                    own = {"corpus": {"reference": corrected}, "refine": {"seed": draw}}
                    orchestrator.segment(corpus, output, settings=load_settings(None, common | own))
                else:
                    settings = load_settings(None, common | {"refine": {"method": method, "seed": draw}})
                    refine_textgrids(textgrids, corpus, output, settings, reference=corrected, model=None)
                after = _within(output, held_out)
                figures = (_format(after), _format(after - before, "+"), _expected(output))
                _print_row(textgrids.name, method, str(len(chosen)), *figures)


def _first_boundaries(first: str, corpus: Path, work: Path, common: dict[str, Any]) -> Path:
    if first == "viter":
        return _run_viter(corpus, work)
    if Path(first).is_dir():
        return Path(first)
    return orchestrator.segment(corpus, work / first, settings=load_settings(None, common | {"recipe": first})).output


def _run_viter(corpus: Path, work: Path) -> Path:
    """Monophones, on a corpus of `*.phones`. Each phone or inner pause is a word to it."""
    copy, lexicon, model, output = (work / name for name in ("viter-corpus", "viter.dict", "viter.model", "viter"))
    utterances = read_corpus(corpus, CorpusSettings()).utterances
    symbols = sorted({phone for utterance in utterances for phone in utterance.phones})
    words = {symbol: f"p{number}" for number, symbol in enumerate(symbols)}
    lexicon.write_text("".join(f"{word}\t{'pau' if p == 'sil' else p}\n" for p, word in words.items()), "utf-8")
    for utterance in utterances:
        (copy / utterance.name).parent.mkdir(parents=True, exist_ok=True)
        samples = read_samples(utterance.recording, utterance.start, utterance.end)
        soundfile.write(copy / f"{utterance.name}.wav", samples, SAMPLE_RATE)
        text = " ".join(words[phone] for phone in utterance.phones)
        pause = words.get("sil", "")
        (copy / f"{utterance.name}.txt").write_text(text.removeprefix(f"{pause} ").removesuffix(f" {pause}"))
    options = ["--cpu", "--no-position-dependent", "--dict", str(lexicon), "-o"]
    for command in (
        ["train", str(copy), "--no-tri", *options, str(model)],
        ["align", str(copy), str(model), *options, str(output)],
    ):
        subprocess.run(["viter", *command], check=True, capture_output=True)
    return output


def _copy(references: Path, names: Sequence[str], folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(references / name, folder / name)
    return folder


def _within(textgrids: Path, references: Path) -> np.ndarray:
    return np.array(list(orchestrator.evaluate(textgrids, references).within.values()))


def _expected(output: Path) -> str:
    gain = json.loads((output / "run.json").read_bytes()).get("expected_gain")
    if not gain:
        return ""
    return _format(np.subtract(gain["after"], gain["before"]), "+") if gain["worthwhile"] else "none"


def _format(shares: np.ndarray, sign: str = "") -> str:
    return " / ".join(f"{share:{sign}.1f}" for share in shares)


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
