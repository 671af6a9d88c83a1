"""One or more files, read as one table."""

import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.errors import InputError
from unsketch.tables import arrays, names
from unsketch.tables.formats import open_reader
from unsketch.tables.options import ReadOptions
from unsketch.tables.reader import Chunk, EmptyFileError, Reader, Report, shown
from unsketch.tables.sources import Source, expand
from unsketch.tables.weights import WeightColumn

Input = str | os.PathLike[str] | Source
Progress = Callable[[str, float, float | None], None]


@dataclass(frozen=True)
class Batch:
    """Some rows of a table.

    Attributes
    ----------
    columns
        One array for each column asked for. Cells of delimited text and workbooks are strings.
    weights
        None if no weight was asked for. Else int64 if every weight of this batch is whole, and
        float64 if not; Parquet's decimals and uint64 stay as they are. Null is a missing weight.
    rows
        The length of each array.
    """

    columns: list[pa.Array]
    weights: pa.Array | None
    rows: int


def open_table(
    source: Input | Sequence[Input],
    options: ReadOptions | None = None,
    *,
    note: Callable[[str], None] | None = None,
    progress: Progress | None = None,
) -> "Table":
    """Open a path, a folder, a glob, ``"-"`` for standard input, or a list of those.

    ``note(message)`` is told each guess that matters and each count of skipped rows, once.
    ``progress(label, done, total)`` is called after each batch, with bytes of the input.
    """
    given = [source] if isinstance(source, str | os.PathLike | Source) else list(source)
    if not given:
        raise InputError("no input was given; name a file, a folder, a glob or -")
    sources = [
        found
        for part in given
        for found in ([part] if isinstance(part, Source) else map(Source, expand(part)))
    ]
    if sum(found.path == "-" for found in sources) > 1:
        raise InputError("standard input can be read only once; give - once")
    name = given[0].name if isinstance(given[0], Source) else os.fspath(given[0])
    if len(sources) == 1 or name == "-":
        name = sources[0].name
    if len(given) > 1:
        name += f" and {len(given) - 1} more"
    return Table(name, sources, options or ReadOptions(), Report(note), progress)


class Table:
    """The rows of one or more files, whose columns are matched by name. Made by ``open_table``.

    Attributes
    ----------
    name
        What messages call it.
    rereadable
        Whether ``batches`` may be called more than once: false for standard input and pipes.
    """

    def __init__(
        self,
        name: str,
        sources: list[Source],
        options: ReadOptions,
        report: Report,
        progress: Progress | None,
    ) -> None:
        self.name = name
        self.rereadable = all(source.rereadable for source in sources)
        self._sources, self._options = sources, options
        self._report, self._progress = report, progress
        self._by_name = self._by_position = self._listed = False
        first = next(self._open(sources), None)
        if first is None:
            raise EmptyFileError(name)
        self._first = first

    def __repr__(self) -> str:
        return f"<Table {self.name}: {names.listed(self._first.columns)}>"

    @property
    def columns(self) -> list[str]:
        """The names of the columns: "1", "2" and so on for a file with no header.

        JSON Lines has no header, so asking for this takes a pass over such a file.
        """
        self._listed = True
        return list(self._first.all_columns())

    def find(self, wanted: Sequence[str]) -> list[str]:
        """Return the columns meant: by name, else ignoring case and spaces, else by position.

        Names that the header lacks may correct the guess of where the header is.
        """
        found = self._find(wanted)
        for given, column in zip(wanted, found, strict=True):
            named = names.folded(given) == names.folded(column) and not given.isdecimal()
            self._by_name |= named
            self._by_position |= not named
        return found

    def _find(self, wanted: Sequence[str]) -> list[str]:
        reader = self._first
        if not names.has_all(wanted, reader.columns):
            reader.look_for(wanted)
        found = []
        for name in wanted:
            column = names.by_name(name, reader.columns) or names.by_position(name, reader.columns)
            if column is None:
                raise _no_column(reader, name)
            found.append(column)
        return found

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        """Yield every row in order, in memory that does not grow with the input."""
        asked = [*columns, *([] if weight is None else [weight])]
        handed_back = self._listed and set(asked) <= set(self._first.columns)
        found = self._find(asked) if handed_back or self._by_position else self.find(asked)
        return self._batches(found[: len(columns)], None if weight is None else found[-1])

    def _batches(self, columns: list[str], weight: str | None) -> Iterator[Batch]:
        sizes = [source.size or 0 for source in self._sources]
        starts = dict(zip(self._sources, itertools.accumulate([0, *sizes]), strict=False))
        total = sum(sizes) if self.rereadable else None
        asked = [*columns, *([] if weight is None else [weight])]
        later = self._sources[self._sources.index(self._first.source) + 1 :]
        self._report.start_pass()
        for reader in itertools.chain([self._first], self._open(later)):
            own = asked if reader is self._first else self._counterparts(reader, asked)
            reader.explain(self._by_name or reader is not self._first, self._by_position)
            weights = None if weight is None else WeightColumn(own[-1], reader)
            for chunk in reader.chunks(own[: len(columns)], None if weight is None else own[-1]):
                cells = [self._trimmed(array, chunk, reader) for array in chunk.columns]
                yield Batch(cells, weights and self._weights(weights, chunk), chunk.rows)
                if self._progress:
                    self._progress(self.name, starts[reader.source] + chunk.position, total)
        self._report.end_pass(self.name)

    def _open(self, sources: list[Source]) -> Iterator[Reader]:
        for source in sources:
            options = self._options
            if options.header is None and hasattr(self, "_first") and not self._first.headed:
                options = replace(options, header=False)
            try:
                yield open_reader(source, options, self._report)
            except EmptyFileError:
                if len(self._sources) == 1:
                    raise
                self._report.say(source.name, "skipped, since it is empty", "empty")

    def _counterparts(self, reader: Reader, asked: list[str]) -> list[str]:
        """Return what a later file calls the columns that were chosen in the first."""
        if not all(names.by_name(name, reader.columns) for name in asked):
            reader.look_for(asked)
        found = []
        for name in asked:
            if (column := names.by_name(name, reader.columns)) is None:
                raise InputError(
                    f"{reader.name} has no column {shown(name)}, which {self._first.name} has; "
                    f"its columns are {names.listed(reader.columns)}; mend it or leave it out"
                )
            found.append(column)
        if self._listed:
            extra = [c for c in reader.all_columns() if not names.by_name(c, self._first.columns)]
            if extra:
                message = f"{self._first.name} lacks its {names.listed(extra)}"
                if set(self._first.columns) <= set(asked):
                    raise InputError(f"{reader.name}: {message}; give all files the same columns")
                self._report.say(reader.name, f"{message}, which was not read")
        return found

    def _weights(self, column: WeightColumn, chunk: Chunk) -> pa.Array:
        weights = column.read(chunk)
        self._report.count(
            weights.null_count,
            "row",
            " with a missing weight",
            lambda: chunk.place(int(arrays.is_present(weights).argmin())),
        )
        return weights

    def _trimmed(self, cells: pa.Array, chunk: Chunk, reader: Reader) -> pa.Array:
        if self._options.trim and cells.type in (pa.string(), pa.large_string()):
            return pc.utf8_trim_whitespace(cells)
        if (
            self._options.trim is None
            and cells.type == pa.string()
            and not self._report.has_said("spaces")
        ):
            if (row := arrays.first_padded(cells)) is not None:
                message = f"kept the spaces around {shown(cells[row].as_py())}; --trim drops them"
                self._report.say(chunk.place(row), message, "spaces")
        return cells


def _no_column(reader: Reader, name: str) -> InputError:
    advice = reader.advice()
    return InputError(
        f"{reader.name} has no column {shown(name)}; choose from {names.listed(reader.columns)}"
        + (f" ({advice})" if advice else "")
    )
