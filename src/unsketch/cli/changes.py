"""``unsketch changes``"""

from typing import Any

from unsketch.cli.largest import answer, is_for_people, with_flags
from unsketch.cli.options import AfterArgument, BeforeArgument
from unsketch.tables.stores.store import shown_path


@with_flags
def command(before: BeforeArgument, after: AfterArgument, **flags: Any) -> None:
    """List the keys whose totals changed most between two inputs.

    From data, a terminal also shows each total before and after, and those of all keys.

    Example: unsketch changes monday.csv tuesday.csv --key product --weight amount
    """
    from unsketch.jobs.top import changes, changes_with_sides

    title = f"Largest changes from {shown_path(before)} to {shown_path(after)}"
    job: Any = changes_with_sides if is_for_people(flags["form"]) else changes
    answer(job, [before, after], title, "change", **flags)
