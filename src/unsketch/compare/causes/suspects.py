"""What may have turned old cells into new ones. One pair suggests a cause, which then tests all."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules.tolerance import estimates, exact_values
from unsketch.tables.report import counted
from unsketch.values.buffers import from_numpy, is_true, present
from unsketch.values.numerals import EXACT
from unsketch.values.printing import as_text

# Floats stand in for the cells, and are good to this share of their size.
_ESTIMATE_ERROR = 2.0**-50
_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_TIME_STEPS = {
    **{f"the {name}": Decimal(seconds) for name, seconds in _UNITS.items()},
    "the millisecond": Decimal("0.001"),
}
_NUMBER_STEPS = {
    "the whole number": Decimal(1),
    **{counted(places, "decimal place"): Decimal(1).scaleb(-places) for places in range(1, 12)},
}
_LEGACY_CODECS = ("cp1252", "latin-1", "cp1251", "cp850", "mac-roman")


@dataclass(frozen=True)
class Suspect:
    """``explains`` gives a mask of the pairs of cells that it accounts for.

    Fewer than ``least`` such pairs could be chance. Of two that explain as many, the one with the
    lower ``rank`` is named.
    """

    kind: str
    words: str
    explains: Callable[[pa.Array, pa.Array], np.ndarray] = field(compare=False)
    least: int = 2
    rank: float = 0


def suspects(old: pa.Array, new: pa.Array, numbers: bool, times: bool) -> Iterator[Suspect]:
    """Yield the causes that these few pairs suggest, which may be ``numbers`` or ``times``."""
    yield Suspect("null", "turned to null", lambda old, new: ~present(new))
    yield Suspect("filled", "filled in, where it was null", lambda old, new: ~present(old))
    both = pc.and_(pc.is_valid(old), pc.is_valid(new))
    old, new = old.filter(both), new.filter(both)
    for are_times in [False] * numbers + [True] * times:
        yield from _of_quantities(old, new, are_times)
    yield Suspect("case", "changed in case", _alike_under(pc.utf8_lower), rank=1)
    trimmed = _alike_under(pc.utf8_trim_whitespace)
    yield Suspect("padded", "padded with spaces", _and_longer(trimmed, 1), rank=1)
    yield Suspect("trimmed", "trimmed of spaces", _and_longer(trimmed, -1), rank=1)
    for before, after in zip(as_text(old).to_pylist(), as_text(new).to_pylist(), strict=True):
        if after and before.startswith(after):
            yield _cut(len(after))
        if _is_misdecoded(before, after):
            yield Suspect("encoding", "decoded in the wrong character set", _misdecoded, rank=1)


def _of_quantities(old: pa.Array, new: pa.Array, times: bool) -> Iterator[Suspect]:
    usable = from_numpy(np.isfinite(estimates(old, times) + estimates(new, times)))
    pairs = zip(*(exact_values(side.filter(usable), times) for side in (old, new)), strict=True)
    for before, after in pairs:
        if before is None or after is None or before == after:
            continue
        yield _shifted(Decimal(f"{after - before:.12g}").normalize(), times)
        for name, step in (_TIME_STEPS if times else _NUMBER_STEPS).items():
            if abs(after - before) < step and not EXACT.remainder(after, step):
                yield _rounded(name, float(step), times)
                break
    if not times and len(old):
        yield Suspect("rounded", "rounded to single precision", _single_precision, least=3, rank=3)


def _shifted(shift: Decimal, times: bool) -> Suspect:
    def explains(old: pa.Array, new: pa.Array) -> np.ndarray:
        before, after = estimates(old, times), estimates(new, times)
        slack = _ESTIMATE_ERROR * (np.abs(before) + np.abs(after)) + 1e-11 * abs(float(shift))
        close = np.abs(after - before - float(shift)) <= slack
        return close & (slack < abs(float(shift)) / 100)

    size = _length_of_time(abs(shift)) if times else f"{abs(shift):,f}"
    return Suspect("shifted", f"shifted by {'+' if shift > 0 else '-'}{size}", explains, least=3)


def _rounded(name: str, step: float, times: bool) -> Suspect:
    def explains(old: pa.Array, new: pa.Array) -> np.ndarray:
        before, after = estimates(old, times) / step, estimates(new, times) / step
        is_whole = np.abs(after - np.rint(after)) <= _ESTIMATE_ERROR * np.abs(after)
        return is_whole & (np.abs(after - before) < 0.9999999) & (after != before)

    return Suspect("rounded", f"rounded to {name}", explains, least=3, rank=2 - min(step, 1) / 2)


def _single_precision(old: pa.Array, new: pa.Array) -> np.ndarray:
    before, after = estimates(old, False), estimates(new, False)
    short = estimates(as_text(from_numpy(before.astype(np.float32))), False)
    return ((after == before.astype(np.float32)) | (after == short)) & (after != before)


def _length_of_time(seconds: Decimal) -> str:
    for name, each in _UNITS.items():
        if not EXACT.remainder(seconds, each):
            return counted(int(seconds // each), name)
    return (
        f"{seconds:f} seconds" if seconds < 60 else str(datetime.timedelta(seconds=float(seconds)))
    )


def _alike_under(fold: Callable[[pa.Array], pa.Array]) -> Callable[..., np.ndarray]:
    return lambda old, new: is_true(pc.equal(fold(as_text(old)), fold(as_text(new))))


def _and_longer(test: Callable[..., np.ndarray], sign: int) -> Callable[..., np.ndarray]:
    compare = pc.greater if sign > 0 else pc.less
    return lambda old, new: (
        test(old, new)
        & is_true(compare(pc.binary_length(as_text(new)), pc.binary_length(as_text(old))))
    )


def _cut(length: int) -> Suspect:
    def explains(old: pa.Array, new: pa.Array) -> np.ndarray:
        start, after = pc.utf8_slice_codeunits(as_text(old), 0, length), as_text(new)
        # A char(n) column drops the spaces at the end of what is left.
        return is_true(pc.or_(pc.equal(start, after), pc.equal(pc.utf8_rtrim(start, " "), after)))

    return Suspect("cut", f"cut at {counted(length, 'character')}", explains, rank=4)


def _misdecoded(old: pa.Array, new: pa.Array) -> np.ndarray:
    pairs = zip(as_text(old).to_pylist(), as_text(new).to_pylist(), strict=True)
    return np.array([bool(a and b) and _is_misdecoded(a, b) for a, b in pairs], bool)


def _is_misdecoded(old: str, new: str) -> bool:
    """Either is the other's UTF-8 read as a legacy code, or the new has lost what is not ASCII."""
    if old.isascii():
        return False
    if len(old) == len(new):
        return all(
            a == b or (b in "?\ufffd" and not a.isascii()) for a, b in zip(old, new, strict=True)
        )
    right, wrong = sorted((old, new), key=len)
    data = right.encode()
    # MySQL's latin1 is cp1252, with the five bytes that it lacks kept as they are.
    return any(
        wrong == "".join(bytes([b]).decode(codec, "ignore") or chr(b) for b in data)
        for codec in _LEGACY_CODECS
    )
