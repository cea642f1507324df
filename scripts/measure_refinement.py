"""Measure `refine` on speakers that it did not learn from. Prints the rows of the tables in docs/refine.md.

    python scripts/measure_refinement.py CORPUS REFERENCES WORK --train dr1 dr3 dr5 dr7 --first flat-start precise

REFERENCES holds a TextGrid with a `phones` tier for each recording of CORPUS, at the same path. Those whose paths begin
with one of --train are the corrected files, and the others are scored.
"""

import argparse
import json
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import orchestrator
from orchestrator.pipeline.refining import refine_textgrids
from orchestrator.settings.root import load_settings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("corpus", "references", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--train", nargs="+", required=True, metavar="PREFIX")
    parser.add_argument("--first", nargs="+", default=["precise"], help="recipes, or folders of TextGrids")
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--files", type=int, metavar="N", help="correct only so many files, drawn at random")
    parser.add_argument("--draws", type=int, default=1, metavar="N", help="repeat with so many draws of --files")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    references, work = arguments.references, arguments.work
    names = sorted(path.relative_to(references).as_posix() for path in references.rglob("*.TextGrid"))
    training = [name for name in names if name.startswith(tuple(arguments.train))]
    held_out = _copy(references, [name for name in names if name not in training], work / "held-out")

    print("| First boundaries | Method | Files | Before | After | Change | Expected change |\n" + "|---" * 7 + "|")
    for first in arguments.first:
        textgrids = Path(first)
        if not textgrids.is_dir():
            settings = load_settings(None, {"engine": "embedded", "recipe": first, "jobs": arguments.jobs})
            textgrids = orchestrator.segment(arguments.corpus, work / first, settings=settings).output
        before = _within(textgrids, held_out)
        for draw in range(arguments.draws):
            chosen = np.random.default_rng(draw).permutation(training)[: arguments.files].tolist()
            corrected = _copy(references, chosen, work / "corrected")
            for method in arguments.methods:
                output = work / f"{textgrids.name}-{method}-{len(chosen)}-{draw}"
                settings = load_settings(None, {"refine": {"method": method}, "jobs": arguments.jobs})
                refine_textgrids(textgrids, arguments.corpus, output, settings, reference=corrected, model=None)
                after = _within(output, held_out)
                figures = (_format(before), _format(after), _format(after - before, "+"), _expected(output))
                print("", textgrids.name, method, len(chosen), *figures, "", sep=" | ", flush=True)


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


if __name__ == "__main__":
    main()
