"""Finding each aligned word in its transcript again, for its punctuation."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from orchestrator.core.segmentation import CLOSURE_SUFFIX, PHONES, WORDS, Segmentation, Tier
from orchestrator.corpus.annotations import Annotation, Retyped
from orchestrator.corpus.records import Utterance
from orchestrator.formats.written import WrittenWord, find_surroundings
from orchestrator.language.variants import nearest
from orchestrator.language.words import Pronunciation, Word, spelling_key, split_words


def written_words(
    segmentation: Segmentation, utterances: Sequence[Utterance], annotation: Annotation
) -> dict[str | None, list[WrittenWord]]:
    """A word for each label of each speaker's words tier. One that no transcript has gets no punctuation."""
    found, voices = {}, annotation.voices or {}
    for lane, tier in segmentation.tiers_at(WORDS).items():
        words = found[lane] = [WrittenWord(s.start, s.end, s.label) for s in tier if s.label]
        own = [u for u in utterances if u.speaker == lane] or utterances
        retyped = [_as_utterance(own[0], new, tier) for new in annotation.new_texts if new.lane == lane and own]
        for utterance in (*own, *retyped):
            first, end = (bisect_left(words, time, key=lambda w: w.start) for time in (utterance.start, utterance.end))
            given = [(word.text, word.punctuation) for word in utterance.words]
            surroundings, lines = find_surroundings(utterance.text, given), voices.get(utterance.start, ())
            for ours, theirs in _pairs([word.label for word in words[first:end]], [text for text, _ in given]):
                word, (before, after, line) = words[first + ours], surroundings[theirs]
                voice = lines[line] if line < len(lines) else ""
                reading = _reading(utterance.words[theirs].pronunciations, segmentation.tier(PHONES, lane), word)
                words[first + ours] = WrittenWord(word.start, word.end, *given[theirs], before, after, voice, reading)
    return found


def _as_utterance(like: Utterance, new: Retyped, tier: Tier) -> Utterance:
    known, readings = {spelling_key(s.label) for s in tier.crop(new.start, new.end)}, dict(new.readings)
    tokens = split_words(new.text, lambda word: spelling_key(word) in known)
    words = tuple(Word(text, (Pronunciation((), reading=readings.get(text, "")),), marks) for text, marks, _ in tokens)
    return replace(like, start=new.start, end=new.end, words=words, text=new.text)


def _reading(variants: Sequence[Pronunciation], phones: Tier, word: WrittenWord) -> str:
    """That of the pronunciation which the search chose."""
    if not any(variant.reading for variant in variants):
        return ""
    said = [s.label for s in phones.crop(word.start, word.end) if not s.label.endswith(CLOSURE_SUFFIX)]
    return nearest(variants, said).reading


def _pairs(labels: list[str], given: list[str]) -> Iterator[tuple[int, int]]:
    """Words of the transcript may have been left out, and marks put in. MFA's style is in lower case."""
    labels, given = ([word.lower() for word in side] for side in (labels, given))
    blocks = [(0, 0, len(given))] if labels == given else SequenceMatcher(None, labels, given).get_matching_blocks()
    return ((a + k, b + k) for a, b, size in blocks for k in range(size))
