"""The record of which files in OUT are ours."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.errors import AutosegError
from orchestrator.core.files import write_atomically

VERSION = 1
MANIFEST = "steps/outputs.json"
CLAIMS = "steps/claims"
"""A manifest for each shard that has written its files, until they join the main one."""
Claimed = Mapping[str, list[str]]


class Manifest(NamedTuple):
    files: dict[str, list[str]]
    """For each path, the SHA-256 of every content that we may have left there."""
    complete: bool
    """False while the files are being written."""


def is_inside(name: str) -> bool:
    """Whether a POSIX path stays inside the folder that it is relative to."""
    parts = set(name.split("/"))
    return bool(parts - {"", "."}) and not name.startswith("/") and ".." not in parts and "\0" not in name


def read_manifest(path: Path) -> Manifest:
    """A missing or damaged manifest claims no file, which errs on the side of keeping them."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] > VERSION:
            raise AutosegError(f"{path}: written by a newer autoseg-htk; upgrade, or choose another folder with -o")
        files = {name: list(map(str, hashes)) for name, hashes in stored["files"].items() if is_inside(name)}
        return Manifest(files, stored["complete"] is True)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return Manifest({}, complete=False)


def write_manifest(path: Path, manifest: Manifest) -> None:
    stored = {"version": VERSION, **manifest._asdict()}
    write_atomically(path, json.dumps(stored, sort_keys=True).encode() + b"\n")
