"""What a diff is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from unsketch.compare.rules.tolerance import Tolerances
from unsketch.errors import InputError
from unsketch.tables.conditions import Where
from unsketch.tables.names import Names
from unsketch.values.lengths import SECOND, Length, length_of

Renames = str | Sequence[str] | Mapping[str, str] | None
METHODS = ("auto", "join", "sketch", "database")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `unsketch.diff`, but for its inputs and how they are read."""

    key: Names = None
    weight: str | None = None
    ignore: Names = None
    capacity: int | None = None
    key_bytes: int | None = None
    decimals: int | None = None
    one_pass: bool = False
    seed: int | None = None
    columns: Names = None
    common: bool = False
    rename: Renames = None
    tolerance: Tolerances = None
    null: str | Sequence[str] | None = None
    strict: bool = False
    method: str = "auto"
    ignore_case: bool | Names = False
    where: Where = None
    wait: Length | None = None

    @property
    def wait_seconds(self) -> float | None:
        return None if self.wait is None else length_of("--wait", self.wait, least=0) / SECOND

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"--method must be one of {', '.join(METHODS)}, not {self.method!r}")


def null_texts(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return tuple(sorted({given} if isinstance(given, str) else set(map(str, given or ()))))


def read_renames(given: Renames, known: Sequence[str] = ()) -> dict[str, str]:
    """Read a mapping, or "OLD=NEW" once or several times."""
    if given is None or isinstance(given, Mapping):
        return {str(old): str(new) for old, new in (given or {}).items()}
    renames: dict[str, str] = {}
    for entry in [given] if isinstance(given, str) else given:
        several = entry.count("=") > 1 and all("=" in part for part in entry.split(","))
        for part in entry.split(",") if several else [entry]:
            old = next((name for name in known if part.startswith(name + "=")), part.split("=")[0])
            new = part[len(old) + 1 :].strip()
            if not (old.strip() and new):
                raise InputError(f"--rename takes OLD=NEW, not {entry!r}")
            if renames.setdefault(old.strip(), new) != new:
                raise InputError("--rename names a column twice; give each column one partner")
    return renames
