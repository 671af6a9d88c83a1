"""Weights written as text, rewritten as plain numbers. No form is misread."""

import functools
from typing import Protocol

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Report, shown
from unsketch.tables.weights.conventions import Certainty, MarkUse
from unsketch.values import buffers, marks, money, numerals
from unsketch.values.buffers import matches


class NumberSource(Protocol):
    """What a source knows about how its numbers are written."""

    name: str
    options: ReadOptions
    report: Report
    delimiter: str | None
    decimal_hint: str | None  # The decimal mark that other columns show.
    localized: bool  # True if numbers are as likely as not to be in a spreadsheet's locale.


def weight_error(column: str, chunk: Chunk, row: int, fault: str) -> InputError:
    """Return the error for one weight of a chunk."""
    return InputError(
        f"{chunk.place(row)}: the weight {_written(chunk, row)} in column {shown(column)} {fault}"
    )


def _written(chunk: Chunk, row: int) -> str:
    cells: pa.Array = chunk.weights
    return shown(cells[row].as_py())


class WrittenWeights:
    """How one file writes its weights.

    The decimal mark is settled by the first weights that have a mark, however late they come.
    Every later weight must fit it, so a wrong guess ends in an error and not in a wrong total.
    """

    def __init__(self, column: str, source: NumberSource) -> None:
        self._column, self._source = column, source
        options = source.options
        self.mark = options.decimal or marks.OTHER.get(options.thousands or "")
        self._reason = f"--decimal or --thousands asks for a decimal {self._mark_name}"
        self._certainty, self._currency = Certainty.SHOWN, ""
        self._unseen = set() if self.mark else {".", ","}  # Marks whose use is yet to be shared.

    @property
    def _mark_name(self) -> str:
        return marks.NAMES.get(self.mark or "", "")

    def plain(self, cells: pa.Array, chunk: Chunk) -> pa.Array:
        """Return trimmed cells without currency or grouping, and with a decimal point."""
        amounts = money.undressed(cells)
        cells = amounts.numbers
        for currency, row in amounts.currencies.items():
            if currency != self._currency:
                self._source.report.conventions.add_currency(currency, self._example(chunk, row))
                self._currency = currency
        if self.mark is None:
            self._settle_mark(cells, chunk, set(amounts.currencies))
        mark = self.mark or "."
        unfit = buffers.present(cells) & ~matches(cells, self._pattern(mark))
        if unfit.any():
            raise self._refusal(cells, int(unfit.argmax()), chunk)
        self.share_marks(cells, chunk)
        plain = numerals.plain_numbers(cells, mark)
        self._note_amounts(amounts, plain, chunk)
        return plain

    def share_marks(self, cells: pa.Array, chunk: Chunk) -> None:
        """Let the job's other files know how the marks in these cells were read."""
        for mark in sorted(self._unseen) if self.mark else ():
            if (buffers.text_of(cells)[1] == ord(mark)).any():
                rows = matches(cells, f"[^eE]*[{mark}][^eE]*")
                if rows.any():
                    self._unseen.remove(mark)
                    example = self._example(chunk, int(rows.argmax()))
                    use = MarkUse(
                        mark == self.mark, self._certainty, self._source.delimiter, example
                    )
                    self._source.report.conventions.add_mark(mark, use)

    def _example(self, chunk: Chunk, row: int) -> str:
        return f"{_written(chunk, row)} ({chunk.place(row)})"

    def _note_amounts(self, amounts: money.BareAmounts, plain: pa.Array, chunk: Chunk) -> None:
        firsts = [(row, "currency", "without its currency") for row in amounts.currencies.values()]
        if amounts.first_negative is not None:
            firsts.append((amounts.first_negative, "negative", "as in accounts"))
        for row, topic, how in firsts:
            if not self._source.report.has_said(topic):
                message = f"read the weight {_written(chunk, row)} as {plain[row].as_py()}, {how}"
                self._source.report.say(chunk.place(row), message, topic)

    def _pattern(self, mark: str) -> str:
        return marks.number_pattern(mark, self._source.options.thousands)

    def _settle_mark(self, cells: pa.Array, chunk: Chunk, currencies: set[str]) -> None:
        source, matcher = self._source, functools.partial(matches, cells)
        if (evidence := marks.find_evidence(matcher, source.options.thousands)) is None:
            return
        text, place = cells[evidence.row].as_py(), chunk.place(evidence.row)
        english = source.delimiter == "," or ("," in text and currencies & money.POINT_CURRENCIES)
        self.mark = evidence.mark or ("." if english else source.decimal_hint)
        self._certainty = Certainty.SHOWN if evidence.mark else Certainty.USUAL
        if self.mark is None:
            self.mark = marks.likelier_mark(matcher, text, source.localized)
            self._certainty = Certainty.GUESSED
        written = _written(chunk, evidence.row)
        if self.mark is None:
            raise InputError(f"{place}: the weight {written} {marks.doubt(text)}")
        line = place.removeprefix(f"{source.name}, ")
        self._reason = f"{written} at {line} was read with a decimal {self._mark_name}"
        usual = self.mark == "." and "," not in text
        if not usual or not (evidence.mark or (english and not currencies)):
            number = marks.plain_number(text, self.mark)
            message = f"read the weight {written} as {number}; --decimal overrides this"
            source.report.say(place, message, f"decimal {self._mark_name}")

    def _refusal(self, cells: pa.Array, row: int, chunk: Chunk) -> InputError:
        text = cells[row].as_py()
        if self.mark and matches(cells[row : row + 1], self._pattern(marks.OTHER[self.mark]))[0]:
            fault = f"does not fit: {self._reason}; mend it, or give --decimal"
        elif text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
            fault = "is infinite; mend it, or leave the cell empty"
        else:
            fault = "is not a number; mend it, or leave the cell empty"
        return weight_error(self._column, chunk, row, fault)
