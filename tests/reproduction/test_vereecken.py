"""Long recordings in the experiments of Vereecken et al."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.timing import TICKS_PER_MS as MS
from orchestrator.corpus.records import Recording, Utterance
from orchestrator.language.phones import PhoneSet
from orchestrator.language.words import Pronunciation, Word
from orchestrator.reproduction.paragraphs import split_sentences, token_gaps
from orchestrator.reproduction.vereecken import place_of_silence
from tests.segmentations import tier

PHONES = PhoneSet("arpabet")


def utterance(reference, **transcript):
    end = reference[-1].end
    return Utterance("a", Recording("a", Path("a.wav"), "", end), "", 0, end, "", **transcript)


def word(phones, punctuation=""):
    return Word(phones, (Pronunciation(tuple(phones.split())),), punctuation)


def test_a_long_recording_is_cut_in_the_pauses_after_its_sentences():
    reference = tier("m", 100, "aa", 200, "", 9000, "n", 9100, "ow", 9200, "", 21200, "s", 21300, "iy", 21400)
    whole = utterance(reference, words=(word("m aa", ","), word("n ow t", "?"), word("s iy", ".")))
    (first, _), (second, own) = split_sentences(whole, reference, PHONES)
    assert (first.words, second.words) == (whole.words[:2], whole.words[2:])
    assert (first.start, first.end, second.start, second.end) == (0, 15200 * MS, 15200 * MS, whole.end)
    assert own == tier("", 6000, "s", 6100, "iy", 6200)


@given(st.lists(st.tuples(st.sampled_from(["", "m", "aa"]), st.integers(1, 9000)), min_size=1, max_size=20))
def test_the_sentences_hold_all_of_the_audio_and_the_transcript(segments):
    ends = np.cumsum([length for _, length in segments]).tolist()
    reference = tier(*(part for (label, _), end in zip(segments, ends, strict=True) for part in (label, end)))
    whole = utterance(reference, phones=tuple(s.label or "sil" for s in reference))
    pieces = split_sentences(whole, reference, PHONES)
    assert sum((piece.phones for piece, _ in pieces), ()) == whole.phones
    assert all(a.end == b.start for (a, _), (b, _) in pairwise(pieces))
    for piece, own in pieces:
        assert [s.label for s in own if s.label] == [phone for phone in piece.phones if phone != "sil"]
        assert own[-1].end == piece.duration


@pytest.mark.parametrize(
    ("start", "place"),
    [(20, "elsewhere"), (220, "in an unvoiced stop"), (560, "between words"), (820, "between words")],
)
def test_where_a_phrase_boundary_lies(start, place):
    reference = tier("aa", 200, "t", 400, "iy", 600, "m", 800, "", 1000)
    between = token_gaps(utterance(reference, words=(word("aa t iy"), word("m"))), reference, PHONES)
    assert place_of_silence(start * MS, (start + 160) * MS, reference, between, PHONES) == place
