"""A baseline as one side of a diff, and as one side of `verify`."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import pyarrow as pa

from unsketch.compare.baselines.layout import Baseline, Saved, is_baseline, read_baseline
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.collection import Collection, Member, OneTableError
from unsketch.tables.declarations import Declarations
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.report import Report
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import is_url, local_path
from unsketch.tables.table import Batch, Table


class BaselineTable(Table):
    """Has every column that the table had, but can give only those that were kept.

    ``whole`` is the file that it is in, if that is to be closed with it.
    """

    def __init__(
        self, saved: Saved, name: str, reading: Reading, whole: Baseline | None = None
    ) -> None:
        self.saved, self.record, self.whole = saved, saved.record, whole
        self.name, self.report = name, Report(reading.note)

    @property
    def types(self) -> Mapping[str, pa.DataType | None]:
        return self.record.types

    @property
    def sparse(self) -> bool:
        return self.record.sparse

    @property
    def omissions(self) -> Sequence[Omission]:
        return [*self.record.omissions, *self.report.omissions]

    def declarations(self) -> Declarations:
        return self.record.declarations

    def holds_strings(self, column: str) -> set[bool]:
        return set(self.record.strings.get(column, ()))

    def read_as_written(self, quoted: Sequence[str]) -> None:
        for name in self.record.hashed:
            if (name in quoted) != (len(self.holds_strings(name)) > 1):
                raise InputError(
                    f"{self.name} cannot tell whether {name!r} changed under --strict, since only "
                    "one side has both JSON strings and other values there; make a new baseline"
                )

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        from unsketch.compare.baselines.blocks import saved_rows

        places = list(map(self.record.kept.index, columns))
        for arrays in saved_rows(self.saved):
            yield Batch([arrays[place] for place in places], None, len(arrays[0]))

    def close(self) -> None:
        if self.whole is not None:
            self.whole.close()


class BaselineCollection(Collection):
    """The tables of a database or a folder, as they were."""

    def __init__(self, source: Source) -> None:
        self._whole, self.name = read_baseline(source), source.name
        if not self._whole.about:
            self._whole.close()
            raise OneTableError(f"{self.name} is a baseline of one table; compare it with diff")
        self._tables = {one.record.member: one for one in self._whole.tables}
        made = [one.record.made for one in self._whole.tables]
        self.about = f"a baseline of {self._whole.about}, from {min(made)}"
        self.identity = f"{self.about} to {max(made)}"
        self.members, self.omissions = list(self._tables), self._whole.omissions
        self.skipped = self._whole.skipped

    def open(self, member: Member, reading: Reading) -> AbstractContextManager[Table]:
        name = f"{self.name}#{member.full_name}"
        return contextlib.nullcontext(BaselineTable(self._tables[member], name, reading))

    def close(self) -> None:
        self._whole.close()


def of_hashes(table: Table) -> BaselineTable | None:
    """Return the table if it is a baseline that has only hashes of its rows."""
    return table if isinstance(table, BaselineTable) and not table.record.holds_rows else None


def find_baseline(given: Any) -> tuple[Source, str] | None:
    """Return the file, and what follows its ``#``, if ``given`` names a baseline that lies still.

    A file in a store is looked at only if its name ends in .usk, which spares others a request.
    """
    if not isinstance(given, str | os.PathLike) or (text := os.fsdecode(given)) == "-":
        return None
    marks = [at for at, mark in enumerate(text) if mark == "#"]
    for path, name in (text, ""), *((text[:at], text[at + 1 :]) for at in marks):
        is_named = path.partition("?")[0].lower().endswith(".usk")
        if is_named if is_url(local_path(path)) else os.path.isfile(local_path(path)):
            with contextlib.suppress(InputError, OSError):  # Opening it as data says what is wrong.
                source = Source(path)
                return (source, name) if source.rereadable and is_baseline(source) else None
    return None


def open_baseline(source: Source, name: str, reading: Reading) -> BaselineTable:
    """Open the table of this name, or with no name the only one."""
    whole = read_baseline(source)
    members = [one.record.member for one in whole.tables]
    found = list(whole.tables)
    for fold in (str, str.casefold) if name else ():
        called = [fold(name) in (fold(one.name), fold(one.full_name)) for one in members]
        if found := [one for one, is_it in zip(whole.tables, called, strict=True) if is_it]:
            break
    if len(found) == 1:
        return BaselineTable(found[0], source.name + f"#{name}" * bool(name), reading, whole)
    whole.close()
    if not whole.about:
        raise InputError(f"{source.name} is a baseline of one table; leave out #{name}")
    listed = names.listed([one.full_name for one in members])
    if name:
        raise InputError(f"{source.name} has no one table {name!r}; choose from {listed}")
    raise InputError(
        f"{source.name} is a baseline of {len(members):,} tables; use verify for all of them, "
        f"or add #TABLE for one of {listed}"
    )


def with_table(whole: Baseline, old: Saved, new: Saved) -> Baseline:
    """Return a file's tables with a newer one in the place, and under the name, of ``old``."""
    new = dataclasses.replace(new, record=dataclasses.replace(new.record, member=old.record.member))
    return dataclasses.replace(whole, tables=tuple(new if t is old else t for t in whole.tables))
