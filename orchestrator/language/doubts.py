"""Warnings about the words of transcripts and about their phones."""

from collections.abc import Callable, Iterable, Iterator

from orchestrator.language.phones import GARBAGE_LABEL, PhoneClass, PhoneSet
from orchestrator.language.unspoken import drop_speaker_labels
from orchestrator.language.words import Word

_LISTED = 12


def word_warnings(texts: Iterable[str], words: Iterable[Word], known: Callable[[str], bool]) -> Iterator[str]:
    """`texts` are the transcripts as they are written, and `words` what was made of them."""
    doubted: dict[str, set[str]] = {}
    for word in words:
        if word.doubt:
            doubted.setdefault(word.doubt, set()).add(word.text)
    for doubt, spellings in doubted.items():
        cause, _, advice = doubt.partition("; ")
        yield f"{cause}: {_list(spellings, ', ')}; {advice}"
    labels = [drop_speaker_labels(text, known) for text in texts]
    if dropped := {name for found in labels for name in found.dropped}:
        yield f"not aligned, as names of speakers: {_list(dropped, ', ')}; if one is said, remove its colon"
    if kept := {name for found in labels for name in found.doubtful}:
        yield f"aligned as speech, though they look like names of speakers: {_list(kept, ', ')}; remove any that are"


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
