"""The choices that make a diff less strict, as the omissions that its result carries."""

from collections.abc import Sequence
from decimal import Decimal

from unsketch.tables import names
from unsketch.tables.conditions import Where, read_conditions
from unsketch.tables.omissions import Holds, Omission
from unsketch.tables.options import Reading


def of_reading(reading: Reading) -> list[Omission]:
    """What the options for reading data relax."""
    trimmed = reading.options and reading.options.trim
    return [Omission("trimmed", "spaces around text trimmed", asked=True)] if trimmed else []


def of_columns(reason: str, columns: Sequence[str], asked: bool = True) -> list[Omission]:
    """Columns that are not compared. The only ones left out unasked are bookkeeping."""
    text = f"{reason}: {', '.join(columns)}"
    holds = Holds.OTHER if asked else Holds.NOTHING
    return [Omission("ignored_columns", text, asked, holds=holds)] if columns else []


def of_tolerances(tolerances: Sequence[tuple[str | None, str, Decimal]]) -> list[Omission]:
    """Each tolerance is a column or None, a measure and a size."""
    sizes = []
    for column, measure, size in tolerances:
        scale, unit = {"share": (100, "%"), "seconds": (1, "s")}.get(measure, (1, ""))
        scope = "" if column is None else f"{column}="
        sizes.append(f"{scope}{(size * scale).normalize():f}{unit}")
    return [Omission("tolerance", f"tolerance: {', '.join(sizes)}", asked=True)] if sizes else []


def of_nulls(texts: Sequence[str]) -> list[Omission]:
    """Texts that are read as null."""
    text = f"read as null: {names.listed(texts)}"
    return [Omission("null_texts", text, asked=True)] if texts else []


def of_case(columns: Sequence[str], asked: bool | names.Names) -> list[Omission]:
    """Columns whose text is compared without case. They are listed if they were ``asked`` so."""
    text = "case ignored" if asked is True else f"case ignored in: {', '.join(columns)}"
    return [Omission("ignored_case", text, asked=True)] if columns else []


def of_padding(columns: Sequence[str]) -> list[Omission]:
    """Columns of char(n) against another type, where spaces that fill a text to n do not count."""
    text = f"padding to char(n) ignored in: {', '.join(columns)}"
    return [Omission("ignored_padding", text, holds=Holds.NOTHING)] if columns else []


def of_conditions(where: Where) -> list[Omission]:
    """The conditions that choose the rows."""
    text = " and ".join(map(str, read_conditions(where)))
    return [Omission("where", f"only rows where {text}", asked=True)] if text else []
