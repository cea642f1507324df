"""Rendering HTK's input, calling its tools, and saying in plain words why one failed."""

import errno
import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from orchestrator.core.errors import EngineError

TOOLS = ("HCopy", "HCompV", "HInit", "HRest", "HERest", "HHEd", "HVite")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_HTK_VARIABLE = re.compile(r"HCONFIG|H[A-Z]+FILTER")
_LEAST_ROOM = 65536
_UNUSABLE = "it could not be started; rebuild HTK for this machine, or use --engine embedded"
_ENDINGS = {-9: "it was killed, perhaps for lack of memory; try fewer --jobs", 126: _UNUSABLE, 127: _UNUSABLE}
_FATAL = {
    r"5005|5105": "it ran out of memory; try fewer --jobs",
    r"6[235]1[14]|7011|7111": "it could not write its output; check the folder's permissions and free space",
}
_CAUSES = {
    r"6[23]\d\d": "an audio or feature file is missing or damaged",
    r"2121|2221": "a phone has too few examples",
    r"2127|2222": "a state of a model got no frames",
    r"3231|7350": "the models were trained on other features",
    r"70\d\d": "a model file is damaged",
    r"7321|8231|8220|8251": "a phone has no model",
}


class ToolError(EngineError):
    """A tool refused its input."""


def missing_tools() -> list[str]:
    return [tool for tool in TOOLS if not shutil.which(tool)]


def _call(command: Sequence[str], folder: Path | None = None) -> "subprocess.CompletedProcess[bytes]":
    # HTK reads the file in HCONFIG before ours, and takes variables such as HWAVEFILTER for commands to pipe through.
    ours = {name: value for name, value in os.environ.items() if not _HTK_VARIABLE.fullmatch(name)}
    return subprocess.run(
        command, cwd=folder, env=ours, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


@cache
def htk_version() -> str:
    try:
        banner = _call(["HVite", "-V"]).stdout.decode(errors="replace")
    except OSError as error:
        raise EngineError(f"{shutil.which('HVite')}: {error.strerror}; rebuild HTK or use --engine embedded") from error
    found = re.search(r"^HVite\s+(\S+)", banner, re.MULTILINE)
    return found[1] if found else "unknown"


@cache
def _guard() -> list[str]:
    """A prefix that has Linux end the tool if this process is killed outright."""
    prefix = ["setpriv", "--pdeathsig", "KILL"]
    works = shutil.which("setpriv") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if works else []


@dataclass(frozen=True, slots=True)
class Folder:
    """A folder of inputs, outputs and logs below the steps folder, where the tools are run."""

    root: Path
    name: str

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.root, f"{self.name}/{name}")

    def file(self, name: str) -> str:
        """The short relative path by which HTK knows a file."""
        (self.root / self.name).mkdir(parents=True, exist_ok=True)
        return f"{self.name}/{name}"

    def write(self, name: str, text: str) -> str:
        (self.root / self.file(name)).write_text(text, "ascii")
        return self.file(name)

    def read(self, name: str) -> str:
        return (self.root / self.name / name).read_text("ascii", errors="replace")

    def run(self, tool: str, *arguments: object, log: str = "") -> str:
        """Run a tool and return what it printed. A call that succeeds is kept beside its log, for replay.sh."""
        # HTK takes 1e-08 for a file name.
        words = (np.format_float_positional(a, trim="0") if isinstance(a, float) else str(a) for a in arguments)
        command = [tool, "-T", "1", *words]
        path = self.root / self.file(f"{log or tool}.log")
        # Through a pipe, so that a tool which the guard missed ends at its next line once this process is gone.
        done = _call([*_guard(), *command], self.root)
        path.write_bytes(done.stdout)
        printed = done.stdout.decode("ascii", errors="replace")
        _check(tool, done.returncode, printed, path)
        with (self.root / self.file("commands.txt")).open("a", encoding="ascii") as commands:
            commands.write(shlex.join(command) + "\n")
        return printed


def _check(tool: str, status: int, printed: str, log: Path) -> None:
    if -status in (signal.SIGINT, signal.SIGTERM):
        raise KeyboardInterrupt(-status)
    # HTK does not check its writes: on a full disk it leaves half a file and ends with status 0.
    if shutil.disk_usage(log.parent).free < _LEAST_ROOM:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if -status == getattr(signal, "SIGXFSZ", None):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    # Some errors, such as an unwritable output, still end with status 0.
    error = re.search(r"ERROR \[\+(\d+)\]\s*(.*)", printed)
    if error:
        known = [text for codes, text in (_FATAL | _CAUSES).items() if re.fullmatch(codes, error[1])]
        cause = f"{known[0] if known else error[2].strip()} (HTK error {error[1]})"
        fatal = any(re.fullmatch(codes, error[1]) for codes in _FATAL)
    elif status:
        fatal = status in _ENDINGS
        cause = _ENDINGS.get(status, f"it crashed with signal {-status}" if status < 0 else f"its status was {status}")
    else:
        return
    # Only a refusal may be one utterance's fault. Skipping files for the machine's faults would change the results.
    raise (EngineError if fatal else ToolError)(f"{tool} failed: {cause}; see {log}")


def isolate_failures(
    run: Callable[[Folder, Sequence[Item]], Outcome], folder: Folder, items: Sequence[Item]
) -> list[tuple[Sequence[Item], Outcome | ToolError]]:
    """Run a batch. One bad utterance makes HTK give up all of it, so halve a failed batch until it stands alone."""
    try:
        return [(items, run(folder, items))]
    except ToolError as error:
        if len(items) == 1:
            return [(items, error)]
        half = len(items) // 2
        first, second = (Folder(folder.root, folder.name + suffix) for suffix in "ab")
        outcomes = isolate_failures(run, first, items[:half]) + isolate_failures(run, second, items[half:])
        if len(items) >= 8 and all(isinstance(outcome, ToolError) for _, outcome in outcomes):
            raise EngineError(str(error)) from error
        return outcomes


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"{template}.j2").render(values)


@cache
def _environment() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined  # Slow to load.

    loader = PackageLoader("htk_templates", ".")
    return Environment(
        loader=loader, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True, auto_reload=False
    )


def has_hts() -> bool:
    """Whether HSMMAlign is on PATH, and the HERest there knows of durations too."""
    if not (shutil.which("HSMMAlign") and shutil.which("HERest")):
        return False
    return b"durList" in _call(["HERest"]).stdout
