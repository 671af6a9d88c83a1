"""Which new values a column would round, cut or pad. Servers do that without a word."""

import contextlib
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.repair import nested
from unsketch.compare.repair.cells import ColumnWriter
from unsketch.values.kinds import TIMES, kind_of
from unsketch.values.printing import as_text

_FRACTION_OF_A_SECOND = re.compile(r":\d\d\.(\d*[1-9])")
_TIME_OF_DAY = re.compile(r"[T ][0:.]*[1-9][\d:.]*(?:$|[-+Z ])")
_FLOAT_SCALE = re.compile(r"^(?:float|double)\(\d+,(\d+)\)")  # MySQL rounds these to their places.
_MONEY_PLACES = 2  # In nearly every locale.


def misfits(writer: ColumnWriter, cells: pa.Array, values: list[Any]) -> list[Any]:
    """Return those of ``values``, made from AFTER's ``cells``, that would not be stored whole."""
    if writer.kind == "float" and (scale := _FLOAT_SCALE.search(writer.column.declared)):
        texts = as_text(cells).drop_null().to_pylist()
        return [text for text in texts if _places(text) > int(scale[1])]
    if writer.kind == "float" and cells.type != writer.type:
        # The cell rules know when a float stands for a decimal.
        with contextlib.suppress(pa.ArrowException), np.errstate(over="ignore"):
            floats = [float(one) if isinstance(one, str) else one for one in values]
            differs = writer.rule.differs(pa.array(floats, writer.type), cells)
            return [cells[row].as_py() for row in np.flatnonzero(differs).tolist()]
    type_ = nested.item_type(writer.type)
    kind = kind_of(type_)
    found = [item for one in values for item in nested.leaves(one)]
    found = [item for item in found if not _fits(writer, type_, kind, item)]
    return found if writer.column.nullable else found + [one for one in values if one is None]


def _fits(writer: ColumnWriter, type_: pa.DataType, kind: str, value: Any) -> bool:
    target, column = writer.target, writer.column
    if not target.is_typed or kind in ("text", "bytes"):
        return not isinstance(value, str | bytes) or target.keeps(column, value)
    if kind in ("integer", "decimal", "bool") or column.declared.startswith("money"):
        return _places(value) <= getattr(type_, "scale", _MONEY_PLACES * (kind == "numeric"))
    if pa.types.is_date(type_):
        return not _TIME_OF_DAY.search(str(value))
    fraction = _FRACTION_OF_A_SECOND.search(str(value)) if kind in TIMES else None
    return fraction is None or len(fraction[1]) <= target.second_digits(column)


def _places(value: Any) -> int:
    if isinstance(value, int):
        return 0
    try:
        return len(f"{Decimal(value):f}".partition(".")[2].rstrip("0"))
    except (InvalidOperation, TypeError):  # The server refuses it aloud.
        return 0
