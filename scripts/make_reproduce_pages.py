"""Run the papers' experiments, and write their tables and plots into the pages of docs/methods/reproduce.

A page marks each place as `<!-- VIEW RUN TABLE... -->` and `<!-- end -->`. A place keeps what it has if its corpus is
not given, or if it needs HTK and that is not installed.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from convert_corpus import KINDS, convert
from make_paragraphs import make_paragraphs
from spoil import spoil

from orchestrator.reproduction.rendering import JSON, MARKDOWN, SVG, VERDICTS

PAGES = Path(__file__).resolve().parents[1] / "docs/methods/reproduce"
_PLACE = re.compile(r"(<!-- (\w+) ([^>\n]+) -->\n).*?(<!-- end -->)", re.DOTALL)


class Setup(NamedTuple):
    source: str
    """The option that names its folder."""
    options: Sequence[str] = ()
    noisy: bool = False
    """Under pink noise, and joined into paragraphs."""
    sounds: bool = False
    """Joined into paragraphs, with sounds in the pauses."""


RUNS = {
    "timit-original": Setup("timit"),
    "emodb-phones": Setup("emodb"),
    "czech": Setup("czech", ("--no-split-plosives",)),
    "kerstin": Setup("kerstin", ("--language", "de")),
    "kathleen": Setup("kathleen"),
    "noisy-paragraphs": Setup("timit", noisy=True),
    "noisy-emodb": Setup("emodb", noisy=True),
    "noisy-czech": Setup("czech", ("--no-split-plosives",), noisy=True),
    "breathy-paragraphs": Setup("timit", sounds=True),
}


class UnavailableError(Exception):
    """A corpus or HTK."""


class Results:
    """Each table is made when a page first asks for it. `reproduce` keeps it in the work folder."""

    def __init__(self, work: Path, sources: dict[str, Path | None], pages: Path) -> None:
        self.work, self.sources, self.pages = work.absolute(), sources, pages
        self.folder = cache(self._make)

    def record(self, run: str, table: str, engine: str = "embedded") -> Any:
        return json.loads((self.folder(run, table, engine) / JSON).read_bytes())

    def _make(self, run: str, table: str, engine: str) -> Path:
        if engine == "htk" and not shutil.which("HERest"):
            raise UnavailableError("HTK is not on PATH")
        corpus, references = self._corpus(run)
        output = self.work / f"{run}-{engine}"
        command = ["reproduce", corpus, "-o", output, "--engine", engine, "--table", table, *RUNS[run].options]
        command += ["--reference", references] if references else []
        if subprocess.run(
            [sys.executable, "-m", "orchestrator", *map(str, command)], stdout=subprocess.DEVNULL
        ).returncode:
            raise UnavailableError(f"{table} failed on {run}")
        return output / table

    def _corpus(self, run: str) -> tuple[Path, Path | None]:
        setup = RUNS[run]
        if not (source := self.sources[setup.source]):
            raise UnavailableError(f"--{setup.source} is not given")
        corpus, references = source, None
        if setup.source in KINDS:
            if not (source / "references").is_dir():
                print(*convert(setup.source, source, converted := self.work / setup.source), sep="\n", end="")
                source = converted
            corpus, references = source / "corpus", source / "references"
        # A table names its corpus by the folder.
        named = self.work / "corpora" / run
        if not (setup.noisy or setup.sounds):
            return shutil.copytree(corpus, named, copy_function=shutil.copyfile, dirs_exist_ok=True), references
        if setup.noisy:
            spoil(corpus, noisy := self.work / run / "sentences", "pink")
            corpus = noisy
        make_paragraphs(corpus, self.work / run, references, sounds=setup.sounds)
        return shutil.copytree(self.work / run / "corpus", named, dirs_exist_ok=True), self.work / run / "references"


def _table(results: Results, run: str, table: str) -> str:
    """As `reproduce` prints it, with its plot."""
    folder = results.folder(run, table, "embedded")
    text = (folder / MARKDOWN).read_text("utf-8")
    if (folder / SVG).is_file():
        shutil.copyfile(folder / SVG, results.pages / f"{table}.svg")
        text += f"\n![The plot for this table]({table}.svg)\n"
    return text


def _figures(results: Results, run: str, table: str) -> str:
    """Only its figures and verdicts."""
    title, *blocks = (results.folder(run, table, "embedded") / MARKDOWN).read_text("utf-8").strip().split("\n\n")
    grids = (block for block in blocks if block.startswith("|"))
    return "\n\n".join((f"On `{run}`, {title.partition(', ')[2]}.", *grids)) + "\n"


def _on_htk(results: Results, run: str, *tables: str) -> str:
    """How far the engines differ."""
    gaps, same = [], []
    for table in tables:
        htk, own = results.record(run, table, "htk"), results.record(run, table)
        rows = (zip(a["ours"], b["ours"], strict=True) for a, b in zip(htk["rows"], own["rows"], strict=True))
        gaps += [abs(a - b) for row in rows for a, b in row if a is not None]
        same += [a["holds"] == b["holds"] for a, b in zip(htk["findings"], own["findings"], strict=True)]
    return (
        f"With `--engine htk` on `{run}`, no figure differs by more than {max(gaps):.2f}, "
        f"and {sum(same)} of the {len(same)} verdicts are the same.\n"
    )


def _findings(results: Results, *names: str) -> str:
    """The first finding of each RUN:TABLE."""
    lines = ["| Table | Its main finding | Corpus | Holds | Our figures [95% interval] |", "|---|---|---|---|---|"]
    for run, table in (name.split(":") for name in names):
        record, page = results.record(run, table), re.split("-(?:table|figure|section)", table)[0]
        title, first = record["title"].partition(":")[0], record["findings"][0]
        cells = (f"[{title}]({page}.md)", first["claim"], f"`{run}`", VERDICTS[first["holds"]], first["evidence"])
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


VIEWS: dict[str, Callable[..., str]] = {"table": _table, "figures": _figures, "htk": _on_htk, "findings": _findings}


def fill(page: str, results: Results) -> str:
    def place(match: re.Match[str]) -> str:
        try:
            return f"{match[1]}\n{VIEWS[match[2]](results, *match[3].split())}\n{match[4]}"
        except UnavailableError as error:
            print(f"kept {match[2]} {match[3]}: {error}", file=sys.stderr)
            return match[0]

    return _PLACE.sub(place, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="keeps the runs, so that the command resumes")
    for source in (sources := dict.fromkeys(setup.source for setup in RUNS.values())):
        parser.add_argument(f"--{source}", type=Path, metavar="DIR")
    parser.add_argument("--pages", type=Path, default=PAGES, metavar="DIR")
    arguments = parser.parse_args()
    results = Results(arguments.work, {source: getattr(arguments, source) for source in sources}, arguments.pages)
    for page in sorted(arguments.pages.glob("*.md")):
        page.write_text(fill(page.read_text("utf-8"), results), "utf-8")


if __name__ == "__main__":
    main()
