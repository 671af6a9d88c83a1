"""The SQL that a server needs to fill the sketch and give back rows. One subclass an engine."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.sketching.row_sketch import CHECK_MODULUS, TOTALS
from unsketch.engines.sketching.scheme import PRIME, LocalHash
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.sql_types import padded_width, rewriter

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

# The most memory that a server is asked to give to one GROUP BY.
MOST_SERVER_BYTES = 1 << 29
# From a column's own form to the others that it can be written in.
_OTHER_FORMS = {Form.UUID: (Form.TEXT, Form.BYTES), Form.TEXT: (Form.JSON,)}


@dataclass(frozen=True)
class FormedColumn:
    """A server's column, and the form that it is written in.

    Attributes
    ----------
    other_type
        The other side's type, or None if that is untyped text.
    empty_is_null
        Empty text and bytes are written as null, since the other side cannot tell them apart.
    zero_is_null
        So is a zero date.
    """

    column: DatabaseColumn
    form: Form
    other_type: pa.DataType | None
    empty_is_null: bool = False
    zero_is_null: bool = False

    @property
    def padded_widths(self) -> list[int]:
        """The lengths at which a text's trailing spaces are padding, and are not written.

        Against untyped text, one that is all spaces keeps them.
        """
        types = self.column.compared_as or self.column.type, self.other_type
        widths = [width for type_ in types if (width := padded_width(type_))]
        return widths if self.form is Form.TEXT and rewriter(*types) else []


class FasterHash(LocalHash, Protocol):
    """Such a hash with its SQL, as an engine hands it out."""

    def sql(self, engine: "SketchSQL", columns: Sequence[FormedColumn]) -> str: ...


class SketchSQL(abc.ABC):
    """Writes SQL for one table. No expression depends on a collation.

    It may raise `NoSketchError` when it is made. Every field must be the one that
    `unsketch.values.encoding` gives for the value as it is fetched, or else one that it gives for
    no value: a wrong field that another value has would hide a difference.

    Attributes
    ----------
    has_cursors
        Whether `hold` is written.
    null_hash_cause
        Why the server may give null for a hash, or None if it never does.
    most_ranges, most_words
        How many ranges `in_ranges` takes, and how many words `among` does.
    """

    has_cursors = False
    null_hash_cause: str | None = "its hash is null"
    most_ranges = 0
    most_words = 150_000  # A statement stays under 4 MB, MySQL's smallest usual packet.

    def __init__(self, table: "DatabaseTable") -> None:
        self.table = table

    def can_write(self, formed: FormedColumn) -> bool:
        own = form_of(formed.column.type)
        return formed.form is own or formed.form in _OTHER_FORMS.get(own, ())

    def is_exact(self, formed: FormedColumn) -> bool:
        """Say whether every value gets just the field that it would get here."""
        own = form_of(formed.column.type)
        return formed.form not in (Form.JSON, Form.NESTED) and own in (formed.form, Form.UUID)

    @abc.abstractmethod
    def portable_hash(self, columns: Sequence[FormedColumn], seed: int) -> str:
        """The hash of `unsketch.values.encoding.hashing`, or null if the server cannot tell."""

    def faster_hash(
        self,
        columns: Sequence[FormedColumn],
        seed: int,
        other: "tuple[SketchSQL, Sequence[FormedColumn]] | None",
    ) -> FasterHash | None:
        """Return a cheaper hash that the ``other`` server has too, or for None this machine."""
        return None

    @abc.abstractmethod
    def whole(self, formed: FormedColumn) -> str:
        """The word of a boolean, an integer or a decimal with no fraction; see `locator`."""

    @abc.abstractmethod
    def key_bytes(self, formed: FormedColumn) -> str:
        """What a key column's words hold: a UUID's 16 bytes, or else its bytes and then 0x01."""

    @abc.abstractmethod
    def word(self, data: str, place: int) -> str:
        """Eight bytes of ``data``, padded with zeros, as a signed integer. Null gives 0."""

    @abc.abstractmethod
    def text_literal(self, column: DatabaseColumn, text: str) -> str | None:
        """A constant for an index on a column of text, or None if the server might refuse it."""

    def number_literal(self, column: DatabaseColumn, text: str) -> str | None:
        """The same for a column of numbers or booleans. ``text`` is a finite NUMBER field."""
        return text

    @abc.abstractmethod
    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        """The condition that these integers are one of ``rows``."""

    def in_ranges(self, column: DatabaseColumn, ranges: Sequence[tuple[int, int]]) -> str:
        """What follows FROM for the rows that an index finds in these closed ranges."""
        raise NotImplementedError

    @abc.abstractmethod
    def cells_query(self, items: str, words: int, moduli: Sequence[int]) -> str:
        """For each cell that is not empty, its number and its `sums`, with three moduli."""

    def settings(self, groups: int, cells: int, words: int) -> str | None:
        """The statement that readies this session for so many groups and cells, if needed."""
        return None

    def hold(self, name: str, items: str, words: int) -> str:
        """The statement that opens a cursor over sketches of ``items``."""
        raise NotImplementedError

    def next_sketch(self, name: str, moduli: Sequence[int]) -> list[str]:
        """The statements for a cursor's next sketch, of which the first must be `TOTALS`.

        The last gives one cell of text: what `cells_query` would give, joined by spaces.
        """
        raise NotImplementedError

    def release(self, name: str) -> str:
        raise NotImplementedError

    # The rest suits an engine whose SUM of int64 is exact, and that has & and >>.

    def unmerged(self, query: str) -> str:
        """A subquery whose expressions are not copied into each place that uses them."""
        return f"({query})"

    def bit_and(self, value: str, mask: int) -> str:
        return f"({value} & {mask})"

    def shifted(self, value: str, bits: int) -> str:
        """A value that is not negative, without its lowest bits."""
        return f"({value} >> {bits})"

    def exact_sum(self, value: str) -> str:
        return f"SUM({value})"

    @abc.abstractmethod
    def as_int64(self, value: str) -> str:
        """An exact number that is known to fit."""

    def sums(self, words: int) -> list[str]:
        """Return the sums that a `RowSketch` holds, over items with the columns h, w0, w1..."""
        check = (
            f"MOD({self.bit_and('h', CHECK_MODULUS)} * {self.shifted('h', 32)}, {CHECK_MODULUS})"
        )
        terms = ["h", check, *(f"w{place}" for place in range(words))]
        return ["COUNT(*)", *map(self.exact_sum, terms)]

    def group_items(self, rows: str, group: str) -> str:
        """The query that makes an item of each group, from a query of rows with a hash in r."""
        total = self.as_int64(f"MOD({self.exact_sum('r')}, {PRIME})")
        return (
            f"SELECT {self._unless_null('r', total)} AS h, {group} AS w0, COUNT(*) AS w1\n"
            f"  FROM {self.unmerged(rows)} hashed GROUP BY w0"
        )

    def sketch_query(self, items: str, words: int, moduli: Sequence[int]) -> str:
        if tuple(moduli) != TOTALS:
            return self.cells_query(items, words, moduli)
        listed = ", ".join([self._unless_null("h", "0"), *self.sums(words)])
        return f"SELECT {listed}\nFROM {self.unmerged(items)} items"

    def _unless_null(self, hashes: str, value: str) -> str:
        """SUM passes over a null, which must not pass for a row that has no difference."""
        if self.null_hash_cause is None:
            return value
        return f"CASE WHEN COUNT({hashes}) = COUNT(*) THEN {value} END"


def one_of(expressions: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return ``a IN (1, 2)``, or ``(a, b) IN ((1, 2), (3, 4))``."""
    if len(expressions) == 1:
        return f"{expressions[0]} IN ({','.join(str(row[0]) for row in rows)})"
    listed = ",".join(f"({','.join(map(str, row))})" for row in rows)
    return f"({', '.join(expressions)}) IN ({listed})"
