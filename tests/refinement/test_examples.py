import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.segmentation import Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS as MS
from orchestrator.core.timing import TICKS_PER_SAMPLE
from orchestrator.language.phones import PhoneSet
from orchestrator.refinement.examples import UNKNOWN, cut_passages, join_examples
from orchestrator.refinement.tiers import overlay, retime
from tests.segmentations import tier

PHONES = PhoneSet("arpabet")


@given(st.lists(st.integers(50, 900), min_size=1, max_size=4), st.sampled_from([0.9, 1.1]))
def test_a_stretched_boundary_stays_on_its_sound(places_ms, factor):
    parts, pair = [], (PHONES.describe("m"), PHONES.describe("aa"))
    for place in places_ms:
        click = np.zeros(16_000, np.int16)
        click[16 * place] = 20_000
        edges, errors = np.array([0, place - 7, place + 40, 1000]) * MS, np.array([7 * MS, UNKNOWN])
        parts += cut_passages(click, edges, [pair] * 2, errors)
    stretched = join_examples(parts).stretched(factor)
    assert stretched.known.tolist() == [True, False] * len(places_ms)
    audio = np.concatenate(stretched.passages)
    for sample in (stretched.truth[::2] // TICKS_PER_SAMPLE).tolist():
        assert audio[sample - 40 : sample + 40].argmax() == pytest.approx(40, abs=1)


def test_moved_segments_keep_their_uncertainty():
    phones = Tier(s._replace(uncertainty=7) for s in tier("m", 100, "aa", 200))
    moved = retime(Segmentation(200 * MS, {"phones": phones}), None, *np.array([[0, 100, 200], [0, 120, 200]]) * MS)
    assert [(s.start, s.uncertainty) for s in moved.tiers["phones"]] == [(0, 7), (120 * MS, 7)]


@pytest.mark.parametrize("own_words", [False, True])
def test_corrected_tiers_replace_ours_and_the_others_follow(own_words):
    ours = {"words": tier("", 100, "ma", 300), "phones": tier("", 100, "m", 200, "aa", 300)}
    theirs = {"phones": tier("sil", 50, "sp", 80, "m ", 210, "ae", 300), "notes": tier("hm", 300)}
    theirs |= {"words": tier("", 70, "Ma", 300)} if own_words else {}
    found = overlay(Segmentation(300 * MS, ours, flagged=True), Segmentation(300 * MS, theirs), PHONES)
    words = theirs["words"] if own_words else tier("", 80, "ma", 300)
    assert found == Segmentation(300 * MS, {"words": words, "phones": tier("", 80, "m", 210, "ae", 300)})
