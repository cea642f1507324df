"""Finding the passage of a long text that a recording reads. The time grows with the text's length, and no faster."""

import re
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.engines.context import Context
from orchestrator.engines.store import FeatureStore
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.sentences import pronounce_words, split_transcript
from orchestrator.language.words import SENTENCE_ENDS
from orchestrator.phrasing.chain import build_chain, tokens_of
from orchestrator.phrasing.cutting import Kind, Stretch
from orchestrator.phrasing.models import FrameScorer, for_phones
from orchestrator.phrasing.passages import LongPassage, read_passages
from orchestrator.phrasing.search import advance
from orchestrator.phrasing.sections import find_stretches
from orchestrator.phrasing.signal import FRAMES_PER_SECOND
from orchestrator.phrasing.training import phones_of
from orchestrator.runtime.saved_model import Model
from orchestrator.settings.root import Settings

_UNSPOKEN = {
    "page numbers": re.compile(
        r"(?im)^[ \t\f]*(?:[-–—\[(] ?)?(?:(?:page|pg|p|seite)\.? ?)?\d{1,4}(?: ?[-–—\])])?[ \t]*$\n?"
    ),
    "footnote marks": re.compile(
        r"\[\d{1,3}\]|(?<=[^\W\d]{3})[⁰¹²³⁴-⁹]+|(?<=[.,;:!?”’\"])[⁰¹²³⁴-⁹]+|(?<=\S)[*†‡]+(?=\s)"
    ),
}
_BROKEN = re.compile(r"(\w+)[-\xad‐][ \t]*\n\s*([^\W\d]+)")
_WINDOW, _WINDOWS, _BEAM, _MOST_PATHS, _GARBAGE = 12 * FRAMES_PER_SECOND, 8, 400.0, 30_000, 0.7
# Tokens for each second, at most; and the tokens by which an estimate may be off in any case.
_FASTEST, _SLACK = 7, 40
# A smaller share of the speech is found in any long text by chance.
_LEAST_READ = 0.4


def clean_book(text: str) -> tuple[str, str]:
    """Take out what nobody reads aloud, and rejoin words that were broken at a line's end. Also say what went."""
    counts = {}
    for what, pattern in _UNSPOKEN.items():
        text, counts[what] = pattern.subn("", text)
    hyphenated = set(re.findall(r"\w+-\w+", text.casefold()))

    def rejoined(found: re.Match[str]) -> str:
        keeps = found[2][0].isupper() or f"{found[1]}-{found[2]}".casefold() in hyphenated
        return found[1] + "-" * keeps + found[2]

    return _BROKEN.sub(rejoined, text), " and ".join(f"{what} ({count})" for what, count in counts.items() if count)


class Book:
    def __init__(self, text: str, pronouncer: Pronouncer, model: Model) -> None:
        """`model` has the coarse models that cut long recordings."""
        self._text, self._phone_set = text, pronouncer.phone_set
        paragraphs = [split_transcript(part, pronouncer) for part in re.split(r"\n\s*\n", text)]
        self.words = tuple(word for tokens in paragraphs for word in pronounce_words(tokens, pronouncer))
        self._breaks = {0, *accumulate(map(len, paragraphs))}
        self._breaks |= {at for at, word in enumerate(self.words, 1) if not SENTENCE_ENDS.isdisjoint(word.punctuation)}
        self._starts, reached = [], 0
        for word in self.words:
            found = text.find(word.text, reached, reached + 2000)
            self._starts.append(reached if found < 0 else found)
            reached = reached if found < 0 else found + len(word.text)
        whole = Utterance("", Recording("", Path(), "", 0), "", 0, 0, "", self.words)
        self._tokens = tokens_of(whole, self._phone_set)
        phones = phones_of([LongPassage((), self._tokens)])
        self._models = model.phrasing and for_phones(model.phrasing, phones, self._phone_set, model.phone_set)
        self._chain = build_chain(self._tokens, phones)

    def locate(self, recording: Recording, settings: Settings) -> range:
        """The positions of the words that it reads. Empty if it reads none."""
        utterance = Utterance(recording.name, recording, "", 0, recording.duration, "")
        context = Context.in_memory(Corpus(recording.path, (utterance,), self._phone_set), settings)
        passage, store = read_passages(context, [utterance]).get(recording.name), context.steps.store
        if not passage or not (near := self._roughly(passage, store)):
            return range(0)
        rows = find_stretches(
            store, (passage._replace(tokens=self._tokens[near.start : near.stop]), False, self._models)
        )
        stretches = [Stretch(*row) for row in rows.tolist()]
        read = [s for s in stretches if s.kind == Kind.PHRASE]
        heard = sum(s.stop - s.start for s in stretches if s.kind <= Kind.UNTRANSCRIBED)
        if sum(s.stop - s.start for s in read) <= _LEAST_READ * heard:
            return range(0)
        first, last = self._tokens[near.start + read[0].first], self._tokens[near.start + read[-1].end - 1]
        return range(self._at_break(first.position, -1), self._at_break(last.position + 1, 1))

    def _at_break(self, edge: int, outward: int) -> int:
        """Readers start and stop with a sentence, and a word beside that is easily gained or lost."""
        return next((edge + outward * k for k in (0, 1, -1, 2, -2) if edge + outward * k in self._breaks), edge)

    def text_of(self, words: range) -> str:
        """With the marks that open its first word and close its last."""
        start, end = self._starts[words[0]], self._starts[words[-1]] + len(self.words[words[-1]].text)
        opening, closing = (
            re.search(r"[^\w\s]*$", self._text[max(start - 5, 0) : start]),
            re.match(r"[^\w\s]*", self._text[end : end + 5]),
        )
        return f"{opening[0] if opening else ''}{self._text[start:end]}{closing[0] if closing else ''}\n"

    def _roughly(self, passage: LongPassage, store: FeatureStore) -> range:
        """The tokens around the most windows of the audio that follow each other in the text, as they do in time."""
        size, hits = min(_WINDOW, passage.frames), []
        count = min(_WINDOWS, 2 * passage.frames // size - 1)
        for start in np.linspace(0, passage.frames - size, count).astype(int).tolist() if self._models else ():
            first = max(start - _WINDOW, 0)
            signal = passage.section(first, start + size + _WINDOW).signal(store)
            if self._models and signal.speech[start - first : start - first + size].mean() > 0.3:
                scores = FrameScorer(self._models, signal).scores(start - first, start - first + size, garbage=_GARBAGE)
                entries = self._chain.pauses
                _, values, origins = advance(
                    scores, self._chain.columns, entries, np.zeros(len(entries)), _BEAM, _MOST_PATHS
                )
                hits.append((start / FRAMES_PER_SECOND, int(origins[values.argmax()])))
        run = _longest_run(hits)
        if len(run) < min(2, count):
            return range(0)
        before, after = run[0][0], passage.frames / FRAMES_PER_SECOND - run[-1][0]
        return range(
            max(run[0][1] - int(_FASTEST * before) - _SLACK, 0),
            min(run[-1][1] + int(_FASTEST * after) + _SLACK, len(self._tokens)),
        )


def _longest_run(hits: Sequence[tuple[float, int]]) -> list[tuple[float, int]]:
    runs: list[list[tuple[float, int]]] = []
    for time, token in hits:
        fitting = [run for run in runs if 0 < token - run[-1][1] <= _FASTEST * (time - run[-1][0]) + _SLACK]
        runs.append([*max(fitting, key=len, default=[]), (time, token)])
    return max(runs, key=len, default=[])
