"""Tones at any frequencies, from samples at any times."""

import numpy as np
import pytest

from tests.sensing.problems import error
from unsketch import InputError, sensing


def record(seed, bins, real, decibels=30, grid=True, count=64):
    rng = np.random.default_rng(seed)
    t = rng.choice(256, count, replace=False) if grid else rng.uniform(0, 256, count)
    frequencies = (np.array(bins) + rng.random()) / 256
    amplitudes = rng.uniform(0.5, 1.5, len(bins)) * np.exp(2j * np.pi * rng.random(len(bins)))

    def truth(times):
        values = np.exp(2j * np.pi * np.outer(times, frequencies)) @ amplitudes
        return values.real if real else values

    noise = rng.standard_normal(count) + (0 if real else 1j * rng.standard_normal(count))
    y = truth(t) + noise / noise.std() * truth(t).std() * 10 ** (-decibels / 20)
    return t, y, frequencies, amplitudes, truth


@pytest.mark.parametrize("grid", [True, False])
@pytest.mark.parametrize(("real", "most"), [(True, 0.023), (False, 0.015)])
def test_five_tones_with_errors_that_hold(real, most, grid):
    errors, estimates, scores = [], [], []
    for seed in range(12):
        t, y, frequencies, amplitudes, truth = record(
            seed, [9, 30.3, 55.5, 58, 110.2], real, 30, grid
        )
        found = sensing.tones(t, y)
        assert (len(found), found.warning) == (5, "")
        errors.append(error(found.predict(np.arange(256)), truth(np.arange(256))))
        estimates.append(found.error)
        scores += list(abs(found.frequencies - frequencies) / found.frequency_errors)
        scores += list(abs(abs(found.amplitudes) - abs(amplitudes)) / found.amplitude_errors)
    assert np.median(errors) < most
    assert np.median(estimates) == pytest.approx(np.median(errors), rel=0.3)
    assert np.mean(np.array(scores) < 2) > 0.87
    assert np.mean(np.array(scores) < 1) < 0.8


def test_tones_half_a_bin_apart():
    for seed in range(3):
        t, y, frequencies, *_ = record(seed, [40, 40.5], False)
        np.testing.assert_allclose(sensing.tones(t, y).frequencies, frequencies, atol=0.1 / 256)


def test_without_noise_it_is_exact_in_any_units():
    t, y, frequencies, _, _ = record(0, [9, 30.3, 100], True, 400)
    found = sensing.tones(1e6 + t / 1000, 1e100 * (y + 7), band=(0, 500))
    np.testing.assert_allclose(found.frequencies, 1000 * frequencies, rtol=1e-7)
    assert found.offset == pytest.approx(7e100)


@pytest.mark.parametrize(("count", "kind"), [(10, float), (64, float), (30, complex)])
def test_pure_noise_has_none(count, kind):
    rng = np.random.default_rng(0)
    for _ in range(25):
        y = rng.standard_normal(count * (1 + (kind is complex))).view(kind)
        assert len(sensing.tones(rng.uniform(0, 100, count), y)) == 0


def test_hard_records_come_with_a_warning():
    t = np.arange(60.0)
    assert "looks like" in sensing.tones(t, np.cos(t) + 0.01 * np.sin(t**2), (0, 1)).warning
    assert sensing.tones(t, np.exp(-t / 30) * np.cos(t)).warning
    assert sensing.tones(*record(0, np.arange(5, 120, 6), True)[:2]).warning
    assert sensing.tones(*record(0, [20, 70], True, 3)[:2]).warning


@pytest.mark.parametrize(
    ("t", "y", "band", "message"),
    [
        (range(8), range(9), None, "one real time for each sample"),
        ([1] * 8, range(8), None, "1 different times"),
        (range(8), [np.nan] * 8, None, "NaN"),
        (range(8), range(8), (0.5, 0.1), "band must be"),
        (range(8), range(8), 0.5, "band must be"),
        (range(8), range(8), (0, 1e9), "narrower band"),
    ],
)
def test_bad_input(t, y, band, message):
    with pytest.raises(InputError, match=message):
        sensing.tones(t, y, band)


def test_times_since_1970_hide_no_faint_tone():
    steps = np.arange(80)
    y = 2 * np.cos(2 * np.pi * 0.123 * steps) + 0.01 * np.cos(2 * np.pi * 0.43 * steps)
    found = sensing.tones(1.7e9 + steps / 1000, y)
    np.testing.assert_allclose(found.frequencies, [123, 430], atol=0.3)


@pytest.mark.parametrize("t", [17 * 10**17 + 100 * np.arange(80), 1.7e9 + 1e-5 * np.arange(80)])
def test_times_too_large_to_hold_a_phase_are_refused(t):
    with pytest.raises(InputError, match="subtract its first value"):
        sensing.tones(t, np.cos(np.arange(80)))


def test_a_drift_does_not_pass_for_a_slow_tone():
    for seed in range(10):
        t = (rng := np.random.default_rng(seed)).uniform(0, 100, 80)
        assert sensing.tones(t, t + 0.05 * rng.standard_normal(80)).warning


def test_a_tone_just_beyond_the_band_has_a_warning_and_one_at_its_end_has_none():
    t, noise = np.arange(100), 0.1 * np.random.default_rng(0).standard_normal(100)
    y = np.cos(2 * np.pi * 0.2 * t)
    assert sensing.tones(t, y + noise, band=(0, 0.199)).warning
    assert not sensing.tones(t, y + noise, band=(0, 0.2)).warning
    assert not sensing.tones(t, y, band=(0, 0.2)).warning
