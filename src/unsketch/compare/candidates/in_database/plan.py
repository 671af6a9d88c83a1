"""Choosing, for two tables, the hash and the locator that both servers will compute."""

import hashlib
import secrets
from dataclasses import dataclass

from unsketch.compare.candidates.in_database import locator
from unsketch.compare.candidates.in_database.side import Side
from unsketch.compare.plan.matching import Matching
from unsketch.engines.mysql.sketch import MySQL
from unsketch.engines.postgres.sketch import Postgres
from unsketch.engines.sketching.engine import Engine
from unsketch.engines.sketching.forms import Cell, NoSketchError, may_differ_in_text, paired
from unsketch.engines.table import DatabaseTable

ENGINES: dict[str, type[Engine]] = {"postgresql": Postgres, "mysql": MySQL}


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
    same_engine = before.dialect.name == after.dialect.name
    pairs = [
        paired(before.native[old], after.native[new], same_engine)
        for old, new in zip(matching.names(0), matching.names(1), strict=True)
    ]
    engines = [ENGINES[table.dialect.name](table) for table in (before, after)]
    cells = [[pair[side] for pair in pairs] for side in (0, 1)]
    keys = [row[: len(matching.key)] for row in cells]
    widths = locator.key_widths(list(zip(engines, keys, strict=True)))
    # In two encodings the same bytes are different text, which is how a migration spoils it.
    encodings = {one.encoding if isinstance(one, Postgres) else None for one in engines}
    salt = _salt(seed)

    def hashed(engine: Engine, cells: list[Cell]) -> str:
        if isinstance(engine, Postgres) and len(encodings) == 1:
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
