"""Choosing the prior, and its strength, that best predict the measurements that were held out."""

import copy
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from unsketch.sensing.images import fillers
from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.message_passing import Iterate
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.priors.base import Denoiser
from unsketch.sensing.images.priors.custom import UserPrior, custom
from unsketch.sensing.images.priors.flat import FewEdges, FlatRegions
from unsketch.sensing.images.priors.planes import Kind, on_planes
from unsketch.sensing.images.priors.sparse import FewTones, ShortTones, Spikes
from unsketch.sensing.images.priors.wavelets import HaarWavelets, SmoothWavelets
from unsketch.sensing.images.trial import EXACT, Referee, Trial, surer
from unsketch.sensing.solvers.span import energy

_CHEAP = 2**13  # Up to this many samples, every prior is tried, and with more patience.
_GOOD = 0.3**2  # With a squared error under this share of the variance, it is no field of stars.
_CLOSE = 1.1  # If total variation does worse than this beside wavelets, there are no flat regions.
_CLEAR = 0.3  # Of a filler's squared error. A prior that does less well may just be lucky.
_SURE = 0.9  # Of a descent's squared error, which self-tuning must beat.
_PLAINLY = 0.95  # Of the squared error, with x >= 0 or without it.
_BOLD = 0.15  # Of the excess of the squared error over the misfit.
_UNSEEN = 1e-12  # Of the energy that A could give a flat image.
_EVEN, _RANDOM = 0.85, 0.45  # `DataFit.evenness` of Fourier rows, and of Gaussian ones.
_SLIGHTLY_NEGATIVE = 0.25  # Of the norm of x. Streaks from ten views leave 0.15.
_FEW_NEGATIVE = 0.01
_SMALLEST_PATCHED = 16
_COARSE_ROUNDS = 2


class Wishes(NamedTuple):
    """What the user has settled.

    Attributes
    ----------
    exact
        Whether the measurements are said to have no noise.
    modelled
        Whether A is one of our instruments, whose rows are known to be far from random.
    """

    nonnegative: bool | None
    prior: UserPrior | None
    exact: bool
    modelled: bool


class Contest:
    """Trials on the ``rows`` but for the ``held`` ones.

    Attributes
    ----------
    spread
        The mean square of the measurements, around those of the flat image that fits them best.
    """

    def __init__(self, planar: Planar, rows: np.ndarray, held: np.ndarray, wishes: Wishes) -> None:
        self.planar, self.rows, self.held, self._wishes = planar, rows, held & rows, wishes
        self.fit, n = DataFit(planar, rows & ~held, rough=wishes.modelled), planar.shape[1]
        self._cheap, flat = n <= _CHEAP, planar.forward(np.ones(n)) * rows
        seen = energy(flat) > _UNSEEN * n * self.fit.gain**2
        self._constant = flat @ planar.y / energy(flat) if seen else 0.0
        self.spread = energy(planar.y * rows - self._constant * flat) / int(rows.sum())
        if self.spread * len(rows) <= planar.problem.rounding**2:
            self.spread = 0.0
        self.referee = Referee(self.fit, self.held, self.spread, patient=self._cheap)

    @functools.cached_property
    def coarse(self) -> Iterate:
        """The first rounds of a descent, which show the outlines and fit no detail."""
        iterate = self._start(HaarWavelets).descending(self.fit)
        for _ in range(_COARSE_ROUNDS):
            self.referee.play(iterate)
            iterate.lower()
        return iterate

    @property
    def has_even_gain(self) -> bool:
        """Whether A is measured to have about one gain in all the directions that it sees."""
        return not self._wishes.modelled and self.fit.evenness > _EVEN

    def winner(self) -> Trial:
        """The trial that does best on the held rows."""
        if self.planar.has_gaps:
            return self._filling()
        even = self.has_even_gain or (
            self.planar.coverage is not None and not self._wishes.modelled
        )
        if not self.spread:
            return self.referee.judged(start := self._start(HaarWavelets), start.x)
        if even and not self._wishes.prior:
            return self._signed(self._best(self._self_tuned()))
        best = functools.reduce(surer, self._descents())
        random = self._cheap or len(self.planar.sides) == 1 or self.fit.evenness > _RANDOM
        if random and not self._wishes.modelled:
            other = self._signed(self._best(self._self_tuned()))
            return surer(best, other) if other.error < _SURE * best.error else best
        return best

    def _best(self, trials: Iterator[Trial]) -> Trial:
        done = []
        for trial in trials:
            done.append(trial)
            exact = trial.iterate.exact and trial.error <= EXACT * self.spread
            if exact:
                break
        return min(done, key=lambda trial: trial.score)

    def _prior(self, kind: Kind) -> Denoiser:
        if self._wishes.prior is not None:
            return custom(self._wishes.prior, self.planar)
        return on_planes(kind, self.planar)

    def _start(self, kind: Kind, constant: float | None = None) -> Iterate:
        iterate = Iterate(
            self._prior(kind), self.fit, self._constant if constant is None else constant
        )
        iterate.nonnegative = bool(self._wishes.nonnegative)
        return iterate

    def _self_tuned(self) -> Iterator[Trial]:
        run = self.referee.self_tune
        yield (first := run(self._start(HaarWavelets), 3))
        if self._wishes.prior:
            return
        edges = first
        if self.planar.coverage is None:  # Given samples, it takes their texture for noise.
            yield (edges := run(first.iterate.under(self._prior(FewEdges)), 1))
            if self._cheap or edges.error < _CLOSE * first.error:
                yield run(edges.iterate.under(self._prior(FlatRegions)), 1)
        if line := len(self.planar.sides) == 1:
            yield run(self._start(SmoothWavelets), 3)
            yield run(self._start(ShortTones), 3)
        if line or self._cheap or min(first.error, edges.error) > _GOOD * self.spread:
            yield run(self._start(FewTones), 3)
            yield run(self._start(Spikes, 0.0), 3)

    def _descents(self) -> Iterator[Trial]:
        descend, start = self.referee.descend, self.coarse
        # x >= 0 is the strongest prior of all, so it comes first.
        if self._may_be_nonnegative(start.x) and np.mean(start.x < 0) > _FEW_NEGATIVE:
            free, bound = copy.copy(start), copy.copy(start)
            bound.nonnegative = True
            for iterate in (free, bound):
                self.referee.play(iterate)
            errors = [self.referee.judged(iterate, iterate.x).error for iterate in (free, bound)]
            start = bound if errors[1] < _PLAINLY * errors[0] else free
        first = descend(start)
        if start.nonnegative and self._wishes.nonnegative is None:
            first = self._unbound(first)
        yield (first := self._signed(first))
        if self._wishes.prior or first.error <= EXACT * self.spread:
            return
        if patches := self._patches():
            yield descend(first.iterate.under(patches), rewind=1, rival=first)
        if self.planar.is_complex and not self._cheap:  # No real scan was flat in parts.
            return
        # Sharp edges fit a blur's readings about as well as the truth does, so they must gain much.
        bar = first.error - _BOLD * max(first.error - first.misfit, 0)
        bold = [flat := descend(first.iterate.under(self._prior(FlatRegions)), 2, rival=first)]
        if flat.error < bar or (flat.misfit < first.error / 4 and flat.error < 2 * first.error):
            bold.append(self.referee.self_tune(flat.iterate.self_tuning(), 2))
        if first.error > _GOOD * self.spread or np.median(np.abs(first.x)) < first.x.std() / 10:
            bold.append(descend(first.iterate.under(self._prior(Spikes)), rewind=3, rival=first))
        yield from (trial for trial in bold if trial.error < bar)

    def _unbound(self, trial: Trial) -> Trial:
        """The trial without x >= 0, if small negative parts turn out to be real."""
        iterate = copy.copy(trial.iterate)
        iterate.nonnegative = False
        other = self.referee.descend(iterate, rival=trial)
        return other if other.error < _PLAINLY * trial.error else trial

    def _may_be_nonnegative(self, x: np.ndarray) -> bool:
        undecided = self._wishes.nonnegative is None and not self.planar.is_complex
        slight = 0 < energy(np.minimum(x, 0)) < _SLIGHTLY_NEGATIVE**2 * energy(x)
        return undecided and slight and bool(self.held.any())

    def _patches(self) -> Denoiser | None:
        sides = self.planar.sides
        if len(sides) != 2 or min(sides) < _SMALLEST_PATCHED:
            return None
        from unsketch.sensing.images.priors.patches import Patches  # It loads Numba, which is slow.

        return self._prior(Patches)

    def _signed(self, trial: Trial) -> Trial:
        """The trial with x >= 0, if that is for us to decide and it predicts no worse."""
        x, negative = trial.x, np.minimum(trial.x, 0)
        if not self._may_be_nonnegative(x):
            return trial
        iterate = copy.copy(trial.iterate)
        iterate.nonnegative = True
        if np.mean(x < 0) < _FEW_NEGATIVE or iterate.exact:
            other = self.referee.judged(iterate, x - negative)
        elif iterate.shift is None:
            other = self.referee.self_tune(iterate, 1)
        else:
            other = self.referee.descend(iterate, rewind=3)
        return other if other.error <= 1.001 * trial.error + EXACT * self.spread else trial

    def _filling(self) -> Trial:
        """Prefer to fill the gaps between the denoised samples, unless a prior does far better."""
        planar, fit, wishes = self.planar, self.fit, self._wishes
        assert fit.samples is not None
        tried = []
        if not wishes.exact or self._cheap:
            tried = list(self._self_tuned())
        iterate = tried[0].iterate if tried else self._start(HaarWavelets)
        if len(planar.sides) == 1 and tried:
            iterate = min(tried, key=lambda trial: trial.error).iterate
        values = fit.samples if wishes.exact else iterate.with_texture(fit)[0]
        trials = (
            self.referee.judged(iterate, filler.fill(values, fit.known))._replace(filler=filler)
            for filler in self._fillers()
        )
        best = min(trials, key=lambda trial: trial.score)
        rival = min(tried, key=lambda trial: trial.score, default=best)
        return rival if rival.error < _CLEAR * best.error else best

    def _fillers(self) -> Iterator[fillers.Filler]:
        planar = self.planar
        if self._wishes.prior:
            yield fillers.denoising(self._prior(HaarWavelets), planar)
            return
        yield fillers.spline(planar)
        if not self.held.any() or not self.spread:
            return
        if len(planar.sides) == 1:
            samples = DataFit(planar, self.rows).samples
            assert samples is not None
            yield from fillers.predicting(planar, samples, self.fit.known)
            if self._wishes.exact and not self._cheap and self.fit.known.mean() < 0.5:
                yield fillers.denoising(self._prior(ShortTones), planar)
        else:
            yield fillers.denoising(self._patches() or self._prior(HaarWavelets), planar)
