"""A table as Markdown, JSON and SVG."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import jinja2

from orchestrator.report import charts
from orchestrator.reproduction.records import Plot, Row, Table

JSON_FORMAT = 1
MARKDOWN, JSON, SVG = "table.md", "table.json", "figure.svg"
VERDICTS = {True: "yes", False: "**no**", None: "cannot tell"}
_COLOURS = ("#1f63b5", "#b85200", "#1b7a4b", "#8a3fa8", "#5a6675", "#b0204f", "#00808a", "#8a7400")


def render_table(table: Table, header: Mapping[str, Any]) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. `header` has the paper's citation as `source`, and the `engine`."""
    yield MARKDOWN, _markdown(table, header).encode(errors="backslashreplace")
    if table.plot:
        yield SVG, _svg(table.plot).encode(errors="backslashreplace")
    yield from table.files.items()
    yield JSON, (json.dumps(_plain(table, header), indent=1) + "\n").encode()


def _markdown(table: Table, header: Mapping[str, Any]) -> str:
    def cells(row: Row) -> Iterator[str]:
        yield row.label
        for _, ours, published in zip_longest(table.columns, row.ours, row.published):
            shown = "-" if ours is None else f"{ours:.{table.decimals}f}"
            yield shown if published is None else f"{shown} ({published:.{table.decimals}f})"

    corpus, utterances, speakers, minutes = table.sample
    size = f"{utterances:,} utterances, {speakers} speaker{'s' * (speakers != 1)}, {minutes:g} minutes"
    brackets = any(figure is not None for row in table.rows for figure in row.published)
    verdicts = ((f.claim, VERDICTS[f.holds], f.evidence) for f in table.findings)
    blocks = (
        f"### {table.title}",
        table.measure + " The published figure is in brackets." * brackets,
        f"- Ours: {_escape(corpus)} ({size}), {header['engine']} engine.\n- Published: {table.published_on}.",
        _grid((table.heading, *table.columns), map(cells, table.rows), "--:") * bool(table.rows),
        _grid(("The paper's finding", "Holds here", "Our figures [95% interval]"), verdicts, "---")
        * bool(table.findings),
        *table.notes,
    )
    return "\n\n".join(filter(None, blocks)) + "\n"


def _grid(headings: Sequence[str], rows: Iterable[Iterable[str]], alignment: str) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join((lines[0], "|---|" + f"{alignment}|" * (len(headings) - 1), *lines[1:]))


def _escape(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&~]", r"\\\g<0>", " ".join(text.split()))


def _plain(table: Table, header: Mapping[str, Any]) -> dict[str, Any]:
    def figures(values: Sequence[float | None]) -> list[float | None]:
        return [None if v is None else round(float(v), 4) for _, v in zip_longest(table.columns, values)]

    def effect(label: str, *values: float) -> dict[str, Any]:
        finite = (round(value, 4) if math.isfinite(value) else None for value in values)
        return {"label": label, **dict(zip(("value", "low", "high"), finite, strict=True))}

    plain = {
        "format_version": JSON_FORMAT,
        **header,
        **{name: getattr(table, name) for name in ("title", "measure", "published_on")},
        "sample": table.sample._asdict(),
        "columns": list(table.columns),
        "rows": [{"label": r.label, "ours": figures(r.ours), "published": figures(r.published)} for r in table.rows],
        "findings": [f._asdict() | {"intervals": [effect(*own) for own in f.intervals]} for f in table.findings],
        "notes": list(table.notes),
    }
    if table.plot:
        lines = [n._asdict() | {"points": [[float(x), float(y)] for x, y in n.points]} for n in table.plot.lines]
        plain["plot"] = table.plot._asdict() | {"lines": lines}
    return plain


def _svg(plot: Plot) -> str:
    names = list(dict.fromkeys(line.name for line in plot.lines))
    template = jinja2.Template(
        Path(__file__).with_name("figure.svg.j2").read_text("utf-8"), autoescape=True, trim_blocks=True
    )
    return template.render(
        plot=plot,
        chart=charts.line_chart([(line.name, line.points) for line in plot.lines]),
        colours={name: _COLOURS[number % len(_COLOURS)] for number, name in enumerate(names)},
        width=charts.WIDTH,
        height=charts.HEIGHT,
    )
