"""What a line of an access log looks like. The patterns suit both Python and Arrow."""

import re
from collections.abc import Collection, Sequence

_IN_QUOTES = r'(?:[^"\\]|\\.)*'
# Each {name} is a column.
_START = r'^(?:{vhost} )?{host} {ident} {user} \[{time}\] "{request}" {status} {bytes}'
_END = r'(?: "{referer}" "{agent}")? ?{extra}'  # It fits anything, so it is matched only if needed.
_COLUMNS = {
    **{"host": r"\S+", "ident": r"\S+", "user": r"\S+", "time": r"[^\]]+", "method": r'[^ "]*'},
    **{"path": r'(?:[^ "\\?]|\\.)*', "query": r'(?:[^ "\\]|\\.)*', "protocol": _IN_QUOTES},
    **{"status": r"\d{3}", "bytes": r"\d+|-", "referer": _IN_QUOTES, "agent": _IN_QUOTES},
    **{"extra": r"[^\r\n]*", "vhost": r"[\w.-]+:\d+"},
    "request": r"{method} ?{path}\??{query} ?{protocol}",
}
_FIELD = rf'(?:"{_IN_QUOTES}"|[^ ])+'
EXTRA_FIELD = re.compile(r"extra_([1-9][0-9]?)")


def log_columns(wanted: Sequence[str] = ()) -> list[str]:
    """Return the columns of every log, and then the extra fields among ``wanted``."""
    folded = (name.strip().lower() for name in wanted)
    return list(dict.fromkeys([*_COLUMNS, *filter(EXTRA_FIELD.fullmatch, folded)]))


def of_line(columns: Collection[str]) -> str:
    """Return the pattern of a line, with a group for each of ``columns``."""
    groups: dict[str, str] = {}
    for name, part in _COLUMNS.items():
        inside = part.format_map(groups) if name == "request" else part
        groups[name] = f"(?P<{name}>{inside})" if name in columns else f"(?:{inside})"
    needs_end = any(f"{{{name}}}" in _END for name in columns)
    return (_START + _END * needs_end).format_map(groups)


def of_extra_field(number: int) -> str:
    """Return the pattern of one field of `extra`, counting from 1. It is empty past the last."""
    return f"^ *(?:{_FIELD} *){{0,{number - 1}}}(?P<field>(?:{_FIELD})?)"


def count_log_lines(lines: Sequence[str]) -> int:
    """Count the lines that fit an access log."""
    likely = (line for line in lines if '] "' in line)  # Most files need not compile the pattern.
    return sum(bool(re.match(of_line(()), line, re.ASCII)) for line in likely)
