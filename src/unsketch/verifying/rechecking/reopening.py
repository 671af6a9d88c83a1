"""Opening the two inputs of a diff again and again, each on one connection."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from unsketch.compare.plan.planning import Plan, make_plan
from unsketch.compare.plan.request import Request
from unsketch.engines.opening import open_session
from unsketch.engines.table import DatabaseTable
from unsketch.errors import InputError
from unsketch.tables import Table, open_table
from unsketch.tables.options import Reading


@contextlib.contextmanager
def reopening(
    before: Any, after: Any, request: Request
) -> Iterator[Callable[[Reading], contextlib.AbstractContextManager[Plan]]]:
    """Yield a function that plans the diff on new snapshots of both inputs."""
    with contextlib.ExitStack() as held:
        openers = [_opener(given, held) for given in (before, after)]

        @contextlib.contextmanager
        def planned(reading: Reading) -> Iterator[Plan]:
            with contextlib.ExitStack() as stack:
                old, new = (
                    stack.enter_context(contextlib.closing(one(reading))) for one in openers
                )
                yield make_plan(old, new, request, reading)

        yield planned


def _opener(given: Any, held: contextlib.ExitStack) -> Callable[[Reading], Table]:
    found = None if isinstance(given, list | tuple) else open_session(given)
    if found is not None:
        session, target = held.enter_context(found[0].held()), found[1]
        return lambda reading: DatabaseTable(session, target, reading)

    def opened(reading: Reading) -> Table:
        table = open_table(given, reading.options, note=reading.note, progress=reading.progress)
        if not table.rereadable:
            table.close()
            raise InputError(f"--wait reads rows again, and {table.name} can be read only once")
        return table

    return opened
