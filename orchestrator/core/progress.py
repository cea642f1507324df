"""One bar for a whole run, with an estimate of the time left."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from tqdm import tqdm


class StagePlan(NamedTuple):
    share: float
    """Of a run's time, against the other stages."""
    steps: float
    """How many it usually has, in the units of `_STEP_COSTS`."""


# In the order of a run, which may pass over any. The figures are those of an hour of speech with the default recipe.
STAGES = {
    "reading the corpus": StagePlan(12, 1),
    "opening the audio": StagePlan(0.1, 1),
    "finding phrases": StagePlan(10, 12),
    "training": StagePlan(60, 64),
    "aligning": StagePlan(18, 10),
    "writing": StagePlan(9, 1),
}
REFINING_STAGES = {
    "reading the files": StagePlan(5, 1),
    "learning from the corrected files": StagePlan(55, 4),
    "moving boundaries": StagePlan(35, 1),
    "writing": StagePlan(5, 1),
}
_STEP_COSTS = {"features": 20.0, "acoustics": 4.0}
# Up to this part of its usual steps a stage advances evenly. After that it slows, as it may have many more.
_EVEN = 0.8
_LEAST_FOR_ESTIMATE = 0.1


class _Bar(tqdm):  # type: ignore[type-arg]
    # Its monitor is a thread, and a process with threads does not fork its workers.
    monitor_interval = 0


class Progress:
    """How much of a run is done, from 0 to 1. It never goes back."""

    def __init__(self) -> None:
        self.done = 0.0
        self._started = time.monotonic()
        self._bar: _Bar | None = None
        self._from = self._span = self._steps = self._cost = 0.0
        self._usual = 1.0
        self.plans = dict(STAGES)
        """A run that knows better may change them."""

    @contextmanager
    def stage(self, name: str, *, shown: bool) -> Iterator[None]:
        plans = self.plans if name in STAGES else REFINING_STAGES
        ahead = list(plans.values())[list(plans).index(name) :]
        self._from, self._steps, self._cost, self._usual = self.done, 0.0, 0.0, ahead[0].steps
        self._span = (1 - self.done) * ahead[0].share / sum(plan.share for plan in ahead)
        if shown:
            layout = "{percentage:3.0f}% |{bar:30}| {desc}{postfix}"
            self._bar = _Bar(
                desc=name, total=1, initial=self.done, postfix=self._left(), leave=False, bar_format=layout, miniters=0
            )
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
            # A stage that had nothing to do leaves its share to the later ones.
            self.done = self._from + self._span if self._cost else self.done
            self._bar, self._span = None, 0.0

    def begin_step(self, name: str, *, first: bool) -> None:
        self._steps += self._cost
        self._cost = _STEP_COSTS.get(name, 1.0) if first else 1.0
        self.advance(0.0)

    def advance(self, part: float) -> None:
        """`part` of the current step is done."""
        share = (self._steps + part * self._cost) / self._usual
        if share > _EVEN:
            share = 1 - (1 - _EVEN) ** 2 / (1 - 2 * _EVEN + share)
        self.done = max(self.done, self._from + self._span * share)
        if self._bar is not None:
            self._bar.set_postfix_str(self._left(), refresh=False)
            self._bar.update(self.done - self._bar.n)

    def _left(self) -> str:
        if self.done < _LEAST_FOR_ESTIMATE:
            return ""
        seconds = (time.monotonic() - self._started) * (1 - self.done) / self.done
        return f"about {tqdm.format_interval(math.ceil(seconds))} left"


def above_the_bar(text: str) -> None:
    """Print a line on standard error without breaking the bar."""
    _Bar.write(text, file=sys.stderr)
