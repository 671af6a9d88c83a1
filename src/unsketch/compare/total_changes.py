"""The result of comparing two tables' totals by key."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from unsketch.streaming.recovery import Recovery
from unsketch.tables.omissions import Omission, summarized


@dataclass(frozen=True, eq=False, repr=False)
class TotalChanges(Recovery):
    """The keys whose totals differ, and what was left out in finding them."""

    omissions: list[Omission] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        """Return how many keys ``changed``, and the ``omissions`` if there are any."""
        return {"changed": len(self), **summarized(self.omissions)}

    def _title(self) -> str:
        from unsketch.compare.views.wording import qualified

        return qualified(super()._title(), self.omissions)


def total_changes(found: Recovery, omissions: Sequence[Omission]) -> TotalChanges:
    """Return ``found`` with these omissions, before any that it has."""
    fields = {"omissions": [], **vars(found)}
    return TotalChanges(**{**fields, "omissions": [*omissions, *fields["omissions"]]})
