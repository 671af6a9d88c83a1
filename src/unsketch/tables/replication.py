"""How far a server has written its log, and how far it has applied the logs of others."""

from collections.abc import Mapping
from dataclasses import dataclass, field

DEFAULT_WAIT = 60  # Seconds for which rows are rechecked, where a side is known to be a copy.


@dataclass(frozen=True)
class Replication:
    """One server at one moment. A log has the same name on the servers that write and apply it.

    Attributes
    ----------
    role
        How it follows another server, if it does: "a standby".
    is_sure
        False if ``role`` is a guess, since this account may not see the settings.
    is_stopped
        Whether it follows another server, and is applying nothing.
    written
        For each log, a position that is past every change that can be seen here.
    durable, flush_seconds
        How far each log is on disk, and how soon a commit is sure to be. The rest of ``written``
        may hold no commit, and stay unsent for long.
    applied
        For each log that it follows, the position up to which all changes can be seen here.
    applies_every_log
        Whether it must apply all the logs of the server that it follows, begun here or not.
    confirmed
        The same as ``applied``, as the writer of a log last heard it from the server that follows.
    unit, engine
        What positions count, and the kind of server.
    """

    role: str | None = None
    is_sure: bool = True
    is_stopped: bool = False
    written: Mapping[str, int] = field(default_factory=dict)
    durable: Mapping[str, int] = field(default_factory=dict)
    flush_seconds: float = 0.0
    applied: Mapping[str, int] = field(default_factory=dict)
    applies_every_log: bool = False
    confirmed: Mapping[str, int] = field(default_factory=dict)
    unit: str = "transaction"
    engine: str = ""

    @property
    def is_copy(self) -> bool:
        return self.role is not None and (self.is_sure or bool(self.applied))
