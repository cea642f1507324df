"""How tasks hand things on within a run, and keep their results for the next."""

import json
import pickle
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from orchestrator.core.files import write_atomically
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import Outcome, Task
from orchestrator.engines.context import Context
from orchestrator.engines.steps import SHARDS

_Value = TypeVar("_Value")
Handle = Callable[[], _Value]
"""A way to get a value that is cheap to keep and to send to a worker."""


def packed(value: _Value) -> Handle[_Value]:
    return partial(_unpack, zlib.compress(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1))


def stash(context: Context, value: _Value, *, shared: bool = False) -> Handle[_Value]:
    """Put a large corpus's value into a scratch file. Each process loads a `shared` one only once."""
    if not context.site:
        return lambda: value
    return partial(_load_once if shared else _load, _dump(context.site.scratch, value))


def put_away(scratch: Path, handle: Handle[_Value]) -> Handle[_Value]:
    """Move what a handle holds into a scratch file."""
    return partial(_load_and_call, _dump(scratch, handle))


def map_stored(
    context: Context,
    title: str,
    function: Callable[[Context, tuple[Task, Path | None]], tuple[Outcome, bool]],
    tasks: Sequence[Task],
    key: Callable[[Task], object],
    *,
    share: bool = True,
) -> Iterator[Outcome]:
    """`Context.map_parts`, where a task of a large corpus also gets the file that keeps its result under its `key`.

    `function` says whether it found it there. A small corpus needs no such files, since its steps are kept.
    """
    if not context.site:
        yield from (function(context, (task, None))[0] for task in tasks)
        return
    names = [f"{SHARDS}/{fingerprint(title, context.engine.key, key(task))}.kept" for task in tasks]
    context.steps.used_files.update(names)
    parts, found = [(task, context.site.kept.root / name) for task, name in zip(tasks, names, strict=True)], 0
    with context.journal.step(title) as record:
        for outcome, was_there in context.map_parts(function, parts, share=share):
            found += was_there
            yield outcome
        record.cached = found == len(tasks)
    if title == SHARDS:
        context.journal.measures[title] = {"count": len(tasks), "cached": found}


def to_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), check_circular=False, default=np.ndarray.tolist).encode()


def _unpack(data: bytes) -> Any:
    return pickle.loads(zlib.decompress(data))


def _dump(scratch: Path, value: object) -> Path:
    write_atomically(file := scratch / uuid.uuid4().hex, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    return file


def _load_and_call(file: Path) -> Any:
    return _load(file)()


def _load(file: Path) -> Any:
    return pickle.loads(file.read_bytes())


@lru_cache(maxsize=2)
def _load_once(file: Path) -> Any:
    return _load(file)
