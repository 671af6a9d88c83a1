"""How to select a MySQL column so that the server loses nothing of it on the way out."""

import dataclasses
import re

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn, Description, Run

ALL_ROWS = 2**64 - 1
# Every text in these has its own form in Unicode. In the others, the server sends "?" for any
# bytes that are no character.
_WHOLE_CHARSETS = re.compile(r"utf|ucs2|latin1_|binary")


def with_collations(run: Run, found: Description) -> Description:
    """Add the collations of a query's columns, which its result does not show."""
    texts = [column for column in found.columns if column.type in (None, pa.string())]
    if not texts:
        return found
    listed = ", ".join(f"COLLATION(MAX(CONCAT({column.sql})))" for column in texts)
    (row,) = run(f"SELECT {listed} FROM {found.source} WHERE 1 = 0 LIMIT 1")
    collations = dict(zip(texts, row, strict=True))
    columns = [dataclasses.replace(one, collation=collations.get(one)) for one in found.columns]
    return dataclasses.replace(found, columns=columns)


def with_checked_text(found: Description, is_mariadb: bool) -> Description:
    """Have the server warn of any text that it cannot turn into Unicode."""

    def checked(column: DatabaseColumn) -> DatabaseColumn:
        if column.collation is None or _WHOLE_CHARSETS.match(column.collation):
            return column
        own, text = column.sql, f"CONVERT({column.sql} USING utf8mb4)"
        if not is_mariadb:  # MySQL's CONVERT is silent. A failed CAST makes it quote our words.
            kept = [f"CHAR_LENGTH(REPLACE({one}, '?', ''))" for one in (text, own)]
            words = f"CONCAT('not {column.collation.partition('_')[0]} text: 0x', HEX({own}))"
            is_lossy = f"CAST({text} AS BINARY) LIKE '%?%' AND {kept[0]} < {kept[1]}"
            text = f"IF({is_lossy}, CAST({words} AS SIGNED), {text})"
        return dataclasses.replace(column, selected=text)

    return dataclasses.replace(found, columns=list(map(checked, found.columns)))


def with_instants_in_utc(found: Description, needs_copy: bool) -> Description:
    """Select TIMESTAMPs as a session in UTC would give them, whatever the session's zone.

    Through a view or a subquery, MySQL confuses the two hours that share a name when the clocks go
    back. It does not once it has copied the rows to a temporary table.
    """

    def in_utc(column: DatabaseColumn) -> DatabaseColumn:
        if column.native != "timestamp":
            return column
        seconds = f"NULLIF(UNIX_TIMESTAMP({column.sql}), 0)"
        kind = column.declared.replace("timestamp", "datetime").partition(" ")[0]
        instant = f"CAST(TIMESTAMP'1970-01-01 00:00:00' + INTERVAL {seconds} SECOND AS {kind})"
        selected = f"COALESCE(CAST({instant} AS CHAR), CAST({column.sql} AS CHAR))"  # Or zero.
        return dataclasses.replace(column, selected=selected)

    if needs_copy and any(column.native == "timestamp" for column in found.columns):
        listed = ", ".join(column.sql for column in found.columns)
        copied = f"(SELECT {listed} FROM {found.source} LIMIT {ALL_ROWS}) q"
        found = dataclasses.replace(found, read_from=copied)
    return dataclasses.replace(found, columns=list(map(in_utc, found.columns)))
