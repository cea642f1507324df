"""OUT/report.html, and the page of `evaluate --report`. The same results always give the same bytes."""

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
from orchestrator.report.clips import MOST_CLIPS, ReportClip, choose_clips, clip_around, describe_clip
from orchestrator.report.overview import MOST_ROWS, Overview
from orchestrator.report.suggestions import SUGGESTIONS, suggest_corrections, uncorrected
from orchestrator.version import __version__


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
    overview: Overview | None = None


def render_report(corpus: Corpus, segmentations: Mapping[str, Segmentation], summary: RunSummary) -> bytes:
    """The page for a run. Given an overview, only the recordings that it plays are needed, and some to suggest."""
    overview = summary.overview or Overview.of(corpus, segmentations)
    recordings, findings = whole_recordings(corpus.utterances), overview.words.conclude()
    speakers = {utterance.recording.name: utterance.speaker for utterance in corpus.utterances}
    rows = {ranked.name: ranked.row for ranked in overview.most_doubtful()}
    warnings = dict.fromkeys((*corpus.warnings, *summary.warnings))
    warnings.pop(summary.mismatch, None)

    def described(clip: ReportClip) -> dict[str, Any]:
        return describe_clip(clip, recordings.get(clip.name), segmentations[clip.name])

    return _render(
        "run.html",
        findings=findings,
        word_clips=[
            (word, name, described(clip_around(name, word, segmentations[name])))
            for name, word in islice(findings.in_turns(), MOST_CLIPS)
        ],
        doubtful_words=[[w.label, name, ticks_to_seconds(w.start), w.confidence] for name, w in findings.doubtful],
        changes=[
            [
                name,
                ticks_to_seconds(w.start),
                "speech that the transcript lacks" if w.end > w.start else f"left out: {w.label}",
            ]
            for name, w in sorted([*findings.left_out, *findings.untranscribed])
        ],
        poor=[[name, own["snr_db"], own["reverberation_db"]] for name, own in summary.acoustics.items() if own["poor"]],
        summary=summary,
        total=len(overview.names),
        recordings=list(rows.values()),
        scored=any(score is not None for _, score, *_ in rows.values()),
        flagged=len(overview.flagged) + len(overview.mismatched_in_part()),
        minutes=ticks_to_seconds(overview.duration) / 60,
        speakers=len(overview.speakers),
        clips=[(rows[clip.name], described(clip)) for clip in choose_clips(list(rows), segmentations)],
        mismatches=overview.stretches,
        skipped=[
            [_relative(text, corpus.root) for text in (skip.file, skip.cause)]
            for skip in sorted({*corpus.skipped, *summary.skipped})
        ],
        warnings=[[_relative(warning, corpus.root)] for warning in warnings],
        unknown_words=sorted(corpus.unknown_words.items(), key=lambda item: (-item[1], item[0])),
        training=charts.training_chart(summary.training),
        durations=overview.lengths.durations(),
        suggestions=suggest_corrections(
            uncorrected(corpus, segmentations), corpus.phone_set, speakers=speakers, most=SUGGESTIONS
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
    environment.globals |= {
        "version": __version__,
        "WIDTH": charts.WIDTH,
        "HEIGHT": charts.HEIGHT,
        "MOST_ROWS": MOST_ROWS,
    }
    return environment.get_template(template).render(values).encode(errors="backslashreplace")
