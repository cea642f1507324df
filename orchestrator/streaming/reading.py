"""Listing a corpus in one process, and opening its audio and pronouncing its words a shard at a time."""

import pickle
import threading
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import Pool, no_pool
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.reader import Reading, list_corpus, named_apart, read_files, with_tally
from orchestrator.corpus.records import Corpus, LexiconText
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.tally import Tally
from orchestrator.language.phones import PhoneSet
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.runtime.inputs import digest_files, digest_rest
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.streaming.scratch import Scratch
from orchestrator.streaming.shards import Index, cut_shards, index_of

LONGEST_IN_MEMORY = 30 * 60 * TICKS_PER_SECOND
"""A corpus with more speech is streamed."""
# So many can be read while the starting process loads its libraries. More are better shared among the workers.
_FILES_AT_ONCE = 1500
_PRONOUNCING = threading.Lock()


class Opened(NamedTuple):
    """A shard that has been read."""

    utterances: Index
    tally: Tally
    digest: int
    key: str
    """For its audio and its transcripts."""


class Sharded(NamedTuple):
    """A corpus as the starting process first gets it. The shards are compressed pickles."""

    reading: Reading
    tally: Tally
    """Of the listing."""
    opened: list[tuple[Opened, bytes]]
    """The shards of a corpus of few files, each with its corpus."""
    waiting: list[bytes]
    """Or those of a larger one, each as its sources and its audio files."""
    digest: tuple[int, object]
    """As `digest_folder` gives it, once those of the shards are added to the number."""
    dotted: frozenset[str]
    """The recordings whose names a speaker's track in another recording could take."""


def open_corpus(
    path: Path,
    settings: CorpusSettings,
    phone_set: PhoneSet | None = None,
    fallback_lexicon: LexiconText | None = None,
    *,
    pool: Pool = no_pool,
) -> tuple[Corpus, object] | Sharded:
    """A small corpus whole and with its `digest_folder`, or a large one in shards. See `read_corpus`."""
    sources, audio_files, reading, pronouncer = list_corpus(path, settings, phone_set, fallback_lexicon)
    others = sources.files.keys() - {audio.file for audio in audio_files}
    # A file from outside is recorded by its name alone, which one inside may have too.
    outside = {file.name for file in (settings.lexicon, settings.phone_classes) if file}
    known = {name: own for name, own in sources.hashes.items() if name not in outside}
    digest, rest = digest_files(sources, others, known), digest_rest(sources)
    tally, opened, waiting = Tally(sources.part(())), list[tuple[Opened, Corpus]](), list[bytes]()
    tally.sources.absorb(sources)
    for shard in cut_shards(audio_files):
        own = sources.part(audio.file for audio in shard)
        if len(audio_files) <= _FILES_AT_ONCE:
            opened.append(_open(own, shard, reading, pronouncer, pool))
        else:
            waiting.append(_packed((own, shard)))
    if waiting or sum(int(found.utterances.durations.sum()) for found, _ in opened) > LONGEST_IN_MEMORY:
        names = {audio.name for audio in audio_files}
        dotted = frozenset(n for n in names if "." in n and any(n[:k] in names for k, c in enumerate(n) if c == "."))
        return Sharded(reading, tally, [(o, _packed(part)) for o, part in opened], waiting, (digest, rest), dotted)
    for found, _ in opened:
        tally.add(found.tally)
    utterances = named_apart([utterance for _, part in opened for utterance in part.utterances])
    annotations = {name: own for _, part in opened for name, own in part.annotations.items()}
    corpus = Corpus(sources.root, utterances, reading.phone_set, annotations=annotations)
    return with_tally(corpus, tally, reading), (digest + sum(found.digest for found, _ in opened), rest)


def open_shard(scratch: Scratch, number: int) -> Opened:
    """A task, for a shard that was waiting."""
    sources, audio_files = unpacked(scratch.load(f"files-{number}"))
    # Threads would share one pronouncer.
    with _PRONOUNCING:
        found, corpus = _open(sources, audio_files, scratch.shared("reading"), _pronouncer(scratch), no_pool)
    scratch.save(f"corpus-{number}", _packed(corpus))
    return found


def load_corpus(scratch: Scratch, number: int) -> Corpus:
    return unpacked(scratch.load(f"corpus-{number}"))


def unpacked(data: bytes) -> Any:
    return pickle.loads(zlib.decompress(data))


def _packed(value: object) -> bytes:
    return zlib.compress(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1)


@lru_cache(maxsize=1)
def _pronouncer(scratch: Scratch) -> Pronouncer | None:
    return scratch.shared("reading").pronouncer()


def _open(
    sources: Sources, audio_files: list[AudioFile], reading: Reading, pronouncer: Pronouncer | None, pool: Pool
) -> tuple[Opened, Corpus]:
    tally, given = (
        Tally(sources),
        ascii([(a.file, a.name, a.passages, a.annotation, a.grid_length) for a in audio_files]),
    )
    corpus = read_files(tally, audio_files, reading, pronouncer, pool)
    digest = digest_files(sources, sources.files, sources.hashes)
    sources.files = {}
    return Opened(index_of(corpus), tally, digest, fingerprint(given, sources.hashes)), corpus
