"""The SQL that a server needs to fill the sketch and give back rows. One file an engine."""

import abc
from collections.abc import Sequence

from unsketch.engines.sketching.cells import CHECK_SQL
from unsketch.engines.sketching.forms import Cell
from unsketch.engines.table import DatabaseTable

# The most memory that a server is asked to give to one GROUP BY.
MOST_SERVER_BYTES = 1 << 29


class Engine(abc.ABC):
    """Writes SQL for one table. No expression depends on a collation."""

    own_hash_family: object = None  # Two servers with the same one compute `own_hash` alike.

    def __init__(self, table: DatabaseTable) -> None:
        self.table = table

    @abc.abstractmethod
    def portable_hash(self, cells: Sequence[Cell], seed: int) -> str:
        """63 bits of the SHA-256 of the row text: the seed and the cells, joined by commas.

        MD5 is no quicker, and is missing from MySQL 9.6 and from servers in FIPS mode.
        """

    def own_hash(self, cells: Sequence[Cell], seed: int) -> str:
        """A cheaper hash, if the engine has one."""
        return self.portable_hash(cells, seed)

    @abc.abstractmethod
    def integer(self, cell: Cell) -> str:
        """The value of a cell whose form is INTEGER."""

    @abc.abstractmethod
    def key_bytes(self, cell: Cell) -> str:
        """The bytes that stand for a key's cell: a UUID's 16, or else its own and then 0x01."""

    @abc.abstractmethod
    def word(self, data: str, place: int) -> str:
        """Eight bytes of ``data``, padded with zeros, as a signed integer. Null gives 0."""

    @abc.abstractmethod
    def key_literal(self, cell: Cell, text: str) -> str | None:
        """A constant for an index on a TEXT column, or None if the server might refuse it."""

    @abc.abstractmethod
    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        """The condition that these integers are one of ``rows``, however many those are."""

    @abc.abstractmethod
    def sketch_query(self, row_hash: str, words: Sequence[str], moduli: Sequence[int]) -> str:
        """One scan that gives, for each cell that is not empty, its number and its sums."""

    @abc.abstractmethod
    def memory_setting(self, cells: int, words: int) -> str | None:
        """The statement that lets this session group so many cells in memory, if one is needed."""


def hashed_rows(row_hash: str, words: Sequence[str], source: str) -> str:
    """Return the inner query of a sketch."""
    named = [f"{row_hash} AS h", *(f"{word} AS w{place}" for place, word in enumerate(words))]
    return "SELECT " + ",\n    ".join(named) + f"\n  FROM {source}"


def sums(words: int) -> str:
    """Return the sums that `Cells` holds, over `hashed_rows`."""
    of_words = [f"SUM(w{place})" for place in range(words)]
    return ", ".join(["COUNT(*)", "SUM(h)", f"SUM({CHECK_SQL})", *of_words])


def one_of(expressions: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return ``a IN (1, 2)``, or ``(a, b) IN ((1, 2), (3, 4))``."""
    if len(expressions) == 1:
        return f"{expressions[0]} IN ({','.join(str(row[0]) for row in rows)})"
    return f"({', '.join(expressions)}) IN ({tuples(rows)})"


def tuples(rows: Sequence[Sequence[object]]) -> str:
    return ",".join(f"({','.join(map(str, row))})" for row in rows)
