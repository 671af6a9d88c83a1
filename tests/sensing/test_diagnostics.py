"""Diagnostics against brute force, and their witnesses against their values."""

from itertools import combinations

import numpy as np
import pytest
from scipy import linalg, sparse

from tests.sensing.problems import error, norm, problem
from unsketch import InputError, sensing
from unsketch.sensing.diagnostics import graphs, isometry, null_space

GAUSSIAN, GRAPH = problem(7, 11)[0], sensing.expander(9, 12, 3).toarray()
FOURIER = sensing.partial_fourier(5, 11).toarray()


def attained(diagnose, A, v, k):
    """The value that a witness shows, from the definitions."""
    if diagnose is sensing.null_space_constant:
        assert norm(A @ v) < 1e-10 * norm(v)
        return np.sort(abs(v))[-k:].sum() / abs(v).sum()
    assert 0 < np.count_nonzero(v) <= k
    if diagnose is sensing.rip_constant:
        return abs(norm(A @ v) ** 2 / norm(v) ** 2 - 1)
    if diagnose is sensing.expansion:
        return 1 - A[:, v != 0].any(axis=1).sum() / np.count_nonzero(v) / (A != 0).sum(0).max()
    return 1 - abs(A @ v).sum() / abs(v).sum() / abs(A).sum(axis=0).max()


@pytest.mark.parametrize("A", [GAUSSIAN, FOURIER, GRAPH * np.arange(12)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_coherence_is_the_largest_cosine(A, form):
    def cosine(i, j):
        return abs(np.vdot(A[:, i], A[:, j])) / (norm(A[:, i]) * norm(A[:, j]) or 1)

    found = sensing.coherence(form(A))
    assert found.exact
    assert found.value == pytest.approx(
        max(cosine(*pair) for pair in combinations(range(len(A.T)), 2))
    )
    assert found.value == pytest.approx(cosine(*found.support))


def test_coherence_from_a_sample_is_a_bound(monkeypatch):
    whole = sensing.coherence(GAUSSIAN)
    monkeypatch.setattr(isometry, "_PAIR_WORK", 200)
    found = sensing.coherence(GAUSSIAN)
    assert not found.exact
    assert 0 < found.value <= whole.value + 1e-12


@pytest.mark.parametrize("A", [GAUSSIAN, FOURIER])
@pytest.mark.parametrize("k", [1, 3, 11])
def test_rip_constant_is_the_worst_over_all_supports(A, k):
    blocks = (A[:, support] for support in combinations(range(11), k))
    worst = max(norm(block.conj().T @ block - np.eye(k), 2) for block in blocks)
    assert float(sensing.rip_constant(A, k)) == pytest.approx(worst)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_expansion_is_the_worst_over_all_sets_and_bounds_rip1(k):
    sets = (chosen for size in range(1, k + 1) for chosen in combinations(range(12), size))
    worst = max(1 - GRAPH[:, chosen].any(axis=1).sum() / (3 * len(chosen)) for chosen in sets)
    assert sensing.expansion(GRAPH, k).value == pytest.approx(worst)
    assert sensing.rip1_constant(GRAPH, k).value <= 2 * worst + 1e-12


@pytest.mark.parametrize("A", [GAUSSIAN, GRAPH])
def test_rip1_constant_matches_a_fine_grid(A):
    angles = np.linspace(0, np.pi, 4001)
    v = np.array([np.cos(angles), np.sin(angles)])
    v /= abs(v).sum(axis=0)
    least = min(abs(A[:, pair] @ v).sum(axis=0).min() for pair in combinations(range(len(A.T)), 2))
    on_grid = 1 - least / abs(A).sum(axis=0).max()
    assert on_grid - 1e-12 <= sensing.rip1_constant(A, 2).value <= on_grid + 1e-3


@pytest.mark.parametrize("k", [1, 2])
def test_null_space_constant_is_the_worst_over_all_circuits(k):
    # The corners of the null space's l1 ball are the null vectors of least support.
    circuits = (abs(linalg.null_space(GAUSSIAN[:, s])[:, 0]) for s in combinations(range(11), 8))
    worst = max(np.sort(sizes)[-k:].sum() / sizes.sum() for sizes in circuits)
    assert sensing.null_space_constant(GAUSSIAN, k).value == pytest.approx(worst)


def test_a_null_space_witness_above_a_half_defeats_basis_pursuit():
    A = problem()[0]
    found = sensing.null_space_constant(A, 8)
    x = found.witness * (abs(found.witness) >= np.sort(abs(found.witness))[-8])
    assert found.value > 0.5
    assert error(sensing.basis_pursuit(A, A @ x).x, x) > 0.01


@pytest.mark.parametrize(
    ("diagnose", "module", "A", "k"),
    [
        (sensing.rip_constant, isometry, GAUSSIAN, 4),
        (sensing.rip_constant, isometry, FOURIER, 3),
        (sensing.expansion, graphs, GRAPH, 4),
        (sensing.rip1_constant, graphs, GRAPH, 3),
        (sensing.null_space_constant, null_space, GAUSSIAN, 2),
    ],
)
def test_a_search_is_labelled_and_comes_near_the_truth(monkeypatch, diagnose, module, A, k):
    truth = diagnose(A, k)
    monkeypatch.setattr(module, "is_small", lambda *sizes: False)
    bound = diagnose(A, k)
    assert (truth.exact, bound.exact) == (True, False)
    assert "lower bound" in repr(bound)
    assert 0.85 * truth.value <= bound.value <= truth.value + 1e-9
    for found in (truth, bound):
        assert attained(diagnose, A, found.witness, k) == pytest.approx(found.value)


@pytest.mark.parametrize(
    "diagnose",
    [sensing.rip_constant, sensing.rip1_constant, sensing.expansion, sensing.null_space_constant],
)
def test_a_search_finds_a_planted_duplicate_and_takes_degenerate_input(diagnose):
    A = sensing.expander(60, 150, 6).toarray() / np.sqrt(6)
    A[:, 77] = A[:, 5]
    found = diagnose(A, 6)
    assert not found.exact
    assert found.value >= (0.5 if diagnose is sensing.expansion else 0.99)
    assert attained(diagnose, A, found.witness, 6) == pytest.approx(found.value)
    assert diagnose(np.zeros((3, 4)), 2).value == pytest.approx(1)
    assert diagnose(np.eye(4), 2).value == pytest.approx(0)
    with pytest.raises(InputError, match="k must be"):
        diagnose(A, 151)


@pytest.mark.parametrize(
    "A", [problem()[0], FOURIER, sensing.expander(50, 500), sensing.partial_dct(2048, 32768)]
)
def test_the_blind_spot_is_invisible_and_almost_one_spike(A):
    found, (m, n) = sensing.blind_spot(A), A.shape
    assert norm(A @ found.witness) < 1e-9
    assert norm(found.witness) == pytest.approx(1)
    assert found.value == pytest.approx(abs(found.witness).max() ** 2)
    assert found.value >= 1 - m / n - (1e-12 if found.exact else 0.01)


def test_a_matrix_of_full_column_rank_has_no_blind_spot():
    assert sensing.blind_spot(problem(20, 10)[0]).value == 0
