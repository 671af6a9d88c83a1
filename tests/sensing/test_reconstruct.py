"""Images and 1-D signals with nothing to tune, and what is said of how far to trust them."""

import numpy as np
import pytest
import pywt.data
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import ndimage, sparse
from scipy.interpolate import griddata
from scipy.sparse.linalg import LinearOperator
from skimage.restoration import denoise_tv_chambolle

from benchmarks.pictures import phantom, photograph, picture, psnr, variable_density, with_noise
from examples import camera
from unsketch import ConvergenceError, InputError, sensing


def error(solution, truth):
    return norm(solution.image - truth) / norm(truth)


def fourier(mask):
    return sensing.partial_fourier(mask.sum(), mask.shape, rows=mask)


def random_rows(shape, share=0.25, seed=0):
    return sensing.partial_dct(int(share * np.prod(shape)), shape, seed, signs=True)


def pixels(mask):
    return sparse.eye_array(mask.size, format="csr")[np.flatnonzero(mask)]


def measured(A, truth, noise=0.0, seed=0, **options):
    y = with_noise(A @ truth.ravel(), noise, seed)
    return sensing.reconstruct(A, y, truth.shape, **options), y


def test_the_camera_example(tmp_path, capsys):
    camera.main(tmp_path / "camera.png")
    *lines, _ = capsys.readouterr().out.splitlines()
    pursuit, variation, best = (float(line.split(": ")[1].split()[0]) for line in lines[::2])
    assert (pursuit >= 26.0, variation >= 31.6, best >= 32.5) == (True, True, True)
    assert [line.split(":")[0].strip() for line in lines[1::2]] == ["proved"] * 2 + ["not proved"]
    assert (tmp_path / "camera.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_camera_passes_32_5_db_under_other_seeds(seed):
    truth = camera.photograph()
    assert psnr(measured(camera.operators(seed)[0], truth)[0].x, truth) >= 32.5


@pytest.mark.parametrize("name", ["phantom", "ascent", "aero"])
@pytest.mark.parametrize(("shape", "noise"), [((101, 77), 0.03), ((96, 96), 0.08)])
def test_mri_beats_total_variation_that_is_told_the_noise(name, shape, noise):
    truth = picture(name, shape)
    A = fourier(variable_density(shape, 0.25, 1))
    solution, y = measured(A, truth, noise)
    told = sensing.total_variation(A, y, shape, norm(y - A @ truth.ravel()), 1e-2, real=True)
    assert error(solution, truth) < error(told, truth)
    assert solution.noise == pytest.approx(told.noise, rel=0.15)
    assert not solution.proved


def test_the_estimated_error_is_near_the_true_one():
    ratios = []
    for seed, name in enumerate(["camera", "ascent", "aero"] * 2):
        shape, noise = (95, 100 + seed), [0, 0.02, 0.1][seed // 2]
        masks = variable_density(shape, 0.3, seed), np.random.default_rng(seed).random(shape) < 0.4
        for A in (random_rows(shape, 0.3, seed), fourier(masks[0]), pixels(masks[1])):
            solution = measured(A, truth := photograph(name, shape), noise, seed)[0]
            ratios.append(solution.error / error(solution, truth))
    assert 0.7 < min(ratios) < max(ratios) < 2


@pytest.mark.parametrize("name", ["phantom", "camera", "ecg", "jumps"])
def test_missing_samples_are_filled_as_well_as_by_interpolation(name):
    lines = {"ecg": pywt.data.ecg() * 1.0, "jumps": pywt.data.demo_signal("Piece-Regular", 999)}
    truth = lines[name] if name in lines else picture(name, (71, 80))
    known = np.random.default_rng(1).random(truth.shape) < 0.3
    known[np.ix_(*[[0, -1]] * truth.ndim)] = True
    places = np.argwhere(np.ones(truth.shape))
    linear = griddata(places[known.ravel()], truth[known], places).reshape(truth.shape)
    solution = measured(pixels(known), truth)[0]
    assert norm(solution.image - truth) < 1.1 * norm(linear - truth)
    assert solution.error > 0.5 * error(solution, truth)


@pytest.mark.parametrize("name", ["phantom", "camera"])
def test_denoising_removes_noise_and_says_what_is_left(name):
    truth = picture(name, (100, 93))
    solution = measured(sparse.eye_array(truth.size), truth, 0.1)[0]
    assert error(solution, truth) < 0.06
    assert solution.error == pytest.approx(error(solution, truth), rel=0.7)


@pytest.mark.parametrize("mode", ["wrap", "reflect"])
def test_deblurring_does_not_amplify_noise(mode):
    truth, A = photograph("camera", (64, 64)), blur((64, 64), mode)
    blurred = with_noise(A @ truth.ravel(), 0.01, 0).reshape(truth.shape)
    solution = sensing.reconstruct(A, blurred, truth.shape)
    assert norm(solution.image - truth) < 0.75 * norm(blurred - truth)


def test_a_phantom_without_noise_comes_back_exactly():
    truth = phantom((129, 127))
    assert error(measured(fourier(variable_density(truth.shape, 0.15, 3)), truth)[0], truth) < 1e-3


def test_detail_that_is_taken_for_noise_still_counts_as_error():
    truth = photograph("camera", (128, 128))
    solution = measured(random_rows(truth.shape, 0.03, 1), truth)[0]
    assert solution.error > 0.6 * error(solution, truth)


def test_patterns_of_0_and_1_are_as_good_as_random_signs():
    truth = photograph("camera", (32, 32))
    solution = measured(np.random.default_rng(0).integers(0, 2, (400, 1024)), truth)[0]
    assert solution.error == pytest.approx(error(solution, truth), rel=0.5)


STEPS = np.arange(700)
LINES = {
    "flat": (np.repeat([0.0, 3, -1, 2], [200, 111, 300, 89]), 1e-4),
    "spikes": (np.where(STEPS % 61 == 7, np.cos(STEPS), 0), 1e-4),
    "tones": (np.sin(0.3 * STEPS) + 0.5 * np.cos(1.13 * STEPS), 0.03),
    "chirp": (pywt.data.demo_signal("Doppler", 700), 0.01),
    "heartbeat": (pywt.data.ecg()[:700].astype(float), 0.06),
}


@pytest.mark.parametrize("kind", LINES)
def test_it_picks_what_suits_a_1_d_signal(kind):
    truth, limit = LINES[kind]
    assert error(measured(random_rows((700,), 0.3), truth)[0], truth) < limit


def test_a_volume_and_a_field_of_stars():
    volume = np.zeros((15, 20, 17))
    volume[3:9, 5:18, 2:11] = 2
    stars = 1.0 * (np.random.default_rng(0).random((100, 90)) < 0.02)
    for truth in (volume, stars):
        assert error(measured(random_rows(truth.shape), truth)[0], truth) < 1e-3


def test_a_sigpy_scan_with_several_coils():
    sigpy, mri = pytest.importorskip("sigpy"), pytest.importorskip("sigpy.mri")
    truth, mask = phantom((64, 57)), np.fft.fftshift(variable_density((64, 57), 0.25, 0))
    one = sigpy.linop.Multiply(truth.shape, mask) * sigpy.linop.FFT(truth.shape)
    for A in (one, mri.linop.Sense(mri.birdcage_maps((3, *truth.shape)), weights=mask)):
        y = with_noise(A * (truth + 0j), 0.02, 0) * mask
        solution = sensing.reconstruct(A, y, truth.shape)
        assert error(solution, truth) < 0.02
        assert solution.noise == pytest.approx(norm(y - A * (truth + 0j)), rel=0.15)


def blur(shape, mode="reflect"):
    def smooth(x):
        return ndimage.gaussian_filter(x.reshape(shape), 1.5, mode=mode).ravel()

    return LinearOperator((np.prod(shape),) * 2, smooth, smooth)


ROW, COLUMN = np.indices((64, 64))
SCATTERED = np.random.default_rng(0).random((64, 64)) < 0.25


@pytest.mark.parametrize(
    ("A", "cause"),
    [
        (fourier(SCATTERED & (ROW + COLUMN > 0)), "does not measure the mean"),
        (fourier(SCATTERED | (ROW + COLUMN == 0)), "coarsest"),
    ],
)
def test_no_error_is_claimed_where_the_matrix_is_blind(A, cause):
    solution = measured(A, photograph("camera", (64, 64)), 0.01)[0]
    assert solution.error is None
    assert cause in solution.warning
    assert (solution.unique is False) == ("mean" in cause)


@pytest.mark.parametrize(
    "A",
    [
        fourier((ROW % 4 == 0) | (ROW < 4) | (ROW > 60)),
        pixels(np.hypot(ROW - 30, COLUMN - 25) > 10),
        blur((64, 64)),
    ],
    ids=["lines", "hole", "blur"],
)
def test_the_error_covers_what_no_row_measures(A):
    solution = measured(A, truth := photograph("camera", (64, 64)), 0.01)[0]
    assert 0.5 < solution.error / error(solution, truth) < 2


@pytest.mark.parametrize("seed", range(3))
def test_what_is_no_image_is_not_passed_off_as_one(seed):
    rng = np.random.default_rng(seed)
    for truth in (rng.standard_normal((50, 40)), rng.random(400) + 10):
        solution = measured(random_rows(truth.shape, seed=seed), truth)[0]
        assert solution.error is None
        assert solution.warning.startswith("do not trust x")


@pytest.mark.parametrize("radians", [0, 0.1, 1])
def test_it_finds_out_whether_the_image_is_complex(radians):
    truth = photograph("camera", (64, 64)) * np.exp(1j * radians * (ROW - 32) / 32)
    solution = measured(fourier(variable_density((64, 64), 0.3, 0)), truth, 0.01)[0]
    assert np.iscomplexobj(solution.x) == bool(radians)
    assert error(solution, truth) < 0.07


@pytest.mark.parametrize("share", [0, 0.02])
def test_a_given_noise_bound_is_met(share):
    truth, A = photograph("camera", (64, 64)), random_rows((64, 64))
    y = with_noise(A @ truth.ravel(), share, 0)
    solution = sensing.reconstruct(A, y, truth.shape, bound := norm(y - A @ truth.ravel()))
    assert norm(A @ solution.x - y) <= (bound or 1e-6 * norm(y))
    assert solution.noise == bound
    assert error(solution, truth) < 0.1


def test_a_bound_that_is_too_low_is_called_out():
    truth = photograph("camera", (48, 48))
    y = with_noise(blur((48, 48)) @ truth.ravel(), 0.01, 0)
    solution = sensing.reconstruct(blur((48, 48)), y, truth.shape, 0.007 * norm(y))
    assert "amplified noise" in solution.note
    A = fourier(variable_density((48, 48), 0.3, 0))
    with pytest.raises(InputError, match="no feasible x"):
        sensing.reconstruct(A, with_noise(A @ truth.ravel(), 0.01, 0), truth.shape, noise=0)


@pytest.mark.parametrize(
    ("gain", "unit", "offset"), [(1e-9, 1e12, 0), (1e6, 1e-15, 0), (1, 1, 1e7)]
)
def test_units_and_offsets_do_not_matter(gain, unit, offset):
    truth, A = phantom((48, 51)), random_rows((48, 51), 0.4)
    solution = measured(gain * A, unit * truth + offset)[0]
    assert_allclose((solution.image - offset) / unit, truth, atol=0.5)


@pytest.mark.parametrize("shape", [(1,), (2,), (5,), (2, 2), (1, 9), (3, 1, 4), (7, 5)])
@pytest.mark.parametrize("kind", ["zero", "flat", "ramp"])
def test_tiny_and_flat_signals(shape, kind):
    n = np.prod(shape)
    truth = {"zero": np.zeros(n), "flat": np.full(n, 3.0), "ramp": np.arange(n)}[kind]
    A = sensing.gaussian(n // 2 + 1, n)
    solution = sensing.reconstruct(A, A @ truth, shape)
    assert np.isfinite(solution.x).all()
    assert "too few measurements" in solution.note
    assert kind == "ramp" or np.allclose(solution.x, truth)


def test_steps_are_reported_and_limited():
    truth, A, labels = phantom((40, 40)), random_rows((40, 40)), []
    solution = measured(A, truth, 0.01, progress=lambda label, *_: labels.append(label))[0]
    assert len(labels) == solution.iterations
    with pytest.raises(ConvergenceError, match="raise max_iterations") as caught:
        measured(A, truth, max_iterations=4)
    assert caught.value.solution.iterations == 4


@pytest.mark.parametrize(
    ("A", "noise", "cause"),
    [(np.zeros((3, 4)), "auto", "A is zero"), (np.eye(3, 4), "low", 'or give "auto"')],
)
def test_bad_arguments_are_named(A, noise, cause):
    with pytest.raises(InputError, match=cause):
        sensing.reconstruct(A, np.ones(3), 4, noise)


def test_the_type_and_the_sign_can_be_declared():
    truth, A = phantom((40, 40)), fourier(variable_density((40, 40), 0.3, 0))
    assert measured(A, truth, 0.05, dtype=complex)[0].x.dtype == complex
    assert measured(A, 1j * truth, dtype=float)[0].x.dtype == float
    assert measured(A, truth, 0.05, nonnegative=True)[0].x.min() == 0
    assert measured(A, truth, 0.05, nonnegative=False)[0].x.min() < 0
    assert measured(A, truth - 20, 0.01)[0].x.min() < -15
    y = with_noise(A @ truth.ravel(), 0.05, 0)
    bounded = sensing.reconstruct(A, y, truth.shape, 0.05 * norm(y), nonnegative=True)
    assert (bounded.x.min(), bounded.residual <= 0.05 * norm(y)) == (0, True)


@pytest.mark.parametrize(
    "A", [random_rows((48, 51), 0.4), blur((48, 51)), pixels(SCATTERED[:48, :51])]
)
def test_a_users_denoiser_gets_the_image_in_its_own_units(A):
    truth, seen = photograph("camera", (48, 51)), []

    def denoise(image, level):
        seen.append((image.shape, image.mean()))
        return denoise_tv_chambolle(image, weight=level, max_num_iter=20)

    solution = measured(A, truth, 0.01, prior=denoise)[0]
    assert error(solution, truth) < 0.13
    assert "the given prior" in solution.method
    assert seen[-1] == (truth.shape, pytest.approx(truth.mean(), rel=0.3))


def test_a_few_wild_measurements_are_set_aside():
    truth, A = photograph("camera", (64, 64)), random_rows((64, 64), 0.4)
    sound, y = measured(A, truth, 0.01)
    y[wild := np.arange(7, len(y), 100)] += 5 * y.std()
    solution = sensing.reconstruct(A, y, truth.shape)
    assert (list(solution.outliers), list(sound.outliers)) == (list(wild), [])
    assert error(solution, truth) < 1.15 * error(sound, truth)
    assert not sensing.reconstruct(A, y, truth.shape, outliers=False).outliers.size


def test_maps_that_are_zero_outside_the_body_cost_nothing():
    mri = pytest.importorskip("sigpy.mri")
    truth, mask = phantom((56, 56)), np.fft.fftshift(variable_density((56, 56), 0.2, 0))
    maps, body = mri.birdcage_maps((3, 56, 56)), ndimage.maximum_filter(truth, 5) > 0
    y = with_noise(mri.linop.Sense(maps, weights=mask) * (truth + 0j), 0.03, 0) * mask
    whole, cropped = (
        sensing.reconstruct(mri.linop.Sense(some, weights=mask), y, truth.shape)
        for some in (maps, maps * ndimage.binary_fill_holes(body))
    )
    assert error(cropped, truth) < 1.2 * error(whole, truth)
    assert "set to 0" in cropped.note


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dtype": int}, "float or complex"),
        ({"dtype": complex, "nonnegative": True}, "cannot be nonnegative"),
        ({"nonnegative": "yes"}, "True or False"),
        ({"channel_axis": 2}, "channel_axis is 2"),
        ({"prior": "tv"}, "give a function"),
        ({"prior": lambda image, level: image.ravel()}, "prior returned"),
        ({"prior": lambda image, level: image * np.nan}, "is NaN"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        measured(random_rows((12, 12)), phantom((12, 12)), **options)
