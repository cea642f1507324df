"""What ICU knows of each language: its words for numbers, units and dates, and where its words end."""

import datetime
import re
from functools import cache
from importlib import import_module
from itertools import product
from typing import Any

from orchestrator.core.errors import UsageError
from orchestrator.core.install import install_command
from orchestrator.language.tables import listed

SPELLED = listed(
    "en af am ar az be bg bs ca chr cs cy da de el eo es et fa fi fil fo fr ga he hi hr hu hy id is it ja ka kk kl km "
    "ko ky lb lo lt lv mk ms mt my nb ne nl nn pl pt qu ro ru se sk sl sq sr sv sw ta th tr uk vi yue zh"
)
"""The languages that have rules for spelling out numbers. For any other, ICU would take the computer's language."""
LARGEST = 10**15

_GENDERS = ("", "-masculine", "-feminine", "-neuter", "-common", "-reale", "-plural")
_CASES = ("-genitive", "-accusative", "-dative", "-locative", "-ablative", "-instrumental", "-personal", "-adjective")
_OTHER_FORMS = ("-verbose", "-alternate2", "-native-attributive", "-native", "-n", "-r", "-s", "-m")
_INFLECTED = ("ru", "uk", "pl", "fi", "es")
_PROBES = (1, 2, 3, 21, 101, 2222)
# What the names of two currencies share is what people say: the "dollars" of "US dollars" and "Canadian dollars".
_NAMESAKES = {"USD": "CAD", "GBP": "EGP", "INR": "PKR", "RUB": "BYN", "KRW": "KPW"}


def break_words(text: str) -> list[str]:
    return list(_module("breakers").WordBreaker(text, "und"))


def language_code(tag: str) -> str:
    """Of two letters where there is one, such as `de` for `deu`."""
    return _module("locale").Locale(tag).language if re.fullmatch(r"[a-z]{2,3}(-[\w-]+)?", tag, re.ASCII) else ""


def spell(locale: str, number: float, rules: str = "numbering") -> str:
    """By one of CLDR's rule sets. One that the language lacks gives the plain number."""
    return _format(f"{{x,spellout,%spellout-{rules}}}", locale, number).replace("〇", "零")


def cardinals(locale: str, number: int) -> list[str]:
    """In every gender and case, the plainest first."""
    return _forms(locale, number, ("numbering", *_rule_sets(locale, "cardinal")))


def ordinals(locale: str, number: int) -> list[str]:
    return _forms(locale, number, _rule_sets(locale, "ordinal"))


@cache
def ordinal_mark(locale: str) -> str:
    """What follows the digits of an ordinal: "." in German, nothing in Russian."""
    return _format("{x,ordinal}", locale, 5).removeprefix("5")


@cache
def separators(locale: str) -> tuple[str, str]:
    """The marks between thousands and before decimals."""
    *_, group, decimal = re.findall(r"\D", _format("{x,number}", locale, 1234567.5))
    return group, decimal


def with_unit(locale: str, number: float, unit: str, *, short: bool = False) -> str:
    """Such as "# kilometres", with the noun in the form that the number asks for."""
    return _blank(_format(f"{{x,number,::unit/{unit} unit-width-{'short' if short else 'full-name'}}}", locale, number))


def with_currency(locale: str, number: float, code: str) -> list[str]:
    """Such as "# dollars" and "# US dollars"."""

    def name(currency: str) -> str:
        return _blank(_format(f"{{x,number,::currency/{currency} unit-width-full-name .##}}", locale, number))

    full = name(code)
    words = re.findall(r"[^\s#-]+", full)
    if namesake := _NAMESAKES.get(code):
        said = [word for word in words if word in re.findall(r"[^\s#-]+", name(namesake))]
    else:
        said = sorted(words, key=len)[:1]
    return [f"# {' '.join(said)}", full] if 0 < len(said) < len(words) else [full]


def date_pattern(locale: str, month: int) -> str:
    """Such as "March {day} {year}"."""
    text = _format("{x,date,::dMMMMy}", locale, datetime.date(1999, month, 28))
    return re.sub(r"\s\w\.$|[.,]", " ", text).replace("1999", " {year} ").replace("28", " {day} ")


@cache
def month_names(locale: str) -> frozenset[str]:
    days = [datetime.date(1999, month, 15) for month in range(1, 13)]
    texts = (_format("{x,date,::dMMMM} {x,date,::MMM} {x,date,::LLLL}", locale, day) for day in days)
    return frozenset(word for text in texts for word in re.findall(r"[^\s\d.,]{3,}", text.lower()))


def _forms(locale: str, number: int, rule_sets: tuple[str, ...]) -> list[str]:
    spelled = dict.fromkeys(spell(locale, number, rules) for rules in rule_sets)
    # Past the end of their rules, rule sets give digits.
    return [text for text in spelled if not re.search(r"\d", text)]


@cache
def _rule_sets(locale: str, kind: str) -> tuple[str, ...]:
    """Those that the language has. ICU's bindings do not list them, so they are told by what they say."""
    cases = product(_GENDERS, _CASES) if locale[:2] in _INFLECTED else ()
    found = {tuple(spell(locale, number) for number in _PROBES): ""}
    for form in (*_GENDERS, *_OTHER_FORMS, *map("".join, cases)):
        found.setdefault(tuple(spell(locale, number, kind + form) for number in _PROBES), kind + form)
    return tuple(filter(None, found.values()))


def _blank(text: str) -> str:
    return re.sub(r"\d(?:[\d.,\s’]*\d)?", " # ", text, count=1)


def _format(pattern: str, locale: str, value: object) -> str:
    return _message(pattern, locale).format({"x": value})


@cache
def _message(pattern: str, locale: str) -> Any:
    return _module("messageformat").MessageFormat(pattern, f"{locale}@calendar=gregorian;numbers=latn")


def _module(name: str) -> Any:
    try:
        return import_module(f"icu4py.{name}")
    except ImportError:
        raise UsageError(f"numbers, and text without spaces, need ICU; run `{install_command('icu4py')}`") from None
