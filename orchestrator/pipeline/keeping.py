"""Models that are trained once and kept, so that a result changes only with its own recording."""

import logging
from dataclasses import replace

import numpy as np

from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.engines.context import Context
from orchestrator.pipeline.cutting import cut_shards
from orchestrator.pipeline.fitting import adapt_to_voices, prepare, with_all_phones
from orchestrator.pipeline.shards import Shards
from orchestrator.runtime.kept_model import KeptModel, deciding_versions
from orchestrator.runtime.saved_model import Model, load_model

log = logging.getLogger(__name__)
# Training again pays once the speech has grown by this share, and by this many seconds.
_MUCH_NEW, _LEAST_NEW = 0.5, 60


def prepare_kept(shards: Shards, saved: Model | None, kept: KeptModel, context: Context) -> tuple[Shards, Model, Model]:
    """As `prepare`, and the model as it is now stored. What is new is used as it is read back, as later runs will."""
    heard = np.bincount(shards.speaker, shards.durations) / TICKS_PER_SECOND
    seconds = dict(zip(shards.speakers, heard.round(1).tolist(), strict=True))
    if not saved:
        kept.save(prepare(shards, None, context)[1], seconds, list(shards.corpus.inventory))
        saved = load_model(kept.folder)
        log.info("the models are kept in %s", kept.folder)
    # A phone that no transcript has any longer must not change what the others are compared with.
    corpus = replace(shards.corpus, inventory=tuple(sorted({*shards.corpus.inventory, *kept.facts.phones})))
    context = replace(context, corpus=corpus)
    shards, _ = cut_shards(Shards(corpus, shards.entries), saved, context)
    model, added = with_all_phones(saved, context), []
    known = {c.speaker for c in model.acoustic.front_end.channels} if model.acoustic.front_end else set(shards.speakers)
    for speaker, voice in zip(shards.speakers, shards.by_speaker(), strict=True):
        if speaker not in known and speaker not in model.speakers:
            with context.journal.stage("training"):
                if adapted := adapt_to_voices(shards, [voice], model, context):
                    kept.add_speaker(saved, speaker, adapted)
                    added.append(speaker)
    if added:
        log.info("added to %s, which you should keep with the corpus: %s", kept.folder, ", ".join(added[:10]))
        model = with_all_phones(saved := load_model(kept.folder), context)
    context.journal.warn(*_warnings(kept, seconds, context.settings.corpus.language))
    return shards, model, saved


def _warnings(kept: KeptModel, seconds: dict[str, float], language: str | None) -> list[str]:
    then, now, trained = kept.facts.versions, deciding_versions(language), kept.facts.seconds
    other = [f"{name} {then[name]} (now {now[name]})" for name in then if now.get(name, then[name]) != then[name]]
    advice = "so words may be pronounced otherwise; install those, or pass --retrain"
    warnings = [f"{kept.folder}: trained with {', '.join(other)}, {advice}"] * bool(other)
    new = sum(max(own - trained.get(speaker, 0), 0) for speaker, own in seconds.items())
    if trained and new > max(_MUCH_NEW * sum(trained.values()), _LEAST_NEW):
        amounts = f"{new / 60:.0f} minutes are new, and it was trained on {sum(trained.values()) / 60:.0f}"
        warnings.append(f"{kept.folder}: {amounts}; --retrain would pay, but moves every result")
    return warnings
