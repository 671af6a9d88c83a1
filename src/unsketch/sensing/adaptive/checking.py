"""Whether fresh measurements agree with the entries found, as those of a linear measure do."""

import dataclasses
import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.adaptive.meter import Meter
from unsketch.sensing.sparse_result import SparseResult
from unsketch.sensing.warning import warning_about

CALLS = 3
_ROUNDING = 1e-6  # Of the largest entry. A measure in single precision is still linear.
_TOLERATED = 0.05  # The same, for noise in a measurement.
_HALF_WIDTH = 3.2  # Student's t at 95%, for a deviation estimated from three numbers.
_CAUSE = (
    "fresh measurements disagree with it, so measure is very noisy or not linear, as an assay that "
    'saturates is; for pooled tests use pooling_design, and recover with model="any"'
)


def checked(found: SparseResult, meter: Meter, rng: np.random.Generator) -> SparseResult:
    """``found``, with the errors that three more sums of its own entries show."""
    if not len(found.values):
        return found
    order, peak = np.argsort(found.indices), abs(found.values[0])
    indices, values = found.indices[order], found.values[order] / peak
    # Half the largest entry with its sign turned, all entries adding up, and a random mix.
    sums = [(found.indices[:1], np.array([-0.5]), found.values[:1] / peak)]
    sums += [(indices, mix, values) for mix in (np.sign(values), rng.uniform(-1, 1, len(values)))]
    misses = [
        (meter.combine(at, mix) / peak - mix @ known) / math.sqrt(1 + mix @ mix)
        for at, mix, known in sums
    ]
    if (deviation := norm(misses) / math.sqrt(CALLS)) <= _ROUNDING:
        return dataclasses.replace(found, measurements=meter.calls)
    errors = np.full(len(values), _HALF_WIDTH * deviation * peak)
    found = dataclasses.replace(found, measurements=meter.calls, errors=errors)
    if deviation <= _TOLERATED:
        return found
    warning = warning_about(None, _CAUSE)
    unknown, note = np.full(len(values), np.inf), f"warning: {warning}"
    return dataclasses.replace(found, errors=unknown, converged=False, note=note, warning=warning)
