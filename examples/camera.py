"""Rebuild a photograph from a quarter as many measurements as it has pixels.

``python examples/camera.py [PICTURE.png]`` needs the extras ``wavelets`` and ``plot``.
"""

import sys
import time

import numpy as np
import pywt.data
from matplotlib.figure import Figure
from scipy.sparse.linalg import LinearOperator

from unsketch import sensing

SHAPE = (256, 256)


def photograph() -> np.ndarray:
    return pywt.data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3))


def operators(seed: int = 0) -> tuple[LinearOperator, LinearOperator]:
    """Random pixel signs then a quarter of the DCT, and a basis in which photos are sparse."""
    camera = sensing.partial_dct(256 * 256 // 4, SHAPE, seed, signs=True)
    return camera, sensing.wavelet_basis(SHAPE, "db4", level=4)


def psnr(image: np.ndarray, truth: np.ndarray) -> float:
    return 20 * np.log10(255 / np.sqrt(np.mean((image.ravel() - truth.ravel()) ** 2)))


def main(path: str = "camera.png") -> None:
    truth, (camera, wavelets) = photograph(), operators()
    y = camera @ truth.ravel()

    start = time.perf_counter()
    solution = sensing.basis_pursuit(camera @ wavelets, y, tol=1e-2)
    image = wavelets @ solution.x
    print(f"{psnr(image, truth):.1f} dB in {time.perf_counter() - start:.1f} s")
    print(solution.verdict)

    linear = camera.H @ y / 4  # The fit of least l2 norm, since A A^H = 4 I.
    panels = {
        "original": truth,
        f"least squares, {psnr(linear, truth):.1f} dB": linear,
        f"basis pursuit, {psnr(image, truth):.1f} dB": image,
    }
    figure = Figure((7.8, 2.9), dpi=100, layout="constrained")
    for axes, (title, pixels) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.imshow(pixels.reshape(SHAPE), cmap="gray", vmin=0, vmax=255)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path)
    print(f"drew {path}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
