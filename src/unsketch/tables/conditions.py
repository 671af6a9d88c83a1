"""The conditions of ``--where``: as they are written, and as a source of rows is told of them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError

Where = Mapping[str, Any] | Sequence[str] | str | None
NO_ROWS = "no row meets the conditions"

# The first "=" ends the name, so a name may hold "<" and a value any sign.
_WRITTEN = re.compile(r"([^=]*?)([!<>]?=)(.*)|(.*?)(<>|<|>)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Condition:
    """A column, one of = != < <= > >=, and a text. Only "=" has several, which are alternatives."""

    column: str
    operator: str
    texts: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column}{self.operator}{' or '.join(t or repr(t) for t in self.texts)}"

    @property
    def is_ordering(self) -> bool:
        return self.operator not in ("=", "!=")


@dataclass(frozen=True)
class CellTest:
    """A condition, fitted to a column of one table.

    Attributes
    ----------
    judge
        From cells to two masks: of those that pass, and of those that cannot be put in order with
        the value, as "n/a" cannot with 5. An empty cell is in neither, unless it is asked for.
    values
        The texts as Python values of the column's own kind, with None for an empty cell: null, ''
        or NaN. Text is to be compared by its bytes. None if only ``judge`` can tell.
    use_index
        False if an "=" must be tried on every row, since an index may be damaged.
    """

    column: str
    operator: str
    judge: Callable[[pa.Array], tuple[np.ndarray, np.ndarray]]
    values: Sequence[Any] | None = None
    use_index: bool = True

    def excludes(self, cell: pa.Array) -> bool:
        """Say whether a partition whose column holds this one cell need not be read."""
        return not np.any(self.judge(cell))


def read_conditions(where: Where, find: Callable[[str], str] = str) -> list[Condition]:
    """Read texts, or a mapping from columns to values. ``find`` gives a column its one name."""
    if isinstance(where, Mapping):
        written = [Condition(str(name), "=", _texts(values)) for name, values in where.items()]
    else:
        written = list(map(_parsed, _listed(where)))
    alternatives: dict[str, tuple[str, ...]] = {}
    others = []
    for one in written:
        name = find(one.column)
        if one.operator == "=":
            alternatives[name] = alternatives.get(name, ()) + one.texts
        else:
            others.append(Condition(name, one.operator, one.texts))
    return [*(Condition(name, "=", texts) for name, texts in alternatives.items()), *others]


def _listed(where: Any) -> Iterable[Any]:
    if where is None:
        return ()
    return where if isinstance(where, Iterable) and not isinstance(where, str) else [where]


def _parsed(text: Any) -> Condition:
    found = _WRITTEN.fullmatch(text) if isinstance(text, str) else None
    name, sign, value = (part for part in found.groups() if part is not None) if found else "   "
    if not name.strip():
        raise InputError(
            f"--where takes COL=VALUE, or != < <= > >= for =, such as sex=F, not {text!r}"
        )
    # Spaces on both sides of the sign are layout; in "a= b" the space is part of the value.
    value = value.lstrip(" ") if name.endswith(" ") else value
    condition = Condition(name.strip(), "!=" if sign == "<>" else sign, (value,))
    if condition.is_ordering and not value.strip():
        raise InputError(f"--where {text!r} has no value to compare with; give one after {sign}")
    return Condition(name.strip(), sign, (value.strip(),)) if condition.is_ordering else condition


def _texts(values: Any) -> tuple[str, ...]:
    many = list | tuple | set | frozenset | range | np.ndarray
    return tuple(map(_text, values if isinstance(values, many) else [values]))


def _text(value: Any) -> str:
    """Write a Python value as the text that is the same key."""
    if type(value) in (str, int):
        return str(value)
    from unsketch.keys.batch import Keys, canonical_text  # This loads Numba.

    data = canonical_text(Keys([[value]], 0).columns[0])[1].tobytes()
    try:
        return data.decode()
    except UnicodeError:
        return "\\x" + data.hex()
