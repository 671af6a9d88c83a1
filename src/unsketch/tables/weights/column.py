"""A column of weights, as numbers. Whole and decimal ones stay exact."""

import contextlib
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.errors import InputError
from unsketch.tables.omissions import PADDED_WEIGHTS
from unsketch.tables.report import Chunk, Counted, shown
from unsketch.tables.weights.written import NumberSource, WrittenWeights, weight_error
from unsketch.values import buffers, numerals
from unsketch.values.decimals import of_floats
from unsketch.values.marks import MISSING
from unsketch.values.numerals import EXACT_BELOW

_LIMIT = 2**63
_TOO_FINE = "has too many decimal places to be added; round it"


class WeightColumn:
    """The weights of one file or typed table."""

    def __init__(self, name: str, source: NumberSource) -> None:
        self._name, self._report = name, source.report
        self._written = WrittenWeights(name, source)
        self._has_padded = False

    def read_counting(self, chunk: Chunk) -> pa.Array:
        """Return what `read` does, and count the missing weights in the source's report."""
        weights = self.read(chunk)
        self._report.count(
            weights.null_count,
            Counted.MISSING_WEIGHT,
            lambda: chunk.place(int(buffers.present(weights).argmin())),
        )
        return weights

    def read(self, chunk: Chunk) -> pa.Array:
        """Return the weights of a chunk, in the types that `Batch` describes."""
        cells = buffers.plain(buffers.storage(chunk.weights))  # A database's numeric is text.
        kind = cells.type
        if kind in (pa.int64(), pa.uint64()) or pa.types.is_decimal(kind):
            return cells
        if pa.types.is_integer(kind) or kind in (pa.bool_(), pa.null()):
            return cells.cast(pa.int64())
        if pa.types.is_floating(kind):
            return self._from_floats(cells, chunk)
        if kind == pa.string():
            return self._from_text(cells, chunk)
        if cells.null_count == len(cells):
            return pa.nulls(len(cells), pa.int64())
        row = int(buffers.present(cells).argmax())
        raise InputError(
            f"{chunk.place(row)}: the weight column {shown(self._name)} holds {kind}, "
            "not numbers; choose another column"
        )

    def _from_floats(self, cells: pa.Array, chunk: Chunk) -> pa.Array:
        values = buffers.floats_of(cells.cast(pa.float64()))
        weights = self._narrowed(values, None, chunk)
        if cells.type == pa.float64() or weights.type == pa.int64():
            return weights
        # Only while it is a float32 can 19.99 be told from 19.989999771118164.
        return buffers.from_numpy(values.astype(np.float32), ~np.isnan(values))

    def _from_text(self, cells: pa.Array, chunk: Chunk) -> pa.Array:
        weights = self._from_plain_text(cells, chunk)
        if weights is None:
            cells = pc.utf8_trim_whitespace(cells)
            missing = pc.is_in(pc.ascii_lower(cells), buffers.from_strings(sorted(MISSING)))
            cells = pc.if_else(missing, pa.nulls(len(cells), pa.string()), cells)
            weights = self._from_plain_text(cells, chunk)
        if weights is not None:
            return weights
        plain = self._written.plain(cells, chunk)
        return self._narrowed(buffers.floats_of(plain.cast(pa.float64())), plain, chunk)

    def _from_plain_text(self, cells: pa.Array, chunk: Chunk) -> pa.Array | None:
        if (whole := numerals.plain_integers(cells)) is not None:
            return whole
        mark = self._written.mark
        if mark and (floats := numerals.cast_plain(cells, mark, pa.float64())) is not None:
            self._written.share_marks(cells, chunk)
            return self._narrowed(buffers.floats_of(floats), cells, chunk)
        return None

    def _narrowed(self, values: np.ndarray, texts: pa.Array | None, chunk: Chunk) -> pa.Array:
        """Return the most exact type that fits. ``texts`` has the digits that floats round."""
        present = ~np.isnan(values)
        known = values if present.all() else np.where(present, values, 0)
        scaled = of_floats(known)
        if texts is not None and not known.all():
            self._check_zeros(texts, known == 0, chunk)
        if scaled and (texts is None or numerals.fit_floats(texts)):
            return buffers.from_units(*scaled, present)

        large = np.flatnonzero(np.abs(known) >= EXACT_BELOW)
        exact = [self._exact(values[row], texts, chunk, row) for row in map(int, large)]
        fractional = (np.floor(known) < known).any() or any(value % 1 for value in exact)
        if texts is not None:
            if (amounts := numerals.as_amounts(texts)) is not None:
                return amounts
            if (fractional and exact) or numerals.has_long_fraction(texts, values):
                with contextlib.suppress(pa.ArrowInvalid):  # Too many places for any exact sketch.
                    return numerals.as_decimals(texts)
            if scaled and (row := self._first_with_lost_digits(texts, chunk)) is not None:
                with contextlib.suppress(pa.ArrowInvalid):
                    return numerals.as_decimals(texts)
                raise weight_error(self._name, chunk, row, _TOO_FINE)
        if scaled:
            return buffers.from_units(*scaled, present)
        if fractional:
            return buffers.from_numpy(values, present)
        whole = np.where(np.abs(known) < EXACT_BELOW, known, 0).astype(np.int64)
        whole[large] = [int(value) for value in exact]
        return buffers.from_numpy(whole, present)

    def _check_zeros(self, texts: pa.Array, zeros: np.ndarray, chunk: Chunk) -> None:
        """Refuse a number such as 1e-400, whose float is zero."""
        if buffers.text_of(texts)[1].max(initial=0) > ord("9"):
            tiny = zeros & buffers.matches(texts, "[^eE]*[1-9].*")
            if tiny.any():
                raise weight_error(self._name, chunk, int(tiny.argmax()), _TOO_FINE)

    def _first_with_lost_digits(self, texts: pa.Array, chunk: Chunk) -> int | None:
        """Find a number that is not its float, unless a format such as %.17g only padded that."""
        is_long = buffers.lengths_of(texts) > numerals.SAFE_DIGITS
        for text in texts.filter(buffers.from_numpy(is_long)).drop_null().unique().to_pylist():
            written = Decimal(text.replace(",", "."))
            value = float(written)
            if written == Decimal(repr(value)):
                continue
            is_padded = numerals.is_print_of(written, value)
            if is_padded and self._has_padded:
                continue
            row = pc.index(texts, buffers.from_strings([text])[0]).as_py()
            if not is_padded:
                return row
            self._has_padded = True
            message = f"read the weight {written} as {value}, the float that it is a long form of"
            self._report.say(chunk.place(row), message, "padded")
            self._report.omit(PADDED_WEIGHTS)
        return None

    def _exact(self, rounded: float, texts: pa.Array | None, chunk: Chunk, row: int) -> Decimal:
        value = Decimal(rounded)
        if texts is not None and value.is_finite():
            value = Decimal(texts[row].as_py().replace(",", "."))
        if not -_LIMIT <= value < _LIMIT:
            infinite = texts is None and value.is_infinite()
            fault = "is infinite" if infinite else "does not fit a signed 64-bit integer"
            raise weight_error(self._name, chunk, row, f"{fault}; mend or rescale it")
        return value
