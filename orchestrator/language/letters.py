"""Taking a word's letters as its phones."""

import re
import unicodedata

from orchestrator.language.phones import PhoneSet
from orchestrator.language.variants import Variants
from orchestrator.language.words import Pronunciation, spelling_key

GLOTTAL_LETTER = "ʼ"
LENGTH_MARKS = ":꞉ː·"
_SILENT_JAMO = "\u110b"
_LETTERS = PhoneSet("letters")


def spell(word: str, *, marks: str = "", version: int) -> Variants:
    """Accents, viramas and length marks stay with their letter; the vowel signs of Indic scripts are phones.

    `marks` count as letters. `version` is a phone set's `g2p_version`.
    """
    key, marks = spelling_key(word), spelling_key(marks)
    if version > 1 and "'" not in marks:
        # At the edge of a word, only U+02BC is surely no quotation mark.
        key = "'" * word.startswith(GLOTTAL_LETTER) + key.strip("'") + "'" * word.endswith(GLOTTAL_LETTER)
    letters: list[str] = []
    starts: list[int] = []
    for character in key:
        category = unicodedata.category(character)
        if category[0] == "N" and character not in marks:
            return ()
        if letters and (unicodedata.combining(character) or (version > 1 and character in LENGTH_MARKS)):
            letters[-1] += character
        elif version > 1 and character == "'":
            # After a consonant it marks an ejective, and elsewhere a glottal stop.
            ejective = letters and not _LETTERS.describe(letters[-1]).syllabic
            letters.append((letters.pop() if ejective else "") + GLOTTAL_LETTER)
        elif version > 1 and "가" <= character <= "힣":
            starts.append(len(letters))
            letters += unicodedata.normalize("NFD", character).replace(_SILENT_JAMO, "")
        elif category[0] in "LM" or character in marks:
            letters.append(character)
    blocks = re.fullmatch("[가-힣]+", key)
    return (Pronunciation(tuple(letters), 1.0, tuple(starts) if blocks else ()),) if letters else ()
