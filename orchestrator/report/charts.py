"""The geometry of the pages' charts. The templates draw them as SVG."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

WIDTH, HEIGHT = 440, 280

Point = tuple[float, float]


class Tick(NamedTuple):
    position: float
    text: str


class Chart(NamedTuple):
    """Positions are in a box of WIDTH by HEIGHT, with y downwards."""

    lines: list[tuple[str, list[Point]]]
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def training_chart(passes: Sequence[tuple[str, float]]) -> Chart | None:
    """A line for each run of passes of one stage."""
    numbered = [(stage, (number, value)) for number, (stage, value) in enumerate(passes, 1) if math.isfinite(value)]
    lines = [(stage, [point for _, point in run]) for stage, run in groupby(numbered, key=lambda item: item[0])]
    return line_chart(lines) if lines else None


def line_chart(lines: Sequence[tuple[str, Sequence[Point]]]) -> Chart:
    """Named lines, on axes that end at round numbers. Values of x are whole."""
    xs, ys = zip(*(point for _, points in lines for point in points), strict=True)
    across, up = _round_steps(min(xs), max(xs), least=1), _round_steps(min(ys), max(ys), least=0.01)

    def x(value: float) -> float:
        return round(WIDTH * (value - across[0]) / (across[-1] - across[0]), 1)

    def y(value: float) -> float:
        return round(HEIGHT * (up[-1] - value) / (up[-1] - up[0]), 1)

    return Chart(
        [(name, [(x(a), y(b)) for a, b in points]) for name, points in lines],
        [Tick(x(value), f"{value:g}") for value in across],
        [Tick(y(value), f"{value:g}") for value in up],
    )


def _round_steps(low: float, high: float, *, least: float) -> list[float]:
    rough = max((high - low) / 6, least)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    first = math.floor(low / step)
    return [n * step for n in range(first, max(math.ceil(high / step), first + 1) + 1)]
