"""Shanmugam and Murthy's table 3: a page for the pair comparison, and the table from the listeners' answers."""

import base64
import hashlib
import random
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import jinja2
from pydantic import BaseModel, ValidationError

from orchestrator.core.errors import InputError
from orchestrator.formats.text import read_text
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.records import Finding, Row, Table
from orchestrator.reproduction.verdicts import Bootstrap, Effect, judge
from orchestrator.reproduction.voices import PUBLISHED_ON, Readings, speak

PAGE = "listening-test.html"
_PUBLISHED = {"syllable": (75, 20, 77.5), "phone": (70, 15, 77.5)}
_NO_ANSWERS = (
    f"There are no figures, since this table needs people. Send them `{PAGE}` from this table's folder, put the files "
    "that they save into one folder, and run the same command with `--answers FOLDER`."
)


class Trial(NamedTuple):
    units: str
    order: str
    """A-B or B-A, where A is the hybrid's voice."""
    first: bytes
    second: bytes


class Answers(BaseModel):
    format_version: Literal[1]
    test: str
    choices: list[Literal[1, 2]]
    """For each trial, whether the first or the second was preferred."""


def preference_table(experiment: ExperimentContext) -> Table:
    trials = make_trials(said := speak(experiment))
    answers = read_answers(experiment.listening.answers, trials)
    rows, findings = tabulate(trials, answers) if answers else ((), ())
    return Table(
        title="Shanmugam and Murthy, table 3: pair comparison",
        measure="Per cent of the choices for the voice that is played first, and for A in either order (equation 2). "
        "A is built on the hybrid segmentation, and B on the HMM's.",
        published_on=PUBLISHED_ON,
        sample=said.sample,
        heading="Units",
        columns=("A-B", "B-A", "A-B+B-A"),
        rows=rows,
        findings=findings,
        notes=(f"Listeners: {len(answers)}. The intervals resample them." if answers else _NO_ANSWERS,),
        decimals=1,
        files={PAGE: format_page(trials)},
    )


def make_trials(said: Readings) -> list[Trial]:
    """As in the paper, the two orders have different sentences."""
    trials, keys = [], [key for key in said.texts if key not in said.natural]
    for units in _PUBLISHED:
        for number, key in enumerate(keys):
            a, b = (said.speech[units, name][key].wav for name in ("hybrid", "HMM"))
            trials.append(Trial(units, "B-A", b, a) if number % 2 else Trial(units, "A-B", a, b))
    random.Random(0).shuffle(trials)
    return trials


def format_page(trials: Sequence[Trial]) -> bytes:
    """It holds the audio, and does not say which voice is which."""
    template = jinja2.Template(Path(__file__).with_name("listening.html.j2").read_text("utf-8"), autoescape=True)
    pairs = [[base64.b64encode(wav).decode() for wav in (trial.first, trial.second)] for trial in trials]
    return template.render(
        pairs=pairs, test=_name(trials), script=Path(__file__).with_name("listening.js").read_text("utf-8")
    ).encode()


def read_answers(files: Sequence[Path], trials: Sequence[Trial]) -> dict[str, Sequence[int]]:
    found: dict[str, Sequence[int]] = {}
    for file in files:
        try:
            answers = Answers.model_validate_json(read_text(file))
        except ValidationError:
            raise InputError(f"{file}: this is not a file that {PAGE} has saved; move it away") from None
        if answers.test != _name(trials) or len(answers.choices) != len(trials):
            raise InputError(
                f"{file}: these answers are about other audio; keep OUT, and the program's version, until all are in"
            )
        found[file.name] = answers.choices
    return found


def tabulate(trials: Sequence[Trial], answers: Mapping[str, Sequence[int]]) -> tuple[list[Row], list[Finding]]:
    rows, findings, bootstrap = [], [], Bootstrap(answers)
    for units, published in _PUBLISHED.items():
        groups = ([k for k, trial in enumerate(trials) if trial[:2] == (units, order)] for order in ("A-B", "B-A"))
        ab, ba = (
            bootstrap.ratio({name: (sum(choices[k] == 1 for k in own), len(own)) for name, choices in answers.items()})
            for own in groups
        )
        either = (ab + (100 - ba)) / 2
        rows.append(Row(f"{units}s", [ab[0], ba[0], either[0]], published))
        findings.append(
            judge(f"With {units}s, listeners prefer the hybrid's voice.", Effect("above half", either - 50, above=0))
        )
    return rows, findings


def _name(trials: Sequence[Trial]) -> str:
    return hashlib.sha256(b"".join(trial.first + trial.second for trial in trials)).hexdigest()[:16]
