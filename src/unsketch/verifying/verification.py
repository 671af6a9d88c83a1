"""What `verify` returns: its outcome, which can show and save itself."""

import os
from dataclasses import dataclass

from unsketch.tables.outputs.guard import PAGE, Output, check_outputs
from unsketch.tables.stores.writing import replacing
from unsketch.verifying.result import Outcome
from unsketch.verifying.views import junit, page, text


@dataclass(frozen=True, repr=False)
class Verification(Outcome):
    """What `verify` found. Printed, it is the summary that a terminal shows.

    Its ``verdict`` is "different" if any difference is certain, else "unknown" if any table is
    unsettled or failed or there are ``doubts``, and else "equal". It is neither true nor false, so
    that nobody takes "unknown" for one of the others.

    Attributes
    ----------
    sides
        The name of BEFORE and of AFTER, each with what it is.
    tables
        A `TableResult` for each table, in order of name.
    doubts
        What keeps the verdict from being "equal": tables that may be hidden, or a stopped replica.
    omissions
        The tables, views and files that were left out.
    rules
        The text of the rules.
    started_at, seconds
        When the check began, as ISO 8601 in UTC, and how long it took.
    version
        That of unsketch.

    Examples
    --------
    >>> result = us.verify({"stock": {"id": [1, 2]}}, {"stock": {"id": [2, 1]}})
    >>> result.verdict, result["stock"].rows
    ('equal', {'before': 2, 'after': 2})
    """

    def __bool__(self) -> bool:
        raise TypeError('a Verification is neither true nor false; test verdict == "equal"')

    def __repr__(self) -> str:
        return "\n".join(text.lines(self))

    def to_html(self) -> str:
        """Return the report: one page that works offline."""
        return page.page_html(self)

    def to_junit(self) -> str:
        """Return JUnit XML with a test for each table."""
        return junit.junit_xml(self)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the page of `to_html`.

        Parameters
        ----------
        path
            A path, a URL, or "-" for standard output.
        """
        check_outputs([Output(path, PAGE, binary=False)])
        with replacing(path) as file:
            file.write(self.to_html().encode(errors="backslashreplace"))
