"""A mapping with an entry for each recording, which moves to a temporary file when it grows large."""

import json
from collections.abc import ItemsView, Iterable, Iterator, Mapping, MutableMapping
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from orchestrator.core.errors import AutosegError

if TYPE_CHECKING:
    import sqlite3

_Value = TypeVar("_Value")
IN_MEMORY = 50_000
_PIECE = 2000


class Ledger(MutableMapping[str, _Value]):
    """Its keys come in sorted order. Its values are plain JSON, and must not be changed in place."""

    def __init__(self, entries: Mapping[str, _Value] | None = None) -> None:
        self._recent = dict(entries or {})
        self._file: sqlite3.Connection | None = None

    def __setitem__(self, key: str, value: _Value) -> None:
        self._recent[key] = value
        if len(self._recent) > (_PIECE if self._file else IN_MEMORY):
            self._store()

    def __getitem__(self, key: str) -> _Value:
        if key in self._recent or not self._file:
            return self._recent[key]
        for (value,) in self._file.execute("SELECT value FROM entries WHERE key = ?", [_bytes(key)]):
            return json.loads(value)
        raise KeyError(key)

    def __delitem__(self, key: str) -> None:
        stored = self._file and self._file.execute("DELETE FROM entries WHERE key = ?", [_bytes(key)]).rowcount
        if key in self._recent or not stored:
            del self._recent[key]

    def __len__(self) -> int:
        if not self._file:
            return len(self._recent)
        return self._store().execute("SELECT count(*) FROM entries").fetchone()[0]

    def __iter__(self) -> Iterator[str]:
        return (key for key, _ in self.pairs())

    def __repr__(self) -> str:
        return f"Ledger({dict(self.pairs())!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Ledger, (dict(self.pairs()),)

    def items(self) -> ItemsView[str, _Value]:
        return _Items(self)

    def pairs(self) -> Iterator[tuple[str, _Value]]:
        if not self._file:
            return iter(sorted(self._recent.items()))
        rows = self._store().execute("SELECT key, value FROM entries ORDER BY key")
        return ((key.decode(errors="surrogatepass"), json.loads(value)) for key, value in rows)

    def _store(self) -> "sqlite3.Connection":
        import sqlite3  # Some builds of Python lack it, and small corpora do without.

        try:
            if not self._file:
                # With no name, the file is private and goes with the connection.
                self._file = sqlite3.connect("", check_same_thread=False)
                self._file.execute("CREATE TABLE entries (key BLOB PRIMARY KEY, value TEXT) WITHOUT ROWID")
            with self._file:
                rows = ((_bytes(key), json.dumps(value)) for key, value in self._recent.items())
                self._file.executemany("REPLACE INTO entries VALUES (?, ?)", rows)
        except sqlite3.OperationalError as error:
            cause = f"a temporary file cannot be written ({error}); set TMPDIR to a folder with room"
            raise AutosegError(cause) from None
        self._recent = {}
        return self._file


class _Items(ItemsView[str, _Value]):
    _mapping: Ledger[_Value]

    def __iter__(self) -> Iterator[tuple[str, _Value]]:
        return self._mapping.pairs()


def in_pieces(pairs: Iterable[tuple[str, _Value]]) -> Iterator[dict[str, _Value]]:
    """A few thousand entries at a time."""
    remaining = iter(pairs)
    while piece := dict(islice(remaining, _PIECE)):
        yield piece


def _bytes(key: str) -> bytes:
    return key.encode(errors="surrogatepass")
