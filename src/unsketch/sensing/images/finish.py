"""The winning trial, finished on all the rows, and an estimate of its error."""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.images.blind_spots import unseen
from unsketch.sensing.images.clipping import is_clipped, past_the_limits
from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.gaps import gap_error
from unsketch.sensing.images.interpolation import cross_validate
from unsketch.sensing.images.rehearsal import rehearse
from unsketch.sensing.images.selection import Contest
from unsketch.sensing.images.trial import Trial
from unsketch.sensing.solvers.span import energy

_TEXTURED = 0.6  # Of the error if y had no noise. The truth was 0.4 to 1 of it on photographs.
_GUESS = 0.75  # Of the signal's deviation: the error in the gaps from which they are a guess.
_MANY_HELD = 256
_NEXT_TO_NOTHING = {False: 0.02, True: 1e-3}  # Of x, by whether the prior allows for texture.
_LEAST_SCALE = 0.25  # A rehearsal takes few steps. Without noise, more of them flatter held rows.
_WELL_SEEN = 0.5  # `Rehearsal.seen` was about 0.1 for evenly spaced lines, and mostly over 0.4.
_NOISE_DOUBT = 0.4  # The share to which the variance of the noise is known.


class Finish:
    """The answer from the ``rows``, which are the contest's and perhaps some more.

    Attributes
    ----------
    x
        The planes.
    settled
        False if the steps ran out.
    noise
        The estimated variance of the noise in a row.
    blank
        Marks the samples of a plane that nothing measures, and that are set to 0.
    is_guess
        Whether gaps are filled hardly better than by the samples' mean. Set by `error`.
    peaks_are_a_guess
        Whether clipped samples are filled hardly better than by the limit that cut them.
    """

    def __init__(self, contest: Contest, trial: Trial, rows: np.ndarray, exact: bool) -> None:
        self._contest, self._trial, planar = contest, trial, contest.planar
        self.is_guess = self.peaks_are_a_guess = False
        iterate, descent = trial.iterate, trial.iterate.shift is not None
        self.fit = fit = DataFit(planar, rows, rough=descent)
        if trial.filler and exact and fit.samples is not None:
            self.x, self.noise, self.settled = fit.samples, 0.0, True
        else:
            self.settled = iterate.settle(fit, planar.problem, math.sqrt(trial.error) / fit.gain)
            # A fit at the best strength falls short of the noise as far as held rows exceed it.
            between = iterate.x, math.sqrt(trial.misfit * trial.error)
            self.x, self.noise = between if descent else iterate.with_texture(fit)
        if trial.filler:
            self.x = trial.filler.fill(self.x, fit.known)
            self.settled &= not planar.problem.spent
        self._at_peaks = 0.0
        if is_clipped(fit):
            self.x, self._at_peaks, self.peaks_are_a_guess = past_the_limits(self.x, fit.known)
        if iterate.nonnegative:
            self.x = np.maximum(self.x, 0)
        self.blank = unseen(planar) & (planar.coverage is None)
        self.x = (self.x.reshape(planar.stack) * ~self.blank).ravel()

    @property
    def method(self) -> str:
        """What found x, in words."""
        iterate, filler = self._trial.iterate, self._trial.filler
        if filler:
            return f"filling the gaps with {filler.name}"
        how = "message passing" if iterate.shift is None else "a descent"
        return f"{how} with {iterate.prior.name}{' and x >= 0' * iterate.nonnegative}"

    def error(self, noise: float, noise_known: bool, counted: np.ndarray) -> float:
        """The l2 error of the ``counted`` samples, if each row has noise of this variance."""
        trial, fit, planar = self._trial, self.fit, self.fit.planar
        if not len(trial.misses) or not self._contest.spread:
            return 0.0
        # Only rows that repeat each other tell noise from detail that is too fine to predict.
        least = noise if noise_known else min(fit.evident_noise * fit.gain**2, noise)
        textured = _TEXTURED**2 if trial.iterate.prior.texture else 0.0
        if planar.coverage is not None:
            return math.sqrt(max(self._of_samples(noise), textured * self._of_samples(least)))
        size = float(norm(self.x[counted]))
        if trial.iterate.shift is None:
            # A self-tuned prior that leaves next to nothing unexplained is right about the signal,
            # and then so is its own figure. A rehearsal by descent would do far worse.
            unexplained = (trial.error - noise) / fit.gain**2 / fit.mean_row_energy
            direct = math.sqrt(max(unexplained, trial.iterate.variance) * planar.shape[1])
            if not trial.iterate.prior.smooth or direct < _NEXT_TO_NOTHING[bool(textured)] * size:
                return direct
        rehearsal = rehearse(self._contest, trial, self.x, noise, self.blank, counted)
        doubt = _NOISE_DOUBT * noise
        scale = (max(trial.error - noise, 0) + doubt) / (rehearsal.miss + doubt or 1.0)
        # Held rows cannot vouch for an error that they hardly see, such as the aliases of a grid.
        least_scale = max(_LEAST_SCALE, 1 - rehearsal.seen / _WELL_SEEN)
        return max(math.sqrt(scale), least_scale) * rehearsal.error * size

    def _of_samples(self, noise: float) -> float:
        """The sum of the squared errors, if rows are single samples."""
        trial, fit, planar, tested = self._trial, self.fit, self.fit.planar, self._contest.fit
        row_energy = fit.mean_row_energy * fit.gain**2
        own = (
            min(trial.iterate.variance, noise / row_energy)
            if trial.filler
            else trial.iterate.variance
        )
        if not planar.has_gaps or fit.samples is None or fit.interpolated is None:
            return own * planar.shape[1]
        misses = (trial.x - fit.samples) ** 2 * fit.known
        in_gaps = gap_error(planar, tested.known, trial.x, misses)
        in_gaps *= max(1 - noise / (trial.error or 1.0), 0)
        if trial.filler and len(trial.misses) < _MANY_HELD and tested.interpolated is not None:
            # So few rows may all miss the edges, where most of the error is. A spline is cheap
            # enough to test on every sample.
            held = energy((tested.interpolated - fit.samples)[fit.known]) / len(trial.misses)
            everywhere = cross_validate(fit.interpolated, fit.known, planar.stack)
            in_gaps *= max(everywhere / held, 1) if held else 1
        known = np.count_nonzero(fit.known)
        missing, samples = planar.shape[1] - known, fit.samples[fit.known]
        # The mean does well where the fill lies near it, however much the signal varies elsewhere.
        from_mean = energy(self.x[~fit.known] - samples.mean())
        bar = min(_GUESS**2 * samples.var() * missing, from_mean)
        self.is_guess = not self._at_peaks and bool(samples.var()) and in_gaps > bar
        return own * known + self._at_peaks + max(in_gaps, own * missing)
