"""From a user's samples to their tones."""

import math
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing import inputs
from unsketch.sensing.operators.real_linear import real_rows
from unsketch.sensing.sinusoids.fitting import Record, ToneFit
from unsketch.sensing.sinusoids.result import Tones
from unsketch.sensing.sinusoids.search import MOST_TONES, ToneSearch
from unsketch.sensing.solvers.span import energy
from unsketch.sensing.warning import WARNED, warning_about

_FEWEST_SAMPLES = 6  # A tone and an offset take four, and two more tell the noise.
_ON_GRID = 1e-3  # Of a step.
_SHORT_GAP = 0.1  # The quantile of uneven gaps that sets the band.
_WIDEST = 20  # Times the band of even samples: the default for times that come in bursts.
_UNRESOLVED = 0.3  # The standard error of a tone's size, over that size.
_MOST_SLIP = 0.01  # Radians.
_FEWEST_CYCLES = 0.25  # In the record. A slower tone is as well explained by a drift.
_SUBJECT = "the tones' sum"


def tones(t: Any, y: Any, band: tuple[float, float] | None = None) -> Tones:
    """Find the tones in some samples: how many there are, their frequencies and their amplitudes.

    The frequencies need lie on no grid, and may be closer than an FFT can tell apart. The noise is
    taken to be white, of any size, and passes for a tone about once in a thousand records.

    Parameters
    ----------
    t
        The times of the samples, at any spacing and in any order.
    y
        The samples, real or complex.
    band
        The lowest and the highest frequency, in cycles for each unit of t. By default it reaches
        half a cycle for each of the shorter gaps between times, and starts at 0, or for complex
        samples as far below. That is (0, 0.5) for real samples at whole times.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> t = rng.choice(256, 64, replace=False)
    >>> y = 2 * np.cos(2 * np.pi * 0.1234 * t) + np.sin(2 * np.pi * 0.4 * t)
    >>> found = us.sensing.tones(t, y + 0.01 * rng.standard_normal(64), band=(0, 0.5))
    >>> found.frequencies.round(4).tolist(), abs(found.amplitudes).round(1).tolist()
    ([0.1234, 0.4], [2.0, 1.0])
    """
    times, samples = _checked(t, y)
    real = samples.dtype.kind != "c"
    low, high = _default_band(times, real) if band is None else _checked_band(band, real)
    # Times from -1 to 1 and samples of about unit size keep every product well conditioned.
    middle, unit = (times.max() + times.min()) / 2, np.ptp(times) / 2
    level = float(np.median(samples)) if real else 0.0
    size = float(np.abs(samples - level).max()) or 1.0
    rows = (samples - level) / size
    record = Record(
        (times - middle) / unit, rows if real else real_rows(rows), (low * unit, high * unit)
    )
    # What rounding does to a phase, for each unit of t. Twice the rounding of t itself is enough.
    slip = inputs.DOUBLE * 2 * math.pi * max(-low, high)
    if slip * abs(middle) > _MOST_SLIP:
        raise InputError(
            f"t is near {middle:.3g}, too far from 0 to hold the phases of frequencies up to "
            f"{max(-low, high):.3g}; subtract its first value, or give a narrower band"
        )
    rounding = 10 * (inputs.precision_of(y) * (1 + abs(level) / size) + 2 * slip * unit)
    search = ToneSearch(record, len(rows) * (rounding + slip * abs(middle)) ** 2)
    fit, aliases = search.aliases(search.best())
    fit = ToneFit(record, np.sort(fit.frequencies))

    variance = fit.misfit / fit.spare
    frequency_errors, amplitude_errors = _standard_errors(fit, variance)
    error, warning = _judged(fit, amplitude_errors, np.array(aliases) / unit)
    frequencies = fit.frequencies / unit
    return Tones(
        frequencies,
        size * fit.amplitudes * np.exp(-2j * np.pi * frequencies * middle),
        frequency_errors / unit,
        size * amplitude_errors,
        level + size * float(fit.offset) if real else None,
        size * math.sqrt(variance * (1 if real else 2)),
        error,
        warning,
    )


def _standard_errors(fit: ToneFit, variance: float) -> tuple[np.ndarray, np.ndarray]:
    k, covariance = len(fit), variance * fit.covariance()
    real, imaginary, angles = np.arange(k, 2 * k), np.arange(2 * k, 3 * k), np.angle(fit.amplitudes)
    along = np.cos(angles) ** 2 * covariance[real, real]
    along += np.sin(angles) ** 2 * covariance[imaginary, imaginary]
    along += np.sin(2 * angles) * covariance[real, imaginary]
    return np.sqrt(covariance.diagonal()[:k]), np.sqrt(np.maximum(along, 0))


def _judged(fit: ToneFit, size_errors: np.ndarray, aliases: np.ndarray) -> tuple[float | None, str]:
    """The relative error, and the warning."""
    if not len(fit):
        cause = "no tone stands above the noise: y has none, or too many for so few samples"
        return None, cause if fit.misfit else ""
    doubt = ""
    if len(aliases):
        one, other = aliases[0]
        doubt = f"at these times the frequency {one:.6g} looks like {other:.6g}; narrow the band"
    elif len(fit) == MOST_TONES:
        doubt = f"the search stopped at {MOST_TONES} tones; y is not a few tones in white noise"
    elif fit.record.is_real and fit.frequencies[0] * np.ptp(fit.record.t) < _FEWEST_CYCLES:
        doubt = "the slowest has too little of a cycle to tell it from a drift; remove the drift"
    elif (size_errors > _UNRESOLVED * np.abs(fit.amplitudes)).any():
        doubt = "some are too close to tell apart, or y drifts, decays or changes its pitch"
    if doubt:
        return None, warning_about(None, doubt, _SUBJECT)
    signal = energy(fit.record.y - fit.residual - fit.offset)
    # Between the samples, the fit is worse than at them by the share of them that it uses up.
    error = math.sqrt(3 * len(fit) * fit.misfit * len(fit.residual) / signal) / fit.spare
    cause = "tones are near the noise, which may hide more of them"
    return error, warning_about(error, cause, _SUBJECT) if error >= WARNED else ""


def _checked(t: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    times, samples = inputs.numbers("t", t), inputs.numbers("y", y)
    if times.ndim != 1 or times.shape != samples.shape or times.dtype.kind == "c":
        raise InputError(
            f"t has the shape {times.shape} and y {samples.shape}; give two vectors, with one real "
            "time for each sample"
        )
    inputs.check_finite("t", times)
    inputs.check_finite("y", samples)
    if (count := len(np.unique(times))) < _FEWEST_SAMPLES:
        raise InputError(f"t has {count} different times; a tone needs at least {_FEWEST_SAMPLES}")
    return times, samples if samples.imag.any() else samples.real


def _checked_band(band: Any, real: bool) -> tuple[float, float]:
    ends = np.asarray(band)
    if (
        ends.shape != (2,)
        or ends.dtype.kind not in "iuf"
        or not -np.inf < ends[0] < ends[1] < np.inf
    ):
        raise InputError(f"band must be a lowest and a highest frequency, not {band!r}")
    low, high = ends.astype(float).tolist()
    # Real samples hold each frequency and its negative as one tone.
    return (max(low, -high, 0), max(high, -low)) if real else (low, high)


def _default_band(times: np.ndarray, real: bool) -> tuple[float, float]:
    gaps = np.diff(np.unique(times))
    steps = gaps / gaps.min()
    if np.abs(steps - np.round(steps)).max() < _ON_GRID:
        gap = gaps.sum() / np.round(steps).sum()
    else:
        gap = max(np.quantile(gaps, _SHORT_GAP), np.median(gaps) / _WIDEST)
    return 0.0 if real else -0.5 / gap, 0.5 / gap
