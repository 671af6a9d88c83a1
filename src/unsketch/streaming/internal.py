"""What the other packages of unsketch may ask of a sketch, beyond its public methods.

These are functions, and none is exported, so they can change between releases. Nothing outside
`unsketch.streaming` touches a sketch's underscored members.
"""

from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from unsketch.keys.batch import Keys
    from unsketch.streaming.container import Entry
    from unsketch.streaming.priority_sample import PrioritySample
    from unsketch.streaming.priority_sample.reservoir import Reservoir
    from unsketch.streaming.recovery import Recovery
    from unsketch.streaming.sketch import Sketch
    from unsketch.streaming.topk.decode import Decoded
    from unsketch.streaming.topk.sketch import TopK

AnySketch = TypeVar("AnySketch", bound="Sketch")


def empty_like(sketch: AnySketch) -> AnySketch:
    """A sketch that combines with ``sketch``, records the same columns, and holds nothing."""
    return sketch._empty()


def add_hashed(sketch: "Sketch", keys: "Keys", weights: Any, first_row: int = 0) -> None:
    """Add keys that are hashed already, so that several sketches can share that work.

    ``weights`` is anything that ``update`` takes, and ``first_row`` is for messages.
    """
    with sketch._settled():
        sketch._add(keys, weights, first_row)


def add_sketch(total: AnySketch, part: AnySketch) -> None:
    """Add ``part`` to ``total`` in place, after `check_matches`."""
    total._check_matches(part)
    first, second = sorted((total, part), key=id)  # One order, so that no two threads deadlock.
    with first._settled(), second._settled():
        total._combine(part, 1)


def check_matches(left: "Sketch", right: "Sketch") -> None:
    """Raise IncompatibleError, naming the setting, unless the two sketches combine."""
    left._check_matches(right)


def parameters_of(sketch: "Sketch") -> dict[str, Any]:
    """The arguments that the sketch was made with, but for the seed."""
    return sketch._parameters()


def settings_of(sketch: "Sketch") -> dict[str, Any]:
    """The sketch's ``kind`` and ``seed``, and the parameters in which another must agree."""
    return sketch._settings()


def decimals_of(sketch: "Sketch") -> int | None:
    """The decimal places that a sketch's weights are held to, or None if it takes any number."""
    return sketch._decimals


def entry_of(sketch: "Sketch") -> "Entry":
    """The sketch as it would be stored. Readers ignore a header member that they do not know."""
    return sketch._entry()


def decoded(sketch: "TopK") -> "Decoded":
    """Every key that a `TopK` suspects, the doubtful ones too, and the noise that is left."""
    with sketch._settled():
        return sketch._decode()


def reservoir_of(sample: "PrioritySample") -> "Reservoir":
    """The kept rows of a sample, and what is known of the others."""
    return sample._current()


def key_columns_of(found: "Recovery") -> tuple[str, ...] | None:
    """The columns that the keys of a result came from, if they are known."""
    return found._key_columns


def record_unread(sketch: "Sketch", unread: int) -> None:
    """Have a new sketch keep the `unread_sum` of its data."""
    sketch._unread = unread


def unread_of(sketch: "Sketch") -> int:
    return sketch._unread
