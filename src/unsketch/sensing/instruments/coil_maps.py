"""Each coil's sensitivity, from the centre of k-space, by ESPIRiT (Uecker and others, 2014).

Small windows of all coils' spectra lie in a subspace. Projecting on it is a convolution, and so at
each pixel a matrix over the coils. Where there is signal it has the eigenvalue 1, and the maps are
its eigenvector.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

from unsketch.errors import InputError
from unsketch.sensing.operators.coils import NonCartesianCoils

_WIDEST, _NARROWEST = 24, 6  # Samples of the centre along an axis.
_WINDOW = {2: 6, 3: 4}  # By the number of axes.
_SIGNAL = 0.02  # Of the largest singular value. Smaller ones are noise.
_BODY = 0.8  # Pixels with a smaller eigenvalue are outside the body, and their maps are zero.
_POWER_STEPS = 6
_BLOCK_ENTRIES = 2**18
_GRIDDING_STEPS = 30


def cartesian_centre(kspace: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The largest block about the centre in which every sample was taken."""
    box, grew = [[side // 2, side // 2 + 1] for side in mask.shape], True
    while grew:
        grew = False
        for ends, side in zip(box, mask.shape, strict=True):
            for end, step in ((0, -1), (1, 1)):
                ends[end] += step
                fits = ends[0] >= 0 and ends[1] <= side and ends[1] - ends[0] <= _WIDEST
                if fits and mask[tuple(slice(*pair) for pair in box)].all():
                    grew = True
                else:
                    ends[end] -= step
    centre = kspace[(slice(None), *(slice(*pair) for pair in box))]
    if any(
        got < min(_NARROWEST, side) for got, side in zip(centre.shape[1:], mask.shape, strict=True)
    ):
        raise InputError(
            "the scan has no calibration lines: the fully sampled centre of k-space is "
            f"{' x '.join(map(str, centre.shape[1:]))}, and needs {_NARROWEST} samples along "
            "each axis; give maps, or check that kspace is centred and has its coils first"
        )
    return centre


def gridded_centre(
    kspace: np.ndarray, trajectory: np.ndarray, sides: tuple[int, ...]
) -> np.ndarray:
    """The centre of k-space on the grid, fitted by least squares to the samples near it."""
    points, small = trajectory.reshape(-1, len(sides)), tuple(min(s, _WIDEST + 8) for s in sides)
    near = np.all(np.abs(points) < np.array(small) / 2, axis=1)
    cells = np.round(points[near]).astype(int)
    _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    if len(np.unique(cells[np.all(np.abs(cells) <= 3, axis=1)], axis=0)) < 0.8 * 7 ** len(sides):
        raise InputError(
            "the scan has no calibration data: the trajectory leaves gaps at the centre; "
            "give maps, or check that it is in cycles across the image"
        )
    A, weights = NonCartesianCoils(np.ones((1, *small)), points[near]), 1 / counts[cell.ravel()]
    normal = LinearOperator(
        (A.shape[1],) * 2, lambda x: A.rmatvec(weights * A.matvec(x)) + 1e-3 * x, dtype=complex
    )
    pulls = (A.rmatvec(weights * coil[near]) for coil in kspace.reshape(len(kspace), -1))
    images = np.reshape(
        [cg(normal, pull, maxiter=_GRIDDING_STEPS)[0] for pull in pulls], (-1, *small)
    )
    axes = tuple(range(1, images.ndim))
    spectra = fft.fftshift(fft.fftn(fft.ifftshift(images, axes), axes=axes), axes)
    cuts = (slice(max(side - _WIDEST, 0) // 2, (side + _WIDEST) // 2) for side in small)
    return spectra[(slice(None), *cuts)]


def coil_maps(centre: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    """Maps of unit norm at each pixel of the body, with the phase of the coils' main blend."""
    coils, centre = len(centre), (centre / np.abs(centre).max()).astype(np.complex64)
    taps = _projection_taps(centre)
    waves = [
        np.exp(
            2j * np.pi * np.outer(np.arange(side) - side // 2, np.arange(lags) - lags // 2) / side
        )
        for side, lags in zip(sides, taps.shape, strict=False)
    ]
    for axis, wave in list(enumerate(waves))[1:]:
        taps = np.moveaxis(np.tensordot(wave.astype(np.complex64), taps, (1, axis)), 0, axis)
    taps = np.ascontiguousarray(taps).reshape(len(taps), -1)
    blend = linalg.svd(centre.reshape(coils, -1), full_matrices=False)[0][:, 0]
    rows, maps = max(_BLOCK_ENTRIES // taps.shape[1], 1), []
    starts = _coarse_images(centre, sides)
    for top in range(0, sides[0], rows):
        matrices = (waves[0][top : top + rows].astype(np.complex64) @ taps).reshape(
            -1, coils, coils
        )
        vectors = starts[top : top + rows].reshape(-1, coils, 1)
        for _ in range(_POWER_STEPS):
            vectors = matrices @ vectors
            values = np.sqrt(np.einsum("pcx,pcx->p", *[vectors.view(np.float32)] * 2))
            vectors *= 1 / np.maximum(values, 1e-18)[:, None, None]
        turn = np.exp(-1j * np.angle(vectors[..., 0] @ blend.conj())) * (values > _BODY)
        maps.append(vectors[..., 0] * turn[:, None])
    return np.concatenate(maps).T.reshape(coils, *sides)


def _projection_taps(centre: np.ndarray) -> np.ndarray:
    """The convolution that projects every window on the subspace: lags, then coil by coil."""
    coils, axes = len(centre), tuple(range(1, centre.ndim))
    window = tuple(
        min(_WINDOW[len(axes)], (side + 2) // 3 + (side > 2)) for side in centre.shape[1:]
    )
    windows = np.moveaxis(sliding_window_view(centre, window, axes), 0, -1)
    windows = windows.reshape(-1, math.prod(window) * coils)
    powers, basis = linalg.eigh(windows.T @ windows.conj(), driver="evd")
    basis = basis[:, powers > _SIGNAL**2 * powers[-1]]
    projection = (basis @ basis.conj().T).reshape(*window, coils, *window, coils)
    taps = np.zeros((*(2 * side - 1 for side in window), coils, coils), np.complex64)
    for place in np.ndindex(window):
        lags = tuple(
            slice(side - 1 - at, 2 * side - 1 - at) for at, side in zip(place, window, strict=True)
        )
        taps[lags] += projection[(..., *place, slice(None))]
    return taps / math.prod(window)


def _coarse_images(centre: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    """Each coil's image from the centre alone, up to a phase that all share. Coils come last."""
    images = np.moveaxis(centre, 0, -1)
    for axis, side in enumerate(sides):
        count = images.shape[axis]
        wave = np.exp(2j * np.pi * np.outer(np.arange(side) - side // 2, np.arange(count)) / side)
        wave = (wave * np.hanning(count + 2)[1:-1]).astype(np.complex64)
        images = np.moveaxis(np.tensordot(wave, images, (1, axis)), 0, axis)
    return np.ascontiguousarray(images)
