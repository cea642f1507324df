"""`segment` and `align` on a corpus that is too large to hold."""

from dataclasses import replace
from typing import NamedTuple

from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.records import Corpus, Skip
from orchestrator.recipes.segmenting import with_all_phones
from orchestrator.runtime.output import Output
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import SavedModel
from orchestrator.streaming.reading import Sharded
from orchestrator.streaming.scratch import open_scratch
from orchestrator.streaming.stream import Stream


class Streamed(NamedTuple):
    """What `Run.finish` takes, and the models."""

    model: SavedModel
    digest: object
    corpus: Corpus
    segmentations: dict[str, Segmentation]
    skipped: list[Skip]
    output: Output


def stream_corpus(run: Run, sharded: Sharded, saved: SavedModel | None) -> Streamed:
    """With no `saved` models it trains."""
    reading, scratch = sharded.reading, run.keep(open_scratch(run.steps))
    with run.context(Corpus(sharded.tally.sources.root, (), reading.phone_set), streamed=True) as context:
        stream = Stream(run, context, scratch, sharded)
        phrasing = stream.phrase(saved.trained, saved.phone_set) if saved else stream.phrase(None, None)
        if saved:
            trained, borrowed = with_all_phones(replace(context, corpus=stream.corpus), saved.trained, saved.phone_set)
            with run.journal.stage("training"):
                adapted = stream.sampler().adapt(trained)
            output, skipped, _ = stream.segment(trained, adapted, borrowed)
        else:
            with run.journal.stage("training"):
                trained, reviewed = stream.sampler().train()
            output, skipped, learned = stream.segment(trained, None, {}, reviewed)
            trained = replace(trained, arrays={**trained.arrays, **(phrasing or learned)})
            saved = SavedModel(trained, reading.phone_set, run.settings, reading.lexicon)
    return Streamed(saved, stream.digest, *stream.shown(output.overview), skipped, output)
