"""How a column of text writes its values, so that a typed side can later be written alike.

Two tables are compared by reading the text as the other side's type. A baseline no longer has the
text, so it goes the other way, and prints the typed value as the text would have had it. That is
exact only if the whole column kept to one *notation*, which a survey records.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules import Rule, untyped
from unsketch.compare.rules.canonical import Canonical, arrays_differ
from unsketch.values import buffers, calendar
from unsketch.values.buffers import from_strings, lengths_of, masked, matches, present
from unsketch.values.encoding import fields, scalars
from unsketch.values.encoding.fields import Written
from unsketch.values.kinds import kind_of
from unsketch.values.printing import as_text, spans

# These hold of a column, as the names of `NOTATIONS` and `LOSSLESS` may.
FILLED = "filled"  # No cell is empty text or bytes.
VERBATIM = "verbatim"  # Each untyped cell is its own canonical text.
WORDS = "words"  # No untyped cell is a number or an instant.
NO_NAN = "no nan"  # No untyped cell is NaN, which is hashed as null.

NUMBER = r"0|-?[1-9]\d*|-?(?:0|[1-9]\d*)\.\d*[1-9]"
_DATE, _SECONDS = r"\d{4}-\d\d-\d\d", r"(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d"
_FRACTION = r"\.\d{0,8}[1-9]"
_INSTANT = rf"{_DATE}(?:T{_SECONDS}(?:{_FRACTION})?)?"
_FLOAT = rf"{NUMBER}|-?inf|-?\d(?:\.\d+)?e[-+]\d+"
_UUID = "-".join(f"[0-9a-f]{{{digits}}}" for digits in (8, 4, 4, 4, 12))
_SPAN = r"(?:-?\d+ [a-z]+ ?)*(?:-?\d+:\d\d:\d\d(?:\.\d+)?)?"
_FIRST_CELLS = 32  # Most notations fail at once, and are spared the rest of the batch.

# Among the untyped cells that match one of these, no two have the same canonical text.
LOSSLESS = {
    "spaced seconds": rf"{_DATE} {_SECONDS}",
    "two places": r"(?:0|-?[1-9]\d{0,27})\.\d\d",
    "titled words": "True|False",
}


@dataclass(frozen=True)
class Notation:
    """One way to write the values of some ``kinds``.

    Attributes
    ----------
    pattern, printed
        What its texts look like, and the function from values to them.
    read_as, sure_length
        If the pattern lets in texts that ``printed`` never gives: the type to try them as, and the
        length up to which that is needless.
    """

    kinds: tuple[str, ...]
    pattern: str
    printed: Callable[[pa.Array], pa.Array]
    read_as: pa.DataType | None = None
    sure_length: int = 0

    def holds(self, texts: pa.Array) -> bool:
        return all(self._holds(some) for some in (texts[:_FIRST_CELLS], texts[_FIRST_CELLS:]))

    def _holds(self, texts: pa.Array) -> bool:
        if not matches(texts, self.pattern).all():
            return False
        if self.read_as is None:  # An instant at midnight is printed as its date.
            return not buffers.is_true(pc.ends_with(texts, "T00:00:00")).any()
        texts = buffers.take(texts, np.flatnonzero(lengths_of(texts) > self.sure_length))
        if not len(texts):
            return True
        values = buffers.try_cast(texts, self.read_as)
        return values is not None and not arrays_differ(self.printed(values), texts).any()


def canonical_texts(cells: Canonical) -> pa.Array:
    texts = as_text(cells.values)
    return texts if cells.rest is None else pc.coalesce(texts, cells.rest)


class UntypedText(Written):
    """Canonical text, written by its look: as a number, an instant or text.

    No two texts get one field, and a typed side mostly has the same fields by itself.
    """

    def fields(self) -> pa.Array:
        texts = self.values
        found = masked(texts, matches(texts, NUMBER)).cast(pa.binary())
        if found.null_count > texts.null_count and (is_instant := matches(texts, _INSTANT)).any():
            is_instant &= ~buffers.is_true(pc.ends_with(texts, "T00:00:00"))
            found = pc.coalesce(found, _instant_fields(masked(texts, is_instant)))
        if found.null_count > texts.null_count:
            found = pc.coalesce(found, fields.encode(texts))
        return found


def _instant_fields(texts: pa.Array) -> pa.Array:
    if (instants := buffers.try_cast(texts, pa.timestamp("us"))) is not None:
        return fields.encode(instants)

    def field(text: str) -> str | None:
        count = calendar.read_instant(text)
        return None if count is None else "t" + scalars.microseconds(count)

    return buffers.mapped(texts, field, pa.binary())


def _numbers(array: pa.Array) -> pa.Array:
    if kind_of(array.type) == "text":  # A batch with a value that its type cannot hold.
        return _canonical(array)
    return fields.encode(array).cast(pa.string())


def _canonical(array: pa.Array) -> pa.Array:
    texts = as_text(array)
    return pc.coalesce(canonical_texts(untyped.untyped_cells(texts, is_key=False)), texts)


def _spaced(array: pa.Array) -> pa.Array:
    texts = pc.replace_substring_regex(_canonical(array), rf"\A({_DATE})\z", r"\1T00:00:00")
    return pc.replace_substring(texts, "T", " ")


def _to_microseconds(array: pa.Array) -> pa.Array:
    """As Python writes an instant, and so as SQLite mostly holds one."""
    padded = pc.replace_substring_regex(_spaced(array), r"(\.\d{1,5})\z", r"\100000~")
    return pc.replace_substring_regex(padded, r"(\.\d{6})\d*~", r"\1")


def _words(true: str, false: str) -> Notation:
    def printed(array: pa.Array) -> pa.Array:
        digits = canonical_texts(Rule((pa.bool_(), pa.bool_())).canonical(array, 0))
        return buffers.mapped(digits, lambda text: {"1": true, "0": false}.get(text, f"?{text}"))

    return Notation(("bool",), f"{true}|{false}", printed)


def _spans(write: Callable[[int, int, int], str], array: pa.Array) -> pa.Array:
    def printed(text: str) -> str:
        span = calendar.read_span(text)
        return text + "?" if span is None else write(*span)

    if kind_of(array.type) == "interval":
        return from_strings([span and write(*span) for span in spans(array)])
    return buffers.mapped(as_text(array), printed)


def _clock(months: int, days: int, nanoseconds: int) -> str:
    return calendar.write_span(months, 0, days * calendar.DAY + nanoseconds)


def _with_years(months: int, days: int, nanoseconds: int) -> str:
    """As PostgreSQL writes an interval that is not negative."""
    counts = zip(("year", "mon"), divmod(months, 12), strict=True)
    parts = [f"{count} {unit}{'s' * (count != 1)}" for unit, count in counts if count]
    if days or nanoseconds or not parts:
        parts.append(calendar.write_span(0, days, nanoseconds))
    return " ".join(parts)


def _json(array: pa.Array) -> pa.Array:
    return buffers.mapped(as_text(array), scalars.json_layout)


_BOOLEANS = "true/false t/f 1/0 True/False TRUE/FALSE T/F yes/no Yes/No YES/NO"
# These names are saved.
NOTATIONS = {
    "numbers": Notation(("integer", "decimal", "numeric"), NUMBER, _numbers),
    "float64": Notation(("float64",), _FLOAT, _canonical, pa.float64(), 15),
    "float32": Notation(("float32",), _FLOAT, _canonical, pa.float32(), 6),
    **{pair: _words(*pair.split("/")) for pair in _BOOLEANS.split()},
    "instants": Notation(("instant",), _INSTANT, _canonical),
    "spaced instants": Notation(("instant",), rf"{_DATE} {_SECONDS}(?:{_FRACTION})?", _spaced),
    "microsecond instants": Notation(
        ("instant",), rf"{_DATE} {_SECONDS}(?:\.\d{{6}})?", _to_microseconds, pa.string(), 19
    ),
    "uuids": Notation(("uuid",), _UUID, as_text),
    "UUIDS": Notation(("uuid",), _UUID.upper(), lambda array: pc.ascii_upper(as_text(array))),
    "bare uuids": Notation(
        ("uuid",), "[0-9a-f]{32}", lambda array: pc.replace_substring(as_text(array), "-", "")
    ),
    "clocks": Notation(
        ("time", "duration"),
        rf"(?:\d|[1-9]\d+)\d:[0-5]\d:[0-5]\d(?:{_FRACTION})?",
        functools.partial(_spans, _clock),
    ),
    "spans": Notation(
        ("interval",), _SPAN, functools.partial(_spans, calendar.write_span), pa.string()
    ),
    "spans with years": Notation(
        ("interval",), _SPAN, functools.partial(_spans, _with_years), pa.string()
    ),
    "json": Notation(("json",), r"(?s)[\[{].*", _json, pa.string()),
    "hexadecimal": Notation(("bytes",), r"\\x(?:[0-9a-f]{2})+", as_text),
}


class NotationSurvey:
    """The names that hold of all the cells of a column so far, out of those that it starts with."""

    def __init__(self, rule: Rule, start: Iterable[str] | None = None) -> None:
        self._rule = rule
        possible = {
            "untyped": [VERBATIM, WORDS, NO_NAN, *LOSSLESS, *NOTATIONS],
            "text": [FILLED, *NOTATIONS],
            "bytes": [FILLED],
        }.get(rule.kind, [])
        self.names = [name for name in possible if start is None or name in start]

    def add(self, cells: pa.Array, written: Written) -> None:
        """Take in prepared cells, and what they were written as."""
        if self.names and cells.null_count < len(cells):
            self.names = self._holding(cells, written)

    def _holding(self, cells: pa.Array, written: Written) -> list[str]:
        if self._rule.kind == "bytes":
            return self.names if lengths_of(cells.drop_null().cast(pa.binary())).all() else []
        given, texts = as_text(cells), as_text(written.values)
        filled = texts.drop_null()
        tests: dict[str, Callable[[], object]] = {
            FILLED: lambda: lengths_of(filled).all(),
            VERBATIM: lambda: not arrays_differ(given, texts).any(),
            WORDS: lambda: not matches(filled, f"{NUMBER}|{_INSTANT}").any(),
            NO_NAN: lambda: texts.null_count == given.null_count,
        }

        def holds(name: str) -> bool:
            if name in LOSSLESS:
                return bool((matches(given, LOSSLESS[name]) | ~present(given)).all())
            return bool(tests[name]()) if name in tests else NOTATIONS[name].holds(filled)

        return list(filter(holds, self.names))
