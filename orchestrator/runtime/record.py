"""OUT/run.json: what went in, what was done, and what was left out."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.core.files import add_suffix
from orchestrator.core.fingerprints import numeric_versions
from orchestrator.core.journal import Journal
from orchestrator.core.ledger import Ledger, in_pieces
from orchestrator.core.parallel import shard
from orchestrator.corpus.records import Corpus, Skip
from orchestrator.language.espeak import espeak_version
from orchestrator.report.findings import Findings
from orchestrator.report.overview import Overview
from orchestrator.runtime.tables import encoded
from orchestrator.settings.root import Settings
from orchestrator.version import __version__

RECORD_FORMAT = 1
_ROWS = 2000


@dataclass(frozen=True, slots=True)
class Result:
    """What `segment`, `align` and `refine` return.

    >>> result = segment("examples/corpus", "out")
    >>> result.textgrids["low/01"].name, result.skipped
    ('01.TextGrid', ())
    """

    output: Path
    textgrids: Mapping[str, Path]
    """By the recording's path in the corpus, without its suffix."""
    skipped: tuple[Skip, ...]
    warnings: tuple[str, ...]
    flagged: tuple[str, ...] = ()
    """The recordings that do not match their transcripts, as a whole or in a stretch."""
    flagged_words: int = 0
    """With those that are left out, and stretches of speech that a transcript lacks. run.json lists them."""
    _record: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)


def library_versions() -> dict[str, str]:
    espeak = {"espeakng-loader": found} if (found := espeak_version()) else {}
    return {"autoseg-htk": __version__, "python": platform.python_version(), **numeric_versions(), **espeak}


def make_record(
    corpus: Corpus,
    settings: Settings,
    journal: Journal,
    *,
    header: Mapping[str, Any],
    overview: Overview,
    findings: Findings,
) -> dict[str, Any]:
    return {
        "format_version": RECORD_FORMAT,
        **header,
        "settings": settings.model_dump(mode="json"),
        "alphabet": corpus.phone_set.alphabet,
        **findings.as_json(),
        "doubtful_pronunciations": [{"word": w, "times": n, "confidence": c} for w, n, c in overview.mispronounced()],
        "warnings": list(dict.fromkeys(filter(None, (findings.headline, *corpus.warnings, *journal.warnings)))),
        "unknown_words": dict(corpus.unknown_words),
        **journal.measures,
        "training": [{"stage": stage, "log_likelihood": round(value, 4)} for stage, value in journal.training],
        "steps": [asdict(step) for step in journal.steps],
        "segmented": overview.names,
        "inputs": corpus.hashes if isinstance(corpus.hashes, Ledger) else Ledger(corpus.hashes),
    }


def format_record(record: Mapping[str, Any]) -> Iterator[bytes]:
    """As `json.dumps` with an indent of 1, in pieces."""
    for number, (key, value) in enumerate(record.items()):
        yield encoded(f"{',' if number else '{'}\n {json.dumps(key)}: ")
        if not value or not isinstance(value, Mapping | list):
            yield encoded(_indented({} if isinstance(value, Mapping) else value))
            continue
        listed, opening = isinstance(value, list), ""
        for piece in shard(value, lambda _: 1, size=_ROWS) if isinstance(value, list) else in_pieces(value.items()):
            yield encoded((opening or "{["[listed]) + _indented(piece)[1:-3])
            opening = ","
        yield b"\n ]" if listed else b"\n }"
    yield b"\n}\n"


def _indented(value: object) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False).replace("\n", "\n ")


class TextGrids(Mapping[str, Path]):
    """Each recording's file in OUT. A path is made only when it is asked for, as a million would take 400 MB."""

    def __init__(self, output: Path, names: Sequence[str]) -> None:
        self._output, self._names = output, names

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(self._names)

    def __getitem__(self, name: str) -> Path:
        if name not in self._known:
            raise KeyError(name)
        return self._output / add_suffix(f"textgrids/{name}", ".TextGrid")

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def result_of(record: Mapping[str, Any], output: Path, warnings: Sequence[str] = ()) -> Result:
    textgrids = TextGrids(output, record["segmented"])
    skipped = tuple(Skip(**skip) for skip in record["skipped"])
    flagged = (*record["flagged"], *record["mismatched_in_part"])
    words = sum(len(record[key]) for key in ("flagged_words", "left_out", "untranscribed"))
    return Result(output, textgrids, skipped, (*record["warnings"], *warnings), flagged, words, record)
