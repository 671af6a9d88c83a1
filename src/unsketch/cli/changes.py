"""``unsketch changes``"""

from typing import Any

from unsketch.cli.largest import answer, with_flags
from unsketch.cli.options import AfterArgument, BeforeArgument


@with_flags
def command(before: BeforeArgument, after: AfterArgument, **flags: Any) -> None:
    """List the keys whose totals changed most between two inputs."""
    from unsketch.jobs.top import changes

    answer(changes, [before, after], f"Largest changes from {before} to {after}", "change", **flags)
