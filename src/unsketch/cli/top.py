"""``unsketch top``"""

from typing import Any

from unsketch.cli.largest import answer, with_flags
from unsketch.cli.options import InputArgument


@with_flags
def command(data: InputArgument, **flags: Any) -> None:
    """List the keys with the largest totals."""
    from unsketch.jobs.top import top

    answer(top, [data], f"Largest totals in {data}", "total", **flags)
