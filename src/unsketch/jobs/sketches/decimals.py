"""The decimal places that a batch of weights needs, and giving a sketch more of them."""

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError, WeightOverflowError
from unsketch.keys.amounts import as_amounts
from unsketch.keys.weights import as_weights
from unsketch.streaming import container, files
from unsketch.streaming.internal import entry_of, parameters_of
from unsketch.streaming.peeling.sketch import MOST_DECIMALS
from unsketch.streaming.sketch import Sketch


class FinerWeightsError(InputError):
    """Weights have more decimal places than a sketch keeps. ``decimals`` would hold them."""

    decimals = 0


def check_decimals(weights: pa.Array, decimals: int, column: str, refusal: InputError) -> None:
    """Say what would do, if ``refusal`` came because ``weights`` need more places."""
    needed, cause = _fewest_decimals(weights), str(refusal).partition(";")[0]
    if needed is None:
        raise InputError(
            f"the weights in {column!r} have too many digits to be added exactly in 64 bits; "
            "round them"
        )
    if needed > decimals:
        error = FinerWeightsError(f"{cause}; give --decimals {needed}")
        error.decimals = needed
        raise error


def rounding_of(weights: pa.Array) -> float:
    """How far float weights lie, in all, from the decimals that an exact sketch takes them for."""
    amounts = as_amounts(weights, len(weights))
    decimals = None if amounts.exact else _fewest_decimals(weights)
    if decimals is None:
        return 0.0
    units = as_weights(weights, len(weights), decimals)
    return float(np.abs(units / 10.0**decimals - amounts.floats()).sum())


def with_places(sketch: Sketch, decimals: int) -> Sketch:
    """The same totals in a sketch of at least ``decimals`` places, if it has that setting."""
    more = decimals - parameters_of(sketch).get("decimals", decimals)
    if more <= 0:
        return sketch
    entry = entry_of(sketch)
    entry.header["parameters"] = {**entry.header["parameters"], "decimals": decimals}
    [finer] = files.sketches_in(container.pack([entry]), "the sketch")
    for _ in range(more):  # Its counters now stand for a tenth as much for each new place.
        twice = finer + finer
        finer = (fourfold := twice + twice) + fourfold + twice
    return finer


def _fewest_decimals(weights: pa.Array) -> int | None:
    for decimals in range(MOST_DECIMALS + 1):
        try:
            as_weights(weights, len(weights), decimals)
        except (InputError, WeightOverflowError):
            continue
        return decimals
    return None
