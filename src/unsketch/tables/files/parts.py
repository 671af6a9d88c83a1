"""The files of one table, and how the columns of each answer to those of the first."""

import collections
import contextlib
import itertools
from collections.abc import Iterator, Sequence

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.files.folders import Folders
from unsketch.tables.files.formats import open_reader
from unsketch.tables.files.reader import EmptyFileError, Reader
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Report, shown
from unsketch.tables.stores.sources import Source
from unsketch.values.kinds import NUMERIC


class Parts:
    """The files of a table. Only the first stays open, so that any number can be read."""

    def __init__(
        self, name: str, sources: list[Source], options: ReadOptions, report: Report
    ) -> None:
        self._sources, self._options, self._report = sources, options, report
        self._folders = Folders(sources)
        self._piped: dict[Source, Reader] = {}  # A pipe may not bear a second reader.
        self._survey: tuple[list[str], dict[str, pa.DataType | None]] | None = None
        self._indexes: set[str] = set()  # pandas' range indexes, which a file may lack.
        self._numbered: set[str] = set()  # Those of them that no file stores as a column.
        self._twins: set[str] = set()  # Columns such as V that some file has beside v.
        self.partly_typed: dict[str, pa.DataType] = {}  # See `Table.partly_typed`.
        self._strings: dict[str, set[bool]] = {}
        self.as_written, self.quoted = False, set[str]()  # For each `Reader`.
        self._is_settled = False
        first = next(self._open(sources), None)
        if first is None:
            raise EmptyFileError(name)
        self.first = first
        self._later = sources[sources.index(first.source) + 1 :]

    @property
    def optional(self) -> list[str]:
        """The columns that `Table.optional_columns` describes."""
        own = names.Index(self.first.columns)
        folders = [name for name in self._folders.optional if not own.candidates(name)]
        return [*folders, *self.indexes, *sorted(self._twins - set(self.first.columns))]

    @property
    def indexes(self) -> list[str]:
        """The columns that only pandas' metadata has."""
        self.types()
        return sorted(self._numbered)

    def expect(self, wanted: Sequence[str]) -> None:
        """Let the first columns that are asked for decide between two ways to read the files."""
        other = self.first.other_reading(wanted) if wanted and not self._is_settled else None
        self._is_settled |= bool(wanted)
        if other is None:
            return
        with contextlib.suppress(InputError):  # Then the first guess stands.
            reader = open_reader(self.first.source, other[0], self._report)
            reader.constants = self.first.constants
            if not names.has_all(wanted, reader.available()):
                reader.look_for(wanted)
            if names.has_all(wanted, reader.available()):
                self.first, self._options, self._piped = reader, other[0], {}
                self._report.say(reader.name, other[1])

    def known(self) -> list[str]:
        """Return the columns of the first file, and their twins in the files seen so far."""
        return list(dict.fromkeys([*self.first.available(), *sorted(self._twins)]))

    def holds_strings(self, name: str) -> set[bool]:
        """As `Reader.holds_strings`, for all the files."""
        self.types()
        return self._strings.get(name, set())

    def types(self) -> dict[str, pa.DataType | None]:
        """Return every column of any file, with the type that all of them give it, if any."""
        self.first.find_all_columns()
        if self._survey is None or self._survey[0] != self.first.columns:
            self._survey = list(self.first.columns), self._surveyed()
        return self._survey[1]

    def _surveyed(self) -> dict[str, pa.DataType | None]:
        first = self.first
        seen: dict[str, set[pa.DataType | None]] = {}
        index, stored = names.Index(seen), set[str]()
        for reader in itertools.chain([first], self._open(self._later)):
            if reader is not first:
                reader.find_all_columns()
                self._align(reader, first.columns)
            if reader.headed != first.headed:
                continue  # Reading it raises an error that says so.
            twins = _twins(reader.available())
            self._twins |= twins
            for name in reader.available():
                alike = [] if name in twins else index.candidates(name)
                column = alike[0] if alike else name
                seen.setdefault(column, set()).add(reader.types.get(name))
                self._strings.setdefault(column, set()).update(reader.holds_strings(name))
                (self._indexes if name in reader.ranges else stored).add(column)
            if len(seen) > len(index):
                index = names.Index(seen)
        self._numbered = self._indexes - stored
        typed = {
            name: _common_type(kinds - {None})
            for name, kinds in seen.items()
            if None in kinds and len(kinds) > 1
        }
        for name, kinds in seen.items():  # Text beside other types.
            plain = {_without_layout(kind) for kind in kinds - {None, pa.null()}}
            typed |= {name: pa.string()} if len(plain) > 1 and pa.string() in plain else {}
        self.partly_typed = {name: kind for name, kind in typed.items() if kind is not None}
        return {name: _common_type(kinds) for name, kinds in seen.items()}

    def readers(self, asked: list[str]) -> Iterator[tuple[Reader, list[str]]]:
        """Yield each file's reader, with its own names for the columns ``asked``."""
        first = self.first
        available = {*first.available(), *self._twins, *self._indexes}
        lacking = [name for name in asked if name not in available]
        if lacking and not first.sparse:
            later = self._open(self._later)
            owner = next((one for one in later if lacking[0] in one.available()), None)
            raise InputError(
                f"{owner.name if owner else 'another file'} has {names.listed(lacking)}, which "
                f"{first.name} lacks; give all files the same columns"
            )
        for reader in itertools.chain([first], self._open(self._later)):
            own = asked if reader is first else self._counterparts(reader, asked)
            reader.as_written = self.as_written
            reader.quoted = [
                its for name, its in zip(asked, own, strict=True) if name in self.quoted
            ]
            yield reader, own

    def _open(self, sources: list[Source]) -> Iterator[Reader]:
        for source in sources:
            try:
                reader = self._piped.get(source) or open_reader(source, self._options, self._report)
                if reader.has_no_rows and len(self._sources) > 1:
                    raise EmptyFileError(source.name)
            except EmptyFileError:
                if len(self._sources) == 1:
                    raise
                self._report.say(source.name, "skipped, like any other empty file", "empty")
                continue
            if not source.rereadable:
                self._piped[source] = reader
            own = names.Index(reader.columns)
            reader.constants = {
                name: value
                for name, value in self._folders.values(source).items()
                if name not in self._folders.optional or not own.candidates(name)
            }
            yield reader

    def _align(self, reader: Reader, wanted: list[str]) -> None:
        """Revise a later file's guess of its header, by what the first file shows."""
        if not self.first.headed:
            reader.doubt_header()
        own = names.Index(reader.available())
        if not all(map(own.candidates, wanted)):
            reader.look_for([name for name in wanted if name not in reader.constants])

    def _counterparts(self, reader: Reader, asked: list[str]) -> list[str]:
        first = self.first
        self._align(reader, asked)
        own = names.Index(reader.available())
        exact = self._twins | _twins(first.available())  # A file that lacks one of these has nulls.
        may_lack = exact | self._indexes | set(first.ranges)
        if not self.as_written:  # A saved sketch of rows takes a later file's v for both v and V.
            exact -= set(first.available()) - (_twins(first.available()) - _twins(asked))
        lacking = [name for name in asked if name not in may_lack and not own.get(name)]
        if lacking and reader.sparse and any(map(own.candidates, first.columns)):
            self._report.say(reader.name, f"no line has {names.listed(lacking)}, so it is null")
        elif lacking and reader.headed != first.headed:
            headed, bare = (reader, first) if reader.headed else (first, reader)
            raise InputError(
                f"{headed.name} seems to have a header and {bare.name} none; give --header or "
                "--no-header, or else join or mend the files"
            )
        elif lacking:
            raise InputError(
                f"{reader.name} has no column {shown(lacking[0])}, which {first.name} has, only "
                f"{names.listed(reader.columns)}; mend it or leave it out, or give --no-header "
                "if these are data"
            )
        return [name if name in exact else own.get(name) or name for name in asked]


def _twins(columns: list[str]) -> set[str]:
    """Return the names that differ from another only in case or spaces."""
    counts = collections.Counter(map(names.folded, columns))
    return {name for name in columns if counts[names.folded(name)] > 1}


def _common_type(kinds: set[pa.DataType | None]) -> pa.DataType | None:
    """Return a type that holds the values of all of ``kinds`` unchanged: text at worst.

    It is None if a file declares none, and for instants of several sorts, which go by value anyway.
    """
    kinds = kinds - {pa.null()} or kinds
    if len(kinds) == 1 or None in kinds:
        return None if None in kinds else kinds.pop()
    plain = {_without_layout(kind) for kind in kinds}
    families = (pa.types.is_integer, pa.types.is_decimal, pa.types.is_timestamp, pa.types.is_nested)
    too_wide = pa.uint64() in plain and any(map(pa.types.is_signed_integer, plain))
    if len(plain) == 1 or (any(all(map(is_kind, plain)) for is_kind in families) and not too_wide):
        with contextlib.suppress(pa.ArrowException):
            schemas = [pa.schema([("cells", kind)]) for kind in sorted(plain, key=str)]
            return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    if all(map(pa.types.is_temporal, plain)):
        return None
    numbers = (pa.types.is_integer, pa.types.is_decimal, pa.types.is_floating)
    are_numbers = all(any(is_kind(kind) for is_kind in numbers) for kind in plain)
    return NUMERIC if are_numbers else pa.string()


def _without_layout(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if kind in (pa.large_string(), pa.string_view()):
        return pa.string()
    return pa.binary() if kind in (pa.large_binary(), pa.binary_view()) else kind
