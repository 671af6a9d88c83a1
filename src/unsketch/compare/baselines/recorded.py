"""The flags that a baseline was made under. A diff takes them on, and refuses others."""

import dataclasses
from collections.abc import Iterable, Sequence

import pyarrow as pa

from unsketch.compare.baselines.record import TableRecord
from unsketch.compare.baselines.table import BaselineTable, of_hashes
from unsketch.compare.plan import conflicts
from unsketch.compare.plan.matching import Matching, Outline, Partners
from unsketch.compare.plan.request import Request, null_texts
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.conditions import Where, read_conditions
from unsketch.tables.options import Reading, ReadOptions
from unsketch.tables.table import Table

_ANEW = "make a new baseline"


def with_flags(request: Request, tables: Sequence[Table], reading: Reading) -> Request:
    """Return the request with the flags of any baseline among the tables."""
    baselines = [table for table in tables if isinstance(table, BaselineTable)]
    known = [name for table in tables for name in table.types]
    for table in baselines:
        record, options = table.record, table.record.options
        kinds = [conflicts.BASELINE] + [conflicts.ROW_SKETCH] * (not record.holds_rows)
        flags = [flag for flag in conflicts.flags_of(request) if not flag.startswith("--method")]
        conflicts.check_flags([*flags, *kinds], table.name)
        caseless = request.ignore_case or options.ignore_case
        request = dataclasses.replace(
            request,
            key=request.key or record.key,
            ignore=[*names.split_names(request.ignore, known), *options.ignore],
            columns=request.columns or options.columns,
            where=request.where or options.where,
            null=request.null or options.null,
            strict=request.strict or options.strict,
            ignore_case=caseless,
        )
    for table in baselines:
        _check_cell_flags(table, request, reading, has_data=len(baselines) == 1)
    return request


def _check_cell_flags(
    table: BaselineTable, request: Request, reading: Reading, has_data: bool
) -> None:
    record, options = table.record, table.record.options
    nulls, is_untyped = null_texts(request.null), None in map(record.types.get, record.hashed)
    has_dates = any(text.startswith("0000-00-00") for text in {*nulls} ^ {*options.null})
    if (is_untyped or has_dates) and nulls != options.null:
        raise _against(table, "--null", options.null)
    if _conditions(request.where, record) != _conditions(options.where, record):
        raise _against(table, "--where", options.where)
    if is_untyped and request.strict != options.strict:
        raise _against(table, "--strict", ())
    if request.seed not in (None, record.seed) and not record.holds_rows:
        raise _against(table, "--seed", [str(record.seed)])
    if has_data and options.trim != bool(reading.options and reading.options.trim):
        if options.trim:
            raise InputError(f"{table.name} was made with --trim; give that here too")
        raise _against(table, "--trim", ())
    if not record.holds_rows:
        check_reading(map(record.types.get, record.hashed), reading)


def _conditions(where: Where, record: TableRecord) -> set[object]:
    found = read_conditions(where, lambda name: names.by_name(name, list(record.types)) or name)
    return {(one.column, one.operator, frozenset(one.texts)) for one in found}


def _against(table: BaselineTable, flag: str, saved: Sequence[str]) -> InputError:
    made = f"with {flag} {','.join(saved)}" if saved else f"without {flag}"
    return InputError(
        f"{table.name} was made {made}, and cannot be read in another way now; "
        f"leave out {flag}, or {_ANEW} with it"
    )


def check_reading(types: Iterable[pa.DataType | None], reading: Reading) -> None:
    """Untyped cells are hashed as programs write them, whatever their local form."""
    options = reading.options or ReadOptions()
    given = {"--decimal": options.decimal == ",", "--thousands": options.thousands}
    flags = [flag for flag, value in {**given, "--dates": options.dates}.items() if value]
    if flags and any(one is None for one in types):
        raise InputError(
            f"a baseline hashes untyped numbers and dates as they are written; leave out {flags[0]}"
        )


def check_columns(tables: Sequence[Table], outlines: Sequence[Outline], request: Request) -> None:
    """Raise if a column that is in a baseline's hashes has no partner, before matching does.

    With ``common`` that is left to `check_none_gone`, so that the schemas can be compared first.
    """
    for side, table in enumerate(tables):
        if of_hashes(table) and not (request.common or tables[1 - side].sparse):
            pairs = Partners(outlines[0], outlines[1], request.rename).all
            check_none_gone(tables, side, [pair[side] for pair in pairs if None in pair])


def check_none_gone(tables: Sequence[Table], side: int, lone: Sequence[str | None]) -> None:
    """Raise if this side has hashed any of its ``lone`` columns, which the other side lacks."""
    table = of_hashes(tables[side])
    if table and (gone := [name for name in table.record.hashed if name in lone]):
        raise InputError(
            f"{tables[1 - side].name} lacks {names.listed(gone)}, which {table.name} has in every "
            f"row's hash; pair a renamed column with --rename OLD=NEW, or {_ANEW}"
        )


def check_matching(tables: Sequence[Table], matching: Matching) -> None:
    """Raise unless the columns to compare are those that each baseline can answer for."""
    for side, table in enumerate(tables):
        if not isinstance(table, BaselineTable):
            continue
        record: TableRecord = table.record
        own = {(c.before, c.after)[side]: c for c in matching.columns}
        key = tuple((c.before, c.after)[side] for c in matching.key)
        if extra := [name for name in own if name and name not in record.hashed]:
            raise InputError(f"{table.name} was made without {names.listed(extra)}; {_ANEW}")
        if record.holds_rows:
            continue
        if key != record.key:
            raise _against(table, "--key", record.key)
        lone = matching.only_after if side else matching.only_before
        if spare := [name for name in record.hashed if name not in own and name not in lone]:
            raise InputError(
                f"{table.name} has {names.listed(spare)} in every row's hash, so that cannot be "
                f"left out now; compare it too, or {_ANEW} with --ignore"
            )
        for name in filter(own.__contains__, record.hashed):
            rule = own[name].rule
            is_text = rule.kinds[side] in (None, "text", "mixed")
            if is_text and rule.ignore_case != record.ignores_case(name):
                caseless = list(filter(record.ignores_case, record.hashed))
                raise _against(table, "--ignore-case", caseless)
