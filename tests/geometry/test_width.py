import math

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse
import scipy.stats

from unsketch import InputError
from unsketch.geometry import (
    Custom,
    Image,
    L1Ball,
    NonNegative,
    Points,
    Sparse,
    Sphere,
    Subspace,
    Union,
    gaussian_width,
    mean_width,
)

MEAN_ABS = math.sqrt(2 / math.pi)
AXES = np.eye(12)
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 12)))[0]


def mean_of_largest(distribution, count):
    def moment(t):
        return t * count * distribution.pdf(t) * distribution.cdf(t) ** (count - 1)

    return scipy.integrate.quad(moment, max(distribution.support()[0], -10), 12, limit=200)[0]


def chi(dimension):
    return scipy.stats.chi(dimension).mean()


BY_FORMULA = [
    (Sphere(1), 2 * MEAN_ABS),
    (Sphere(3), 4 * MEAN_ABS),
    (Sphere(1000), 2 * chi(1000)),
    (Sphere(10**14), 2e7),
    (Sparse(7, 7), 2 * chi(7)),
    (Subspace(ROTATION * np.logspace(-8, 8, 12)), 2 * chi(12)),
    (Subspace(np.tile(ROTATION[:, :5], 3)), 2 * chi(5)),
    (Subspace(ROTATION.T), 2 * chi(12)),
    (Subspace(scipy.sparse.eye_array(500, 9)), 2 * chi(9)),
    (Subspace(np.zeros((5, 2))), 0),
    (Image(np.zeros((5, 2)), L1Ball(2)), 0),
    (L1Ball(1, radius=3), 6 * MEAN_ABS),
    (L1Ball(2), 4 / math.sqrt(math.pi)),
    (L1Ball(10**5), 2 * mean_of_largest(scipy.stats.halfnorm, 10**5)),
    (NonNegative(1), MEAN_ABS),
    (NonNegative(2), MEAN_ABS + chi(2) / 2),
]
BY_SAMPLING = [
    (Points([[0, 0], [3, 4]]), 5 * MEAN_ABS),
    (Points([[0, 0], [0, 1], [1, 0], [1, 1]]), 2 * MEAN_ABS),
    (Points(ROTATION.T + 1e6), 2 * mean_of_largest(scipy.stats.norm, 12)),
    (Points(scipy.sparse.eye_array(100)), 2 * mean_of_largest(scipy.stats.norm, 100)),
    (Sparse(5000, 1), 2 * mean_of_largest(scipy.stats.halfnorm, 5000)),
    (Union(np.split(ROTATION, 4, axis=1)), 2 * mean_of_largest(scipy.stats.chi(3), 4)),
    (Union([AXES[:, :2], Subspace(AXES[:, :5])]), 2 * chi(5)),
    (Custom(30, support=lambda g: np.abs(g).sum()), 60 * MEAN_ABS),
    (Custom(30, support=lambda g: g.clip(0).sum()), 30 * MEAN_ABS),
    (Image(3 * ROTATION, L1Ball(12)), 6 * mean_of_largest(scipy.stats.halfnorm, 12)),
    (Image(ROTATION * np.arange(1, 13), NonNegative(12)), gaussian_width(NonNegative(12)).value),
    (Image(2 * ROTATION, Custom(12, support=np.linalg.norm)), 4 * chi(12)),
]


@pytest.mark.parametrize(("K", "truth"), BY_FORMULA, ids=repr)
def test_formulas_match_closed_forms(K, truth):
    width = gaussian_width(K)
    assert width.low <= truth <= width.high
    assert width.high - width.low <= 1e-8 * truth


@pytest.mark.parametrize(("K", "truth"), BY_SAMPLING, ids=repr)
def test_sampled_widths_reach_about_one_percent(K, truth):
    width = gaussian_width(K)
    assert width.value == pytest.approx(truth, rel=0.025)
    assert 0 < width.high - width.value < 0.015 * truth


def test_intervals_hold_the_truth_95_times_in_100():
    held = [
        width.low <= truth <= width.high
        for K, truth in BY_SAMPLING
        for width in (gaussian_width(K, samples=50, seed=seed) for seed in range(100))
    ]
    assert 0.925 < np.mean(held) < 0.97


@pytest.mark.parametrize(("n", "k"), [(10, 9), (200, 5), (2000, 300)])
def test_sparse_vectors_match_sorting_whole_gaussians(n, k):
    squares = np.sort(np.random.default_rng(1).standard_normal((2000, n)) ** 2)
    truth = 2 * np.sqrt(squares[:, -k:].sum(axis=1)).mean()
    assert gaussian_width(Sparse(n, k), samples=2000).value == pytest.approx(truth, rel=0.02)


def test_huge_sets_match_their_limits():
    t = scipy.stats.norm.isf(0.005)  # The top 1% of |g|.
    limit = 2 * math.sqrt(1e12 * (0.01 + 2 * t * scipy.stats.norm.pdf(t)))
    assert gaussian_width(Sparse(10**12, 10**10), samples=2).value == pytest.approx(limit, rel=1e-3)
    below, above = (gaussian_width(NonNegative(n)).value / n**0.5 for n in (2**20, 2**20 + 1))
    assert below == pytest.approx(above, rel=1e-9)


def test_mean_width_is_the_diameter_of_a_ball_and_the_perimeter_of_a_polygon_over_pi():
    assert mean_width(Sphere(77)).value == pytest.approx(2)
    assert mean_width(L1Ball(2)).value == pytest.approx(4 * math.sqrt(2) / math.pi)
    triangle = mean_width(Points([[0, 0], [3, 0], [0, 4]]))
    assert triangle.low < triangle.value < triangle.high
    assert triangle.value == pytest.approx(12 / math.pi, rel=0.02)


def test_one_point_has_no_width():
    assert gaussian_width(Points([[1.0, 2.0]])).high == 0


def test_the_seed_fixes_the_draws_and_is_independent_of_data_from_the_same_seed():
    K = Points(np.random.default_rng(0).standard_normal((2000, 64)).T)
    assert gaussian_width(K) == gaussian_width(K) != gaussian_width(K, seed=1)
    assert gaussian_width(K).value == pytest.approx(gaussian_width(K, seed=1).value, rel=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gaussian_width(AXES), r"pass Subspace\(A\)"),
        (lambda: gaussian_width(Sphere(3), samples=1), "samples must be"),
        (lambda: Sphere(0), "n must be"),
        (lambda: Sparse(5, 6), "k must be a whole number from 1 to 5"),
        (lambda: L1Ball(5, radius=math.nan), "radius must be"),
        (lambda: Points([[1, math.nan]]), "nan|NaN"),
        (lambda: Points([[1e200, 1]]), "scale it down"),
        (lambda: Points([[1, 2], [3]]), "not an array of numbers"),
        (lambda: Points(np.empty((0, 3))), "not empty"),
        (lambda: Subspace(AXES * 1j), "complex"),
        (lambda: Subspace([["a"]]), "real numbers"),
        (lambda: Subspace(np.ma.masked_equal(AXES, 1)), "masked"),
        (lambda: Union([]), "one or more"),
        (lambda: Union(AXES), "pass a list"),
        (lambda: Union([AXES, ROTATION]), "same rows"),
        (lambda: Image(AXES, L1Ball(3)), "12 columns"),
        (lambda: Image(AXES, Sphere(12)), "give L1Ball"),
        (lambda: Custom(3), "needs a function"),
        (lambda: gaussian_width(Custom(3, project=abs)), "pass support="),
        (lambda: gaussian_width(Custom(3, support=abs)), r"shape \(3,\)"),
        (lambda: gaussian_width(Custom(3, support=lambda g: math.inf)), "unbounded"),
        (lambda: gaussian_width(Custom(3, support=lambda g: g[7])), "support raised IndexError"),
    ],
)
def test_bad_sets_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
