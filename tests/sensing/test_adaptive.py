import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.signals import adaptive_trials, error_ratio, power_law, recovered, spikes
from unsketch import ConvergenceError, InputError
from unsketch.sensing import adaptive_recover

N, K = 2**12, 8
SIGNALS = {
    "spikes": lambda rng: spikes(rng, N, K),
    "spikes that barely matter": lambda rng: spikes(rng, N, K, sizes=(0.4, 0.45)),
    "spikes that barely matter in l1": lambda rng: spikes(rng, N, K, sizes=(3.5, 4)),
    "too many spikes": lambda rng: spikes(rng, N, K + 1, tail=0),
    "too few spikes": lambda rng: spikes(rng, N, 2),
    "equal neighbours on a flat tail": lambda rng: np.r_[np.ones(K), np.full(N - K, N**-0.5)],
    "power law 0.7": lambda rng: power_law(rng, N, 0.7),
    "power law 2": lambda rng: power_law(rng, N, 2),
    "noise": lambda rng: rng.standard_normal(N),
}


def example():
    return spikes(np.random.default_rng(0), N, K)


@pytest.mark.parametrize(("norm", "eps"), [(2, 0.5), (2, 0.1), (1, 0.5)])
@pytest.mark.parametrize("name", SIGNALS)
def test_the_bound_holds_over_seeds(name, norm, eps):
    held, calls = [], []
    for seed in range(20):
        x = SIGNALS[name](np.random.default_rng(seed))
        found = recovered(x, K, eps=eps, norm=norm, seed=seed)
        np.testing.assert_array_equal(found.values, x[found.indices])
        held.append(error_ratio(x, found, K, norm) <= 1 + eps)
        calls.append(found.measurements)
    assert np.mean(held) >= 0.95
    assert np.median(calls) < N / 3


def test_measurements_hardly_grow_with_the_length():
    def median_calls(n, seeds):
        x = spikes(np.random.default_rng(n), n, 16)
        found = [recovered(x, 16, seed=seed) for seed in range(seeds)]
        assert max(error_ratio(x, one, 16) for one in found) <= 1.5
        return np.median([one.measurements for one in found])

    assert median_calls(2**22, 3) <= min(500, 1.4 * median_calls(2**14, 21))


def test_entries_that_a_pass_missed_cost_few_more_measurements():
    ratios, calls = adaptive_trials(lambda rng: spikes(rng, 2**14, 16), 16, seeds=60)
    assert ratios.max() <= 1.5
    assert np.quantile(calls, 0.75) <= 1.25 * np.quantile(calls, 0.25)


@pytest.mark.parametrize("count", [0, 1, 3, K])
def test_at_most_k_non_zeros_come_back_exactly(count):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = spikes(rng, N, count, tail=0) * 10.0 ** rng.integers(-20, 20, N)
        found = recovered(x, K, seed=seed)
        np.testing.assert_array_equal(found.to_dense(), x)
        assert (len(found.indices), found.residual, found.converged) == (count, 0, True)
        assert found.measurements < 60 * K


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=20), st.data())
def test_a_short_vector_is_read_whole(entries, data):
    x, k = np.array(entries, float), data.draw(st.integers(1, len(entries)))
    found = recovered(x, k)
    assert (found.method, found.measurements) == ("full", len(x))
    assert np.abs(found.values).tolist() == sorted(np.abs(x[x != 0]), reverse=True)[:k]


def test_every_call_is_counted_and_keeps_the_contract():
    x, calls = example(), []

    def measure(indices, coefficients):
        calls.append(len(indices))
        assert (np.diff(indices, prepend=-1, append=N) > 0).all()
        assert np.abs(coefficients).max() <= 1
        answer = coefficients @ x[indices]
        indices[:], coefficients[:] = 0, 0  # The arguments are the caller's to spoil.
        return answer

    found = adaptive_recover(measure, N, K)
    assert found.measurements == len(calls) == recovered(x, K).measurements
    assert min(calls) == 1
    assert found.residual == pytest.approx(np.linalg.norm(x - found.to_dense()), rel=0.4)


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_the_scale_is_not_assumed(scale):
    found, expected = recovered(example() * scale, K), recovered(example(), K)
    assert found.indices.tolist() == expected.indices.tolist()
    assert found.measurements == expected.measurements


def test_an_instrument_with_a_little_noise_of_its_own():
    rng = np.random.default_rng(0)
    x = spikes(rng, N, K, tail=0)
    found = adaptive_recover(lambda at, c: c @ x[at] + 0.01 * rng.standard_normal(), N, K)
    np.testing.assert_allclose(found.to_dense(), x, atol=0.05)


def test_a_budget_is_never_passed_and_a_sufficient_one_changes_nothing():
    x = example()
    free = recovered(x, K)
    for budget in (1, 2, 7, 40, 80):
        with pytest.raises(ConvergenceError, match=f"budget of {budget} ") as caught:
            recovered(x, K, budget=budget)
        found = recovered(x, K, budget=budget, strict=False)
        assert (found.measurements, found.converged) == (budget, False)
        assert found.indices.tolist() == caught.value.solution.indices.tolist()
    assert len(found.indices) >= 3
    assert recovered(x, K, budget=free.measurements).indices.tolist() == free.indices.tolist()


def test_a_measure_that_raises_loses_nothing():
    x, calls = example(), iter(range(80))
    with pytest.raises(InputError, match=r"measure raised StopIteration.* call 81") as caught:
        adaptive_recover(lambda at, c: 0 * next(calls) + c @ x[at], N, K)
    kept = caught.value.solution
    assert isinstance(caught.value.__cause__, StopIteration)
    assert len(kept.indices) > 0
    assert not kept.converged
    np.testing.assert_array_equal(kept.values, x[kept.indices])


@pytest.mark.parametrize("answer", [math.nan, math.inf, None, "1", 1j, [1, 2]])
def test_a_measure_that_returns_no_real_number(answer):
    with pytest.raises(InputError, match=r"measure returned .* on call 1"):
        adaptive_recover(lambda at, c: answer, N, K)


@pytest.mark.parametrize(
    "bad",
    [
        {"measure": np.ones(3)},
        {"n": 0},
        {"n": 2**40},
        {"k": 0},
        {"k": N + 1},
        {"eps": math.nan},
        {"norm": 3},
        {"budget": 0},
        {"seed": -1},
    ],
)
def test_impossible_arguments_are_refused_before_any_call(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} must be"):
        adaptive_recover(**{"measure": pytest.fail, "n": N, "k": K, **bad})


@pytest.mark.parametrize(
    "assay",
    [np.tanh, lambda total: np.clip(total, -1, 1), lambda total: max(total, 0), np.sign],
)
def test_an_assay_that_is_not_linear_fails_the_check(assay):
    for seed in range(3):
        x = abs(spikes(np.random.default_rng(seed), 4000, 6, tail=0, sizes=(1, 4)))
        found = adaptive_recover(lambda at, c, x=x: assay(c @ x[at]), len(x), 6, strict=False)
        assert not found.converged
        assert 'model="any"' in found.warning
        assert np.isinf(found.errors).all()


def test_errors_show_the_noise_of_the_instrument():
    covered = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = spikes(rng, 4000, 4, tail=0)
        found = adaptive_recover(
            lambda at, c, x=x, rng=rng: c @ x[at] + rng.normal(0, 0.01), 4000, 4
        )
        assert not found.warning
        covered += list(abs(found.values - x[found.indices]) < found.errors)
    assert np.mean(covered) > 0.85
