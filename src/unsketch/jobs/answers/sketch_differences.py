"""A diff by the sketches that can be saved: of totals, or of rows where an input is a sketch."""

from collections.abc import Sequence

from unsketch.compare.plan import relaxations
from unsketch.compare.plan.request import Request
from unsketch.compare.returned import RowChanges
from unsketch.compare.sides.filtering import omission_if_empty
from unsketch.compare.total_changes import TotalChanges
from unsketch.compare.verdict.equality import Sketched, side_by_side, with_sketches
from unsketch.jobs.answers.changed_totals import diff_totals
from unsketch.jobs.answers.stored_rows import diff_with_stored
from unsketch.jobs.arguments.inputs import Input
from unsketch.jobs.arguments.rows import chosen_inputs
from unsketch.streaming.internal import unread_of
from unsketch.streaming.table_diff import TableDiff
from unsketch.tables.omissions import Holds, Omission
from unsketch.tables.options import Reading

# A sketch does not record whether its data had what it cannot see: rows that a policy hid, the
# quotes of a JSON "1", the tags of a union, or digits that a float drops from E notation.
_BY_SAVED_SKETCH = Omission(
    "saved_sketch", "as far as a saved sketch can tell", holds=Holds.NOTHING
)


def diff_by_sketches(
    inputs: Sequence[Input], request: Request, reading: Reading
) -> RowChanges | TotalChanges:
    """Return the differences, and all that was left out."""
    inputs = chosen_inputs(inputs, request)
    stored = [one.stored_for("diff") for one in inputs if one.table is None]
    by_rows = stored and all(isinstance(sketch, TableDiff) for sketch in stored)
    found = (diff_with_stored if by_rows else diff_totals)(inputs, request, reading)
    if request.where:
        asked = relaxations.of_conditions(request.where)
        found.omissions.extend(one for one in asked if one not in found.omissions)
        tables = [one.table for one in inputs if one.table]
        found.omissions.extend([] if len(found) else omission_if_empty(tables, reading))
    if stored and not len(found):
        found.omissions.append(_BY_SAVED_SKETCH)
    if len(stored) < 2:
        found.omissions.extend(relaxations.of_reading(reading))
    sides = [
        one.table.omissions if one.table else Sketched(one.name, unread_of(one.stored_for("diff")))
        for one in inputs
    ]
    found.omissions.extend(with_sketches(sides) if stored else side_by_side(*sides))  # type: ignore[arg-type]
    return found
