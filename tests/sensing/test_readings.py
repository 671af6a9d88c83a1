"""Wild readings, counts, signs and rounded readings."""

import numpy as np
import pytest
from scipy import integrate, sparse, stats

from tests.sensing.problems import blur, error, noisy, norm, oracle_error, problem, ricker, signal
from unsketch import ConvergenceError, InputError, sensing
from unsketch.sensing.readings.intervals import Rounded


def spoiled(y, count, size, seed):
    rng = np.random.default_rng([seed, 7])
    wild, y = np.sort(rng.choice(len(y), count, replace=False)), y.copy()
    y[wild] += (
        size * norm(y) / len(y) ** 0.5 * rng.choice([-1, 1], count) * rng.uniform(1, 2, count)
    )
    return y, wild


def rounded(z, bits):
    step, half = z.std() * {2: 1.0, 4: 0.34}[bits], 2 ** (bits - 1)
    return step * (np.clip(np.floor(z / step), -half, half - 1) + 0.5), step


def assert_honest(solutions, truths):
    errors = np.array([error(one.x, x) for one, x in zip(solutions, truths, strict=True)])
    assert 0.5 < np.median([one.error for one in solutions] / errors) < 2
    return np.median(errors)


@pytest.mark.parametrize(
    ("A", "values", "count", "size", "options"),
    [
        (problem(200, 1000)[0], "normal", 6, 5, {}),
        (problem(200, 500)[0], "normal", 40, 2, {}),
        (problem(100, 300)[0], "spikes", 5, 1e8, {}),
        (problem(100, 300)[0], "spikes", 0, 0, {}),
        (problem(100, 300)[0] * np.geomspace(0.5, 2, 300), "ones", 5, 5, {"nonnegative": True}),
        (problem(150, 10)[0], "signs", 20, 3, {}),
        (ricker(200, 2), "spikes", 6, 5, {}),
        (sensing.partial_fourier(128, 512), "complex", 4, 5, {}),
        (sensing.partial_fourier(128, 512), "spikes", 4, 5, {"real": True}),
        (sensing.partial_dct(1024, 16384), "spikes", 20, 5, {}),
    ],
)
def test_wild_readings_are_listed_and_cost_little(A, values, count, size, options):
    for seed in range(2):
        x = signal(A.shape[1], 10, seed, values)
        clean = noisy(A @ x, 0.02, seed)[0]
        y, wild = spoiled(clean, count, size, seed)
        solution = sensing.recover(A, y, noise="auto", outliers=True, **options)
        assert solution.outliers.tolist() == wild.tolist()
        assert error(solution.x, x) < 2 * oracle_error(A, x, clean)
        assert 0.3 < solution.error / error(solution.x, x) < 3
        assert not solution.warning


def test_without_noise_the_rest_is_solved_exactly_column_by_column():
    A, x, y = problem(80, 200)
    Y = np.column_stack([y, y])
    Y[3, 1] = Y[70, 0] = 9
    solution = sensing.recover(sparse.csr_array(A), Y, outliers=True)
    np.testing.assert_allclose(solution.x.T, [x, x], atol=1e-9)
    assert Y.ravel()[solution.outliers].tolist() == [9, 9]


def test_white_noise_recovery_names_outliers_as_the_cause():
    for seed in range(4):
        A, _, y = problem(200, 500, 15, seed)
        y, wild = spoiled(noisy(y, 0.02)[0], 4, 8, seed)
        warning = sensing.recover(A, y, noise="auto").warning
        assert "outliers=True" in warning
        assert any(str(index) in warning for index in wild)


@pytest.mark.parametrize(("background", "hot"), [(0, 0), (4, 0), (4, 3)])
def test_counts_beat_white_noise_recovery(background, hot):
    A, truths, solutions, plain = blur(200, 2) / 5, [], [], []
    for seed in range(6):
        x = 2e4 * abs(signal(200, 6, seed, "spikes"))
        y = np.random.default_rng(seed).poisson(A @ x + background)
        plain.append(error(sensing.recover(A, y - background, noise="auto").x, x))
        y[[20, 90, 150][:hot]] += 5000
        solutions.append(sensing.recover(A, y, model="counts", outliers=hot > 0))
        truths.append(x)
        assert solutions[-1].outliers.tolist() == [20, 90, 150][:hot]
        assert ("background of" in solutions[-1].note) == (background > 0)
    assert assert_honest(solutions, truths) < min(0.02, np.median(plain))


def test_counts_that_scatter_too_much_are_noted():
    A, x = blur(200, 2) / 5, 1e4 * abs(signal(200, 6, 0, "spikes"))
    y = 6 * np.random.default_rng(0).poisson(A @ x)
    solution = sensing.recover(A, y, model="counts")
    assert "times that of counts" in solution.note
    assert np.array_equal(solution.support, np.flatnonzero(x))


@pytest.mark.parametrize(("bits", "most"), [(1, 0.07), (2, 0.025), (4, 0.01)])
def test_readings_of_a_few_bits(bits, most):
    truths, solutions = [], []
    for seed in range(5):
        A, x, z = problem(500, 1000, 10, seed)
        if bits == 1:
            x, solution = x / norm(x), sensing.recover(A, z > 0, model="sign")
            assert norm(solution.x) == pytest.approx(1)
        else:
            y, step = rounded(z, bits)
            solution = sensing.recover(A, y, step=step)
        truths.append(x)
        solutions.append(solution)
    assert assert_honest(solutions, truths) < most


def test_flipped_signs_are_survived_and_listed():
    A, x, z = problem(600, 200, 4, values="spikes")
    y, flipped = np.sign(z), np.argsort(-abs(z))[:300:25]
    y[flipped] *= -1
    solution = sensing.recover(A, y, model="sign")
    assert error(solution.x, x / norm(x)) < 0.05
    assert set(solution.outliers) >= set(flipped)


@pytest.mark.parametrize("A", [sensing.partial_dct(300, 600), sensing.expander(300, 600, 40)])
def test_rounded_readings_through_an_operator(A):
    x = signal(600, 6, 0, "spikes")
    y = 0.02 * np.round(A @ x / 0.02)
    assert error(sensing.recover(A, y, step=0.02).x, x) < 0.03


def test_too_few_signs_and_signs_of_nothing_come_with_a_warning():
    for seed in range(3):
        A, _, z = problem(60, 500, 15, seed)
        assert sensing.recover(A, np.sign(z), model="sign").warning
        assert sensing.recover(
            A, np.random.default_rng(seed).random(60) < 0.5, model="sign"
        ).warning
    assert "not its size" in sensing.recover(A, np.sign(z) / 2, step=1).warning
    assert not sensing.recover(A, np.zeros(60), step=1).x.any()


def test_the_likelihood_of_a_step_is_the_integral_over_it():
    y, readings = np.array([0.0, 1, 5]), Rounded(1.0)
    seen = readings.likelihood(y, np.full(3, 0.7), np.full(3, 0.5))
    density = stats.norm(0.7, (0.5 + readings.noise) ** 0.5).pdf
    expected = [integrate.quad(density, level - 0.5, level + 0.5)[0] for level in y]
    np.testing.assert_allclose(np.exp(seen.log), expected, rtol=1e-6)
    up, down = (readings.likelihood(y, np.full(3, 0.7 + h), np.full(3, 0.5)) for h in (1e-4, -1e-4))
    np.testing.assert_allclose(seen.slope, (up.log - down.log) / 2e-4, rtol=1e-5)
    np.testing.assert_allclose(seen.curvature, (down.slope - up.slope) / 2e-4, rtol=1e-5)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, -2, 3], {"model": "counts"}, r"y\[1\] is -2, but a count cannot be negative"),
        ([1, 2, 2.5], {"model": "counts"}, r"y\[2\] is 2.5, but a count is a whole number"),
        ([1, 0.3, -1], {"model": "sign"}, r"y\[1\] is 0.3, but a sign"),
        ([1, 2, 0], {"model": "any"}, r"y\[1\] is 2, but a pool reads 1 or 0"),
        ([0, 0.25, 0.6], {"step": 0.25}, "not a whole number of steps"),
        ([1, 1, 1], {"step": 0.25}, "every reading is 1"),
        ([1, np.nan, 1], {"model": "counts"}, "NaN"),
        ([1, 1j, 1], {"model": "sign"}, "need a real x"),
        ([1, 0, 1], {"step": 0}, "step must be"),
        ([1, 0, 1], {"model": "poisson"}, "one of counts, sign, any"),
        ([1, 0, 1], {"model": "sign", "step": 1}, "does not go with"),
        ([1, 0, 1], {"model": "counts", "noise": 0.1}, "leave out `noise`"),
        ([1, 0, 1], {"model": "any", "noise": 0.7}, "chance that a test is wrong"),
        ([1, 0, 1], {"joint": True}, "several right-hand sides"),
        ([1, 0, 1], {"joint": True, "outliers": True}, "does not go with"),
    ],
)
def test_what_the_model_cannot_give_is_refused(y, options, message):
    with pytest.raises(InputError, match=message):
        sensing.recover(np.eye(3), y, **options)


@pytest.mark.parametrize("options", [{"model": "sign"}, {"outliers": True}, {"joint": True}])
def test_a_search_that_is_cut_short_says_so(options):
    A, _, z = problem(100, 200)
    with pytest.raises(ConvergenceError, match="max_iterations"):
        sensing.recover(A, np.sign(np.column_stack([z, z + 0.1])), max_iterations=2, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "sign"},
        {"model": "counts"},
        {"model": "any"},
        {"step": 1},
        {"outliers": True},
        {"joint": True},
    ],
)
def test_tiny_and_degenerate_problems_give_a_finite_answer(options):
    rng = np.random.default_rng(0)
    for m, n in [(1, 1), (2, 1), (1, 3), (2, 2), (3, 7), (7, 3), (12, 12)] * 2:
        A, y = rng.integers(2, size=(m, n)), rng.integers(2, size=(m, 2))
        y[0, 0] = 0
        solution = sensing.recover(A, y, **options)
        assert np.isfinite(solution.x).all()
        assert solution.warning or np.isfinite(solution.error)


def test_readings_that_are_mostly_missing_do_not_pass_for_a_zero_signal():
    A, _, y = problem(120, 200)
    y[:72] = 0
    solution = sensing.recover(A, y, outliers=True)
    assert solution.error is None
    assert "all the others were set aside" in solution.warning


def test_each_column_of_signs_may_have_its_own_notation():
    A, _, y = problem(120, 200)
    solution = sensing.recover(A, np.column_stack([y > 0, np.sign(y)]), model="sign")
    np.testing.assert_allclose(*solution.x.T)


@pytest.mark.parametrize("other", [{"step": 0}, {"model": ""}])
def test_joint_refuses_another_kind_even_if_that_is_empty(other):
    with pytest.raises(InputError, match="does not go with"):
        sensing.recover(np.eye(3), np.ones((3, 2)), joint=True, **other)
