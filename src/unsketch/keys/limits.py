"""Limits on sketches and keys. Past one, a request is refused before anything is allocated."""

from unsketch.errors import InputError

SKETCH_BYTES = 4 * 2**30  # The counters of one sketch, and of all the sketches in one file.
KEY_BYTES = 2**20  # One part of a key.


def check_sketch_size(nbytes: float, remedy: str) -> None:
    """Refuse a sketch whose counters would take ``nbytes``, if that is past the limit."""
    if nbytes > SKETCH_BYTES:
        raise InputError(
            f"this sketch would take {nbytes / 2**30:,.1f} GiB, "
            f"past the limit of {SKETCH_BYTES // 2**30} GiB; {remedy}"
        )
