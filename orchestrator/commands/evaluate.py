"""`autoseg-htk evaluate`: score TextGrids against references, or against an earlier build."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from orchestrator.commands.console import show
from orchestrator.commands.outcome import DONE
from orchestrator.core.errors import AutosegError
from orchestrator.core.files import write_atomically

if TYPE_CHECKING:
    from orchestrator.evaluation.records import Evaluation

_GATE_MS = 20.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("textgrids", type=Path, metavar="TEXTGRIDS", help="a folder of TextGrids, or one TextGrid")
    parser.add_argument("references", type=Path, metavar="REFERENCES", help="the true ones, or an earlier build")
    parser.add_argument("--tier", default="phones", metavar="NAME", help="the tier to score (default: phones)")
    parser.add_argument("--tolerances", type=_tolerances, default="5,10,20", metavar="MS,...", help="default: 5,10,20")
    parser.add_argument("--merge-closures", action="store_true", help="join each closure to the phone after it")
    parser.add_argument(
        "--worst", type=_count, default=10, metavar="N", help="class pairs and recordings to list (default: 10)"
    )
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page with the error curve")
    gate = parser.add_argument_group("failing a pipeline (exit status 1)")
    gate.add_argument(
        "--fail-below",
        type=_requirement,
        action="append",
        default=[],
        metavar="[MS:]PERCENT",
        help="fail if fewer boundaries are within MS (default: 20), or if a file is missing; may be repeated",
    )
    gate.add_argument(
        "--min-coverage",
        type=_percent,
        metavar="PERCENT",
        help="fail if fewer reference boundaries are scored; missing files then count only towards this",
    )


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.evaluation.scoring import evaluate
    from orchestrator.evaluation.summary import summarise

    evaluation = evaluate(
        arguments.textgrids,
        arguments.references,
        tier=arguments.tier,
        tolerances=[*arguments.tolerances, *(ms for ms, _ in arguments.fail_below)],
        merge_closures=arguments.merge_closures,
    )
    show(json.dumps(evaluation.as_json()) if arguments.json else summarise(evaluation, rows=arguments.worst))
    if arguments.report:
        _write_report(evaluation, arguments.report)
    if failures := _failures(evaluation, arguments.fail_below, arguments.min_coverage):
        raise AutosegError(f"{arguments.textgrids}: {'; '.join(failures)}")
    return DONE


def _write_report(evaluation: "Evaluation", path: Path) -> None:
    from orchestrator.report.page import render_evaluation

    try:
        write_atomically(path, render_evaluation(evaluation))
    except OSError as error:
        raise AutosegError(f"{path}: cannot be written ({error.strerror}); give --report another path") from error


def _failures(evaluation: "Evaluation", required: list[tuple[float, float]], coverage: float | None) -> list[str]:
    failures = [
        f"{evaluation.within[ms]:.2f}% of boundaries are within {ms:g} ms, below the required {least:g}%"
        for ms, least in required
        if evaluation.within[ms] < least
    ]
    if coverage is not None and evaluation.coverage < coverage:
        failures.append(f"coverage is {evaluation.coverage:.2f}%, below the required {coverage:g}%")
    # Accuracy counts only what was scored, so losing the hard files would otherwise raise it.
    if coverage is None and required and evaluation.missing:
        failures.append(
            f"no output for {len(evaluation.missing)} of the references, such as {evaluation.missing[0]}; "
            "pass --min-coverage to allow that"
        )
    return failures


def _number(text: str, *, most: float, what: str) -> float:
    try:
        if 0 <= (number := float(text)) <= most:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not {what}")


def _percent(text: str) -> float:
    return _number(text.removesuffix("%"), most=100, what="a percentage from 0 to 100")


def _ms(text: str) -> float:
    return _number(text.removesuffix("ms"), most=1e6, what="a number of ms")


def _count(text: str) -> int:
    return int(_number(text, most=1e9, what="a count"))


def _tolerances(text: str) -> list[float]:
    return [_ms(part) for part in text.split(",")]


def _requirement(text: str) -> tuple[float, float]:
    ms, _, percent = text.rpartition(":")
    return _ms(ms) if ms else _GATE_MS, _percent(percent)
