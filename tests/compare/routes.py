"""Every way of finding the rows that differ, made to run on tables of a few rows."""

import contextlib
import re
from unittest import mock

import unsketch as us
from unsketch.compare import budget

TINY = {"SMALL_ROWS": 0, "WINDOW_ROWS": 20}
SPILLING = {"ROWS_BYTES": 500, "HASHES_BYTES": 2000, "PART_BYTES": 3000, "RESULT_BYTES": 500}
ROUTES = {
    "small": ({}, {}),
    "hashed": (TINY, {}),
    "spilled": (TINY | SPILLING, {}),
    "sketched": (SPILLING, {"capacity": 2, "seed": 1}),
}


# Which of the two sides are baselines, and their capacity.
BASELINES = {
    "baseline before": ((0,), None),
    "baseline after": ((1,), None),
    "two baselines": ((0, 1), None),
    "sketch before": ((0,), 400),
}
_UNMATCHED = "cannot be hashed alike|cannot give back|too long to come back"


def diff_by_baseline(route, before, after, folder, limits=None, **arguments):
    """Return None where a baseline says that it cannot match the other side's types."""
    (saved, capacity), sides = BASELINES[route], [before, after]
    try:
        with mock.patch.multiple(budget, **limits) if limits else contextlib.nullcontext():
            for side in saved:
                us.baseline(sides[side], folder / f"{side}.usk", capacity=capacity, **arguments)
                sides[side] = folder / f"{side}.usk"
            return us.diff(*sides, reading=arguments.get("reading"))
    except us.InputError as error:
        if not re.search(_UNMATCHED, str(error)):
            raise
        return None


def diff_by(route, before, after, **arguments):
    limits, more = ROUTES[route]
    with mock.patch.multiple(budget, **limits) if limits else contextlib.nullcontext():
        return us.diff(before, after, **more, **arguments)
