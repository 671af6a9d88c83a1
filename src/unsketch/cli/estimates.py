"""An estimate as the cells of a printed row."""

import math
import sys

from unsketch.estimate import Estimate

ESTIMATE_HEADER = ("value", "error", "low", "high")
_MERE_ROUNDING = 1e-10  # An interval this narrow, relative to its value, is shown as exact.


def estimate_cells(estimate: Estimate) -> dict[str, float]:
    """The value, the longer arm of its interval and both ends, to three digits of that arm."""
    value, low, high = estimate.value, estimate.low, estimate.high
    error = max(value - low, high - value)
    if error <= _MERE_ROUNDING * abs(value):
        value = value if isinstance(value, int) else _plain(float(f"{value:.15g}"))
        return dict(zip(ESTIMATE_HEADER, (value, 0, value, value), strict=True))
    places = min(max(0, 2 - math.floor(math.log10(error))), sys.float_info.max_10_exp)
    scale = 10**places  # The ends are rounded outwards, but not for the sake of a float's last bit.
    ends = math.floor(round(low * scale, 3)) / scale, math.ceil(round(high * scale, 3)) / scale
    cells = map(_plain, (round(value, places), round(error, places), *ends))
    return dict(zip(ESTIMATE_HEADER, cells, strict=True))


def _plain(number: float) -> float:
    return int(number) if abs(number) < 2**53 and number == int(number) else number
