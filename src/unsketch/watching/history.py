"""A folder with one sketch file for each window. No file in it is ever made to hold less."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

from unsketch.errors import InputError, UnsketchError
from unsketch.streaming import container, files
from unsketch.streaming.internal import check_matches, entry_of
from unsketch.streaming.topk.sketch import TopK
from unsketch.tables.options import Reading
from unsketch.tables.report import counted
from unsketch.tables.stores.store import is_url, local_path, shown_path, store_of
from unsketch.tables.stores.writing import check_writable, replacing
from unsketch.watching.contents import Contents
from unsketch.watching.times import moment, moment_text

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class History:
    """Files are named by the start of their window, as ``mon-2025-03-17T09-30-00Z.usk``.

    The header of each has a field ``window``: its length ``every``, its ``rows``, their
    ``opening`` and ``opening_weights`` (see `Contents`), and whether it was ``partial``, that is,
    saved before it closed.
    """

    def __init__(self, folder: str | os.PathLike[str], every: int, reading: Reading) -> None:
        self._folder, self._every, self._reading = local_path(os.fspath(folder)), every, reading
        self._replayed = 0
        if self._folder in ("-", ""):
            raise InputError("--save takes a folder, for one sketch file a window")
        if not is_url(self._folder):
            try:
                os.makedirs(self._folder, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot make the folder {self._folder}: {error.strerror}; choose another"
                ) from None
            if not os.access(self._folder, os.W_OK):
                raise InputError(f"cannot write in {self._folder}; check its permissions")
        check_writable(next(self._paths(0)))

    def load(self, window: int, template: TopK) -> Contents | None:
        """What an earlier run saved for this window, if its sketch is like ``template``."""
        _, sketch, _ = self._find(window, template)
        return None if sketch is None else Contents.of_sketch(sketch)

    def save(self, window: int, contents: Contents, partial: bool) -> tuple[str, Contents]:
        """Return the file's path, and the window with any part of it that an earlier run saw."""
        sketch = contents.sketch()
        path, saved, old = self._find(window, sketch)
        opening = {"opening": contents.opening, "opening_weights": contents.opening_weights}
        new = {"every": self._every, "rows": contents.rows, **opening}
        if saved is not None:
            if old["opening"] and contents.opening and _begin_alike(old, opening):
                self._count_replayed(path, min(contents.rows, old["rows"]), old["partial"])
                if contents.rows <= old["rows"]:  # A replay, that got no further.
                    return path, contents
            elif old["opening"] and not old["partial"]:
                if contents.rows:
                    self._say(path, "was saved whole by an earlier run, and is kept as it is")
                return path, contents
            elif old["rows"]:
                self._say(path, "was begun by an earlier run, and the new rows are added to it")
                sketch += saved
                new |= {"rows": old["rows"] + contents.rows} | {name: old[name] for name in opening}
                contents = Contents.of_sketch(sketch)
        entry = entry_of(sketch)
        entry.header["window"] = {**new, "partial": partial}
        with replacing(path) as file:
            file.write(container.pack([entry]))
        return path, contents

    def say_replayed(self) -> None:
        """Count in one note the rows that matched windows which had been saved whole."""
        if rows := self._replayed:
            self._replayed = 0
            self._say(
                self._folder,
                f"has whole windows that begin as these did, so {counted(rows, 'row')} in them "
                "counted as a replay, and not again",
            )

    def _count_replayed(self, path: str, rows: int, partial: bool) -> None:
        """New rows with the keys, times and weights of the saved ones cannot be told from them."""
        if partial:
            taken = f"so {counted(rows, 'row')} counted as a replay, and not again"
            self._say(path, f"begins with the same keys and times as this window, {taken}")
        else:
            self._replayed += rows

    def _say(self, path: str, message: str) -> None:
        self._reading.say(f"note: {shown_path(path)} {message}")

    def _paths(self, window: int) -> Iterator[str]:
        start = moment(window * self._every)
        stem = f"{_DAYS[start.weekday()]}-{moment_text(start).replace(':', '-')}"
        for number in itertools.count(1):
            yield os.path.join(self._folder, f"{stem}{f'-{number}' * (number > 1)}.usk")

    def _find(self, window: int, like: TopK) -> tuple[str, TopK | None, dict[str, Any]]:
        """The window's file and what it holds. A file of other settings keeps its name."""
        for path in self._paths(window):
            store = store_of(path)
            if store.entry(path) is None:
                break
            with store.open(path) as file:
                data = file.read()
            try:
                [entry], [sketch] = container.unpack(data, path), files.sketches_in(data, path)
                check_matches(like, sketch)
                header = entry.header["window"]
                old = {"rows": int(header["rows"]), "opening": list(header["opening"])}
                old["opening_weights"] = list(header.get("opening_weights", ()))
                if header["every"] == self._every and isinstance(sketch, TopK):
                    return path, sketch, {**old, "partial": header["partial"]}
            except (UnsketchError, KeyError, TypeError, ValueError):
                pass
            self._say(path, "has other settings or is damaged, so it is left alone")
        return path, None, {}


def _begin_alike(old: dict[str, Any], opening: dict[str, Any]) -> bool:
    """Compare as many of the first rows as both windows have."""
    return all(a == b for name in opening for a, b in zip(old[name], opening[name], strict=False))
