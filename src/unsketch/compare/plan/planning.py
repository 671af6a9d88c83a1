"""From two tables and a request to the plan that every later step follows."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from unsketch.compare.baselines import recorded
from unsketch.compare.baselines.table import BaselineTable
from unsketch.compare.plan.conflicts import check_flags, flags_of
from unsketch.compare.plan.matching import Matching, Outline, Partners, match
from unsketch.compare.plan.request import Request, null_texts
from unsketch.compare.rules import Rule
from unsketch.compare.sides.scanning import typed_in_part
from unsketch.errors import InputError
from unsketch.tables import Table
from unsketch.tables.conditions import CellTest, read_conditions
from unsketch.tables.names import Names, split_names
from unsketch.tables.options import Reading


@dataclass(frozen=True)
class Plan:
    """Two open tables, BEFORE and AFTER, with their columns paired.

    ``tables`` have only the rows that the request's ``where`` keeps. ``whole`` are the tables as
    they were given, which the caller closes.
    """

    tables: tuple[Table, Table]
    matching: Matching
    request: Request
    reading: Reading
    whole: tuple[Table, Table]


def make_plan(before: Table, after: Table, request: Request, reading: Reading) -> Plan:
    """Pair the columns of two tables. This reads no more than it takes to know their types."""
    check_flags(flags_of(request))
    request = recorded.with_flags(request, [before, after], reading)
    outlines = outline_of(before, request), outline_of(after, request)
    recorded.check_columns([before, after], outlines, request)
    matching = match(*outlines, request, reading.say)
    recorded.check_matching([before, after], matching)
    old, new = chosen_rows([before, after], request, [column.name for column in matching.key])
    return Plan((old, new), matching, request, reading, (before, after))


def chosen_rows(tables: Sequence[Table], request: Request, key: Names) -> Sequence[Table]:
    """Return one table, or BEFORE and AFTER, with only the rows that meet ``request.where``."""
    if not read_conditions(request.where):
        return tables
    from unsketch.compare.sides.conditions import cell_test
    from unsketch.compare.sides.filtering import filtered

    pairs = Partners(
        outline_of(tables[0], request), outline_of(tables[-1], request), request.rename
    )
    keys = [pairs.get(0, name) for name in split_names(key, pairs.known)]
    caseless, nulls = pairs.caseless(request.ignore_case), null_texts(request.null)
    tests: list[list[CellTest]] = [[] for _ in tables]
    for condition in read_conditions(request.where, pairs.shared_name):
        pair = pairs.find(condition.column, "for --where")
        rule = Rule(
            pairs.types(pair), pair in keys, request.strict, nulls, ignore_case=pair in caseless
        )
        for side, own in enumerate(tests):
            own.append(cell_test(replace(condition, column=pair[side] or ""), rule, side))
    return [  # A baseline was made under the same conditions.
        table if isinstance(table, BaselineTable) else filtered(table, own)
        for table, own in zip(tables, tests, strict=True)
    ]


def outline_of(table: Table, request: Request) -> Outline:
    # Names that were given may correct the guess of a file's header.
    with contextlib.suppress(InputError):  # Matching says what is missing, and knows of renames.
        table.find([*split_names(request.key), *filter(None, [request.weight])])
    primary_key = table.primary_key if request.weight is None else ()
    types = {**table.types, **typed_in_part(table)}
    return Outline(table.name, types, table.sparse, primary_key)
