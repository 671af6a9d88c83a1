"""Scans, sinograms, blurs and gaps, as a user would pass them, and made without unsketch."""

import sys

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic, wiener
from skimage.transform import iradon, radon

from benchmarks import instruments as made
from benchmarks.pictures import with_noise
from unsketch import InputError, MissingExtraError, sensing
from unsketch.sensing.operators.blur import Blur
from unsketch.sensing.operators.coils import CartesianCoils, NonCartesianCoils
from unsketch.sensing.operators.radon import Radon


def error(found, truth):
    return norm(found - truth) / norm(truth)


def gain(found, other, truth):
    """The decibels by which ``found`` is the nearer to the truth."""
    return 20 * np.log10(error(other, truth) / error(found, truth))


def assert_honest(solution, found, truth):
    assert 0.5 < solution.error / error(found, truth) < 2


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def operators():
    """Each operator, an image, and its readings by other means."""
    rng = np.random.default_rng(1)
    image, maps, path = (
        made.body("camera", (21, 18)),
        made.coils(3, (21, 18)),
        made.spokes(5, (21, 18)),
    )
    for mask in (rng.random(image.shape) < 0.4, np.tile(np.arange(18) % 3 == 0, (21, 1))):
        yield CartesianCoils(maps, mask), image, made.spectrum(maps * image)[:, mask]
    yield NonCartesianCoils(maps, path), image, made.along(path, maps * image)
    angles = np.array([0, 17.5, 45, 90, 133, 260])
    for side, circle in ((20, True), (21, True), (20, False)):
        square = (made.body if circle else made.scene)("camera", (side, side))
        square = square * (
            (np.hypot(*np.indices(square.shape) - side // 2) < side // 2) | (not circle)
        )
        sinogram = radon(square, angles, circle=circle)
        yield Radon(side, np.ones(len(sinogram), bool), angles, circle), square, sinogram
    A = Blur(taps := rng.random((4, 5)), (18, 14))
    yield A, image, ndimage.convolve(image, taps)[A.frame]


@pytest.mark.parametrize("number", range(7))
def test_each_operator_matches_its_oracle_and_has_the_right_adjoint(number, rng):
    A, image, expected = list(operators())[number]
    assert error(A @ image.ravel(), expected.ravel()) < 2e-3
    u, v = (rng.standard_normal((size, 2)) @ [1, 1j] for size in A.shape[::-1])
    assert np.vdot(v, A @ u) == pytest.approx(np.vdot(A.H @ v, u), rel=1e-4)


def scan(rng, coils=4, shape=(72, 63)):
    truth = made.body("astronaut", shape)
    images = truth * made.coils(coils, shape) * made.smooth_phase(shape, 1, rng)
    return truth, images, with_noise(made.spectrum(images), 0.02, 0)


def test_a_scan_calibrates_itself_and_names_its_spikes(rng):
    truth, _, kspace = scan(rng)
    kspace *= made.lines(72, 0.35, 12, rng)
    plain, spikes = norm(made.coil_images(kspace), axis=0), np.flatnonzero(kspace)[[700, 3000]]
    kspace.flat[spikes] = np.abs(kspace).max() / 2
    solution = sensing.mri(kspace)
    assert gain(np.abs(solution.image), plain, truth) > 6
    assert_honest(solution, np.abs(solution.image), truth)
    assert_array_equal(solution.outliers, spikes)
    assert not solution.warning


def test_given_maps_need_no_calibration_and_keep_the_phase(rng):
    _, images, kspace = scan(rng)
    maps = made.coils(4, kspace.shape[1:])
    kspace[:, 1::2] = 0
    with pytest.raises(InputError, match="no calibration lines"):
        sensing.mri(kspace)
    assert error(sensing.mri(kspace, maps).image, (images * maps.conj()).sum(axis=0)) < 0.05


def test_a_scan_of_a_volume(rng):
    truth = ndimage.gaussian_filter(np.pad(rng.random((8, 12, 10)), 5), 1)
    images = truth * made.coils(3, truth.shape[1:])[:, None]
    kspace = np.fft.fftshift(
        np.fft.fftn(np.fft.ifftshift(images, (1, 2, 3)), axes=(1, 2, 3), norm="ortho"), (1, 2, 3)
    )
    kspace[:, :, [0, 1, 3, 5, 17, 19, 20]] = 0
    assert error(np.abs(sensing.mri(kspace).image), truth) < 0.05


def test_a_radial_scan(rng, monkeypatch):
    truth, images, _ = scan(rng, shape=(48, 48))
    kspace = with_noise(made.along(path := made.spokes(24, truth.shape), images), 0.005, 0)
    solution = sensing.mri(kspace, trajectory=path)
    assert error(np.abs(solution.image), truth) < 0.1
    assert_honest(solution, np.abs(solution.image), truth)
    with pytest.raises(InputError, match="cycles across the image"):
        sensing.mri(kspace, trajectory=path / 48)
    monkeypatch.setitem(sys.modules, "finufft", None)
    with pytest.raises(MissingExtraError, match="mri"):
        sensing.mri(kspace, trajectory=path)


def test_a_scan_that_is_not_centred_has_a_warning(rng):
    assert "not centred" in sensing.mri(np.fft.fft2(made.body("camera", (32, 32)))).warning


def test_the_real_brain(public_data, rng):
    kspace = np.fromfile(public_data / "brain" / "full.cfl", np.complex64).reshape(8, 180, 230)
    truth = norm(made.coil_images(kspace), axis=0)
    solution = sensing.mri(kspace * made.lines(180, 0.25, 20, rng))
    head = ndimage.binary_fill_holes(truth > 0.15 * truth.max())
    assert error(np.abs(solution.image)[head], truth[head]) < 0.075
    assert_honest(solution, np.abs(solution.image)[head], truth[head])
    assert not solution.warning


def test_the_phantom_from_few_views():
    truth, angles = made.body("phantom", (64, 64)), np.arange(14) * 180 / 14
    solution = sensing.ct(sinogram := radon(truth, angles), angles)
    assert gain(solution.image, iradon(sinogram, angles), truth) > 12
    assert solution.image.min() == 0


def test_a_slice_may_be_negative_or_fill_its_square():
    truth, angles = made.scene("camera", (40, 40)) - 0.3, np.arange(30) * 6
    solution = sensing.ct(radon(truth, angles, circle=False), angles, circle=False)
    assert error(solution.image, truth) < 0.15


@pytest.mark.parametrize("fault", ["dead", "dim"])
def test_faulty_detector_pixels_are_named_and_cost_little(fault):
    truth, angles = made.body("camera", (64, 64)), np.arange(40) * 4.5
    sinogram = with_noise(radon(truth, angles), 0.01, 0)
    sound = sensing.ct(sinogram, angles)
    sinogram[[20, 39]] *= 0 if fault == "dead" else 0.5
    solution = sensing.ct(sinogram, angles)
    assert gain(sound.image, solution.image, truth) < 1.5
    assert set(solution.outliers // 40) == {20, 39}
    assert "detector pixels: 20, 39" in solution.note
    assert not sound.outliers.size


def test_a_truncated_detector_has_a_warning():
    truth, angles = made.body("camera", (64, 64)), np.arange(30) * 6
    solution = sensing.ct(radon(truth, angles)[12:-12], angles)
    inside = solution.image != 0
    assert error(solution.image[inside], truth[12:-12, 12:-12][inside]) < 0.3
    assert "wider than the detector" in solution.warning


@pytest.mark.parametrize("kind", ["gaussian", "shake"])
def test_deblurring_beats_the_best_wiener_filter(kind, rng):
    truth, photo = made.blurred("camera", (90, 101), taps := made.kernel(kind, 1.5))
    photo = photo + 0.01 * rng.standard_normal(photo.shape)
    padded, solution = np.pad(photo, 20, "symmetric"), sensing.deblur(photo, taps)
    peers = [wiener(padded, taps, weight)[20:-20, 20:-20] for weight in np.geomspace(1e-3, 1, 13)]
    assert min(gain(solution.image, peer, truth) for peer in peers) > 0.7
    assert_honest(solution, solution.image, truth)


def test_a_colour_photo_of_bytes_with_hot_pixels(rng, tmp_path):
    truth, taps = 200 * made.scene("coffee", (60, 70), colour=True), made.kernel("disc", 1)
    photo = ndimage.convolve(truth, taps[..., None]).round().astype(np.uint8)
    photo.flat[hot := np.sort(rng.choice(photo.size, 12, replace=False))] = 255
    solution = sensing.deblur(photo, taps, channel_axis=-1)
    assert_array_equal(solution.outliers, hot)
    assert gain(solution.image, photo, truth) > 4
    solution.plot(tmp_path / "x.png")
    assert (tmp_path / "x.png").exists()


def test_colours_fill_each_other_in(rng):
    truth = made.scene("astronaut", (80, 80), colour=True)
    known = rng.random(truth.shape) < 0.3
    solution = sensing.inpaint(np.where(known, truth, np.nan), known, channel_axis=-1)
    peer = np.stack([inpaint_biharmonic(truth[..., c], ~known[..., c]) for c in range(3)], -1)
    assert gain(solution.image, peer, truth) > 3
    assert_array_equal(solution.image[known], truth[known])
    assert_honest(solution, solution.image, truth)


def test_hot_samples_are_replaced_unless_they_are_believed(rng):
    truth, known = made.scene("camera", (64, 64)), rng.random((64, 64)) < 0.6
    photo = truth.copy()
    photo.flat[hot := np.flatnonzero(known)[100::400]] = 5
    solution = sensing.inpaint(photo, known)
    assert_array_equal(solution.outliers, hot)
    assert error(solution.image, truth) < 0.07
    assert_array_equal(sensing.inpaint(photo, known, outliers=False).x[hot], 5)


@pytest.mark.parametrize("channels", [1, 2])
def test_gaps_in_a_voice(channels, rng):
    truth = np.squeeze(np.column_stack([made.voice(8000, 1, rng) for _ in range(channels)]))
    known = made.dropouts(8000, 40, 0.125, rng)
    solution = sensing.inpaint(truth, known, channel_axis=None if channels == 1 else 1)
    assert error(solution.image, truth) < 0.1
    assert_honest(solution, solution.image, truth)


def test_gaps_in_noise_are_called_a_guess(rng):
    assert (
        "a guess"
        in sensing.inpaint(rng.standard_normal(3000), made.dropouts(3000, 20, 0.05, rng)).warning
    )


def test_a_signal_with_no_gaps_comes_back_as_it_is():
    photo = made.scene("camera", (20, 20))
    assert_array_equal(sensing.inpaint(photo, np.ones((20, 20), bool)).image, photo)


@pytest.mark.parametrize("value", [0, 3])
def test_blank_data_gives_a_blank_answer(value):
    flat = np.full((24, 24), value)
    assert_allclose(sensing.deblur(flat, np.ones((3, 3)) / 9).image, flat, atol=1e-4)
    assert_allclose(sensing.inpaint(flat, np.eye(24) == 0).image, flat, atol=1e-4)
    assert not sensing.ct(np.zeros((24, 10)), np.arange(10) * 18).x.any()


ONES, HOLED, ANGLES = np.ones((16, 12)), np.where(np.eye(16, 12), np.nan, 1), np.arange(12) * 15


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("mri", [HOLED], r"kspace\[0, 0\] is NaN"),
        ("mri", [np.ones(9)], "give the coils"),
        ("mri", [np.ones((64, 64, 4))], "coils came last"),
        ("mri", [0 * ONES], "nothing was sampled"),
        ("mri", [[ONES] * 2, [ONES] * 3], "one map for each coil"),
        ("ct", [HOLED, ANGLES], "is NaN"),
        ("ct", [ONES.T, ANGLES], "transposing"),
        ("ct", [ONES, np.radians(ANGLES)], "radians"),
        ("deblur", [HOLED, [[1]]], "is NaN"),
        ("deblur", [np.ones((9, 9, 3)), np.ones((3, 3))], "channel_axis"),
        ("deblur", [np.ones((3, 3)), ONES], "give the photo first"),
        ("deblur", [ONES, [[1, -1]]], "adds up to 0"),
        ("inpaint", [HOLED, ONES], "is NaN"),
        ("inpaint", [ONES, ONES.T], "a mark for each sample"),
        ("inpaint", [ONES, 255 * ONES], "only True and False"),
        ("inpaint", [ONES, 0 * ONES], "marks no sample"),
    ],
)
def test_bad_input_is_named(name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        getattr(sensing, name)(*arguments)


def test_a_scan_with_every_line_has_no_warning(rng):
    truth, _, kspace = scan(rng, shape=(48, 50))
    solution = sensing.mri(kspace)
    assert error(np.abs(solution.image), truth) < 0.02
    assert not solution.warning


def test_a_wrong_kernel_has_a_warning():
    _, photo = made.blurred("camera", (80, 80), made.kernel("gaussian", 1.2))
    assert "rings" in sensing.deblur(with_noise(photo, 0.01, 0), made.kernel("shake", 2.5)).warning


@pytest.mark.parametrize(("name", "step", "coils"), [("camera", 7, 4), ("phantom", 3, 2)])
def test_aliases_that_the_coils_cannot_undo_have_a_warning(name, step, coils):
    truth, maps = made.body(name, (49, 56)), made.coils(coils, (49, 56))
    kspace = made.spectrum(truth * maps) * (np.arange(-24, 25) % step == 0)[:, None]
    solution = sensing.mri(kspace, maps)
    assert_honest(solution, solution.image, truth)
    assert "far off" in solution.warning


@pytest.mark.parametrize("blank", [0, 1, (1, 0, 0)])
def test_a_mask_of_the_gaps_is_noticed(blank, rng):
    known = rng.random((24, 25)) < 0.5
    photo = np.where(known[..., None], made.scene("coffee", known.shape, colour=True), blank)
    solution = sensing.inpaint(photo, ~known, channel_axis=-1)
    assert "try ~known" in solution.warning
    assert solution.error is None
    with pytest.raises(InputError, match="try ~known"):
        sensing.inpaint(np.where(known, photo[..., 0], np.nan), ~known)


def test_a_fill_that_is_near_the_mean_is_called_a_guess(rng):
    photo, known = 0.1 * rng.standard_normal((48, 60)), np.ones((48, 60), bool)
    photo[:, :3] += 2
    photo[:, -3:] -= 2
    known[10:16, 20:26] = known[30:36, 34:40] = False
    assert "a guess" in sensing.inpaint(photo + 9, known).warning


def test_heavy_clipping_keeps_the_sign_of_each_peak(rng):
    truth = made.voice(8000, 0.4, rng)
    clipped = truth.clip(-(limit := 0.1 * np.abs(truth).max()), limit)
    solution = sensing.inpaint(clipped, known := np.abs(clipped) < limit)
    assert_array_equal(np.sign(solution.x), np.sign(truth))
    assert error(solution.x, truth) < error(clipped, truth)
    erased = sensing.inpaint(clipped * known, known)
    assert "no better than the clipped recording" in erased.warning


def test_no_error_is_claimed_for_a_scan_that_the_maps_do_not_explain(rng):
    images = made.body("camera", (49, 55)) * made.coils(4, (49, 55))
    kspace = np.fft.fftshift(np.fft.fft2(images), (1, 2)) * made.lines(49, 0.45, 12, rng)
    solution = sensing.mri(kspace)  # Its origin is in the corner, so the maps wrap around.
    assert "may not describe" in solution.warning
    assert solution.error is None


def test_a_faint_phase_is_found_in_half_of_a_spectrum(rng):
    truth = made.scene("camera", (96, 96)) * made.smooth_phase((96, 96), 0.02, rng)
    mask = np.fft.ifftshift(np.arange(96) < 55)[:, None] & np.ones(truth.shape, bool)
    A = sensing.partial_fourier(mask.sum(), truth.shape, rows=mask)
    solution = sensing.reconstruct(A, with_noise(A @ truth.ravel(), 0.02, 0), truth.shape)
    assert solution.x.dtype == complex


def test_the_readings_beside_a_blurred_step_are_not_wild():
    steps, taps = np.repeat([0.0, 3, 1], [40, 25, 35]), np.ones(5) / 5
    solution = sensing.deblur(np.convolve(steps, taps, "valid"), taps)
    assert not solution.outliers.size
    assert_allclose(solution.x, steps[2:-2], atol=0.1)
