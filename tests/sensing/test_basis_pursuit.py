"""Basis pursuit finds the l1 minimiser, and its dual shows it."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from tests.sensing.problems import (
    assert_proved,
    error,
    least_l1,
    noisy,
    norm,
    problem,
    signal,
    tail,
)
from unsketch import ConvergenceError, InputError, sensing
from unsketch.sensing.solvers import basis_pursuit as module
from unsketch.sensing.transform_gram import TransformGram

M, N = 40, 100
TIMES = np.linspace(0, 1, M)[:, None]
MATRICES = {
    "Gaussian": lambda G, rng: G,
    "positive": lambda G, rng: rng.random((M, N)),
    "ternary": lambda G, rng: rng.integers(-1, 2, (M, N)),
    "scaled columns": lambda G, rng: G * 10 ** rng.uniform(-2, 2, N),
    "scaled rows": lambda G, rng: G * 10 ** rng.uniform(-1.5, 1.5, (M, 1)),
    "random walk": lambda G, rng: np.cumsum(G, axis=1),
    "blur": lambda G, rng: np.exp(-(((TIMES - np.linspace(0, 1, N)) * M / 1.5) ** 2)),
    "oversampled cosines": lambda G, rng: np.cos(np.pi * TIMES * np.arange(N) * M / N),
    "low rank": lambda G, rng: G[:, :15] @ rng.standard_normal((15, N)),
    "expander": lambda G, rng: sensing.expander(M, N, 3).tosparse(),
}


@pytest.fixture(params=MATRICES)
def A(request):
    return MATRICES[request.param](problem(M, N)[0], np.random.default_rng(0))


@pytest.mark.parametrize("k", [3, 14, 35])
def test_objective_matches_highs_on_both_sides_of_the_transition(A, k):
    for seed, values in enumerate(["normal", "signs"]):
        y = A @ signal(N, k, seed, values)
        solution = sensing.basis_pursuit(A, y)
        assert_proved(solution, A, y)
        assert abs(solution.x).sum() == pytest.approx(least_l1(A, y), rel=2e-6)


@pytest.mark.parametrize("A", [name for name in MATRICES if name != "blur"], indirect=True)
@pytest.mark.parametrize("k", [4, 30])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_weights_and_nonnegativity_match_highs(A, k, nonnegative):
    y, weights = A @ signal(N, k, 0, "positive"), np.random.default_rng(k).uniform(0.1, 5, N)
    weights[:2] = 0
    solution = sensing.basis_pursuit(A, y, weights=weights, nonnegative=nonnegative)
    assert_proved(solution, A, y, weights=weights, nonnegative=nonnegative)
    best = least_l1(A, y, weights, nonnegative)
    assert weights @ abs(solution.x) == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("A", ["blur"], indirect=True)
def test_nonnegative_deconvolution_is_proved_or_named_as_ill_conditioned(A):
    # HiGHS gives no answer on some of these, so the dual is the only witness.
    for k in (4, 14):
        y = A @ signal(N, k, 0, "positive")
        assert_proved(sensing.basis_pursuit(A, y, nonnegative=True), A, y, nonnegative=True)
    y, weights = A @ signal(N, 30, 0, "positive"), np.random.default_rng(30).uniform(0.1, 5, N)
    options = {"weights": weights * (np.arange(N) > 1), "nonnegative": True}
    with pytest.raises(ConvergenceError, match="set `noise`"):
        sensing.basis_pursuit(A, y, **options)
    assert_proved(sensing.basis_pursuit(A, y, 1e-4, **options), A, y, 1e-4, **options)


@pytest.mark.parametrize("values", ["normal", "complex", "positive"])
@pytest.mark.parametrize("share", [2e-6, 0.05])
def test_noise_is_met_and_proved(A, values, share):
    y, noise = noisy(A @ signal(N, 8, 0, values), share)
    options = {"noise": 1.01 * noise, "nonnegative": values == "positive"}
    assert_proved(sensing.basis_pursuit(A, y, **options), A, y, **options)


@pytest.mark.parametrize("k", [5, 40])
def test_complex_problems_are_proved(k):
    A, x = sensing.partial_fourier(M, N), signal(N, k, 0, "complex")
    solution = sensing.basis_pursuit(A, A @ x)
    assert_proved(solution, A, A @ x)
    assert (error(solution.x, x) < 1e-8) == (k == 5)


@pytest.mark.parametrize("shape", [(30, 128), (200, 1024)])
def test_a_nonnegative_signal_under_complex_measurements(shape):
    A, x = sensing.partial_fourier(*shape), signal(shape[1], shape[0] // 3, 0, "positive")
    solution = sensing.basis_pursuit(A, A @ x, nonnegative=True)
    assert_proved(solution, A, A @ x, nonnegative=True)
    assert error(solution.x, x) < 1e-8


@pytest.mark.parametrize("share", [0, 0.02])
@pytest.mark.parametrize(
    "make",
    [sensing.partial_dct, sensing.partial_fourier, sensing.partial_circulant, sensing.expander],
)
def test_large_operators_are_proved(make, share):
    A, x = make(1000, 8192), signal(8192, 80)
    y, noise = noisy(A @ x, share)
    solution = sensing.basis_pursuit(A, y, noise)
    assert_proved(solution, A, y, noise)
    assert error(solution.x, x) < max(2 * share, 1e-9)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_products_alone_reach_the_optimum_past_the_transition(monkeypatch, nonnegative):
    monkeypatch.setattr(module, "_MOST_FACTORED_ROWS", 0)
    A, _, y = problem(100, 1400, 50, values="positive")
    solution = sensing.basis_pursuit(aslinearoperator(A), y, tol=1e-3, nonnegative=nonnegative)
    assert_proved(solution, A, y, tol=1e-3, nonnegative=nonnegative)
    assert "not sparse" in solution.note


@pytest.mark.parametrize("values", ["signs", "ones"])
def test_equal_entries_near_the_transition_need_no_general_method(values):
    labels = set()
    for seed in range(3):
        A, x, y = problem(400, 1600, 92, seed, values)
        solution = sensing.basis_pursuit(A, y, progress=lambda label, *_: labels.add(label))
        assert_proved(solution, A, y)
        assert error(solution.x, x) < 1e-9
    assert labels == {"guessing the support", "message passing", "proving the answer"}


def test_noise_above_the_measurements_gives_zero():
    A, _, y = problem()
    solution = sensing.basis_pursuit(A, y, noise=1.1 * norm(y))
    assert solution.proved
    assert not solution.x.any()


def test_an_unfinished_solve_raises_and_carries_its_best():
    A, _, y = problem(k=30)
    with pytest.raises(ConvergenceError, match="raise `max_iterations`") as caught:
        sensing.basis_pursuit(A, y, max_iterations=3)
    lenient = sensing.basis_pursuit(A, y, max_iterations=3, strict=False)
    for solution in (caught.value.solution, lenient):
        assert (solution.converged, solution.proved, solution.iterations) == (False, False, 3)
        assert solution.residual == pytest.approx(norm(A @ solution.x - y))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": np.ones(5)}, "weights has the shape"),
        ({"weights": -np.ones(128)}, "at least 0"),
        ({"weights": np.full(128, np.nan)}, "NaN"),
        ({"tol": 0}, "tol"),
        ({"nonnegative": True}, "no feasible nonnegative x"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        sensing.basis_pursuit(abs(problem()[0]), -np.ones(50), **options)


@pytest.mark.parametrize("make", [sensing.gaussian, sensing.bernoulli, sensing.partial_fourier])
@pytest.mark.parametrize(
    "solve", [lambda A, y, k: sensing.basis_pursuit(A, y, tol=1e-3), sensing.iht]
)
def test_l2_error_is_bounded_by_the_l1_tail(make, solve):
    for seed, k in enumerate([4, 8, 12]):
        A, x = make(100, 256, seed), signal(256, 256, seed, "power law")
        assert norm(solve(A, A @ x, k).x - x) <= tail(x, k) / np.sqrt(k)


@pytest.mark.parametrize(
    "solve", [lambda A, y, k: sensing.basis_pursuit(A, y), sensing.expander_decode]
)
def test_l1_error_on_expanders_is_bounded_by_the_l1_tail(solve):
    for seed, k in enumerate([4, 8, 16]):
        A, x = sensing.expander(200, 800, seed=seed), signal(800, 800, seed, "power law")
        assert abs(solve(A, A @ x, k).x - x).sum() <= 1.5 * tail(x, k)


@pytest.mark.parametrize("make", [sensing.partial_dct, sensing.partial_fourier])
@pytest.mark.parametrize("shape", [37, (6, 8), (3, 4, 5)])
@pytest.mark.parametrize("signs", [False, True])
def test_the_formula_for_a_transforms_gram_matrix(make, shape, signs):
    operator = make(20, shape, rows=np.arange(20) * 7 % 37, signs=signs)
    A, rows, columns = operator.toarray(), np.arange(operator.shape[1]), np.array([0, 36, 5])
    found = TransformGram.of(operator).block(rows, columns)
    np.testing.assert_allclose(found, A.conj().T @ A[:, columns], atol=1e-13)
