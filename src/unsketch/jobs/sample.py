"""A uniform sample of the keys whose total is not zero."""

from unsketch.errors import InputError
from unsketch.jobs.answers.naming import named_from, resolved
from unsketch.jobs.arguments.inputs import open_inputs
from unsketch.jobs.arguments.settings import Data, Settings
from unsketch.jobs.sketches.exact_totals import exact_sketches
from unsketch.runtime.checks import whole_number
from unsketch.streaming.internal import parameters_of
from unsketch.streaming.recovery import Recovery, say_unnamed
from unsketch.tables.names import Names
from unsketch.tables.options import Reading

_SHOWN = 10


def sample(
    data: Data,
    *,
    minus: Data | None = None,
    key: Names = None,
    weight: str | None = None,
    n: int | None = None,
    key_bytes: int | None = None,
    names: Data | None = None,
    decimals: int | None = None,
    seed: int | None = None,
    reading: Reading | None = None,
) -> Recovery:
    """Return ``n`` keys, 10 by default, drawn uniformly from those whose total is not zero.

    Parameters
    ----------
    data
        Files, a frame, a database table, or sketches.
    minus
        Another input, whose totals are subtracted first.
    key
        The key columns: by default, all but the weight.
    weight
        The column to add up. By default a row counts 1.
    n
        How many keys to draw.
    key_bytes
        The longest key that comes back from the sketch alone, 32 bytes by default.
    names
        A table with the key columns, from which to name longer keys.
    decimals
        The decimal places of the weights. By default, as many as they have.
    seed
        Picks the sample.
    reading
        How files are read, and who hears notes and progress.

    Examples
    --------
    >>> len(us.sample("examples/births-2017.csv", key="name,sex", weight="births", n=3))
    3
    """
    reading = reading or Reading()
    wanted = _SHOWN if n is None else whole_number("n", n)
    given = [data] if minus is None else [data, minus]
    with open_inputs([*given, *([] if names is None else [names])], reading) as opened:
        inputs, namers = opened[: len(given)], opened[len(given) :]
        for one in inputs:
            if one.table is None and n is not None:
                size = parameters_of(one.stored_for("sample"))["size"]
                if wanted > size:
                    raise InputError(
                        f"{one.name} can give at most {size} keys; rebuild it with -n {wanted}"
                    )
        settings = Settings(
            key, weight, seed=seed, key_bytes=key_bytes, decimals=decimals, n=wanted
        )
        sketches = exact_sketches(inputs, "sample", settings, reading)
        total = sketches[0] if minus is None else sketches[0] - sketches[1]
        found = resolved(total.sample(min(wanted, total.size)), inputs, total)
        for namer in namers:
            found = named_from(found, namer, total.key_columns or key)
        found = sketches.with_rounding(found)
        if found.threshold == 0:
            reading.say(
                f"note: {'no other' if len(found) else 'no'} key has a total that is not zero"
            )
        say_unnamed(found.keys, total.key_bytes, reading.say)
        return found
