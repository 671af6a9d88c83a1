"""``unsketch info``"""

from typing import Annotated

import typer

from unsketch.cli.output import Format, FormatOption, print_rows


def command(
    path: Annotated[
        str, typer.Argument(metavar="A.usk", help="A sketch file or a baseline, or -.")
    ],
    form: FormatOption = Format.TABLE,
) -> None:
    """Check a sketch file or a baseline, and show what it holds.

    Example: unsketch info monday.usk
    """
    from unsketch.jobs.info import info

    rows = info(path)
    for row in rows if form is not Format.JSON else ():
        given = (f"{name}={_plain(v)}" for name, v in row["parameters"].items() if v is not None)
        if "columns" in row:  # A baseline. Only JSON has room for all of it.
            row["columns"] = len(row["columns"])
            for name in ("for", "weight", "omissions", "source" if row["table"] else "table"):
                del row[name]
        row.update(parameters=" ".join(given), key=",".join(row["key"] or ()))
    print_rows(rows, form)


def _plain(value: object) -> object:
    return ",".join(map(str, value)) if isinstance(value, list) else value
