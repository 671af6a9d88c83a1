"""noise="auto" comes near to knowing the support, and says when the support is in doubt."""

import numpy as np
import pytest
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from tests.sensing.problems import (
    assert_proved,
    blur,
    error,
    noisy,
    norm,
    oracle_error,
    problem,
    ricker,
    signal,
)
from unsketch import ConvergenceError, InputError, sensing


def trials(A, k, values, share, seeds, nonnegative=False):
    """The errors, those of knowing the support, and the solutions. No bad one lacks a note."""
    errors, least, solutions = [], [], []
    for seed in range(seeds):
        x = signal(A.shape[1], k, seed, values)
        x = abs(x) if nonnegative else x
        y, noise = noisy(A @ x, share, seed)
        solution = sensing.recover(A, y, noise="auto", nonnegative=nonnegative)
        errors.append(error(solution.x, x))
        least.append(oracle_error(A, x, y))
        solutions.append(solution)
        assert errors[-1] < max(3 * least[-1], share) or solution.note
        assert solution.noise == pytest.approx(noise, rel=0.25)
        assert solution.unique is not True
        assert f"noise {solution.noise:.3g})" in solution.verdict
        assert not nonnegative or solution.x.min() >= 0
    return np.array(errors), np.array(least), solutions


@pytest.mark.parametrize("share", [0.01, 0.03, 0.1])
def test_on_a_gaussian_matrix_the_error_is_near_that_of_knowing_the_support(share):
    errors, least, _ = trials(problem(256, 1024)[0], 20, "normal", share, 20)
    assert np.median(errors) <= 1.5 * np.median(least)


@pytest.mark.parametrize(
    ("A", "k", "values"),
    [
        (problem(40, 100)[0], 4, "spikes"),
        (problem(200, 50)[0], 10, "normal"),
        (problem(80, 80)[0] * np.geomspace(1, 3, 80), 8, "signs"),
        (sensing.partial_fourier(256, 2048), 15, "complex"),
        (sensing.partial_dct(512, 4096), 30, "signs"),
        (sensing.expander(200, 1000), 12, "ones"),
        (np.random.default_rng(0).integers(2, size=(100, 300)), 8, "spikes"),
        (np.tril(np.ones((150, 150))), 4, "signs"),
        (blur(200, 2.5), 6, "spikes"),
        (ricker(200, 3), 6, "complex"),
    ],
)
def test_so_it_is_on_other_matrices(A, k, values):
    errors, least, _ = trials(A, k, values, 0.03, 5)
    assert np.median(errors) <= 1.5 * np.median(least)


def test_spikes_under_a_ricker_pulse():
    errors, _, solutions = trials(ricker(400, 4.5), 10, "spikes", 0.05, 30)
    assert np.median(errors) < 0.015
    assert np.sum(errors > 0.1) <= 5
    assert sum(bool(each.note) for each in solutions) <= 18


@pytest.mark.parametrize("A", [problem(80, 300)[0], ricker(200, 4), blur(200, 2.5)])
def test_nonnegative_signals(A):
    errors, least, _ = trials(A, 6, "spikes", 0.03, 5, nonnegative=True)
    assert np.median(errors) <= 1.5 * np.median(least)


def test_a_convolution_that_is_known_only_by_its_products():
    pulse = ricker(61, 4)[30]

    def convolve(x):
        return np.convolve(x.ravel(), pulse, "same")

    errors, least, _ = trials(LinearOperator((600, 600), convolve, convolve), 10, "spikes", 0.05, 3)
    assert np.median(errors) <= 1.5 * np.median(least)


def test_the_note_names_spikes_that_the_noise_can_move():
    A, x = blur(200, 6), np.zeros(200)
    x[[40, 100, 103, 160]] = 1
    for seed in range(3):
        note = sensing.recover(A, noisy(A @ x, 0.05, seed)[0], noise="auto").note
        listed = note.partition("at index ")[2].partition(":")[0].split(", ")
        assert any(abs(int(index) - 101) <= 4 for index in listed)


def test_a_plain_answer_seldom_has_a_note():
    _, _, solutions = trials(problem(128, 512)[0], 10, "signs", 0.05, 20)
    assert sum(bool(each.note) for each in solutions) <= 4


@pytest.mark.parametrize("share", [0, 0.05])
def test_a_roughly_sparse_signal_does_as_well_as_basis_pursuit_told_the_noise(share):
    ratios = []
    for seed in range(4):
        A, x, y = problem(80, 256, 256, seed, "power law")
        y, noise = noisy(y, share, seed)
        solution = sensing.recover(A, y, noise="auto")
        ratios.append(error(solution.x, x) / error(sensing.basis_pursuit(A, y, noise).x, x))
        assert "in doubt" in solution.note or error(solution.x, x) < 0.07
    assert np.median(ratios) < 1.1


@pytest.mark.parametrize("solve", [sensing.recover, sensing.basis_pursuit])
@pytest.mark.parametrize(
    ("A", "values"),
    [
        (problem(80, 300)[0], "wide"),
        (sensing.partial_fourier(128, 2048), "complex"),
        (sensing.expander(80, 300, 4), "ones"),
        (np.hstack([np.eye(64), linalg.hadamard(64) / 8]), "signs"),
        (ricker(150, 3), "spikes"),
    ],
)
def test_without_noise_the_answer_is_exact(solve, A, values):
    x = signal(A.shape[1], 6, 0, values)
    solution = solve(A, A @ x, noise="auto")
    assert error(solution.x, x) < 1e-8
    assert np.array_equal(solution.support, np.flatnonzero(x))
    assert (solution.noise, solution.note, solution.proved) == (0, "", True)


def test_basis_pursuit_is_proved_at_the_noise_that_it_estimates():
    for seed in range(5):
        A, x, y = problem(128, 512, 10, seed)
        y, noise = noisy(y, 0.05, seed)
        solution = sensing.basis_pursuit(A, y, "auto")
        assert_proved(solution, A, y, solution.noise)
        assert solution.noise == pytest.approx(noise, rel=0.15)
        assert error(solution.x, x) < 1.2 * error(sensing.basis_pursuit(A, y, noise).x, x)


def test_noise_alone_is_in_doubt_and_zeros_are_not():
    A = problem(32, 64)[0]
    for y in np.random.default_rng(0).standard_normal((5, 32)):
        solution = sensing.recover(A, y, noise="auto")
        assert "the support is in doubt" in solution.note
        assert solution.noise > norm(y) / 2
    solution = sensing.recover(A, np.zeros(32), noise="auto")
    assert (solution.noise, solution.note, solution.proved) == (0, "", True)


def test_each_right_hand_side_has_its_own_noise_in_its_own_units():
    A, _, y = problem(100, 200, values="signs")
    columns, noises = zip(noisy(y, 0.01), noisy(1e150 * y, 0.1), (y, 0), strict=True)
    solution = sensing.recover(A, np.column_stack(columns), noise="auto")
    assert solution.noise == pytest.approx(noises, rel=0.1)
    assert list(solution.status) == ["fit"] * 3


def test_solve_sends_a_nonnegative_signal_to_recover():
    A, x, y = problem(values="ones")
    solution = sensing.solve(A, noisy(y, 0.02)[0], noise="auto", nonnegative=True)
    assert np.array_equal(solution.support, np.flatnonzero(x))


def test_a_search_that_is_cut_short_says_so():
    A = ricker(200, 4)
    with pytest.raises(ConvergenceError, match="max_iterations"):
        sensing.recover(A, noisy(A @ signal(200, 6), 0.05)[0], noise="auto", max_iterations=3)


def test_other_words_and_other_solvers_are_refused():
    A, _, y = problem()
    with pytest.raises(InputError, match=r'"auto".*not \'automatic\''):
        sensing.recover(A, y, noise="automatic")
    for solve in (sensing.omp, sensing.iht):
        with pytest.raises(InputError, match=r"use recover with noise=.auto."):
            solve(A, y, 5, "auto")
