"""How many keys a table holds, judged from which of its cells are empty."""

import math

import numpy as np

from unsketch.streaming.peeling.cells import PeelingCells
from unsketch.streaming.peeling.layout import CODE
from unsketch.streaming.sizing import PEELING_ROWS, STRATA, STRATUM_CELLS

# Half the square of 3.3 standard deviations: the true load is higher in about 1 seed of 2,000.
_LIKELIHOOD_DROP = 5.4
_LOADS = 2.0 ** np.arange(0, STRATA + 8, 1 / 32)  # Past the last, every stratum is full.


def most_keys(cells: PeelingCells) -> int:
    """An upper confidence limit on the number of non-zero keys in a table of one level.

    A cell that takes a share q of n keys is empty with probability exp(-n q). The table's own
    cells settle n while some are empty, and the strata do at any load.
    """
    depths = np.minimum(np.arange(1, STRATA + 1), STRATA - 1)
    shares = np.append(0.5**depths / STRATUM_CELLS, PEELING_ROWS / len(cells.sums))
    sizes = np.append(np.full(STRATA, STRATUM_CELLS), len(cells.sums))
    full = np.count_nonzero(cells.strata.reshape(STRATA, -1), axis=1)
    full = np.append(full, np.count_nonzero(cells.sums[:, CODE]))
    expected = np.outer(_LOADS, shares)
    likelihood = np.log(-np.expm1(-expected)) @ full - expected @ (sizes - full)
    plausible = np.flatnonzero(likelihood >= likelihood.max() - _LIKELIHOOD_DROP)
    return math.ceil(_LOADS[min(plausible[-1] + 1, len(_LOADS) - 1)])
