"""Right-hand sides that share a support."""

import numpy as np
import pytest

from tests.sensing.problems import error, problem
from unsketch import sensing


def snapshots(A, rows, count, deviation, seed, sizes=1.0):
    rng, parts = np.random.default_rng(seed), 1 + (A.dtype.kind == "c")

    def normal(length):
        return rng.standard_normal((length, parts * count)).view(A.dtype) / parts**0.5

    X = np.zeros((A.shape[1], count), A.dtype)
    X[rows] = normal(len(rows)) * np.reshape(sizes, (-1, 1))
    return X, A @ X + deviation * normal(A.shape[0])


def test_directions_six_degrees_apart_at_0_db():
    A = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(np.radians(np.arange(-90, 91)))))
    for seed in range(10):
        rows = np.array([50, 85 + seed, 91 + seed])
        found = sensing.recover(A, snapshots(A, rows, 20, 1, seed)[1], joint=True).support
        assert len(found) == 3
        assert abs(found - rows).max() <= 1


@pytest.mark.parametrize("A", [problem(60, 200)[0], sensing.partial_fourier(60, 4096)])
def test_it_is_exact_where_single_columns_fail(A):
    X, Y = snapshots(A, np.arange(0, 180, 6), 12, 0, 0)
    solution = sensing.recover(A, Y, joint=True)
    assert error(solution.x, X) < 1e-9
    assert (solution.support.tolist(), solution.note) == (list(range(0, 180, 6)), "")
    assert error(sensing.recover(A, Y[:, 0], noise="auto").x, X[:, 0]) > 0.01


def test_weak_rows_are_found_and_the_errors_hold():
    A, rows, scores = problem(60, 200)[0] * 7, [3, 50, 99, 150], []
    for seed in range(8):
        X, Y = snapshots(A, rows, 30, 0.1, seed, [10, 1, 0.1, 0.05])
        solution = sensing.recover(A, Y, joint=True)
        assert solution.support.tolist() == rows
        assert solution.error == pytest.approx(error(solution.x, X), rel=0.3)
        scores.append(abs(solution.x - X)[rows] / solution.standard_errors[rows])
    assert 0.92 < np.mean(np.array(scores) < 2) < 0.98


@pytest.mark.parametrize("k", [0, 55])
def test_noise_and_too_many_rows_come_with_a_warning(k):
    A = problem(60, 200)[0]
    assert sensing.recover(A, snapshots(A, np.arange(k), 3, 0.05, 0)[1], joint=True).warning
