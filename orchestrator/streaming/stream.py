"""The starting process's part in streaming a corpus: it hands out the shards, and adds up what comes back."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.errors import AutosegError
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import Outcome
from orchestrator.core.progress import StagePlan
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import TICKS_PER_MINUTE, seconds_to_ticks
from orchestrator.corpus.reader import with_tally
from orchestrator.corpus.records import Corpus, Skip, Utterance, require_results
from orchestrator.engines.context import Context
from orchestrator.engines.steps import SHARDS
from orchestrator.engines.store import FolderStore
from orchestrator.frontend.channels import restore_channels
from orchestrator.hmm.models import Trained
from orchestrator.language.phones import PhoneSet
from orchestrator.phrasing.corpus import phrasing_models
from orchestrator.recipes.account import Account
from orchestrator.recipes.segmenting import phrasing_start
from orchestrator.report.overview import Overview
from orchestrator.runtime.output import Output
from orchestrator.runtime.run import Run
from orchestrator.streaming.aligning import Job, review, segment_shard
from orchestrator.streaming.preparing import Workplace, phrase_shard
from orchestrator.streaming.reading import Opened, Sharded, load_corpus, open_shard
from orchestrator.streaming.sampling import Sampler
from orchestrator.streaming.scratch import Scratch
from orchestrator.streaming.shards import SHARD_SECONDS, Catalogue, Index
from orchestrator.streaming.stored import Remarks, load_result
from orchestrator.training.backoff import Borrowed, borrowing_warnings

log = logging.getLogger(__name__)
_LONG_FOR_PHRASING = 12
# The recordings among which the report finds those to correct first.
_CANDIDATE_MINUTES, _CANDIDATES = 10, (10, 200)
# For the progress bar, against training, which does not grow.
_SHARES_PER_HOUR = {"opening the audio": 8, "finding phrases": 30, "aligning": 60, "writing": 1}
_UNDECIDING: dict[str, Any] = dict.fromkeys(("jobs", "scheduler", "engine", "strict", "output", "refine"), True)
_UNDECIDING["corpus"] = {"lexicon", "phone_classes"}


class Stream:
    """Call `phrase`, make models from the `sampler`, and then call `segment` and `shown`."""

    def __init__(self, run: Run, context: Context, scratch: Scratch, sharded: Sharded) -> None:
        """Opens the shards that are waiting, and empties `sharded`."""
        self._run, self._context, self._dotted = run, context, sharded.dotted
        reading, tally, (digest, rest) = sharded.reading, sharded.tally, sharded.digest
        self._indexes, self._keys, self._results = list[Index](), list[str](), list[tuple[Path, int]]()
        for found in self._open(scratch, sharded):
            tally.add(found.tally)
            digest += found.digest
            self._indexes.append(found.utterances)
            self._keys.append(found.key)
        empty = replace(context.corpus, inventory=tuple(sorted(tally.symbols)))
        self.corpus, self.digest = with_tally(empty, tally, reading), (digest, rest)
        self._place = Workplace(scratch, run.settings, run.choose_engine(), empty, FolderStore(run.steps))
        settings = run.settings.model_dump(mode="json", exclude=_UNDECIDING)
        self._key = fingerprint(run.header["versions"], settings, reading.lexicon and reading.lexicon.text, reading[2:])
        durations = np.concatenate([index.durations for index in self._indexes])
        require_results(self.corpus, len(durations), self.corpus.skipped)
        log.info("recipe: precise; %d utterances, %.1f minutes", len(durations), durations.sum() / TICKS_PER_MINUTE)

    def sampler(self) -> Sampler:
        return Sampler(self._context, self._place, Catalogue(self._indexes))

    def phrase(self, saved: Trained | None, spelling: PhoneSet | None) -> Mapping[str, Floats]:
        """Cut the long utterances. Returns the models that did so, if any did."""
        settings, journal = self._run.settings, self._run.journal
        limit = seconds_to_ticks(settings.phrasing.longer_than)
        if not (numbers := [k for k, index in enumerate(self._indexes) if (index.durations > limit).any()]):
            return {}
        with journal.stage("finding phrases"):
            start, spelling, adapt = phrasing_start(settings, saved, spelling)
            arrays = phrasing_models(
                self.sampler().longer_than(limit, _LONG_FOR_PHRASING), start, spelling, adapt=adapt
            )
            self._place.scratch.save("phrasing", arrays)
            for number in numbers:
                self._keys[number] = fingerprint(self._keys[number], arrays)
            tasks = [(number, self._file("phrases", self._keys[number])) for number in numbers]
            with journal.step("phrasing") as step:
                step.cached = all(file.exists() for _, file in tasks)
                for number, index in zip(numbers, self._map(phrase_shard, tasks), strict=True):
                    self._indexes[number] = index
        if not any(len(index.durations) for index in self._indexes):
            require_results(self.corpus, (), [skip for k in numbers for skip in self._place.load(k)[0].failed])
        return arrays

    def segment(
        self, trained: Trained, adapted: Trained | None, borrowed: Borrowed, reviewed: Sequence[Utterance] = ()
    ) -> tuple[Output, list[Skip], Mapping[str, Floats]]:
        """Align and write each shard. Also gives the models for phrasing that the `reviewed` utterances teach."""
        journal, root = self._run.journal, self.corpus.root.name
        self._place.scratch.save("job", Job(trained, adapted, borrowed, self._run.open_to_workers(), self._dotted))
        # A corpus that names no speaker may be a known speaker's folder.
        named = any(channel.speaker == root for channel in restore_channels(trained.arrays)) and root
        key = fingerprint(trained, adapted, borrowed, self.corpus.inventory, named)
        tasks = [(number, self._file(key, own)) for number, own in enumerate(self._keys)]
        total, output, cached, fits = Remarks(Account(), [], Counter(), {}, {}), None, 0, []
        with journal.stage("aligning"), journal.step("shards") as step:
            # It runs beside the first shards.
            reviews = self._context.workers.workers.map(partial(review, self._place), [reviewed] if reviewed else [])
            for (_, file), done in zip(tasks, self._map(segment_shard, tasks), strict=True):
                self._results.append((file, len(done.output.overview.names)))
                total.add(done.remarks)
                fits.append((done.remarks.log_probabilities, done.output.overview.duration))
                cached += done.cached
                if output:
                    output.add(done.output)
                output = output or done.output
            warnings, learned = next(reviews) if reviewed else ([], {})
            step.cached = cached == len(tasks)
        journal.measures |= {"acoustics": total.acoustics, "log_probability_per_frame": _mean(fits)}
        journal.measures["shards"] = {"count": len(tasks), "cached": cached}
        journal.warn(*borrowing_warnings(total.borrowed, borrowed), *total.warnings, *warnings)
        total.account.warn(journal)
        skipped = sorted({*self.corpus.skipped, *total.account.failed})
        require_results(self.corpus, output and output.overview.names, skipped)
        return cast(Output, output), skipped, learned

    def shown(self, overview: Overview) -> tuple[Corpus, dict[str, Segmentation]]:
        """The corpus and the segmentations, with only the recordings that the report plays or may suggest."""
        count = int(
            np.clip(len(overview.names) * _CANDIDATE_MINUTES * TICKS_PER_MINUTE // overview.duration, *_CANDIDATES)
        )
        wanted = {*overview.played(overview.words.conclude()), *spread(overview.names, count)}
        names, utterances, segmentations = iter(overview.names), list[Utterance](), dict[str, Segmentation]()
        for number, (file, size) in enumerate(self._results):
            if own := wanted.intersection(list(islice(names, size))):
                if not (result := load_result(file, own)):
                    raise AutosegError(f"{file}: it was changed while the run went on; run the same command again")
                segmentations |= result[1]
                utterances += [
                    u for u in load_corpus(self._place.scratch, number).utterances if u.recording.name in own
                ]
        return replace(self.corpus, utterances=tuple(utterances)), segmentations

    def _open(self, scratch: Scratch, sharded: Sharded) -> Iterator[Opened]:
        count, waiting = len(sharded.opened or sharded.waiting), bool(sharded.waiting)
        hours = count * SHARD_SECONDS / 3600
        self._run.journal.progress.plans |= {n: StagePlan(s * hours, 1.2) for n, s in _SHARES_PER_HOUR.items()}
        for number, (found, packed) in enumerate(sharded.opened):
            scratch.save(f"corpus-{number}", packed)
            yield found
        for number, packed in enumerate(sharded.waiting):
            scratch.save(f"files-{number}", packed)
        sharded.opened.clear()
        sharded.waiting.clear()
        if waiting:
            scratch.save("reading", sharded.reading)
            with self._run.journal.step("opening the audio"):
                yield from self._context.workers.map(partial(open_shard, scratch), range(count))

    def _file(self, *inputs: object) -> Path:
        self._context.steps.shards.add(name := f"{SHARDS}/{fingerprint(self._key, *inputs)}.jsonl")
        return self._run.steps / name

    def _map(self, function: Callable[..., Outcome], tasks: Sequence[tuple[int, Path]]) -> Iterator[Outcome]:
        """With fewer shards than workers, such as one long recording, the workers share each shard."""
        if len(tasks) < self._run.jobs:
            return (function(self._place, task, self._context.workers) for task in tasks)
        return self._context.workers.map(partial(function, self._place), tasks)


def _mean(fits: Sequence[tuple[Mapping[str, float], int]]) -> dict[str, float]:
    """Of the shards' figures, by their lengths."""
    columns: dict[str, list[tuple[float, int]]] = {}
    for figures, duration in fits:
        for name, value in figures.items():
            columns.setdefault(name, []).append((value, duration))
    return {name: round(sum(v * d for v, d in own) / sum(d for _, d in own), 3) for name, own in columns.items()}
