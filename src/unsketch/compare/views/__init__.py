"""How the result of a diff is shown: on a terminal, in a pipe, in a file, a page or a notebook."""

from unsketch.compare.views.pages import notebook_html, write_report
from unsketch.compare.views.printing import print_changes, print_summary
from unsketch.compare.views.wording import counts_line, totals_line
from unsketch.compare.views.writing import check_output, write_batches, write_changes

__all__ = [
    "check_output",
    "counts_line",
    "notebook_html",
    "print_changes",
    "print_summary",
    "totals_line",
    "write_batches",
    "write_changes",
    "write_report",
]
