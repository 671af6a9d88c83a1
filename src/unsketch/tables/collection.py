"""A place that holds many tables: a database, a folder, or a baseline of either."""

# ruff: noqa: B027 - Most collections hold nothing open.

import abc
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from unsketch.errors import InputError
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.replication import Replication
from unsketch.tables.table import Table

# The kind of omission for tables that a server may keep from this account.
HIDDEN_TABLES = "hidden_tables"


class OneTableError(InputError):
    """What was given as many tables is one table, or names one."""


@dataclass(frozen=True)
class Member:
    """One table of a collection. ``kind`` is "table", "view" or "partition"."""

    schema: str
    name: str
    kind: str = "table"
    path: str = ""  # Where it lies, if it is a file or a folder.

    @property
    def full_name(self) -> str:
        return f"{self.schema}.{self.name}" if self.schema else self.name

    @property
    def shown(self) -> str:
        return self.path.rstrip("/").rpartition("/")[2] or self.full_name


class Collection(abc.ABC):
    """Tables by name.

    Attributes
    ----------
    name, about
        What messages call it, and what it is, such as "PostgreSQL 17.2".
    identity
        What tells it from any other, wherever a command is run, or empty if nothing does.
    is_shareable
        Whether several threads may each have a table open.
    members
        Its tables.
    omissions
        What it may hold besides.
    skipped
        The names of tables that it lacks on purpose, which are not looked for on the other side.
    """

    name: str
    about: str
    identity: str
    is_shareable = True
    members: Sequence[Member]
    omissions: Sequence[Omission] = ()
    skipped: Sequence[str] = ()

    @abc.abstractmethod
    def open(self, member: Member, reading: Reading) -> AbstractContextManager[Table]:
        """Open a table, in a snapshot that lasts as long as the block."""

    def replication(self) -> Replication:
        """Return how its server follows others."""
        return Replication()

    def cancel(self) -> None:
        """Stop the statements that are running, from any thread."""

    def close(self) -> None:
        """Release its connections."""
