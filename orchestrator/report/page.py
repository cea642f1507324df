"""OUT/report.html, and the page of `evaluate --report`. The same results always give the same bytes."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from orchestrator.core.faults import FaultKind
from orchestrator.core.segmentation import UNTRANSCRIBED, Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.audio import whole_recordings
from orchestrator.corpus.records import Corpus
from orchestrator.evaluation.records import Evaluation
from orchestrator.report import charts
from orchestrator.report.clips import MOST_CLIPS, ReportClip, choose_clips, clip_around, describe_clip
from orchestrator.report.findings import Findings, find_faults
from orchestrator.report.overview import MOST_ROWS, Overview
from orchestrator.report.suggestions import SUGGESTIONS, suggest_corrections, uncorrected
from orchestrator.report.vowels import vowel_charts
from orchestrator.version import __version__

_UNTRANSCRIBED = "speech that the transcript lacks"
_REASONS = {FaultKind.FLAGGED_WORD: "fits badly", FaultKind.DOUBTFUL_EDGE: "edge in doubt"}


@dataclass(frozen=True, slots=True)
class RunSummary:
    engine: str
    recipe: str
    training: Sequence[tuple[str, float]] = ()
    """For each pass, the name of its stage and the log likelihood per frame."""
    warnings: Sequence[str] = ()
    """Shown together with the corpus's own, each once."""
    findings: Findings | None = None
    acoustics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    overview: Overview | None = None
    corpus: str = ""
    """Its name."""
    checked: bool = True
    """Whether the method checks the transcripts."""


def render_report(corpus: Corpus, segmentations: Mapping[str, Segmentation], summary: RunSummary) -> bytes:
    """The page for a run. Given an overview, only the recordings that it plays are needed, and some to suggest."""
    overview = summary.overview or Overview.of(corpus, segmentations)
    findings = summary.findings or Findings(find_faults(corpus, segmentations))
    recordings, words = whole_recordings(corpus.utterances), findings.in_turns()
    speakers = {utterance.recording.name: utterance.speaker for utterance in corpus.utterances}
    rows = {ranked.name: ranked.row for ranked in overview.most_doubtful()}
    warnings = dict.fromkeys((*corpus.warnings, *summary.warnings))
    warnings.pop(findings.headline, None)

    def described(clip: ReportClip) -> dict[str, Any]:
        return describe_clip(clip, recordings.get(clip.name), segmentations[clip.name])

    return _render(
        "run.html",
        headline=findings.headline,
        verdict=_verdict(findings, len(overview.names), summary.checked),
        guessed=[[f.text, f.recording, ticks_to_seconds(f.start)] for f in findings.of(FaultKind.GUESSED)],
        unknown_places=[[f.text, f.recording, ticks_to_seconds(f.start)] for f in findings.of(FaultKind.UNKNOWN_WORD)],
        flagged_words=len(words),
        mispronounced=overview.mispronounced(),
        word_clips=[(word, described(clip_around(word, segmentations[word.recording]))) for word in words[:MOST_CLIPS]],
        doubtful_words=[
            [w.text, w.recording, ticks_to_seconds(w.start), w.confidence, _REASONS[w.kind]]
            for w in findings.flagged_words
        ],
        changes=[
            [
                w.recording,
                ticks_to_seconds(w.start),
                _UNTRANSCRIBED if w.text == UNTRANSCRIBED else f"left out: {w.text}",
            ]
            for w in findings.of(FaultKind.LEFT_OUT, FaultKind.UNTRANSCRIBED)
        ],
        poor=[[name, own["snr_db"], own["reverberation_db"]] for name, own in summary.acoustics.items() if own["poor"]],
        summary=summary,
        total=len(overview.names),
        recordings=list(rows.values()),
        scored=any(score is not None for _, score, *_ in rows.values()),
        flagged=len(findings.flagged),
        minutes=ticks_to_seconds(overview.duration) / 60,
        speakers=len(overview.speakers),
        clips=[(rows[clip.name], described(clip)) for clip in choose_clips(list(rows), segmentations)],
        mismatches=[(f.recording, *map(ticks_to_seconds, f.span or ())) for f in findings.of(FaultKind.MISMATCH)],
        skipped=[
            [_relative(text, corpus.root) for text in (skip.file, skip.cause)]
            for skip in sorted({*corpus.skipped, *findings.skipped})
        ],
        warnings=[[_relative(warning, corpus.root)] for warning in warnings],
        unknown_words=sorted(corpus.unknown_words.items(), key=lambda item: (-item[1], item[0])),
        training=charts.training_chart(summary.training),
        vowels=vowel_charts(overview.vowels),
        durations=overview.lengths.durations(),
        suggestions=suggest_corrections(
            uncorrected(corpus, segmentations), corpus.phone_set, speakers=speakers, most=SUGGESTIONS
        ),
    )


def _verdict(findings: Findings, total: int, checked: bool) -> str:
    """Whether the results can be used, in a sentence or two."""
    wrong, words = len(findings.flagged), len(findings.in_turns())
    skipped = f" Some files were skipped ({len(findings.skipped):,})." * bool(findings.skipped)
    if findings.headline or not total:
        return "Do not use these results."
    if not checked and not wrong:
        return "This method does not check the transcripts, so a wrong one would go unnoticed." + skipped
    if wrong:
        share = f"{wrong:,} of {total:,} recordings do not match their text, at least in part"
        return f"Use these results only after a review: {share}.{skipped}"
    doubt = f" Words to listen to: {words:,}." if words else " No word is in doubt."
    return f"These results can be used: every recording matches its text.{doubt}{skipped}"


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
    return _environment().get_template(template).render(values).encode(errors="backslashreplace")


def compile_report() -> None:
    """Ahead of need, as it takes longer than filling the page."""
    for template in ("base.html", "clips.js", "page.css", "parts.html", "run.html", "tables.js"):
        _environment().get_template(template)


@cache
def _environment() -> jinja2.Environment:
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
    return environment
