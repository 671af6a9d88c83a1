"""From two tables and a request to the plan that every later step follows."""

import contextlib
from dataclasses import dataclass

from unsketch.compare.plan.conflicts import check_flags, flags_of
from unsketch.compare.plan.matching import Matching, Outline, match
from unsketch.compare.plan.request import Request
from unsketch.compare.sides.scanning import typed_in_part
from unsketch.errors import InputError
from unsketch.tables import Table
from unsketch.tables.names import split_names
from unsketch.tables.options import Reading


@dataclass(frozen=True)
class Plan:
    """Two open tables, BEFORE and AFTER, with their columns paired. The caller closes them."""

    tables: tuple[Table, Table]
    matching: Matching
    request: Request
    reading: Reading


def make_plan(before: Table, after: Table, request: Request, reading: Reading) -> Plan:
    """Pair the columns of two tables. This reads no more than it takes to know their types."""
    check_flags(flags_of(request))
    matching = match(outline_of(before, request), outline_of(after, request), request, reading.say)
    return Plan((before, after), matching, request, reading)


def outline_of(table: Table, request: Request) -> Outline:
    # Names that were given may correct the guess of a file's header.
    with contextlib.suppress(InputError):  # Matching says what is missing, and knows of renames.
        table.find([*split_names(request.key), *filter(None, [request.weight])])
    primary_key = table.primary_key if request.weight is None else ()
    types = {**table.types, **({} if request.null else typed_in_part(table))}
    return Outline(table.name, types, table.sparse, primary_key)
