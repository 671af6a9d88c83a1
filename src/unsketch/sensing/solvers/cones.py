"""The algebra of second-order cones, for the interior-point method.

An array of shape (d, count) holds one point a column. A point (head, tail) is inside its cone
when ``head > |tail|``, so d = 1 is the half-line.
"""

import numpy as np


def _dot(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", u, v)


def _radius(u: np.ndarray) -> np.ndarray:
    """``sqrt(head^2 - |tail|^2)``."""
    tail = np.sqrt(_dot(u[1:], u[1:]))
    return np.sqrt((u[0] - tail) * (u[0] + tail))


def axis(dimension: int, heads: np.ndarray) -> np.ndarray:
    """Points with these heads and no tail. With heads of 1, they are the identity of `product`."""
    return np.vstack([heads, np.zeros((dimension - 1, len(heads)))])


def product(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The Jordan product. It is zero for a primal and a dual point that are both optimal."""
    return np.vstack([_dot(u, v), u[0] * v[1:] + v[0] * u[1:]])


class Scaling:
    """Nesterov and Todd's symmetric map W with ``W slack = W^-1 point = middle``.

    ``W^2 = gain^2 (2 w w^T - J)``, where w is ``direction`` and J negates the tail.
    """

    def __init__(self, point: np.ndarray, slack: np.ndarray) -> None:
        radii = _radius(point), _radius(slack)
        u, s = point / radii[0], slack / radii[1]
        self.direction = np.vstack([u[0] + s[0], u[1:] - s[1:]]) / np.sqrt(2 + 2 * _dot(u, s))
        self.gain = np.sqrt(radii[0] / radii[1])
        self.middle, self._radius = self(slack), np.sqrt(radii[0] * radii[1])

    def __call__(self, v: np.ndarray) -> np.ndarray:
        head, tail = self.direction[0], self.direction[1:]
        along = _dot(tail, v[1:])
        moved = v[1:] + (v[0] + along / (1 + head)) * tail
        return self.gain * np.vstack([head * v[0] + along, moved])

    def divide(self, v: np.ndarray) -> np.ndarray:
        """The u with ``product(middle, u) = v``."""
        head, tail = self.middle[0], self.middle[1:]
        first = (head * v[0] - _dot(tail, v[1:])) / self._radius**2
        return np.vstack([first, (v[1:] - first * tail) / head])

    def urgency(self, step: np.ndarray) -> float:
        """The inverse of the longest multiple of ``step`` that keeps ``middle`` inside."""
        unit = self.middle / self._radius
        head = unit[0] * step[0] - _dot(unit[1:], step[1:])
        tail = step[1:] - (head + step[0]) / (unit[0] + 1) * unit[1:]
        return float(((np.sqrt(_dot(tail, tail)) - head) / self._radius).max())
