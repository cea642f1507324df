"""An evaluation as text for a terminal."""

from collections.abc import Sequence

from orchestrator.evaluation.records import Evaluation
from orchestrator.evaluation.scoring import FAR_MS

_NAMES_SHOWN = 5


def summarise(evaluation: Evaluation, *, rows: int) -> str:
    """The figures, then the `rows` worst class pairs and recordings."""
    e, limits = evaluation, [f"{limit:g} ms" for limit in evaluation.within]
    lines = [
        f"Tier {e.tier}: {e.scored} of {e.boundaries} boundaries scored (coverage {e.coverage:.2f}%)",
        *(f"  within {limit:g} ms: {share:.2f}%" for limit, share in e.within.items()),
        f"  error: mean {e.mean_ms:.2f} ms, median {e.median_ms:.2f} ms, bias {e.bias_ms:+.2f} ms",
        f"  misaligned labels: {e.misaligned:.2f}%",
        f"Total error {e.errors.total:.2f}%: deletions {e.errors.deletions:.2f}, insertions {e.errors.insertions:.2f}, "
        f"substitutions {e.errors.substitutions:.2f}, over {FAR_MS} ms {e.errors.far:.2f}",
    ]
    if e.syllables:
        lines.append("Syllables: {} correct, {} inserted, {} deleted".format(*e.syllables))
    for title, names in (("Missing from the output", e.missing), ("Without a reference", e.unreferenced)):
        if names:
            more = ", ..." if len(names) > _NAMES_SHOWN else ""
            lines.append(f"{title} ({len(names)}): {', '.join(names[:_NAMES_SHOWN])}{more}")
    lines += _table(
        ["Class pairs with most error", "count", *limits, "mean ms", "bias ms"],
        [
            [f"{p.left} > {p.right}", str(p.scored), *(f"{x:.1f}" for x in (*p.within.values(), p.mean_ms, p.bias_ms))]
            for p in e.class_pairs[:rows]
            if p.mean_ms
        ],
    )
    moved = [recording for recording in e.recordings if recording.mean_ms or recording.changed_labels]
    lines += _table(
        ["Recordings that differ most", "mean ms", "largest ms", "at s", "changed labels"],
        [
            [r.name, f"{r.mean_ms:.1f}", f"{r.largest_ms:.1f}", f"{r.largest_at:.2f}", str(r.changed_labels)]
            for r in moved[:rows]
        ],
    )
    if not moved:
        lines.append("No boundary moved and no label changed.")
    return "\n".join(lines)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    if not rows:
        return []
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return ["", *("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in (header, *rows))]
