"""One or more files, read as one table."""

import copy
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.conditions import CellTest
from unsketch.tables.files.parts import Parts
from unsketch.tables.files.reader import Reader
from unsketch.tables.options import Reading, ReadOptions
from unsketch.tables.report import Report, shown
from unsketch.tables.stores.listing import Given, name_of, sources_of
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.steady import Steady
from unsketch.tables.table import Batch, Table
from unsketch.values import marks


def open_files(
    given: Sequence[Given], reading: Reading, sources: list[Source] | None = None
) -> "FileTable":
    """Open paths, folders, globs, URLs and ``"-"`` as one table.

    ``sources`` are their files, if the caller has listed them.
    """
    if not given:
        raise InputError("no input was given; name a file, a folder, a glob or -")
    sources = sources or sources_of(given, reading.note)
    if sum(found.path == "-" for found in sources) > 1:
        raise InputError("standard input can be read only once; give - once")
    return FileTable(name_of(given, sources), sources, reading)


class FileTable(Table):
    """The rows of one or more files, whose columns are matched by name. Made by `open_files`."""

    def __init__(self, name: str, sources: list[Source], reading: Reading) -> None:
        options = reading.options or ReadOptions()
        self.name = name
        self.rereadable = self.is_files = all(source.rereadable for source in sources)
        self._sources, self._trim = sources, options.trim
        self._decimal_mark = options.decimal or marks.OTHER.get(options.thousands or "")
        self.report, self._progress = Report(reading.note), reading.progress
        for omission in (one for source in sources for one in source.omissions):
            self.report.omit(omission)
        self._steady = Steady(sources, reading.note)
        self._parts = Parts(name, sources, options, self.report)
        # How the caller came by its columns decides which guesses are worth a note.
        self._by_name = self._by_position = self._has_searched = False
        self._keeps_empty = False
        self._means_null: Callable[[pa.Array], np.ndarray] | None = None
        self._given_names: dict[str, str] = {}  # Once a column's name is given out, it stays.
        self._tests: list[tuple[str, CellTest]] = []

    def __repr__(self) -> str:
        return f"<Table {self.name}: {names.listed(self._parts.first.available())}>"

    @property
    def types(self) -> dict[str, pa.DataType | None]:
        """Each column's type, or None where a file declares none.

        They are those of all the files, so asking opens each, and takes a pass over JSON.
        Batches keep the type of their own file, which may be a narrower one.
        """
        types = self._parts.types()
        # A name that was taken for another column's, before a later file showed that it is not.
        self._given_names = {c: c if s in types else s for c, s in self._given_names.items()}
        return {self._given_names.get(name, name): kind for name, kind in types.items()}

    @property
    def optional_columns(self) -> list[str]:
        return [self._given_names.get(name, name) for name in self._parts.optional]

    @property
    def index_columns(self) -> list[str]:
        return [self._given_names.get(name, name) for name in self._parts.indexes]

    @property
    def sparse(self) -> bool:
        return self._parts.first.sparse

    @property
    def partly_typed(self) -> dict[str, pa.DataType]:
        self._parts.types()
        return {self._given_names.get(n, n): kind for n, kind in self._parts.partly_typed.items()}

    @property
    def decimal_hint(self) -> str | None:
        return "." if self._parts.first.delimiter == "," else self._parts.first.decimal_hint

    @property
    def may_have_decimal_commas(self) -> bool:
        return (self._decimal_mark or self.decimal_hint) == ","

    def keep_empty_text(self) -> None:
        self._keeps_empty = True

    def read_as_written(self, quoted: Sequence[str]) -> None:
        self._parts.as_written, self._parts.quoted = True, set(self._find(quoted))

    def clear_untyped(self, means_null: Callable[[pa.Array], np.ndarray]) -> None:
        self._means_null = means_null

    def holds_strings(self, column: str) -> set[bool]:
        return self._parts.holds_strings(self._find([column])[0]) if column else set()

    def expect(self, columns: Sequence[str]) -> None:
        self._parts.expect(columns)

    def narrowed(self, tests: Sequence[CellTest]) -> Table:
        """Leave unread the files in ``name=value`` folders that fail a test."""
        part = copy.copy(self)
        part._tests = [
            *self._tests,
            *zip(self._find([t.column for t in tests]), tests, strict=True),
        ]
        return part

    def _is_excluded(self, reader: Reader) -> bool:
        from unsketch.values.buffers import repeated

        folders = {n: value for n, value in reader.constants.items() if n not in reader.columns}
        return any(
            test.excludes(repeated(folders[name].strip() if self._trim else folders[name], 1))
            for name, test in self._tests
            if name in folders
        )

    def find(self, wanted: Sequence[str]) -> list[str]:
        """Return the columns meant: by name, else ignoring case and spaces, else by position.

        A column takes the case it is first asked for in, so that a result does not depend on the
        case of the header. Names that the header lacks may correct the guess of where it is.
        """
        self.expect(wanted)
        found = self._find(wanted)
        # Names that came from this table are no evidence that its header is one.
        echoed = self._has_searched and set(wanted) >= set(self._parts.first.columns)
        self._has_searched = True
        for given, column in zip(wanted, found, strict=True):
            alike = given == column or names.folded(given) == names.folded(column)
            named = alike and not given.isdecimal()
            self._by_name |= named and not echoed and column not in self._given_names
            self._by_position |= not named
            recased = given.strip().casefold() == column.casefold()
            self._given_names.setdefault(column, given.strip() if recased else column)
        return [self._given_names[column] for column in found]

    def _find(self, wanted: Sequence[str]) -> list[str]:
        reader = self._parts.first
        if not names.has_all(wanted, reader.available()):
            reader.look_for([name for name in wanted if name not in reader.constants])
        known = self._parts.known()
        if not names.has_all(wanted, known):
            known = list(self._parts.types())
        index, found = names.Index(known), []
        for name in wanted:
            if (column := index.get(name) or names.by_position(name, known)) is None:
                raise _no_column(reader, name)
            found.append(column)
        return found

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        """Yield every row in order, in memory that does not grow with the input."""
        asked = [*columns, *([] if weight is None else [weight])]
        self._has_searched = True
        self.find(asked)
        return self._one_pass(self._find(asked), weighted=weight is not None)

    def _one_pass(self, asked: list[str], weighted: bool) -> Iterator[Batch]:
        self.report.start_pass()
        with self._steady.one_pass():
            yield from self._batches(asked, weighted)
        self.report.end_pass(self.name)

    def _batches(self, asked: list[str], weighted: bool) -> Iterator[Batch]:
        # These load Arrow's compute module, which a command on sketch files can do without.
        from unsketch.tables.cells import prepared
        from unsketch.tables.weights.column import WeightColumn
        from unsketch.values.buffers import masked

        sizes = [source.size or 0 for source in self._sources]
        starts = dict(zip(self._sources, itertools.accumulate([0, *sizes]), strict=False))
        total = sum(sizes) if self.rereadable else None
        for reader, own in self._parts.readers(asked):
            if self._tests and self._is_excluded(reader):
                continue
            reader.keeps_empty = self._keeps_empty
            reader.explain(self._by_name or reader is not self._parts.first, self._by_position)
            columns, weight = (own[:-1], own[-1]) if weighted else (own, None)
            numbers = None if weight is None else WeightColumn(weight, reader)
            for chunk in reader.read(columns, weight):
                cells = [prepared(one, self._trim, chunk, self.report) for one in chunk.columns]
                for at, name in enumerate(columns):
                    is_mixed = asked[at] in self._parts.partly_typed
                    if self._means_null and is_mixed and reader.types.get(name) is None:
                        cells[at] = masked(cells[at], ~self._means_null(cells[at]))
                weights = None if numbers is None else numbers.read_counting(chunk)
                yield Batch(cells, weights, chunk.rows)
                if self._progress:
                    self._progress(self.name, starts[reader.source] + chunk.position, total)


def _no_column(reader: Reader, name: str) -> InputError:
    advice = reader.advice()
    return InputError(
        f"{reader.name} has no column {shown(name)}; choose from {names.listed(reader.available())}"
        + (f" ({advice})" if advice else "")
    )
