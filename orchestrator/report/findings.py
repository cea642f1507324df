"""Finding the faults of a result, and the views of them that the terminal, run.json and the report give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.segmentation import MISMATCH, PHRASES, UNTRANSCRIBED, WORDS, Segment, Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.records import Corpus, Skip
from orchestrator.language.words import is_tag, spelling_key

NO_MATCH = "the audio does not seem to match its transcript"
_KINDS = {"word": FaultKind.FLAGGED_WORD, "edge": FaultKind.DOUBTFUL_EDGE}
_CAUSES = "check that no row of a table has slipped, and that the language, the lexicon and the sample rate are right"
_ALL_WRONG = "the corpus as a whole does not fit its transcripts ({} of {} utterances are flagged); " + _CAUSES


def find_faults(corpus: Corpus, segmentations: Mapping[str, Segmentation], known: Sequence[Fault] = ()) -> list[Fault]:
    """The faults that the tiers show, in order. Those that are `known` from aligning say more, and take their place."""
    faults, told = list(known), {fault[:2] for fault in known}
    doubted: dict[tuple[str, str], FaultKind] = {}
    for utterance in corpus.utterances:
        for text, pronunciations, _, guessed, *_ in utterance.words:
            if guessed or not (pronunciations or is_tag(text)):
                doubted[utterance.recording.name, text] = FaultKind.GUESSED if guessed else FaultKind.UNKNOWN_WORD
    files = {utterance.recording.name: utterance.transcript for utterance in corpus.utterances}
    for name, segmentation in segmentations.items():
        file, found = files.get(name, ""), [(FaultKind.LEFT_OUT, word) for word in segmentation.left_out]
        if segmentation.flagged and (FaultKind.FLAGGED, name) not in told:
            faults.append(Fault(FaultKind.FLAGGED, name, None, "", NO_MATCH, file))
        if (FaultKind.MISMATCH, name) not in told:
            faults += [Fault(FaultKind.MISMATCH, name, s[:2], "", NO_MATCH, file) for s in mismatches(segmentation)]
        for word in (word for tier in segmentation.tiers_at(WORDS).values() for word in tier):
            # The words of a recording that is flagged as a whole say nothing more.
            if word.flagged and (word.label == UNTRANSCRIBED or not segmentation.flagged):
                found.append((FaultKind.UNTRANSCRIBED if word.label == UNTRANSCRIBED else _KINDS[word.reason], word))
            if (name, word.label) in doubted:
                found.append((doubted[name, word.label], word))
        faults += [Fault(kind, name, s[:2], s.label, "", file, s.confidence) for kind, s in found]
    return list(each_guess_once(sorted(faults, key=lambda fault: (fault.recording, fault.start)), set()))


def each_guess_once(faults: Iterable[Fault], noted: set[str]) -> Iterator[Fault]:
    """Drop the notes of guessed words that have been `noted`. With no lexicon, there would be one for every word."""
    for fault in faults:
        if fault.kind is not FaultKind.GUESSED:
            yield fault
        elif (word := spelling_key(fault.text)) not in noted:
            noted.add(word)
            yield fault


class Findings(NamedTuple):
    """All faults of a run."""

    faults: Sequence[Fault] = ()
    aligned: int = 0
    mismatched: int = 0
    """Of the `aligned` utterances."""

    def of(self, *kinds: FaultKind) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind in kinds]

    @property
    def skipped(self) -> list[Skip]:
        return sorted({Skip(fault.file, fault.detail) for fault in self.of(FaultKind.SKIPPED)})

    @property
    def flagged(self) -> list[str]:
        """The recordings that do not match their transcripts, as a whole or in a stretch."""
        return list(dict.fromkeys(f.recording for f in self.of(FaultKind.FLAGGED) + self.of(FaultKind.MISMATCH)))

    @property
    def flagged_words(self) -> list[Fault]:
        """The least confident first, and so wrong words before doubtful edges."""
        return sorted(self.of(*_KINDS.values()), key=lambda fault: fault.confidence or 0.0)

    def in_turns(self) -> list[Fault]:
        """The faults of words, one of each kind in turn, so that the first few show every kind."""
        kinds = zip_longest(self.flagged_words, self.of(FaultKind.LEFT_OUT), self.of(FaultKind.UNTRANSCRIBED))
        return list(filter(None, chain.from_iterable(kinds)))

    @property
    def headline(self) -> str:
        """What to say first, if the corpus as a whole does not fit."""
        if 2 * self.mismatched > self.aligned > 1:
            return _ALL_WRONG.format(self.mismatched, self.aligned)
        alone = self.aligned == self.mismatched == 1
        return f"{self.of(FaultKind.FLAGGED, FaultKind.MISMATCH)[0]}; {_CAUSES}" if alone else ""

    def warnings(self) -> list[str]:
        headline = self.headline
        lines = [headline] if headline else list(map(str, self.of(FaultKind.FLAGGED)))
        lines += map(str, self.of(FaultKind.MISMATCH))
        if found := self.of(FaultKind.LEFT_OUT):
            lines.append(f"words that were not said are left out: {_some(found)}; --every-word keeps them in")
        if found := self.of(FaultKind.UNTRANSCRIBED):
            lines.append(f"speech that the transcript lacks is marked {UNTRANSCRIBED}: {_some(found)}")
        return lines

    def as_json(self) -> dict[str, object]:
        def brief(faults: list[Fault], *more: str) -> list[dict[str, object]]:
            keys = ("recording", "start", "end", "text", *more)
            return [{key: whole[key] for key in keys} for whole in map(Fault.as_json, faults)]

        whole = dict.fromkeys(fault.recording for fault in self.of(FaultKind.FLAGGED))
        return {
            "skipped": [skip.as_json() for skip in self.skipped],
            "flagged": list(whole),
            "mismatched_in_part": self.flagged[len(whole) :],
            "flagged_words": brief(self.flagged_words, "confidence", "kind"),
            "left_out": brief(self.of(FaultKind.LEFT_OUT)),
            "untranscribed": brief(self.of(FaultKind.UNTRANSCRIBED)),
            "faults": [fault.as_json() for fault in self.faults],
        } | ({"mismatch": self.headline} if self.headline else {})


def mismatches(segmentation: Segmentation) -> list[Segment]:
    """The stretches of a long recording where transcript and audio disagree."""
    return [s for tier in segmentation.tiers_at(PHRASES).values() for s in tier if s.label == MISMATCH]


def left_out_places(segmentation: Segmentation, start: int, end: int) -> list[tuple[int, str]]:
    """The times in a span at which words were left out, each with those words."""
    places: dict[int, list[str]] = {}
    for word in segmentation.left_out:
        if start <= word.start <= end:
            places.setdefault(word.start, []).append(word.label)
    return [(time, " ".join(words)) for time, words in sorted(places.items())]


def _some(found: list[Fault]) -> str:
    first, more = found[0], f", and {len(found) - 1} more" * (len(found) > 1)
    text = f'"{first.text}" in ' * (first.kind is FaultKind.LEFT_OUT)
    return f"{text}{first.recording} at {ticks_to_seconds(first.start):.2f} s{more}"
