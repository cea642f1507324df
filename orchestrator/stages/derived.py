"""Features that Python derives from others. HTK reads them as its kind USER."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.engines.protocol import Excerpt
from orchestrator.files import write_atomically
from orchestrator.formats.htk_features import Frames, file_size, format_features
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.timing import Framing
from orchestrator.workers import shard


class Derivation(NamedTuple):
    target: Excerpt
    """A whole file, named by `feature_file` for all that decides its content."""
    source: Any


def derive(
    context: Context,
    title: str,
    compute: Callable[[Path, Any], Frames],
    derivations: Mapping[str, Derivation],
    *,
    framing: Framing,
    dimensions: int,
) -> Features:
    """Write `compute(steps folder, source)` for each utterance whose file is not there yet."""
    files = {derivation.target.file: derivation for derivation in derivations.values()}
    missing = context.steps.missing({file: file_size(d.target.frames, dimensions) for file, d in files.items()})
    with context.journal.step(title) as record:
        record.cached = not missing
        shards = shard([d for file, d in files.items() if file in missing], lambda d: d.target.frames)
        list(context.workers.map(partial(_write, context.steps.root, compute, framing.step), shards))
    return Features(framing, {name: derivation.target for name, derivation in derivations.items()})


def _write(root: Path, compute: Callable[[Path, Any], Frames], step: int, derivations: Sequence[Derivation]) -> None:
    for target, source in derivations:
        write_atomically(root / target.file, format_features(compute(root, source), step=step, kind="USER"))
