"""What every source of rows offers."""

# ruff: noqa: B027 - To do nothing is the default of an ability.

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from unsketch.tables import names
from unsketch.tables.conditions import CellTest
from unsketch.tables.declarations import Declarations, declared_by
from unsketch.tables.omissions import Omission
from unsketch.tables.replication import Replication
from unsketch.tables.report import Report


@dataclass(frozen=True)
class Batch:
    """Some rows of a table.

    Attributes
    ----------
    columns
        One array for each column asked for. Cells of delimited text and workbooks are strings.
    weights
        None if no weight was asked for. Else int64 if every weight of this batch is whole,
        decimals if each is a short decimal such as 19.99, and otherwise float64. A source's own
        decimals, float32 and uint64 stay as they are. Null is a missing weight.
    rows
        The length of each array.
    """

    columns: list[pa.Array]
    weights: pa.Array | None
    rows: int


@dataclass(frozen=True)
class Unshared:
    """Two tables, each less the same ``shared_rows`` rows. They last as long as the whole ones."""

    before: "Table"
    after: "Table"
    shared_rows: int


class Table(abc.ABC):
    """Rows under named columns, wherever they are kept.

    A source writes ``types`` and ``batches``. Every other ability has a default.

    Attributes
    ----------
    name
        What messages call it. It holds no password or signature.
    report
        Its notes, and its record of what is not read.
    rereadable
        Whether ``batches`` may be called more than once. Every pass sees the same rows, or raises.
    is_files
        Whether it is files, which any thread may read, and which keep their order on every pass.
    is_frozen
        Whether opening it anew would give the same snapshot, as in a transaction of the user's.
    can_sum
        Whether `summed` may give anything.
    has_python_objects
        Whether a cell may be a dict in which the key 1 is not the key "1".
    passed
        The tests that every row is known to pass, once it is `narrowed`.
    """

    name: str
    report: Report
    rereadable = True
    is_files = False
    is_frozen = False
    can_sum = False
    has_python_objects = False
    passed: Sequence[CellTest] = ()

    @property
    @abc.abstractmethod
    def types(self) -> Mapping[str, pa.DataType | None]:
        """Each column's type, or None where the source declares none, as in a CSV file."""

    @abc.abstractmethod
    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        """Yield every row, in memory that does not grow with the table."""

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(self.types)

    @property
    def primary_key(self) -> Sequence[str]:
        """The columns that the source declares to identify a row."""
        return ()

    @property
    def optional_columns(self) -> Sequence[str]:
        """The columns that a saved sketch of this same table may lack.

        They come from ``name=value`` folders that have one value, or that only some files lie in;
        from pandas' metadata; or from a later file that has ``V`` beside ``v``.
        """
        return self.index_columns

    @property
    def index_columns(self) -> Sequence[str]:
        """The columns that only pandas' metadata has."""
        return ()

    @property
    def sparse(self) -> bool:
        """Whether a column that is null in every row may be absent, as in JSON."""
        return False

    @property
    def partly_typed(self) -> Mapping[str, pa.DataType]:
        """The type that only some of its files give a column, as in a folder of CSV and Parquet.

        It is text where some give it text and others another type.
        """
        return {}

    @property
    def decimal_hint(self) -> str | None:
        """The decimal mark that a text file's delimiter or first rows point to."""
        return None

    @property
    def may_have_decimal_commas(self) -> bool:
        """Whether the user or the `decimal_hint` says so. Then 1.500 may be a whole number."""
        return False

    @property
    def omissions(self) -> Sequence[Omission]:
        """What the passes so far did not read, or could not see."""
        return self.report.omissions

    def find(self, wanted: Sequence[str]) -> list[str]:
        """Return the columns meant: by name, else ignoring case and spaces, else by position."""
        return names.find(wanted, self.columns, self.name)

    def expect(self, columns: Sequence[str]) -> None:
        """Of several ways to read the source, take one that has these columns. `find` does too."""

    def declarations(self) -> Declarations:
        """Return the values that each column can hold, and the keys and constraints."""
        return declared_by(self.types)

    def replication(self) -> Replication:
        """Return how far its server has written its log, and applied those of others."""
        return Replication()

    def keep_empty_text(self) -> None:
        """From now on, give null for a cell with nothing in it, and "" only where it is written."""

    def read_as_written(self, quoted: Sequence[str]) -> None:
        """From now on, keep every digit of JSON numbers, and the quotes of "1" in these columns."""

    def clear_untyped(self, means_null: Callable[[pa.Array], np.ndarray]) -> None:
        """From now on, give null for such cells of `partly_typed` columns in untyped files."""

    def holds_strings(self, column: str) -> set[bool]:
        """Say of the JSON values in a column whether they are strings: some, none or both."""
        return set()

    def summed(self, columns: Sequence[str], weight: str | None) -> Iterator[Batch] | None:
        """Yield each key with its total weight, or its count of rows, as added up by a server.

        A linear sketch of these is that of the rows. Return None where the sums would not be
        exact, or would not be far fewer than the rows.
        """
        return None

    def without_shared(self, after: "Table") -> Unshared | None:
        """Return this table and ``after`` less the rows known to be in both, or None if none is."""
        return None

    def narrowed(self, tests: Sequence[CellTest]) -> "Table":
        """Return a table that may lack rows which are known to fail one of the ``tests``.

        The caller still applies those that it has not `passed`. It lasts as long as this table.
        """
        return self

    def close(self) -> None:
        """Release the connection or temporary file, if there is one."""
