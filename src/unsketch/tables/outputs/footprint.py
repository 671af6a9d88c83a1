"""The files that a job's inputs resolve to, and the places where a new file would join them."""

import contextlib
import fnmatch
import glob
import io
import itertools
import os
import re
import stat
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import unquote

from unsketch.errors import InputError
from unsketch.tables.databases import engine_of_url, path_in_url, side_file_endings
from unsketch.tables.stores import table_folders
from unsketch.tables.stores.clouds import Place
from unsketch.tables.stores.listing import expand
from unsketch.tables.stores.passed_over import is_hidden, is_marker
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import (
    WEB_SCHEMES,
    is_url,
    local_path,
    scheme_of,
    shown_path,
    store_of,
)

_SETTING_VALUE = re.compile(r"[?&][\w-]+=([^&#]+)")
_QUOTED = re.compile(r"'([^']+)'")


def identity_of(path: str) -> Hashable | None:
    """Return what all names of an output share, or None for a device or pipe, which keeps nothing.

    "-" is standard output.
    """
    if path == "-":
        return _open_identity(sys.stdout) or path
    if is_url(path):
        return _plain_url(path)
    try:
        return _file_identity(os.stat(path))
    except (OSError, ValueError):
        return os.path.realpath(path)


class Footprint:
    """Where some inputs lie. No file is opened. A bucket is listed only for an output in it."""

    def __init__(self, inputs: Iterable[Any]) -> None:
        self._files: set[Hashable] = set()
        self._searches: dict[str, str] = {}  # Each folder or glob, and what messages call it.
        self._urls: list[str] = []
        self._linked: dict[str, set[str]] = {}  # For each real folder, the names it was found by.
        for given in inputs:
            for part in given if isinstance(given, list | tuple) else [given]:
                self._add(part.path if isinstance(part, Source) else part)

    def holds(self, path: str) -> bool:
        """Whether ``path`` is, by any name, a file that is read."""
        if (identity := identity_of(path)) in self._files:
            return True
        if not is_url(path) or self.in_table(path):
            return False
        around = [url for url in self._urls if _finds(_plain_url(url), _plain_url(path))]
        return any(identity in map(identity_of, expand(url)) for url in around)

    def finder_of(self, path: str) -> str | None:
        """Return the folder or glob that would find a file at ``path``."""
        names = self._names_of(path)
        for search, shown in self._searches.items():
            if any(_finds(search, name) for name in names):
                return shown
        return None

    def in_table(self, path: str) -> bool:
        """Whether ``path`` is in the folder of a Delta or Iceberg table that is read."""
        pairs = itertools.product(self._searches, self._names_of(path))
        return any(_in_table_folder(_steps(search), _steps(name)) for search, name in pairs)

    def _names_of(self, path: str) -> set[str]:
        if path == "-":
            return set()
        if is_url(path):
            return {_plain_url(path)}
        folder, filename = os.path.split(os.path.abspath(path))
        folders = {folder, os.path.realpath(folder)}
        folders |= self._linked.get(os.path.realpath(folder), set())
        return {os.path.realpath(path), *(os.path.join(one, filename) for one in folders)}

    def _add(self, given: Any) -> None:
        if isinstance(given, io.IOBase):
            self._files.add(_open_identity(given))
        elif isinstance(given, str | os.PathLike):
            for path in _paths_in(os.fsdecode(given)):
                self._add_path(path)

    def _add_path(self, path: str) -> None:
        if path == "-":
            self._files.add(_open_identity(sys.stdin))
            return
        self._files.add(identity_of(path))
        if is_url(path):
            self._searches[_plain_url(path)] = shown_path(path)
            self._urls.append(path)
        elif os.path.isfile(path):
            real = os.path.realpath(path)
            self._files.update(identity_of(real + ending) for ending in side_file_endings())
        elif os.path.isdir(path) or glob.has_magic(path):
            self._searches |= dict.fromkeys(_absolute_searches(path), path)
            with contextlib.suppress(InputError):  # Opening the input says what is wrong with it.
                self._add_found(expand(path))

    def _add_found(self, files: Sequence[str]) -> None:
        self._files.update(map(identity_of, files))
        for folder in set(map(os.path.dirname, files)):
            self._linked.setdefault(os.path.realpath(folder), set()).add(os.path.abspath(folder))


def _paths_in(text: str) -> Iterator[str]:
    """Yield each path that an input may name. One too many does no harm."""
    engine = engine_of_url(text)
    if engine and not engine.signature:  # Settings may name an option or password file, or a key.
        values = (os.path.expanduser(unquote(one)) for one in _SETTING_VALUE.findall(text))
        yield from filter(os.path.isfile, values)
        return
    path = path_in_url(text) if engine else local_path(text)
    paths = [path]
    if is_url(path) or not os.path.exists(path):  # db#table, folder#version or FILE:NAME
        ends = [mark.start() for mark in re.finditer(r"#|:(?=[^/:]*$)", path)]
        starts = [os.path.expanduser(path[:end]) for end in (len(path), *ends)]
        paths += [one for one in starts if one == "-" or is_url(one) or os.path.exists(one)]
        queried = _QUOTED.findall(path.partition("#")[2])  # DuckDB selects from files.
        paths += filter(os.path.isfile, queried)
    for one in dict.fromkeys(paths):
        yield one
        folder = os.path.dirname(one if is_url(one) else os.path.abspath(one))
        if table_folders.ICEBERG_METADATA.fullmatch(one) and folder.endswith("/metadata"):
            yield os.path.dirname(folder)


def _absolute_searches(path: str) -> list[str]:
    """Return a folder or glob as an absolute pattern: as it was written, and without links."""
    root, rest = path, []
    if not os.path.isdir(path):
        parts = os.path.expanduser(path).replace(os.sep, "/").split("/")
        fixed = next(place for place, part in enumerate(parts) if glob.has_magic(part))
        root, rest = "/".join(parts[:fixed]) or ("/" if fixed else ""), parts[fixed:]
    if path.endswith("/") and rest:  # It matches only folders.
        rest.append("*")
    roots = os.path.abspath(root), os.path.realpath(root)
    return [os.path.normpath(os.path.join(glob.escape(one), *rest)) for one in roots]


def _finds(search: str, path: str) -> bool:
    pattern, names = _steps(search), _steps(path)
    return _matches(pattern, names) or _in_table_folder(pattern, names)


def _steps(path: str) -> list[str]:
    return path.replace(os.sep, "/").rstrip("/").split("/")


def _matches(pattern: list[str], names: list[str]) -> bool:
    """Whether `listing` would take the file. It takes all that a matching folder holds."""
    if not pattern:
        return not any(is_hidden(name) or is_marker(name) for name in names)
    if pattern[0] == "**" and _matches(pattern[1:], names):
        return True
    if not names:
        return False
    if pattern[0] in (names[0], glob.escape(names[0])):
        return _matches(pattern[1:], names[1:])
    rest = pattern if pattern[0] == "**" else pattern[1:]
    left_out = is_marker(names[0]) or (is_hidden(names[0]) and names[0][0] != pattern[0][:1])
    matched = fnmatch.fnmatch(names[0], pattern[0]) and not left_out
    return matched and _matches(rest, names[1:])


def _in_table_folder(pattern: list[str], names: list[str]) -> bool:
    """A Delta or Iceberg table reads its hidden files too."""
    above = names[: len(pattern)]
    if pattern not in (above, list(map(glob.escape, above))):
        return False
    with contextlib.suppress(InputError):
        folder = "/".join(above)
        return table_folders.table_at(store_of(folder), folder) is not None
    return False


def _plain_url(url: str) -> str:
    """Return one address for a remote file, without a login or a signature."""
    if scheme_of(url) in WEB_SCHEMES:
        scheme, _, rest = re.split("[?#]", url)[0].partition("://")
        host, _, path = rest.partition("/")
        return f"{scheme.lower()}://{host.rpartition('@')[2].lower()}/{unquote(path)}".rstrip("/")
    try:
        place = Place.of(url)
    except InputError:  # Opening it says what is wrong with it.
        return url
    return f"{place.cloud}://{place.key(url)}"


def _open_identity(stream: Any) -> Hashable | None:
    try:
        return _file_identity(os.fstat(stream.fileno()))
    except (AttributeError, OSError, ValueError):
        return None


def _file_identity(status: os.stat_result) -> Hashable | None:
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
