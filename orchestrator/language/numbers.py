"""The ways in which a language says a number."""

import re
from collections.abc import Callable

from orchestrator.language import icu

NUMBER = r"\d+(?:[.,'\s]\d+)*"
YEARS = range(1100, 2100)
_NUMERAL = re.compile(r"M{0,3}(CM|CD|D?C{0,3})(XC|XL|L?X{0,3})(IX|IV|V?I{0,3})")
_NUMERAL_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}
_LOCALES = {"cmn": "zh", "no": "nb", "zh-tw": "zh_Hant", "pt": "pt_PT"}
_REGIONS = ("en-gb", "en-in", "fr-be", "fr-ch", "de-ch", "pt-br", "es-419")
_TELLING_NUMBERS = (*range(21), *range(30, 101, 10), 1000)
_FEWEST_NUMBER_WORDS = 3
_LONGEST_DIGIT_STRING = 30


def locale_of(language: str) -> str | None:
    """ICU's name for a language code, if ICU can spell out its numbers."""
    code = language.lower().replace("_", "-")
    if code.startswith("zh-") and {"hk", "mo", "yue"} & {*code.split("-")}:
        return "yue"
    if region := next(filter(code.startswith, _REGIONS), None):
        return f"{region[:2]}_{region[3:].upper()}"
    main = code.partition("-")[0]
    return _LOCALES.get(code) or _LOCALES.get(main) or (main if main in icu.SPELLED else None)


def guess_locale(known: Callable[[str], bool]) -> str | None:
    """The language of which a lexicon has the most number words."""
    counts: dict[str, int] = {}
    for locale in dict.fromkeys(("zh", *icu.SPELLED)):
        # Each language's rules take a while to load, and none can have more than all.
        if len(_TELLING_NUMBERS) not in counts.values():
            counts[locale] = sum(known(icu.spell(locale, n)) for n in _TELLING_NUMBERS)
    # Chinese and Japanese write the same characters; Mandarin's readings take in the others'.
    best = max(counts, key=lambda locale: (counts[locale], locale == "zh"))
    return best if counts[best] >= _FEWEST_NUMBER_WORDS else None


def roman_value(word: str) -> int | None:
    """For a Roman numeral in capitals."""
    if not word or not _NUMERAL.fullmatch(word):
        return None
    values = [_NUMERAL_VALUES[letter] for letter in word]
    return sum(-value if value < after else value for value, after in zip(values, [*values[1:], 0], strict=True))


class Numbers:
    """Readings are words with spaces between them, the likeliest first. Digits that stay in one are left to the G2P."""

    def __init__(self, locale: str | None) -> None:
        self.locale = locale
        self.language = (locale or "").partition("_")[0]

    def parse(self, written: str) -> tuple[str, str] | None:
        """The digits before and after the decimal mark. None for such as 1.2.3."""
        parts, marks = re.split(r"\D", written), re.findall(r"\D", written)
        decimals = ""
        if marks and marks[-1] in ".," and marks.count(marks[-1]) == 1:
            own = icu.separators(self.locale)[1] if self.locale else "."
            if len(marks) > 1 or len(parts[-1]) != 3 or len(parts[0]) > 3 or parts[0] == "0" or marks[-1] == own:
                decimals = parts.pop()
        grouped = len(parts) == 1 or (len(parts[-1]) == 3 and all(len(part) in (2, 3) for part in parts[1:]))
        return ("".join(parts), decimals) if grouped else None

    def amounts(self, whole: str, decimals: str = "") -> list[str]:
        if len(whole) > len(str(icu.LARGEST)) - 1:
            return self.digits(whole)
        if not decimals:
            return self.cardinals(int(whole))
        if not self.locale:
            return [f"{whole}.{decimals}"]
        found = []
        if point := self._point():
            tails = [*self.digits(decimals), *(self.cardinals(int(decimals))[:1] if len(decimals) in (2, 3) else ())]
            heads = [*self.cardinals(int(whole))[:2], *([""] if not int(whole) else ())]
            found = [f"{head} {point} {tail}" for head in heads for tail in tails]
        if len(whole + decimals) < 15:
            found.append(icu.spell(self.locale, float(f"{whole}.{decimals}")))
        return found

    def cardinals(self, number: int) -> list[str]:
        if not self.locale:
            return [str(number)]
        found = icu.cardinals(self.locale, number)
        if self.language == "en":
            if 1100 <= number < 10_000 and number % 1000 >= 100:
                hundreds, rest = icu.spell("en", number // 100), icu.spell("en", number % 100)
                said = [f"{hundreds} hundred {word} {rest}" for word in ("and", "")]
                found += said if number % 100 else [f"{hundreds} hundred"]
            big = [text for text in found if text.startswith("one ")]
            found += [article + text[3:] for article in ("a", "") for text in big]
            return [*found, "oh", "nought"] if not number else found
        if self.language == "de":
            found += [text[4:] for text in found if text.startswith("ein\xad")]
        found = self._without_one(found)
        # CLDR's rules are rough for some languages, so espeak-ng has its say too.
        return [*found, str(number)]

    def ordinals(self, number: int) -> list[str]:
        if not self.locale or number >= icu.LARGEST:
            return []
        found = icu.ordinals(self.locale, number)
        return self._without_one(found + [text[4:] for text in found if text.startswith("one ")])

    def years(self, number: int) -> list[str]:
        if not self.locale:
            return [str(number)]
        found = self._without_one([icu.spell(self.locale, number, "numbering-year")])
        return [*found, *self.pairs(number), *self.cardinals(number)]

    def pairs(self, number: int) -> list[str]:
        """English "two fifty" and "twenty oh five"."""
        head, tail = divmod(number, 100)
        if self.language != "en" or not 0 < head < 100 or not tail:
            return []
        return [f"{icu.spell('en', head)} {'oh ' * (tail < 10)}{icu.spell('en', tail)}"]

    def digits(self, written: str) -> list[str]:
        """One by one."""
        if len(written) > _LONGEST_DIGIT_STRING:
            return []
        text = " ".join(icu.spell(self.locale, int(digit)) if self.locale else digit for digit in written)
        other = {"en": ("zero", "oh"), "zh": ("一", "幺"), "ko": ("영", "공")}.get(self.language)
        return [text, text.replace(*other)] if other else [text]

    def _without_one(self, readings: list[str]) -> list[str]:
        """Russian says "thousand" where CLDR has "one thousand"."""
        return (
            [re.sub(r"^одн\w+ (?=т[ыи]сяч)", "", text) for text in readings]
            if self.language in ("ru", "uk")
            else readings
        )

    def _point(self) -> str:
        """The word for the decimal mark. Empty in a language that says "three wholes and five tenths"."""
        three, five, both = (icu.spell(self.locale or "en", number) for number in (3, 5, 3.5))
        return both[len(three) : -len(five)] if both.startswith(three) and both.endswith(five) else ""
