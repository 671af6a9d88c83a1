"""Letting a server add up the weights of each key, so that one row a key crosses the network.

The server may group only values that are one key to us, and add only what it adds exactly.
Grouping too finely does no harm, since the parts of a key add up again here.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.engines.columns import Column
from unsketch.errors import InputError
from unsketch.tables.omissions import Holds, Omission
from unsketch.tables.report import counted, shown
from unsketch.tables.table import Batch
from unsketch.values.kinds import NUMERIC

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

# Enough to see keys repeat among tens of millions of them, and read in a moment.
_SAMPLED_ROWS = 15_000
_FEWEST_ROWS = 1000
# Grouping a row costs a server about as much as sending it, and more once the groups spill to disk.
_ROWS_A_KEY = 8
# Types whose equal values are one key. Intervals are not: "1 day" equals "24:00:00".
_POSTGRES_EXACT = {
    *("int2", "int4", "int8", "oid", "numeric", "money", "float4", "float8", "bool", "bytea"),
    *("date", "time", "timestamp", "timestamptz", "uuid", "enum", "inet", "cidr", "macaddr"),
}
_MYSQL_SHORT = re.compile(r"(?:var)?(?:char|binary)\((\d+)\)")
_SORTED_CHARACTERS = 255  # MySQL may tell groups apart by max_sort_length bytes, here 1,024.


def summed(
    table: "DatabaseTable", key: Sequence[str], weight: str | None
) -> Iterator[tuple[Batch, int]] | None:
    """Yield totals by key and the rows they stand for. None if that is inexact or does not pay."""
    grouping = {"postgresql": _postgres_grouping, "mysql": _mysql_grouping}.get(table.dialect.name)
    if grouping is None or table.is_query or not table.has_snapshot or not key:
        return None
    groups = [grouping(table.native[name]) for name in key]
    amount = "1" if weight is None else _amount(table.native[weight], table.dialect.name)
    unique = any(one.unique and set(one.columns) <= set(key) for one in table.indexes)
    if amount is None or not all(groups) or unique:
        return None
    if not _pays(table, [group[-1] for group in groups]):
        return None
    return _totals(table, key, groups, weight, amount)


def _postgres_grouping(column: Column) -> list[str]:
    padded_alike = column.native == "bpchar" and "(" in column.declared
    if column.native in ("text", "varchar", "name") or padded_alike:
        return [f'{column.sql} COLLATE "C"']
    if column.native == "citext":
        return [f'{column.sql}::text COLLATE "C"']
    return [column.selected] if column.native in _POSTGRES_EXACT else []


def _mysql_grouping(column: Column) -> list[str]:
    """Return what to select, and then what to group by, if that is something else."""
    if column.type not in (pa.string(), pa.json_(), pa.binary()):
        return [column.selected]
    text = column.sql if column.type == pa.binary() else f"CONVERT({column.selected} USING utf8mb4)"
    exact, short = f"CAST({text} AS BINARY)", _MYSQL_SHORT.match(column.declared)
    is_short = column.native == "enum" or (short and int(short[1]) <= _SORTED_CHARACTERS)
    return [exact] if is_short else [exact, f"UNHEX(SHA2({exact}, 256))"]


def _amount(column: Column, engine: str) -> str | None:
    """Return the weight as an expression. A sum of floats would depend on the server's order."""
    if column.type == NUMERIC or pa.types.is_decimal(column.type):
        return f"NULLIF({column.selected}, 'NaN')" if engine == "postgresql" else column.sql
    return column.selected if pa.types.is_integer(column.type) and column.native != "oid" else None


def _pays(table: "DatabaseTable", grouped: Sequence[str]) -> bool:
    """Judge from two runs of rows whether there are far fewer keys than rows."""
    names = [f"k{place}" for place in range(len(grouped))]
    parts = ", ".join(f"{part} AS {name}" for part, name in zip(grouped, names, strict=True))
    samples = " UNION ALL ".join(
        f"(SELECT {parts}, {run} AS run FROM {table.source} "
        f"LIMIT {_SAMPLED_ROWS} OFFSET {run * _SAMPLED_ROWS})"
        for run in (0, 1)
    )
    by_key = "SELECT count(*) AS n, 1 - min(run) AS a, max(run) AS b "
    by_key += f"FROM ({samples}) s GROUP BY {', '.join(names)}"
    (counts,) = table.execute(f"SELECT sum(n), sum(a), sum(b), sum(a * b) FROM ({by_key}) g")
    rows, first, second, both = (int(count or 0) for count in counts)
    if rows >= _ROWS_A_KEY * (first + second - both):
        return rows >= _FEWEST_ROWS
    # Capture and recapture. Where rows are stored in key order, no key is met again.
    keys = first * second / both if both > 1 else math.inf
    return max(table.row_count or 0, rows) >= _ROWS_A_KEY * keys


def _totals(
    table: "DatabaseTable",
    key: Sequence[str],
    groups: Sequence[Sequence[str]],
    weight: str | None,
    amount: str,
) -> Iterator[tuple[Batch, int]]:
    sums = ["count(*)"] if weight is None else ["count(*)", f"count({amount})", f"sum({amount})"]
    selected = ", ".join([*(group[0] for group in groups), *sums])
    grouped = ", ".join(group[-1] for group in groups)
    unsorted = " ORDER BY NULL" if table.dialect.name == "mysql" else ""
    sql = f"SELECT {selected} FROM {table.read_from} GROUP BY {grouped}{unsorted}"
    types = [*(table.native[name].type for name in key), pa.int64(), pa.int64(), NUMERIC]
    missing = 0
    for record in table.records(sql, types[: len(key) + len(sums)]):
        totals, rows = record.columns[-1], pc.sum(record.column(len(key))).as_py()
        if weight is not None:
            missing += rows - pc.sum(record.column(len(key) + 1)).as_py()
            totals = _as_weights(totals, table, weight)
        yield Batch(record.columns[: len(key)], totals, record.num_rows), rows
    if missing:
        message = f"skipped {counted(missing, 'row')} with a missing weight"
        table.report.say(table.name, message)
        text = f"{table.name}: {message}"
        table.report.omit(Omission("missing_weights", text, holds=Holds.NOTHING))


def _as_weights(totals: pa.Array, table: "DatabaseTable", weight: str) -> pa.Array:
    if not pa.types.is_decimal(totals.type):
        raise InputError(
            f"{table.name}: a weight in column {shown(weight)} is infinite, or has over 76 digits; "
            "give a query that leaves it out or rounds it"
        )
    try:
        return totals if totals.type.scale else totals.cast(pa.int64())
    except pa.ArrowInvalid:  # Past 64 bits, on which the sketch has its own say.
        return totals
