"""Modern Standard Arabic. text2tashkeel restores the short vowels, and vowelled spelling is read by rule."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module

from orchestrator.language.g2p import G2P, from_syllables
from orchestrator.language.tables import table
from orchestrator.language.words import Pronunciation, Token

_CONSONANTS = table(
    "ء>ʔ أ>ʔ إ>ʔ ؤ>ʔ ئ>ʔ آ>ʔ ب>b ت>t ة>t ث>θ ج>dʒ ح>ħ خ>x د>d ذ>ð ر>r ز>z س>s ش>ʃ ص>sˤ ض>dˤ ط>tˤ ظ>ðˤ ع>ʕ غ>ɣ ف>f ق>q "
    "ك>k ل>l م>m ن>n ه>h و>w ي>j پ>p ڤ>v گ>ɡ چ>tʃ"
)
_KASRA, _SHADDA, _SUKUN, _DAGGER = "\u0650", "\u0651", "\u0652", "\u0670"
_VOWEL_MARKS = table("\u064e>a \u064f>u \u0650>i \u064b>a_n \u064c>u_n \u064d>i_n")
_MARKS = "\u064b-\u0652\u0670"
_LETTER = re.compile(f"([^{_MARKS}])([{_MARKS}]*)")
_WORD = re.compile(f"(?:[{''.join(_CONSONANTS)}اىٱ][{_MARKS}]*)+")
_SUN_LETTERS = "تثدذرزسشصضطظلن"
# Words with a long ā that is not written, and the letter that it follows.
_HIDDEN_ALIF = re.compile("^[وفبلك]?(?:ه(?=ذا$|ذه$|ذان$|ؤلاء$|كذا$)|ذ(?=لك$)|ل(?=كن)|ا?لل(?=هم?$)|الرحم(?=ن$))")
_LONGEST_CLAUSE = 40
_Letters = list[tuple[str, str]]
"""Each letter with its marks."""


class Arabic(G2P):
    name = "text2tashkeel"

    def __init__(self) -> None:
        # onnxruntime's own threads would not survive a fork.
        os.environ.setdefault("TT_ORT_THREADS", "1")
        # The default model is the one that comes with the package.
        self._diacritizer = import_module("text2tashkeel").Diacritizer()

    def pronounce(self, word: str) -> list[Pronunciation]:
        return self.in_context([Token(word)]).get(0, [])

    def in_context(self, tokens: Sequence[Token]) -> Mapping[int, list[Pronunciation]]:
        words = [unicodedata.normalize("NFKC", token.text).replace("ـ", "") for token in tokens]
        found, clause = {}, list[int]()
        for position, token in enumerate(tokens):
            clause += [position] * bool(_WORD.fullmatch(words[position]))
            if clause and (token.punctuation or position == len(tokens) - 1 or len(clause) == _LONGEST_CLAUSE):
                for at, letters in zip(clause, self._vowelled([words[at] for at in clause]), strict=False):
                    found[at] = _pronunciations(letters, first=at == clause[0], last=at == clause[-1])
                clause = []
        return found

    def _vowelled(self, words: Sequence[str]) -> Iterator[_Letters]:
        """The writer's own marks stand, and the model's fill the gaps."""
        guesses = unicodedata.normalize("NFC", self._diacritizer.diacritize(" ".join(words))).split()
        for word, guess in zip(words, guesses if len(guesses) == len(words) else (), strict=False):
            own, guessed = _LETTER.findall(word), _LETTER.findall(guess)
            if len(own) != len(guessed) or 2 * sum(bool(marks) for _, marks in own) > len(own):
                yield own
                continue
            # The model also restores a hamza that was left off its alif.
            yield [
                (b if a == "ا" and b in "أإآ" else a, marks if marks.strip(_SHADDA) else marks + more)
                for (a, marks), (b, more) in zip(own, guessed, strict=True)
            ]


def _pronunciations(letters: _Letters, *, first: bool, last: bool) -> list[Pronunciation]:
    """With the case ending and without, as at a pause; and with the vowel of a first alif and without."""
    bare = "".join(letter for letter, _ in letters)
    if hidden := _HIDDEN_ALIF.match(bare):
        letter, marks = letters[hidden.end() - 1]
        letters = [*letters[: hidden.end() - 1], (letter, marks + _DAGGER), *letters[hidden.end() :]]
    full = _phones(letters)
    letter, marks = letters[-1]
    if letter == "ة":
        pausal = _phones(letters[:-1])
    elif letter in "اى" and full[-2:] == ["a", "n"]:
        pausal = [*full[:-2], "aː"]
    else:
        pausal = _phones([*letters[:-1], (letter, _SHADDA * (_SHADDA in marks))])
    endings = [pausal, full] if last else [full, pausal]
    # A word of one syllable, and such as هُوَ, keeps its vowel.
    endings = [full] if len(letters) < 3 or not any(map(_is_vowel, pausal)) else endings
    if bare[0] in "اٱ":
        endings += [phones[2:] for phones in endings if not first and any(map(_is_vowel, phones[2:]))]
    return list(dict.fromkeys(from_syllables(_syllables(phones)) for phones in endings if phones))


def _phones(letters: _Letters) -> list[str]:
    phones: list[str] = []
    for at, (letter, marks) in enumerate(letters):
        following = letters[at + 1 : at + 3]
        vowel = next((_VOWEL_MARKS[mark].split() for mark in marks if mark in _VOWEL_MARKS), [])
        last = phones[-1] if phones else ""
        if letter in "اٱى":
            if not at:
                phones += ["ʔ", *(vowel or ["a" if following and following[0][0] == "ل" else "i"])]
            elif vowel == ["a", "n"] and phones[-2:] != vowel:
                phones += vowel[last == "a" :]
            elif not _is_silent_alif(letters, at) and not (last == "n" and "\u064b" in letters[at - 1][1]):
                phones[-1:] = ["aː"] if last in ("a", "aː") else [last, "aː"]
            continue
        if letter in "وي" and not vowel and _SHADDA not in marks and last:
            short = "u" if letter == "و" else "i"
            if last == short or not (_is_vowel(last) or (following and following[0][0] == "ا" and letter == "ي")):
                phones[-1:] = [f"{short}ː"] if last == short else [last, f"{short}ː"]
                continue
        # The l of the article, which a sun letter takes in.
        article = letter == "ل" and not vowel and 0 < at < 4 and letters[at - 1][0] in "اٱل" and len(following) > 1
        if article and _SHADDA not in marks and following[0][0] in _SUN_LETTERS:
            phones += [] if _SHADDA in following[0][1] else [_CONSONANTS[following[0][0]]]
            continue
        if letter == "ة" and not _is_vowel(last):
            phones.append("a")
        phones += [_CONSONANTS[letter]] * (1 + (_SHADDA in marks and at > 0))
        phones += ["aː"] if letter == "آ" or _DAGGER in marks else vowel or ["i"] * (letter == "إ")
    return phones


def _is_silent_alif(letters: _Letters, at: int) -> bool:
    """After the ū of a plural verb, in مائة, and where a prefix stands before an alif that only carries a vowel."""
    bare = "".join(letter for letter, _ in letters)
    if bare[at] == "ى":
        return False
    if (at == len(bare) - 1 and bare[at - 1] == "و" and not letters[at - 1][1].strip(_SUKUN)) or "مائ" in bare[
        at - 1 :
    ]:
        return bare[at - 1] == "و" or _KASRA in letters[at - 1][1]
    if not re.fullmatch("[وف]?[بك]?", bare[:at]) or len(bare) < at + 4:
        return False
    marks = letters[at + 1][1]
    return bare[at] == "ٱ" or _SHADDA in marks or not any(mark in _VOWEL_MARKS for mark in marks)


def _is_vowel(phone: str) -> bool:
    return phone[:1] in ("a", "i", "u")


def _syllables(phones: Sequence[str]) -> list[list[str]]:
    """Each begins with one consonant. A double consonant is one long phone."""
    joined: list[str] = []
    for phone in phones:
        if joined and joined[-1] == phone and not _is_vowel(phone):
            joined[-1] += "ː"
        else:
            joined.append(phone)
    starts = [at - (not _is_vowel(joined[at - 1])) for at, phone in enumerate(joined) if at and _is_vowel(phone)]
    starts = starts if _is_vowel(joined[0]) else starts[1:]
    return [joined[start:end] for start, end in zip([0, *starts], [*starts, len(joined)], strict=True)]
