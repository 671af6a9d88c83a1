import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.signals import frequencies, tones
from unsketch import ConvergenceError, InputError
from unsketch.sensing import sparse_fft

N, K = 2**16, 10
TIME = np.arange(N)


def example(n=N, k=K, decibels=None, spacing="random"):
    rng = np.random.default_rng(n + k)
    at = frequencies(rng, n, k, spacing)
    return *tones(rng, n, at, decibels), set(at.tolist())


def cosine(frequency):
    return np.cos(2 * np.pi * (frequency * TIME % N) / N)


def assert_largest(found, signal, k):
    spectrum = np.fft.fft(signal)
    sizes = np.sort(np.abs(spectrum))[::-1]
    np.testing.assert_allclose(np.abs(found.values), sizes[:k], atol=1e-9 * sizes[0])
    np.testing.assert_allclose(found.values, spectrum[found.indices], atol=1e-9 * sizes[0])


@pytest.mark.parametrize("decibels", [None, 20])
@pytest.mark.parametrize("spacing", ["random", "adjacent", "even", "aliased"])
@pytest.mark.parametrize(("n", "k"), [(N, 1), (2**18, 50), (65_537, 10), (3**10, 5), (90_090, 16)])
def test_every_frequency_is_found_from_few_samples(n, k, spacing, decibels):
    signal, spectrum, truth = example(n, k, decibels, spacing)
    for seed in range(8):
        found = sparse_fft(signal, k, seed=seed)
        assert (found.method, set(found.indices.tolist())) == ("sparse", truth)
        assert found.measurements < n / 5
        assert np.abs(found.values - spectrum[found.indices]).max() < (0.15 if decibels else 1e-12)
        assert (np.diff(np.abs(found.values)) <= 0).all()


def test_errors_and_residual_say_how_good_the_answer_is():
    signal, spectrum, _ = example(decibels=15)
    held = []
    for seed in range(100):
        found = sparse_fft(signal, K, seed=seed)
        held.extend(np.abs(found.values - spectrum[found.indices]) <= found.errors)
        assert found.residual == pytest.approx(np.linalg.norm(spectrum - found.to_dense()), rel=0.2)
    assert 0.92 < np.mean(held) < 0.98


@pytest.mark.parametrize("n", [100, N])
@pytest.mark.parametrize("norm", [None, "backward", "ortho", "forward"])
def test_each_norm_agrees_with_numpy(n, norm):
    signal, *_ = example(n)
    expected = np.fft.fft(signal, norm=norm)
    found = sparse_fft(signal, K, norm=norm).to_dense()
    np.testing.assert_allclose(found, expected, atol=1e-12 * np.abs(expected).max())


def test_an_array_a_memory_map_and_a_function_agree(tmp_path):
    signal, *_ = example()
    np.save(tmp_path / "signal.npy", signal)
    asked = []

    def function(indices):
        asked.extend(indices)
        return signal[indices]

    expected = sparse_fft(signal, K)
    for source in (np.load(tmp_path / "signal.npy", mmap_mode="r"), function):
        np.testing.assert_array_equal(sparse_fft(source, K, n=N).values, expected.values)
    assert len(asked) == expected.measurements


def test_a_function_far_too_long_to_store():
    n, at = 2**44 + 7, np.array([0, 1, 2**43, 123_456_789_012, 2**44 + 6], object)

    def signal(indices):
        return np.exp(2j * np.pi * (np.outer(indices.astype(object), at) % n / n).astype(float))

    found = sparse_fft(lambda indices: signal(indices).sum(axis=1), 5, n=n, norm="forward")
    assert set(found.indices.tolist()) == set(at)
    np.testing.assert_allclose(found.values, 1, atol=1e-12)


def test_rounding_in_the_samples_is_not_chased():
    n, at = 2**30, np.array([5, 123_456_789, 987_654_321])
    found = sparse_fft(lambda t: np.exp(2j * np.pi * t[:, None] * at / n).sum(axis=1), 8, n=n)
    assert set(found.indices[:3]) == set(at)
    assert found.measurements < 50_000


@pytest.mark.parametrize("dtype", [float, ">f8", np.float32, np.int16, np.complex64])
@pytest.mark.parametrize("k", [5, 6])
def test_a_real_signal_has_two_coefficients_a_tone(dtype, k):
    signal = 1e4 * (1 + cosine(1001) + 0.5 * cosine(N // 2) + 0.2 * cosine(7777))
    found = sparse_fft(signal.astype(dtype), k, norm="forward")
    assert found.method == "sparse"
    np.testing.assert_allclose(found.values, [1e4, 5e3, 5e3, 5e3, 1e3, 1e3][:k], atol=1)


@pytest.mark.parametrize("scale", [1e-310, 1e300])
def test_the_scale_does_not_matter(scale):
    found = sparse_fft(scale * cosine(9), 2, norm="forward")
    np.testing.assert_allclose(found.values.real, scale / 2, rtol=1e-9)


def test_tones_of_very_different_sizes():
    spectrum = np.zeros(N, complex)
    spectrum[frequencies(np.random.default_rng(0), N, K)] = np.logspace(0, -10, K)
    for seed in range(20):
        found = sparse_fft(np.fft.ifft(spectrum), K, seed=seed)
        np.testing.assert_allclose(found.to_dense(), spectrum, atol=1e-13)


@pytest.mark.parametrize("decibels", [None, 30])
def test_fewer_than_k_tones(decibels):
    signal, _, truth = example(2**18, 4, decibels)
    found = sparse_fft(signal, K)
    assert (found.method, set(found.indices.tolist())) == ("sparse", truth)
    assert ("no other coefficient is above" in found.note) == bool(decibels)


def test_the_largest_of_more_than_k_tones():
    signal, *_ = example(k=K + 2)
    found = sparse_fft(signal, K)
    assert found.method == "sparse"
    assert_largest(found, signal, K)


def test_a_tone_between_two_frequencies():
    signal = np.exp(2j * np.pi * 1000.3 * np.arange(2**19) / 2**19)
    assert sparse_fft(signal, 4).indices.tolist() == [1000, 1001, 999, 1002]


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (np.random.default_rng(0).standard_normal(N), "not sparse enough"),
        (np.exp(1j * np.pi * TIME**2 / N), "not sparse enough"),
        (example(k=200)[0], "not sparse enough"),
        (example(decibels=-5)[0], "not sparse enough"),
        (TIME == 77, "every sample read was zero"),
        (cosine(9) + 1e6 * (TIME == 77), "burst"),
        (example(1000)[0], "short"),
    ],
)
def test_the_full_fft_takes_over_and_says_so(signal, reason):
    found = sparse_fft(signal, K)
    assert found.method == "full"
    assert reason in found.note
    assert found.note in repr(found)
    assert_largest(found, signal, K)


def test_tol_decides_what_counts_as_sparse():
    signal, *_ = example(decibels=20)
    assert [sparse_fft(signal, K, tol=tol).method for tol in (0.05, 0.2)] == ["full", "sparse"]


def test_the_answer_is_checked_on_fresh_samples():
    fitted, later = example()[0], example(spacing="even")[0]
    sources = iter([fitted, fitted])
    found = sparse_fft(lambda indices: next(sources, later)[indices], K, n=N)
    assert_largest(found, later, K)


def test_a_scan_catches_what_lies_between_the_samples():
    signal = cosine(9)
    signal[77] = np.nan
    assert sparse_fft(signal, 2, scan=False).method == "sparse"
    for source, scan in ((signal, None), (signal.take, True)):
        with pytest.raises(InputError, match="sample 77 of the signal is nan"):
            sparse_fft(source, 2, n=N, scan=scan)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=40))
def test_any_short_signal_zero_included(signal):
    found = sparse_fft(signal, len(signal))
    np.testing.assert_allclose(found.to_dense(), np.fft.fft(signal), atol=1e-9)
    assert found.values.all()


def test_a_dense_signal_too_long_to_load_raises():
    rng = np.random.default_rng(0)
    with pytest.raises(ConvergenceError, match="too many to load") as caught:
        sparse_fft(lambda indices: rng.standard_normal(len(indices)), K, n=2**40)
    assert not caught.value.solution.converged


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        ([], {}, "non-empty"),
        (np.ones((4, 4)), {}, "shape"),
        ([[1], [1, 2]], {}, "ragged"),
        (["a"], {}, "dtype"),
        (np.ma.masked_equal([1, 2], 1), {}, "masked"),
        ([1, np.inf], {}, "sample 1 of the signal is inf"),
        (np.full(N, np.nan), {}, "is nan"),
        (np.full(N, 1e305), {}, "overflow"),
        (np.full(4, 1e308), {}, "overflow"),
        ([1, 2], {"k": 3}, "k must be"),
        ([1, 2], {"k": 0}, "k must be"),
        ([1, 2], {"n": 3}, "leave n out"),
        ([1, 2], {"norm": "unit"}, "norm must be"),
        ([1, 2], {"tol": 1}, "tol must be"),
        (np.cos, {}, "pass n="),
        (np.sum, {"n": N}, "one sample for each"),
        (np.ones(3).take, {"n": N}, "raised IndexError"),
    ],
)
def test_bad_arguments_are_refused(signal, options, message):
    with pytest.raises(InputError, match=message):
        sparse_fft(signal, **{"k": 1, **options})
