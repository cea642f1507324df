"""From a shard's audio to its boundaries and its faults. No utterance's result depends on another's."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from orchestrator.checks.confidence import sum_log_probabilities
from orchestrator.checks.parameters import CLEARED_SCORE
from orchestrator.core import parallel
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.ledger import Ledger
from orchestrator.core.segmentation import FLAGGED_BELOW, Segmentation
from orchestrator.corpus.records import Shard, Utterance
from orchestrator.engines.context import Context
from orchestrator.frontend.channels import FrontEnd, NoiseFigures, Profile, describe_sound
from orchestrator.frontend.features import NothingHeard
from orchestrator.frontend.front_end import estimate_channels, match_channels, measure_profiles
from orchestrator.phrasing.tier import add_phrases
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.results import Account, ShardResult
from orchestrator.recipes import find_recipe, precise
from orchestrator.report.findings import NO_MATCH, find_faults
from orchestrator.runtime.saved_model import Model
from orchestrator.search.alignment import NothingAligned
from orchestrator.search.units import Alignment, Alignments
from orchestrator.timing.tiers import build_segmentations, round_boundaries
from orchestrator.training.acoustic import Acoustic
from orchestrator.training.backoff import without_unknown


def align_shard(shard: Shard, model: Model, context: Context) -> ShardResult:
    """Align a shard's utterances, join them into their recordings' tiers, refine those, and list the faults."""
    corpus, causes, uses = without_unknown(shard.cut, model.borrowed)
    groups: dict[str | None, list[Utterance]] = {}
    for utterance in corpus.utterances:
        groups.setdefault(utterance.speaker if utterance.speaker in model.speakers else None, []).append(utterance)
    batches = [
        (*((model.acoustic, model.adapted) if speaker is None else (model.speakers[speaker], None)), batch)
        for speaker, own in groups.items()
        for batch in parallel.shard(own, lambda utterance: utterance.duration, size=tuned.BATCH)
    ]
    alignments, sounds = dict[str, Alignment](), dict[str, NoiseFigures]()
    for found, heard, failed in context.map_parts(_align_batch, batches):
        alignments, sounds, causes = {**alignments, **found}, sounds | heard, causes | failed
    shard = replace(shard, phrases=_still_doubted(shard, alignments))
    account = Account([], len(alignments), sum(a.flagged or shard.phrases.get(n, False) for n, a in alignments.items()))
    account.acoustics, account.borrowed = Ledger(describe_sound(corpus.utterances, sounds)), uses
    account.log_probabilities = sum_log_probabilities(alignments)
    alignments, closures = dict(round_boundaries(corpus, alignments)), context.settings.split_plosives
    noises = context.settings.noises and context.settings.recipe == "precise"
    tiers = build_segmentations(shard.cut, alignments, closures=closures, noises=noises, dropped=shard.dropped)
    segmentations = _refined(add_phrases(tiers, shard, alignments), shard, model, context, account)
    account.faults = find_faults(shard.corpus, segmentations, [*shard.faults, *_faults(shard, alignments, causes)])
    return ShardResult(segmentations, account)


def align_utterances(
    context: Context, acoustic: Acoustic, adapted: Acoustic | None = None
) -> tuple[Alignments, dict[str, NoiseFigures]]:
    """Align each utterance with the models that know its channel, and give its noise figures.

    Where neither does, they are adapted to it alone. The journal has the cause for each that is left out.
    """
    found, sounds, front_end = dict[str, Alignment](), dict[str, NoiseFigures](), acoustic.front_end or FrontEnd()
    known, profiles = {channel.speaker for channel in front_end.channels}, dict[str, Profile]()
    recipe = find_recipe(context.settings.recipe)

    def align_matching(context: Context, own: Acoustic) -> None:
        if own.front_end:
            channels = {name: c for name, c in match_channels(context, own.front_end).items() if name not in sounds}
            sounds.update({name: (*profiles[name][:2], channel.strength) for name, channel in channels.items()})
            context = context.only(channels)
        with suppress(NothingAligned):
            found.update(recipe.segment(context, own) if context.corpus.utterances else {})

    with suppress(NothingHeard):
        profiles = measure_profiles(context, front_end) if acoustic.front_end else {}
        for own in filter(None, (acoustic, adapted)):
            align_matching(context, own)
        for utterance in context.corpus.only(profiles.keys() - sounds.keys()).utterances:
            alone = context.only({utterance.name})
            nearest = adapted if adapted and utterance.speaker not in known else acoustic
            with suppress(NothingAligned):
                align_matching(alone, precise.adapt(alone, nearest, estimate_channels(alone, front_end)))
    # Version 1 of the front end does not measure them.
    return found, sounds if front_end.version > 1 else {}


def _align_batch(
    context: Context, batch: tuple[Acoustic, Acoustic | None, Sequence[Utterance]]
) -> tuple[Alignments, dict[str, NoiseFigures], dict[str, str]]:
    acoustic, adapted, utterances = batch
    context = context.on(replace(context.corpus, utterances=tuple(utterances), references={}))
    passes = len(context.journal.training)
    found, sounds = align_utterances(context, acoustic, adapted)
    # Adapting to a stray is no part of the run's training.
    del context.journal.training[passes:]
    return found, sounds, {u.name: context.journal.causes[u.name] for u in utterances if u.name not in found}


def _still_doubted(shard: Shard, alignments: Alignments) -> dict[str, bool]:
    """For each phrase, whether the coarse models doubted it and the recipe's own checks have not cleared it."""
    doubted = dict(shard.phrases)
    for utterance in shard.cut.utterances:
        if doubted.get(utterance.name) and (a := alignments.get(utterance.name)) and a.score is not None:
            right = sum(value >= FLAGGED_BELOW for value in (a.confidence or {}).values())
            doubted[utterance.name] = a.flagged or a.score > CLEARED_SCORE or right < len(utterance.words)
    return doubted


def _faults(shard: Shard, alignments: Alignments, causes: Mapping[str, str]) -> Iterator[Fault]:
    for utterance in shard.cut.utterances:
        name, alignment, file = utterance.name, alignments.get(utterance.name), utterance.transcript
        if alignment is None:
            yield shard.cut.skip(utterance, causes[name])
        if name in shard.phrases and (alignment is None or alignment.flagged or shard.phrases[name]):
            yield utterance.fault(FaultKind.MISMATCH, (utterance.start, utterance.end), f"{NO_MATCH} in {file}")
        elif alignment and alignment.flagged:
            yield utterance.fault(FaultKind.FLAGGED, utterance.span, f"{NO_MATCH} in {file}")


def _refined(
    first: dict[str, Segmentation], shard: Shard, model: Model, context: Context, account: Account
) -> dict[str, Segmentation]:
    """The corrected recordings as they were corrected, and the others as the refiner moves them."""
    corrected = first.keys() & shard.corrections.keys() if context.settings.recipe == "precise" else set()
    if not (corrected or model.refiner):
        return first
    from orchestrator.refinement.learning import move_boundaries
    from orchestrator.refinement.tiers import overlay

    moved = {n: overlay(first[n], shard.corrections[n].segmentation, shard.corpus.phone_set) for n in corrected}
    if model.refiner:
        others = {name: segmentation for name, segmentation in first.items() if name not in corrected}
        refined, failed, account.moves = move_boundaries(model.refiner, shard.corpus, others, context.workers)
        moved, account.warnings = moved | refined, [f"not refined: {skip}" for skip in failed]
    return first | moved
