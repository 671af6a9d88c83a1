"""Whether two inputs whose rows agree may be called equal, given what was not compared."""

import dataclasses
import enum
from collections import Counter
from collections.abc import Sequence

from unsketch._wording import for_caller
from unsketch.errors import InputError
from unsketch.tables.omissions import GUESSED_HEADER, OTHER_SHEETS, Holds, Omission


class Equality(enum.Enum):
    """What may be said of two inputs in which no difference was found."""

    EQUAL = enum.auto()  # Whatever was left out was asked for, or hides nothing.
    QUALIFIED = enum.auto()  # Something else was left out, which is not known to be data.
    UNKNOWN = enum.auto()  # What was left out could be rows, and differs.


def equality(omissions: Sequence[Omission]) -> Equality:
    """Decide it, from the choices made and what `side_by_side` returns."""
    hiding = [
        one
        for one in omissions
        if not one.asked and one.holds is not Holds.NOTHING and one.differs is not False
    ]
    if any(one.holds is Holds.ROWS for one in hiding):
        return Equality.UNKNOWN
    return Equality.QUALIFIED if hiding else Equality.EQUAL


def check_known(omissions: Sequence[Omission], start: str) -> None:
    """Raise if the answer is unknown, since programs take an empty result to mean equal."""
    if causes := [one for one in omissions if equality([one]) is Equality.UNKNOWN]:
        firsts = {one.side: one.text for one in reversed(causes)}
        raise InputError(
            f"{start}: what was not read could be rows, and differs "
            f"({'; '.join(reversed(firsts.values()))}); {causes[0].remedy}"
        )


def side_by_side(before: Sequence[Omission], after: Sequence[Omission]) -> list[Omission]:
    """Return what two inputs left out, each with its side and whether the other has the same."""
    found = []
    for side, own, others in ("before", before, after), ("after", after, before):
        unmatched = Counter((one.kind, one.digest) for one in others)
        kinds, asked = {one.kind for one in others}, {one for one in others if one.asked}
        for one in own:
            differs = None if one.digest is None else unmatched[one.kind, one.digest] <= 0
            unmatched[one.kind, one.digest] -= 1
            if one.kind == GUESSED_HEADER and not (differs and one.kind in kinds):
                continue  # The other side bears the guess out.
            # Against an input that has no such sheets, only one sheet can have been meant.
            lone_sheet = one.kind == OTHER_SHEETS and one.kind not in kinds
            found.append(
                dataclasses.replace(
                    one,
                    text=for_caller(one.text),
                    holds=Holds.OTHER if lone_sheet else one.holds,
                    side=None if one in asked else side,
                    differs=differs,
                )
            )
    return list(dict.fromkeys(found))
