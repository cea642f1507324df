"""Phone back-off: saved models for a corpus that has other phones, or another alphabet."""

from collections import Counter
from dataclasses import replace

from orchestrator.corpus.records import Corpus, Skip
from orchestrator.engines.context import Context
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.articulation import articulation_of, distance
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.search.spelling import glottal_unit, model_names, phone_symbols
from orchestrator.search.units import GARBAGE_MODEL
from orchestrator.training import parameters as tuned
from orchestrator.training.borrowing import borrow, lenders
from orchestrator.training.starter import STARTER_PHONES, load_starter

_NAMED = 12
Borrowed = dict[str, str | None]
"""For each phone that the models lacked, the one that lends most to it, if any does."""


def back_off(context: Context, models: Models, spelling: PhoneSet, *, starter: bool) -> tuple[Models, Borrowed]:
    """A model for each of the corpus's phones.

    `spelling` is that of the `models`. With `starter`, their features are those of the starter models.
    """
    phone_set = context.corpus.phone_set
    builtin = starter and models is load_starter().models
    own = _fit_halves(models, phone_set).hmms if spelling.alphabet == phone_set.alphabet and not builtin else {}
    hmms, borrowed = dict(own), dict[str, str | None]()
    for unit in model_names(phone_symbols(context), phone_set):
        if unit not in own:
            sources = [(models, spelling), *([(load_starter().models, STARTER_PHONES)] if starter else [])]
            nearest = [_nearest(unit, phone_set, *source) for source in sources]
            chosen = int(starter and nearest[1][0] + tuned.STARTER_NEARER < nearest[0][0])
            hmms[unit] = borrow(unit, phone_set, *sources[chosen])
            if unit not in model_names((), phone_set) and not builtin and (own or nearest[chosen][0]):
                lender = nearest[chosen][1]
                borrowed.setdefault(unit.split()[0], lender and "the starter " * chosen + lender)
    if not own and (glottal := glottal_unit(context)) and _nearest(glottal.model, phone_set, models, spelling)[0] < 1:
        hmms[glottal.model] = borrow(glottal.model, phone_set, models, spelling)
    return Models(models.kind, dict(sorted(hmms.items())), models.variance_floor), borrowed


def _nearest(unit: str, phone_set: PhoneSet, models: Models, spelling: PhoneSet) -> tuple[float, str | None]:
    name = next(iter(lenders(unit, phone_set, tuple(models.hmms), spelling)), None)
    if name is None:
        return float("inf"), None
    return distance(articulation_of(unit, phone_set), articulation_of(name, spelling)), name.split()[0]


def without_unknown(corpus: Corpus, borrowed: Borrowed) -> tuple[Corpus, Counter[str]]:
    """The corpus less what cannot be aligned, and how often the rest uses each borrowed model."""
    if not borrowed:
        return corpus, Counter()
    utterances, skipped, uses = [], list(corpus.skipped), Counter[str]()
    for utterance in corpus.utterances:
        spoken = [corpus.phone_set.describe(symbol).base for symbol in utterance.symbols]
        unknown = [base for base in spoken if base in borrowed and not borrowed[base]]
        if len(unknown) > max(1, tuned.MOST_UNKNOWN * len(spoken)):
            cause = (
                f"the models lack the phones {' '.join(sorted(set(unknown)))} of {utterance.transcript}; "
                "give them --phone-classes, or train on a corpus that has them"
            )
            skipped.append(Skip(corpus.locate(utterance.recording), cause))
        else:
            utterances.append(utterance)
            uses.update(base for base in spoken if base in borrowed)
    return replace(corpus, utterances=tuple(utterances), skipped=tuple(skipped)), uses


def borrowing_warnings(uses: Counter[str], borrowed: Borrowed) -> list[str]:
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
