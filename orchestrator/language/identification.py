"""Telling which of two texts is in a given language, by their scripts and their commonest words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable

from orchestrator.language.extras import main_language
from orchestrator.language.icu import language_code
from orchestrator.language.tables import listed, table

_COMMON = {
    "en": "the and of to is you that it was he i for with have this not what my are we his",
    "de": "der die das und ist ich nicht ein zu sie er es den mit du auf sich wir einen was",
    "fr": "le la les et est je pas un une vous que il ne des ce pour du nous qui tu",
    "es": "el la los las que y es no un una por con para se lo del qué está yo pero",
    "it": "il che di non è un una per sono la mi ti ho con gli questo ma della cosa io",
    "pt": "o que não é um uma para com você os do da em eu por isso está ele mas se",
    "nl": "de het een en ik je niet dat van is op te zijn hij met wat voor er maar we",
    "sv": "och det är jag att en inte du på som har han med för vi den ett vad till om",
    "pl": "nie to się w i na że jest z co jak tak do ale mnie ja czy tym po być",
    "tr": "bir ve bu ne için ben çok de da mi sen değil var ama o gibi şey evet daha seni",
}
_SCRIPTS = {
    "CJK": "cmn yue ja",
    "HANGUL": "ko",
    "THAI": "th",
    "ARABIC": "ar fa ur",
    "HEBREW": "he",
    "GREEK": "el",
    "CYRILLIC": "ru uk bg be sr mk kk",
    "DEVANAGARI": "hi mr ne",
}
_LEAST_COMMON = 0.12
# The codes of ISO 639-2/B that ICU does not know.
_BIBLIOGRAPHIC = table(
    "alb>sq arm>hy baq>eu bur>my chi>zh cze>cs dut>nl fre>fr geo>ka ger>de gre>el ice>is mac>mk mao>mi may>ms per>fa "
    "rum>ro slo>sk tib>bo wel>cy"
)


def spoken_of(first: str, second: str, language: str | None, known: Callable[[str], bool]) -> int | None:
    """0 or 1 for the text that is in the `language`, or that a lexicon knows. None unless the other is in another."""
    words = [re.findall(r"[^\W\d_]+", text.casefold()) for text in (first, second)]
    if not all(words):
        return None
    main, scripts = main_language(language or ""), [_script(text) for text in (first, second)]
    listed_shares = [sum(map(known, own)) / len(own) for own in words]
    if max(listed_shares) > 0.75 and min(listed_shares) < 0.4:
        return int(listed_shares[1] > listed_shares[0])
    if main and scripts[0] != scripts[1]:
        wanted = next((script for script, codes in _SCRIPTS.items() if main in listed(codes)), "LATIN")
        return scripts.index(wanted) if wanted in scripts else None
    guesses = [_guess(own) for own in words]
    return guesses.index(main) if main and guesses.count(main) == 1 and all(guesses) else None


def is_same_language(tag: str, language: str) -> bool:
    """Whether a track's tag, which is mostly of three letters, names the language."""
    codes = (
        main_language(language_code(_BIBLIOGRAPHIC.get(own, own))) for own in (tag.lower(), main_language(language))
    )
    return len({{"no": "nb", "yue": "cmn"}.get(code, code) for code in codes}) == 1


def _script(text: str) -> str:
    names = Counter(unicodedata.name(c, "LATIN").split()[0] for c in text[:5000] if c.isalpha())
    first = names.most_common(1)[0][0] if names else ""
    return "CJK" if first in ("HIRAGANA", "KATAKANA") else first


def _guess(words: list[str]) -> str:
    """The language whose commonest words are most of these, if they are many."""
    counts = Counter(words)
    count, code = max((sum(counts[word] for word in listed(common)), code) for code, common in _COMMON.items())
    return code if count >= _LEAST_COMMON * len(words) else ""
