"""One pass over a table, feeding any number of sketches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from unsketch.errors import InputError, WeightOverflowError
from unsketch.jobs.settings import Settings, split_names
from unsketch.keys.batch import Keys
from unsketch.streaming.sketch import Sketch
from unsketch.tables import Table

AnySketch = TypeVar("AnySketch", bound=Sketch)


class Rows:
    """A non-empty batch of a table. Each set of its columns is hashed at most once."""

    def __init__(self, columns: dict[str, Any], weights: Any, first_row: int) -> None:
        self.columns, self.weights, self.first_row = columns, weights, first_row
        self._keys: dict[tuple[Any, ...], Keys] = {}

    def keys(self, names: Sequence[str], seed: int, *, cells: bool = False) -> Keys:
        request = (*names, seed, cells)
        if request not in self._keys:
            self._keys[request] = Keys([self.columns[name] for name in names], seed, cells=cells)
        return self._keys[request]


@dataclass(frozen=True)
class Feeder:
    """The columns that a sketch needs, as the table names them, and what to do with each batch."""

    columns: Sequence[str]
    weight: str | None
    feed: Callable[[Rows], None]


def rows_of(table: Table, columns: Sequence[str], weight: str | None) -> Iterator[Rows]:
    """Yield the batches of ``table``."""
    columns, row = list(dict.fromkeys(columns)), 0
    for batch in table.batches(columns, weight):
        if batch.rows:
            yield Rows(dict(zip(columns, batch.columns, strict=True)), batch.weights, row)
            row += batch.rows


def feed(table: Table, feeders: Sequence[Feeder]) -> None:
    """Read ``table`` once, for feeders that agree on the weight."""
    columns = [column for feeder in feeders for column in feeder.columns]
    for rows in rows_of(table, columns, feeders[0].weight):
        try:
            for feeder in feeders:
                feeder.feed(rows)
        except (InputError, WeightOverflowError) as error:
            raise type(error)(f"{table.name}: {error}") from error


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
    sketch.key_columns = tuple(key or [name for name in table.columns if name != weight])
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

    def add(rows: Rows) -> None:
        sketch._add(rows.keys(key, sketch.seed), rows.weights, rows.first_row)

    return Feeder(key, weight, add)
