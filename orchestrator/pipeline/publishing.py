"""Aligning every shard into OUT: each task writes its own recordings' files, and the rest is added up."""

import logging
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchestrator.core.cache import cached, read_checked
from orchestrator.core.errors import AutosegError, InputError
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import in_order
from orchestrator.core.progress import StagePlan
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MINUTE, ticks_to_seconds
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.corrections.applying import apply_corrections, without_excluded
from orchestrator.corrections.folder import CorrectionFolder
from orchestrator.engines.context import Context
from orchestrator.engines.steps import RECORDS, SHARDS
from orchestrator.exports.measurements import CEILING_SAMPLE, choose_ceiling
from orchestrator.exports.tracks import Soundtrack
from orchestrator.frontend.channels import FrontEnd
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.aligning import align_shard
from orchestrator.pipeline.fitting import prepare
from orchestrator.pipeline.keeping import prepare_kept
from orchestrator.pipeline.opening import ShardList, add_corrections, open_shards
from orchestrator.pipeline.records import keep_records, kept_records
from orchestrator.pipeline.results import Account, format_result, parse_result
from orchestrator.pipeline.shards import Picks, ShardRef, Shards, fetch
from orchestrator.pipeline.tasks import Handle, map_stored, put_away, stash
from orchestrator.report.findings import Findings
from orchestrator.report.overview import Overview
from orchestrator.report.page import compile_report
from orchestrator.runtime.kept_model import KeptModel
from orchestrator.runtime.manifest import MANIFEST, Claimed, read_manifest
from orchestrator.runtime.output import Output, output_of
from orchestrator.runtime.placing import Placer
from orchestrator.runtime.record import Result
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import Model, model_files
from orchestrator.settings.effects import idle_settings
from orchestrator.settings.output import OutputSettings
from orchestrator.settings.root import Settings

log = logging.getLogger(__name__)
# The recordings among which the report finds those to correct first.
_CANDIDATE_MINUTES, _CANDIDATES = 10, (10, 200)
# For the progress bar, against training, which does not grow.
_SHARES_PER_HOUR = {"opening the audio": 8, "finding phrases": 30, "aligning": 60, "writing": 1}
_Recall = Callable[[Container[str]], Mapping[str, Segmentation]]


class Job(NamedTuple):
    model: Model
    placer: Placer
    claimed: Claimed
    dotted: frozenset[str]
    ceilings: Mapping[str, int]
    corrections: CorrectionFolder
    key: str
    """For all that decides a shard's files, besides its boundaries."""


def publish(
    run: Run,
    listing: ShardList,
    saved: Model | None,
    inputs: Sequence[object],
    given: Settings,
    files: Mapping[str, bytes],
    kept: KeptModel | None = None,
) -> Result:
    """Run the pipeline on a corpus, and make the results those of OUT.

    `inputs` decide the results, besides the corpus. `given` are the settings without those of a saved model.
    `files` are further results. With `kept`, the models are stored there, if they are not the `saved` ones already.
    """
    settings, journal, reading = run.settings, run.journal, listing.reading
    if large := bool(listing.waiting) or listing.duration > tuned.LONGEST_SMALL:
        hours = listing.duration / TICKS_PER_MINUTE / 60
        journal.progress.plans |= {name: StagePlan(share * hours, 1.2) for name, share in _SHARES_PER_HOUR.items()}
    # Before the workers are forked, since each would keep a copy.
    listing.waiting[:] = [put_away(run.scratch, handle) for handle in listing.waiting]
    empty = Corpus(listing.tally.sources.root, (), reading.phone_set)
    with run.context(empty, listing.duration, large=large) as context:
        shards, digest = open_shards(listing, context, run.header["versions"])
        if (kept or not saved) and settings.corpus.reference:
            shards = add_corrections(shards, settings.corpus.reference, context)
        count, seconds = len(shards.durations), ticks_to_seconds(int(shards.durations.sum()))
        length = f"{seconds / 60:.1f} minutes" if seconds >= 60 else f"{seconds:.1f} seconds"
        log.info("recipe: %s; %d utterance%s, %s", settings.recipe, count, "s" * (count > 1), length)
        context = replace(context, corpus=shards.corpus)
        if kept:
            shards, model, saved = prepare_kept(shards, saved, kept, context)
            context = replace(context, corpus=shards.corpus)
        else:
            shards, model = prepare(shards, saved, context)
        ceilings = _ceilings(shards, kept, context)
        run.depends_on(digest, *inputs, saved and saved.key(), kept and kept.facts)
        with journal.stage("aligning"):
            account, output, recalls = _align_all(
                shards, model, run.folder.open_to_workers(), listing.dotted, ceilings, run.corrections, context
            )
    flat = any(stage == "flat start" for stage, _ in journal.training)
    journal.warn(*idle_settings(given, settings, "align" if saved and not kept else "segment", flat=flat or bool(kept)))
    shards.corpus = without_excluded(shards.corpus, run.corrections, account.excluded)
    findings = account.conclude(shards.corpus, model, journal)
    output.files |= files
    output.files |= {} if saved else {f"model/{name}": data for name, data in model_files(model).items()}
    corpus, segmentations = _shown(shards, output.overview, findings, recalls)
    return run.finish(
        corpus, segmentations, findings, output, method=settings.recipe, keep="model" if saved and not kept else ""
    )


def _align_all(
    shards: Shards,
    model: Model,
    placer: Placer,
    dotted: frozenset[str],
    ceilings: Mapping[str, int],
    corrections: CorrectionFolder,
    context: Context,
) -> tuple[Account, Output, list[tuple[_Recall, int]]]:
    places = [str(form) for p in (placer.path, shards.corpus.root, corrections.path) for form in (p, p.resolve())]
    job = Job(
        replace(model, lexicon=None),
        placer,
        read_manifest(placer.path / MANIFEST).files,
        dotted,
        ceilings,
        corrections,
        fingerprint(*places, context.settings.output.model_dump(), sorted(dotted), ceilings, corrections.digest()),
    )
    task, root = partial(_align_and_write, stash(context, job, shared=True)), shards.corpus.root.name
    # A corpus that names no speaker may be a known speaker's folder.
    named = any(channel.speaker == root for channel in (model.acoustic.front_end or FrontEnd()).channels) and root
    key = fingerprint(replace(model, speakers={}).key(), model.adapted, model.borrowed, shards.corpus.inventory, named)
    voices = {name: fingerprint(own) for name, own in model.speakers.items()}

    def key_of(entry: ShardRef) -> object:
        return key, entry.key, [voices.get(name) for name in entry.catalogue.speakers]

    total, whole, recalls = Account(), output_of(context.corpus, {}, (), OutputSettings(), placer.path), []
    context.meanwhile(compile_report)
    order = _longest_first_at_the_end([int(entry.catalogue.durations.sum()) for entry in shards.entries])
    outcomes = map_stored(context, SHARDS, task, [shards.entries[number] for number in order], key_of)
    for account, output, recall, kept in in_order(zip(order, outcomes, strict=True)):
        context.steps.used_files.add(kept)
        total.add(account)
        whole.add(output)
        recalls.append((recall, len(output.overview.names)))
    return total, whole, recalls


def _longest_first_at_the_end(durations: Sequence[int]) -> list[int]:
    """An order in which all workers end at about the same time, and few results wait for an earlier one."""
    numbers = list(range(len(durations)))
    return numbers[: -tuned.LAST_SHARDS] + sorted(numbers[-tuned.LAST_SHARDS :], key=lambda k: -durations[k])


def _ceilings(shards: Shards, kept: KeptModel | None, context: Context) -> dict[str, int]:
    """Each speaker's formant ceiling, which must be the same in every shard, and in every run with a kept model."""
    if "measurements" not in context.settings.output.formats:
        return {}
    known = kept.facts.ceilings if kept else {}
    new = {name: own for name, own in zip(shards.speakers, shards.by_speaker(), strict=True) if name not in known}
    samples = [shards.picks(spread(own.tolist(), CEILING_SAMPLE)) for own in new.values()]
    ceilings = known | dict(zip(new, context.map_parts(_ceiling, samples), strict=True))
    if kept and new:
        kept.update(ceilings=ceilings)
    return ceilings


def _ceiling(context: Context, picks: Picks) -> int:
    with suppress(InputError):
        return choose_ceiling((Soundtrack(u.recording), u.start, u.end) for u in fetch(context, picks).utterances)
    return choose_ceiling(())


def _align_and_write(
    job: Handle[Job], context: Context, task: tuple[ShardRef, Path | None]
) -> tuple[tuple[Account, Output, _Recall, str], bool]:
    """Also the file in OUT/steps that keeps what the shard adds to the tables and the report."""
    (entry, file), site = task, context.site
    name = f"{RECORDS}/{fingerprint(job().key, file and file.name)}.pickle"
    found: Any = site and file and read_checked(file) and kept_records(site.kept.root / name)
    if was_there := bool(found and job().placer.holds(found[1].placed.ours)):
        (account, output, rows, changed), segmentations = found, dict[str, Segmentation]()
    else:
        account, output, changed, segmentations, was_there = _results(job(), entry, file, context)
        rows, output.tables = {path: own() for path, (own,) in output.tables.items()}, {}
        if site and not output.placed.warnings:
            keep_records(site.kept.root / name, (account, output, rows, changed))
    output.tables = {path: [stash(context, own)] for path, own in rows.items()}
    recall = partial(_recall, file, stash(context, changed)) if file else lambda _: segmentations
    return (account, output, recall, name), was_there


def _results(
    job: Job, entry: ShardRef, file: Path | None, context: Context
) -> tuple[Account, Output, dict[str, Segmentation], dict[str, Segmentation], bool]:
    """Write a shard's files. Also give its corrected segmentations, all of them, and whether `file` had them."""
    (model, placer, claimed, dotted, ceilings, corrections, _), shard = job, entry.load()
    result, was_there = cached(file, lambda: align_shard(shard, model, context), format_result, parse_result)
    done = apply_corrections(corrections, shard.corpus, result.segmentations, result.account.faults)
    segmentations, warnings = done.segmentations, [*result.account.warnings, *done.warnings]
    account = replace(result.account, faults=done.faults, warnings=warnings, excluded=done.excluded)
    still = {name for name, segmentation in segmentations.items() if segmentation.flagged}
    account.mismatched -= sum(s.flagged and name not in still for name, s in result.segmentations.items())
    output = output_of(done.corpus, segmentations, done.faults, context.settings.output, placer.path, dotted, ceilings)
    output.placed, output.files = placer.write_files(output.files.items(), claimed, entry.key), {}
    # The report needs what has been corrected, which the shard's file does not hold.
    changed = {n: s for n, s in segmentations.items() if s is not result.segmentations.get(n)}
    return account, output, changed, segmentations, was_there


def _recall(file: Path, changed: Handle[dict[str, Segmentation]], names: Container[str]) -> dict[str, Segmentation]:
    if (data := read_checked(file)) is None:
        raise AutosegError(f"{file}: it was changed while the run went on; run the same command again")
    return parse_result(data, names).segmentations | changed()


def _shown(
    shards: Shards, overview: Overview, findings: Findings, recalls: Sequence[tuple[_Recall, int]]
) -> tuple[Corpus, dict[str, Segmentation]]:
    """The corpus and the segmentations, with only the recordings that the report plays or may suggest."""
    count = int(
        np.clip(len(overview.names) * _CANDIDATE_MINUTES * TICKS_PER_MINUTE // max(overview.duration, 1), *_CANDIDATES)
    )
    wanted, names = {*overview.played(findings), *spread(overview.names, count)}, iter(overview.names)
    utterances, references, segmentations = list[Utterance](), dict[str, Tier](), dict[str, Segmentation]()
    for entry, (recall, size) in zip(shards.entries, recalls, strict=True):
        if own := wanted.intersection(list(islice(names, size))):
            segmentations |= {name: segmentation for name, segmentation in recall(own).items() if name in own}
            corpus = entry.load().corpus
            utterances += corpus.of_recordings(own).utterances
            references |= corpus.references
    return replace(shards.corpus, utterances=tuple(utterances), references=references), segmentations
