"""A distribution for the entries of x that is learned from the data.

It is a spike at zero and a mixture of Gaussians, whose means let it fit signals such as 0/1.
"""

import numpy as np

# Means and variances to start from, for non-zeros of unit power: a wide part, a narrow one, and
# one on each side.
_MEANS, _VARIANCES = np.array([0, 0, 0, 1, -1]), np.array([0, 4, 0.2, 0.3, 0.3])
_LEAST_SHARE = 0.01  # Of one entry. No part dies, since entries that need it may emerge later.


class MixturePrior:
    """Part 0 is the spike. Complex parts are circular, and a variance is that of both axes."""

    def __init__(self, density: float, power: float, dtype: np.dtype) -> None:
        parts = len(_MEANS) - 1
        self._shares = np.array([1 - density, *[density / parts] * parts])
        self._means = (_MEANS * np.sqrt(power / density)).astype(dtype)
        self._variances = _VARIANCES * power / density
        self._axes = 2 if dtype.kind == "c" else 1

    def denoise(self, seen: np.ndarray, blur: float) -> tuple[np.ndarray, float, np.ndarray]:
        """Estimate x from x plus Gaussian noise of variance ``blur``, and learn from it.

        Returns the posterior mean, the average posterior variance, and the chance that each entry
        is not zero. Learning is one step of expectation maximisation.
        """
        totals = self._variances + blur
        offsets = seen - self._means[:, None]
        squares = np.abs(offsets) ** 2
        beliefs = squares * (-self._axes / 2 / totals)[:, None]
        beliefs += (np.log(self._shares) - self._axes / 2 * np.log(totals))[:, None]
        beliefs -= beliefs.max(axis=0)
        np.exp(np.maximum(beliefs, -200, out=beliefs), out=beliefs)  # Denormals are slow.
        beliefs /= beliefs.sum(axis=0)

        gains, counts, pulls = self._variances / totals, beliefs.sum(axis=1), beliefs * offsets
        mean = self._means @ beliefs + gains @ pulls
        scatter = np.abs(self._means[:, None] + gains[:, None] * offsets - mean) ** 2
        variance = (np.vdot(beliefs, scatter) + blur * counts @ gains) / len(seen)

        counts += _LEAST_SHARE
        moves = gains * pulls.sum(axis=1) / counts
        spreads = gains**2 * (np.einsum("ij,ij->i", beliefs, squares) + _LEAST_SHARE * totals)
        self._shares, self._means = counts / counts.sum(), self._means + moves
        self._variances = np.maximum(spreads / counts - np.abs(moves) ** 2, 0) + gains * blur
        return mean, float(variance), 1 - beliefs[0]
