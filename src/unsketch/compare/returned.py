"""What a diff of rows returns: its result, which shows itself in a notebook."""

from unsketch.compare.result.row_changes import CELLS_AT_A_TIME, Differences


class RowChanges(Differences):
    """The rows that differ between two tables: a list of `RowChange`, in the order of their keys.

    The rows are held as Arrow columns, on disk if there are many, and a `RowChange` is made only
    when it is used. `summary` and `to_arrow` describe the diff, whatever is done to the list.

    Parameters
    ----------
    findings
        What `diff` found. Call that, and not this class.

    Attributes
    ----------
    keyed
        Whether rows were paired by a key. If not, they were compared whole.
    key_columns
        The names of the parts of each key: all columns, if rows were compared whole.
    columns
        The key columns, and then the compared ones.
    names
        What the two inputs are called.

    Examples
    --------
    >>> import pyarrow as pa
    >>> old = pa.table({"id": [1, 2], "price": [1.5, 2.0]})
    >>> new = pa.table({"id": [1, 2], "price": [1.5, 2.25]})
    >>> changes = us.diff(old, new, key="id")
    >>> changes.summary()["columns"]["price"]["largest_change"]
    0.25
    >>> changes.to_arrow().to_pylist()
    [{'change': 'changed', 'id': 2, 'count': 1, 'price_old': 2.0, 'price_new': 2.25}]
    """

    def _repr_html_(self) -> str:
        from unsketch.compare.views import notebook_html

        return notebook_html(self)


def filled_if_small(changes: RowChanges) -> RowChanges:
    """Make the items of a small result at once, for compiled code that reads a list's memory."""
    if len(changes) * len(changes.columns) <= CELLS_AT_A_TIME:
        changes._fill()
    return changes
