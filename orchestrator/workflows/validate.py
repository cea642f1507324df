"""`validate`: read a corpus, decode all its audio, and sum up."""

import json
import tempfile
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import lies_in, write_atomically
from orchestrator.core.parallel import Workers
from orchestrator.core.timing import TICKS_PER_SAMPLE, TICKS_PER_SECOND, ticks_to_seconds
from orchestrator.corpus.audio import read_samples, require_sound
from orchestrator.corpus.found import Found, NeedsPassages
from orchestrator.corpus.guessed import GUESSED_LEXICON, HEADER, count_guesses, guessed_lexicon
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, Recording, Skip, Utterance, symbols_of
from orchestrator.frontend.channels import FrontEnd, Profile, describe_sound, group_by_channel
from orchestrator.runtime.workers import available_cores, local_pool
from orchestrator.settings.root import Settings
from orchestrator.workflows.found_texts import find_passages, recognise_corpus

VERSION = 1
_STRETCH = 600 * TICKS_PER_SECOND
_FULL_SCALE = 32_700
_CLIPPED_SHARE = 0.01
_UNKNOWN_SHOWN, _POOR_SHOWN = 20, 5
_ENOUGH_TO_JUDGE = 30 * TICKS_PER_SECOND


@dataclass(frozen=True, slots=True)
class Validation:
    """What `validate` found. `str` of it is the command's summary.

    >>> found = validate("examples/corpus")
    >>> found.speakers, found.phones["AA1"]
    ({'high': 26, 'low': 26}, 'vowel')
    """

    recordings: int
    utterances: int
    speakers: Mapping[str, int]
    """The number of utterances of each."""
    seconds: float
    words: int
    alphabet: str
    phones: Mapping[str, str]
    """The class of each symbol."""
    unknown_words: Mapping[str, int]
    warnings: tuple[str, ...]
    skipped: tuple[Skip, ...]
    acoustics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each recording, `snr_db`, `reverberation_db`, and whether it is `poor`."""

    def as_json(self) -> dict[str, Any]:
        skipped = [skip.as_json() for skip in self.skipped]
        return {"version": VERSION, **json.loads(json.dumps(asdict(self))), "skipped": skipped}

    def __str__(self) -> str:
        lines = [
            f"Recordings  {self.recordings} ({self.seconds / 60:.1f} min)",
            f"Utterances  {self.utterances}",
            f"Speakers    {len(self.speakers)}",
            f"Words       {self.words}",
            f"Phones      {len(self.phones)} symbols ({self.alphabet})",
        ]
        if self.acoustics:
            snr, tail = (
                np.median([own[key] for own in self.acoustics.values()]) for key in ("snr_db", "reverberation_db")
            )
            lines.append(f"Sound       speech {snr:.0f} dB over the noise, reverberation {tail:.0f} dB (medians)")
        if poor := [name for name, own in self.acoustics.items() if own["poor"]]:
            more = f", and {len(poor) - _POOR_SHOWN} more" * (len(poor) > _POOR_SHOWN)
            lines.append(f"Poor sound  {', '.join(poor[:_POOR_SHOWN])}{more}")
        if unknown := [f"  {count:5d}  {word}" for word, count in self.unknown_words.items()]:
            lines += ["", f"Unknown words ({len(unknown)}), which align to the garbage model:"]
            lines += unknown[:_UNKNOWN_SHOWN]
            if len(unknown) > _UNKNOWN_SHOWN:
                lines.append(f"  and {len(unknown) - _UNKNOWN_SHOWN} more; --json lists them all")
        for title, items in (("Warnings", self.warnings), ("Skipped", self.skipped)):
            if items:
                lines += ["", f"{title} ({len(items)}):", *(f"  {item}" for item in items)]
        return "\n".join(lines if self.skipped else [*lines, "", "Nothing is skipped."])


def validate_corpus(path: Path, settings: Settings, guesses: Path | None = None) -> Validation:
    """`guesses` is a file for the lexicon of guessed pronunciations."""
    if guesses:
        _refuse_other_file(guesses, path, settings)
    found: Found = {}
    if settings.corpus.transcribe:
        with tempfile.TemporaryDirectory() as folder:
            found, settings = recognise_corpus(path, Path(folder), settings)
    with local_pool(settings.jobs or available_cores(), processes=False) as workers:
        try:
            corpus = read_corpus(path, settings.corpus, found=found, workers=workers)
        except NeedsPassages:
            corpus = read_corpus(path, settings.corpus, found=find_passages(path, settings, (), found), workers=workers)
        corpus = check_audio(corpus, workers)
        acoustics = _acoustics(corpus, settings, workers)
    utterances = corpus.utterances
    if guesses:
        try:
            write_atomically(guesses, guessed_lexicon(count_guesses(utterances)).get(GUESSED_LEXICON, HEADER.encode()))
        except OSError as error:
            raise InputError(f"{guesses}: cannot be written ({error.strerror}); name another file") from None
    return Validation(
        len({utterance.recording.name for utterance in utterances}),
        len(utterances),
        dict(sorted(Counter(utterance.speaker for utterance in utterances).items())),
        ticks_to_seconds(sum(utterance.duration for utterance in utterances)),
        sum(len(utterance.words) for utterance in utterances),
        corpus.phone_set.alphabet,
        {phone: corpus.phone_set.describe(phone).kind.value for phone in symbols_of(utterances)},
        dict(corpus.unknown_words),
        corpus.warnings,
        corpus.skipped,
        acoustics,
    )


def _acoustics(corpus: Corpus, settings: Settings, workers: Workers) -> dict[str, dict[str, float]]:
    """The noise figures that a run would find, from the middle of each utterance."""
    from orchestrator.engines.context import Context
    from orchestrator.frontend.features import NothingHeard
    from orchestrator.frontend.front_end import measure_profiles

    def measure(utterance: Utterance) -> dict[str, Profile]:
        start = utterance.start + max(utterance.duration - _ENOUGH_TO_JUDGE, 0) // 2
        middle = replace(utterance, start=start, end=min(utterance.end, start + _ENOUGH_TO_JUDGE))
        with suppress(NothingHeard):
            return measure_profiles(Context.in_memory(replace(corpus, utterances=(middle,)), settings), FrontEnd())
        return {}

    profiles = {name: own for found in workers.map(measure, corpus.utterances) for name, own in found.items()}
    groups = group_by_channel(profiles, {utterance.name: utterance.speaker for utterance in corpus.utterances})
    sounds = {name: (*profiles[name][:2], channel.strength) for channel, names in groups for name in names}
    return describe_sound(corpus.utterances, sounds)


def check_audio(corpus: Corpus, workers: Workers) -> Corpus:
    """The corpus without the recordings that cannot be decoded or are silent, and with warnings of clipped ones."""
    recordings = list(dict.fromkeys(utterance.recording for utterance in corpus.utterances))
    findings = dict(zip(recordings, workers.map(_listen, recordings), strict=True))
    damaged = {r: Skip(corpus.locate(r), str(found)) for r, found in findings.items() if isinstance(found, InputError)}
    warnings = [f"{corpus.locate(r)}: {found}" for r, found in findings.items() if isinstance(found, str)]
    return replace(
        corpus,
        utterances=tuple(utterance for utterance in corpus.utterances if utterance.recording not in damaged),
        skipped=tuple(sorted({*corpus.skipped, *damaged.values()})),
        warnings=(*corpus.warnings, *warnings),
    )


def _listen(recording: Recording) -> InputError | str | None:
    clipped, loudest = 0, np.zeros(0, np.int16)
    try:
        for start in range(0, recording.duration, _STRETCH):
            samples = read_samples(recording, start, min(start + _STRETCH, recording.duration))
            clipped += int(np.count_nonzero((samples >= _FULL_SCALE) | (samples <= -_FULL_SCALE)))
            loudest = max(samples, loudest, key=np.count_nonzero)
        require_sound(loudest)
    except InputError as error:
        return error
    if (share := clipped * TICKS_PER_SAMPLE / recording.duration) > _CLIPPED_SHARE:
        return f"{share:.0%} of its samples are clipped, so its boundaries may be less precise"
    return None


def _refuse_other_file(file: Path, corpus: Path, settings: Settings) -> None:
    if lies_in(file, corpus):
        raise UsageError(f"{file}: nothing is written into the corpus; name a file outside it")
    is_lexicon = settings.corpus.lexicon and settings.corpus.lexicon.resolve() == file.resolve()
    with suppress(OSError):
        if is_lexicon or (file.is_file() and (data := file.read_bytes()) and not data.startswith(HEADER[:24].encode())):
            raise UsageError(f"{file}: this file of yours would be replaced; name another")
