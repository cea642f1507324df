"""Each phone's linguistic context, in any language: its neighbours, and its place in syllable, word and phrase."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from orchestrator.core.segmentation import Tier
from orchestrator.formats.full_context import ABSENT, context_name, format_context
from orchestrator.formats.written import WrittenWord, tie_to_words
from orchestrator.language.phones import PhoneSet, stress_and_tone

_ENDINGS = {"QUESTION": "?？؟", "EXCLAMATION": "!！", "STOP": ".。।…", "COMMA": ",;:，、；：،"}
PHRASE_ENDINGS = (*_ENDINGS, "NONE")
_Fields = dict[str, object]


@dataclass(slots=True)
class _Syllable:
    word: int
    phrase: int
    phones: list[int] = field(default_factory=list)
    stress: int = 0
    tone: int = 0
    vowel: str = "novowel"


def model_name(symbol: str, phone_set: PhoneSet) -> str:
    """Without stress or tone, which have fields of their own."""
    return context_name(phone_set.describe(symbol).base)


def full_contexts(phones: Tier, syllables: Tier, words: Sequence[WrittenWord], phone_set: PhoneSet) -> list[str]:
    """A label for each segment of `phones`. A phrase ends at a pause or a punctuation mark."""
    last = len(phones) - 1
    names = [
        model_name(s.label, phone_set) if s.label else "pau" if 0 < k < last else "sil" for k, s in enumerate(phones)
    ]
    found, endings = _syllables(phones, syllables, words, phone_set)
    own, padded = list(_syllable_fields(found, endings)), [ABSENT, ABSENT, *names, ABSENT, ABSENT]
    totals = {"j1": len(found), "j2": len({s.word for s in found}), "j3": len(endings)}
    starts, labels = [syllable.phones[0] for syllable in found], []
    for k, phone in enumerate(phones):
        number = bisect_right(starts, k) - 1
        fields: _Fields = {**{f"p{i + 1}": padded[k + i] for i in range(5)}, **totals}
        if phone.label:
            place, count = k - starts[number] + 1, len(found[number].phones)
            fields |= own[number] | {"p6": place, "p7": count + 1 - place}
        else:
            fields |= _seen_from(own[number] if number >= 0 else {}, "adg")
            fields |= _seen_from(own[number + 1] if number + 1 < len(own) else {}, "cfi")
        labels.append(format_context(fields))
    return labels


def _syllables(
    phones: Tier, syllables: Tier, words: Sequence[WrittenWord], phone_set: PhoneSet
) -> tuple[list[_Syllable], list[str]]:
    """Also how each phrase ends. Without words, each syllable counts as one."""
    found, endings, word = list[_Syllable](), list[str](), -1
    before: tuple[int, int | None] = (-1, None)
    starts, (owners, _) = [syllable.start for syllable in syllables], tie_to_words(phones, words)
    for k, (phone, owner) in enumerate(zip(phones, owners, strict=True)):
        if not phone.label:
            continue
        key, paused = (bisect_right(starts, (phone.start + phone.end) // 2), owner), not (k and phones[k - 1].label)
        if key != before or paused:
            if owner is None or owner != before[1] or paused:
                word += 1
                endings += ["NONE"] * (paused or endings[-1] != "NONE")
                marks = set("" if owner is None else words[owner].punctuation)
                endings[-1] = next((name for name, signs in _ENDINGS.items() if marks & set(signs)), "NONE")
            found.append(_Syllable(word, len(endings) - 1))
        (stress, tone), syllable, before = stress_and_tone(phone.label, phone_set), found[-1], key
        syllable.phones.append(k)
        syllable.stress, syllable.tone = syllable.stress or stress, syllable.tone or tone
        if syllable.vowel == "novowel" and phone_set.describe(phone.label).syllabic:
            syllable.vowel = model_name(phone.label, phone_set)
    return found, endings


def _syllable_fields(syllables: Sequence[_Syllable], endings: Sequence[str]) -> Iterator[_Fields]:
    rows: list[_Fields] = []
    for phrase, group in groupby(syllables, lambda syllable: syllable.phrase):
        own = list(group)
        stressed, words = [k for k, s in enumerate(own) if s.stress], own[-1].word - own[0].word + 1
        for k, s in enumerate(own):
            mates = [i for i, other in enumerate(own) if other.word == s.word]
            earlier, later, word = [i for i in stressed if i < k], [i for i in stressed if i > k], s.word - own[0].word
            rows.append(
                {"b1": s.stress, "b2": s.tone, "b3": len(s.phones), "b4": k - mates[0] + 1, "b5": mates[-1] - k + 1}
                | {"b6": k + 1, "b7": len(own) - k, "b8": len(earlier), "b9": len(later), "b16": s.vowel}
                | {"b12": k - earlier[-1] if earlier else 0, "b13": later[0] - k if later else 0}
                | {"e2": len(mates), "e3": word + 1, "e4": words - word, "h1": len(own), "h2": words}
                | {"h3": phrase + 1, "h4": len(endings) - phrase, "h5": endings[phrase]}
            )
    of_word, of_phrase = (
        {getattr(s, key): row for s, row in zip(syllables, rows, strict=True)} for key in ("word", "phrase")
    )
    of_syllable = dict(enumerate(rows))
    for k, (s, row) in enumerate(zip(syllables, rows, strict=True)):
        for step, groups in ((-1, "adg"), (1, "cfi")):
            others = of_syllable.get(k + step), of_word.get(s.word + step), of_phrase.get(s.phrase + step)
            for letter, other in zip(groups, others, strict=True):
                row = row | _seen_from(other or {}, letter)
        yield row


# The fields of a neighbouring syllable, word or phrase, and its own fields that they repeat.
_NEIGHBOURS = {
    **{f"{letter}{k}": f"b{k}" for letter in "ac" for k in (1, 2, 3)},
    **{f"{letter}2": "e2" for letter in "df"},
    **{f"{letter}{k}": f"h{k}" for letter in "gi" for k in (1, 2)},
}


def _seen_from(neighbour: _Fields, letters: str) -> _Fields:
    return {name: neighbour.get(own, 0) for name, own in _NEIGHBOURS.items() if name[0] in letters}
