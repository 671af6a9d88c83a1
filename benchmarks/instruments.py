"""What scanners, cameras and recorders would give, made without unsketch.

Pictures run from 0 to 1.
"""

import functools
from pathlib import Path

import numpy as np
from scipy import fft, ndimage, signal
from scipy.io import wavfile
from skimage import color, data, transform

RECORDINGS = Path("/usr/share/sounds/alsa")  # Debian's alsa-utils: a voice at 48 kHz.


@functools.cache
def scene(name: str, shape: tuple[int, int], colour: bool = False) -> np.ndarray:
    """One of scikit-image's pictures, cropped to the aspect of ``shape`` and shrunk."""
    image = data.shepp_logan_phantom() if name == "phantom" else getattr(data, name)() / 255
    image = color.rgb2gray(image) if image.ndim == 3 and not colour else image
    factor = min(np.divide(image.shape[:2], shape))
    cropped = (
        image if name == "phantom" else image[: int(factor * shape[0]), : int(factor * shape[1])]
    )
    return transform.resize(cropped, shape, anti_aliasing=True)


def body(name: str, shape: tuple[int, int]) -> np.ndarray:
    """A picture within an ellipse, with nothing around it."""
    down, across = (np.linspace(-1, 1, side) for side in shape)
    inside = np.hypot(down[:, None] / 0.9, across / 0.8) < 1
    return scene(name, shape) * (
        name == "phantom" or ndimage.gaussian_filter(1.0 * inside, 0.5, truncate=2)
    )


def smooth_phase(shape: tuple[int, ...], radians: float, rng: np.random.Generator) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal(shape), np.divide(shape, 6), mode="wrap")
    return np.exp(1j * radians * field / field.std())


def coils(count: int, shape: tuple[int, int]) -> np.ndarray:
    """Loops in a ring about the image, scaled so that their squares add up to 1."""
    plane = np.linspace(-1, 1, shape[1]) + 1j * np.linspace(-1, 1, shape[0])[:, None]
    maps = 1 / (plane - 1.6 * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None])
    return maps / np.linalg.norm(maps, axis=0)


def spectrum(images: np.ndarray) -> np.ndarray:
    """The centred, unitary FFT along the last two axes."""
    return fft.fftshift(fft.fft2(fft.ifftshift(images, (-2, -1)), norm="ortho"), (-2, -1))


def coil_images(kspace: np.ndarray) -> np.ndarray:
    return fft.fftshift(fft.ifft2(fft.ifftshift(kspace, (-2, -1)), norm="ortho"), (-2, -1))


def lines(
    count: int, share: float, centre: int, rng: np.random.Generator, power: float = 2
) -> np.ndarray:
    """A column that marks the ``centre`` lines, and others at random, ever fewer further out."""
    radius = np.abs(np.arange(count) - count // 2 + 0.4) / (count / 2)
    waits = rng.exponential(size=count) / (1 - 0.95 * radius) ** power * (radius > centre / count)
    return (waits <= np.sort(waits)[int(share * count) - 1])[:, None]


def spokes(count: int, shape: tuple[int, int]) -> np.ndarray:
    """A radial trajectory in cycles across the image, sampled twice as finely as the grid."""
    angles, samples = np.pi * np.arange(count) / count, 2 * max(shape)
    along = (np.arange(samples) + 0.5) / samples - 0.5
    return np.stack([np.outer(np.sin(angles), along), np.outer(np.cos(angles), along)], -1) * shape


def along(trajectory: np.ndarray, images: np.ndarray) -> np.ndarray:
    """The spectra of some images at any frequencies, by the plain sum."""
    points, shape = trajectory.reshape(-1, 2), images.shape[1:]
    down, across = (
        np.exp(-2j * np.pi * np.outer(points[:, axis], np.arange(side) - side // 2) / side)
        for axis, side in enumerate(shape)
    )
    sums = [((down @ image) * across).sum(axis=1) for image in images]
    return np.reshape(sums, (-1, *trajectory.shape[:-1])) / np.sqrt(np.prod(shape))


def kernel(kind: str, size: float) -> np.ndarray:
    """A "gaussian" of this deviation, a "disc" of twice this radius, or a curved "shake"."""
    reach = int(np.ceil(3 * size))
    down, across = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    if kind == "gaussian":
        taps = np.exp(-(down**2 + across**2) / (2 * size**2))
    elif kind == "disc":
        taps = np.clip(2 * size + 0.5 - np.hypot(down, across), 0, 1)
    else:
        taps = np.clip(1 - np.abs(down - 0.4 * across - across**2 / (3 * reach)), 0, 1)
    return taps / taps.sum()


def blurred(name: str, shape: tuple[int, int], taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A frame cut from a larger scene: sharp, and blurred."""
    edge = len(taps) // 2
    whole, frame = (
        scene(name, (shape[0] + 2 * edge, shape[1] + 2 * edge)),
        np.s_[edge:-edge, edge:-edge],
    )
    return whole[frame], ndimage.convolve(whole, taps)[frame]


def voice(rate: int, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """A vowel: pulses at a drifting pitch, and breath, through three resonances."""
    t = np.arange(int(rate * seconds)) / rate
    pitch = rng.uniform(100, 220) * (1 + 0.08 * np.sin(2 * np.pi * rng.uniform(1, 3) * t))
    turns, harmonics = np.cumsum(pitch) / rate, np.arange(1, int(0.45 * rate / pitch.max()))
    sound = np.cos(2 * np.pi * np.outer(turns, harmonics)) @ (1 / harmonics)
    sound += 0.02 * rng.standard_normal(len(t))
    for formant in rng.uniform([300, 1000, 2300], [800, 1900, 3000]):
        pole = np.exp((2j * formant - 120) * np.pi / rate)
        sound = signal.lfilter([1], np.poly([pole, pole.conj()]).real, sound)
    sound *= 1.1 + np.sin(2 * np.pi * 3 * t)
    return sound / np.abs(sound).max()


def recording(name: str, rate: int) -> np.ndarray:
    """One of `RECORDINGS`, such as "Front_Left", at another rate."""
    given, samples = wavfile.read(RECORDINGS / f"{name}.wav")
    return signal.resample_poly(samples / 2**15, rate, given)


def dropouts(length: int, gap: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Marks the samples that are left by gaps at random, one in each stretch."""
    stretch, known = int(gap / share), np.ones(length, bool)
    for start in range(0, length - stretch, stretch):
        known[start + rng.integers(stretch - 2 * gap) :][:gap] = False
    return known
