"""PostgreSQL's own 64-bit hash, chained over a row: several times as cheap as SHA-256.

Each cell's hash seeds the next cell's, and a null flips one bit of its seed. The hashes that
PostgreSQL has for int8 and for times will not do: they fold 64 bits to 32. `own_hash_here` gives
the same bits from Arrow.
"""

import datetime as dt
import enum
import functools
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.postgres import fields
from unsketch.engines.sketching.scheme import NoSketchError
from unsketch.engines.sketching.sql import FormedColumn, SketchSQL
from unsketch.values import buffers
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.encoding.hashing import HASH_MASK
from unsketch.values.kinds import kind_of, storage_type


class Step(enum.StrEnum):
    """How a column enters the chain."""

    WHOLE = "whole"
    NUMERIC = "numeric"
    TEXT = "text"
    UUID = "uuid"
    BYTES = "bytes"
    FLOAT = "float"  # This and the next three hash the bytes that the server would send.
    DATE = "date"
    TIMESTAMP = "timestamp"
    TIME = "time"
    PRINTED = "printed"  # As two servers both write it.
    FIELD = "field"  # As in the portable hash.


_OF_FORMS = {
    **{Form.TEXT: Step.TEXT, Form.UUID: Step.UUID, Form.BYTES: Step.BYTES},
    **{Form.FLOAT: Step.FLOAT, Form.NUMBER: Step.NUMERIC},
}
_OF_NATIVES = {
    **{"date": Step.DATE, "time": Step.TIME},
    **{"timestamp": Step.TIMESTAMP, "timestamptz": Step.TIMESTAMP},
}
_ZERO_UUID = uuid.UUID(int=0)
_TRIAL_SEED, _TRIAL_HASH = 3**39, 2301324428013050973  # PostgreSQL's hash of `_samples`.


@dataclass(frozen=True)
class OwnHash:
    """A `FasterHash`, with a step for each column."""

    seed: int
    steps: tuple[Step, ...]

    @classmethod
    def between(
        cls, seed: int, ours: Sequence[FormedColumn], theirs: Sequence[FormedColumn] | None
    ) -> "OwnHash":
        """Choose steps that suit another PostgreSQL's columns, or for None this machine."""
        others = [None] * len(ours) if theirs is None else [one.column for one in theirs]
        return cls(seed, tuple(map(_step, ours, others)))

    def sql(self, engine: SketchSQL, columns: Sequence[FormedColumn]) -> str:
        chain = f"{self.seed}::int8"
        for step, formed in zip(self.steps, columns, strict=False):
            chain = _chained(chain, step, formed, getattr(engine, "encoding", "") == "UTF8")
        return f"({chain} & {HASH_MASK})"

    def local(self, columns: Sequence[Written]) -> np.ndarray:
        return checked_chain()(self.seed, self.steps, columns) & HASH_MASK


def is_usual_in(engine: SketchSQL) -> bool:
    """Have a server hash a row of every step. One with another byte order gives other bits."""
    steps, columns, _ = zip(*_samples(), strict=True)
    trial = OwnHash(_TRIAL_SEED, steps).sql(engine, columns)
    return engine.table.execute(f"SELECT {trial}") == [(_TRIAL_HASH,)]


@functools.cache
def checked_chain() -> Callable[[int, Sequence[str], Sequence[Written]], np.ndarray]:
    """Load Numba, while the server is already at work, and hold our hash to the same row."""
    from unsketch.engines.postgres.own_hash_here import chained

    steps, _, written = zip(*_samples(), strict=True)
    if chained(_TRIAL_SEED, steps, written)[0] & HASH_MASK != _TRIAL_HASH:
        raise NoSketchError("this machine computes PostgreSQL's hash otherwise than the server")
    return chained


def _step(formed: FormedColumn, other: DatabaseColumn | None) -> Step:
    column = formed.column
    both = [column] if other is None else [column, other]
    if formed.form is Form.NUMBER and any(one.compared_as for one in both):
        return Step.FIELD
    if formed.form is Form.NUMBER and all(map(_fits_int8, (column.type, formed.other_type))):
        return Step.WHOLE
    if formed.form in _OF_FORMS:
        return _OF_FORMS[formed.form]
    steps = {_OF_NATIVES.get(one.native) for one in both}
    if len(steps) == 1 and (step := steps.pop()):
        return step
    is_alike = other is not None and (column.type, column.native) == (other.type, other.native)
    return Step.PRINTED if is_alike else Step.FIELD


def _fits_int8(type_: pa.DataType | None) -> bool:
    """Text is read as the other side's type."""
    if type_ is None:
        return True
    whole = kind_of(type_) in ("bool", "integer", "text", "null")
    return whole and storage_type(type_) != pa.uint64()


def _chained(seed: str, step: Step, formed: FormedColumn, is_utf8: bool) -> str:
    column, value = formed.column, formed.column.selected
    if step is Step.WHOLE:
        value = fields.integer(column)
        return f"hashint4extended(num_nulls({value}), {seed}\n      # coalesce({value}, 0))"
    if step is Step.NUMERIC:  # Its own hash leaves out the sign, and is alike for NaN and infinity.
        value = f"{fields.integer(column)}::numeric"
        sign = f"coalesce(numeric_cmp({value}, 0), 3)"
        if kind_of(column.type) == "numeric":  # One with a precision holds no infinity.
            is_infinity = f"scale({value}) IS NULL AND {value} > 0 AND {value} <> 'NaN'"
            sign = f"CASE WHEN {is_infinity} THEN 2 ELSE {sign} END"
        digits = f"hash_numeric_extended(coalesce({value}, 0),\n      {seed})"
        return f"hashint4extended({sign}, {digits})"
    if step is Step.UUID:
        return f"uuid_hash_extended(coalesce({value}, '{_ZERO_UUID}'), {_flipped(seed, value)})"
    if step in (Step.TEXT, Step.PRINTED, Step.FIELD):
        if step is Step.FIELD:
            text = f"({fields.field(formed, is_utf8)})::text"
        else:
            text = fields.text(formed, is_utf8) if step is Step.TEXT else fields.printed(column)
        flipped = _flipped(seed, text if formed.empty_is_null else column.sql)
        return f"hashtextextended(coalesce({text}, '') COLLATE \"C\", {flipped})"
    if step is Step.BYTES:
        value = data = fields.data(formed)
    elif step is Step.FLOAT:
        data = f"float8send({value}::float8 + 0)"  # Adding zero turns -0 into 0.
    else:
        data = f"{column.native}_send({(value := column.sql)})"
    # Only as an array's element can bytes be hashed from SQL.
    return f"hash_array_extended(ARRAY[coalesce({data}, '')], {_flipped(seed, value)})"


def _flipped(seed: str, value: str) -> str:
    return f"{seed}\n      # num_nulls({value})"


def _samples() -> list[tuple[Step, FormedColumn, Written]]:
    """A value for each step, and a null."""
    moment = dt.datetime(2024, 3, 1, 8, 30, 0, 250)
    texts: list[tuple[Step, str, Any, pa.DataType]] = [
        (Step.WHOLE, "int8", -(2**40) - 5, pa.int64()),
        (Step.NUMERIC, "numeric", Decimal("-12345.678"), pa.decimal128(9, 3)),
        (Step.NUMERIC, "numeric", Decimal("0.00005"), pa.decimal128(9, 5)),
        (Step.TEXT, "text", "caf\xe9, and over twelve bytes", pa.string()),
        (Step.FLOAT, "float8", -1.5, pa.float64()),
        (Step.DATE, "date", moment.date(), pa.date32()),
        (Step.TIMESTAMP, "timestamp", moment, pa.timestamp("us")),
    ]
    typed = [(*one[:3], buffers.from_strings([str(one[2])]).cast(one[3])) for one in texts]
    identifier = uuid.UUID(int=3**80)
    data = buffers.from_strings([identifier.bytes], pa.binary()).cast(pa.binary(16))
    typed.append((Step.UUID, "uuid", identifier, pa.ExtensionArray.from_storage(pa.uuid(), data)))
    samples = []
    for step, native, value, array in typed:
        for sql, cells in (f"'{value}'::{native}", array), (f"NULL::{native}", pa.nulls(1)):
            column = DatabaseColumn("", sql, native, native, array.type, sql)
            formed = FormedColumn(column, form_of(array.type), array.type)
            samples.append((step, formed, Written(cells)))
    return samples
