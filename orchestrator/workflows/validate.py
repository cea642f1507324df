"""`validate`: read a corpus, decode all its audio, and sum up."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_SAMPLE, TICKS_PER_SECOND, ticks_to_seconds
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, Recording, Skip, Utterance, symbols_of
from orchestrator.runtime.workers import available_cores, local_pool
from orchestrator.settings.root import Settings

if TYPE_CHECKING:
    from orchestrator.frontend.channels import Channel, Profile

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
        return {"version": VERSION, **json.loads(json.dumps(asdict(self)))}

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


def validate_corpus(path: Path, settings: Settings) -> Validation:
    jobs = settings.jobs or available_cores()
    corpus = check_audio(read_corpus(path, settings.corpus, pool=partial(local_pool, jobs)), jobs=jobs)
    utterances = corpus.utterances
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
        _acoustics(corpus, jobs=jobs),
    )


def _acoustics(corpus: Corpus, *, jobs: int) -> dict[str, dict[str, float]]:
    from orchestrator.frontend.channels import describe_sound, group_by_channel

    utterances = {utterance.name: utterance for utterance in corpus.utterances}
    with local_pool(jobs, processes=False) as pool:
        profiles = {n: p for n, p in zip(utterances, pool.map(_profile, corpus.utterances), strict=True) if p}
    parts: dict[str, list[tuple[Profile, Channel]]] = {}
    for channel, names in group_by_channel(profiles, {name: u.speaker for name, u in utterances.items()}):
        for name in names:
            parts.setdefault(utterances[name].recording.name, []).append((profiles[name], channel))
    return {name: describe_sound(own) for name, own in sorted(parts.items())}


def _profile(utterance: Utterance) -> "Profile | None":
    from orchestrator.features.hcopy import compute_features
    from orchestrator.features.silence import fill_with_background
    from orchestrator.frontend.cepstra import BANK
    from orchestrator.frontend.front_end import profile_of

    start = utterance.start + max(utterance.duration - _ENOUGH_TO_JUDGE, 0) // 2
    samples = read_samples(utterance.recording, start, min(utterance.end, start + _ENOUGH_TO_JUDGE))
    if BANK.framing.count(len(samples) * TICKS_PER_SAMPLE) < 2 or not samples.any():
        return None
    return profile_of(compute_features(fill_with_background(samples), BANK))


def check_audio(corpus: Corpus, *, jobs: int) -> Corpus:
    """The corpus without the recordings that cannot be decoded, and with warnings of silent and clipped ones."""
    recordings = list(dict.fromkeys(utterance.recording for utterance in corpus.utterances))
    with local_pool(jobs, processes=False) as pool:
        findings = dict(zip(recordings, pool.map(_listen, recordings), strict=True))
    damaged = {r: Skip(corpus.locate(r), str(found)) for r, found in findings.items() if isinstance(found, InputError)}
    warnings = [f"{corpus.locate(r)}: {found}" for r, found in findings.items() if isinstance(found, str)]
    return replace(
        corpus,
        utterances=tuple(utterance for utterance in corpus.utterances if utterance.recording not in damaged),
        skipped=tuple(sorted({*corpus.skipped, *damaged.values()})),
        warnings=(*corpus.warnings, *warnings),
    )


def _listen(recording: Recording) -> InputError | str | None:
    count, clipped, silent = 0, 0, True
    for start in range(0, recording.duration, _STRETCH):
        try:
            samples = read_samples(recording, start, min(start + _STRETCH, recording.duration))
        except InputError as error:
            return error
        count += len(samples)
        clipped += int(np.count_nonzero((samples >= _FULL_SCALE) | (samples <= -_FULL_SCALE)))
        silent = silent and not samples.any()
    if silent:
        return "it is all digital silence; check the recording"
    if clipped > _CLIPPED_SHARE * count:
        return f"{clipped / count:.0%} of its samples are clipped, so its boundaries may be less precise"
    return None
