"""What became of each utterance, and what to warn of. The accounts of a corpus's parts add up."""

from dataclasses import dataclass, field

from orchestrator.core.journal import Journal
from orchestrator.corpus.records import Skip
from orchestrator.engines.context import Context
from orchestrator.phrasing.corpus import Phrased, describe_span, skip_of
from orchestrator.search.nonspeech import impossible_phone
from orchestrator.search.units import Alignments

_CAUSES = "check that no row of a table has slipped, and that the language, the lexicon and the sample rate are right"
_ALL_WRONG = "the corpus as a whole does not fit its transcripts ({} of {} utterances are flagged); " + _CAUSES


@dataclass(slots=True)
class Account:
    aligned: int = 0
    flagged: int = 0
    failed: list[Skip] = field(default_factory=list)
    mismatches: list[tuple[str, bool]] = field(default_factory=list)
    """Each warning, and whether it is about a phrase."""
    others: list[str] = field(default_factory=list)

    def add(self, other: "Account") -> None:
        self.aligned += other.aligned
        self.flagged += other.flagged
        self.failed += other.failed
        self.mismatches += other.mismatches
        self.others += other.others

    def warn(self, journal: Journal) -> None:
        messages = [message for message, _ in self.mismatches]
        if 2 * self.flagged > self.aligned > 1:
            journal.measures["mismatch"] = _ALL_WRONG.format(self.flagged, self.aligned)
            messages = [journal.measures["mismatch"], *(message for message, phrase in self.mismatches if phrase)]
        elif self.aligned == 1 and messages:
            journal.measures["mismatch"] = messages[0] = f"{messages[0]}; {_CAUSES}"
        journal.warn(*messages, *self.others)


def account_for(context: Context, phrased: Phrased, alignments: Alignments) -> Account:
    corpus, causes = context.corpus, context.journal.causes
    account = Account(len(alignments), sum(a.flagged for a in alignments.values()), [*corpus.skipped, *phrased.failed])
    for utterance in corpus.utterances:
        name = utterance.name
        place = describe_span(utterance, utterance.start, utterance.end) if name in phrased.phrases else name
        if name not in alignments and name in phrased.phrases:
            account.failed.append(Skip(corpus.locate(utterance.recording), f"{place}: {causes[name]}"))
        elif name not in alignments:
            account.failed.append(skip_of(corpus, utterance, causes[name]))
        elif alignments[name].flagged or phrased.phrases.get(name):
            message = f"{place}: the audio does not seem to match its transcript in {utterance.transcript}"
            account.mismatches.append((message, name in phrased.phrases))
        elif impossible := impossible_phone(alignments[name]):
            account.others.append(f"{place}: {impossible}; there may be a sound or a pause that the transcript lacks")
    return account
