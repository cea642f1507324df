"""Cutting a corpus into shards of whole recordings, and what is kept of each."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Flags, Indices, Positions, Ticks
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.segmentation import Tier
from orchestrator.corpus.audio_files import AudioFile, split_suffix
from orchestrator.corpus.reader import named_apart
from orchestrator.corpus.records import Corpus, Shard, Utterance
from orchestrator.engines.context import Context
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.tasks import Handle

# A guess will do, and needs no file to be opened.
_BYTES_PER_SECOND = {".wav": 44_000, ".wave": 44_000, ".sph": 32_000, ".flac": 20_000}
_COMPRESSED, _LEAST_SECONDS = 10_000, 1.0


def seconds_of(audio: AudioFile) -> float:
    return max(audio.size / _BYTES_PER_SECOND.get(split_suffix(audio.file)[1], _COMPRESSED), _LEAST_SECONDS)


def group_files(audio_files: Iterable[AudioFile]) -> Iterator[list[AudioFile]]:
    """In the order of their names. A name's hash decides where a shard ends, so a new file moves few others."""
    shard, filled = list[AudioFile](), 0.0
    for audio in sorted(audio_files, key=lambda audio: audio.name):
        shard.append(audio)
        filled += (seconds := seconds_of(audio))
        chosen = zlib.crc32(audio.name.encode(errors="replace")) / 2**32 < 2 * seconds / tuned.SHARD_SECONDS
        if filled > 2 * tuned.SHARD_SECONDS or (chosen and filled > tuned.SHARD_SECONDS / 2):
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
    corrected: Flags
    phones: tuple[str, ...]
    has: NDArray[np.uint8]
    """Whether each has each of the `phones`, as (P, U / 8) packed bits."""


def index_of(corpus: Corpus) -> Index:
    utterances, describe = _in_order(corpus), corpus.phone_set.describe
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
        np.array([u.name in corpus.references for u in utterances], bool),
        phones,
        np.packbits(has, axis=1),
    )


class ShardRef(NamedTuple):
    """A shard as the starting process keeps it."""

    load: Handle[Shard]
    catalogue: Index
    key: str
    """For all that decides its content."""


Picks = Sequence[tuple[Handle[Shard], list[int]]]
"""Shards, each with positions among its utterances."""


class Shards:
    """A corpus in shards. Its utterances are numbered in one order, however it is divided."""

    def __init__(self, corpus: Corpus, entries: Sequence[ShardRef]) -> None:
        """`corpus` has all but the utterances."""
        self.corpus, self.entries, indexes = corpus, entries, [entry.catalogue for entry in entries]
        numbers = {name: k for k, name in enumerate(sorted({name for index in indexes for name in index.speakers}))}
        self.speakers = list(numbers)
        self.speaker = np.concatenate(
            [np.array([numbers[s] for s in i.speakers], np.int32)[i.speaker] for i in indexes]
        )
        self.durations = np.concatenate([index.durations for index in indexes])
        self.audio = np.concatenate([index.audio for index in indexes])
        self.corrected = np.concatenate([index.corrected for index in indexes])
        self._firsts = np.cumsum([0, *(len(index.durations) for index in indexes)])

    @classmethod
    def of(cls, corpus: Corpus) -> Self:
        """One shard, in memory."""
        return cls(corpus, [ShardRef(lambda: Shard(corpus, corpus), index_of(corpus), "")])

    def by_phone(self) -> Iterator[Flags]:
        """For each phone, which utterances have it."""
        for phone in sorted({phone for entry in self.entries for phone in entry.catalogue.phones}):
            found = np.zeros(len(self.durations), bool)
            for first, (_, index, _) in zip(self._firsts, self.entries, strict=False):
                if phone in index.phones:
                    count = len(index.durations)
                    found[first : first + count] = np.unpackbits(index.has[index.phones.index(phone)], count=count)
            yield found

    def by_speaker(self) -> list[Positions]:
        return np.split(np.argsort(self.speaker, kind="stable"), np.cumsum(np.bincount(self.speaker))[:-1])

    def picks(self, numbers: Iterable[int]) -> Picks:
        ordered, picks = np.sort(np.fromiter(numbers, int)), dict[int, list[int]]()
        shards = np.searchsorted(self._firsts, ordered, side="right") - 1
        for shard, position in zip(shards.tolist(), (ordered - self._firsts[shards]).tolist(), strict=True):
            picks.setdefault(shard, []).append(position)
        return [(self.entries[shard].load, positions) for shard, positions in picks.items()]


def fetch(context: Context, picks: Picks) -> Corpus:
    """The picked utterances, with their corrected phones."""
    utterances, references = list[Utterance](), dict[str, Tier]()
    for load, positions in picks:
        ordered = _in_order(corpus := load().cut)
        utterances += [ordered[position] for position in positions]
        references |= corpus.references
    whole = context.corpus
    return Corpus(whole.root, named_apart(utterances), whole.phone_set, references=references)


def _in_order(corpus: Corpus) -> list[Utterance]:
    return sorted(corpus.utterances, key=lambda utterance: utterance.recording.name)
