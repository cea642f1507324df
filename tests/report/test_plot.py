from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.report.plot import plot_segmentation
from tests.segmentations import tier

pyplot = pytest.importorskip("matplotlib.pyplot", reason="matplotlib is not installed")
MS = 10_000
WORDS = tier("", 500, "to", 600, "[untranscribed]", 680, "her", 800, "", 2000)
PHONES = tier("", 500, "t_cl", 520, "t", 535, "uw", 600, "spn", 680, "hh", 700, "er", 800, "", 2000)
RESULT = Segmentation(2000 * MS, {"words": Tier(WORDS), "phones": Tier(PHONES)})


@pytest.fixture
def draw():
    def drawn(segmentation, end=2000 * MS):
        figure = plot_segmentation(segmentation, np.zeros(end * 16 // MS, np.int16), 0, end)
        figure.canvas.draw()
        return figure

    yield drawn
    pyplot.close("all")


def test_long_labels_of_short_segments_do_not_cover_each_other(draw):
    for row in draw(RESULT).axes[1:]:
        labels = [text for text in row.texts if text.get_text()]
        assert len(labels) >= 3
        for one, other in combinations(labels, 2):
            assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)


def test_flagged_and_left_out_words_are_marked(draw):
    words = Tier(word._replace(flagged=word.label == "her") for word in WORDS)
    unsaid = tuple(Segment(ms * MS, ms * MS, label) for ms, label in ((500, "$a$"), (500, "b"), (1900, "late")))
    top, row, _ = draw(replace(RESULT, tiers={**RESULT.tiers, "words": words}, left_out=unsaid), 1000 * MS).axes
    assert [(text.get_text(), text.get_position()[0]) for text in top.texts] == [("left out: $a$ b", 0.5)]
    (shade,) = row.patches
    corners = row.transData.inverted().transform(shade.get_window_extent().get_points())
    assert corners[:, 0] == pytest.approx([0.68, 0.8])
