"""The statements that turn BEFORE into AFTER. They are printed, and never run."""

from unsketch.compare.repair.script import check_target, statements

__all__ = ["check_target", "statements"]
