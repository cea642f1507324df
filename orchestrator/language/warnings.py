"""Warnings about the words of transcripts and about their phones."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from orchestrator.language.phones import GARBAGE_LABEL, PhoneClass, PhoneSet
from orchestrator.language.unspoken import NOISE, drop_speaker_labels
from orchestrator.language.words import Word

_LISTED = 12
_DROPPED = "not aligned, as names of speakers; if one is said, remove its colon, or end its line with a full stop"
_BRACKETS = "taken for noises; if square brackets hold speech, pass --ignore '[][]'"
_KEPT = "aligned as speech, though they look like names of speakers; remove any that are"


def find_word_warnings(
    texts: Iterable[str], words: Sequence[Word], known: Callable[[str], bool]
) -> set[tuple[str, str]]:
    """Each warning with a word that it is about. `texts` are the transcripts, and `words` what was made of them."""
    warnings = {(word.warning, word.text) for word in words if word.warning}
    tags = (word.text for word in words if word.text[0] == "[" and " " in word.text)
    warnings.update((_BRACKETS, tag) for tag in tags if not re.fullmatch(NOISE, f"({tag[1:-1]})"))
    for found in (drop_speaker_labels(text, known) for text in texts):
        warnings.update((_DROPPED, name) for name in found.dropped)
        warnings.update((_KEPT, name) for name in found.doubtful)
    return warnings


def format_word_warnings(warnings: Iterable[tuple[str, str]]) -> Iterator[str]:
    for warning, pairs in groupby(sorted(warnings), lambda pair: pair[0]):
        cause, _, advice = warning.partition("; ")
        yield f"{cause}: {_list((word for _, word in pairs), ', ')}; {advice}"


def alphabet_warnings(symbols: Iterable[str], phone_set: PhoneSet) -> Iterator[str]:
    if (alphabet := phone_set.alphabet) == "letters":
        return
    used = set(symbols) - {GARBAGE_LABEL, *(symbol for symbol, _, _ in phone_set.overrides)}
    if odd := {symbol for symbol in used if phone_set.describe(symbol).kind is PhoneClass.OTHER}:
        yield f"phones that are not {alphabet}: {_list(odd, ' ')}; correct them, or give them --phone-classes"
    unexplained = {symbol for symbol in used if not phone_set.explains(symbol)}
    if unexplained - odd and 5 * len(unexplained) > len(used):
        yield (
            f"no known alphabet explains the phones well: as {alphabet}, {len(unexplained)} of {len(used)} are not "
            f"single sounds ({_list(unexplained, ' ')}); check their classes with `validate --json`, and correct "
            "them with --phone-classes"
        )


def _list(items: Iterable[str], separator: str) -> str:
    ordered = sorted(items)
    return separator.join(item[:20] for item in ordered[:_LISTED]) + " ..." * (len(ordered) > _LISTED)
