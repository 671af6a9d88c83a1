"""What two sides must agree on for their sketches to subtract."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.forms import Form
from unsketch.values.encoding.hashing import HASH_MASK, row_hashes

# A group's hash is the sum of its rows' hashes modulo this prime, the last below 2**63. Under a
# power of two, each doubling of a row's copies would lose a bit.
PRIME = 2**63 - 25
BLOCK_BITS = 5  # A block is 32 consecutive whole numbers.
WHOLE = 0  # The width of a key column whose one word is its value.


class NoSketchError(Exception):
    """These tables are not to be compared by a row sketch. The message says why."""


class LocalHash(Protocol):
    """A hash that takes the place of the portable one where both sides have it. Never save it.

    It takes all the columns, or the first few, which are the key.
    """

    def local(self, columns: Sequence[Written]) -> np.ndarray: ...


@dataclass(frozen=True)
class Scheme:
    """How a row becomes a hash of 63 bits, and a *locator* of a few words by which it is fetched.

    Attributes
    ----------
    seed
        63 bits, from `seed_from`.
    forms, key_parts
        The form of each column, and how many of the first are the key.
    widths
        For each key column, `WHOLE` or the words that hold its bytes; see `locator`. If it is
        None the locator is the key's hash. With no key there are no words.
    """

    seed: int
    forms: tuple[Form, ...]
    key_parts: int
    widths: tuple[int, ...] | None = None
    faster_hash: LocalHash | None = None

    @property
    def words(self) -> int:
        if self.widths is None:
            return min(self.key_parts, 1)
        return sum(max(width, 1) for width in self.widths)

    def hashes(self, columns: Sequence[Written], compiled: bool = False) -> np.ndarray:
        """Return the hash of each row of all the columns, or of the key's alone."""
        if self.faster_hash is not None:
            return self.faster_hash.local(columns)
        return row_hashes([column.fields() for column in columns], self.seed, compiled=compiled)


def seed_from(given: int | None) -> int:
    """Return 63 bits: fresh ones, or ones that a user's small seed fixes."""
    if given is None:
        return secrets.randbits(63)
    return int.from_bytes(hashlib.blake2b(str(given).encode(), digest_size=8).digest()) >> 1


@dataclass(frozen=True)
class KeyGroups:
    """Rows dealt by key into ``count`` groups.

    A row's group is, modulo ``count``: if ``by_blocks``, the block of its first key column's word,
    whose sign bit is dropped; else the hash of its key, or with no key that of the row.
    """

    count: int
    by_blocks: bool

    def of(self, numbers: np.ndarray) -> np.ndarray:
        """Return the groups of these words or hashes."""
        return ((numbers & HASH_MASK) >> (BLOCK_BITS * self.by_blocks)) % self.count


@dataclass(frozen=True, eq=False)
class Within:
    """The rows of some groups, whose ``numbers`` ascend. An index may miss some of them."""

    groups: KeyGroups
    numbers: np.ndarray
    use_index: bool = True


# What a sketch holds: each group as one item, whose two words are its number and its count of
# rows; or each row of some groups; or, for None, each row. A row's words are its locator.
Items = KeyGroups | Within | None
