"""Choosing, for two tables, the hash and the locator that both servers will compute."""

import hashlib
import secrets
from dataclasses import dataclass

from unsketch.compare.candidates.in_database import locator
from unsketch.compare.candidates.in_database.side import Side
from unsketch.compare.plan.matching import Matching
from unsketch.engines.sketching.engine import Engine
from unsketch.engines.sketching.forms import Cell, NoSketchError, may_differ_in_text, paired
from unsketch.engines.table import DatabaseTable


@dataclass(frozen=True)
class Plan:
    """The two sides. ``doubtful`` names columns whose equal values may hash differently."""

    before: Side
    after: Side
    doubtful: list[str]

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.before, self.after


def make_plan(
    before: DatabaseTable, after: DatabaseTable, matching: Matching, seed: int | None
) -> Plan:
    """Return the plan, or raise `NoSketchError`. This reads no more than a few keys."""
    for table in before, after:
        if not table.has_snapshot:
            raise NoSketchError(f"{table.name} has no transactions, so it may change between reads")
    same_engine = type(before.dialect) is type(after.dialect)
    pairs = [
        paired(before.native[old], after.native[new], same_engine)
        for old, new in zip(matching.names(0), matching.names(1), strict=True)
    ]
    engines = [table.dialect.sketch_sql(table) for table in (before, after)]
    cells = [[pair[side] for pair in pairs] for side in (0, 1)]
    keys = [row[: len(matching.key)] for row in cells]
    widths = locator.key_widths(list(zip(engines, keys, strict=True)))
    salt = _salt(seed)

    def hashed(engine: Engine, cells: list[Cell]) -> str:
        if engines[0].own_hash_family == engines[1].own_hash_family:
            return engine.own_hash(cells, salt)
        return engine.portable_hash(cells, salt)

    def side(engine: Engine, row: list[Cell], key: list[Cell]) -> Side:
        if widths is not None:
            words = locator.key_words(engine, key, widths)
        else:
            words = [hashed(engine, key)] if key else []
        columns = list(dict.fromkeys(cell.column.name for cell in row))
        return Side(engine, columns, key, hashed(engine, row), words, widths)

    old, new = map(side, engines, cells, keys)
    return Plan(old, new, [pair[0].column.name for pair in pairs if may_differ_in_text(*pair)])


def _salt(seed: int | None) -> int:
    """Return 63 bits: fresh ones, or ones that a small seed fixes."""
    if seed is None:
        return secrets.randbits(63)
    return int.from_bytes(hashlib.blake2b(str(seed).encode(), digest_size=8).digest()) >> 1
