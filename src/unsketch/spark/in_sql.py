"""The row sketch of two DataFrames in Spark's own SQL, which runs no Python on the executors.

Each row has ``h``, 63 bits of its hash, and ``k``, the hash of its key, by which it is fetched.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from unsketch.compare.candidates.fingerprints import Fingerprints
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.sketched import WantedRows, changed_between_passes
from unsketch.compare.plan.matching import Matching
from unsketch.engines.sketching.row_sketch import (
    CHECK_MODULUS,
    DifferingItem,
    RowSketch,
    moduli_for,
)
from unsketch.engines.sketching.scheme import seed_from
from unsketch.errors import CapacityError
from unsketch.runtime.checks import whole_number
from unsketch.runtime.extras import require
from unsketch.spark.columns import DataFrame
from unsketch.spark.row_hash import UnlikeTypesError, hash_of, terms_of
from unsketch.tables.spill import Arrays
from unsketch.values.encoding.hashing import HASH_MASK

# A sum of 64-bit words would overflow, which is an error in ANSI mode. Those of their halves hold
# 2**31 rows a cell.
_HALVES = ("shiftright({}, 32)", f"({{}} & {2**32 - 1}L)")
_CHECK = f"((h & {CHECK_MODULUS}L) * shiftright(h, 32) % {CHECK_MODULUS}L)"
_SUMMED = ("1L", _CHECK, *(half.format(word) for word in "hk" for half in _HALVES))


def with_hashes(rows: Sequence[DataFrame], matching: Matching, seed: int) -> list[DataFrame] | None:
    """Add ``k`` and ``h`` to both sides' matched columns. Return None if Spark cannot hash them."""
    columns, salt = matching.columns, f"{seed_from(seed)}L"
    if any(one.rule.ignore_case or None in (one.before, one.after) for one in columns):
        return None
    pairs = zip(rows[0].schema, rows[1].schema, strict=True)
    try:
        terms = [terms_of(old.name, (old.dataType, new.dataType), salt) for old, new in pairs]
    except UnlikeTypesError:
        return None
    parts = len(matching.key or columns)
    key, rest = ([term for one in some for term in one] for some in (terms[:parts], terms[parts:]))
    named = f"{hash_of(salt, key)} as k", f"{hash_of('k', rest)} & {HASH_MASK}L as h"
    return [df.selectExpr("*", named[0]).selectExpr("*", named[1]) for df in rows]


def candidates(hashed: Sequence[DataFrame], matching: Matching, capacity: int) -> Candidates:
    """Return all rows of each key that differs, or raise `CapacityError`."""
    # A changed row is two items, one of each side.
    sketch, counts = _difference(hashed, moduli_for(2 * whole_number("capacity", capacity)))
    if (found := sketch.peel()) is None:
        raise CapacityError(capacity, estimated=max(sketch.estimate_load()[1] // 2, 2 * capacity))
    sides: list[list[Arrays]] = [[], []]
    copies, unexplained = [], Counter({row_hash: item.count for row_hash, item in found.items()})
    for side, sign in enumerate((-1, 1)):
        own = {h: item for h, item in found.items() if matching.key or sign * item.count > 0}
        sides[side], hashes = _fetched(hashed[side], own, distinct=not matching.key)
        each = [1 if matching.key else abs(unexplained[row_hash]) for row_hash in hashes]
        for row_hash, count in zip(hashes, each, strict=True):
            unexplained[row_hash] -= sign * count
        if not matching.key:
            copies.append(_counted(matching, side, sides[side], each).copies_of)
    if any(unexplained.values()):
        raise changed_between_passes(matching)
    before, after = sides
    return Candidates(before, after, counts, statistics={"method": "sketch"}, copies=copies or None)


def _difference(
    hashed: Sequence[DataFrame], moduli: Sequence[int]
) -> tuple[RowSketch, tuple[int, int]]:
    """Return the sketch of AFTER - BEFORE, and how many rows each has."""
    names = [f"s{place}" for place in range(len(_SUMMED))]
    old, new = (
        df.selectExpr("h", *(f"{sign}{t} as {n}" for t, n in zip(_SUMMED, names, strict=True)))
        for df, sign in zip(hashed, ("-", ""), strict=True)
    )
    cells = ", ".join(f"{sum(moduli[:part])} + h % {size}" for part, size in enumerate(moduli))
    spread = old.union(new).selectExpr(f"explode(array({cells})) as cell", *names)
    sums = map(require("pyspark.sql.functions").expr, ["count(1)", *map("sum({})".format, names)])
    table = spread.groupBy("cell").agg(*sums).toArrow()
    cell, rows, *totals = (column.to_numpy() for column in table.columns)
    differing = np.column_stack([cell, *totals])[np.any(totals, axis=0)].tolist()
    sketch = RowSketch(moduli, words=1)
    sketch.add_cells(
        (at, count, (h_high << 32) + h_low, check, (k_high << 32) + k_low)
        for at, count, check, h_high, h_low, k_high, k_low in differing
    )
    both, gained = int(rows.sum()) // len(moduli), sketch.total(0)
    return sketch, ((both - gained) // 2, (both + gained) // 2)


def _fetched(
    df: DataFrame, items: Mapping[int, DifferingItem], distinct: bool
) -> tuple[list[Arrays], list[int]]:
    """Return the rows that have the keys of these items, or one of each, and their hashes."""
    if not items:
        return [], []
    keys = pa.array({item.words[0] for item in items.values()}, pa.int64())
    wanted = df.sparkSession.createDataFrame(pa.table({"k": keys}))
    rows = df.join(wanted.hint("broadcast"), "k", "left_semi")
    table = (rows.dropDuplicates(["k"]) if distinct else rows).drop("k").toArrow()
    batches = table.drop_columns("h").to_batches()
    return [batch.columns for batch in batches if len(batch)], table["h"].to_pylist()


def _counted(
    matching: Matching, side: int, batches: Sequence[Arrays], copies: Sequence[int]
) -> WantedRows:
    """The verdict asks for a row's copies by its cells, so they are kept under a hash made here."""
    hasher = Fingerprints(matching, 0)
    hashes = [hasher.of(matching.prepared(one, side), side)[0].view(np.int64) for one in batches]
    keys = np.concatenate([np.zeros(0, np.int64), *hashes])
    order = keys.argsort()
    return WantedRows(hasher, side, keys[order], np.array(copies, np.int64)[order])
