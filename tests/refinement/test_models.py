"""The parts of refinement, on arrays."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax, softmax

from orchestrator.core.parallel import InOrder
from orchestrator.core.segmentation import Segmentation
from orchestrator.language.phones import PhoneSet
from orchestrator.refinement import boundary_hmm, fades, super_vectors
from orchestrator.refinement.crf import decide, posterior
from orchestrator.refinement.examples import GRID, UNKNOWN, cut_passages, join_examples
from orchestrator.refinement.gain import expected_gain
from orchestrator.refinement.lattice import Lattice
from orchestrator.refinement.offsets import fit_spread
from orchestrator.refinement.prototypes import fit_prototypes
from orchestrator.refinement.questions import answer, by_first_letter, choose_questions
from orchestrator.refinement.reach import learn_reach, shift_examples
from orchestrator.refinement.refiner import learn
from orchestrator.refinement.scorer import Scorer, gradients
from orchestrator.refinement.tiers import edges_of, find_errors, phone_pairs, retime, settle
from orchestrator.refinement.tree import tie_gaussians
from orchestrator.settings.refine import GmmSettings, HmmSettings, RefineSettings
from tests.segmentations import tier, tiers

ARPABET = PhoneSet("arpabet")
MS = 10_000


def pairs(*names):
    return [tuple(map(ARPABET.describe, name.split())) for name in names]


@given(tiers(st.just("a")), tiers(st.just("w")), st.data())
def test_moved_tiers_keep_order_length_and_shared_boundaries(phones, other, data):
    old, duration = edges_of(phones), phones[-1].end
    shifts = data.draw(st.lists(st.integers(-100 * MS, 100 * MS), min_size=len(old), max_size=len(old)))
    new = settle(old, old + shifts, min_length=5 * MS)
    assert (new[0], new[-1]) == (0, duration)
    assert np.all(np.diff(new) >= np.minimum(np.diff(old), 5 * MS))
    assert np.array_equal(settle(old, old, min_length=5 * MS), old)

    *kept, last = (s for s in other if s.start < duration)
    loose = (*kept, last._replace(end=duration))
    words = tuple(s._replace(end=phones[min(2 * i + 1, len(phones) - 1)].end) for i, s in enumerate(phones[::2]))
    named = {"a - phones": phones, "a - words": words, "a - notes": loose, "b - phones": phones}
    moved = retime(Segmentation(duration, named), "a", old, new).tiers
    assert np.array_equal(edges_of(moved["a - phones"]), new)
    assert [s.start for s in moved["a - words"]] == new[:-1:2].tolist()
    assert np.all(np.diff(edges_of(moved["a - notes"])) > 0)
    assert moved["b - phones"] == phones


def test_boundaries_beside_added_or_removed_labels_are_unknown():
    ours = tier("", 100, "AH0", 200, "T_cl", 250, "T", 300, "S", 400, "N", 450, "IY1", 500)
    theirs = tier("h#", 90, "ah", 205, "tcl", 250, "t", 310, "q", 330, "s", 400, "n", 470, "iy", 500)
    assert find_errors(ours, theirs, ARPABET).tolist() == [-10 * MS, 5 * MS, 0, UNKNOWN, 0, 20 * MS]


def test_syllables_meet_at_their_phones():
    syllables, phones = tier("", 100, "ma", 300, "sea", 500), tier("", 100, "m", 200, "aa", 300, "s", 400, "iy", 500)
    assert phone_pairs(syllables, phones, ARPABET) == pairs("sil m", "aa s")
    assert phone_pairs(tier("m aa", 300, "s iy", 500), None, ARPABET) == pairs("aa s")


@given(tiers(st.just("aa"), longest=40_000_000, max_size=30).filter(lambda segments: len(segments) > 1))
def test_passages_hold_each_boundary_once_on_its_own_sample(segments):
    edges = edges_of(segments)
    samples = (np.arange(edges[-1] // 625 + 1) % 30_000).astype(np.int16)
    parts = list(cut_passages(samples, edges, phone_pairs(segments, None, ARPABET)))
    examples = join_examples(parts)
    assert np.array_equal(np.concatenate(examples.passages)[examples.first // 625], samples[edges[1:-1] // 625])
    assert max(map(len, examples.passages)) < 21 * 16_000
    assert examples.linked.sum() == len(examples) - len(parts)


def test_an_unseen_pair_reaches_the_leaf_of_its_class():
    random = np.random.default_rng(0)
    seen = pairs("m aa", "n iy", "s aa", "f iy") * 10
    vectors = (random.normal(size=(40, 3)) + np.tile([5, 5, -5, -5], 10)[:, None]).astype(np.float32)
    questions = choose_questions(seen)
    tied = tie_gaussians(vectors, answer(questions, seen), min_leaf=11)
    assert np.bincount(tied.leaves(answer(questions, seen))).tolist() == [20, 20]
    unseen = tied.leaves(answer(questions, pairs("ng uw", "sh uw")))
    assert tied.means[unseen].mean(axis=(1, 2)).round().tolist() == [5, -5]
    assert len(tie_gaussians(vectors, answer(questions, seen), min_leaf=21).means) == 1


def test_mixtures_find_two_clusters():
    vectors = np.random.default_rng(0).normal(size=(400, 2)) + np.repeat([6, -6], [300, 100])[:, None]
    tied = tie_gaussians(vectors.astype(np.float32), np.zeros((400, 0), bool), min_leaf=1, mixtures=2)
    assert sorted(tied.means[0, :, 0]) == pytest.approx([-6, 6], abs=0.3)
    assert sorted(np.exp(tied.log_weights[0])) == pytest.approx([0.25, 0.75], abs=0.01)


@pytest.mark.parametrize(
    ("module", "settings", "options"),
    [
        (super_vectors, GmmSettings(), {}),
        (super_vectors, GmmSettings(side_frames=1, step_ms=10, mixtures=2), {}),
        (boundary_hmm, HmmSettings(), {"skips": True}),
        (boundary_hmm, HmmSettings(), {"skips": False}),
        (boundary_hmm, HmmSettings(paper_score=True), {"skips": False}),
    ],
)
def test_the_papers_models_find_where_noise_turns_into_a_tone(module, settings, options):
    random = np.random.default_rng(0)
    lengths = random.integers(1500, 2500, 122)
    sounds = (random.normal(0, 100, n) + (i % 2) * 3000 * np.sin(np.arange(n) / 5) for i, n in enumerate(lengths))
    frames = module.analyse(np.concatenate(list(sounds)).astype(np.int16), settings)
    onsets, answers = np.cumsum(lengths)[::2] * 625, np.zeros((61, 0), bool)
    model = module.train(frames, onsets[:50], answers[:50], settings, **options)
    times = (onsets[50:, None] // GRID + np.arange(-20, 10)) * GRID
    best = times[np.arange(11), model.score(frames, times, answers[50:], settings).argmax(axis=1)]
    assert np.abs(best - onsets[50:]).max() <= 4 * MS


@given(st.integers(0, 1000), st.lists(st.booleans(), min_size=3, max_size=3), st.sets(st.integers(0, 3)))
def test_the_chain_agrees_with_counting_every_sequence(seed, links, narrow):
    random, linked = np.random.default_rng(seed), np.array([False, *links])
    places, lengths = random.normal(size=(4, 3)), random.normal(size=(4, 5))
    places[list(narrow), ::2] = -np.inf
    paths = np.array(list(itertools.product(range(3), repeat=4)))
    steps = np.diff(paths, prepend=0) + 2
    shares = softmax(places[range(4), paths].sum(axis=1) + (lengths[range(4), steps] * linked).sum(axis=1))
    found = posterior(places, lengths, linked)
    assert found.places == pytest.approx(np.tensordot(shares, np.eye(3)[paths], 1))
    assert found.lengths == pytest.approx(np.tensordot(shares, np.eye(5)[steps], 1) * linked[:, None])


def test_the_decision_takes_the_heavier_cluster_and_not_the_highest_peak():
    probabilities = np.zeros((1, 51))
    probabilities[0, [5, 39, 40, 41]] = 0.4, 0.2, 0.2, 0.2
    assert decide(probabilities, np.arange(51)[None] * GRID).tolist() == [40 * GRID]


def test_the_scorers_gradients_are_those_of_its_loss():
    random = np.random.default_rng(0)
    arrays = [random.normal(0, 0.5, shape) for shape in ((5, 4), (4, 4), (3, 16))]
    cues, context, kept = random.normal(size=(6, 7, 5)), random.random((6, 3)), random.random((6, 16))
    scorer, targets = Scorer(*arrays), softmax(random.normal(size=(6, 7)), axis=1)

    def loss():
        return -(targets * log_softmax(scorer.forward(cues, context @ scorer.steering * kept)[0], axis=1)).sum()

    for array, gradient in zip(arrays, gradients(scorer, cues, context, kept, targets), strict=True):
        step, before = random.normal(0, 1e-7, array.shape), loss()
        array += step
        assert loss() - before == pytest.approx((gradient * step).sum(), rel=1e-3)


def test_offsets_follow_the_context_and_ignore_outliers():
    answers = np.arange(600)[:, None] % 2 == 0
    values = np.random.default_rng(0).normal(size=600) + 3 * answers[:, 0]
    values[:30] = 200
    centres, _ = fit_spread(values, answers).parameters(answers[:2])
    assert centres[:, 0] == pytest.approx([3, 0], abs=0.3)


def test_class_pairs_that_lose_are_left_alone_and_noise_is_no_gain():
    before, after = np.repeat([8, 1], [300, 100]) * MS, np.repeat([1, 30], [300, 100]) * MS
    gain = expected_gain(before, after, ["good"] * 300 + ["bad"] * 100, np.arange(400) % 4)
    assert (gain.worthwhile, gain.left_alone, gain.before, gain.after) == (True, ("bad",), (25, 100, 100), (100,) * 3)
    before, after = np.tile([1, 8], 100) * MS, np.r_[1, np.tile([1, 8], 100)[:-1]] * MS
    assert not expected_gain(before, after, ["a"] * 200, np.arange(200) // 50).worthwhile


def test_a_loss_that_only_its_own_fold_shows_counts_against_the_gain():
    before, after = np.repeat([8, 1], [300, 100]) * MS, np.repeat([1, 30], [300, 100]) * MS
    gain = expected_gain(before, after, ["good"] * 300 + ["bad"] * 100, np.arange(400) // 100)
    assert (gain.left_alone, gain.after) == (("bad",), (75, 75, 75))


def test_the_gain_is_for_the_boundaries_that_were_moved():
    """Half of the corrected boundaries were 60 ms off, and a tenth of the others."""
    before, after = np.tile([60, 1], 100) * MS, np.zeros(200, int)
    gain = expected_gain(before, after, ["a"] * 200, np.arange(200) // 50)
    assert gain.before == (50,) * 3
    others = gain.given(np.repeat([-55, 2], [10, 90]) * MS)
    assert (others.before, others.after) == ((90,) * 3, (100,) * 3)
    assert gain.given(np.zeros(0, int)) == gain


def test_one_lucky_move_does_not_speak_for_all_long_ones():
    before, after = np.r_[60, np.tile([8, 1], 100)] * MS, np.zeros(201, int)
    gain = expected_gain(before, after, ["a"] * 201, np.arange(201) % 4)
    assert gain.given(np.array([60 * MS])).before[2] > 95


def test_no_boundary_is_scored_with_weights_that_were_fitted_to_it(monkeypatch):
    fitted, scored, fit, place = {}, [], Lattice.fit_weights, Lattice.place

    def fit_and_note(lattice):
        weights = fit(lattice)
        fitted[id(weights)] = weights, set(lattice.times[:, 0])
        return weights

    def place_and_note(lattice, weights):
        scored.extend(time in fitted[id(weights)][1] for time in lattice.times[:, 0])
        return place(lattice, weights)

    monkeypatch.setattr(Lattice, "fit_weights", fit_and_note)
    monkeypatch.setattr(Lattice, "place", place_and_note)
    monkeypatch.setattr("orchestrator.refinement.scorer._FEWEST_STEPS", 1)
    random = np.random.default_rng(0)
    samples, errors = random.normal(0, 100, 52_000).astype(np.int16), random.integers(-5 * MS, 5 * MS, 100)
    passages = list(cut_passages(samples, np.arange(102) * 30 * MS, pairs("m aa", "aa m") * 50, errors))
    learn(passages, RefineSettings(reach_ms=10), InOrder())
    assert scored == [False] * 100


def test_a_boundary_that_stays_counts_as_not_moved(monkeypatch):
    """However far it is from the labeller's."""
    monkeypatch.setattr(Lattice, "place", lambda lattice, _: lattice.times[:, lattice.times.shape[1] // 2])
    monkeypatch.setattr("orchestrator.refinement.scorer._FEWEST_STEPS", 1)
    samples, errors = np.random.default_rng(0).normal(0, 100, 52_000).astype(np.int16), np.tile([0, 8], 50) * MS
    passages = list(cut_passages(samples, np.arange(102) * 30 * MS, pairs("m aa", "aa m") * 50, errors))
    # Pairs of classes that gain nothing would be left alone, which hides their moves.
    monkeypatch.setattr("orchestrator.refinement.gain._POOLED", np.nan)
    gain = learn(passages, RefineSettings(reach_ms=10), InOrder()).model.gain
    assert [stratum.least_move for stratum in gain.strata] == [0]


def test_each_kind_of_boundary_gets_its_own_reach_and_an_unseen_pair_that_of_its_kind():
    random, seen = np.random.default_rng(0), pairs("m aa", "aa sil", "s iy", "n sil", "sil m") * 20
    errors = random.normal(np.tile([0, 150, 0, 150, -70], 20), np.tile([4, 25, 4, 25, 4], 20)) * MS
    questions = choose_questions(seen)
    reach = learn_reach(errors.astype(int), answer(questions, seen))
    shifts, widths, _ = reach.of(answer(questions, pairs("f uw", "uw sil", "sil m")))
    assert shifts / MS == pytest.approx([0, 150, -70], abs=8)
    assert (widths // MS).tolist() == [50, 100, 50]
    assert len(learn_reach(random.permutation(errors).astype(int), answer(questions, seen)).shifts) == 1


@given(tiers(st.just("aa"), max_size=8).filter(lambda segments: len(segments) > 1), st.data())
def test_shifted_examples_keep_their_truth_and_their_links(segments, data):
    count = len(segments) - 1
    errors = np.array(data.draw(st.lists(st.sampled_from([UNKNOWN, 0, -7 * MS]), min_size=count, max_size=count)))
    shifts = np.array(data.draw(st.lists(st.integers(-300 * MS, 300 * MS), min_size=count, max_size=count)))
    seen = phone_pairs(segments, None, ARPABET)
    examples = join_examples(list(cut_passages(np.zeros(100, np.int16), edges_of(segments), seen, errors)))
    shifted = shift_examples(examples, shifts)
    assert np.array_equal(shifted.truth[shifted.known], examples.truth[examples.known])
    assert shifted.linked[examples.linked].all()
    assert np.all(np.abs(shifted.first - examples.first) <= np.abs(shifts))


def test_a_fade_is_found_at_the_labellers_level_whatever_its_speed():
    random, parts = np.random.default_rng(0), []
    for decibels_per_second in np.linspace(150, 400, 12):
        level = np.minimum(70, 70 - decibels_per_second * (np.arange(16_000) / 16_000 - 0.4))
        samples = (random.normal(size=16_000) * 10 ** (level / 20)).astype(np.int16)
        error = np.array([int(30 / decibels_per_second * 1000 - 130) * MS])
        parts += cut_passages(samples, np.array([0, 530, 1000]) * MS, pairs("aa sil"), error)
    examples, answers = join_examples(parts), np.zeros((12, 0), bool)
    frames, times = examples.frames(fades.analyse), examples.candidates(100 * MS)
    (fade,) = fades.train(frames, examples.select(np.arange(3, 9)), answers[3:9])
    best = times[np.arange(12), fade.score(frames, examples, times, answers).argmax(axis=1)]
    assert np.abs(best - examples.truth).max() <= 6 * MS < 50 * MS < np.abs(examples.error).max()


@pytest.mark.parametrize(
    ("alphabet", "symbol", "wanted"),
    [
        *(("arpabet", symbol, {"dorsal"}) for symbol in ("ng", "NG", "eng", "k")),
        *(("arpabet", symbol, {"coronal", "sibilant"}) for symbol in ("ch", "jh", "sh")),
        ("arpabet", "n", {"coronal"}),
        ("arpabet", "AO1", {"back"}),
        ("arpabet", "er", set()),
        ("sampa", "N", {"dorsal"}),
        ("ipa", "t͡ʃ", {"coronal", "sibilant"}),
    ],
)
def test_a_phone_has_its_own_place(alphabet, symbol, wanted):
    places = np.array(["labial", "coronal", "dorsal", "sibilant", "front", "back", "open"])
    (answers,) = answer([f"left {place}" for place in places], [(PhoneSet(alphabet).describe(symbol),) * 2])
    assert set(places[answers]) == wanted


def test_a_model_of_format_1_gets_the_answers_that_it_learned():
    questions = [by_first_letter(question) for question in ("left coronal", "left dorsal", "left nasal")]
    assert answer(questions, pairs("ng aa")).tolist() == [[True, False, True]]


def test_prototypes_predict_each_boundary_as_if_it_were_new():
    random, edges = np.random.default_rng(0), np.arange(42) * 100 * MS
    seen = pairs("m aa", "aa s", "s iy", "iy m") * 10
    (examples,) = cut_passages(np.zeros(66_000, np.int16), edges, seen, np.zeros(40, np.int64))
    frames, answers = random.normal(size=(2400, 3)).astype(np.float32), answer(choose_questions(seen), seen)
    _, expected = fit_prototypes(frames, examples, answers)
    without, _ = fit_prototypes(frames, replace(examples, error=np.where(np.arange(40) == 7, UNKNOWN, 0)), answers)
    assert expected[7] == pytest.approx(without.predict(answers)[7], abs=1e-4)
