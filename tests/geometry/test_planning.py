import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import unsketch as us
from benchmarks import shapes, signals, study_transition
from unsketch import geometry, sensing
from unsketch.geometry import embedding_size, measurements_needed

AXES = np.eye(60)
SETS = {
    "points on the axes": shapes.points(AXES),
    "Gaussian points": shapes.points(np.random.default_rng(1).standard_normal((30, 60))),
    "span of axes": shapes.spans([AXES[:, :15]]),
    "random subspace": shapes.spans([np.random.default_rng(2).standard_normal((60, 8))]),
    "union": shapes.spans(np.split(AXES[:, :12], 4, axis=1)),
    "sparse vectors": shapes.sparse_vectors(10, 2),
}


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("name", SETS)
def test_the_planned_size_keeps_distances_and_is_not_wasteful(name, sparse):
    found = shapes.distortions(*SETS[name], 0.25, sparse, seeds=40)
    assert np.mean(found <= 0.25) >= 0.95
    assert np.median(found) > 0.25 / 4


def test_rows_from_a_width_follow_gordons_theorem():
    width = geometry.gaussian_width(geometry.Sphere(400))
    rows = embedding_size(width, 0.1).rows
    assert rows == pytest.approx((20 + math.sqrt(2 * math.log(40))) ** 2 / 0.01, rel=0.005)
    assert rows == embedding_size(geometry.Sphere(400), 0.1).rows
    assert embedding_size(np.float32(width.value), 0.1).rows == pytest.approx(rows, abs=1)
    assert embedding_size(width, 0.05).rows == pytest.approx(4 * rows, rel=0.005)
    assert embedding_size(width, 0.1, probability=0.999).rows > rows


def test_rows_grow_with_the_logarithm_of_the_size():
    small, large = (embedding_size(geometry.Sparse(n, 10), 0.2).rows for n in (10**4, 10**8))
    assert small < large < 2.5 * small
    assert embedding_size(geometry.Points([[1, 2]]), 0.1) == geometry.EmbeddingSize(1, 1)


@pytest.mark.parametrize(("n", "k"), [(4000, 100), (4000, 250), (10**9, 3), (100, 70)])
def test_the_transition_is_the_statistical_dimension(n, k):
    normal = scipy.stats.norm

    def rows(t):
        return k * (1 + t * t) + 2 * (n - k) * ((1 + t * t) * normal.sf(t) - t * normal.pdf(t))

    least = scipy.optimize.minimize_scalar(rows, bounds=(0, 10)).fun
    assert measurements_needed(n, k) == math.ceil(least)


@pytest.mark.parametrize(("share", "edge"), [(0.1, 0.189), (0.25, 0.267), (0.5, 0.386)])
def test_the_transition_passes_through_donoho_and_tanners_points(share, edge):
    m = share * 10**6
    assert measurements_needed(10**6, round(edge * m)) == pytest.approx(m, rel=0.002)


def test_measurements_rise_with_probability_and_lie_between_k_and_n():
    for n, k in [(1, 1), (2, 1), (50, 49), (50, 50), (4000, 100), (2**64, 1)]:
        needed = [measurements_needed(n, k, p) for p in (1e-9, 0.05, 0.5, 0.95, 1 - 1e-9)]
        assert [k, *needed, n] == sorted([k, *needed, n])


def test_basis_pursuit_starts_to_succeed_where_planned():
    n, k = 300, 20
    mean, deviation = study_transition.probit(*study_transition.trials(n, k, 200))
    assert mean == pytest.approx(measurements_needed(n, k), rel=0.03)
    assert mean + 1.645 * deviation == pytest.approx(measurements_needed(n, k, 0.95), rel=0.04)


def test_the_plan_agrees_with_what_each_method_takes():
    n, k, rng = 2**16, 10, np.random.default_rng(0)
    costs = {cost.method: cost for cost in geometry.plan(n, k)}
    assert costs["basis_pursuit"].measurements == measurements_needed(n, k, 0.95)
    assert costs["TopK"].nbytes == us.TopK(k, eps=0.5).nbytes
    assert costs["CountSketch"].nbytes == us.CountSketch.for_guarantee(k, 0.5, n, 0.05).nbytes
    assert costs["ExactRecovery"].nbytes == us.ExactRecovery(k).nbytes
    signal, _ = signals.tones(rng, n, signals.frequencies(rng, n, k))
    assert costs["sparse_fft"].measurements == sensing.sparse_fft(signal, k).measurements


@pytest.mark.parametrize(("n", "k"), [(500, 60), (2**14, 3), (2**16, 10), (2**13, 200)])
def test_the_plan_agrees_with_adaptive_recovery(n, k):
    [cost] = [cost for cost in geometry.plan(n, k) if cost.method == "adaptive_recover"]
    _, calls = signals.adaptive_trials(lambda rng: signals.spikes(rng, n, k), k, seeds=9)
    assert cost.measurements == pytest.approx(np.median(calls), rel=0.25)


def test_the_plan_leaves_out_methods_that_cannot_take_the_length():
    methods = {cost.method for cost in geometry.plan(2**64, 5)}
    assert methods == {"basis_pursuit", "ExactRecovery", "TopK", "CountSketch", "whole vector"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: measurements_needed(10, 11), "k must be"),
        (lambda: measurements_needed(10, 0), "k must be"),
        (lambda: measurements_needed(math.nan, 1), "n must be"),
        (lambda: measurements_needed(10, 2, 1), "probability must be"),
        (lambda: embedding_size(3.0, 1), "eps must be"),
        (lambda: embedding_size(math.nan, 0.1), "the width must be"),
        (lambda: embedding_size(AXES, 0.1), "K must be a set"),
        (lambda: geometry.plan(10, 2, eps=0), "eps must be"),
    ],
)
def test_impossible_arguments_are_refused(call, message):
    with pytest.raises(us.InputError, match=message):
        call()
