"""The file from which a check goes on after a kill: a line of JSON for each finished table."""

import dataclasses
import hashlib
import json
import os
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from unsketch.errors import InputError
from unsketch.runtime.atomic import replacing
from unsketch.tables.stores.store import is_url
from unsketch.verifying.result import TableResult, table_result

_MARK, _VERSION = "unsketch verify", 1
_END = b"finished\n"


@dataclasses.dataclass(frozen=True)
class Mark:
    """How far a large table was found equal: up to a key on each side, with so many ``rows``.

    ``layout`` is a hash of the columns and the indexes that this holds for.
    """

    table: str
    checked_at: str
    layout: str = ""
    bounds: Sequence[Sequence[str]] = ((), ())
    rows: int = 0

    def for_layout(self, described: str) -> "Mark":
        """Return this mark, or the table's start if its layout is another."""
        layout = _check(described.encode(errors="replace")).decode()
        return self if layout == self.layout else Mark(self.table, self.checked_at, layout)


class Journal:
    """``comparison`` holds all that must be the same for an earlier result to count.

    With no ``path``, nothing is kept.

    Attributes
    ----------
    finished, marks
        The results that an earlier run left, and how far it came in other tables, by table.
    """

    def __init__(self, path: str | os.PathLike[str] | None, comparison: Mapping[str, Any]) -> None:
        self._path, self._lock = "" if path is None else os.fspath(path), threading.Lock()
        self._heading = {_MARK: _VERSION, **json.loads(json.dumps(comparison))}
        self.finished: dict[str, TableResult] = {}
        self.marks: dict[str, Mark] = {}
        if path is None:
            return
        if is_url(self._path) or self._path in ("", "-"):
            raise InputError("--resume takes a file on this machine; name one")
        if os.path.exists(self._path) and os.path.getsize(self._path):
            self._read()
        with replacing(self._path) as file:  # This drops a line that a kill cut short.
            file.write(json.dumps(self._heading).encode() + b"\n")
            file.writelines(map(_line, self.marks.values()))
            file.writelines(map(_line, self.finished.values()))

    def add_mark(self, mark: Mark) -> None:
        self._append(_line(mark))

    def add(self, result: TableResult) -> None:
        """Keep a result, unless its table is to be checked again. Any thread may call this."""
        if _is_final(result):
            self._append(_line(result))

    def finish(self, results: Sequence[TableResult]) -> None:
        """Mark a check that left nothing to go on with, so that the next one starts afresh."""
        if all(map(_is_final, results)):
            self._append(_END)

    def _append(self, line: bytes) -> None:
        if not self._path:
            return
        try:
            with self._lock, open(self._path, "ab") as file:
                file.write(line)
        except OSError as error:
            raise InputError(
                f"cannot write {self._path}: {error.strerror}; check its folder's free space"
            ) from None

    def _read(self) -> None:
        with open(self._path, "rb") as file:
            heading = _parsed(file.readline(1 << 20))
            if heading.get(_MARK) != _VERSION:
                raise InputError(
                    f"{self._path} was not written by --resume, and would be lost; name a new file"
                )
            if other := [name for name, ours in self._heading.items() if heading.get(name) != ours]:
                raise InputError(
                    f"{self._path} is from another comparison (not the same: {', '.join(other)}); "
                    "name a new file, or delete that one"
                )
            for line in file:
                check, _, text = line.rstrip(b"\n").partition(b" ")
                if line == _END:  # Old results must not pass for those of a new check.
                    self.finished, self.marks = {}, {}
                elif check == _check(text) and "bounds" in (fields := _parsed(text)):
                    self.marks[fields["table"]] = Mark(**fields)
                elif check == _check(text):
                    result = table_result(_parsed(text))
                    self.finished[result.name] = result


def _is_final(result: TableResult) -> bool:
    return not (result.error or result.unsettled or result.status == "unsettled")


def _line(entry: TableResult | Mark) -> bytes:
    text = json.dumps(dataclasses.asdict(entry)).encode()
    return _check(text) + b" " + text + b"\n"


def _check(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest()[:16].encode()


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        value = json.loads(line)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
