"""Listing a corpus in one process, and opening its audio and pronouncing its words a shard at a time."""

import threading
from bisect import bisect_left
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.errors import UNREADABLE
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import IN_ORDER, Workers
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.audio import stamp_of
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.found import Found
from orchestrator.corpus.lister import Lister, Reading, unite_speakers
from orchestrator.corpus.praat_times import unshifted_warnings
from orchestrator.corpus.reader import read_files, with_tally
from orchestrator.corpus.records import Shard, require_results
from orchestrator.corpus.references import own_phones, read_corrected
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.tally import Tally
from orchestrator.engines.context import Context
from orchestrator.engines.steps import RECORDS
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.records import format_records, keep_records, kept_records, parse_records
from orchestrator.pipeline.shards import Index, ShardRef, Shards, group_files, index_of
from orchestrator.pipeline.tasks import Handle, packed, stash, to_json
from orchestrator.runtime.inputs import digest_files, digest_rest, folder_size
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
    kept: str = ""
    """The file in OUT/steps that keeps it for the next run."""


class _Read(NamedTuple):
    shard: bytes
    catalogue: Index
    key: str
    tally: Tally
    digest: int


class _Waiting(NamedTuple):
    sources: Sources
    files: list[AudioFile]
    hashes: dict[str, str]
    """Of their transcripts."""


class ShardList(NamedTuple):
    """A corpus as the starting process first gets it."""

    reading: Reading
    tally: Tally
    opened: list[Opened]
    """The shards of a corpus of few files."""
    waiting: list[Handle[_Waiting]]
    """Or those of a larger one."""
    digest: tuple[int, object]
    """As `digest_folder` gives it, once those of the shards are added to the number."""
    dotted: frozenset[str]
    """The recordings whose names a speaker's track in another recording could take."""
    size: int
    """Its `folder_size`."""

    @property
    def duration(self) -> int:
        """A guess, for the shards that are waiting."""
        known = sum(int(found.entry.catalogue.durations.sum()) for found in self.opened)
        return known + len(self.waiting) * tuned.SHARD_SECONDS * TICKS_PER_SECOND


def list_shards(
    path: Path, settings: CorpusSettings, *saved: Any, found: Found | None = None, workers: Workers = IN_ORDER
) -> ShardList:
    """Divide a corpus into shards, and open them at once if it has few files. `saved` is as for `Lister`."""
    lister = Lister(path, settings, *saved, found=found)
    sources, few, waiting = lister.sources, len(lister.audio_files) <= tuned.FILES_AT_ONCE, list[Handle[_Waiting]]()
    others, dotted = _beside_the_audio(sources, lister.audio_files), _dotted(lister.audio_files)
    # A file from outside is recorded by its name alone, which one inside may have too.
    outside = others & {file.name for file in (settings.lexicon, settings.rules, settings.phone_classes) if file}
    others -= outside
    number, groups = digest_files(sources, outside, {}), list(group_files(lister.audio_files)) or [[]]
    lister.audio_files.clear()
    for files in groups:
        lister.read(files)
        if not few:
            read = (passage.source for audio in files for passage in audio.passages)
            hashes = {name: sources.hashes.pop(name) for name in read if name in sources.hashes}
            number += digest_files(sources, hashed := others.intersection(hashes), hashes)
            others -= hashed
            waiting.append(packed(_Waiting(sources.part(audio.file for audio in files), files, hashes)))
            files.clear()
    reading, pronouncer = lister.plan()
    digest = number + digest_files(sources, others, sources.hashes), digest_rest(sources)
    listing = ShardList(reading, Tally(sources.part(())), [], waiting, digest, dotted, folder_size(sources))
    for files in groups if few else ():
        data, index, key, tally, part = _open(sources.part(a.file for a in files), files, reading, pronouncer, workers)
        listing.opened.append(Opened(ShardRef(partial(parse_records, data), index, key), tally, part))
    listing.tally.sources.absorb(sources)
    if not listing.duration:
        tallies = (listing.tally, *(own.tally for own in listing.opened))
        require_results(sources.root, (), sorted(skip for tally in tallies for skip in tally.sources.own_skips))
    return listing


def _beside_the_audio(sources: Sources, audio_files: list[AudioFile]) -> set[str]:
    # A second set of a million names would take too much memory.
    heard = sorted(audio.file for audio in audio_files)
    return {name for name in sources.files if heard[(k := bisect_left(heard, name)) : k + 1] != [name]}


def _dotted(audio_files: list[AudioFile]) -> frozenset[str]:
    names = {audio.name for audio in audio_files} if any("." in audio.name for audio in audio_files) else set()
    return frozenset(n for n in names if "." in n and any(n[:k] in names for k, c in enumerate(n) if c == "."))


def open_shards(listing: ShardList, context: Context, versions: object) -> tuple[Shards, object]:
    """Open the shards that are waiting, and give the corpus's `digest_folder`. `versions` are the libraries'."""
    reading, tally, opened, waiting, (digest, rest), *_ = listing
    settings = context.settings.model_dump(mode="json", exclude=_UNDECIDING)
    key, entries = fingerprint(versions, settings, reading.lexicon and reading.lexicon.text, reading[2:]), []
    with context.journal.step("opening the audio") if waiting else nullcontext():
        again = bool(context.site and (context.site.kept.root / RECORDS).is_dir())
        task = partial(_open_waiting, stash(context, reading, shared=True), key, again)
        for found in context.map_parts(task, waiting) if waiting else opened:
            tally.add(found.tally)
            digest += found.digest
            entries.append(found.entry._replace(key=fingerprint(key, found.entry.key)))
            context.steps.used_files.add(found.kept)
    waiting.clear()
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


def _open_waiting(reading: Handle[Reading], key: str, again: bool, context: Context, task: Handle[_Waiting]) -> Opened:
    """If there has been a run before, the audio is first only hashed, to see whether it was opened then."""
    (sources, files, hashes), site = task(), context.site
    assert site
    given, inside = _given(files), all(audio.file in sources.files for audio in files)

    def name(digest: int) -> str:
        return f"{RECORDS}/{fingerprint(key, str(sources.root), sources.only, given, digest)}.pickle"

    stamps = {audio.path: stamp_of(audio.path) for audio in files} if again and inside else {}
    if not (stamps and (found := kept_records(site.kept.root / name(digest_files(sources, sources.files, {}))))):
        # Threads would share one pronouncer.
        with _PRONOUNCING:
            pronouncer, warnings = _pronouncer(reading())
            found, stamps = _open(sources, files, reading(), pronouncer, IN_ORDER), {}
            # The pronouncer's further warnings may be of another shard's words.
            alone = not pronouncer or pronouncer.warnings == warnings
        if inside and alone and not any(UNREADABLE in skip.cause for skip in sources.skipped):
            keep_records(site.kept.root / name(found.digest), tuple(found))
    data, index, own, tally, digest = found
    tally.sources.hashes.update(hashes)
    return Opened(ShardRef(partial(_stamped, stash(context, (data, stamps))), index, own), tally, digest, name(digest))


def _stamped(load: Handle[tuple[bytes, Mapping[Path, tuple[int, int] | None]]]) -> Shard:
    """A fresh checkout has the same files with other times."""
    data, stamps = load()
    shard: Shard = parse_records(data)
    if all(stamps.get(u.recording.path, u.recording.stamp) == u.recording.stamp for u in shard.corpus.utterances):
        return shard
    own = (replace(u, recording=replace(u.recording, stamp=stamps[u.recording.path])) for u in shard.corpus.utterances)
    return Shard(corpus := replace(shard.corpus, utterances=tuple(own)), corpus)


@lru_cache(maxsize=1)
def _pronouncer(reading: Reading) -> tuple[Pronouncer | None, list[str]]:
    """With the warnings that it has from the start."""
    return (pronouncer := reading.pronouncer()), pronouncer.warnings if pronouncer else []


def _given(files: list[AudioFile]) -> str:
    return ascii([(a.file, a.name, list(a.passages), a.annotation, a.grid_length, a.fault) for a in files])


def _open(
    sources: Sources, files: list[AudioFile], reading: Reading, pronouncer: Pronouncer | None, workers: Workers
) -> _Read:
    tally, given = Tally(sources), _given(files)
    unite_speakers(files, reading)
    corpus = read_files(tally, files, reading, pronouncer, workers)
    digest = digest_files(sources, sources.files, sources.hashes)
    sources.files.places.clear()
    return _Read(
        format_records(Shard(corpus, corpus)), index_of(corpus), fingerprint(given, sources.hashes), tally, digest
    )
