"""A diff on standard output, in the form asked for."""

import io
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TextIO

from unsketch.compare.views import piped
from unsketch.display.cells import cell_text, harmless, json_text

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences

_WRITERS = {"table": piped.table_text, "csv": piped.csv_text, "json": piped.json_text}


def print_changes(
    result: "Differences", form: str, stream: TextIO | None = None, *, every: bool = False
) -> None:
    """Print the differences. A table on a terminal is a summary and the first, unless ``every``."""
    stream = _tolerant(stream)
    if form == "table" and stream.isatty() and not every:
        from unsketch.compare.views.terminal import Screen

        screen = Screen(stream)
        screen.print_summary(result)
        if len(result):
            screen.print_rows(result)
        return
    for text in _WRITERS[form](result):
        stream.write(text.decode())


def print_summary(result: "Differences", form: str, stream: TextIO | None = None) -> None:
    """Print the counts alone. As CSV, each line is a field of the JSON and its value."""
    stream = _tolerant(stream)
    if form == "json":
        print(json_text(_nan_as_text(result.summary())), file=stream)
    elif form == "csv":
        import csv

        rows = [("field", "value"), *_flattened(_nan_as_text(result.summary()), "")]
        csv.writer(stream, lineterminator="\n").writerows(map(harmless, row) for row in rows)
    else:
        from unsketch.compare.views.terminal import Screen

        Screen(stream).print_summary(result)


def _tolerant(stream: TextIO | None) -> TextIO:
    stream = stream or sys.stdout
    if isinstance(stream, io.TextIOWrapper):  # Its encoding may lack a character of the data.
        stream.reconfigure(errors="backslashreplace")
    return stream


def _nan_as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _nan_as_text(one) for name, one in value.items()}
    if getattr(value, "dtype", None) == "float32":
        value = float(str(value))
    return "NaN" if value != value else value


def _flattened(fields: Mapping[str, Any], prefix: str) -> list[tuple[str, str]]:
    rows = []
    for name, value in fields.items():
        if isinstance(value, Mapping):
            rows += _flattened(value, f"{prefix}{name}.")
        else:
            is_list = isinstance(value, list | tuple)
            rows.append((f"{prefix}{name}", json_text(value) if is_list else cell_text(value)))
    return rows
