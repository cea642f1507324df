"""A run's faults for a CI system, each on the line of its transcript."""

import os
import re
from contextlib import suppress
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path

from orchestrator.core.errors import AutosegError, InputError
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.files import write_atomically
from orchestrator.core.segmentation import WORDS
from orchestrator.formats.ci import Remark, format_annotation, format_junit
from orchestrator.formats.text import read_text
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.runtime.record import Result

_OF_RECORDINGS = (FaultKind.SKIPPED, FaultKind.FLAGGED, FaultKind.MISMATCH)
_OF_WORDS = (FaultKind.LEFT_OUT, FaultKind.UNTRANSCRIBED, FaultKind.FLAGGED_WORD, FaultKind.DOUBTFUL_EDGE)
_FAILING = {"off": _OF_RECORDINGS[:1], "recordings": _OF_RECORDINGS, "words": (*_OF_RECORDINGS, *_OF_WORDS)}
_WORST_FIRST = (*_FAILING["words"], FaultKind.UNKNOWN_WORD)
# GitHub shows no more for a job.
_MOST_ANNOTATIONS = 50


def report_faults(result: Result, strict: str, junit: Path | None) -> list[str]:
    """Write the `junit` file. Under GitHub Actions, give the annotations to print."""
    record, annotated = result._record, os.environ.get("GITHUB_ACTIONS") == "true"
    faults = [fault for fault in map(Fault.from_json, record["faults"]) if fault.kind in _WORST_FIRST]
    shown = sorted(faults, key=lambda fault: _WORST_FIRST.index(fault.kind))[: _MOST_ANNOTATIONS * annotated]
    corpus = (result.output / record["paths"]["corpus"]).resolve()
    top = Path(os.environ.get("GITHUB_WORKSPACE") or os.environ.get("CI_PROJECT_DIR") or ".").resolve()

    def remark(fault: Fault) -> Remark:
        roots = [corpus] if corpus.is_dir() else corpus.parents[:2]
        file = next((root / fault.file for root in (*roots, result.output) if (root / fault.file).is_file()), corpus)
        name = (file.relative_to(top) if file.is_relative_to(top) else file).as_posix()
        line = _line_of(fault, file, result.textgrids.get(fault.recording))
        return Remark(name, line, fault.kind.replace("_", " "), str(fault), fault.kind in _FAILING[strict])

    try:
        if junit:
            remarks: dict[str, list[Remark]] = {}
            for fault in faults:
                remarks.setdefault(fault.recording, []).append(remark(fault))
            write_atomically(junit, format_junit(result.textgrids, remarks))
        return [format_annotation(remark(fault)) for fault in shown]
    except OSError as error:
        raise AutosegError(f"{junit}: cannot be written ({error.strerror}); name another file") from None
    finally:
        for cached in (_tokens, _named_lines, _word_lines):
            cached.cache_clear()


def _line_of(fault: Fault, file: Path, textgrid: Path | None) -> int:
    if named := re.match(r"line (\d+):", fault.detail):
        return int(named[1])
    base = fault.recording.rpartition("/")[2]
    # A list has a line for the recording.
    own = _named_lines(file).get(base, ()) if not file.name.startswith(f"{base}.") else ()
    if fault.span and textgrid and len(own) != 1 and (lines := _word_lines(file, textgrid, own)):
        near = [line for _, line in sorted(lines, key=lambda entry: abs(entry[0] - fault.start))[:6]]
        word = "".join(re.findall(r"\w+", fault.text.casefold())[:1]) * (fault.kind is FaultKind.LEFT_OUT)
        places = [line for token, line in _tokens(file) if token == word] or near
        return min(places, key=lambda line: abs(line - near[0]))
    return own[0] if own else 1


def _lines(file: Path) -> list[str]:
    with suppress(InputError):
        return read_text(file).split("\n")
    return []


@lru_cache(maxsize=4)
def _named_lines(file: Path) -> dict[str, tuple[int, ...]]:
    found: dict[str, tuple[int, ...]] = {}
    for number, line in enumerate(_lines(file), 1):
        cells = (cell.strip() for pattern in (r'[|\t;,"/\\]', r"[\s(]") for cell in re.split(pattern, line)[:8])
        for name in {name for cell in cells for name in (cell, cell.rpartition(".")[0])}:
            found[name] = (*found.get(name, ())[:999], number)
    return found


@lru_cache(maxsize=4)
def _tokens(file: Path) -> list[tuple[str, int]]:
    return [(token, k) for k, line in enumerate(_lines(file), 1) for token in re.findall(r"\w+", line.casefold())]


@lru_cache(maxsize=4)
def _word_lines(file: Path, textgrid: Path, among: tuple[int, ...]) -> list[tuple[int, int]]:
    """The start of each aligned word that the file has, and its line."""
    with suppress(InputError):
        words = sorted(word for tier in read_textgrid(textgrid).tiers_at(WORDS).values() for word in tier)
        said = [(token, word.start) for word in words for token in re.findall(r"\w+", word.label.casefold())]
        written = [entry for entry in _tokens(file) if not among or entry[1] in among]
        blocks = SequenceMatcher(
            None, [token for token, _ in said], [token for token, _ in written]
        ).get_matching_blocks()
        return [(said[a + k][1], written[b + k][1]) for a, b, size in blocks for k in range(size)]
    return []
