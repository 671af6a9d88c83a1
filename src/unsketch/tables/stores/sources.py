"""From a file or a pipe, wherever it is, to its bytes."""

import io
import os
import sys
from typing import BinaryIO

from unsketch.errors import InputError
from unsketch.tables.omissions import Omission
from unsketch.tables.stores.pipes import Pipe, Replay
from unsketch.tables.stores.store import Store, StoreEntry, is_url, local_path, shown_path, store_of

_HEAD_BYTES = 64  # More than any format's magic. Keeping it spares a remote file some requests.


class Source:
    """One file or pipe, or standard input for ``"-"``, that can be looked at before it is read.

    Attributes
    ----------
    path
        Where it is. A URL may hold a secret, so this is never shown.
    name
        What messages call it.
    filename
        The last name of its path.
    below
        Its path, with "/" between names, under the folder that the user gave.
    rereadable
        False for standard input and pipes.
    size
        Its length in bytes, if that is known.
    omissions
        On the first file of a folder or a glob: what that passed over.
    """

    def __init__(
        self, path: str | os.PathLike[str] | StoreEntry, store: Store | None = None, below: str = ""
    ) -> None:
        entry = (
            path if isinstance(path, StoreEntry) else StoreEntry(local_path(os.fspath(path)), False)
        )
        self.path, self.filename = entry.path, entry.name
        self.name = "standard input" if self.path == "-" else shown_path(self.path)
        self.below = below or self.filename
        self.store = store or store_of(self.path)
        if self.path != "-" and entry.size is None:
            if (found := self.store.entry(self.path)) is None:
                raise InputError(f"{self.name} does not exist; check the path")
            entry = found
        self.size, self.rereadable = entry.size, entry.size is not None
        self.omissions: list[Omission] = []
        self._head: bytes | None = None
        self._pipe: Pipe | None = None
        self._spent = False

    def __repr__(self) -> str:
        return f"Source({self.name!r})"

    @property
    def remote(self) -> bool:
        return is_url(self.path)

    def peek(self, count: int) -> bytes:
        """Return the first ``count`` bytes, or all if there are fewer. They are not used up."""
        if not self.remote or count > _HEAD_BYTES:
            with self.open(again=True) as stream:
                return stream.read(count)
        if self._head is None:
            with self.open() as stream:
                self._head = stream.read(_HEAD_BYTES)
        return self._head[:count]

    def open(self, *, again: bool = False) -> BinaryIO:
        """Return a stream from the first byte, which is seekable if the source is rereadable.

        With ``again``, what is read of a pipe is kept in memory, so that it can be opened again.
        """
        if self.rereadable:
            return self.store.open(self.path)
        if self._spent:
            raise InputError(f"{self.name} can be read only once; save it to a file first")
        self._pipe = self._pipe or Pipe(self._open_pipe(), owned=self.path != "-")
        self._spent = not again
        return io.BufferedReader(Replay(self._pipe, again))

    def _open_pipe(self) -> BinaryIO:
        if self.path != "-":
            return self.store.open(self.path)
        if sys.stdin is None:
            raise InputError("standard input is closed; name a file instead of -")
        return sys.stdin.buffer
