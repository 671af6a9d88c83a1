"""omp on a matrix of right-hand sides, against scikit-learn and against itself on each column."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import orthogonal_mp

from tests.sensing.problems import error, noisy, norm, problem, signal
from unsketch import ConvergenceError, InputError, sensing

D = problem(32, 96)[0] / norm(problem(32, 96)[0], axis=0)
DENSE = np.random.default_rng(1).standard_normal((32, 20))


def codes(count, k=3, values="normal", n=96):
    return np.column_stack([signal(n, k, seed, values) for seed in range(count)])


def test_the_best_k_terms_are_no_worse_than_the_textbooks():
    Y = np.random.default_rng(0).standard_normal((32, 1200))  # More than one batch.
    solution = sensing.omp(D, Y, k=6, approximate=True)
    theirs = norm(D @ orthogonal_mp(D, Y, n_nonzero_coefs=6) - Y, axis=0)
    assert np.allclose(solution.residuals, norm(D @ solution.x - Y, axis=0))
    assert np.all(solution.residuals <= theirs + 1e-9)
    assert np.all(np.count_nonzero(solution.x, axis=0) == 6)
    assert set(solution.status) == {"approximate"}
    assert solution.converged


@pytest.mark.parametrize("values", ["normal", "complex", "wide"])
@pytest.mark.parametrize("k", [None, 5])
@pytest.mark.parametrize(
    "A",
    [
        D * np.geomspace(1e-2, 1e2, 96),
        sensing.partial_fourier(32, 96),
        sparse.csr_array(sensing.sparse_embedding(48, 96, 8).tosparse()),
    ],
    ids=["scaled", "Fourier", "sparse"],
)
def test_sparse_codes_come_back_with_their_supports(A, k, values):
    X = codes(30, values=values)
    solution = sensing.omp(A, A @ X, k)
    assert error(solution.x, X) < 1e-9
    assert np.array_equal(abs(solution.x) > solution.rounding, X != 0)
    assert set(solution.status) == {"fit"}


@pytest.mark.parametrize("options", [{"k": 3}, {"k": 3, "noise": 0.1}, {"noise": 0.1}, {}], ids=str)
def test_each_column_fares_as_it_would_alone(options):
    exact = D @ codes(5)
    Y = np.column_stack([exact, noisy(exact[:, 0], 0.02)[0], np.zeros(32), DENSE[:, :3]])
    together = sensing.omp(D, Y, strict=False, **options)
    for column, y in enumerate(Y.T):
        alone = sensing.omp(D, y, strict=False, **options)
        assert alone.converged == (together.status[column] != "failed")
        assert column > 6 or np.allclose(alone.x, together.x[:, column])


def test_a_column_with_no_sparse_fit_raises_and_names_the_way_to_the_best_terms():
    Y = D @ codes(20)
    Y[:, 7] = DENSE[:, 0]
    with pytest.raises(ConvergenceError, match=r"column 7 of y.*approximate") as caught:
        sensing.omp(D, Y, k=3)
    assert list(np.flatnonzero(caught.value.solution.status == "failed")) == [7]
    with pytest.raises(InputError, match="best k terms"):
        sensing.omp(D, Y, approximate=True)


def test_each_column_stops_at_its_own_bound():
    bounds = np.linspace(1, 4, 20)
    solution = sensing.omp(D, DENSE, noise=bounds)
    assert np.all(norm(D @ solution.x - DENSE, axis=0) <= bounds)
    for x, y, bound in zip(solution.x.T, DENSE.T, bounds, strict=True):
        assert np.allclose(x, orthogonal_mp(D, y, tol=bound**2))


def test_a_repeated_atom_is_a_tie():
    X = codes(10)
    twice = np.column_stack([D, D[:, abs(X[:, 4]).argmax()]])
    assert sensing.omp(twice, D @ X, k=3).unique is False
    assert sensing.omp(D, D @ X, k=3).unique is None


def test_columns_may_have_any_units():
    X, units = codes(9), np.geomspace(1e-200, 1e200, 9)
    assert error(sensing.omp(D, D @ X * units, k=3).x / units, X) < 1e-9
