"""The choices that come before a prior: whether x is complex, and which rows are wild."""

from typing import NamedTuple

import numpy as np

from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.selection import Contest, Wishes
from unsketch.sensing.images.trial import EXACT, Trial
from unsketch.sensing.images.wild_rows import LEAST_WILD, stand_out, wild_rows
from unsketch.sensing.readings.outliers import Outliers
from unsketch.sensing.solvers.span import energy

_PLAINLY_BETTER = 0.6  # Of a coarse real image's squared misfit.
_IMAGINARY = 0.3  # Of a coarse complex image. A real one's aliasing gave up to half as much.
_BETTER = 0.9  # Of the squared error on the held rows: what a complex x or a rerun must reach.
_NO_EFFECT = 0.025  # Of that error, from an imaginary part. Real images gave up to 0.016.
_RERUNS = 2
_WORTH_A_RERUN = 0.15  # The share of the squared residual that newly found wild rows must hold.


class Choice(NamedTuple):
    """The winner of a contest, and the real rows that are wild beside it."""

    contest: Contest
    trial: Trial
    wild: np.ndarray


def search(
    planars: list[Planar], live: np.ndarray, held: np.ndarray, wishes: Wishes, screen: bool
) -> Choice:
    """The best trial for the one planar, or for the real and the complex one.

    With ``screen``, rows that are wild are set aside.
    """
    contests = [Contest(planar, live, held, wishes) for planar in planars]
    promising = False
    if len(contests) == 2 and contests[0].spread:
        real, other = (energy((c.planar.forward(c.coarse.x) - c.planar.y)[live]) for c in contests)
        x, promising = contests[1].coarse.x, other < _PLAINLY_BETTER * real
        if promising and energy(x[len(x) // 2 :]) > _IMAGINARY**2 * energy(x):
            del contests[0]
    first = _winner(contests[0], wishes, screen)
    if len(contests) == 1 or first.trial.error <= EXACT * first.contest.spread:
        return first
    promising |= bool(first.wild.any())  # They may be wild only for a real image.
    bar = first.trial.error * _BETTER**0.5
    if not promising and _with_imaginary_part(first.trial, contests[1]).error >= bar:
        return first
    second = _winner(contests[1], wishes, screen)
    return second if second.trial.error < _BETTER * first.trial.error else first


def _with_imaginary_part(real: Trial, contest: Contest) -> Trial:
    """A short descent from a real answer, which may now turn complex."""
    iterate = contest.coarse.descending(
        contest.fit, np.append(real.x, 0 * real.x), real.iterate.level
    )
    if contest.has_even_gain:  # Then one round shows an imaginary part in full.
        contest.referee.play(iterate)
        imaginary = np.append(0 * real.x, iterate.x[len(real.x) :])
        effect = contest.planar.forward(imaginary)[contest.rows]
        if energy(effect) < _NO_EFFECT * real.error * len(effect):
            return real
    return contest.referee.descend(iterate, rival=real)


def _winner(contest: Contest, wishes: Wishes, screen: bool) -> Choice:
    planar, rows, held = contest.planar, contest.rows, contest.held
    if not screen or not contest.spread or not held.any():
        return Choice(contest, contest.winner(), np.zeros_like(rows))
    if (wild := wild_rows(contest)).any():
        contest = Contest(planar, rows & ~wild, held, wishes)
    trial = contest.winner()
    if planar.coverage is not None:
        return Choice(contest, trial, wild)
    for _ in range(_RERUNS):  # A good fit shows smaller ones. The held rows confirm them.
        residual = (planar.forward(trial.x) - planar.y) * contest.fit.rows
        more = stand_out(planar, trial.x, contest.fit.rows, apart=False)
        if energy(residual[more]) <= _WORTH_A_RERUN * energy(residual):
            break
        more |= stand_out(planar, trial.x, contest.held, apart=False)
        other = Contest(planar, contest.rows & ~more, held, wishes)
        if (second := other.winner()).error >= _BETTER * other.referee.judged(
            trial.iterate, trial.x
        ).error:
            break
        contest, trial, wild = other, second, wild | more
    confirmed = wild & _still_wild(planar, trial, rows)
    if 2 * np.count_nonzero(confirmed) < np.count_nonzero(wild):  # Most were edges, and are needed.
        contest = Contest(planar, rows & ~confirmed, held, wishes)
        trial = contest.winner()
    return Choice(contest, trial, confirmed)


def _still_wild(planar: Planar, trial: Trial, rows: np.ndarray) -> np.ndarray:
    """Mark the rows that the trial misses by more than noise, and than any sound row not seen."""
    usable = planar.given_rows(1.0 * rows) != 0
    y, predicted = (planar.given_rows(v) for v in (planar.y, planar.forward(trial.x)))
    marks = np.zeros(len(y), bool)
    marks[np.flatnonzero(usable)[Outliers().wild(y[usable], predicted[usable])]] = True
    marks &= np.abs(y - predicted) > 2 * np.quantile(np.abs(np.append(trial.misses, 0)), 0.99)
    marks &= np.abs(y - predicted) > LEAST_WILD * predicted[usable].std()
    return planar.real_marks(marks)
