"""Looking words up in a lexicon."""

import re
from collections.abc import Iterable

from orchestrator.formats.lexicon import Entry
from orchestrator.language.phones import GARBAGE_LABEL, SILENCE_LABELS
from orchestrator.language.words import Pronunciation, spelling_key

_LEAST_PROBABILITY = 1e-4


class Lexicon:
    """Pronunciations by spelling, whatever the order of the entries."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._entries: dict[str, list[Entry]] = {}
        self.symbols: set[str] = set()
        for entry in entries:
            self._entries.setdefault(spelling_key(entry.word), []).append(entry)
            self.symbols.update(entry.phones)
        self.symbols -= {*SILENCE_LABELS, GARBAGE_LABEL}
        self._loose = self._loose_entries()

    def __bool__(self) -> bool:
        return bool(self._entries)

    def __contains__(self, word: str) -> bool:
        return bool(self._find(word))

    def words(self) -> list[str]:
        return sorted(self._entries)

    def is_pause(self, word: str) -> bool:
        """Whether the word stands for silence, as `!SIL` does in Kaldi."""
        entries = self._find(word)
        return bool(entries) and all(SILENCE_LABELS.issuperset(entry.phones) for entry in entries)

    def look_up(self, word: str) -> tuple[Pronunciation, ...]:
        """The likeliest first."""
        found: dict[tuple[str, ...], Pronunciation] = {}
        for entry in sorted(self._find(word), key=lambda e: (-e.probability, e.variant, e.phones, e.syllable_starts)):
            # HTK's lexicons end each word with a pause, and the aligner adds its own.
            spoken = [place for place, phone in enumerate(entry.phones) if phone not in SILENCE_LABELS]
            phones = tuple(entry.phones[place] for place in spoken)
            if phones and GARBAGE_LABEL not in map(str.lower, phones):
                starts = {sum(place < start for place in spoken) for start in entry.syllable_starts} - {len(phones)}
                probability = max(entry.probability, _LEAST_PROBABILITY)
                found.setdefault(phones, Pronunciation(phones, probability, tuple(sorted(starts))))
        return tuple(found.values())

    def _find(self, word: str) -> list[Entry]:
        key = spelling_key(word)
        return self._entries.get(key) or self._loose.get(_loosen(key)) or self._entries.get(_loosen(key), [])

    def _loose_entries(self) -> dict[str, list[Entry]]:
        loose: dict[str, list[Entry]] = {}
        for key, entries in self._entries.items():
            if not key.isascii() and _loosen(key) != key:
                loose.setdefault(_loosen(key), []).extend(entries)
        return loose


def _loosen(key: str) -> str:
    """Without what capitals lose (ß, ı) and what only shapes letters (joiners, ligatures)."""
    return key if key.isascii() else re.sub("[\u200c\u200d]", "", key.casefold().replace("ı", "i"))
