"""OUT/report.html, and the page of `evaluate --report`. The same results always give the same bytes."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2

from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.audio import whole_recordings
from orchestrator.corpus.records import Corpus, Skip
from orchestrator.evaluation.records import Evaluation
from orchestrator.report import charts
from orchestrator.report.clips import MOST_CLIPS, choose_clips, clip_around, describe_clip, mismatches
from orchestrator.report.findings import Findings, find_words
from orchestrator.report.phones import phone_durations
from orchestrator.report.suggestions import SUGGESTIONS, suggest_corrections, uncorrected
from orchestrator.version import __version__

_MOST_ROWS = 5000


@dataclass(frozen=True, slots=True)
class RunSummary:
    engine: str
    recipe: str
    training: Sequence[tuple[str, float]] = ()
    """For each pass, the name of its stage and the log likelihood per frame."""
    skipped: Sequence[Skip] = ()
    warnings: Sequence[str] = ()
    """Like `skipped`, shown together with the corpus's own, each once."""
    mismatch: str = ""
    """What to say first, if the corpus as a whole does not fit."""
    acoustics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    findings: Findings | None = None


def render_report(corpus: Corpus, segmentations: Mapping[str, Segmentation], summary: RunSummary) -> bytes:
    """The page for a run. `segmentations` is keyed by recording name."""
    recordings = whole_recordings(corpus.utterances)
    speakers = {utterance.recording.name: utterance.speaker for utterance in corpus.utterances}
    ranked = {name: segmentations[name] for name in sorted(segmentations, key=lambda n: _rank(n, segmentations[n]))}
    rows = {name: [name, _score(s), round(ticks_to_seconds(s.duration), 2), _flag(s)] for name, s in ranked.items()}
    clips = choose_clips(list(ranked), ranked)
    skipped = sorted({*corpus.skipped, *summary.skipped})
    warnings = dict.fromkeys((*corpus.warnings, *summary.warnings))
    warnings.pop(summary.mismatch, None)
    findings = summary.findings or find_words(segmentations)
    heard = islice(findings.in_turns(), MOST_CLIPS)
    word_clips = [(found.word, clip_around(*found, ranked[found.recording])) for found in heard]
    return _render(
        "run.html",
        findings=findings,
        word_clips=[(word, c.name, describe_clip(c, recordings.get(c.name), ranked[c.name])) for word, c in word_clips],
        doubtful_words=[
            [w.label, name, ticks_to_seconds(w.start), w.confidence] for name, w in findings.doubtful[:_MOST_ROWS]
        ],
        changes=[
            [
                name,
                ticks_to_seconds(w.start),
                "speech that the transcript lacks" if w.end > w.start else f"left out: {w.label}",
            ]
            for name, w in sorted([*findings.left_out, *findings.untranscribed])[:_MOST_ROWS]
        ],
        poor=[[name, own["snr_db"], own["reverberation_db"]] for name, own in summary.acoustics.items() if own["poor"]],
        summary=summary,
        recordings=list(rows.values()),
        scored=any(score is not None for _, score, *_ in rows.values()),
        flagged=sum(bool(flag) for *_, flag in rows.values()),
        minutes=ticks_to_seconds(sum(s.duration for s in ranked.values())) / 60,
        speakers=len({utterance.speaker for utterance in corpus.utterances}),
        clips=[(rows[c.name], describe_clip(c, recordings.get(c.name), ranked[c.name])) for c in clips],
        mismatches=[
            [name, ticks_to_seconds(s.start), ticks_to_seconds(s.end)]
            for name in ranked
            for s in mismatches(ranked[name])
        ],
        skipped=[[_relative(text, corpus.root) for text in (skip.file, skip.cause)] for skip in skipped],
        warnings=[[_relative(warning, corpus.root)] for warning in warnings],
        unknown_words=sorted(corpus.unknown_words.items(), key=lambda item: (-item[1], item[0])),
        training=charts.training_chart(summary.training),
        durations=phone_durations(ranked, corpus.phone_set),
        suggestions=suggest_corrections(
            uncorrected(corpus, ranked), corpus.phone_set, speakers=speakers, most=SUGGESTIONS
        ),
    )


def render_evaluation(evaluation: Evaluation) -> bytes:
    return _render(
        "evaluation.html",
        evaluation=evaluation,
        curve=charts.line_chart([("", list(enumerate(evaluation.curve)))]),
        class_pairs=[
            [f"{p.left} → {p.right}", p.scored, *p.within.values(), p.mean_ms, p.bias_ms]
            for p in evaluation.class_pairs
        ],
        recordings=[[round(x, 2) if isinstance(x, float) else x for x in row] for row in evaluation.recordings],
    )


def _score(segmentation: Segmentation) -> float | None:
    score = segmentation.score
    return round(float(score), 2) if score is not None and math.isfinite(score) else None


def _flag(segmentation: Segmentation) -> str:
    return "flagged" if segmentation.flagged else "mismatch" if mismatches(segmentation) else ""


def _rank(name: str, segmentation: Segmentation) -> tuple[bool, bool, float, str]:
    """Recordings with a flag or a mismatch first, then by falling score, and those without one last."""
    unscored = segmentation.score is None or math.isnan(segmentation.score)
    return not _flag(segmentation), unscored, 0.0 if unscored else -(segmentation.score or 0.0), name


def _relative(text: str, root: Path) -> str:
    """The page is passed around, and must not depend on where the corpus lies."""
    return re.sub(rf"(?<![^\s(\"']){re.escape(f'{root.absolute()}{os.sep}')}", "", text)


def _render(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("orchestrator.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"version": __version__, "WIDTH": charts.WIDTH, "HEIGHT": charts.HEIGHT}
    return environment.get_template(template).render(values).encode(errors="backslashreplace")
