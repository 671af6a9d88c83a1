"""From a table to its baseline."""

import contextlib
import dataclasses
import datetime
from collections.abc import Iterable, Iterator, Sequence

from unsketch.compare.baselines import blocks, sketches
from unsketch.compare.baselines.hashing import RowHasher, RowsSupplier
from unsketch.compare.baselines.layout import BlockFile, Saved
from unsketch.compare.baselines.notations import NotationSurvey
from unsketch.compare.baselines.record import Options, TableRecord
from unsketch.compare.baselines.recorded import check_reading
from unsketch.compare.baselines.serving import Served
from unsketch.compare.candidates.in_database import in_server
from unsketch.compare.plan.matching import Partners
from unsketch.compare.plan.planning import Plan, make_plan, outline_of
from unsketch.compare.plan.request import Request, null_texts
from unsketch.compare.sides.scanning import prepared_batches, read_ahead, read_as_written
from unsketch.engines.session import AlteredResultError
from unsketch.engines.sketching.scheme import NoSketchError
from unsketch.tables import names
from unsketch.tables.collection import Member
from unsketch.tables.conditions import read_conditions
from unsketch.tables.options import Reading
from unsketch.tables.spill import Arrays
from unsketch.tables.table import Table
from unsketch.values.buffers import from_numpy

ONE_TABLE = Member("", "")


class Maker:
    """Makes the baseline of one table, under the flags of a diff that decide what is hashed."""

    def __init__(
        self, table: Table, request: Request, reading: Reading, member: Member = ONE_TABLE
    ) -> None:
        # Against itself, a table has the columns and the rules of its own baseline.
        self._plan = plan = make_plan(table, table, request, reading)
        self._table, matching = plan.tables[0], plan.matching
        check_reading([column.types[0] for column in matching.columns], reading)
        key = [(column.name, column.rule) for column in matching.key]
        capacity, is_json = request.capacity, request.strict and table.sparse
        self.record = TableRecord(
            dataclasses.replace(member, path=""),
            table.name,
            datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
            dict(outline_of(table, request).types),
            tuple(name for name, _ in key),
            tuple(column.name for column in matching.compared),
            table.sparse,
            _options_of(plan),
            table.declarations(),
            request.seed or 0,
            None if capacity is None else sketches.shape_for(capacity, request.key_bytes, key),
            strings={n: tuple(sorted(table.holds_strings(n))) for n in table.types if is_json},
        )
        self._hasher = RowHasher(self.record, matching, 0, table.decimal_hint)
        self._surveys: dict[str, NotationSurvey] = {}

    def make(self, file: BlockFile) -> Saved:
        """Read the table once, or have its server hash it."""
        plan, record = self._plan, self.record
        read_as_written(plan.tables, plan.matching, plan.request.strict)
        if record.holds_rows:
            return self._saved(file, blocks.packed_rows(self._batches(), hashed=False))
        if in_server(self._table):
            with contextlib.suppress(NoSketchError, AlteredResultError):
                if (served := Served(self._table, self._hasher)).is_exact:
                    return self._in_server(served, file)
        self._start_surveys(None)
        batches = self._hashed(self._batches())
        if record.sketch is None:
            return self._saved(file, blocks.packed_rows(batches, hashed=True))
        parts, scheme = len(record.key), self._hasher.scheme(record.sketch.widths)
        supplier = RowsSupplier(
            self._table.name, scheme, lambda: batches, lambda b: self._hasher.written(b, parts)
        )
        return self._saved(
            file, [blocks.packed_sketch(supplier.sketch(None, record.sketch.moduli))]
        )

    def follows(self, older: TableRecord) -> bool:
        """Say whether rows that equal those of ``older`` would be saved just as they were."""
        if older.sketch or self.record.sketch or older.holds_rows or not in_server(self._table):
            return False
        ours, theirs = (
            (one.key, one.seed, one.options.null, one.options.trim,
             [(name, one.types[name], one.ignores_case(name)) for name in one.hashed])
            for one in (self.record, older)
        )  # fmt: skip
        return ours == theirs

    def patch(
        self, older: TableRecord, kept: Iterable[Arrays], new: Iterable[Arrays], file: BlockFile
    ) -> Saved:
        """Make it with no look at the table, if it `follows` an older baseline.

        ``kept`` are the older one's rows that the table still has. ``new`` are its other rows, each
        with an array for each of the older one's hashed columns.
        """
        self._start_surveys(older)
        places = self._hasher.places
        reordered = ([arrays[places.index(at)] for at in range(len(places))] for arrays in new)

        def batches() -> Iterator[Arrays]:
            yield from kept
            yield from self._hashed(reordered)

        return self._saved(file, blocks.packed_rows(batches(), hashed=True))

    def _batches(self) -> Iterator[Arrays]:
        return read_ahead(prepared_batches(self._table, self._plan.matching, 0), self._table)

    def _start_surveys(self, older: TableRecord | None) -> None:
        self._surveys = {
            name: NotationSurvey(rule, older and older.notations.get(name, ()))  # type: ignore[arg-type]
            for name, rule in zip(self.record.hashed, self._hasher.rules, strict=True)
        }

    def _hashed(self, batches: Iterable[Arrays]) -> Iterator[Arrays]:
        hasher, parts = self._hasher, len(self.record.key)
        for arrays in batches:
            written = hasher.written(arrays)
            for survey, place, cells in zip(
                self._surveys.values(), hasher.places, written, strict=True
            ):
                survey.add(arrays[place], cells)
            if self.record.sketch is not None:
                sketches.check_key(hasher, self.record.sketch, written[:parts])
            yield [*arrays[:parts], from_numpy(hasher.hashes(arrays, written))]

    def _in_server(self, served: Served, file: BlockFile) -> Saved:
        shape, progress = self.record.sketch, self._plan.reading.progress
        if progress:
            progress(f"hashing {self._table.name} in its server", 0, None)
        if shape is not None:
            sketches.check_served_key(served, shape)
            made = [blocks.packed_sketch(served.supplier(shape.widths).sketch(None, shape.moduli))]
            return self._saved(file, made)
        filled = served.filled_columns()
        saved = self._saved(file, blocks.packed_rows(self._served_rows(served), hashed=True))
        return dataclasses.replace(
            saved, record=dataclasses.replace(saved.record, notations=filled)
        )

    def _served_rows(self, served: Served) -> Iterator[Arrays]:
        done, progress, total = 0, self._plan.reading.progress, served.engine.table.row_count
        for key, hashes in served.supplier(()).keyed_hashes():
            rules = self._hasher.rules
            yield [*(r.prepared(part, 0) for r, part in zip(rules, key)), from_numpy(hashes)]  # noqa: B905
            done += len(hashes)
            if progress:
                progress(self._table.name, done, total and max(total, done))

    def _saved(self, file: BlockFile, made: Iterable[tuple[int, bytes]]) -> Saved:
        start, listed = file.size, file.append(made)
        record = dataclasses.replace(
            self.record,
            rows=sum(block.rows for block in listed),
            notations={n: tuple(one.names) for n, one in self._surveys.items() if one.names},
            omissions=tuple(self._table.omissions),
        )
        return Saved(record, listed, file, start)


def _options_of(plan: Plan, side: int = 0) -> Options:
    """Return the flags of a plan, with each column under its name on one side."""
    request, matching, known = plan.request, plan.matching, plan.tables[side].columns
    own = [((one.before, one.after)[side], one) for one in matching.columns]
    globs = [one for one in names.split_names(request.ignore, known) if names.by_glob(one, known)]
    ignored = [] if request.columns else [pair[side] for pair in matching.ignored]
    caseless = tuple(name for name, column in own if name and column.rule.ignore_case)
    before, after = (outline_of(table, request) for table in plan.whole)
    pairs = Partners(before, after, request.rename)
    conditions = read_conditions(request.where, lambda n: pairs.find(n, "for --where")[side] or n)
    return Options(
        ignore=tuple(filter(None, [*ignored, *globs])),
        columns=tuple(name for name, _ in own if name and request.columns),
        where=tuple(one.column + one.operator + text for one in conditions for text in one.texts),
        null=null_texts(request.null),
        ignore_case=request.ignore_case is True or caseless or False,
        strict=bool(request.strict),
        trim=bool(plan.reading.options and plan.reading.options.trim),
    )


def request_for_after(plan: Plan, older: Sequence[TableRecord]) -> Request:
    """Return what makes AFTER's baseline under the flags of a diff, and like an ``older`` one."""
    request, options = plan.request, _options_of(plan, side=1)
    shape = older[0].sketch if older else None
    return Request(
        key=[column.after or "" for column in plan.matching.key],
        ignore=options.ignore,
        columns=options.columns,
        where=options.where,
        null=options.null,
        strict=options.strict,
        ignore_case=options.ignore_case,
        seed=older[0].seed if older else request.seed,
        capacity=shape.capacity if shape else None,
        key_bytes=shape.key_bytes if shape else None,
    )
