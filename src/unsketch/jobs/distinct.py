"""How many keys have a total that is not zero."""

from collections.abc import Sequence
from typing import cast

from unsketch.estimate import Estimate
from unsketch.jobs.arguments.inputs import Input, open_inputs
from unsketch.jobs.arguments.settings import Data, Settings
from unsketch.jobs.sketches.exact_totals import exact_sketches
from unsketch.jobs.sketches.feeding import columns_for, feed, totals_feeder
from unsketch.streaming.sketch import Sketch
from unsketch.tables import Table
from unsketch.tables.names import Names
from unsketch.tables.options import Reading
from unsketch.totals.by_key import Totals

# A count is too low if keys share cells in both of the rows that they reach. Up to this count over
# eps, that has a chance near 1 in a million. A larger one is checked before it is called exact.
_SURELY_APART = 0.1


def distinct(
    data: Data,
    *,
    minus: Data | None = None,
    key: Names = None,
    weight: str | None = None,
    eps: float | None = None,
    decimals: int | None = None,
    seed: int | None = None,
    reading: Reading | None = None,
) -> Estimate:
    """Count the keys whose total in ``data``, less their total in ``minus``, is not zero.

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
    eps
        The relative error that 95% of seeds stay within, 0.02 by default.
    decimals
        The decimal places of the weights. By default, as many as they have.
    seed
        The hash seed, 0 by default.
    reading
        How files are read, and who hears notes and progress.

    Examples
    --------
    >>> print(us.distinct("examples/births-2017.csv", key="sex"))
    2
    """
    settings = Settings(key, weight, seed=seed, eps=eps, decimals=decimals)
    reading = reading or Reading()
    with open_inputs([data] if minus is None else [data, minus], reading) as inputs:
        sketches = exact_sketches(inputs, "distinct", settings, reading)
        count: Estimate = (sketches[0] if minus is None else sketches[0] - sketches[1]).count()
        if count.low != count.high or count.value <= max(1, _SURELY_APART / sketches[0].eps):
            return count
        if not all(one.rereadable for one in inputs) or sketches.rounding:
            return Estimate(count.value, count.low, count.high + 1)
        return _counted(inputs, sketches[0])


def _counted(inputs: Sequence[Input], sketch: Sketch) -> Estimate:
    tables = [cast(Table, one.table) for one in inputs]
    with Totals(sketch.seed) as totals:
        for table, sign in zip(tables, (1, -1), strict=False):
            feed(table, [totals_feeder(totals, *columns_for(table, sketch), sign)])
        count = totals.count()
    return Estimate(count, count, count)
