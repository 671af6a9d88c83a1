"""What trips other solvers: scales, types, degenerate matrices and bad input."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pylops
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from tests.sensing.problems import assert_proved, error, noisy, norm, problem, signal
from unsketch import InputError, sensing

SOLVERS = {
    "basis_pursuit": sensing.basis_pursuit,
    "recover": sensing.recover,
    "omp": sensing.omp,
    "iht": partial(sensing.iht, k=5),
}


@pytest.fixture(params=SOLVERS)
def solve(request):
    return SOLVERS[request.param]


@pytest.mark.parametrize("of_y", [1e-8, 1, 1e8, 1e-150])
@pytest.mark.parametrize("of_A", [1e-8, 1, 1e8, 1e150])
def test_scaling_scales_the_answer(solve, of_A, of_y):
    A, x, y = problem()
    assert error(solve(A * of_A, y * of_y).x * of_A / of_y, x) < 1e-10
    y, noise = noisy(y, 0.01)
    found = solve(A * of_A, y * of_y, noise=noise * of_y).x
    assert norm((A * of_A) @ found - y * of_y) <= noise * of_y
    assert error(found * of_A / of_y, solve(A, y, noise=noise).x) < 1e-6


@pytest.mark.parametrize("name", ["recover", "omp", "iht"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_columns_of_very_different_norms(name, form):
    for seed in range(15):
        A, x, _ = problem(seed=seed)
        A = A * 10 ** np.random.default_rng(seed).uniform(-2, 2, 128)
        assert error(SOLVERS[name](form(A), A @ x).x, x) < 1e-8


@pytest.mark.parametrize("name", ["recover", "omp", "iht"])
def test_column_norms_of_a_large_operator_are_probed(name):
    A, x, _ = problem(200, 1000)
    A = A * 10 ** np.random.default_rng(0).uniform(-2, 2, 1000)
    assert error(SOLVERS[name](aslinearoperator(A), A @ x).x, x) < 1e-7


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist, np.asfortranarray, pd.DataFrame, sparse.coo_matrix, sparse.lil_array,
        aslinearoperator, pylops.MatrixMult, lambda A: np.repeat(A, 2, axis=1)[:, ::2],
        lambda A: A.astype(object), lambda A: A.astype(">f8"), lambda A: A.view(np.matrix),
    ],
)  # fmt: skip
def test_every_container_gives_the_same_answer(solve, form):
    A, x, y = problem()
    assert error(solve(form(A), y.tolist()).x, x) < 1e-10


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.uint8, bool])
def test_integer_data(solve, dtype):
    A = (
        np.round(problem()[0] * 200)
        .clip(0 if dtype in (np.uint8, bool) else -127, 127)
        .astype(dtype)
    )
    x = 300 * signal(128, 5, 0, "signs").astype(int)
    assert error(solve(A, A @ x).x, x) < 1e-10


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_single_precision_gives_no_spurious_entries(solve, form):
    for seed in range(5):
        A, x, _ = (part.astype(np.float32) for part in problem(seed=seed))
        solution = solve(form(A), A @ x)
        assert error(solution.x, x) < 1e-6
        assert np.array_equal(solution.support, np.flatnonzero(x))


def test_complex_matrix_and_signal(solve):
    A, x = problem()[0] + 1j * problem(seed=1)[0], signal(128, 5, 0, "complex")
    for form in (A, sparse.csc_array(A), pylops.MatrixMult(A, dtype=complex)):
        assert error(solve(form, A @ x).x, x) < 1e-10


def test_columns_of_y_are_separate_problems(solve):
    A, x, y = problem()
    assert solve(A, y[:, None]).x.shape == (128, 1)
    X = np.column_stack([x, np.zeros(128), 1e6 * signal(128, 4, 1)])
    found = solve(A, A @ X).x
    assert error(found[:, 0], x) < 1e-10
    assert error(found, X) < 1e-10
    assert not found[:, 1].any()


@pytest.mark.parametrize("noise", [0, 1])
def test_zero_measurements_give_zero(solve, noise):
    for A in (problem()[0], np.zeros((50, 128))):
        solution = solve(A, np.zeros(50), noise=noise)
        assert solution.converged
        assert not solution.x.any()


def test_inputs_are_left_unchanged(solve):
    A, _, y = problem()
    A.flags.writeable = y.flags.writeable = False
    doubled = sparse.csc_array((np.ones(3), [1, 0, 0], [0, 3, *[3] * 127]), (50, 128))
    assert solve(A, y).converged
    assert solve(doubled, doubled @ np.ones(128)).x[0] == pytest.approx(1)
    assert list(doubled.indices) == [1, 0, 0]


def test_zero_columns_and_duplicate_rows(solve):
    A, x, _ = problem()
    A[:, np.flatnonzero(x == 0)[:20]] = 0
    A = np.vstack([A, A[:10], np.zeros((1, 128))])
    assert error(solve(A, A @ x).x, x) < 1e-10


def test_duplicate_columns_share_their_entry(solve):
    A, x, y = problem()
    found = solve(np.hstack([A, A, -A]), y).x
    assert error([1, 1, -1] @ found.reshape(3, -1), x) < 1e-10
    assert abs(found).sum() == pytest.approx(abs(x).sum())


def test_ties(solve):
    A, x, _ = problem(values="ones")
    assert error(solve(np.sign(A), np.sign(A) @ x).x, x) < 1e-10
    assert abs(solve(np.ones((3, 8)), np.ones(3)).x).sum() == pytest.approx(1)


@pytest.mark.parametrize("shape", [(128, 128), (300, 128), (5, 5)])
def test_at_least_as_many_rows_as_columns(solve, shape):
    A, x, y = problem(*shape)
    assert error(solve(A, y).x, x) < 1e-9


@pytest.mark.parametrize("name", ["basis_pursuit", "recover"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (6, 1), (60, 60), (90, 60)])
def test_dense_signals_and_tiny_shapes_are_proved(name, shape):
    A, _, y = problem(*shape, k=shape[1])
    assert_proved(SOLVERS[name](A, y), A, y)


def spoiled(array, place, value):
    array = array.copy()
    array[place] = value
    return array


def with_adjoint(A, adjoint):
    return LinearOperator(A.shape, A.dot, adjoint, dtype=float)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda A, y: (spoiled(A, (3, 7), np.nan), y), r"A\[3, 7\] is NaN"),
        (lambda A, y: (sparse.csr_array(spoiled(A, (3, 7), np.inf)), y), r"A\[3, 7\] is infinite"),
        (lambda A, y: (aslinearoperator(spoiled(A, (3, 7), np.nan)), y), "is NaN"),
        (lambda A, y: (A, spoiled(y, 4, np.nan)), r"y\[4\] is NaN"),
        (lambda A, y: (A, np.ma.masked_less(y, 0)), "masked"),
        (lambda A, y: (A, y[:-1]), r"y has the shape \(49,\), but A is 50 x 128"),
        (lambda A, y: (A.T, y), "transpose A"),
        (lambda A, y: (A, np.vstack([y, y])), "transpose y"),
        (lambda A, y: (A[0], y), "A has the shape"),
        (lambda A, y: (A[:0], y[:0]), "A has the shape"),
        (lambda A, y: ([[1, 2], [3]], y), "rows of equal length"),
        (lambda A, y: (A, None), "y must be an array"),
        (lambda A, y: (with_adjoint(A, lambda v: 2 * A.T @ v), y), "adjoint is wrong"),
        (lambda A, y: (with_adjoint(A, lambda v: A.T @ v[::-1]), y), "adjoint is wrong"),
        (lambda A, y: (with_adjoint(A, None), y), "no adjoint"),
    ],
)
def test_bad_input_is_named(solve, change, cause):
    with pytest.raises(InputError, match=cause):
        solve(*change(*problem()[::2]))


@pytest.mark.parametrize("noise", [-1, np.nan, "1", np.ones(50)])
def test_bad_noise_is_named(solve, noise):
    with pytest.raises(InputError, match="noise must be"):
        solve(*problem()[::2], noise=noise)


@pytest.mark.parametrize("name", ["basis_pursuit", "recover", "omp"])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_no_feasible_signal_is_named(name, noise):
    A, _, y = problem()
    clash = np.vstack([A, A[:1]]), np.append(y, y[0] + 1)
    for matrix, measured in (clash, (A.T, np.ones(128)), (0 * A, y)):
        with pytest.raises(InputError, match="no feasible x"):
            SOLVERS[name](matrix, measured, noise=noise)


def test_importing_sensing_loads_neither_numba_nor_arrow():
    script = (
        "import sys; from unsketch import sensing; print({'numba', 'pyarrow'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
