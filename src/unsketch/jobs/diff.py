"""Every difference between two inputs, exactly."""

import secrets
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from unsketch.compare.candidates import in_database, join
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.retries import with_enough_capacity
from unsketch.compare.plan import relaxations
from unsketch.compare.plan.matching import Matching
from unsketch.compare.result.row_changes import RowChanges, filled_if_small, listed_changes
from unsketch.compare.rules.tolerance import Tolerances
from unsketch.compare.sides import unshared
from unsketch.compare.verdict.equality import Sketched, check_known, side_by_side, with_sketches
from unsketch.compare.verdict.judging import judge
from unsketch.errors import InputError
from unsketch.jobs.compared import Renames, Request, match_inputs
from unsketch.jobs.inputs import Input, open_inputs
from unsketch.jobs.settings import Data, Names, Settings
from unsketch.tables import Table
from unsketch.tables.options import Reading

if TYPE_CHECKING:  # Sketches load Numba, which a join of small tables does without.
    from unsketch.compare.result.total_changes import TotalChanges
    from unsketch.jobs.sketches.feeding import Feeder
    from unsketch.streaming.recovery import Recovery
    from unsketch.streaming.sketch import Sketch

_Result = TypeVar("_Result", bound="RowChanges | TotalChanges")


def diff(
    before: Data,
    after: Data,
    *,
    key: Names = None,
    weight: str | None = None,
    ignore: Names = None,
    capacity: int | None = None,
    key_bytes: int | None = None,
    decimals: int | None = None,
    one_pass: bool = False,
    seed: int | None = None,
    reading: Reading | None = None,
    columns: Names = None,
    common: bool = False,
    rename: Renames = None,
    tolerance: Tolerances = None,
    null: str | Sequence[str] | None = None,
    strict: bool = False,
    method: str = "auto",
) -> "Recovery | RowChanges":
    """Return every difference between two tables, or sketches of them.

    Parameters
    ----------
    before, after
        Each a path, a URL, a frame, a `Database` or a sketch.
    key
        The columns that identify a row. By default that is a database table's primary key; with
        none, whole rows are compared.
    weight
        Compare each key's total of this column, and not the rows.
    ignore
        Columns not to compare.
    capacity
        Find the differences with a sketch, which allows for this many in its first pass.
    key_bytes
        The longest key that comes back from a sketch alone.
    decimals
        The decimal places of the weights.
    one_pass
        Read each input once, and keep no temporary file. Only the keys come back.
    seed
        The seed of the hashes.
    reading
        How files are read, and who is told of notes and progress.
    columns
        Compare only these columns.
    common
        Compare the columns that both sides have, and report the others.
    rename
        From names in ``before`` to names in ``after``: a mapping, or ``"OLD=NEW"``.
    tolerance
        How far apart equal cells may be: ``0.001``, ``"0.1%"``, ``"1ms"`` or ``"price=0.01"``; a
        list of those; or a mapping from columns to sizes.
    null
        Other spellings of null in text files.
    strict
        Compare untyped cells verbatim, and tell ``""`` from null.
    method
        How to find the rows that may differ: "join" here, "sketch" here, or a sketch inside each
        "database". The differences are the same.

    Returns
    -------
    RowChanges or Recovery
        A list of `RowChange`; or with ``weight``, the changes in the keys' totals. Either is empty
        if nothing differs, and its ``summary()`` lists what was skipped, ignored or relaxed.

    Raises
    ------
    InputError
        If the rows agree, but lines or sheets that were passed over differ and could be rows.

    Examples
    --------
    >>> changes = us.diff("examples/births-2016.csv", "examples/births-2017.csv", key="name,sex")
    >>> changes[0].key, changes[0].change
    (('Aaban', 'M'), 'changed')
    """
    settings = Settings(
        key, weight, ignore, seed, capacity=capacity, key_bytes=key_bytes, decimals=decimals,
        columns=columns, null=null, strict=strict or None,
    )  # fmt: skip
    request = Request(settings, common, rename, tolerance, method, one_pass)
    found = run_diff(before, after, request, reading or Reading())
    return filled_if_small(found) if isinstance(found, RowChanges) else found


def run_diff(
    before: Data, after: Data, request: Request, reading: Reading
) -> "TotalChanges | RowChanges":
    """As `diff`, and no `RowChange` is made before it is used."""
    with open_inputs([before, after], reading) as inputs:
        if request.settings.weight is None and all(one.table is not None for one in inputs):
            matching = match_inputs(inputs, request, reading)
            changes = _diff_tables(_tables(inputs), matching, request, reading)
            return _with_omissions(changes, inputs, reading)
        from unsketch.jobs import diff_sketches

        stored = [type(one.stored_for("diff")).__name__ for one in inputs if one.table is None]
        by_rows = stored and set(stored) == {"TableDiff"}
        run = diff_sketches.diff_with_stored if by_rows else diff_sketches.diff_totals
        return _with_omissions(run(inputs, request, reading), inputs, reading)


def _with_omissions(found: _Result, inputs: Sequence[Input], reading: Reading) -> _Result:
    """Add what the inputs did not read to the choices that a result tells of."""
    if reading.options and reading.options.trim and _tables(inputs):
        found.omissions.append(relaxations.TRIMMED)
    if all(one.table is not None for one in inputs):
        found.omissions.extend(side_by_side(*(table.omissions for table in _tables(inputs))))
    else:
        sides = [_sketched(one) if one.table is None else one.table.omissions for one in inputs]
        found.omissions.extend(with_sketches(sides))
    if not len(found):
        check_known(found.omissions, "cannot tell whether the inputs are equal")
    return found


def _sketched(stored: Input) -> Sketched:
    from unsketch.streaming.internal import unread_of

    return Sketched(stored.name, unread_of(stored.stored_for("diff")))


def sync_statements(before: Data, after: Data, request: Request, reading: Reading) -> Iterator[str]:
    """Yield the SQL that would turn ``before`` into ``after``, or say that none is needed."""
    from unsketch.compare import repair, views

    with open_inputs([before, after], reading) as inputs:
        tables = _whole_tables(inputs, request, "--format sql")
        matching = match_inputs(inputs, request, reading)
        repair.check_target(tables[0], matching)
        changes = _with_omissions(_diff_tables(tables, matching, request, reading), inputs, reading)
        check_known(changes.omissions, "cannot write a repair")  # It could delete unread rows.
        if changes:
            yield from repair.statements(changes, tables[0], tables[1], reading.say)
        if changes.omissions or not changes:
            reading.say(views.counts_line(changes))


def database_queries(before: Data, after: Data, request: Request, reading: Reading) -> str:
    """Return the SQL that two servers would run to compare their tables."""
    with open_inputs([before, after], reading) as inputs:
        old, new = _whole_tables(inputs, request, "--show-sql")
        matching, settings = match_inputs(inputs, request, reading), request.settings
        return in_database.statements(
            old, new, matching, seed=settings.seed, capacity=settings.capacity
        )


def _whole_tables(inputs: Sequence[Input], request: Request, flag: str) -> list[Table]:
    if request.settings.weight is not None or request.one_pass:
        other = "--one-pass" if request.one_pass else "--weight"
        raise InputError(f"{flag} needs the rows themselves; leave out {other}")
    for one in inputs:
        if one.table is None:
            raise InputError(f"{flag} needs the rows themselves, and {one.name} is a sketch")
    return _tables(inputs)


def new_sketch(table: Table, settings: Settings) -> "Sketch":
    from unsketch.jobs import diff_sketches

    return diff_sketches.new_sketch(table, settings)


def feeder(table: Table, sketch: "Sketch") -> "Feeder":
    from unsketch.jobs import diff_sketches

    return diff_sketches.feeder(table, sketch)


def _tables(inputs: Sequence[Input]) -> list[Table]:
    return [one.table for one in inputs if one.table is not None]


def _diff_tables(
    tables: Sequence[Table], matching: Matching, request: Request, reading: Reading
) -> RowChanges:
    for table in tables:
        if request.settings.strict:
            table.keep_empty_text()
    if request.one_pass:
        return _in_one_pass(tables, matching, request, reading)
    changes = judge(matching, _candidates(tables, matching, request, reading), reading.say)
    if traffic := in_database.traffic(*tables):
        changes.statistics.update(traffic.statistics())
        reading.say(f"note: {traffic}")
    return changes


def _candidates(
    tables: Sequence[Table], matching: Matching, request: Request, reading: Reading
) -> Candidates:
    settings, method = request.settings, request.method
    if (method, settings.capacity) == ("auto", None) and (
        rest := unshared.find_candidates(tables, matching, settings.seed, reading.say)
    ):
        return rest
    if method in ("auto", "database"):
        found = in_database.find_candidates(
            tables[0], tables[1], matching, seed=settings.seed, capacity=settings.capacity,
            forced=method == "database", reading=reading,
        )  # fmt: skip
        if not isinstance(found, str):
            return found
        if method == "database":
            raise InputError(f"cannot compare inside the databases: {found}; leave out --method")
        if found:
            reading.say(f"note: streaming both tables, since {found}")
            method = "join"
    if method == "join" or (method == "auto" and settings.capacity is None):
        return join.find_candidates(tables, matching, settings.seed)
    from unsketch.compare.candidates import sketched
    from unsketch.tables.spool import rereadable

    seed = secrets.randbits(64) if settings.seed is None else settings.seed
    return sketched.find_candidates(
        list(map(rereadable, tables)), matching, settings.capacity, seed, reading.say
    )


def _in_one_pass(
    tables: Sequence[Table], matching: Matching, request: Request, reading: Reading
) -> RowChanges:
    from unsketch.compare.candidates import sketched
    from unsketch.jobs.naming import say_unnamed

    if request.tolerance or request.method not in ("auto", "sketch"):
        flag = "--tolerance" if request.tolerance else f"--method {request.method}"
        raise InputError(f"--one-pass keeps only hashes of rows, and cannot honour {flag}")
    sizes = request.settings.given("key_bytes", "seed")
    changes, key_bytes = with_enough_capacity(
        lambda size: sketched.diff_in_one_pass(tables, matching, {**sizes, "capacity": size}),
        request.settings.capacity,
        reading.say,
        retries=0,
    )
    say_unnamed((c.key for c in changes), key_bytes, reading, "keys" if matching.key else "rows")
    key, compared = ([column.name for column in part] for part in (matching.key, matching.compared))
    found = listed_changes(changes, matching.inputs, key, compared, reading.say)
    found.omissions.extend(matching.omissions)
    return found
