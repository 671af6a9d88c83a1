"""What a job may be told: how to read its inputs, and how to sketch them."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from unsketch.errors import InputError
from unsketch.tables.options import ReadOptions

Path = str | os.PathLike[str]
Paths = Path | Sequence[Path]
Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Reading:
    """How data files are read, and who hears of it.

    ``note(message)`` is told each guess that matters. ``progress(label, done, total)`` is called
    after each batch.
    """

    options: ReadOptions | None = None
    note: Callable[[str], None] | None = None
    progress: Callable[[str, float, float | None], None] | None = None

    def say(self, message: str) -> None:
        if self.note is not None:
            self.note(message)


@dataclass(frozen=True)
class Settings:
    """How data is sketched. None leaves the choice to a stored sketch, or else to the default."""

    key: Names = None
    weight: str | None = None
    ignore: Names = None
    seed: int | None = None
    k: int | None = None
    eps: float | None = None
    nbytes: int | None = None
    capacity: int | None = None
    key_bytes: int | None = None
    decimals: int | None = None
    n: int | None = None
    size: int | None = None

    def given(self, *fields: str) -> dict[str, Any]:
        """Those of ``fields`` that are set, as keyword arguments."""
        values = dataclasses.asdict(self)
        return {field: values[field] for field in fields if values[field] is not None}


def split_names(names: Names, known: Sequence[str] = ()) -> list[str]:
    """Read "a,b" or ["a", "b"] as two names, unless "a,b" is itself among the ``known``."""
    if names is None:
        return []
    if not isinstance(names, str):
        return [str(name) for name in names]
    parts = [names] if names in known else [name.strip() for name in names.split(",")]
    if not all(parts):
        raise InputError(f"{names!r} has an empty name; separate names by single commas")
    return parts
