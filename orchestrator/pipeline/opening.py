"""Listing a corpus in one process, and opening its audio and pronouncing its words a shard at a time."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import IN_ORDER, Workers
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.found import Found
from orchestrator.corpus.praat_times import unshifted_warnings
from orchestrator.corpus.reader import Reading, list_corpus, read_files, with_tally
from orchestrator.corpus.records import Shard, require_results
from orchestrator.corpus.references import own_phones, read_corrected
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.tally import Tally
from orchestrator.engines.context import Context
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.shards import ShardRef, Shards, group_files, index_of
from orchestrator.pipeline.tasks import Handle, packed, stash, to_json
from orchestrator.runtime.inputs import digest_files, digest_rest
from orchestrator.settings.corpus import PATH_SETTINGS, CorpusSettings

_PRONOUNCING = threading.Lock()
# A shard's boundaries do not depend on these, or do so only through what is hashed beside them.
_UNDECIDING: dict[str, Any] = dict.fromkeys(("jobs", "scheduler", "engine", "strict", "output", "refine"), True)
_UNDECIDING |= dict.fromkeys(("keep_model", "retrain", "compare"), True)
_UNDECIDING["corpus"] = set(PATH_SETTINGS)


class Opened(NamedTuple):
    entry: ShardRef
    tally: Tally
    digest: int


class ShardList(NamedTuple):
    """A corpus as the starting process first gets it."""

    reading: Reading
    tally: Tally
    opened: list[Opened]
    """The shards of a corpus of few files."""
    waiting: list[Handle[tuple[Sources, list[AudioFile]]]]
    """Or those of a larger one."""
    digest: tuple[int, object]
    """As `digest_folder` gives it, once those of the shards are added to the number."""
    dotted: frozenset[str]
    """The recordings whose names a speaker's track in another recording could take."""

    @property
    def duration(self) -> int:
        """A guess, for the shards that are waiting."""
        known = sum(int(found.entry.catalogue.durations.sum()) for found in self.opened)
        return known + len(self.waiting) * tuned.SHARD_SECONDS * TICKS_PER_SECOND


def list_shards(
    path: Path, settings: CorpusSettings, *saved: Any, found: Found | None = None, workers: Workers = IN_ORDER
) -> ShardList:
    """Divide a corpus into shards, and open them at once if it has few files. `saved` is as for `list_corpus`."""
    sources, audio_files, reading, pronouncer = list_corpus(path, settings, *saved, found=found)
    others = sources.files.keys() - {audio.file for audio in audio_files}
    # A file from outside is recorded by its name alone, which one inside may have too.
    outside = {file.name for file in (settings.lexicon, settings.rules, settings.phone_classes) if file}
    known = {name: own for name, own in sources.hashes.items() if name not in outside}
    digest, names = (digest_files(sources, others, known), digest_rest(sources)), {audio.name for audio in audio_files}
    dotted = frozenset(n for n in names if "." in n and any(n[:k] in names for k, c in enumerate(n) if c == "."))
    listing = ShardList(reading, Tally(sources.part(())), [], [], digest, dotted)
    listing.tally.sources.absorb(sources)
    for files in list(group_files(audio_files)) or [[]]:
        own = sources.part(audio.file for audio in files)
        if len(audio_files) <= tuned.FILES_AT_ONCE:
            listing.opened.append(_open(own, files, reading, pronouncer, workers))
        else:
            listing.waiting.append(packed((own, files)))
    if not listing.duration:
        tallies = (listing.tally, *(own.tally for own in listing.opened))
        require_results(sources.root, (), sorted(skip for tally in tallies for skip in tally.sources.own_skips))
    return listing


def open_shards(listing: ShardList, context: Context, versions: object) -> tuple[Shards, object]:
    """Open the shards that are waiting, and give the corpus's `digest_folder`. `versions` are the libraries'."""
    reading, tally, opened, waiting, (digest, rest), _ = listing
    if waiting:
        with context.journal.step("opening the audio"):
            opened = list(context.map_parts(partial(_open_waiting, stash(context, reading, shared=True)), waiting))
        waiting.clear()
    settings = context.settings.model_dump(mode="json", exclude=_UNDECIDING)
    key, entries = fingerprint(versions, settings, reading.lexicon and reading.lexicon.text, reading[2:]), []
    for found in opened:
        tally.add(found.tally)
        digest += found.digest
        entries.append(found.entry._replace(key=fingerprint(key, found.entry.key)))
    corpus = with_tally(replace(context.corpus, inventory=tuple(sorted(tally.symbols))), tally, reading)
    require_results(corpus.root, any(len(entry.catalogue.durations) for entry in entries), corpus.skipped)
    return Shards(corpus, entries), (digest, rest)


def add_corrections(shards: Shards, folder: Path, context: Context) -> Shards:
    """Give each shard its corrected files. Their hashes join the corpus's, under `reference:` and their paths."""
    recordings = {u.recording.name: u.recording for entry in shards.entries for u in entry.load().corpus.utterances}
    corpus, entries = shards.corpus, list(shards.entries)
    found = read_corrected(corpus, recordings, folder, context.settings)
    for number, entry in enumerate(entries):
        part = entry.load().corpus
        if utterances := part.of_recordings(found.files).utterances:
            own = {u.recording.name: found.files[u.recording.name] for u in utterances}
            phones = {u.name: own_phones(u, own[u.recording.name].segmentation) for u in utterances}
            part = replace(part, references={name: tier for name, tier in phones.items() if tier})
            key = fingerprint(entry.key, to_json([labelled.segmentation.tiers for labelled in own.values()]))
            entries[number] = ShardRef(stash(context, Shard(part, part, corrections=own)), index_of(part), key)
    hashes = {**corpus.hashes, **{f"reference:{name}": digest for name, digest in found.hashes.items()}}
    warnings, skipped = (*corpus.warnings, *unshifted_warnings(found.unshifted)), (*corpus.skipped, *found.skipped)
    return Shards(replace(corpus, warnings=warnings, skipped=skipped, hashes=hashes), entries)


def _open_waiting(reading: Handle[Reading], context: Context, files: Handle[tuple[Sources, list[AudioFile]]]) -> Opened:
    # Threads would share one pronouncer.
    with _PRONOUNCING:
        return _open(*files(), reading(), _pronouncer(reading()), IN_ORDER, partial(stash, context))


@lru_cache(maxsize=1)
def _pronouncer(reading: Reading) -> Pronouncer | None:
    return reading.pronouncer()


def _open(
    sources: Sources,
    files: list[AudioFile],
    reading: Reading,
    pronouncer: Pronouncer | None,
    workers: Workers,
    keep: Callable[[Shard], Handle[Shard]] = packed,
) -> Opened:
    tally, given = Tally(sources), ascii([(a.file, a.name, a.passages, a.annotation, a.grid_length) for a in files])
    corpus = read_files(tally, files, reading, pronouncer, workers)
    digest, sources.files = digest_files(sources, sources.files, sources.hashes), {}
    entry = ShardRef(keep(Shard(corpus, corpus)), index_of(corpus), fingerprint(given, sources.hashes))
    return Opened(entry, tally, digest)
