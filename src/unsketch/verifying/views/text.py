"""The evidence in words: a line a table, and the verdict."""

from collections.abc import Iterator

from unsketch.display.text import printable
from unsketch.tables.report import counted
from unsketch.verifying.result import Outcome, TableResult

_WIDEST_NAME = 40  # A longer name pushes its own line to the right, and no other.
_ABSENT = {"missing": "only in BEFORE", "extra": "only in AFTER"}


def lines(outcome: Outcome) -> Iterator[str]:
    """Yield the summary that a terminal shows."""
    names = [printable(table.name) for table in outcome.tables]
    sizes = list(map(size, outcome.tables))
    name_width = min(max(map(len, ["table", *names])), _WIDEST_NAME)
    size_width = max(map(len, ["rows", *sizes]))
    yield f"{'table':{name_width}}  {'status':9}  {'rows':>{size_width}}"
    for table, name, rows in zip(outcome.tables, names, sizes, strict=True):
        said = printable("; ".join(findings(table) + remarks(table, outcome)))
        yield f"{name:{name_width}}  {table.status:9}  {rows:>{size_width}}  {said}".rstrip()
    yield ""
    yield from (printable(f"not compared: {text}") for text in outcome.omissions)
    yield from (printable(f"in doubt: {text}") for text in outcome.doubts)
    yield verdict_line(outcome)


def verdict_line(outcome: Outcome) -> str:
    """Return words such as "verdict: different (9 tables: 2 missing, 7 equal)"."""
    counts = [f"{count:,} {status}" for status, count in outcome.counts.items()]
    tables = counted(len(outcome.tables), "table")
    warnings = sum(len(table.warnings) for table in outcome.tables)
    ending = f", with {counted(warnings, 'warning')}" if warnings else ""
    if outcome.verdict == "equal":
        rows = sum(table.rows["before"] or 0 for table in outcome.tables)
        return f"verdict: equal ({tables}, {counted(rows, 'row')}{ending})"
    return f"verdict: {outcome.verdict} ({tables}: {', '.join(counts)}{ending})"


def size(table: TableResult) -> str:
    """Return the number of rows, or both numbers if the sides differ in it."""
    counts = dict.fromkeys(count for count in table.rows.values() if count is not None)
    return " -> ".join(f"{count:,}" for count in counts)


def findings(table: TableResult) -> list[str]:
    """Return the reasons why a table is not equal."""
    kinds = ("added", "removed", "changed", "unsettled")
    rows = ", ".join(f"{getattr(table, kind):,} {kind}" for kind in kinds if getattr(table, kind))
    absent = _ABSENT.get(table.status)
    return list(filter(None, [absent, rows, *table.causes, *map(str, table.schema), table.error]))


def remarks(table: TableResult, outcome: Outcome) -> list[str]:
    """Return what else there is to know of a table."""
    said = [f"as {table.after_name}"] if table.after_name else []
    said += [f"warning: {change}" for change in table.warnings]
    earlier = "" < table.checked_at < outcome.started_at
    return said + relaxations(table) + [f"checked at {moment(table.checked_at)}"] * earlier


def relaxations(table: TableResult) -> list[str]:
    """Return what was let pass in a table, or not compared."""
    return [f"accepted: {change}" for change in table.accepted] + table.omissions


def moment(instant: str) -> str:
    """Return an ISO 8601 time in UTC as people write it."""
    return f"{instant[:10]} {instant[11:19]} UTC"
