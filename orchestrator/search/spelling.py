"""From phones to units: closures, glottal stops and the halves of diphthongs (Hoffmann and Pfister, section 3.1)."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby, pairwise

from orchestrator.core.segmentation import CLOSURE_SUFFIX
from orchestrator.corpus.records import symbols_of
from orchestrator.engines.context import Context
from orchestrator.hmm.models import MINIMUM_EXAMPLES
from orchestrator.language.phones import GARBAGE_LABEL, STOPS, VOWELS, Phone, PhoneClass, PhoneSet
from orchestrator.language.syllables import syllable_starts
from orchestrator.language.words import Pronunciation, Word
from orchestrator.search import parameters as tuned
from orchestrator.search.grammar import Grammar, variant_key
from orchestrator.search.noises import model_of_tag
from orchestrator.search.reductions import reduced_forms
from orchestrator.search.units import (
    CLOSURE_MODELS,
    GARBAGE_MODEL,
    GENERAL_MODELS,
    NOWHERE,
    PAUSE,
    UNWRITTEN_PAUSE,
    Unit,
)

_CLOSURE = PhoneClass.CLOSURE


def glottal_unit(context: Context) -> Unit | None:
    """The glottal stop that may be added, spelt as the corpus's own if it has one."""
    if not context.settings.training.glottal_stops:
        return None
    describe = context.corpus.phone_set.describe
    symbols = phone_symbols(context)
    symbol = context.corpus.phone_set.glottal_stop
    own = [other for other in symbols if symbol and describe(other).base == describe(symbol).base]
    symbol = own[0] if own else symbol
    if symbol and not own and sum(map(str.isupper, symbols)) > 0.9 * len(symbols):
        symbol = symbol.upper()
    return Unit(describe(symbol).base, symbol, PhoneClass.GLOTTAL, added=True) if symbol else None


def assumed_glottal_stop(context: Context, sequences: Collection[Sequence[Unit]]) -> Unit | None:
    """The glottal stop that a first training should assume between pause and vowel, to have examples of it.

    None if the transcripts have glottal stops of their own, or would get too few.
    """
    glottal = glottal_unit(context)
    if not glottal or sum(u.model == glottal.model for units in sequences for u in units) >= MINIMUM_EXAMPLES:
        return None
    added = sum(len(with_glottal_stops(units, glottal)) - len(units) for units in sequences)
    return glottal if added >= MINIMUM_EXAMPLES else None


def with_glottal_stops(units: Sequence[Unit], glottal: Unit | None) -> list[Unit]:
    """Insert `glottal` wherever a word begins with a vowel after a pause."""
    result = list(units[:1])
    for before, unit in pairwise(units):
        opens = before.kind is PhoneClass.SILENCE and unit.kind in VOWELS and unit.word >= 0
        result += (glottal, unit) if glottal and opens else (unit,)
    return result


def garbage_length(word: Word) -> int:
    """The number of units that stand for an unknown word."""
    return min(max(len(word.text) // 2, 1), tuned.MOST_GARBAGE_UNITS)


def closures_given(context: Context) -> bool:
    """Whether transcripts of phones write closures. If any does, those that are left out were not spoken."""
    given = set().union(*(utterance.phones for utterance in context.corpus.utterances))
    return bool(given) and _has_closures({*given, *context.corpus.inventory}, context.corpus.phone_set.describe)


def _has_closures(symbols: Iterable[str], describe: Callable[[str], Phone]) -> bool:
    return any(describe(symbol).kind is PhoneClass.CLOSURE for symbol in symbols)


def units_needed(context: Context) -> list[str]:
    """The names of all models that the corpus's graphs may hold."""
    glottal = glottal_unit(context)
    return model_names([*phone_symbols(context), *([glottal.label] if glottal else [])], context.corpus.phone_set)


def phone_symbols(context: Context) -> list[str]:
    if "symbols" not in context.memo:
        context.memo["symbols"] = list(context.corpus.inventory) or symbols_of(context.corpus.utterances)
    return context.memo["symbols"]


@lru_cache(maxsize=1 << 16)
def in_word(unit: Unit, position: int) -> Unit:
    """The unit as part of the word at `position`. Equal units share one record, to save time and memory."""
    return Unit(*unit[:3], position, *unit[4:7], unit.closure and in_word(unit.closure, position))


def speller_for(context: Context, grammar: Grammar) -> "Speller":
    glottal = glottal_unit(context) if grammar.glottal_stops else None
    given = closures_given(context) if grammar.closures_given is None else grammar.closures_given
    return _shared_speller(context.corpus.phone_set, grammar, glottal, given)


class Speller:
    """Expands pronunciations into units. It may be used from several threads."""

    def __init__(self, phone_set: PhoneSet, grammar: Grammar, glottal: Unit | None, closures_given: bool) -> None:
        self.grammar, self._describe, self._glottal = grammar, cache(phone_set.describe), glottal
        self._units = lru_cache(maxsize=1 << 14)(self._units_of)
        self._closures_given = closures_given
        self._learned = dict(grammar.priors.variants if grammar.priors else ())
        self._drops = {
            tuple(key.split(" ")): weight for key, weight in (grammar.priors.drops if grammar.priors else ())
        }

    def variants(self, word: Word) -> list[tuple[list[Unit], float]]:
        """The units of each, as those of the first word, with its log weight, the lexicon's likeliest first."""
        if not word.pronunciations:
            pieces = range(garbage_length(word))
            model = (self.grammar.noises and model_of_tag(word.text)) or GARBAGE_MODEL
            return [([Unit(model, GARBAGE_LABEL, PhoneClass.OTHER, 0, 0, i > 0) for i in pieces], 0.0)]
        forms: dict[Pronunciation, float] = {}
        for pronunciation in sorted(word.pronunciations, key=lambda p: -p.probability):
            weight = math.log(max(pronunciation.probability, 1e-9))
            if self._learned and len(word.pronunciations) > 1:
                weight += self._learned.get(variant_key(word.text, pronunciation.phones), 0.0)
            forms[pronunciation] = weight
        known = {form.phones for form in forms}
        for full, weight in list(forms.items()) if self._drops else ():
            for form, cost in reduced_forms(full, self._describe, self._drops):
                if form.phones not in known:
                    known.add(form.phones)
                    forms[form] = weight + cost
        return [(self._spell(f.phones, f.syllable_starts, 0, first=0), weight) for f, weight in forms.items()]

    def given(self, symbols: Sequence[str]) -> Iterator[Unit]:
        """Expand a transcript of phones, with an optional pause at each end."""
        closed = self._closures_given or _has_closures(symbols, self._describe)
        units: list[Unit] = []
        for silent, group in groupby(symbols, lambda symbol: self._describe(symbol).kind is PhoneClass.SILENCE):
            if silent:
                units.append(PAUSE._replace(added=False))
            else:
                first = max((unit.syllable for unit in units[-2:]), default=NOWHERE) + 1
                units += self._spell(tuple(group), (), NOWHERE, first=first, closed=closed)
        if units[0].kind is not PhoneClass.SILENCE:
            yield PAUSE
        pauseless = self.grammar.noises and all(unit.kind is not PhoneClass.SILENCE for unit in units[1:-1])
        for before, unit in zip([units[0], *units], units, strict=False):
            # Or the phones would crowd together, and leave their own sound to the noise units.
            if pauseless and NOWHERE < before.syllable < unit.syllable:
                yield UNWRITTEN_PAUSE
            yield unit
        if units[-1].kind is not PhoneClass.SILENCE:
            yield PAUSE

    def _spell(
        self, symbols: Sequence[str], starts: Sequence[int], word: int, *, first: int, closed: bool = False
    ) -> list[Unit]:
        """`closed`: the symbols include all closures."""
        phones = list(map(self._describe, symbols))
        starts = starts or syllable_starts(phones)
        units, syllable, held = list[Unit](), first - 1, None
        for i, (symbol, phone) in enumerate(zip(symbols, phones, strict=True)):
            if i in starts or i == 0:
                syllable += 1
                opens = phone.kind in VOWELS and not (i and phones[i - 1].kind is PhoneClass.GLOTTAL)
                if opens and self._glottal and word != NOWHERE:
                    units.append(Unit(*self._glottal[:3], word, syllable, added=True))
            if phone.kind is _CLOSURE and i + 1 < len(phones) and phones[i + 1].kind in STOPS:
                held = Unit(phone.base, symbol, phone.kind, word, syllable)
            else:
                units += self._units(symbol, word, syllable, held, closed)
                held = None
        return units

    def _units_of(self, symbol: str, word: int, syllable: int, held: Unit | None, closed: bool) -> tuple[Unit, ...]:
        """Those of one phone. `held` is the closure that the transcript has before it."""
        phone = self._describe(symbol)
        unit = Unit(phone.base, symbol, phone.kind, word, syllable)
        if phone.kind in STOPS:
            closure = held or (None if closed else self._missing_closure(unit, phone))
            if self.grammar.joined_closures:
                return (unit._replace(closure=closure),)
            return (closure, unit) if closure else (unit,)
        if phone.kind is PhoneClass.DIPHTHONG:
            return unit._replace(model=f"{unit.model} 1"), unit._replace(model=f"{unit.model} 2", continues=True)
        return (unit._replace(label=PAUSE.label) if phone.kind is PhoneClass.SILENCE else unit,)

    def _missing_closure(self, stop: Unit, phone: Phone) -> Unit:
        model = CLOSURE_MODELS[phone.voiced]
        return Unit(model, stop.label + CLOSURE_SUFFIX, PhoneClass.CLOSURE, stop.word, stop.syllable, added=True)


# What has been spelt for one shard serves the next.
_shared_speller = lru_cache(maxsize=4)(Speller)


def model_names(symbols: Iterable[str], phone_set: PhoneSet) -> list[str]:
    """The units that transcripts with these symbols may need."""
    names = set(GENERAL_MODELS)
    for phone in map(phone_set.describe, symbols):
        names.update([f"{phone.base} 1", f"{phone.base} 2"] if phone.kind is PhoneClass.DIPHTHONG else [phone.base])
    return sorted(names)
