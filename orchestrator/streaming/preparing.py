"""The tasks that come before the models are ready: phrasing, fetching a sample, and hearing the other speakers."""

import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.arrays import Floats
from orchestrator.core.files import write_atomically
from orchestrator.core.journal import Journal
from orchestrator.core.parallel import InOrder, Workers
from orchestrator.core.sampling import spread
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.engines.choice import EngineChoice
from orchestrator.engines.context import Context
from orchestrator.engines.steps import Steps
from orchestrator.engines.store import FolderStore
from orchestrator.frontend.channels import Channel
from orchestrator.frontend.features import NothingHeard
from orchestrator.frontend.front_end import listen, match_channels
from orchestrator.phrasing.corpus import Phrased, divide_corpus, map_corpus
from orchestrator.settings.root import Settings
from orchestrator.streaming.reading import load_corpus
from orchestrator.streaming.scratch import Scratch
from orchestrator.streaming.shards import Index, Picks, index_of

# So many of a speaker's recordings show whether there is a new channel. Up to this share are mere strays.
_PROBES, _STRAYS = 8, 0.2


class Workplace(NamedTuple):
    """What every task knows."""

    scratch: Scratch
    settings: Settings
    engine: EngineChoice
    empty: Corpus
    """The whole corpus's root, phone set and inventory."""
    sample: FolderStore
    """It has the features of what was trained on."""

    @contextmanager
    def context(self, corpus: Corpus, workers: Workers | None = None) -> Iterator[Context]:
        """Features last only as long as it does. They are in memory, unless HTK or other `workers` need files."""
        corpus = replace(corpus, inventory=self.empty.inventory)
        if self.engine.in_process and not workers:
            yield Context.in_memory(corpus, self.settings, self.sample)
            return
        with tempfile.TemporaryDirectory(dir=self.scratch.folder) as folder:
            steps = Steps(FolderStore(Path(folder)), Journal())
            yield Context.open(corpus, self.settings, self.engine, steps, workers or InOrder())

    def load(self, number: int, corpus: Corpus | None = None) -> tuple[Phrased, list[str]]:
        """A shard as utterances that are short enough to align, and the warnings of cutting it. It may be at hand."""
        with suppress(FileNotFoundError):
            return self.scratch.load(f"phrased-{number}")
        return Phrased(corpus or load_corpus(self.scratch, number)), []


def phrase_shard(place: Workplace, task: tuple[int, Path], workers: Workers | None = None) -> Index:
    """`task` is the shard's number, and the file that keeps its stretches for the next run."""
    number, file = task
    with place.context(load_corpus(place.scratch, number), workers or InOrder()) as context:
        try:
            found = json.loads(file.read_bytes())
        except (FileNotFoundError, ValueError):
            arrays: Mapping[str, Floats] = place.scratch.shared("phrasing")
            write_atomically(file, json.dumps(found := map_corpus(context, arrays)).encode())
        phrased = divide_corpus(context, found)
    place.scratch.save(f"phrased-{number}", (phrased, context.journal.warnings))
    return index_of(phrased.corpus)


def fetch(place: Workplace, picks: Picks) -> list[Utterance]:
    shards = ((place.load(number)[0].corpus.utterances, positions) for number, positions in picks)
    return [utterances[position] for utterances, positions in shards for position in positions]


def hear(place: Workplace, typical: Floats, task: tuple[Picks, Sequence[Channel]]) -> list[Channel]:
    """The channels of some speakers, from recordings of each, less those that are known."""
    picks, known = task
    utterances = fetch(place, picks)
    with place.context(replace(place.empty, utterances=tuple(utterances))) as context, suppress(NothingHeard):
        if known:
            voices: dict[str, list[str]] = {}
            for utterance in utterances:
                voices.setdefault(utterance.speaker, []).append(utterance.name)
            probes = {speaker: set(spread(names, _PROBES)) for speaker, names in voices.items()}
            found = match_channels(context.only(set().union(*probes.values())), known).keys()
            strange = [speaker for speaker, own in probes.items() if len(own - found) > _STRAYS * len(own)]
            context = context.only({name for speaker in strange for name in voices[speaker]})
        if context.corpus.utterances:
            return listen(context, known, typical).channels
    return []
