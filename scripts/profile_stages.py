"""Print the processor time of each stage of a command on one core, beside its floor, for docs/methods/speed.md.

    python scripts/profile_stages.py align CORPUS --model MODEL -o EMPTY_FOLDER

A stage's floor is its time in our kernels and in the audio decoder, which no change to our Python would save.
"""

import importlib
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from orchestrator.cli import program

STAGES = {
    "Opening and hashing the audio": ["corpus.audio.read_recording"],
    "Reading and pronouncing the transcripts": ["pipeline.opening.list_shards"],
    "Decoding": ["corpus.audio.read_samples"],
    "Filter banks": ["features.hcopy.compute_features"],
    "Noise figures and cepstra": ["frontend.front_end.measure_profiles", "frontend.front_end.extract_features"],
    "Graphs": ["search.graphs.build_graphs"],
    "Viterbi searches": ["search.alignment.align"],
    "Searches with durations": ["search.durations.with_durations"],
    "Checks, without their searches": ["recipes.precise.segment"],
    "Placing boundaries": ["timing.placement.refine_boundaries"],
    "Tiers and faults": ["pipeline.aligning.align_shard"],
    "Writing results and the report": ["pipeline.publishing.publish"],
}
_START, _REST = "Imports and loading the kernels", "The model, and the rest"


class Clock:
    """Gives all time to the innermost stage. With one job, only one thread works at a time."""

    def __init__(self) -> None:
        self.spent, self.floors = Counter[str](), Counter[str]()
        self.stages, self._since = [_START], 0

    def tick(self) -> None:
        self.spent[self.stages[-1]] += (now := time.process_time_ns()) - self._since
        self._since = now

    def as_stage(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **options: Any) -> Any:
            self.tick()
            self.stages.append(name)
            try:
                return function(*arguments, **options)
            finally:
                self.tick()
                self.stages.pop()

        return timed

    def as_floor(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            start, result = time.perf_counter_ns(), function(*arguments)
            self.floors[self.stages[-1]] += time.perf_counter_ns() - start
            return result

        return timed


def watch(clock: Clock) -> None:
    """Put timed functions in the place of ours, wherever they have been imported."""
    from numba.core.dispatcher import Dispatcher

    from orchestrator.recipes.warm_up import WARM_UPS

    timed = {}
    for stage, names in STAGES.items():
        for module, _, name in (name.rpartition(".") for name in names):
            function = getattr(importlib.import_module(f"orchestrator.{module}"), name)
            timed[id(function)] = clock.as_stage(stage, function)
    for warm_up in WARM_UPS:
        warm_up()
    for own in [own for name, own in sys.modules.items() if name.startswith("orchestrator.")]:
        for name, value in vars(own).items():
            if name == "_read_unchanged" or (isinstance(value, Dispatcher) and value.signatures):
                setattr(own, name, clock.as_floor(value))
            elif id(value) in timed:
                setattr(own, name, timed[id(value)])


if __name__ == "__main__":
    watch(clock := Clock())
    sys.argv += ["--engine", "embedded", "--jobs", "1", "--quiet"]
    clock.as_stage(_REST, program)()
    print("| Stage | CPU, s | Floor, s |\n|---|--:|--:|")
    for stage in (_START, *STAGES, _REST):
        floor = f"{clock.floors[stage] / 1e9:.2f}" if clock.floors[stage] > 5e6 else ""
        print(f"| {stage} | {clock.spent[stage] / 1e9:.2f} | {floor} |")
    print(f"| All | {clock.spent.total() / 1e9:.2f} | {clock.floors.total() / 1e9:.2f} |")
