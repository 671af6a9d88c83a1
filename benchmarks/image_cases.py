"""Varied jobs for `reconstruct` and the instruments, each with its truth and a plain baseline."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from numpy.random import Generator
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator
from skimage.transform import iradon, radon

from benchmarks import instruments as made
from benchmarks.pictures import variable_density, with_noise
from unsketch import sensing

GREY = (
    "camera",
    "coins",
    "phantom",
    "moon",
    "brick",
    "astronaut",
    "coffee",
    "text",
    "cell",
    "gravel",
    "rocket",
    "chelsea",
    "retina",
)
COLOUR = ("astronaut", "coffee", "chelsea", "rocket", "immunohistochemistry")


class Case(NamedTuple):
    """An answer, the truth, and what a plain method gives. Scans compare their magnitudes."""

    solution: sensing.ImageSolution
    truth: np.ndarray
    baseline: np.ndarray

    def wrong(self, image: np.ndarray) -> float:
        found = (
            np.abs(image) if np.iscomplexobj(image) and not np.iscomplexobj(self.truth) else image
        )
        return float(norm(found - self.truth) / norm(self.truth))

    @property
    def error(self) -> float:
        return self.wrong(self.solution.image)

    @property
    def is_bad(self) -> bool:
        return self.error > 0.3 or self.error > self.wrong(self.baseline)


def _shape(rng: Generator) -> tuple[int, int]:
    return int(rng.integers(64, 112)), int(rng.integers(64, 112))


def _noisy(
    y: np.ndarray, rng: Generator, shares: tuple[float, ...] = (0, 0.01, 0.03, 0.08)
) -> np.ndarray:
    return with_noise(y, rng.choice(shares), int(rng.integers(2**31)))


def _scan(rng: Generator, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A body, the maps of some coils with the body's phase in them, and the coils' images."""
    truth = made.body(rng.choice(GREY), shape := _shape(rng))
    maps = made.coils(count, shape) if count > 1 else np.ones((1, *shape))
    return truth, maps, truth * maps * made.smooth_phase(shape, rng.uniform(0.2, 1.2), rng)


def _lines(rng: Generator, count: int, marks: Callable[[int], np.ndarray], spikes: int = 0) -> Case:
    truth, _, images = _scan(rng, count)
    kspace = _noisy(made.spectrum(images), rng, (0.01, 0.03, 0.08)) * marks(len(truth))
    kspace.flat[rng.choice(np.flatnonzero(kspace), spikes)] = np.abs(kspace).max() / 3
    return Case(sensing.mri(kspace), truth, norm(made.coil_images(kspace), axis=0))


def coil_lines(rng: Generator) -> Case:
    return _lines(rng, rng.choice([4, 8]), lambda n: made.lines(n, rng.uniform(0.2, 0.45), 12, rng))


def even_lines(rng: Generator) -> Case:
    step = rng.integers(2, 7)
    return _lines(
        rng, 6, lambda n: (np.arange(n) % step == 0)[:, None] | made.lines(n, 14 / n, 14, rng)
    )


def one_coil(rng: Generator) -> Case:
    return _lines(rng, 1, lambda n: made.lines(n, rng.uniform(0.12, 0.5), 6, rng))


def partial_fourier(rng: Generator) -> Case:
    share = rng.uniform(0.55, 0.7)
    return _lines(rng, rng.choice([1, 4]), lambda n: (np.arange(n) < share * n)[:, None])


def spiked_scan(rng: Generator) -> Case:
    return _lines(rng, 4, lambda n: made.lines(n, 0.4, 14, rng), spikes=4)


def radial(rng: Generator) -> Case:
    truth, _, images = _scan(rng, rng.choice([1, 4]))
    path = made.spokes(rng.choice([12, 20, 32, 48]), truth.shape)
    kspace = _noisy(made.along(path, images), rng, (0, 0.005, 0.02))
    solution = sensing.mri(kspace, trajectory=path, shape=truth.shape)
    return Case(solution, truth, np.full(truth.shape, truth.mean()))


def sigpy_scan(rng: Generator) -> Case:
    from sigpy.mri.linop import Sense

    truth, maps, images = _scan(rng, 4)
    truth = (images * maps.conj()).sum(axis=0)
    if rng.random() < 0.3:  # SigPy's non-uniform FFT is slow, so this scan is small.
        truth, maps = truth[::2, ::2], maps[::2, ::2, ::2]
        A = Sense(maps, coord=made.spokes(rng.choice([10, 16]), truth.shape))
        y, plain = _noisy(A * truth, rng, (0.01,)), 0 * truth
    else:
        mask = made.lines(len(truth), rng.uniform(0.2, 0.4), 8, rng) * np.ones(truth.shape)
        A = Sense(maps * (ndimage.maximum_filter(np.abs(truth), 7) > 0), weights=mask)
        y = _noisy(A * truth, rng) * mask
        plain = A.H * y
    return Case(sensing.reconstruct(A, y, truth.shape), truth, plain)


def fourier_rows(rng: Generator) -> Case:
    truth = made.scene(rng.choice(GREY), shape := _shape(rng))
    mask, kind = (
        variable_density(shape, rng.uniform(0.1, 0.4), int(rng.integers(99))),
        rng.integers(4),
    )
    if kind == 1:
        mask = np.fft.ifftshift(made.lines(shape[0], rng.uniform(0.2, 0.4), 8, rng)) & np.ones(
            shape, bool
        )
    elif kind == 2:
        mask = np.fft.ifftshift(np.arange(shape[0]) < 0.58 * shape[0])[:, None] & np.ones(
            shape, bool
        )
    truth = truth * made.smooth_phase(shape, rng.uniform(0.1, 1), rng) if kind > 1 else truth
    A = sensing.partial_fourier(mask.sum(), shape, rows=mask)
    y = _noisy(A @ truth.ravel(), rng)
    return Case(sensing.reconstruct(A, y, shape), truth, (A.H @ y).reshape(shape) * mask.mean())


def random_rows(rng: Generator) -> Case:
    truth = made.scene(rng.choice(GREY), shape := _shape(rng))
    A = sensing.partial_dct(int(rng.choice([0.04, 0.1, 0.3]) * truth.size), shape, signs=True)
    y = _noisy(A @ truth.ravel(), rng)
    y[rng.choice(len(y), rng.choice([0, 5]))] = 10 * y.std()
    return Case(sensing.reconstruct(A, y, shape), truth, np.full(shape, truth.mean()))


def _slice(
    rng: Generator, angles: np.ndarray, dead: int = 0, cut: float = 0, photons: float = 0
) -> Case:
    side = int(rng.integers(64, 100))
    truth, edge = made.body(rng.choice(GREY), (side, side)), int(cut * side)
    sinogram = radon(truth, angles)
    if photons:
        unit = 4 / sinogram.max()
        sinogram = (
            -np.log(np.maximum(rng.poisson(photons * np.exp(-unit * sinogram)), 1) / photons) / unit
        )
    else:
        sinogram = _noisy(sinogram, rng, (0, 0.005, 0.02))
    sinogram[rng.integers(side // 4, 3 * side // 4, dead)] = 0
    sinogram, truth = sinogram[edge : side - edge], truth[edge : side - edge, edge : side - edge]
    plain = iradon(sinogram, angles)
    return Case(sensing.ct(sinogram, angles), truth * (plain != 0), plain)


def _views(count: int, arc: float = 180) -> np.ndarray:
    return np.arange(count) * arc / count


def few_views(rng: Generator) -> Case:
    return _slice(rng, _views(rng.choice([6, 10, 20, 40])))


def short_arc(rng: Generator) -> Case:
    return _slice(rng, _views(40, rng.choice([60, 90, 120, 150])))


def low_dose(rng: Generator) -> Case:
    return _slice(rng, _views(60), photons=rng.choice([300, 3000, 30000]))


def dead_pixels(rng: Generator) -> Case:
    return _slice(rng, _views(45), dead=2)


def truncated_detector(rng: Generator) -> Case:
    return _slice(rng, _views(45), cut=rng.uniform(0.1, 0.25))


def _blur(rng: Generator, hot: float) -> Case:
    taps = made.kernel(rng.choice(["gaussian", "disc", "shake"]), rng.uniform(1, 2.5))
    truth, photo = made.blurred(rng.choice(GREY), _shape(rng), taps)
    photo = _noisy(photo, rng, (0.002, 0.01, 0.02, 0.06))
    photo[rng.random(photo.shape) < hot] = rng.choice([1, 4])
    return Case(sensing.deblur(photo, taps), truth, photo)


def blur(rng: Generator) -> Case:
    return _blur(rng, 0)


def hot_pixels(rng: Generator) -> Case:
    return _blur(rng, 0.004)


def own_blur(rng: Generator) -> Case:
    truth, width = made.scene(rng.choice(GREY), shape := _shape(rng)), rng.uniform(1, 2.5)
    mode = rng.choice(["wrap", "reflect"])

    def smooth(x: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(x.reshape(shape), width, mode=mode).ravel()

    y = _noisy(smooth(truth), rng, (0.003, 0.01, 0.04))
    solution = sensing.reconstruct(LinearOperator((truth.size,) * 2, smooth, smooth), y, shape)
    return Case(solution, truth, y.reshape(shape))


def _filled(truth: np.ndarray, known: np.ndarray, axis: int | None = None) -> Case:
    solution = sensing.inpaint(truth * known, known, channel_axis=axis)
    return Case(solution, truth, np.where(known, truth, truth[known].mean()))


def colour_samples(rng: Generator) -> Case:
    truth = made.scene(rng.choice(COLOUR), shape := _shape(rng), colour=True)
    known = rng.random((*shape, rng.choice([1, 3]))) < rng.uniform(0.1, 0.5)
    return _filled(truth, np.broadcast_to(known, truth.shape), -1)


def holes(rng: Generator) -> Case:
    truth = made.scene(rng.choice(GREY), shape := _shape(rng))
    known, (count, high, wide) = (
        np.ones(shape, bool),
        rng.choice([(2, 22, 22), (12, 8, 8), (10, 2, 50)]),
    )
    for top, left in rng.integers(0, np.subtract(shape, (high, wide)), (count, 2)):
        known[top : top + high, left : left + wide] = False
    return _filled(truth, known)


def _speech(rng: Generator) -> np.ndarray:
    if made.RECORDINGS.exists() and rng.random() < 0.6:
        return made.recording(rng.choice(["Front_Left", "Rear_Center", "Side_Right"]), 8000)
    return made.voice(8000, 1.2, rng)


def speech_gaps(rng: Generator) -> Case:
    truth = _speech(rng)
    return _filled(truth, made.dropouts(len(truth), rng.choice([16, 40, 80, 240]), 0.12, rng))


def clipped_speech(rng: Generator) -> Case:
    truth = _speech(rng)
    limit = rng.uniform(0.15, 0.7) * np.abs(truth).max()
    clipped = truth.clip(-limit, limit)
    return Case(sensing.inpaint(clipped, np.abs(clipped) < limit), truth, clipped)


KINDS = (
    *(coil_lines, even_lines, one_coil, partial_fourier, spiked_scan, radial, sigpy_scan),
    *(fourier_rows, random_rows, few_views, short_arc, low_dose, dead_pixels, truncated_detector),
    *(blur, hot_pixels, own_blur, colour_samples, holes, speech_gaps, clipped_speech),
)


def case(kind: Callable[[Generator], Case], seed: int) -> Case:
    return kind(np.random.default_rng([seed, KINDS.index(kind)]))
