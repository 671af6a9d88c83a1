"""Having a server hash its rows for a baseline, or against one."""

from collections.abc import Sequence

from unsketch.compare.baselines import notations
from unsketch.compare.baselines.hashing import RowHasher
from unsketch.compare.candidates.in_database.plan import (
    SMALL_ROWS,
    estimated_rows,
    formed_columns,
    sketch_engine,
)
from unsketch.engines.sketching import indexes
from unsketch.engines.sketching.scheme import NoSketchError, Scheme
from unsketch.engines.sketching.server import ServerSupplier
from unsketch.engines.sketching.sql import FormedColumn
from unsketch.tables.report import shown
from unsketch.tables.table import Table
from unsketch.values.encoding.forms import Form, form_of


class Served:
    """The side of a hasher that is in a server. Making one may raise `NoSketchError`."""

    def __init__(self, table: Table, hasher: RowHasher) -> None:
        self.engine, self._hasher = sketch_engine(table), hasher
        forms = [form_of(rule.types[1]) for rule in hasher.rules]
        for name, writer in zip(hasher.record.hashed, hasher.writers, strict=True):
            if not writer.is_native:
                raise NoSketchError(f"the server cannot hash {shown(name)} as a baseline does")
        if not hasher.is_native or self.engine.table.options.trim:
            raise NoSketchError("the server cannot hash its rows as the baseline did")
        side = 1 - hasher.saved_side
        self.columns = formed_columns(self.engine, hasher.in_hash_order(), side, forms)
        for one in self.columns:
            if not self.engine.can_write(one):
                raise NoSketchError(f"the server cannot hash {shown(one.column.name)}")
        self.key = self.columns[: len(hasher.record.key)]

    @property
    def is_exact(self) -> bool:
        """Whether every row gets the hash that it would get here, so that it may be saved."""
        return all(map(self.engine.is_exact, self.columns))

    def supplier(self, widths: Sequence[int] | None = None) -> ServerSupplier:
        """``widths`` are those of a saved sketch. Without them the server's indexes decide."""
        is_small = False
        if widths is None:
            widths = indexes.key_widths([(self.engine, self.key)])
            is_small = (rows := estimated_rows([self.engine])) is not None and rows <= SMALL_ROWS
        forms = tuple(one.form for one in self.columns)
        scheme = Scheme(self._hasher.seed, forms, len(self.key), tuple(widths or ()) or None)
        return ServerSupplier(self.engine, self.columns, scheme, is_small)

    def filled_columns(self) -> dict[str, tuple[str, ...]]:
        """Return the one notation that a server can tell cheaply, for the columns that have it."""
        asked = [one for one in self.columns if one.form in (Form.TEXT, Form.BYTES)]
        lengths = self.lengths("MIN", asked)
        pairs = zip(asked, lengths, strict=True)
        return {one.column.name: (notations.FILLED,) for one, least in pairs if least != 0}

    def lengths(self, extreme: str, columns: Sequence[FormedColumn]) -> list[int | None]:
        """Return the MIN or MAX of the bytes that a locator would need for each column."""
        listed = [f"{extreme}(OCTET_LENGTH({self.engine.key_bytes(one)})) - 1" for one in columns]
        return self.aggregates(listed)

    def aggregates(self, expressions: Sequence[str]) -> list[int | None]:
        if not expressions:
            return []
        table = self.engine.table
        table.scans += 1
        (found,) = table.execute(f"SELECT {', '.join(expressions)} FROM {table.read_from}")
        return [None if one is None else int(one) for one in found]
