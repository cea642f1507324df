"""Text normalisation: the usual readings of numbers, money, dates, units, Roman numerals and capitals."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice

from orchestrator.language import icu
from orchestrator.language.numbers import NUMBER, YEARS, Numbers, roman_value
from orchestrator.language.tables import listed, table
from orchestrator.language.variants import interleave, likeliest_choices
from orchestrator.language.words import Token, exact_key, is_spoken

MOST_READINGS = 32
_MOST_PARTS = 12
_LONGEST_ACRONYM = 5

_CURRENCIES = table("$>USD US$>USD €>EUR £>GBP ¥>JPY ￥>JPY ₹>INR ₽>RUB ₩>KRW ₫>VND ฿>THB ₺>TRY ₪>ILS ₴>UAH R$>BRL")
_UNITS = table(
    "%>percent ‰>permille °>degree °C>celsius ℃>celsius °F>fahrenheit km>kilometer m>meter cm>centimeter mm>millimeter "
    "m²>square-meter km²>square-kilometer kg>kilogram g>gram mg>milligram l>liter L>liter ml>milliliter mi>mile "
    "ft>foot yd>yard lb>pound lbs>pound oz>ounce h>hour min>minute s>second ms>millisecond km/h>kilometer-per-hour "
    "mph>mile-per-hour Hz>hertz kHz>kilohertz MHz>megahertz GHz>gigahertz kB>kilobyte KB>kilobyte MB>megabyte "
    "GB>gigabyte TB>terabyte W>watt kW>kilowatt kWh>kilowatt-hour V>volt"
)
# What CLDR does not have, by language.
_PERCENT = table("zh>百分之_# yue>百分之_# ko>#_퍼센트 vi>#_phần_trăm ar>#_بالمئة")
_O_CLOCK = table("en>o'clock de>Uhr fr>heures nl>uur zh>点 yue>點 ko>시 ja>時 vi>giờ th>นาฬิกา hi>बजे")
_UP_TO = table("en>to de>bis fr>à es>a it>a pt>a nl>tot ru>до zh>到 yue>到 vi>đến th>ถึง hi>से")
_AND = table("en>and de>und fr>et es>y it>e pt>e nl>en ru>и")
_ARTICLES = {"en": ("the",), "de": ("der", "des", "dem", "den", "die"), "nl": ("de",)}
# After these a numeral is a cardinal, and after other names mostly a ruler's.
_NUMBERED = listed(
    "act appendix article book chapter class figure part phase scene section stage table type volume war "
    "akt artikel band buch kapitel teil deel hoofdstuk"
)
_FRACTIONS = {"1/2": ("a half", "one half", "half", "and a half"), "1/4": ("a quarter", "one quarter", "and a quarter")}
_MAGNITUDES = table("k>thousand K>thousand m>million M>million bn>billion B>billion")

_SIGN = "|".join(map(re.escape, _CURRENCIES))
_MONEY = re.compile(rf"({_SIGN})({NUMBER})([kKmMB]|bn)?|({NUMBER})({_SIGN})")
_DATE = re.compile(r"(\d{1,2}|\d{4})([./-])(\d{1,2})\2(\d{4}|\d{1,2})")
_TIME = re.compile(r"([01]?\d|2[0-4])(?:[:h]([0-5]\d))")
_SUFFIXED = re.compile(rf"({NUMBER})[-'.]?(\D+)")
_PARTS = re.compile(r"\d+|[^\d\s.,:/_–'-]+(?:'[^\W\d]+)?|(?<=\d)[-–](?=\d)")


class Reader:
    """Readings are words with spaces between them, the likeliest first."""

    def __init__(self, locale: str | None) -> None:
        self.numbers = Numbers(locale)
        self._locale, self._language = locale, self.numbers.language

    def readings(self, before: Token | None, token: Token, after: Token | None) -> list[str]:
        """For a token with digits or signs, a unit after a number, or a Roman numeral. Else empty."""
        text = _plain(token.text)
        last = _plain(before.text) if before and not before.punctuation else ""
        following = _plain(after.text) if after and token.punctuation in ("", ".") else ""
        if re.search(r"\d", text):
            found = self._digits(text, last, token.punctuation, following)
        else:
            found = self._after_number(last, text) or self._numeral(last, text) or self._sign(text)
        return list(islice(dict.fromkeys(" ".join(reading.split()) for reading in found), MOST_READINGS))

    def _digits(self, text: str, last: str, punctuation: str, following: str) -> list[str]:
        if last in _CURRENCIES and re.fullmatch(NUMBER, text):
            return [*self._read(last + text), *self._read(text)]
        if (money := _MONEY.fullmatch(text)) and money[2] and self._is_magnitude(following):
            return self._read(money[2])
        found = self._read(text)
        if not text.isdecimal() or len(text) > 4 or not self._locale:
            return found
        ordinals, mark = self.numbers.ordinals(int(text)), icu.ordinal_mark(self._locale)
        if int(text) <= 31 and not icu.month_names(self._locale).isdisjoint((last.lower(), following.lower())):
            return self._days(int(text)) if punctuation != "." or mark != "." else [*ordinals, *found]
        if mark == "." and punctuation == ".":
            return [*ordinals, *found] if following and len(text) < 3 else [*found, *ordinals]
        # Russian writes ordinals as bare digits.
        return interleave(found, ordinals) if not mark else found

    def _read(self, text: str) -> list[str]:
        if text[0] in "-+" and self._locale:
            plain = self._read(text[1:]) if text[1:] else []
            sign = icu.spell(self._locale, -7).replace(icu.spell(self._locale, 7), "") if text[0] == "-" else "plus"
            return [*(f"{sign} {reading}" for reading in plain), *plain]
        found = self._date(text) or self._time(text) or self._money(text) or self._number(text)
        return found or self._suffixed(text) or [*self._fraction(text), *self._parts(text)]

    def _number(self, text: str) -> list[str]:
        if not re.fullmatch(NUMBER, text) or not (parsed := self.numbers.parse(text)):
            return []
        numbers, found = self.numbers, self.numbers.amounts(*parsed)
        if not text.isdecimal() or not 1 < len(text) < 16:
            return found
        if text[0] == "0" or len(text) > 6:
            return [*numbers.digits(text), *found]
        if int(text) in YEARS:
            found = numbers.years(int(text))
        return [*found, *numbers.pairs(int(text)), *(numbers.digits(text) if len(text) > 2 else ())]

    def _suffixed(self, text: str) -> list[str]:
        if not (match := _SUFFIXED.fullmatch(text)) or not (parsed := self.numbers.parse(match[1])):
            return []
        if len(parsed[0]) > 15:
            return []
        number, suffix, found = int(parsed[0]), match[2], []
        if self._language == "en" and suffix == "s" and not number % 10:
            return [re.sub("y$", "ie", reading) + "s" for reading in self._number(match[1])[:2]] + self._parts(text)
        amounts = self.numbers.amounts(*parsed)
        for pattern in self._unit(suffix, float(".".join(parsed))):
            found += [pattern.replace("#", amount) for amount in amounts]
        if not parsed[1]:
            ordinals = self.numbers.ordinals(number)
            forms = [form for form in (*ordinals, *amounts) if form.endswith(suffix.lower())]
            if suffix in ("º", "ª", "ᵉ", "ᵉʳ") or (forms and len(suffix) > 1):
                return [*found, *(forms or ordinals)]
            found += forms
        return found or _sequences([self._number(match[1]), self._letters(suffix)])

    def _unit(self, written: str, number: float) -> list[str]:
        """Patterns with # for the number."""
        if not self._locale or not (unit := _UNITS.get(written) or self._own_units.get(written.rstrip("."))):
            return []
        if unit == "percent" and self._language in _PERCENT:
            return [_PERCENT[self._language]]
        # The singular is for "a 5 km walk".
        names = [unit, "degree"] if unit in ("celsius", "fahrenheit") else [unit]
        return [icu.with_unit(self._locale, count, name) for count in (number, 1) for name in names]

    @cached_property
    def _own_units(self) -> dict[str, str]:
        """Such as км."""
        short = {icu.with_unit(self._locale or "en", 5, unit, short=True): unit for unit in _UNITS.values()}
        return {text.strip("# .\xa0\u202f"): unit for text, unit in short.items()}

    def _money(self, text: str) -> list[str]:
        if not (match := _MONEY.fullmatch(text)) or not (parsed := self.numbers.parse(match[2] or match[4])):
            return []
        sign, (whole, cents) = match[1] or match[5], parsed
        if len(whole) > 15:
            return []
        if match[3]:
            magnitude = _MAGNITUDES[match[3]] if self._language == "en" else match[3]
            amounts = [f"{amount} {magnitude}" for amount in self.numbers.amounts(whole, cents)]
            return _fill([*self._currency(sign, 100), "#"], amounts)
        if len(cents) != 2:
            return _fill([*self._currency(sign, float(f"{whole}.{cents}")), "#"], self.numbers.amounts(whole, cents))
        amounts = self.numbers.amounts(whole)
        main = _fill(self._currency(sign, int(whole))[:1], amounts)
        if not int(cents):
            return [*main, *amounts]
        small = self.numbers.cardinals(int(cents))[0]
        name = ("pence" if sign == "£" else "cents") if self._language == "en" else "cent"
        tails = [small, f"{_AND.get(self._language, '')} {small} {name}", f"{small} {name}"]
        found = [f"{small} {name}"] * (not int(whole)) + _sequences([main, tails]) + _sequences([amounts, [small]])
        return found + _fill(self._currency(sign, 5)[:1], self.numbers.amounts(whole, cents))

    def _currency(self, sign: str, number: float) -> list[str]:
        if not self._locale:
            return [f"# {sign}"]
        if sign in "¥￥" and self._language in ("zh", "yue"):
            return ["# 元", "# 块" if self._language == "zh" else "# 蚊"]
        usual, singular = (icu.with_currency(self._locale, count, _CURRENCIES[sign]) for count in (number, 1))
        return list(dict.fromkeys([usual[0], singular[0], *usual[1:]]))

    def _is_magnitude(self, word: str) -> bool:
        return bool(re.match(r"(?i)thousand|[mb]illi[oa]|trillion|mill[oó]n|милли", word))

    def _after_number(self, last: str, text: str) -> list[str]:
        if (money := _MONEY.fullmatch(last)) and money[2] and self._is_magnitude(text):
            return _fill([*self._currency(money[1], 100), "#"], [text])
        if not re.fullmatch(f"-?{NUMBER}", last) or not (parsed := self.numbers.parse(last.lstrip("-"))):
            return []
        number = float(".".join(parsed)) if len(parsed[0]) < 16 else 100
        patterns = self._currency(text, number) if text in _CURRENCIES else self._unit(text, number)
        return _fill(patterns, [""])

    def _sign(self, text: str) -> list[str]:
        if text == "&" and self._language in _AND:
            return [_AND[self._language]]
        return _fill(self._currency(text, 5) if text in _CURRENCIES else self._unit(text, 5) * (text == "%"), [""])

    def _date(self, text: str) -> list[str]:
        if not (match := _DATE.fullmatch(text)) or not self._locale:
            return []
        first, second, last = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            dates = [(last, second, first)]
        else:
            dates = [(first, second, last), (second, first, last)][: 1 + (self._language == "en")]
        found = []
        for day, month, year in dates:
            if not (0 < day <= 31 and 0 < month <= 12):
                continue
            patterns = [icu.date_pattern(self._locale, month), f"{{day}} {month} {{year}}"]
            if self._language == "en":
                name = icu.date_pattern("en", month).split()[0]
                patterns = [f"{name} {{day}} {{year}}", f"the {{day}} of {name} {{year}}", f"{{day}} {name} {{year}}"]
            elif self._language == "de":
                patterns[1] = f"{{day}} {self.numbers.ordinals(month)[0]}r {{year}}"
            days = [reading for reading in self._days(day) if not reading.startswith("the ")]
            years = self.numbers.years(year)[:2] if year in YEARS else self._number(match[4])[:2]
            found.append([p.format(day=d, year=y) for y in years for d in days[:4] for p in patterns])
        return [*interleave(*found)[: MOST_READINGS - 2], *self._parts(text)] if found else []

    def _days(self, day: int) -> list[str]:
        ordinals, cardinals = self.numbers.ordinals(day), self.numbers.cardinals(day)
        if self._language == "en":
            return [*ordinals, *cardinals, *(f"the {ordinal}" for ordinal in ordinals)]
        by_rank = self._locale and icu.ordinal_mark(self._locale) in (".", "")
        return [*ordinals, *cardinals] if by_rank or day == 1 else interleave(cardinals, ordinals[:1])

    def _time(self, text: str) -> list[str]:
        if not (match := _TIME.fullmatch(text)):
            return []
        hour, minute, word = int(match[1]), int(match[2]), _O_CLOCK.get(self._language, "")
        hours = [*self.numbers.cardinals(hour)[:3], *(self.numbers.cardinals(hour - 12)[:1] if hour > 12 else ())]
        if not minute:
            return _sequences([hours, [word, "", *self.numbers.digits("00")[:1]]])
        minutes = [*(self.numbers.digits(match[2])[::-1] if minute < 10 else ()), self.numbers.cardinals(minute)[0]]
        if self._language != "en":
            return _sequences([hours, [word, ""], minutes])
        past = {15: ["quarter past", "a quarter past"], 30: ["half past"]}.get(minute, [f"{minutes[-1]} past"])
        return _sequences([hours, minutes]) + _sequences([past, hours[-1:]])

    def _fraction(self, text: str) -> list[str]:
        if not (match := re.fullmatch(r"(\d{1,2})/(\d{1,3})", text)):
            return []
        if self._language != "en":
            return _sequences([self.numbers.cardinals(int(match[1]))[:3], self.numbers.ordinals(int(match[2]))[:3]])
        parts = ["quarter"] * (match[2] == "4") + self.numbers.ordinals(int(match[2]))
        parts = [part + "s" * (match[1] != "1") for part in parts]
        return [*_FRACTIONS.get(text, ()), *_sequences([self.numbers.cardinals(int(match[1]))[:1], parts])]

    def _parts(self, text: str) -> list[str]:
        """Such as MP3, 5-10, 1,000-year-old and 1.2.3, piece by piece."""
        pieces = re.split(r"((?<=\d)[-–](?=\d)|(?<=.)[-–])", text)
        parts = pieces if len(pieces) > 1 else _PARTS.findall(text)
        if len(parts) > _MOST_PARTS or parts == [text]:
            return []
        choices = []
        for at, part in enumerate(parts):
            if part in ("-", "–"):
                between = parts[at - 1][-1:].isdigit() and "".join(parts[at + 1 :])[:1].isdigit() and len(parts) == 3
                choices.append([_UP_TO.get(self._language, ""), ""] if between else [""])
            else:
                choices.append(self._read(part) if re.search(r"\d", part) else self._letters(part))
        return _sequences(choices)

    def _letters(self, text: str) -> list[str]:
        return [" ".join(text), text] if is_acronym(text) else [text]

    def _numeral(self, last: str, text: str) -> list[str]:
        match = re.fullmatch(r"([IVXLCDM]+)(e|er|ère|re|ème)?", text)
        if not match or not (value := roman_value(match[1])):
            return []
        ordinals = self.numbers.ordinals(value)
        if match[2]:
            french = self._language == "fr" and match[1] not in ("L", "C", "D", "M")
            return [form for form in ordinals if form.endswith(match[2])] if french else []
        titles = _sequences([list(_ARTICLES.get(self._language, ())), ordinals[:2]])
        cardinals = self.numbers.years(value) if value in YEARS else self.numbers.cardinals(value)
        if last.istitle() and last.lower() not in _NUMBERED:
            return interleave(titles, cardinals[:3], ordinals)
        return interleave(cardinals[:3], titles, ordinals)


def is_notation(word: str) -> bool:
    """Whether it has digits, or signs such as $ and %."""
    return not word.isalpha() and any(is_spoken(character) and not character.isalpha() for character in word)


def is_acronym(word: str) -> bool:
    """Whether it may be said letter by letter."""
    return 1 < len(word) <= _LONGEST_ACRONYM and word.isalpha() and word.isupper()


def _plain(text: str) -> str:
    """With ASCII digits, and with such as ½ and Ⅷ in several characters."""
    if text.isascii():
        return text
    parts = (unicodedata.normalize("NFKC", c) if "¼" <= c <= "¾" or "⅐" <= c <= "ⅿ" else c for c in exact_key(text))
    spaced = "".join(f"-{part}" if "⁄" in part else part for part in parts).replace("⁄", "/")
    plain = "".join(str(unicodedata.decimal(c, c)) for c in spaced).translate({0x66B: ".", 0x66C: ",", 0x66A: "%"})
    return plain if exact_key(text).startswith("-") else plain.removeprefix("-")


def _sequences(choices: Sequence[Sequence[str]]) -> list[str]:
    """One choice after another, those with the likeliest choices first."""
    return [" ".join(picks) for picks in likeliest_choices(choices, MOST_READINGS)]


def _fill(patterns: Iterable[str], amounts: Sequence[str]) -> list[str]:
    return interleave(*([pattern.replace("#", amount) for amount in amounts] for pattern in patterns))
