"""``error`` and ``standard_errors`` hold over many seeds, and a bad answer has a warning."""

import numpy as np
import pytest

from tests.sensing.problems import blur, error, noisy, problem, ricker, signal
from unsketch import sensing


def solved(A, k, values, share, seeds, solve=sensing.recover, bounded=False):
    for seed in range(seeds):
        x = signal(A.shape[1], k, seed, values)
        y, noise = noisy(A @ x, share, seed)
        yield x, solve(A, y, noise=1.05 * noise if bounded else "auto")


CASES = {
    "quiet": (problem(128, 512)[0], 12, "normal", 0.01),
    "noisy": (problem(128, 512)[0], 12, "normal", 0.2),
    "drowned": (problem(100, 300)[0], 12, "signs", 0.7),
    "power law": (problem(100, 300)[0], 300, "power law", 0.1),
    "too few rows": (problem(60, 300)[0], 30, "signs", 0.02),
    "tall": (problem(200, 40)[0] * np.geomspace(1e-3, 1e3, 40) ** 0.1, 10, "signs", 0.1),
    "Fourier": (sensing.partial_fourier(256, 2048), 15, "complex", 0.05),
    "expander": (sensing.expander(200, 800), 12, "spikes", 0.05),
}


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_the_error_is_near_the_truth(name, bounded):
    ratios = []
    for x, solution in solved(*CASES[name], 8, bounded=bounded):
        truth = error(solution.x, x)
        assert solution.warning or truth < 0.3
        assert solution.warning in solution.note
        ratios += [] if solution.error is None else [solution.error / truth]
    assert len(ratios) >= 6
    assert 0.6 < np.median(ratios) < 1.7
    assert 1 / 3 < min(ratios) <= max(ratios) < 3


def test_so_is_that_of_basis_pursuit():
    for x, solution in solved(*CASES["quiet"], 6, sensing.basis_pursuit):
        assert 0.5 < solution.error / error(solution.x, x) < 2


@pytest.mark.parametrize("A", [problem(128, 512)[0], ricker(200, 2)])
def test_two_standard_errors_cover_about_95_in_100(A):
    scores = []
    for x, solution in solved(A, 10, "spikes", 0.03, 30):
        scores += list(abs(solution.x - x)[x != 0] / solution.standard_errors[x != 0])
    assert 0.91 < np.mean(np.array(scores) < 2) < 0.99


def test_few_good_answers_have_an_alarming_note_and_every_bad_one_has_a_note():
    alarms = []
    for A in (problem(128, 512)[0], ricker(300, 4), blur(300, 2)):
        for x, solution in solved(A, 8, "spikes", 0.04, 15):
            assert solution.note or error(solution.x, x) < 0.15
            if error(solution.x, x) < 0.05:
                alarms.append(bool(solution.warning) or "doubt" in solution.note)
    assert len(alarms) > 30
    assert np.mean(alarms) <= 0.2


def test_an_exact_answer_has_no_error_to_speak_of():
    A, _, y = problem()
    solution = sensing.recover(A, y)
    assert solution.error < 1e-12
    assert (solution.warning, solution.outliers.size) == ("", 0)
    assert "error" not in solution.verdict


@pytest.mark.parametrize("solve", [sensing.recover, sensing.basis_pursuit, sensing.omp])
def test_a_tie_has_a_warning_and_no_error(solve):
    solution = solve([[1, 0, 1], [0, 1, 0], [0, 0, 0]], [6, 6, 0])
    assert solution.error is None
    assert "warning: do not trust x" in solution.verdict


def test_several_right_hand_sides_report_the_worst():
    A, _, y = problem(100, 200, values="signs")
    solution = sensing.recover(A, np.column_stack([y, noisy(y, 1.5)[0]]), noise="auto")
    assert solution.standard_errors.shape == solution.x.shape
    assert solution.error > 0.3
    assert solution.note.startswith("column 1 of y: warning")


def test_the_released_name_of_rounding_still_works():
    solution = sensing.Solution(np.array([1e-3, 1]), True, 0.0, 1, "omp", dust=0.01)
    assert (solution.dust, solution.rounding, solution.support.tolist()) == (0.01, 0.01, [1])


@pytest.mark.parametrize("solve", [sensing.recover, sensing.basis_pursuit])
@pytest.mark.parametrize(
    ("A", "seed"), [(ricker(300, 6), 66), (ricker(300, 6), 71), (blur(300, 3), 193)]
)
def test_close_spikes_that_are_merged_or_misplaced_have_a_warning(A, seed, solve):
    x = signal(300, 8, seed, "spikes")
    x = abs(x) if A.min() >= 0 else x
    solution = solve(A, noisy(A @ x, 0.05, seed)[0], noise="auto")
    assert error(solution.x, x) > 0.35
    assert "% wrong" in solution.warning


@pytest.mark.parametrize("seed", [18, 62, 73])
def test_so_do_those_in_counts(seed):
    A, x = blur(300, 3) / 7.5, 2e4 * abs(signal(300, 10, seed, "spikes"))
    solution = sensing.recover(A, np.random.default_rng(seed).poisson(A @ x), model="counts")
    assert error(solution.x, x) > 0.35
    assert "the support is in doubt at index" in solution.warning


def test_a_dense_tail_under_a_few_large_entries_counts_in_the_error():
    ratios = []
    for seed in range(12):
        A, x, _ = problem(200, 1000, 5, seed, "signs")
        x += 0.015 * np.random.default_rng(seed).standard_normal(1000)
        solution = sensing.recover(A, A @ x, noise="auto")
        ratios.append(solution.error / error(solution.x, x))
    assert 0.8 < np.median(ratios) < 1.25
    assert min(ratios) > 0.5
