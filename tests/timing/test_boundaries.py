import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.timing import Framing
from orchestrator.frontend.cepstra import BANK
from orchestrator.language.phones import PhoneClass
from orchestrator.search.units import PAUSE, Alignment
from orchestrator.timing.correction import correct
from orchestrator.timing.placement import Placement, refine_boundaries
from orchestrator.timing.plosives import split_plosives
from orchestrator.timing.tiers import build_segmentations, round_boundaries
from tests.stage import MODELS, MS, alignment_of, frames_of, stage, stored

FINE = Framing(MS, MS)


def bank_of(*runs):
    """Frames of the filter bank, from pairs of a level and the ms for which it lasts."""
    levels = np.repeat(runs[::2], [round(ms / 2.5) for ms in runs[1::2]])
    return np.tile(levels[:, None], BANK.dimensions).astype(np.float32)


@given(st.integers(-20, 20))
def test_a_boundary_is_refined_to_the_change_from_wherever_the_search_left_it(error):
    context, cepstra = stage(frames_of("s", 30, "m", 30))
    bank = stored(context, "bank", bank_of(1, 147.5, 5, 152.5), BANK.framing)
    found = refine_boundaries(context, MODELS, cepstra, bank, alignment_of("s", 150 + error, "m", 300), Placement())[
        "u"
    ]
    assert found.edges / MS == pytest.approx([0, 151, 300], abs=1)
    assert 0 < found.uncertainty[1] < 20 * MS


@given(st.integers(-40, 40))
def test_core_frames_correct_a_boundary(error):
    context, features = stage(frames_of("s", 150, "m", 150), framing=FINE)
    assert correct(context, alignment_of("s", 150 + error, "m", 300), features)["u"].edges[1] == pytest.approx(
        150 * MS, abs=MS
    )


@given(st.integers(131, 169))
def test_a_plosive_is_split_at_its_burst(burst):
    energy = np.repeat([5, 0, 4, 5], [100, burst - 100, 200 - burst, 100]).astype(np.float32)[:, None]
    context, features = stage(energy, framing=FINE)
    whole = alignment_of("a", 100, "t", 200, "a", 300)["u"]
    closure = whole.units[1]._replace(model="cl", kind=PhoneClass.CLOSURE, added=True)
    whole = whole._replace(units=(whole.units[0], whole.units[1]._replace(closure=closure), whole.units[2]))
    found = split_plosives(context, {"u": whole}, features, elide=False)["u"]
    assert (found.models, found.edges[2]) == (("a", "cl", "t", "a"), pytest.approx(burst * MS, abs=MS))


@given(st.lists(st.integers(1, 5000), min_size=2, max_size=8))
def test_rounding_keeps_the_ends_and_the_order(lengths):
    edges, (context, _) = np.cumsum([0, *lengths]), stage(frames_of("a", 5))
    rounded = round_boundaries(context.corpus, {"u": Alignment((PAUSE,) * len(lengths), edges)})["u"].edges
    assert (rounded[0], rounded[-1]) == (0, edges[-1])
    assert (np.diff(rounded) > 0).all() and np.abs(rounded - edges).max() <= 500


def test_tiers_nest_and_keep_a_record_of_a_missing_word():
    context, _ = stage(frames_of("a", 80), "sa mi")
    found = build_segmentations(
        context.corpus, alignment_of("sil", 100, "s", 200, "a", 300, "sil", 400), closures=True
    )["u"]
    labels = {name: [(s.label, s.end // MS) for s in tier if s.label] for name, tier in found.tiers.items()}
    assert labels == {"words": [("sa", 300)], "syllables": [("s a", 300)], "phones": [("s", 200), ("a", 300)]}
    assert [(word.label, word.start) for word in found.left_out] == [("mi", 300 * MS)]
