"""Every table of one database against its copy."""

import contextlib
import dataclasses
import os
import time
from collections.abc import Mapping, Sequence
from typing import Any

from unsketch import __version__
from unsketch.compare.returned import RowChanges
from unsketch.display.wording import for_caller
from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.tables.conditions import NO_ROWS
from unsketch.tables.names import Names
from unsketch.tables.options import Reading
from unsketch.tables.outputs.guard import PAGE, Output, check_outputs
from unsketch.values.lengths import SECOND, Length, length_of
from unsketch.verifying.checking import Checker, now
from unsketch.verifying.folder_of_changes import FolderOfChanges
from unsketch.verifying.journal import Journal
from unsketch.verifying.looping import check_all
from unsketch.verifying.pieces.access import Access, share_of
from unsketch.verifying.rechecking.copies import stopped_copy, wait_seconds
from unsketch.verifying.rechecking.settling import Wait
from unsketch.verifying.rules import read_rules
from unsketch.verifying.scope import scope_of
from unsketch.verifying.sides import open_side
from unsketch.verifying.verification import Verification

_Path = str | os.PathLike[str]


def verify(
    before: Any,
    after: Any,
    *,
    tables: Names = None,
    skip: Names = None,
    rules: _Path | Mapping[str, Any] | None = None,
    wait: Length | None = None,
    jobs: int = 1,
    pace: str | float | None = None,
    timeout: Length = "10m",
    resume: _Path | None = None,
    report: _Path | None = None,
    output: _Path | None = None,
    reading: Reading | None = None,
) -> Verification:
    """Compare every table of two databases, and their schemas.

    Tables match by name, ignoring case, and ignoring the schema where that is unambiguous. A
    table that cannot be compared has the status "error", and the others go on.

    Parameters
    ----------
    before, after
        Each a database's URL, perhaps with ``#schema``; a SQLite or DuckDB file; an open
        connection; a folder with a file or a folder for each table; a mapping from names to
        any inputs of `diff`; or the path of a `baseline` of one of these.
    tables
        Names or globs of the tables to check. A view is checked only if it is named.
    skip
        Names or globs of tables to leave out.
    rules
        A TOML file, or a mapping of the same form: the arguments of `diff` under "defaults", and
        under "tables" by name, where ``as`` gives a table's name in ``after`` and ``accept`` the
        changes to its schema that may pass.
    wait
        Recheck each table's differing rows for up to this long, as "60s" or in seconds, to tell lag
        from damage. By default that is 60 s if a side is a standby, a subscriber or a replica.
    jobs
        How many tables, or pieces of a large one, to check at a time, each on its own connections.
    pace
        The share of time for which a server is kept busy, as "25%" or 0.25. With this or a wait, a
        large table is read in pieces, each in a snapshot of a few seconds.
    timeout
        How long a lock or a silent server may hold up a table, which then has the status "error".
    resume
        A file that records each finished table, and from which an interrupted check goes on.
    report
        Where to write the result as a page that works offline.
    output
        A folder that gets the rows that differ, as a Parquet file for each table.
    reading
        How files are read, and who is told of notes and progress.

    Raises
    ------
    InputError
        If a side cannot be opened, the rules are wrong, or there is no table to check.

    Examples
    --------
    >>> old = {"stock": {"id": [1, 2], "units": [5, 7]}, "notes": {"id": [1]}}
    >>> new = {"stock": {"id": [1, 2], "units": [5, 8]}}
    >>> result = us.verify(old, new, rules={"defaults": {"key": "id"}})
    >>> result.verdict, [(table.name, table.status, table.changed) for table in result.tables]
    ('different', [('notes', 'missing', 0), ('stock', 'different', 1)])
    """
    reading, jobs = reading or Reading(), whole_number("--jobs", jobs)
    started, started_at, all_rules = time.monotonic(), now(), read_rules(rules)
    share = 1 if pace is None else share_of(pace)
    patience = length_of("--timeout", timeout) / SECOND
    with contextlib.ExitStack() as stack:
        old, new = (
            stack.enter_context(contextlib.closing(open_side(given, label, patience)))
            for given, label in ((before, "BEFORE"), (after, "AFTER"))
        )
        seconds = wait_seconds((old, new), wait, reading)
        scope = scope_of(old, new, tables, skip, all_rules)
        folder = None if output is None else FolderOfChanges(output, scope.names)
        outputs = [Output(report, PAGE, binary=False), Output(resume, binary=False)]
        inputs = [*_inputs(before), *_inputs(after), rules]
        check_outputs([*outputs, *(folder.outputs() if folder else ())], inputs)
        comparison = {
            **{"BEFORE": old.identity, "AFTER": new.identity, "--rules": all_rules.text},
            "--wait": bool(seconds),
            "options": dataclasses.asdict(reading.options) if reading.options else {},
            "-o": None if output is None else os.fspath(output),
        }
        if resume is not None and not (old.identity and new.identity):
            raise InputError(
                "--resume cannot tell a connection or a table in memory from another; give URLs "
                "or paths, or leave it out"
            )
        if old.identity and old.identity == new.identity and not all_rules.renamed:
            reading.say(f"note: BEFORE and AFTER are both {old.name}")
        journal = Journal(resume, comparison)
        if folder:
            folder.make()

        def keep(name: str, changes: RowChanges) -> None:
            if folder:
                folder.write(name, changes, reading.say)

        earlier = [journal.finished[name] for name in scope.names if name in journal.finished]
        if earlier:
            reading.say(f"note: {len(earlier):,} of the tables were checked by an earlier run")
        access = Access((old, new), patience, share, short_snapshots=bool(seconds or pace))
        waiting = Wait(seconds, access.short_snapshots)
        checker = Checker(access, all_rules, scope.holds, keep, waiting, journal)
        pairs = [pair for pair in scope.pairs if pair.name not in journal.finished]
        results = {one.name: one for one in earlier}
        results |= {one.name: one for one in check_all(checker, pairs, jobs, reading, journal.add)}
        doubts = [*scope.doubts, *map(for_caller, stopped_copy((old, new)) if seconds else ())]
    if all(NO_ROWS in one.omissions for one in results.values()):
        doubts.append(f"{NO_ROWS} in any table; check `where` in the rules")
    verification = Verification(
        [(side.name, side.about) for side in (old, new)],
        [results[name] for name in scope.names],
        doubts,
        scope.omissions,
        all_rules.text,
        started_at,
        round(time.monotonic() - started, 3),
        __version__,
    )
    if report is not None:
        verification.write_report(report)
    journal.finish(verification.tables)
    return verification


def _inputs(given: Any) -> Sequence[Any]:
    return list(given.values()) if isinstance(given, Mapping) else [given]
