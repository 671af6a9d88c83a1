"""Whether two inputs whose rows agree may be called equal, given what was not compared."""

import dataclasses
import enum
from collections import Counter
from collections.abc import Sequence

from unsketch.display.wording import for_caller
from unsketch.errors import InputError
from unsketch.tables.omissions import GUESSED_HEADER, OTHER_SHEETS, Holds, Omission, unread_sum

UNSKETCHED = "unsketched_rows"


class Equality(enum.Enum):
    """What may be said of two inputs in which no difference was found."""

    EQUAL = enum.auto()  # Whatever was left out was asked for, or hides nothing.
    QUALIFIED = enum.auto()  # Something else was left out, which is not known to be data.
    UNKNOWN = enum.auto()  # What was left out could be rows, and differs.


@dataclasses.dataclass(frozen=True)
class Sketched:
    """An input that is a sketch. Of what was not read, it knows only the `unread_sum`."""

    name: str
    unread: int

    def omissions(self) -> list[Omission]:
        text = f"{self.name}: built without some lines or sheets of its data"
        remedy = "compare the data itself, or rebuild with --skip-lines or --sheet"
        return [Omission(UNSKETCHED, text, holds=Holds.ROWS, remedy=remedy)] if self.unread else []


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
        headers = {one.digest: one.loose_digest for one in others if one.kind == GUESSED_HEADER}
        loose_headers, has_rows = set(headers.values()), any(one.could_be_rows for one in others)
        for one in own:
            differs = None if one.digest is None else unmatched[one.kind, one.digest] <= 0
            unmatched[one.kind, one.digest] -= 1
            holds = one.holds
            if one.kind == GUESSED_HEADER:
                # Any other difference of two headers shows as columns that do not match.
                if one.digest in headers or one.loose_digest not in loose_headers:
                    continue
            elif one.kind == OTHER_SHEETS and one.kind not in kinds:
                holds = Holds.OTHER  # Only one sheet can have been meant.
            elif holds is Holds.PAIRS:
                holds = Holds.ROWS if has_rows else Holds.OTHER
            found.append(_placed(one, None if one in asked else side, holds, differs))
    return list(dict.fromkeys(found))


def with_sketches(sides: Sequence[Sequence[Omission] | Sketched]) -> list[Omission]:
    """As `side_by_side`, where an input is a sketch.

    A sketch without a hash may be older than such hashes, so only two hashes can disagree.
    """
    sums = [one.unread if isinstance(one, Sketched) else unread_sum(one) for one in sides]
    differs = sums[0] != sums[1] if all(sums) else None
    found = []
    for side, own in zip(("before", "after"), sides, strict=True):
        for one in own.omissions() if isinstance(own, Sketched) else own:
            place = None if one.asked and one.digest is None else side
            if one.could_be_rows:
                found.append(_placed(one, place, Holds.ROWS if differs else Holds.OTHER, differs))
            elif one.kind != GUESSED_HEADER:
                found.append(_placed(one, place, one.holds, None))
    return found


def _placed(one: Omission, side: str | None, holds: Holds, differs: bool | None) -> Omission:
    text = for_caller(one.text)
    return dataclasses.replace(one, text=text, holds=holds, side=side, differs=differs)
