"""Phone back-off: saved models for a corpus that has other phones, or another alphabet."""

from collections import Counter
from collections.abc import Callable, Mapping

from orchestrator.corpus.records import Corpus
from orchestrator.engines.context import Context
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.articulation import articulation_of, distance
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.search.noises import noises_of
from orchestrator.search.spelling import glottal_unit, model_names, phone_symbols
from orchestrator.search.units import GARBAGE_MODEL, GENERAL_MODELS
from orchestrator.training import parameters as tuned
from orchestrator.training.acoustic import Lender
from orchestrator.training.borrowing import borrow, lenders

_NAMED = 12
Borrowed = Mapping[str, str | None]
"""For each phone that the models lacked, the one that lends most to it, if any does."""


def back_off(
    context: Context, saved: Lender, starter: Callable[[], Lender | None], *, builtin: bool
) -> tuple[Models, Borrowed]:
    """Give each of the corpus's phones a model: its saved one, or a blend of the nearest saved or `starter` models.

    `builtin` models are general, so every phone gets a blend, and none counts as lacking.
    """
    models, spelling, phone_set = saved[0].models, saved[1], context.corpus.phone_set
    own = _fit_halves(models, phone_set).hmms if spelling.alphabet == phone_set.alphabet and not builtin else {}
    hmms, borrowed = dict(own), dict[str, str | None]()

    def lending() -> list[tuple[Models, PhoneSet]]:
        """The starter models take a while to load, and are mostly not needed."""
        return [(acoustic.models, spelt) for acoustic, spelt in filter(None, (saved, starter()))]

    for unit in model_names(phone_symbols(context), phone_set):
        if unit not in own:
            sources = lending()
            nearest = [_nearest(unit, phone_set, *source) for source in sources]
            chosen = int(nearest[-1][0] + tuned.STARTER_NEARER < nearest[0][0])
            hmms[unit] = borrow(unit, phone_set, *sources[chosen])
            if unit not in GENERAL_MODELS and not builtin and (own or nearest[chosen][0]):
                lender = nearest[chosen][1]
                borrowed.setdefault(unit.split()[0], lender and "the starter " * chosen + lender)
    if not own and (glottal := glottal_unit(context)) and _nearest(glottal.model, phone_set, models, spelling)[0] < 1:
        hmms[glottal.model] = borrow(glottal.model, phone_set, models, spelling)
    # Those of format 2, or from a flat start, have no noise units of their own.
    hmms |= noises_of(models) or noises_of(lending()[-1][0])
    return Models(models.kind, dict(sorted(hmms.items())), models.variance_floor, None if builtin else models), borrowed


def _nearest(unit: str, phone_set: PhoneSet, models: Models, spelling: PhoneSet) -> tuple[float, str | None]:
    name = next(iter(lenders(unit, phone_set, tuple(models.hmms), spelling)), None)
    if name is None:
        return float("inf"), None
    return distance(articulation_of(unit, phone_set), articulation_of(name, spelling)), name.split()[0]


def without_unknown(corpus: Corpus, borrowed: Borrowed) -> tuple[Corpus, dict[str, str], Counter[str]]:
    """Leave out utterances with too many phones that no model is near. Also give why, and count the rest's loans."""
    causes, uses = {}, Counter[str]()
    for utterance in corpus.utterances if borrowed else ():
        spoken = [corpus.phone_set.describe(symbol).base for symbol in utterance.symbols]
        unknown = [base for base in spoken if base in borrowed and not borrowed[base]]
        if len(unknown) > max(1, tuned.MOST_UNKNOWN * len(spoken)):
            causes[utterance.name] = (
                f"the models lack the phones {' '.join(sorted(set(unknown)))} of {utterance.transcript}; "
                "give them --phone-classes, or train on a corpus that has them"
            )
        else:
            uses.update(base for base in spoken if base in borrowed)
    return corpus.only({utterance.name for utterance in corpus.utterances} - causes.keys()), causes, uses


def borrowing_warnings(uses: Counter[str], borrowed: Borrowed) -> list[str]:
    """Word a warning of the phones that borrow a model, the most used first."""
    pairs = [f"{base} with {borrowed[base] or GARBAGE_MODEL} ({count} times)" for base, count in uses.most_common()]
    more = f", and {len(pairs) - _NAMED} more" * (len(pairs) > _NAMED)
    warning = f"the models lack some phones, which are aligned with the nearest: {', '.join(pairs[:_NAMED])}{more}"
    return [warning] if pairs else []


def _fit_halves(models: Models, phone_set: PhoneSet) -> Models:
    """Models for the phones that have become diphthongs since training, or have ceased to be."""
    added: dict[str, Hmm] = {}
    for name, hmm in models.hmms.items():
        base, _, half = name.partition(" ")
        if (phone_set.describe(base).kind is PhoneClass.DIPHTHONG) != bool(half):
            added |= dict.fromkeys([base] if half else [f"{base} 1", f"{base} 2"], hmm)
    return models.updated(added | dict(models.hmms))
