"""What `validate` does beyond reading a corpus: decode all the audio, and sum up."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Corpus, Recording, Skip
from orchestrator.errors import InputError
from orchestrator.timing import TICKS_PER_SECOND, ticks_to_seconds

VERSION = 1
_STRETCH = 600 * TICKS_PER_SECOND
_FULL_SCALE = 32_700
_CLIPPED_SHARE = 0.01
_UNKNOWN_SHOWN = 20


def check_audio(corpus: Corpus, *, jobs: int) -> Corpus:
    """The corpus without the recordings that cannot be decoded, and with warnings of silent and clipped ones."""
    recordings = list(dict.fromkeys(utterance.recording for utterance in corpus.utterances))
    with ThreadPoolExecutor(jobs) as pool:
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


def describe_corpus(corpus: Corpus) -> dict[str, Any]:
    """The findings, ready for JSON."""
    utterances = corpus.utterances
    words = [word for utterance in utterances for word in utterance.words]
    said = {phone for word in words for found in word.pronunciations for phone in found.phones}
    phones = {*said, *(phone for utterance in utterances for phone in utterance.phones)}
    return {
        "version": VERSION,
        "recordings": len({utterance.recording.name for utterance in utterances}),
        "utterances": len(utterances),
        "speakers": dict(sorted(Counter(utterance.speaker for utterance in utterances).items())),
        "seconds": ticks_to_seconds(sum(utterance.duration for utterance in utterances)),
        "words": len(words),
        "alphabet": corpus.phone_set.alphabet,
        "phones": {phone: corpus.phone_set.describe(phone).kind.value for phone in sorted(phones)},
        "unknown_words": dict(corpus.unknown_words),
        "warnings": list(corpus.warnings),
        "skipped": [{"file": skip.file, "cause": skip.cause} for skip in corpus.skipped],
    }


def summarise_corpus(corpus: Corpus) -> str:
    """The findings for people."""
    facts = describe_corpus(corpus)
    lines = [
        f"Recordings  {facts['recordings']} ({facts['seconds'] / 60:.1f} min)",
        f"Utterances  {facts['utterances']}",
        f"Speakers    {len(facts['speakers'])}",
        f"Words       {facts['words']}",
        f"Phones      {len(facts['phones'])} symbols ({facts['alphabet']})",
    ]
    if unknown := [f"  {count:5d}  {word}" for word, count in corpus.unknown_words.items()]:
        lines += ["", f"Unknown words ({len(unknown)}), which align to the garbage model:", *unknown[:_UNKNOWN_SHOWN]]
        if len(unknown) > _UNKNOWN_SHOWN:
            lines.append(f"  and {len(unknown) - _UNKNOWN_SHOWN} more; --json lists them all")
    for title, items in (("Warnings", corpus.warnings), ("Skipped", corpus.skipped)):
        if items:
            lines += ["", f"{title} ({len(items)}):", *(f"  {item}" for item in items)]
    return "\n".join(lines if corpus.skipped else [*lines, "", "Nothing is skipped."])
