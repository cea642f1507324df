"""What a container means for a run: its limits, and files that vanish with it."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from orchestrator.core.errors import UsageError

IN_IMAGE, UNMOUNTED = "AUTOSEG_HTK_IMAGE", "AUTOSEG_HTK_UNMOUNTED"
_PROC, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
# The process that starts a run takes about as much as a worker.
_BYTES_PER_PROCESS = 300 << 20


def require_mounted(path: Path, corpus: Path | None = None) -> None:
    """In our image, refuse to write where nothing is mounted."""
    if not os.environ.get(IN_IMAGE) or os.environ.get(UNMOUNTED):
        return
    if corpus and not corpus.exists() and not _is_mounted(corpus):
        raise UsageError(
            f"{corpus}: nothing is mounted there, so the container cannot see your files; "
            'add -v "$PWD:/data" after `docker run`'
        )
    if not _is_mounted(path):
        place = Path(os.path.realpath(path))
        raise UsageError(
            f"{path}: this lies inside the container, and would be lost with it; make that folder and add "
            f'-v "$PWD/{place.name}:{place}" after `docker run`, or -e {UNMOUNTED}=1 if you will copy it out yourself'
        )


def _is_mounted(path: Path) -> bool:
    try:
        lines = (_PROC / "mountinfo").read_bytes().splitlines()
    except OSError:
        return True
    escaped = (line.split()[4] for line in lines)
    points = (re.sub(rb"\\([0-7]{3})", lambda match: bytes([int(match[1], 8)]), point) for point in escaped)
    return any(Path(os.path.realpath(path)).is_relative_to(os.fsdecode(point)) for point in points if point != b"/")


def most_workers() -> float:
    """As many as the control group's limits on processor time and memory allow. Infinite if it has none."""
    limits = [math.inf]
    for folder in _groups(""):
        with suppress(OSError, ValueError):
            quota, period = map(int, (folder / "cpu.max").read_text().split())
            limits.append(math.ceil(quota / period))
    for folder in _groups("cpu"):
        with suppress(OSError, ValueError):
            quota, period = (int((folder / f"cpu.cfs_{name}_us").read_text()) for name in ("quota", "period"))
            limits += [math.ceil(quota / period)] * (quota > 0)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        for folder in _groups(controller):
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()) // _BYTES_PER_PROCESS - 1)
    return max(min(limits), 1)


def _groups(controller: str) -> Iterator[Path]:
    """This process's group and those above it. The second version of control groups names no controller."""
    with suppress(OSError, ValueError):
        for _, controllers, own in (line.split(":", 2) for line in (_PROC / "cgroup").read_text().splitlines()):
            if controller in controllers.split(","):
                group = Path(own.lstrip("/"))
                yield from (_CGROUPS / controller / part for part in (group, *group.parents))
