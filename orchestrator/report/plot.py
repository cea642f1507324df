"""A spectrogram above its tiers, with matplotlib."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import UsageError
from orchestrator.core.install import install_command
from orchestrator.core.segmentation import MISMATCH, PHONES, Segment, Segmentation
from orchestrator.core.timing import SAMPLE_RATE, ticks_to_seconds
from orchestrator.features.cepstra import stft
from orchestrator.report.findings import left_out_places

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# 5 ms, which shows bursts and formants as Praat does. It is padded for a smoother picture.
_WINDOW = np.pad(np.hanning(80), 88).astype(np.float32)
_MOST_COLUMNS, _RANGE_DB = 4000, 65
_ALARM, _FLAGGED = "#9c2411", "#fbd5cd"
# Labels are text, even with dollar signs in them.
_LABEL: dict[str, Any] = {"size": 8, "parse_math": False, "in_layout": False}
_INCHES_PER_LETTER, _MARGIN_INCHES = 0.07, 0.8


def plot_segmentation(segmentation: Segmentation, samples: Samples, start: int, end: int) -> "Figure":
    """`samples` are those between the two times."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise UsageError(f"plot needs the extra `plot`; run `{install_command('matplotlib')}`") from None
    span, tiers = (ticks_to_seconds(start), ticks_to_seconds(end)), segmentation.tiers
    size = (min(max(4 * (span[1] - span[0]), 8), 24), 3 + 0.65 * len(tiers))
    ratios = [4.5] + [1] * len(tiers)
    figure, (top, *rows) = pyplot.subplots(len(ratios), sharex=True, figsize=size, height_ratios=ratios)
    figure.set_layout_engine("constrained")
    emphasised = np.pad(np.diff(samples.astype(np.float32), prepend=samples[:1]), len(_WINDOW) // 2)
    levels = 20 * np.log10(np.abs(stft(emphasised, _WINDOW, hop=max(16, len(samples) // _MOST_COLUMNS))).T + 1)
    shades = {"cmap": "Greys", "vmin": levels.max() - _RANGE_DB}
    top.imshow(levels, origin="lower", aspect="auto", extent=(*span, 0, SAMPLE_RATE / 2000), **shades)
    top.set(ylabel="kHz", xlim=span)
    for time, words in left_out_places(segmentation, start, end):
        side = "left" if time < (start + end) / 2 else "right"
        place = ticks_to_seconds(time), SAMPLE_RATE / 2000 - 0.2
        top.axvline(place[0], color=_ALARM, linewidth=1.5)
        box = {"facecolor": _FLAGGED, "linewidth": 0, "pad": 2}
        top.text(*place, f"left out: {words}", ha=side, va="top", color=_ALARM, bbox=box, **_LABEL)
    ticks_per_letter = (end - start) * _INCHES_PER_LETTER / (size[0] - _MARGIN_INCHES)
    for row, (name, tier) in zip(rows, tiers.items(), strict=True):
        shown = [s._replace(start=max(s.start, start), end=min(s.end, end)) for s in tier]
        shown = [s for s in shown if s.end > s.start]
        if name == PHONES:
            top.vlines([ticks_to_seconds(s.start) for s in shown[1:]], 0, SAMPLE_RATE / 2000, linewidth=0.5)
        _draw_tier(row, shown, ticks_per_letter)
        row.set_ylabel(name, rotation=0, ha="right", va="center", parse_math=False)
    rows[-1].set_xlabel("seconds")
    return figure


def _draw_tier(row: "Axes", segments: Sequence[Segment], ticks_per_letter: float) -> None:
    """Labels that are wider than their segments go above and below the others, in turn."""
    row.vlines([ticks_to_seconds(s.start) for s in segments[1:]], 0, 1, linewidth=0.8, alpha=0.5)
    outer_lines = cycle((0.83, 0.17))
    for s in segments:
        if s.flagged or s.label == MISMATCH:
            row.axvspan(ticks_to_seconds(s.start), ticks_to_seconds(s.end), color=_FLAGGED, zorder=0)
        height = 0.5 if len(s.label) * ticks_per_letter <= s.end - s.start else next(outer_lines)
        row.text(ticks_to_seconds((s.start + s.end) // 2), height, s.label, ha="center", va="center", **_LABEL)
    row.set(ylim=(0, 1), yticks=[])
