"""The random draws of a priority sample.

A row's draw is a hash of every row so far. So a sample is repeatable and does not depend on
batching, yet two streams draw independently from the first row in which they differ.
"""

from typing import Any

import numpy as np

from unsketch.kernels.jit import inlined, kernel, reordered_kernel
from unsketch.keys.hashing import SPREAD, mix, u64


@inlined
def _uniform(word: Any) -> float:
    """A number in (0, 1]."""
    return (np.int64(word >> u64(11)) + 1) * 2.0**-53


@kernel
def draw(
    chain: Any,
    threshold: float,
    secret: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    tags: np.ndarray,
    priorities: np.ndarray,
) -> tuple[int, Any]:
    """List the rows whose priority passes ``threshold``. Return their number and the new chain."""
    found, bits = 0, weights.view(np.uint64)
    for row in range(len(words)):
        if weights[row] == 0:
            continue
        chain = (chain ^ (chain >> u64(32))) * SPREAD + (
            mix(words[row] ^ secret[kinds[row]]) ^ bits[row]
        )
        tag, size = mix(chain), abs(weights[row])
        if size >= threshold * _uniform(tag):
            rows[found], tags[found], priorities[found] = row, tag, size / _uniform(tag)
            found += 1
    return found, chain


@kernel
def redraw(tags: np.ndarray, salt: Any, words: np.ndarray, uniforms: np.ndarray) -> None:
    """Fill ``words`` with a fresh word for each tag, and ``uniforms`` with the number it gives."""
    for row in range(len(tags)):
        words[row] = mix(mix(tags[row]) + salt)
        uniforms[row] = _uniform(words[row])


@reordered_kernel
def masses(weights: np.ndarray) -> tuple[float, float]:
    """The total size of the positive weights, and of the negative ones."""
    gains = losses = 0.0
    for row in range(len(weights)):
        weight = float(weights[row])
        gains += weight if weight > 0 else 0.0
        losses -= weight if weight < 0 else 0.0
    return gains, losses
