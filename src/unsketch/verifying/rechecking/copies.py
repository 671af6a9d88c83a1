"""What follows for a whole check if one of its sides is a copy of the other."""

from collections.abc import Sequence

from unsketch.compare.baselines.table import BaselineCollection
from unsketch.compare.plan.conflicts import BASELINE, check_flags
from unsketch.errors import InputError
from unsketch.tables.collection import Collection
from unsketch.tables.options import Reading
from unsketch.tables.replication import DEFAULT_WAIT
from unsketch.values.lengths import SECOND, Length, length_of
from unsketch.verifying.rechecking.lag import Lag


def wait_seconds(sides: Sequence[Collection], wait: Length | None, reading: Reading) -> float:
    """Return the wait that was asked for, or else the default for these sides."""
    saved = [side.name for side in sides if isinstance(side, BaselineCollection)]
    if wait is not None:
        seconds = length_of("--wait", wait, least=0) / SECOND
        check_flags(["--wait", BASELINE] if seconds and saved else [], *saved[:1])
        return seconds
    for side in () if saved else sides:
        if (state := side.replication()).is_copy:
            reading.say(
                f"note: {side.name} is {state.role}, so rows that differ are rechecked for up to "
                f"{DEFAULT_WAIT} s, or as --wait says"
            )
            return DEFAULT_WAIT
    return 0


def stopped_copy(sides: Sequence[Collection]) -> list[str]:
    """Tell of a copy that has stopped, whose tables are equal only until the next write."""
    lag = Lag()
    try:
        lag.add([side.replication() for side in sides])
    except InputError as error:
        return [f"cannot tell whether replication runs: {error}"]
    return [] if lag.stopped is None else [f"{lag.words()}; start it, or give --wait 0"]
