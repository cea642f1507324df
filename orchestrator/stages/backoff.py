"""Phone back-off: a phone that saved models lack borrows the model of one like it."""

from collections import Counter
from dataclasses import replace

from orchestrator.corpus.records import Corpus, Skip, symbols_of
from orchestrator.hmm.models import Models
from orchestrator.language.phones import PhoneClass, PhoneSet

# Beyond this share of an utterance's phones, the models are for another language or alphabet.
_MOST_BORROWED = 0.25


def back_off(corpus: Corpus, models: Models) -> tuple[Corpus, dict[str, str]]:
    """A phone of the same class for each phone without a model, and the corpus less what cannot be aligned."""
    describe = corpus.phone_set.describe
    known = sorted({name.split()[0] for name in models.hmms})
    symbols = symbols_of(corpus.utterances)
    lacking = {s: _nearest_phone(corpus.phone_set, s, known) for s in symbols if describe(s).base not in known}
    if not lacking:
        return corpus, {}
    utterances, skipped, uses = [], list(corpus.skipped), Counter[str]()
    for utterance in corpus.utterances:
        spoken = utterance.symbols
        missing = [symbol for symbol in spoken if symbol in lacking]
        if len(missing) > max(1, _MOST_BORROWED * len(spoken)) or not all(map(lacking.get, missing)):
            cause = (
                f"the models lack the phones {' '.join(sorted(set(missing)))} of {utterance.transcript}; "
                "transcribe it with the symbols of the training corpus, or train on a corpus that has them"
            )
            skipped.append(Skip(corpus.locate(utterance.recording), cause))
        else:
            utterances.append(utterance)
            uses.update(missing)
    warnings = [
        f"the models lack the phone {symbol}, which the training corpus did not have; "
        f"it is aligned with the model of {lacking[symbol]} ({count} times)"
        for symbol, count in sorted(uses.items())
    ]
    corpus = replace(
        corpus, utterances=tuple(utterances), skipped=tuple(skipped), warnings=(*corpus.warnings, *warnings)
    )
    return corpus, {describe(symbol).base: other for symbol, other in lacking.items() if other}


def fit_halves(models: Models, phone_set: PhoneSet) -> Models:
    """Models for the phones that have become diphthongs since training, or have ceased to be."""
    added = {}
    for name, hmm in models.hmms.items():
        base, _, half = name.partition(" ")
        if (phone_set.describe(base).kind is PhoneClass.DIPHTHONG) != bool(half):
            added |= dict.fromkeys([base] if half else [f"{base} 1", f"{base} 2"], hmm)
    return models.updated(added | dict(models.hmms))


def _nearest_phone(phone_set: PhoneSet, symbol: str, known: list[str]) -> str | None:
    """The known phone of this class that is most like it in voicing and spelling."""
    phone = phone_set.describe(symbol)
    peers = [phone_set.describe(name) for name in known]
    peers = [peer for peer in peers if peer.kind is phone.kind is not PhoneClass.OTHER]
    best = max(peers, key=lambda peer: (peer.base[0] == phone.base[0], peer.voiced == phone.voiced), default=None)
    return best.base if best else None
