"""What reading has found out, besides the utterances. The tallies of a corpus's parts add up."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from orchestrator.corpus.records import Utterance, symbols_of
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.utterances import find_text_warnings
from orchestrator.language.phones import PhoneSet
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.warnings import alphabet_warnings, format_word_warnings
from orchestrator.language.words import spelling_key


@dataclass(slots=True)
class Tally:
    sources: Sources
    words: int = 0
    unknown: Counter[str] = field(default_factory=Counter)
    word_warnings: set[tuple[str, str]] = field(default_factory=set)
    symbols: set[str] = field(default_factory=set)

    def count(self, utterances: Sequence[Utterance], pronouncer: Pronouncer | None) -> None:
        self.words += sum(len(utterance.words) for utterance in utterances)
        self.unknown.update(spelling_key(word.text) for u in utterances for word in u.words if not word.pronunciations)
        self.symbols.update(symbols_of(utterances))
        if pronouncer:
            self.word_warnings |= find_text_warnings(utterances, pronouncer)
            self.sources.warnings.update(pronouncer.warnings)

    def add(self, other: "Tally") -> None:
        self.sources.absorb(other.sources)
        self.words += other.words
        self.unknown.update(other.unknown)
        self.word_warnings |= other.word_warnings
        self.symbols |= other.symbols

    def warnings(self, phone_set: PhoneSet) -> Iterator[str]:
        yield from self.sources.warnings
        yield from format_word_warnings(self.word_warnings)
        yield from alphabet_warnings(self.symbols, phone_set)
        pages = self.sources.code_pages
        for page, count in Counter(pages.values()).items():
            first = min(name for name in pages if pages[name] == page)
            files = f"{first} and {count - 1} more are" if count > 1 else f"{first} is"
            yield f"{files} not Unicode and read as {page}; if letters come out wrong, pass --encoding"
        if 2 * self.unknown.total() > self.words:
            yield (
                f"{self.unknown.total()} of the {self.words} words are unknown; check that the lexicon has the word "
                "first on each line and fits the language"
            )
