"""Where a result goes in OUT, so that no file of the user's is harmed. Workers place their own results."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.errors import AutosegError, UsageError
from orchestrator.core.files import Content, add_suffix, hash_file, is_inside, lies_in, pieces_of, write_atomically
from orchestrator.core.ledger import Ledger
from orchestrator.runtime.manifest import CLAIMS, PREVIOUS, Claimed, write_manifest

_NOT_A_FILE = "not a file"


class Placed(NamedTuple):
    ours: Ledger[list[str]]
    """For the next manifest."""
    warnings: list[str]
    """One for each file of the user's that was in the way."""


@dataclass(frozen=True, slots=True)
class Placer:
    path: Path
    corpus: Path | None

    def write_files(self, files: Iterable[tuple[str, Content]], before: Claimed, claim: str) -> Placed:
        """Write some of a run's results. They are claimed first, so that a kill leaves no file of unknown origin."""
        placed, pending = self.plan(dict(files), before)
        if pending:
            write_manifest(self.path / CLAIMS / f"{claim}.json", placed.ours, complete=False)
        for name, data in pending.items():
            if name.startswith("textgrids/") and name.endswith(".TextGrid") and name in before:
                self.keep_aside(name)
            write_atomically(f"{self.path}/{name}", data)
        return placed

    def holds(self, files: Claimed) -> bool:
        """Whether each is there as it was written."""
        return all([self.digest(name)] == hashes for name, hashes in files.items())

    def keep_aside(self, name: str) -> None:
        """Copy a file that is about to be replaced, unless a run that was stopped has done so."""
        if (self.path / name).is_file() and not (kept := self.path / PREVIOUS / name).exists():
            write_atomically(kept, (self.path / name).read_bytes())

    def plan(self, contents: Mapping[str, Content], before: Claimed) -> tuple[Placed, dict[str, Content]]:
        """Also what must be written."""
        self._check(contents)
        ours, warnings, pending = dict[str, list[str]](), list[str](), dict[str, Content]()
        for name, data in contents.items():
            digest = hashlib.sha256()
            for piece in pieces_of(data):
                digest.update(piece)
            wanted = digest.hexdigest()
            for place in _places(name):
                found = self.digest(place)
                if found in (None, wanted, *before.get(place, ())):
                    break
                # Remembered, so that the file is ours again if the edit is undone.
                ours[place] = before.get(place, [])
            ours[place] = [wanted]
            if found != wanted:
                pending[place] = data
            if place != name:
                why = "it was edited" if ours[name] else "autoseg-htk did not write it"
                warnings.append(f"{name}: kept because {why}; the new result is {place}. Delete yours to get ours")
        return Placed(Ledger(ours), warnings), pending

    def digest(self, name: str) -> str | None:
        """That of the file which is there now."""
        if not os.path.lexists(path := f"{self.path}/{name}"):
            return None
        return hash_file(path) if os.path.isfile(path) else _NOT_A_FILE  # noqa: PTH113  A Path takes long to make.

    def refuse_corpus(self, place: Path) -> None:
        if self.corpus and lies_in(place, self.corpus):
            raise UsageError(
                f"{place}: this is inside the corpus, where nothing is ever written; choose another folder with -o"
            )

    def _check(self, names: Iterable[str]) -> None:
        for name in names:
            if not is_inside(name):
                raise AutosegError(f"{name}: would be written outside {self.path}; rename the recording")
        for top in {name.partition("/")[0] for name in names}:
            self.refuse_corpus(self.path / top)


def _places(name: str) -> Iterator[str]:
    """`name`, then names beside it. The suffix comes last so that `*.TextGrid` finds each recording once."""
    yield name
    for number in count(1):
        yield add_suffix(name, ".new" if number == 1 else f".new{number}")
