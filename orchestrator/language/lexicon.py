"""Looking words up in a lexicon."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import filterfalse

from orchestrator.core.errors import InputError
from orchestrator.formats.lexicon import Entry
from orchestrator.language.orthography import without_aids
from orchestrator.language.phones import GARBAGE_LABEL, SILENCE_LABELS
from orchestrator.language.words import Pronunciation, exact_key, inner_marks, is_tag, spelling_key, split_words

MAX_VARIANTS = 500
_LEAST_PROBABILITY = 1e-4
_LINES_SHOWN = 5


class Lexicon:
    """Pronunciations by spelling, whatever the order of the entries."""

    def __init__(self, entries: Iterable[Entry] = (), *, file: str = "the lexicon") -> None:
        self._entries: dict[str, list[Entry]] = {}
        self.symbols: set[str] = set()
        for entry in entries:
            self._entries.setdefault(spelling_key(entry.word), []).append(entry)
            self.symbols.update(entry.phones)
        self.symbols -= {*SILENCE_LABELS, GARBAGE_LABEL}
        for own in self._entries.values():
            if len(own) > MAX_VARIANTS and len({entry.phones for entry in own}) > MAX_VARIANTS:
                raise InputError(
                    f"line {own[0].line}: {own[0].word[:40]!r} has over {MAX_VARIANTS} pronunciations; "
                    "keep the likely ones"
                )
        self._cased = any(not e.word.isupper() for own in self._entries.values() for e in own if e.word.isalpha())
        self._loose = self._loose_entries()
        marked = [key for key in self._entries if not key.isalpha() and not is_tag(key)]
        self._bare = {bare: key for key in sorted(marked) if (bare := key.rstrip(".,;!?")) != key}
        self.marks = "".join(sorted({mark for key in marked for mark in inner_marks(key)}))
        """The punctuation that it uses inside words."""
        self.longest = max(map(len, self._entries), default=0)
        self._marked, self._file = marked, file

    def __bool__(self) -> bool:
        return bool(self._entries)

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and bool(self._find(word))

    def words(self) -> list[str]:
        return sorted(self._entries)

    def is_pause(self, word: str) -> bool:
        """Whether the word stands for silence, as `!SIL` does in Kaldi."""
        entries = self._find(word)
        silent = SILENCE_LABELS.issuperset
        return bool(entries) and silent(entries[0].phones) and all(silent(entry.phones) for entry in entries)

    def has_as_written(self, word: str) -> bool:
        """Whether it has the word in this very case, and not merely because all of its words are in capitals."""
        return self._cased and bool(self._in_case(word))

    def look_up(self, word: str) -> tuple[Pronunciation, ...]:
        """The likeliest first. Entries in the word's own case hide the others."""
        found: dict[tuple[str, ...], Pronunciation] = {}
        if len(entries := self._find(word)) > 1:
            entries = self._in_case(word) or entries
            entries = sorted(entries, key=lambda e: (-e.probability, e.variant, e.phones, e.syllable_starts))
        for entry in entries:
            # HTK's lexicons end each word with a pause, and the aligner adds its own.
            phones = _spoken(entry.phones)
            if phones and GARBAGE_LABEL not in map(str.lower, phones):
                starts = {len(_spoken(entry.phones[:start])) for start in entry.syllable_starts} - {len(phones)}
                probability = max(entry.probability, _LEAST_PROBABILITY)
                found.setdefault(phones, Pronunciation(phones, probability, tuple(sorted(starts))))
        return tuple(found.values())

    def look_up_punctuated(self, word: str) -> tuple[Pronunciation, ...]:
        """From an entry that has punctuation after the word, as `them.` has."""
        key = self._bare.get(spelling_key(word))
        return self.look_up(key) if key else ()

    def _find(self, word: str) -> list[Entry]:
        key = spelling_key(word)
        return self._entries.get(key) or self._loose.get(_loosen(key)) or self._entries.get(_loosen(key), [])

    def _in_case(self, word: str) -> list[Entry]:
        exact = exact_key(word)
        return [entry for entry in self._find(word) if exact_key(entry.word) == exact]

    def _loose_entries(self) -> dict[str, list[Entry]]:
        loose: dict[str, list[Entry]] = {}
        for key, entries in self._entries.items():
            if not key.isascii() and _loosen(key) != key:
                loose.setdefault(_loosen(key), []).extend(entries)
        return loose

    def unreachable(self, letters: str) -> list[str]:
        """A warning of the entries that no transcript can give, if the punctuation in `letters` counts as letters."""
        lost = (key for key in self._marked if not self._can_match(key, letters) and not self.is_pause(key))
        if not (entries := sorted((entry.line, entry.word) for key in lost for entry in self._entries[key])):
            return []
        shown = ", ".join(f"line {line} ({word[:40]!r})" for line, word in entries[:_LINES_SHOWN])
        more = f" and {len(entries) - _LINES_SHOWN} more" * (len(entries) > _LINES_SHOWN)
        return [
            f"{self._file}: an entry never matches if it is not one word: {shown}{more}; give each word a line, "
            "join words with _ here and in the transcripts, or declare punctuation a letter with --word-marks"
        ]

    def _can_match(self, key: str, letters: str) -> bool:
        if key[0].isalnum() and all(c == "'" or unicodedata.category(c)[0] in "LMN" for c in key):
            return True
        tokens = split_words(key, self.__contains__, letters=letters, marks=self.marks)
        return len(tokens) == 1 and tokens[0].text in (key, key.rstrip(".,;!?"))


def _spoken(phones: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filterfalse(SILENCE_LABELS.__contains__, phones))


@lru_cache(maxsize=1 << 14)
def _loosen(key: str) -> str:
    """Without what capitals lose (ß, ı), what only shapes letters (joiners, ligatures) and aids to reading."""
    return key if key.isascii() else without_aids(re.sub("[\u200c\u200d]", "", key.casefold().replace("ı", "i")))
