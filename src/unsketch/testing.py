"""Assertions for a test suite."""

from typing import Any

__all__ = ["assert_equal"]


def assert_equal(before: Any, after: Any, **arguments: Any) -> None:
    """Fail unless two databases, or two tables, are shown to be equal.

    The message is the summary that a terminal would show. A check that could not finish fails too.

    Parameters
    ----------
    before, after
        Two sides of `verify`, or two inputs of `diff`.
    **arguments
        The other arguments of that function.

    Raises
    ------
    AssertionError
        If they differ, or if that is not known.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from unsketch.testing import assert_equal
    >>> assert_equal(pa.table({"id": [1, 2]}), pa.table({"id": [2, 1]}), key="id")
    """
    __tracebackhide__ = True  # pytest then points at the caller's line.
    from unsketch.jobs.asserting import failure

    if (summary := failure(before, after, arguments)) is not None:
        raise AssertionError(summary)
