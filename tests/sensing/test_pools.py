"""Yes/no tests of pools."""

import itertools

import numpy as np
import pytest

from tests.sensing.problems import signal
from unsketch import InputError, geometry, sensing


def screened(m, n, k, seeds, flips=0.0, **options):
    for seed in range(seeds):
        A, x = sensing.pooling_design(m, n, k, seed), signal(n, k, seed, "ones")
        flipped = np.random.default_rng(seed).random(m) < flips
        yield x, flipped, sensing.recover(A, (A @ x > 0) ^ flipped, model="any", **options)


def test_ten_in_a_thousand_from_120_tests():
    right = []
    for x, _, solution in screened(120, 1000, 10, 30):
        right.append(np.array_equal(solution.x, x))
        assert right[-1] or solution.note
    assert np.mean(right) >= 0.9


@pytest.mark.parametrize("noise", [0, 0.03, (0.03, 0.03)])
def test_wrong_tests_are_survived_and_listed(noise):
    right = []
    for x, flipped, solution in screened(200, 1000, 10, 6, 0.03, noise=noise):
        right.append(np.array_equal(solution.x, x))
        assert not right[-1] or solution.outliers.tolist() == np.flatnonzero(flipped).tolist()
    assert sum(right) >= 5


def test_with_too_few_pools_it_warns_and_the_probabilities_hold():
    truths, _, solutions = zip(*screened(45, 400, 8, 20), strict=True)
    assert sum(bool(one.warning) for one in solutions) >= 18
    chances, truth = (
        np.concatenate([one.probabilities for one in solutions]),
        np.concatenate(truths),
    )
    for low, high in ((0.02, 0.2), (0.2, 0.6), (0.6, 1.1)):
        inside = (low <= chances) & (chances < high)
        assert truth[inside].mean() == pytest.approx(chances[inside].mean(), abs=0.12)


def test_on_a_tree_the_probabilities_are_exact():
    A = np.array([[1, 1, 0, 0, 0, 0], [0, 1, 1, 1, 0, 0], [0, 0, 0, 1, 1, 0]])
    y = np.array([1, 1, 0])
    found = sensing.recover(A, y, model="any", noise=(0.02, 0.1)).probabilities
    share, sets = found[5], np.array(list(itertools.product([0, 1], repeat=6)))  # 5 is in no pool.
    reads_one = np.where(sets @ A.T > 0, 0.9, 0.02)
    odds = np.where(y, reads_one, 1 - reads_one).prod(1) * np.where(sets, share, 1 - share).prod(1)
    np.testing.assert_allclose(found, odds @ sets / odds.sum(), atol=0.01)


def test_all_clean_is_sure_and_all_positive_is_not():
    A = sensing.pooling_design(60, 300, 4)
    clean = sensing.recover(A, np.zeros(60), model="any")
    assert (clean.support.size, clean.warning) == (0, "")
    assert sensing.recover(A, np.ones(60), model="any").warning


def test_the_design_is_even_and_repeatable():
    A = sensing.pooling_design(120, 1000, 10).toarray()
    assert set(A.ravel()) == {0, 1}
    assert set(A.sum(axis=0)) == {8}
    assert np.ptp(A.sum(axis=1)) <= 1
    assert np.array_equal(A, sensing.pooling_design(120, 1000, 10, seed=0).toarray())


@pytest.mark.parametrize(("n", "k"), [(100, 2), (300, 1), (600, 12), (60, 30)])
def test_the_planned_pools_suffice(n, k):
    [m] = [c.measurements for c in geometry.plan(n, k) if c.method == "pooling_design"]
    assert sum(np.array_equal(one.x, x) for x, _, one in screened(m, n, k, 20)) >= 17


def test_a_pool_cannot_hold_a_negative_amount():
    with pytest.raises(InputError, match="pooling_design"):
        sensing.recover([[1, -1]], [1], model="any")


def test_an_item_in_no_pool_is_not_quietly_called_negative():
    A, x = sensing.pooling_design(60, 300, 3).toarray(), np.zeros(300)
    A[:, 3], x[[3, 50, 200]] = 0, 1
    solution = sensing.recover(A, A @ x > 0, model="any")
    assert solution.support.tolist() == [50, 200]
    assert "no pool holds the items at index 3;" in solution.warning
