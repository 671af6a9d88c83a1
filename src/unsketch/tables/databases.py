"""How databases are told from other inputs, and from files that an output may replace."""

import functools
import importlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

_SCHEME = re.compile(r"([a-z]+)(?:\+\w+)?://", re.IGNORECASE)  # SQLAlchemy adds +driver.


@dataclass(frozen=True)
class EngineDeclaration:
    """What is known of an engine before its driver is loaded.

    Our own classes are given as "module:Class", and a driver's as "package.Class".

    Attributes
    ----------
    title, session
        Its name in messages, and its `Session`.
    schemes, connections
        The schemes of its URLs, the usual one first, and the connections that ``session`` takes.
    vendors, other_drivers
        Words in the package or the vendor's name of any other driver, and the session for those.
    signature, suffixes, side_files
        If it keeps a database in a file: a pattern for the first 16 bytes, the usual endings of
        the name, and the endings of the files that lie beside it.
    tables
        For each class of the driver's that is a table by itself, the `Table` that reads it.
    """

    title: str
    session: str
    schemes: tuple[str, ...]
    connections: tuple[str, ...]
    vendors: tuple[str, ...] = ()
    other_drivers: str = ""
    signature: bytes | None = None
    suffixes: tuple[str, ...] = ()
    side_files: tuple[str, ...] = ()
    tables: Mapping[str, str] = field(default_factory=dict)


@functools.cache
def engines() -> list[EngineDeclaration]:
    """Return every engine. Like the sources in `registry`, they are loaded by name."""
    folders = importlib.import_module("unsketch.engines").FOLDERS
    return [importlib.import_module(f"unsketch.engines.{one}").ENGINE for one in folders]


def engine_of_url(text: str) -> EngineDeclaration | None:
    """Return the engine whose scheme ``text`` starts with."""
    found = _SCHEME.match(text)
    return next((one for one in engines() if found and found[1].lower() in one.schemes), None)


def engine_of_file(start: bytes) -> EngineDeclaration | None:
    """Return the engine whose files start with these bytes."""
    in_files = (one for one in engines() if one.signature)
    return next((one for one in in_files if re.match(one.signature or b"", start, re.DOTALL)), None)


def class_names(given: object) -> list[str]:
    """Return "package.Class" for an object's class and each of its bases."""
    return [
        f"{one.__module__.partition('.')[0].lstrip('_')}.{one.__name__}"
        for one in type(given).__mro__
    ]


def is_connection(given: object) -> bool:
    """Say whether this is an ADBC or DB-API connection, or the client of one of the engines."""
    known = {name for one in engines() for name in one.connections}
    return callable(getattr(given, "cursor", None)) or not known.isdisjoint(class_names(given))


def path_in_url(url: str) -> str:
    """Return what follows the scheme. As in SQLAlchemy, an absolute path has four slashes."""
    return url.partition("://")[2].removeprefix("/")


def has_database_suffix(path: str) -> bool:
    return any(path.lower().endswith(one.suffixes) for one in engines())


def side_file_endings() -> list[str]:
    return [ending for one in engines() for ending in one.side_files]


def server_schemes() -> str:
    """Return the start of each server's URL, for a message."""
    return " or ".join(f"{one.schemes[0]}://" for one in engines() if not one.signature)
