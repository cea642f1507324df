"""A spectrogram above its tiers, with matplotlib."""

from typing import TYPE_CHECKING

import numpy as np

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import UsageError
from orchestrator.core.install import install_command
from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.core.timing import SAMPLE_RATE, ticks_to_seconds
from orchestrator.features.cepstra import stft

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# 5 ms, which shows bursts and formants as Praat does. It is padded for a smoother picture.
_WINDOW = np.pad(np.hanning(80), 88).astype(np.float32)
_MOST_COLUMNS, _RANGE_DB = 4000, 65


def plot_segmentation(segmentation: Segmentation, samples: Samples, start: int, end: int) -> "Figure":
    """`samples` are those between the two times."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise UsageError(f"plot needs the extra `plot`; run `{install_command('matplotlib')}`") from None
    span, tiers = (ticks_to_seconds(start), ticks_to_seconds(end)), segmentation.tiers
    size = (min(max(4 * (span[1] - span[0]), 8), 24), 3 + 0.45 * len(tiers))
    ratios = [6] + [1] * len(tiers)
    figure, (top, *rows) = pyplot.subplots(len(ratios), sharex=True, figsize=size, height_ratios=ratios)
    figure.set_layout_engine("constrained")
    emphasised = np.pad(np.diff(samples.astype(np.float32), prepend=samples[:1]), len(_WINDOW) // 2)
    levels = 20 * np.log10(np.abs(stft(emphasised, _WINDOW, hop=max(16, len(samples) // _MOST_COLUMNS))).T + 1)
    shades = {"cmap": "Greys", "vmin": levels.max() - _RANGE_DB}
    top.imshow(levels, origin="lower", aspect="auto", extent=(*span, 0, SAMPLE_RATE / 2000), **shades)
    top.set(ylabel="kHz", xlim=span)
    for row, (name, tier) in zip(rows, tiers.items(), strict=True):
        shown = [s for s in tier if s.end > start and s.start < end]
        edges = [ticks_to_seconds(s.start) for s in shown[1:]]
        row.vlines(edges, 0, 1, linewidth=0.8)
        if name == PHONES:
            top.vlines(edges, 0, SAMPLE_RATE / 2000, linewidth=0.5)
        for s in shown:
            middle = ticks_to_seconds((max(s.start, start) + min(s.end, end)) // 2)
            # Labels are text, even with dollar signs in them.
            style = {"ha": "center", "va": "center", "size": 8, "parse_math": False}
            row.text(middle, 0.5, s.label, rotation=90 * (name == PHONES and len(s.label) > 2), **style)
        row.set(ylim=(0, 1), yticks=[])
        row.set_ylabel(name, rotation=0, ha="right", va="center")
    rows[-1].set_xlabel("seconds")
    return figure
