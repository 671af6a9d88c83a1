"""A diff that hands over its changes, and only then moves the baseline on.

The rename of the new baseline is the one step that counts. Before it, the next run lists the same
changes again. After it, they are on disk, and the baseline knows their file by its hash.
"""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator

from unsketch.compare import views
from unsketch.compare.baselines import blocks, comparing
from unsketch.compare.baselines.cancelling import uncancelled
from unsketch.compare.baselines.layout import (
    Baseline,
    BlockFile,
    Saved,
    write_baseline,
)
from unsketch.compare.baselines.making import Maker, request_for_after
from unsketch.compare.baselines.table import BaselineTable, find_baseline, of_hashes, with_table
from unsketch.compare.flow import check_answer, completed, find_changes
from unsketch.compare.plan import conflicts
from unsketch.compare.plan.planning import Plan, make_plan
from unsketch.compare.plan.request import Request
from unsketch.compare.returned import RowChanges
from unsketch.compare.sides.scanning import read_as_written
from unsketch.errors import InputError
from unsketch.jobs.arguments.inputs import open_inputs
from unsketch.jobs.arguments.rows import check_inputs
from unsketch.jobs.arguments.settings import Data, Path
from unsketch.jobs.earlier_changes import digest_of, keep_earlier_changes
from unsketch.runtime.atomic import alone_with
from unsketch.tables.options import Reading
from unsketch.tables.outputs.footprint import identity_of
from unsketch.tables.outputs.guard import SKETCH, Output, check_outputs
from unsketch.tables.spool import spooled_whole
from unsketch.tables.stores.store import local_path, shown_path, store_of
from unsketch.tables.table import Table
from unsketch.values import buffers


@dataclasses.dataclass(frozen=True)
class Unsaved:
    """The changes, and the step that saves AFTER's baseline once they have been written."""

    changes: RowChanges
    commit: Callable[[], None]


def check_saving(before: Data, after: Data, save: Path, others: Iterable[Output]) -> None:
    """Fail now, and not after the comparison. Only a baseline of BEFORE may be replaced."""
    if save == "-":
        raise InputError("--save cannot take standard output, which gets the changes; name a file")
    kept = [after] if find_baseline(before) else [before, after]
    check_outputs([Output(save, SKETCH), *others], kept)


def write_changes(changes: RowChanges, before: Data, output: Path, reading: Reading) -> None:
    keep_earlier_changes(before, output, reading.say)
    views.write_changes(changes, output, reading.say)


def diff_and_save(
    before: Data, after: Data, request: Request, reading: Reading, output: Path | None, save: Path
) -> RowChanges:
    """Write the rows that differ, and then AFTER's baseline."""
    if output is None or output == "-":
        raise InputError("--save moves on only once the changes are in a file; give --output")
    check_saving(before, after, save, [Output(output, binary=False)])
    with diff_to_save(before, after, request, reading, save, output) as unsaved:
        write_changes(unsaved.changes, before, output, reading)
        unsaved.commit()
    return unsaved.changes


@contextlib.contextmanager
def diff_to_save(
    before: Data, after: Data, request: Request, reading: Reading, save: Path, output: Path | None
) -> Iterator[Unsaved]:
    """Compare, and make the baseline of the very rows that AFTER gave. No file is changed yet."""
    path = local_path(os.fspath(save))
    with contextlib.ExitStack() as stack:
        stack.enter_context(alone_with(path))
        version = _version(path)
        old, new = stack.enter_context(open_inputs([before, after], reading, baselines=True))
        check_inputs([old, new], ["--save", *conflicts.flags_of(request)])
        assert old.table is not None
        assert new.table is not None
        if isinstance(new.table, BaselineTable):
            raise InputError(f"{new.name} is a baseline already; leave out --save, and copy it")
        file = stack.enter_context(contextlib.closing(BlockFile("the new baseline")))
        changes, saved = _compared(old.table, new.table, request, reading, file)
        new.table.close()  # Its server need not hold a snapshot while the files are written.

        def check_unmoved() -> None:
            if _version(path) != version:
                raise InputError(
                    f"{shown_path(path)} was replaced during this run; run one at a time"
                )

        def commit() -> None:
            check_unmoved()
            digest = digest_of(output) if len(changes) else None
            newer = dataclasses.replace(
                saved, record=dataclasses.replace(saved.record, changes=digest)
            )
            write_baseline(_in_its_file(newer, old.table, before, path), save)

        check_unmoved()
        yield Unsaved(changes, commit)


def _compared(
    before: Table, after: Table, request: Request, reading: Reading, file: BlockFile
) -> tuple[RowChanges, Saved]:
    older = [before.record] if isinstance(before, BaselineTable) else []
    quiet = dataclasses.replace(reading, note=None)
    plan = make_plan(before, after, request, reading)
    maker = Maker(after, request_for_after(plan, older), quiet)
    if older and maker.follows(older[0]):
        return _patched(plan, maker, file)
    is_steady = after.rereadable and getattr(after, "has_snapshot", True)
    if not is_steady or getattr(after, "is_computed", False):  # A query may call now().
        after = spooled_whole(after)
        plan = dataclasses.replace(make_plan(before, after, request, quiet), reading=reading)
        maker = Maker(after, request_for_after(plan, older), quiet)
    changes = find_changes(plan)
    check_answer(len(changes), changes.omissions)
    return changes, maker.make(file)


def _patched(plan: Plan, maker: Maker, file: BlockFile) -> tuple[RowChanges, Saved]:
    """The old rows less those that went, and with those that came, cost the server nothing more."""
    baseline = of_hashes(plan.tables[0])
    assert baseline is not None
    read_as_written(plan.tables, plan.matching, plan.request.strict)
    comparison = comparing.compare(plan)
    changes, found = completed(plan, comparison.findings), comparison.leftovers
    check_answer(len(changes), changes.omissions)
    gone = (buffers.integers(arrays[-1]) for arrays in found.saved)
    kept = blocks.saved_rows(baseline.saved)
    if found.saved.rows:
        kept = uncancelled(blocks.saved_hashes(baseline.saved), gone)[0].select(kept)
    places = comparison.finder.hasher.places
    come = ([arrays[place] for place in places] for arrays in found.other)
    saved = maker.patch(baseline.record, kept, come, file)
    assert saved.record.rows == found.rows[1], "the changes account for every row"
    return changes, saved


def _in_its_file(saved: Saved, table: Table | None, before: Data, path: str) -> Baseline:
    """One table of many takes its old place among the others, if their file is the one replaced."""
    found = find_baseline(before)
    is_replaced = found is not None and identity_of(found[0].path) == identity_of(path)
    if is_replaced and isinstance(table, BaselineTable) and table.whole and table.whole.about:
        return with_table(table.whole, table.saved, saved)
    return Baseline((saved,))


def _version(path: str) -> object:
    store = store_of(path)
    return store.entry(path) and store.version(path)
