"""The pure functions behind phrasing."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.boundaries.signal_phrases import (
    PAUSE_FRAMES,
    SignalPhrase,
    merge_lone_syllables,
    remove_unvoiced,
    split_at_pauses,
)
from orchestrator.boundaries.syllabic_units import SyllabicUnit, find_extrema, presegment, snap_boundaries, syllabify
from orchestrator.core.segmentation import BREATH, MISMATCH, PHONES, Segment, Segmentation, Tier
from orchestrator.core.timing import ms_to_ticks
from orchestrator.features.voicing import periodicity
from orchestrator.language.phones import PhoneSet
from orchestrator.phrasing.chain import PAUSE_COLUMN, ChainToken, Mark, build_chain
from orchestrator.phrasing.clips import excerpt, find_clips
from orchestrator.phrasing.cutting import LONGEST_PHRASE, Kind, cut
from orchestrator.phrasing.mapping import UNMATCHED, map_phrases
from orchestrator.phrasing.models import count_blind_classes, seed_models
from orchestrator.phrasing.search import _PAUSE_COST, advance, trace
from orchestrator.phrasing.signal import MEASURES, analyse

PHONES_USED = ("a", "s", "t")
levels = st.sampled_from([0, 0, 0.03, 0.1, 0.3, 0.6, 1])
stretches = st.lists(st.tuples(st.integers(1, 25), levels, st.sampled_from([0, 1])), min_size=1, max_size=40)
tokens = st.lists(
    st.builds(
        ChainToken, st.lists(st.sampled_from(PHONES_USED), min_size=1, max_size=4), st.sampled_from(Mark), st.just(0)
    ),
    min_size=1,
    max_size=90,
)


def contours(parts):
    lengths, energy, voiced = np.array(parts).T
    energy, voiced = (np.repeat(values, lengths.astype(int)).astype(np.float32) for values in (energy, voiced))
    return energy, energy * voiced


def test_two_words_a_breath_and_a_click():
    vowel, dip, pause = (15, 1, 1), (6, 0.2, 1), (30, 0, 0)
    word, release = [vowel, dip, vowel], [(6, 0, 0), (4, 0.4, 0)]
    parts = [pause, *word, *release, pause, (25, 0.2, 0), pause, *word, pause, (2, 0.6, 0), pause]
    syllables, noises = remove_unvoiced(syllabify(*contours(parts)))
    assert split_at_pauses(syllables) == [(30, 76, 2), (161, 197, 2)]
    assert [(*noise, noise.is_breath) for noise in noises] == [(106, 131, True), (227, 229, False)]


def test_the_voicing_check_joins_a_fricative_to_its_vowel():
    energy, voicing = contours([(20, 0, 0), (12, 0.5, 0), (6, 0.1, 0), (15, 1, 1), (20, 0, 0)])
    assert len(syllabify(energy, voicing, least_voicing=None)) == 2
    assert [unit[:2] for unit in syllabify(energy, voicing)] == [(20, 53)]


def test_a_voice_is_periodic_and_noise_is_not():
    time = np.arange(8000) / 16000
    voice = sum(np.sin(2 * np.pi * 110 * k * time) / k for k in range(1, 8))
    noise = np.random.default_rng(0).normal(size=8000)
    assert np.median(periodicity((3000 * voice).astype(np.int16))) > 0.9
    assert np.median(periodicity((3000 * noise).astype(np.int16))) < 0.1


@given(stretches, st.sampled_from([20, 35]))
def test_extrema_alternate_and_boundaries_move_at_most_35_ms(parts, tau):
    energy, _ = contours(parts)
    minima, nuclei = find_extrema(energy, tau_ms=tau, delta=0.05)
    assert len(minima) == max(len(nuclei) - 1, 0)
    assert (nuclei[:-1] <= minima).all()
    assert (minima < nuclei[1:]).all()
    assert len(find_extrema(energy, tau_ms=tau, delta=0.2)[1]) <= len(nuclei)
    candidates = presegment(energy)
    moved = snap_boundaries(minima, nuclei, candidates, energy)
    assert set(moved) <= set(candidates)
    assert all(np.abs(minima - place).min() <= 3 for place in moved)
    assert (np.diff(np.searchsorted(nuclei, moved)) > 0).all()


@given(stretches)
def test_units_are_in_order_and_unvoiced_ones_stand_alone(parts):
    energy, voicing = contours(parts)
    plain, units = syllabify(energy, voicing, least_voicing=None), syllabify(energy, voicing)
    assert all(0 <= unit.start <= unit.nucleus < unit.stop <= len(energy) for unit in units)
    assert all(a.stop < b.start or (a.stop == b.start and a.voiced and b.voiced) for a, b in pairwise(units))
    assert all(unit.voiced == (voicing[unit.start : unit.stop].max() >= 0.1) for unit in units)
    assert sum(unit.stop - unit.start for unit in units) == sum(unit.stop - unit.start for unit in plain)


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 30), st.booleans())))
def test_phrases_hold_every_voiced_syllable_and_no_long_pause(parts):
    units, time = [], 0
    for gap, length, voiced in parts:
        units.append(SyllabicUnit(time + gap, time := time + gap + length, time - 1, voiced))
    syllables, noises = remove_unvoiced(units)
    assert [s.nucleus for s in syllables] == [unit.nucleus for unit in units if unit.voiced]
    pieces = sorted(piece[:2] for piece in (*syllables, *noises))
    assert all(a[1] <= b[0] for a, b in pairwise(pieces))
    assert all(any(start <= unit.start and unit.stop <= stop for start, stop in pieces) for unit in units)
    runs = split_at_pauses(syllables)
    assert len(runs) == bool(syllables) + sum(b.start - a.stop > PAUSE_FRAMES for a, b in pairwise(syllables))
    phrases = merge_lone_syllables(runs)
    assert sum(phrase.syllables for phrase in phrases) == len(syllables)
    assert all(phrase.syllables > 1 for phrase in phrases) or len(syllables) == 1


def test_a_lone_syllable_joins_the_phrase_before_it():
    runs = [SignalPhrase(0, 50, 3), SignalPhrase(90, 100, 1), SignalPhrase(120, 200, 4)]
    assert merge_lone_syllables(runs) == [(0, 100, 4), (120, 200, 4)]


@given(st.integers(0, 1000), st.integers(1, 6))
def test_the_search_finds_what_brute_force_finds(seed, frames):
    columns = build_chain([ChainToken((phone,), Mark.NONE, 0) for phone in "as"], PHONES_USED).columns
    scores = -np.random.default_rng(seed).uniform(0, 9, (frames, 11)).astype(np.float32)
    best = {}
    for steps in product(range(3), repeat=frames):
        path = np.cumsum(steps)
        if path[-1] < len(columns) and (columns[path[np.equal(steps, 2)] - 1] == PAUSE_COLUMN).all():
            pauses = np.sum(np.equal(steps, 1) & (columns[path] == PAUSE_COLUMN))
            value = scores[range(frames), columns[path]].sum(dtype=float) - _PAUSE_COST * pauses
            best[path[-1]] = max(best.get(path[-1], (-np.inf,)), (value, path.tolist()))
    states, values, _ = advance(scores, columns, np.zeros(1, np.int32), np.zeros(1), 1e6, 100)
    assert states.tolist() == sorted(best)
    assert values == pytest.approx([best[state][0] for state in states])
    assert all(trace(scores, columns[: state + 1]).tolist() == best[state][1] for state in states)


@given(stretches, tokens, st.sampled_from([0.05, 0.3]), st.booleans())
def test_any_audio_and_any_text_give_stretches_in_order_with_every_token_once(parts, text, strictness, only_marked):
    energy, voicing = contours(parts)
    measures = np.random.default_rng(0).normal(size=(len(energy), MEASURES)).astype(np.float32)
    measures[:, 0], measures[:, -2], measures[:, -1] = 40 * energy, energy, voicing > 0
    signal, chain = analyse(measures), build_chain(text, PHONES_USED)
    assert [0, *(span.stop for span in signal.spans)] == [*(span.start for span in signal.spans), len(energy)]
    models = seed_models(PHONES_USED, PhoneSet("ipa"), count_blind_classes(signal))
    path = map_phrases(signal, chain, models, strictness=strictness)
    assert (np.diff(path[path != UNMATCHED]) >= 0).all()
    found = [s for s in cut(signal, chain, text, path, only_marked=only_marked) if s.kind <= Kind.UNSPOKEN]
    assert [k for s in found for k in range(s.first, s.end)] == list(range(len(text)))
    assert all(a.start <= a.stop <= b.start for a, b in pairwise(found))
    assert all(s.stop - s.start <= LONGEST_PHRASE for s in found if s.kind == Kind.PHRASE)


def tier_of(parts):
    segments, time = [], 0
    for gap, length, label in parts:
        segments.append(Segment(time + ms_to_ticks(gap), time := time + ms_to_ticks(gap + length), label))
    return Tier.filled(segments, time + ms_to_ticks(50))


labels = st.sampled_from(["a", "b,", "c.", BREATH, MISMATCH])


@given(st.lists(st.tuples(st.integers(0, 1200), st.integers(10, 3000), labels)), st.integers(0, 8000))
def test_clips_never_overlap_each_other_or_a_mismatch(parts, join):
    tier = tier_of(parts)
    clips = find_clips(tier, join=ms_to_ticks(join))
    assert all(a.end <= b.start for a, b in pairwise(clips))
    assert " ".join(clip.text for clip in clips) == " ".join(clip.text for clip in find_clips(tier, join=0))
    for clip in clips:
        inside = [s.label for s in tier if s.label not in ("", BREATH) and s.end > clip.start and s.start < clip.end]
        assert inside == clip.text.split()
        assert MISMATCH not in inside
        assert "c." not in inside[:-1]
        assert len(inside) == 1 or clip.end - clip.start <= ms_to_ticks(join)
        part = excerpt(Segmentation(tier[-1].end, {PHONES: tier}), None, clip.start, clip.end).tiers[PHONES]
        assert [0, *(s.end for s in part)] == [*(s.start for s in part), clip.end - clip.start]


def test_a_long_sentence_is_divided_at_its_comma():
    tier = tier_of([(200, 900, "a"), (200, 900, "b,"), (200, 900, "c"), (600, 900, "d."), (200, 900, "e")])
    assert [clip.text for clip in find_clips(tier, join=ms_to_ticks(4000))] == ["a b,", "c d.", "e"]
    assert find_clips(tier, join=0)[0] == (ms_to_ticks(100), ms_to_ticks(1200), "a")
