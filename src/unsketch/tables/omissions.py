"""What was left out of a comparison, or relaxed in it. Results carry these beside the verdict."""

import enum
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

UNREAD_MODULUS = 2**128


class Holds(enum.Enum):
    """What may be in a part that was passed over."""

    NOTHING = enum.auto()  # It cannot hide a difference: a blank row, a repeated header.
    OTHER = enum.auto()  # A title, or something that cannot be seen.
    PAIRS = enum.auto()  # Lines such as "Region,North": notes on the table, or a small table.
    ROWS = enum.auto()  # It was seen, and could be data.


@dataclass(frozen=True)
class Omission:
    """Something that was skipped, hidden, ignored or relaxed.

    Attributes
    ----------
    kind
        A fixed word for programs, such as "ignored_columns", "skipped_lines" or "hidden_rows".
    text
        What a person is told. It names the input, if it concerns only one.
    asked
        Whether the user asked for it. What they did not ask for qualifies a verdict of equal.
    digest
        A hash of the content that was passed over, if that could be read. Two sides that passed
        over the same content hide no difference by it.
    holds
        What may be in it.
    remedy
        The flag that reads it or leaves it out for good, if it may hold rows.
    side, differs
        Set in a result: "before" or "after" if it concerns only that input, and whether the other
        lacks the same content, if that is known.
    loose_digest
        A hash of a header as its names are matched, which is without their case and spaces.
    """

    kind: str
    text: str
    asked: bool = False
    digest: bytes | None = None
    holds: Holds = Holds.OTHER
    remedy: str = ""
    side: str | None = None
    differs: bool | None = None
    loose_digest: bytes | None = None

    @property
    def could_be_rows(self) -> bool:
        """Whether what may be data was passed over unasked."""
        return not self.asked and self.holds in (Holds.PAIRS, Holds.ROWS)


def digest_of(lines: Iterable[object]) -> bytes:
    """Return the `Omission.digest` of some texts, or lists of them."""
    digest = hashlib.blake2b(digest_size=16)
    for line in lines:
        digest.update(ascii(line).encode())
    return digest.digest()


def summed_hashes(rows: Iterable[object]) -> int:
    """Return a hash of rows that adds up, so that their order does not matter."""
    return sum(int.from_bytes(digest_of([row])) for row in rows)


def unread_sum(omissions: Iterable[Omission]) -> int:
    """Return a hash, which adds up over files, of all that could be rows. It is 0 for nothing."""
    return summed_hashes(one.digest for one in omissions if one.could_be_rows) % UNREAD_MODULUS


def summarized(omissions: Sequence[Omission]) -> dict[str, Any]:
    """Return the entry of a result's summary, or none if nothing was left out."""
    fields = "kind", "text", "asked", "side", "differs"
    listed = [{name: getattr(one, name) for name in fields} for one in omissions]
    return {"omissions": listed} if listed else {}


# The kind for rows that a server's policy may keep from this account.
HIDDEN_ROWS = "hidden_rows"
UNSETTLED = "unsettled_rows"
HIDDEN_COLUMNS = "hidden_columns"
# For a first line that was taken as the header, though nobody said that it is one.
GUESSED_HEADER = "guessed_header"
OTHER_SHEETS = "other_sheets"
SKIPPED_LINES = "skipped_lines"
TWO_READINGS = "two_readings"  # For a column in which 1.000 may be one or a thousand.
PADDED_WEIGHTS = Omission("rounded_weights", "long weights were read as the floats they stand for")
