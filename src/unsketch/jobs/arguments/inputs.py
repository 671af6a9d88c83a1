"""An input is data or stored sketches. Opening data loads no kernel."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from unsketch.compare.baselines.layout import is_baseline
from unsketch.compare.baselines.table import find_baseline, open_baseline
from unsketch.display.wording import on_command_line
from unsketch.errors import IncompatibleError, InputError
from unsketch.jobs.arguments.purposes import PURPOSES, purpose_of
from unsketch.jobs.arguments.settings import Data
from unsketch.streaming import container, files, storage
from unsketch.tables import Source
from unsketch.tables.options import Reading
from unsketch.tables.registry import open_whole
from unsketch.tables.stores.listing import sources_of
from unsketch.tables.weights.conventions import share_conventions

if TYPE_CHECKING:
    from unsketch.streaming.sketch import Sketch
    from unsketch.tables.table import Table


@dataclass
class Input:
    """A table, or else the sketches that some sketch files hold, added up kind by kind."""

    name: str
    table: "Table | None" = None
    stored: "list[Sketch]" = field(default_factory=list)

    @property
    def rereadable(self) -> bool:
        return self.table is not None and self.table.rereadable

    def stored_for(self, wanted: str) -> "Sketch":
        """The stored sketch for a purpose, or an error that says how to rebuild the file."""
        for sketch in self.stored:
            if type(sketch).__name__ in PURPOSES[wanted]:
                return sketch
        held = [purpose_of(type(sketch).__name__) for sketch in self.stored]
        purposes, first = ",".join([*filter(None, held), wanted]), self.stored[0]
        if not on_command_line():
            raise InputError(
                f"{self.name} holds no sketch for {wanted}; build one with purposes={purposes!r}"
            )
        flags = f" --key {','.join(first.key_columns)}" if first.key_columns else ""
        flags += f" --weight {first.weight_column}" if first.weight_column else ""
        raise InputError(
            f"{self.name} holds no sketch for {wanted}; rebuild it with: unsketch build DATA "
            f"-o {self.name}{flags} --for {purposes}"
        )


@contextlib.contextmanager
def open_inputs(
    inputs: Sequence[Data], reading: Reading, baselines: bool = False
) -> Iterator[list[Input]]:
    """Open each input for the length of a job, so that all its passes see the same rows.

    With ``baselines`` one of those is a table, and otherwise an error.
    """
    listed = [list(one) if isinstance(one, list | tuple) else [one] for one in inputs]
    if sum(isinstance(part, str) and part == "-" for parts in listed for part in parts) > 1:
        raise InputError("standard input can be read only once; give - once")
    with contextlib.ExitStack() as stack:
        opened = []
        for parts in listed:
            opened.append(one := _open(parts, reading, baselines))
            if one.table is not None:
                stack.callback(one.table.close)
        if len(inputs) == 2 and inputs[0] is inputs[1] and one.table and not one.rereadable:
            raise InputError(f"{one.name} can be read only once, so it cannot be both inputs")
        _tell_apart(opened)
        share_conventions(one.table for one in opened)
        yield opened


def _tell_apart(inputs: Sequence[Input]) -> None:
    """Objects have no names of their own, so two of one kind are "the first" and "the second"."""
    if len(inputs) == 2 and inputs[0].name == inputs[1].name and inputs[0].name.startswith("the "):
        for one, place in zip(inputs, ("first", "second"), strict=True):
            one.name = one.name.replace("the ", f"the {place} ", 1)
            if one.table is not None:
                one.table.name = one.name


def _open(parts: list[Any], reading: Reading, baselines: bool) -> Input:
    if not parts:
        raise InputError("no input was given; name a file, a folder, a glob or -")
    sketches = sys.modules.get("unsketch.streaming.sketch")  # Whoever has a sketch has loaded it.
    if sketches and all(isinstance(part, sketches.Sketch) for part in parts):
        return _held(parts)
    if len(parts) == 1 and (found := find_baseline(parts[0])):
        return _baseline(*found, reading) if baselines else _stored(found[0])
    if (table := open_whole(parts, reading)) is not None:
        return Input(table.name, table)
    sources = sources_of(parts, reading.note)
    # Looking inside each of many remote files would take a request each.
    sketch_files = [one for one in sources if _is_sketch_file(one, look=one is sources[0])]
    if not sketch_files:
        from unsketch.tables.files.table import open_files

        table = open_files(parts, reading, sources)
        return Input(table.name, table)
    if data := [source for source in sources if not _is_sketch_file(source, look=True)]:
        raise InputError(
            f"{sketch_files[0].name} is a sketch file but {data[0].name} is not; "
            "give files of one kind, or build a sketch of the data and merge the two"
        )
    if baselines and len(sources) == 1 and is_baseline(sources[0]):
        return _baseline(sources[0], "", reading)
    total = _stored(sources[0])
    for source in sources[1:]:
        total.stored = _added(total, _stored(source))
    return total


def _is_sketch_file(source: Source, look: bool) -> bool:
    if source.filename.lower().endswith(".usk"):
        return True
    return (look or not source.remote) and source.peek(4) == container.MAGIC[:4]


def _baseline(source: Source, name: str, reading: Reading) -> Input:
    table = open_baseline(source, name, reading)
    return Input(table.name, table)


def _stored(source: Source) -> Input:
    return Input(source.name, stored=files.sketches_in(*storage.read_file(source)))


def _held(sketches: "list[Sketch]") -> Input:
    """Add up sketch objects kind by kind. The caller's own are never changed."""
    totals: dict[type, Sketch] = {}
    for sketch in sketches:
        earlier = totals.get(type(sketch))
        totals[type(sketch)] = sketch.copy() if earlier is None else earlier + sketch
    return Input("the sketch", stored=list(totals.values()))


def _added(total: Input, more: Input) -> "list[Sketch]":
    ours, theirs = (sorted(one.stored, key=lambda s: type(s).__name__) for one in (total, more))
    kinds = [", ".join(type(sketch).__name__ for sketch in held) for held in (ours, theirs)]
    if kinds[0] != kinds[1]:
        raise naming_both(IncompatibleError("--for", *kinds), total, more)
    try:
        return [left + right for left, right in zip(ours, theirs, strict=True)]
    except IncompatibleError as error:
        raise naming_both(error, total, more) from None


def naming_both(error: IncompatibleError, left: Input, right: Input) -> IncompatibleError:
    """Put the names of the two inputs before the message of ``error``."""
    error.args = (f"{left.name} and {right.name}: {error}",)
    return error
