"""One value as a cell of a table, of CSV or of JSON. Text from the data never acts."""

import json
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from unsketch.display.text import printable

FORMULA_SIGNS = "-=+@\uff0d\uff1d\uff0b\uff20"
PLAIN_NUMBER = r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?"
TERMINAL_CONTROLS = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]"

# Where a spreadsheet may start a formula: also after the marks that some locales split cells at.
_FORMULA = re.compile(rf'^(?=[\t\r\n])|(?:^|(?<=[;\t\n]))(?=[ "]*+[{FORMULA_SIGNS}])')
_NUMBER = re.compile(PLAIN_NUMBER)
_CONTROLS = re.compile(rf"{TERMINAL_CONTROLS}|\r(?!\n)")


def cell_text(value: Any) -> str:
    """Return a value as plain text. Null is empty, and bytes are in hex unless they are words."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, bytes):
        text = value.decode(errors="surrogateescape")
        return text if text.isprintable() and "\\x" not in text else hex_text(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def hex_text(value: bytes | bytearray | memoryview) -> str:
    """Return bytes as PostgreSQL writes them."""
    return "\\x" + value.hex()


def json_text(value: Any) -> str:
    """Return a value as valid JSON on one line."""
    if isinstance(value, Mapping):
        members = (f"{json_text(str(name))}: {json_text(one)}" for name, one in value.items())
        return "{" + ", ".join(members) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(json_text, value)) + "]"
    if isinstance(value, Decimal) and value.is_finite():  # Digit for digit: a float would round.
        return cell_text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return "null" if math.isnan(value) else f'"{value}"'
    return json.dumps(value, default=cell_text)


def harmless(text: str) -> str:
    """Return a cell of CSV that neither a spreadsheet nor a terminal will run."""
    if not _NUMBER.fullmatch(text):
        text = _FORMULA.sub("'", text)
    return _CONTROLS.sub(lambda found: printable(found[0]), text)
