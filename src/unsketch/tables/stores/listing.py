"""From a path, a folder, a glob or a URL to the files that it stands for."""

import collections
import dataclasses
import fnmatch
import glob
import os
from collections.abc import Callable, Iterator, Sequence

from unsketch.errors import InputError
from unsketch.tables.stores import table_folders
from unsketch.tables.stores.passed_over import is_hidden, is_marker, omission_of
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import (
    WEB_SCHEMES,
    Store,
    StoreEntry,
    is_url,
    local_path,
    scheme_of,
    shown_path,
    store_of,
)

Given = str | os.PathLike[str] | Source


def sources_of(
    given: Given | Sequence[Given], note: Callable[[str], None] | None = None
) -> list[Source]:
    """Return the files that a path, a folder, a glob, a URL, ``"-"`` or a list stands for.

    Folders are searched to any depth, in order of name. Markers such as ``_SUCCESS`` are left out
    unless they are named outright. So are hidden files, which `Source.omissions` records. The files
    of a Delta table and its kin are refused, but for one named by itself, which gets a ``note``.
    """
    parts = [given] if isinstance(given, str | os.PathLike | Source) else list(given)
    enclosures = table_folders.Enclosures()
    paths = [part if isinstance(part, Source) else local_path(os.fspath(part)) for part in parts]
    named = {os.path.normpath(path) for path in paths if isinstance(path, str)}
    sources = []
    for path in paths:
        if isinstance(path, Source):
            sources.append(path)
            continue
        found = _sources(path, named)
        for source in found:
            if (table := enclosures.table_around(source)) is None:
                continue
            if len(parts) > 1 or source.path != path:
                raise table.refusal(f"{source.name} is a file of")
            if note:
                note(f"{source.name}: only this file of {table} is read, deleted rows and all")
        if note:
            for omission in found[0].omissions:
                note(f"{omission.text}; name what holds rows as an input too")
            if link := _link_to_another(found):
                note(f"{link.name}: it is a link to a file that is read too, so it counts twice")
        sources += found
    return sources


def expand(given: Given | Sequence[Given]) -> list[str]:
    """Return the paths of `sources_of`."""
    return [source.path for source in sources_of(given)]


def _link_to_another(sources: list[Source]) -> Source | None:
    if len(sources) < 2 or sources[0].remote:
        return None
    real = [os.path.realpath(source.path) for source in sources]
    counts = collections.Counter(real)
    twice = [source for source, path in zip(sources, real, strict=True) if counts[path] > 1]
    return max(
        twice, key=lambda one: _identity(one.path) != os.path.abspath(one.path), default=None
    )


def _sources(path: str, named: set[str]) -> list[Source]:
    """``named`` are the inputs beside ``path``, which are read though it passes over them."""
    store, name = store_of(path), shown_path(path)
    if path == "-":
        return [Source(path, store)]
    # On the web a question mark starts the query.
    pattern = path.partition("?")[0] if scheme_of(path) in WEB_SCHEMES else path
    entry = None if is_url(path) and "*" in pattern else store.entry(path)
    if entry is not None and not entry.is_folder:
        return [Source(dataclasses.replace(entry, path=path), store)]
    search = _Search(store)
    if entry is not None:
        files, lack = list(search.walk(entry, "")), f"the folder {name} holds no data files"
    elif glob.has_magic(pattern):
        files, lack = search.matches(pattern), f"no file matches {name}"
    else:
        files, lack = [], f"{name or repr(name)} does not exist"
    if not files:
        store.check_root()
        what = "pattern" if lack.startswith("no file") else "path"
        raise InputError(f"{lack}; check the {what}")
    sources = [Source(file, store, below) for file, below in files]
    read = named | {os.path.normpath(source.path) for source in sources}
    passed = {k: one for k, one in search.passed.items() if os.path.normpath(one.path) not in read}
    sources[0].omissions += filter(None, [omission_of(path, passed)])
    return sources


class _Search:
    """Finds files, each with its path below the input. ``passed`` gathers what may hide others."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.passed: dict[str, StoreEntry] = {}

    def matches(self, pattern: str) -> list[tuple[StoreEntry, str]]:
        parts = os.path.expanduser(pattern).replace(os.sep, "/").split("/")
        fixed = next(place for place, part in enumerate(parts) if glob.has_magic(part))
        root = "/".join(parts[:fixed]) or ("/" if fixed else "")
        if root and not is_url(root) and not os.path.isdir(root):
            return []
        matches = self._match(StoreEntry(root, True), [part for part in parts[fixed:] if part], "")
        only_folders = pattern.endswith("/")
        # "**" matches a folder and its files too, and each file must count once.
        files = {
            file.path: (file, below)
            for entry, above in sorted(matches, key=lambda match: match[0].path)
            if entry.is_folder or not only_folders
            for file, below in (self.walk(entry, above) if entry.is_folder else [(entry, above)])
        }
        return list(files.values())

    def _match(
        self, entry: StoreEntry, parts: list[str], below: str, above: tuple[str, ...] = ()
    ) -> Iterator[tuple[StoreEntry, str]]:
        if not parts:
            yield entry, below
            return
        if not entry.is_folder:
            if os.path.islink(entry.path) and not os.path.exists(entry.path):
                self.passed[below] = entry  # Its target may be a folder that is not mounted.
            return
        if _identity(entry.path) in above:
            return
        part, rest = parts[0], parts[1:]
        if part == os.pardir:
            yield from self._match(StoreEntry(os.path.join(entry.path, part), True), rest, below)
        elif part in ("**", os.curdir):
            yield from self._match(entry, rest, below)
        for child in self._store.children(entry.path, deep=part == "**"):
            inner, named = _joined(below, child.name), child.name == part
            if not named and (is_marker(child.name) or not fnmatch.fnmatch(child.name, part)):
                continue
            if is_hidden(child.name) and child.name[0] != part[0]:
                if child.is_folder or not rest:
                    self.passed[inner] = child
            elif part == "**":
                yield from self._match(child, parts, inner, (*above, _identity(entry.path)))
            else:
                yield from self._match(child, rest, inner)

    def walk(
        self, folder: StoreEntry, below: str, above: tuple[str, ...] = ()
    ) -> Iterator[tuple[StoreEntry, str]]:
        if _identity(folder.path) in above:  # A link back up the tree.
            return
        children = sorted(self._store.children(folder.path, deep=True), key=lambda one: one.name)
        if (table := table_folders.table_among(self._store, folder.path, children)) is not None:
            raise table.refusal("the input holds")
        folders = {child.path for child in children if child.is_folder}
        for child in children:
            inner = _joined(below, child.name)
            if is_marker(child.name) or (child.size == 0 and child.path in folders):
                continue
            if is_hidden(child.name):
                self.passed[inner] = child
            elif child.is_folder:
                yield from self.walk(child, inner, (*above, _identity(folder.path)))
            else:
                yield child, inner


def _joined(below: str, name: str) -> str:
    return f"{below}/{name}" if below else name


def _identity(path: str) -> str:
    return path if is_url(path) else os.path.realpath(path)


def name_of(given: Sequence[Given], sources: Sequence[Source]) -> str:
    """Return what messages call the table that ``sources`` were listed for."""
    first = given[0].name if isinstance(given[0], Source) else shown_path(os.fspath(given[0]))
    name = sources[0].name if len(sources) == 1 or first == "-" else first
    return name if len(given) == 1 else f"{name} and {len(given) - 1} more"
