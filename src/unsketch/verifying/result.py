"""What was found for one table, and for all of them."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from unsketch.verifying.schemas import SchemaChange

STATUSES = ("different", "missing", "extra", "error", "unsettled", "equal")  # The worst first.
_CERTAIN = ("different", "missing", "extra")
_CHANGE_LISTS = ("schema", "warnings", "accepted")


@dataclass(frozen=True)
class TableResult:
    """What `verify` found for one table.

    Attributes
    ----------
    name
        Its name in BEFORE, or else in AFTER.
    status
        "equal", "different", "missing" (from AFTER), "extra", "unsettled" or "error".
    rows
        How many it has "before" and "after". Each is None if that side was not read.
    added, removed, changed
        The rows that are shown to differ.
    unsettled
        The rows that were neither shown equal nor different by the end of the wait.
    schema
        The changes to its declaration that make it different. Each has a ``column``, a ``change``
        such as "narrowed", and what was there ``before`` and ``after``.
    warnings, accepted
        The changes that do not make it different, and those that a rule accepts.
    error
        Why its rows could not be compared, or None.
    after_name
        Its name in AFTER, if that is another.
    key
        The columns that its rows were paired by. With none, they were compared whole.
    columns
        How many cells changed in each column where any did.
    causes
        A sentence for each cause that explains many of the differences.
    omissions
        A sentence for each thing that was not compared, or was compared less strictly.
    sample
        The first rows that differ, as text.
    checked_at, seconds
        When its check began, as ISO 8601 in UTC, and how long it took.

    Examples
    --------
    >>> table = us.verify({"stock": {"id": [1, 2]}}, {"stock": {"id": [1]}})["stock"]
    >>> table.status, table.removed
    ('different', 1)
    """

    name: str
    status: str
    rows: Mapping[str, int | None] = field(default_factory=lambda: {"before": None, "after": None})
    added: int = 0
    removed: int = 0
    changed: int = 0
    unsettled: int = 0
    schema: list[SchemaChange] = field(default_factory=list)
    warnings: list[SchemaChange] = field(default_factory=list)
    accepted: list[SchemaChange] = field(default_factory=list)
    error: str | None = None
    after_name: str | None = None
    key: list[str] = field(default_factory=list)
    columns: Mapping[str, int] = field(default_factory=dict)
    causes: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    sample: list[dict[str, Any]] = field(default_factory=list, repr=False)
    checked_at: str = ""
    seconds: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """The results of all tables, and what a reader needs to know of how they came about.

    ``doubts`` tell of hidden tables or a stopped replica, and ``omissions`` of the tables left
    out. ``sides`` holds the name of each side, and what it is.
    """

    sides: list[tuple[str, str]]
    tables: list[TableResult]
    doubts: list[str]
    omissions: list[str]
    rules: str
    started_at: str
    seconds: float
    version: str

    def __iter__(self) -> Iterator[TableResult]:
        return iter(self.tables)

    def __getitem__(self, name: str) -> TableResult:
        """Return the result for the table of this name."""
        return {table.name: table for table in self.tables}[name]

    @property
    def verdict(self) -> str:
        """One of "equal", "different" and "unknown"."""
        statuses = {table.status for table in self.tables}
        if statuses.intersection(_CERTAIN):
            return "different"
        return "equal" if statuses == {"equal"} and not self.doubts else "unknown"

    @property
    def counts(self) -> dict[str, int]:
        """How many tables have each status that any has."""
        found = [table.status for table in self.tables]
        return {status: found.count(status) for status in STATUSES if status in found}

    def summary(self) -> dict[str, Any]:
        """Return all but the sample rows as plain values: what ``--format json`` prints."""
        tables = [dataclasses.asdict(table) for table in self.tables]
        return {
            "verdict": self.verdict,
            "tables": [{k: v for k, v in table.items() if k != "sample"} for table in tables],
            "before": self.sides[0][0],
            "after": self.sides[1][0],
            "doubts": list(self.doubts),
            "omissions": list(self.omissions),
            "started_at": self.started_at,
            "seconds": self.seconds,
            "version": self.version,
        }


def table_result(fields: Mapping[str, Any]) -> TableResult:
    """Return the result that `dataclasses.asdict` gave these fields for."""
    changes = {name: [SchemaChange(**one) for one in fields[name]] for name in _CHANGE_LISTS}
    return TableResult(**{**fields, **changes})
