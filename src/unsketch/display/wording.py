"""Messages are written with the command line's flags. The library shows them as its arguments."""

import contextlib
import re
from collections.abc import Iterator

# An argument has its flag's name, but for these.
RENAMED = {"for": "purposes", "o": "output"}
SWITCHES = frozenset(
    {"common", "header", "nonnegative", "one-pass", "quotes", "real", "skip-blank", "skip-ragged"}
    | {"approximate", "joint", "outliers", "strict", "trim"}
)
READ_OPTIONS = frozenset(
    {"decimal", "delimiter", "encoding", "header", "input-format", "quotes", "sheet", "skip-blank"}
    | {"skip-footer", "skip-lines", "skip-ragged", "thousands", "trim", "dates"}
)
_VALUE = r"(?P<number>\d+(?:\.\d+)?(?:e-?\d+)?)|(?P<word>auto|comma|point|tab|none|\d+(?:ms|s|m|h))"
# A quoted text is the user's own, and is matched only to be passed over.
_FLAG = re.compile(
    r"""(?<!\w)('[^']*'|"[^"]*")(?!\w)"""
    r"|(?<![^\s(])(?:--(?P<long>[a-z]+(?:-[a-z]+)*)|-(?P<short>[kno]))"
    rf"(?![\w/-]|\.\w)(?: (?:{_VALUE})(?![\w%]|,\d))?"
)

_naming_flags = False


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Leave the flags in messages as they are, on every thread, while a command runs."""
    global _naming_flags
    before, _naming_flags = _naming_flags, True
    try:
        yield
    finally:
        _naming_flags = before


def on_command_line() -> bool:
    """For the few messages whose remedy is another one in the library."""
    return _naming_flags


def for_caller(message: str) -> str:
    """Return a message in the terms of whoever will read it."""
    return message if _naming_flags else _FLAG.sub(_as_argument, message)


def _as_argument(found: re.Match[str]) -> str:
    if (flag := found["long"] or found["short"]) is None:
        return found[0]
    plain = flag.removeprefix("no-")
    name = RENAMED.get(plain, plain.replace("-", "_"))
    value, rest = found["number"] or (found["word"] and f'"{found["word"]}"'), ""
    if plain in SWITCHES or plain != flag:
        value, rest = str(plain == flag), found[0].partition(flag)[2]
    if plain in READ_OPTIONS:
        return (f"ReadOptions({name}={value})" if value else f"ReadOptions.{name}") + rest
    return (f"{name}={value}" if value else f"`{name}`") + rest
