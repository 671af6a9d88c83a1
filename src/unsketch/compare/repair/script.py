"""One transaction of DELETE, UPDATE and INSERT statements, after the warnings about it."""

import pickle
from collections.abc import Callable, Iterator, Sequence

from unsketch.compare.plan.matching import Matching
from unsketch.compare.repair.cautions import Cautions
from unsketch.compare.repair.cells import ColumnWriter
from unsketch.compare.repair.order import Order
from unsketch.compare.repair.rows import Edits
from unsketch.compare.repair.writing import StatementWriter
from unsketch.compare.result.row_changes import Differences
from unsketch.engines.repair import Target
from unsketch.engines.table import DatabaseTable
from unsketch.errors import InputError
from unsketch.runtime.scratch import ScratchFile
from unsketch.tables import Table, names
from unsketch.tables.omissions import HIDDEN_ROWS, TWO_READINGS

_BYTES_IN_MEMORY = 1 << 24


def check_target(before: Table, matching: Matching | None) -> Target:
    """Return BEFORE, or raise if it is already clear that no script can be written for it."""
    if not isinstance(before, DatabaseTable) or before.relation is None:
        raise InputError(
            f"--format sql writes statements for BEFORE, and {before.name} is not a table in a "
            "database; give one first, such as postgresql://host/db#table or shop.db#table"
        )
    if (target := before.dialect.repair_target(before)) is None:
        raise InputError(f"--format sql does not know the SQL of {before.name}; give its URL")
    if matching is None:
        raise InputError("--format sql needs AFTER's rows, which a sketch lacks; give the data")
    if not matching.key:
        raise InputError(
            f"--format sql needs a unique key, and {before.name} has no primary key among the "
            "columns compared; name one with --key"
        )
    if lacking := [column.name for column in matching.columns if column.before is None]:
        raise InputError(
            f"{before.name} has no column {names.listed(lacking)}; add it, or give --common"
        )
    return target


def statements(
    result: Differences, before: Table, after: Table, say: Callable[[str], None]
) -> Iterator[str]:
    """Yield the script, a statement a line, once it is sure that the whole can be written.

    Each warning is a comment at its head, and is also passed to ``say``.
    """
    target, matching = check_target(before, result.matching), result.matching
    assert matching is not None
    _check_seen([before, after])
    if doubts := [one.text for one in result.omissions if one.kind == TWO_READINGS]:
        raise InputError(f"--format sql could write wrong numbers, as it {doubts[0]}")
    is_table = isinstance(after, DatabaseTable)
    source = after.dialect.repair_target(after) if is_table else None  # type: ignore[attr-defined]
    writers = [ColumnWriter(target, column, source) for column in matching.columns]
    key_parts, foreign_keys = len(matching.key), target.foreign_keys()
    _check_unique(result, target.table, writers[:key_parts])
    edits, order = Edits(result, writers, key_parts), Order(writers, key_parts, foreign_keys)
    cautions = Cautions(writers, foreign_keys)
    write = StatementWriter(writers, key_parts, foreign_keys).statements
    with ScratchFile(_BYTES_IN_MEMORY) as unordered, ScratchFile(_BYTES_IN_MEMORY) as body:
        batches = 0
        for batch in edits.batches():
            for edit in batch:
                order.expect(edit)
                cautions.expect(edit)
            pickle.dump(batch, unordered)
            batches += 1
        _check_settable([writers[place] for place in cautions.updated])
        unordered.seek(0)
        for edit in order.arranged(one for _ in range(batches) for one in pickle.load(unordered)):
            body.write("".join(f"{statement}\n" for statement in write(edit)).encode())
        for text in cautions.texts(source, edits.misfits, sorted(order.unsolved), result.omissions):
            line = "".join(c if c.isprintable() else " " for c in text)  # A name may end a comment.
            say(f"warning: {line}")
            yield f"-- Warning: {line}."
        yield from target.opening
        body.seek(0)
        yield from (line.decode().removesuffix("\n") for line in body)
    yield "COMMIT;"


def _check_seen(tables: Sequence[Table]) -> None:
    for table in tables:
        if any(omission.kind == HIDDEN_ROWS for omission in table.omissions):
            raise InputError(
                f"--format sql needs every row, and row-level security may hide some of "
                f"{table.name}; connect as a user who sees them all"
            )


def _check_settable(updated: Sequence[ColumnWriter]) -> None:
    if fixed := [one.column.name for one in updated if one.column.automatic == "identity"]:
        raise InputError(
            f"no UPDATE can set {names.listed(fixed)}, which is GENERATED ALWAYS AS IDENTITY; "
            "make it the key, or leave it out with --ignore"
        )


def _check_unique(result: Differences, table: DatabaseTable, key: Sequence[ColumnWriter]) -> None:
    repeats = list(result.repeated_keys or (0, 0))
    required = {one.column.name for one in key if not one.column.nullable}
    declared = any(index.unique and required >= set(index.columns) for index in table.indexes)
    if result.repeated_keys is None and not declared and len(result):  # Not all rows were seen.
        grouped = ", ".join(one.exact for one in key)
        sql = f"SELECT 1 FROM {table.source} GROUP BY {grouped} HAVING count(*) > 1 LIMIT 1"
        repeats[0] = len(table.execute(sql))
    if any(repeats) or result.has_counts:
        where = " and ".join(name for name, some in zip(result.names, repeats, strict=True) if some)
        raise InputError(
            f"--format sql needs a unique key, but {names.listed(result.key_columns)} repeats"
            f"{where and ' in ' + where}; give --key the columns that tell the rows apart"
        )
