"""Cutting a corpus into shards of whole recordings, and what is kept of each."""

import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Indices, Ticks
from orchestrator.core.fingerprints import fingerprint
from orchestrator.corpus.audio_files import AudioFile, split_suffix
from orchestrator.corpus.records import Corpus

SHARD_SECONDS = 240
# A guess will do, and needs no file to be opened.
_BYTES_PER_SECOND = {".wav": 44_000, ".wave": 44_000, ".sph": 32_000, ".flac": 20_000}
_COMPRESSED, _LEAST_SECONDS = 10_000, 1.0


def seconds_of(audio: AudioFile) -> float:
    try:
        size = os.stat(audio.path).st_size  # noqa: PTH116
    except (OSError, ValueError):
        size = 0
    return max(size / _BYTES_PER_SECOND.get(split_suffix(audio.file)[1], _COMPRESSED), _LEAST_SECONDS)


def cut_shards(audio_files: Iterable[AudioFile]) -> Iterator[list[AudioFile]]:
    """In the order of their names. A name's hash decides where a shard ends, so a new file moves few others."""
    shard, filled = list[AudioFile](), 0.0
    for audio in sorted(audio_files, key=lambda audio: audio.name):
        shard.append(audio)
        filled += (seconds := seconds_of(audio))
        chosen = zlib.crc32(audio.name.encode(errors="replace")) / 2**32 < 2 * seconds / SHARD_SECONDS
        if filled > 2 * SHARD_SECONDS or (chosen and filled > SHARD_SECONDS / 2):
            yield shard
            shard, filled = [], 0.0
    if shard:
        yield shard


class Index(NamedTuple):
    """The few bytes that are kept of each of a shard's U utterances."""

    speakers: tuple[str, ...]
    speaker: Indices
    """(U,) positions in `speakers`."""
    durations: Ticks
    audio: NDArray[np.uint64]
    """(U,) a hash of each one's sound."""
    phones: tuple[str, ...]
    has: NDArray[np.uint8]
    """Whether each has each of the `phones`, as (P, U / 8) packed bits."""


def index_of(corpus: Corpus) -> Index:
    utterances, describe = corpus.utterances, corpus.phone_set.describe
    speakers = {speaker: k for k, speaker in enumerate(dict.fromkeys(u.speaker for u in utterances))}
    symbols = [set(u.symbols) for u in utterances]
    base = {symbol: describe(symbol).base for symbol in set().union(*symbols)}
    bases = [set(map(base.__getitem__, own)) for own in symbols]
    phones = tuple(sorted(set().union(*bases)))
    has = np.array([[phone in own for own in bases] for phone in phones], bool).reshape(len(phones), len(utterances))
    return Index(
        tuple(speakers),
        np.array([speakers[u.speaker] for u in utterances], np.int32),
        np.array([u.duration for u in utterances], np.int64),
        np.array([int(fingerprint(u.recording.sha256, u.start, u.end)[:16], 16) for u in utterances], np.uint64),
        phones,
        np.packbits(has, axis=1),
    )


Picks = Sequence[tuple[int, list[int]]]
"""Shards by their numbers, each with positions among its utterances."""


class Catalogue:
    """The utterances of all shards, numbered in order."""

    def __init__(self, indexes: Sequence[Index]) -> None:
        numbers = {name: k for k, name in enumerate(sorted({name for index in indexes for name in index.speakers}))}
        self.speakers = list(numbers)
        self.speaker = np.concatenate(
            [np.array([numbers[s] for s in i.speakers], np.int32)[i.speaker] for i in indexes]
        )
        self.durations = np.concatenate([index.durations for index in indexes])
        self.audio = np.concatenate([index.audio for index in indexes])
        self._indexes, self._firsts = indexes, np.cumsum([0, *(len(index.durations) for index in indexes)])

    def by_phone(self) -> Iterator[NDArray[np.bool_]]:
        """For each phone, which utterances have it."""
        for phone in sorted({phone for index in self._indexes for phone in index.phones}):
            found = np.zeros(len(self.durations), bool)
            for first, index in zip(self._firsts, self._indexes, strict=False):
                if phone in index.phones:
                    count = len(index.durations)
                    found[first : first + count] = np.unpackbits(index.has[index.phones.index(phone)], count=count)
            yield found

    def by_speaker(self) -> list[NDArray[np.intp]]:
        return np.split(np.argsort(self.speaker, kind="stable"), np.cumsum(np.bincount(self.speaker))[:-1])

    def picks(self, numbers: Iterable[int]) -> Picks:
        ordered, picks = np.sort(np.fromiter(numbers, int)), dict[int, list[int]]()
        shards = np.searchsorted(self._firsts, ordered, side="right") - 1
        for shard, position in zip(shards.tolist(), (ordered - self._firsts[shards]).tolist(), strict=True):
            picks.setdefault(shard, []).append(position)
        return list(picks.items())
