"""Aligning one stretch again, with another text or pronunciation, around the boundaries that the user has set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.segmentation import (
    LEVELS,
    MISMATCH,
    NOT_SPEECH,
    PHONES,
    PHRASES,
    UNTRANSCRIBED,
    WORDS,
    Segment,
    Segmentation,
    Tier,
    tier_name,
)
from orchestrator.core.timing import TICKS_PER_SECOND, ms_to_ticks, seconds_to_ticks, ticks_to_seconds
from orchestrator.corpus.annotations import Annotation, one_line
from orchestrator.corpus.audio import on_channel, read_samples
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.lister import Reading
from orchestrator.corpus.records import Corpus, Recording, Skip
from orchestrator.corpus.transcripts import Passage
from orchestrator.corpus.utterances import make_utterances
from orchestrator.corrections.decisions import KnownFault, NewText
from orchestrator.corrections.patches import overlapping
from orchestrator.engines.context import Context
from orchestrator.evaluation.pairing import pair_labels, shared_boundaries
from orchestrator.exports.written import written_words
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.words import Pronunciation, Word, spelling_key
from orchestrator.pipeline.fitting import segment_in_memory
from orchestrator.refinement.tiers import edges_of, retime
from orchestrator.review.document import Document, Step
from orchestrator.runtime.saved_model import Model
from orchestrator.settings.root import Settings
from orchestrator.settings.sections import PhrasingSettings

_MARGIN, _LONGEST, _SNAP = ms_to_ticks(250), 120 * TICKS_PER_SECOND, ms_to_ticks(100)


class Wording(NamedTuple):
    """A stretch that can be aligned again."""

    start: int
    end: int
    text: str
    speaker: str
    phonetic: bool = False
    channel: int | None = None


def find_wording(document: Document, lane: str | None, start: int, end: int, faults: Sequence[Fault]) -> Wording:
    """The sentences or phrases that reach in between two times, with their text as it is now."""
    duration, audio = document.recording.duration, document.audio
    start, end = min(start, duration - 1), max(end, start + 1)
    passages = [p for p in audio.passages if lane in (None, p.speaker)] or audio.passages or [Passage("", "")]
    spans = [(p.span[0], min(p.span[1] or duration, duration)) if p.span else (0, duration) for p in passages]
    nearest = min(range(len(spans)), key=lambda k: max(spans[k][0] - start, start - spans[k][1], 0))
    passage, (low, high), text = passages[nearest], spans[nearest], passages[nearest].text
    tiers = document.between(max(start - _LONGEST, 0), end + _LONGEST)
    if phrases := [s for s in tiers.get(title_of(lane, PHRASES), ()) if s.label not in ("", *NOT_SPEECH)]:
        closest = min(phrases, key=lambda s: max(s.start - start, start - s.end))
        chosen = overlapping(phrases, start, end) or [closest]
        before = max((s.end for s in phrases if s.end <= chosen[0].start), default=-_LONGEST)
        after = min((s.start for s in phrases if s.start >= chosen[-1].end), default=duration + _LONGEST)
        low = max(chosen[0].start - _MARGIN, (before + chosen[0].start) // 2, 0)
        high = min(chosen[-1].end + _MARGIN, (after + chosen[-1].end) // 2, duration)
        text = " ".join(
            _lost_text(s, tiers.get(title_of(lane, WORDS), ()), faults) if s.label == MISMATCH else s.label
            for s in chosen
        )
    else:
        text = next(
            (new.text for new in document.decisions.texts if new.speaker == lane and new.span == (low, high)), text
        )
    speaker = one_line(passage.speaker or audio.speaker)
    return Wording(low, high, " ".join(text.split()), speaker, passage.phonetic, passage.channel)


def title_of(lane: str | None, level: str) -> str:
    return level if lane is None else tier_name(lane, level)


def _lost_text(phrase: Segment, words: Sequence[Segment], faults: Sequence[Fault]) -> str:
    unfound = [
        f.text
        for f in faults
        if f.kind is FaultKind.MISMATCH and f.span and f.span[0] < phrase.end and phrase.start < f.span[1]
    ]
    found = [
        word.label for word in overlapping(words, phrase.start, phrase.end) if word.label not in ("", UNTRANSCRIBED)
    ]
    return " ".join(found or unfound)


class Realigner:
    """The run's models, with the lexicon entries of the corrections."""

    def __init__(self, model: Model, settings: Settings, reading: Reading, pronouncer: Pronouncer | None) -> None:
        # The user's text is taken as it is.
        forced = {"every_word": True, "every_phone": True, "phrasing": PhrasingSettings(longer_than=120)}
        self._settings = model.settings_for(settings).model_copy(update=forced)
        self._model, self._phone_set, self._pronouncer = model, reading.phone_set, pronouncer

    def check_phones(self, phones: Sequence[str]) -> None:
        known = self._pronouncer.lexicon.symbols if self._pronouncer else ()
        if odd := [symbol for symbol in phones if symbol not in known and not self._phone_set.explains(symbol)]:
            raise InputError(
                f"{' '.join(odd)}: not a phone of the alphabet {self._phone_set.alphabet}; put spaces between phones"
            )

    def align(
        self, document: Document, lane: str | None, wording: Wording, entries: Mapping[str, tuple[str, ...]]
    ) -> tuple[Step, str]:
        """The edit, and what the user should know of it."""
        (start, end, text, *_), decisions = wording, document.decisions
        if end - start > _LONGEST:
            raise InputError(
                "this stretch is over two minutes long; correct the transcript, and run the alignment again"
            )
        old = document.between(start, end)
        found, faults, readings = self._fresh(document, wording, entries)
        locks = [time - start for time in decisions.locks(lane) if start < time < end]
        before = old.get(title_of(lane, PHONES), Tier()).crop(start, end)
        found, kept = keep_boundaries(found, before, locks)
        tiers = {title_of(lane, level): _shifted(tier, start) for level, tier in found.tiers.items()}
        spoken = [s for s in tiers.get(title_of(lane, PHONES), ()) if s.label]
        phrase = [Segment(spoken[0].start - start, spoken[-1].end - start, text)] if spoken else []
        tiers[title_of(lane, PHRASES)] = _shifted(Tier.filled(phrase, end - start), start)
        marks = [
            KnownFault.of(f._replace(span=(start + f.span[0], start + f.span[1]) if f.span else (start, end)))
            for f in faults
        ]
        new = NewText(
            speaker=lane,
            start=ticks_to_seconds(start),
            end=ticks_to_seconds(end),
            text=text,
            readings=readings,
            faults=marks,
        )
        others = [t for t in decisions.texts if t.speaker != lane or not start <= sum(t.span) // 2 <= end]
        lost = {start + time for time in locks if time not in kept}
        boundaries = [b for b in decisions.boundaries if b.speaker != lane or seconds_to_ticks(b.time) not in lost]
        changes = {"texts": sorted([*others, new], key=lambda t: t.start), "boundaries": boundaries}
        note = f"{len(lost)} of your boundaries had no place among the new phones" * bool(lost)
        return Step(decisions.model_copy(update=changes), {n: tier for n, tier in tiers.items() if n in old}), note

    def _fresh(
        self, document: Document, wording: Wording, entries: Mapping[str, tuple[str, ...]]
    ) -> tuple[Segmentation, list[Fault], dict[str, str]]:
        start, end, text, speaker, phonetic, channel = wording
        if not text:
            return Segmentation(end - start, dict.fromkeys(LEVELS, Tier.filled((), end - start))), [], {}
        whole = document.recording if channel is None else on_channel(document.recording, channel)
        part = Recording(
            whole.name, whole.path, fingerprint(whole.sha256, start, end), end - start, read_samples(whole, start, end)
        )
        audio = AudioFile(document.audio.file, part.name, part.path, [Passage("the editor", text, phonetic, speaker)])
        lexicon = self._pronouncer.lexicon if self._pronouncer else Lexicon()
        (utterance,) = make_utterances(audio, part, lexicon, self._pronouncer)
        if isinstance(utterance, Skip):
            raise InputError(utterance.cause)
        words = (
            Word(w.text, (Pronunciation(own),), w.punctuation) if (own := entries.get(spelling_key(w.text))) else w
            for w in utterance.words
        )
        corpus = Corpus(part.path, (replace(utterance, words=tuple(words)),), self._phone_set)
        segmentations, findings = segment_in_memory(Context.in_memory(corpus, self._settings), self._model)
        found = segmentations[part.name]
        readings = {
            w.label: w.reading for w in written_words(found, corpus.utterances, Annotation()).get(None, ()) if w.reading
        }
        return found, [fault for fault in findings.faults if fault.kind is not FaultKind.GUESSED], readings


def keep_boundaries(found: Segmentation, before: Tier, locks: Sequence[int]) -> tuple[Segmentation, set[int]]:
    """Move the boundaries that answer to the `locks` among the phones `before` back there. Also give the locks kept.

    One answers to a lock if it lies between the same phones, or else is near. Others move only to stay in order.
    """
    phones = found.tier(PHONES)
    edges, same = (
        edges_of(phones),
        {before[i].start: j for i, j in shared_boundaries(pair_labels(before, phones))} if locks else {},
    )
    pins = {0: 0}
    for time in locks:
        k = same.get(time) or int(np.abs(edges - time).argmin())
        if max(pins) < k < len(phones) and (time in same or abs(edges[k] - time) <= _SNAP):
            pins[k] = time
    pins[len(phones)], wanted = int(edges[-1]), edges.copy()
    for (a, first), (b, last) in pairwise(pins.items()):
        wanted[a], wanted[b] = first, last
        if (np.diff(wanted[a : b + 1]) < ms_to_ticks(4)).any():
            wanted[a : b + 1] = np.interp(edges[a : b + 1], edges[[a, b]], (first, last))
    return retime(found, None, edges, wanted), set(pins.values())


def _shifted(tier: Tier, by: int) -> Tier:
    return Tier(Segment(s.start + by, s.end + by, s.label) for s in tier)
