"""One pass over a table, feeding any number of sketches."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from unsketch.errors import InputError, WeightOverflowError
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.decimals import check_decimals
from unsketch.keys.batch import Keys
from unsketch.streaming.internal import add_hashed, decimals_of
from unsketch.streaming.sketch import LinearSketch, Sketch
from unsketch.tables import Table
from unsketch.tables.names import sketched_columns, split_names

if TYPE_CHECKING:
    from unsketch.totals.by_key import Totals

AnySketch = TypeVar("AnySketch", bound=Sketch)


class HashedRows:
    """A non-empty batch of a table. Each set of its columns is hashed at most once."""

    def __init__(self, columns: dict[str, Any], weights: Any, first_row: int) -> None:
        self.columns, self.weights, self.first_row = columns, weights, first_row
        self._keys: dict[tuple[Any, ...], Keys] = {}

    @property
    def count(self) -> int:
        """The number of rows."""
        return len(next(iter(self.columns.values()), self.weights))

    def keys(self, names: Sequence[str], seed: int, *, cells: bool = False) -> Keys:
        request = (*names, seed, cells)
        if request not in self._keys:
            self._keys[request] = Keys([self.columns[name] for name in names], seed, cells=cells)
        return self._keys[request]


@dataclass(frozen=True)
class Feeder:
    """The columns that a sketch needs, as the table names them, and what to do with each batch.

    It is ``linear`` if rows that agree in those columns may come as one, with their weights added.
    """

    columns: Sequence[str]
    weight: str | None
    feed: Callable[[HashedRows], None]
    linear: bool = False


def rows_of(
    table: Table, columns: Sequence[str], weight: str | None, *, linear: bool = False
) -> Iterator[HashedRows]:
    """Yield the batches of ``table``. If ``linear``, a server may first add up equal rows.

    Such batches have weights even where none was asked for: the numbers of rows.
    """
    columns, row = list(dict.fromkeys(columns)), 0
    summed = table.summed(columns, weight) if linear and columns else None
    for batch in summed or table.batches(columns, weight):
        if batch.rows:
            yield HashedRows(dict(zip(columns, batch.columns, strict=True)), batch.weights, row)
            row += batch.rows


def feed(table: Table, feeders: Sequence[Feeder]) -> None:
    """Read ``table`` once, for feeders that agree on the weight."""
    columns = [column for feeder in feeders for column in feeder.columns]
    linear = all(feeder.linear for feeder in feeders)
    for rows in rows_of(table, columns, feeders[0].weight, linear=linear):
        with naming_errors(table):
            for feeder in feeders:
                feeder.feed(rows)


@contextlib.contextmanager
def naming_errors(table: Table) -> Iterator[None]:
    """Put the name of ``table`` before the message of a refused key or weight."""
    try:
        yield
    except (InputError, WeightOverflowError) as error:
        error.args = (f"{table.name}: {error}",)
        raise


def find_columns(table: Table, settings: Settings) -> tuple[list[str], str | None]:
    """The key columns (none if no key was given) and the weight column, as the table names them."""
    weight = [] if settings.weight is None else [settings.weight]
    try:
        found = table.find([*split_names(settings.key), *weight])
    except InputError:
        if not (isinstance(settings.key, str) and settings.key in table.columns):
            raise
        found = table.find([settings.key, *weight])  # A name with a comma in it.
    return (found[:-1], found[-1]) if weight else (found, None)


def labelled(sketch: AnySketch, table: Table, settings: Settings) -> AnySketch:
    """Record the key and weight columns in ``sketch``. The default key is every other column."""
    key, weight = find_columns(table, settings)
    sketch.key_columns = tuple(
        key or [n for n in sketched_columns(table, [weight or ""]) if n != weight]
    )
    sketch.weight_column = weight
    if not sketch.key_columns:
        raise InputError(f"{table.name} has no column but the weight; name the key with --key")
    return sketch


def columns_for(table: Table, sketch: Sketch) -> tuple[list[str], str | None]:
    """The key and weight columns that ``sketch`` records, as ``table`` names them."""
    return find_columns(table, Settings(sketch.key_columns, sketch.weight_column))


def key_feeder(table: Table, sketch: Sketch) -> Feeder:
    """Feed ``sketch`` the key and weight columns that it records."""
    key, weight = columns_for(table, sketch)

    def add(rows: HashedRows) -> None:
        keys = rows.keys(key, sketch.seed)
        try:
            add_hashed(sketch, keys, rows.weights, rows.first_row)
        except InputError as refusal:
            if weight is not None and (decimals := decimals_of(sketch)) is not None:
                check_decimals(rows.weights, decimals, weight, refusal)
            raise

    linear = isinstance(sketch, LinearSketch) and table.can_sum
    if linear and weight is not None and decimals_of(sketch) is not None:
        # Sums may have fewer decimal places than their rows, and so give another sketch.
        linear = (kind := table.types[weight]) is not None and pa.types.is_integer(kind)
    return Feeder(key, weight, add, linear)


def totals_feeder(totals: "Totals", key: Sequence[str], weight: str | None, sign: int) -> Feeder:
    """Add ``sign`` times each row's weight to the exact total of its key."""

    def add(rows: HashedRows) -> None:
        totals.add(rows.keys(key, totals.seed), rows.weights, sign, first_row=rows.first_row)

    return Feeder(key, weight, add, linear=True)
