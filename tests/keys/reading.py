"""Keys and weights as `update` sees them, for the tests of this folder."""

import itertools
from collections import Counter

import numpy as np

from unsketch.keys.batch import Keys, canonical_text
from unsketch.keys.containers import pieces
from unsketch.keys.types import KeyTypes
from unsketch.keys.weights import as_weights


def batches(keys, seed=0, cells=False):
    return [Keys(piece.columns, seed, cells=cells) for piece in pieces(keys)]


def ids(keys, seed=0, cells=False):
    return [
        pair
        for batch in batches(keys, seed, cells)
        for pair in zip(batch.words.tolist(), batch.kinds.tolist(), strict=True)
    ]


def names(keys):
    """The keys as a record kept beside the counters would give them back."""
    return [key for batch in batches(keys) for key in batch.values(np.arange(len(batch)))]


def texts(column):
    offsets, data = canonical_text(column)
    return [data[a:b].tobytes() for a, b in itertools.pairwise(offsets)]


def spelled(keys):
    """The keys as counters that hold their canonical text would give them back."""
    return [
        KeyTypes.from_json(KeyTypes.of(batch).to_json()).key(parts)
        for batch in batches(keys)
        for parts in zip(*map(texts, batch.columns), strict=True)
    ]


def totals(keys, weights=None, decimals=None):
    found = Counter()
    for piece in pieces(keys, weights):
        batch = Keys(piece.columns, 0)
        amounts = as_weights(piece.weights, len(batch), decimals, piece.first_row)
        for key, amount in zip(batch.values(np.arange(len(batch))), amounts.tolist(), strict=True):
            found[key] += amount
    return dict(found)
