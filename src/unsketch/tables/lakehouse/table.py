"""What Delta and Iceberg tables share: a version is a list of data files that never change."""

import abc
import collections
import copy
import os
from collections.abc import Hashable, Sequence
from typing import Generic, Self, TypeVar

import pyarrow as pa

from unsketch.tables.conditions import CellTest
from unsketch.tables.options import Reading
from unsketch.tables.stores import clouds
from unsketch.tables.stores.store import BUCKET_SCHEMES, is_url, scheme_of
from unsketch.tables.table import Table, Unshared
from unsketch.tables.typed import TypedTable

File = TypeVar("File")


class LakehouseTable(TypedTable, Generic[File]):
    """``layout`` is all that decides, beside a file's `identity`, which rows the file gives."""

    def __init__(
        self, name: str, schema: pa.Schema, reading: Reading, files: Sequence[File], layout: object
    ) -> None:
        super().__init__(name, pa.schema(map(_nullable, schema)), reading)
        self.files, self.layout = files, layout

    @abc.abstractmethod
    def identity(self, file: File) -> Hashable:
        """Return the file's place, partition and deletes: equal for files of the same rows."""

    @abc.abstractmethod
    def live_rows(self, file: File) -> int:
        """Return how many of the file's rows are not deleted, without reading them."""

    @abc.abstractmethod
    def files_for(self, tests: Sequence[CellTest]) -> list[File]:
        """Return the files that may hold a row which passes all the tests."""

    def narrowed(self, tests: Sequence[CellTest]) -> Table:
        files = self.files if self.options.trim else self.files_for(tests)
        return (len(files) < len(self.files) and self.only(files)) or self

    def only(self, files: Sequence[File]) -> Self | None:
        """Return the table of these files, or None if to read the whole is better."""
        part = copy.copy(self)
        part.files, part.row_count = files, None
        return part

    def without_shared(self, after: Table) -> Unshared | None:
        """Leave out the files that both tables name. Copies of a file are not taken on trust."""
        if not isinstance(after, type(self)) or after.layout != self.layout:
            return None
        ours, theirs = (collections.Counter(map(t.identity, t.files)) for t in (self, after))
        shared = {identity for identity, count in ours.items() if theirs[identity] == count}
        rows = sum(self.live_rows(file) for file in self.files if self.identity(file) in shared)
        if not rows:
            return None
        old, new = (
            table.only([file for file in table.files if table.identity(file) not in shared])
            for table in (self, after)
        )
        return Unshared(old, new, rows) if old and new else None


def plain_location(location: str) -> str:
    """Writers give one local path as /a, file:/a and file:///a."""
    if not location.startswith("file:"):
        return location
    path = location[5:].lstrip("/")
    return path if path.startswith("./") else "/" + path


def canonical(path: str) -> str:
    """Return one address for a place, whatever link or scheme it is reached by."""
    if not is_url(path):
        return os.path.realpath(path)
    if scheme_of(path) not in BUCKET_SCHEMES:
        return path.rstrip("/")
    place = clouds.Place.of(path)
    account = clouds.azure_settings(place)["account_name"] if place.cloud == "az" else ""
    return f"{place.cloud}://{account}@{place.key(path)}"


def _nullable(field: pa.Field) -> pa.Field:
    """Under a null struct, such as a variant, the fields are null though they are required."""
    kind = field.type
    if pa.types.is_struct(kind):
        kind = pa.struct(map(_nullable, kind))
    elif pa.types.is_map(kind):
        kind = pa.map_(kind.key_field, _nullable(kind.item_field))
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
        kind = (pa.list_ if pa.types.is_list(kind) else pa.large_list)(_nullable(kind.value_field))
    return field.with_type(kind).with_nullable(True)
