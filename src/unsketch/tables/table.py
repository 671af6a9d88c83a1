"""What every source of rows offers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from unsketch.tables.omissions import Omission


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


class Table(Protocol):
    """Rows under named columns, wherever they are kept.

    Attributes
    ----------
    name
        What messages call it. It holds no password or signature.
    rereadable
        Whether ``batches`` may be called more than once. Every pass sees the same rows, or raises.
    """

    name: str
    rereadable: bool

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""

    @property
    def types(self) -> Mapping[str, pa.DataType | None]:
        """Each column's type, or None where the source declares none, as in a CSV file."""

    @property
    def omissions(self) -> Sequence[Omission]:
        """What the passes so far did not read, or could not see."""

    def find(self, wanted: Sequence[str]) -> list[str]:
        """Return the columns meant: by name, else ignoring case and spaces, else by position."""

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        """Yield every row, in memory that does not grow with the table."""

    def close(self) -> None:
        """Release the connection or temporary file, if there is one."""
