"""`ct`, `deblur` and `inpaint` beside scikit-image: ``python -m benchmarks instruments``.

Rows give the relative l2 error, in percent. A target of 1.12 is 1 dB, and one of 1.41 is 3 dB.
The Wiener filter gets mirrored edges, and the weight that is best against the truth.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.linalg import norm
from skimage.restoration import inpaint_biharmonic, wiener
from skimage.transform import iradon, iradon_sart, radon

from benchmarks import instruments as made
from benchmarks.harness import Row
from unsketch import sensing

BLURS = {
    "camera": ("gaussian", 2),
    "rocket": ("shake", 2),
    "text": ("gaussian", 1.5),
    "immunohistochemistry": ("disc", 1.5),
    "page": ("disc", 1),
    "gravel": ("shake", 1.5),
}


def percent(found: np.ndarray, truth: np.ndarray) -> float:
    return float(100 * norm(found - truth) / norm(truth))


def row(
    job: str,
    run: Callable[[], sensing.ImageSolution],
    truth: np.ndarray,
    peer: str,
    theirs: np.ndarray,
    target: float | None = None,
) -> Row:
    start = time.process_time()
    solution = run()
    check = f"estimated as {solution.error:.1%}, in {time.process_time() - start:.1f} s"
    if truth.ndim > 1:
        psnr = -10 * np.log10(np.mean((solution.image - truth) ** 2))
        check = f"{psnr:.1f} dB; {check}"
    errors = percent(solution.image, truth), percent(theirs, truth)
    return Row(job, peer, *errors, unit="%", target=target, check=check)


def slices(rng: np.random.Generator) -> Iterator[Row]:
    truth, angles = made.scene("phantom", (200, 200)), np.arange(20) * 9.0
    sinogram, sart = radon(truth, angles), None
    for _ in range(20):
        sart = iradon_sart(sinogram, angles, sart, clip=(0, 1))
    yield row(
        "ct, phantom, 20 views",
        lambda: sensing.ct(sinogram, angles),
        truth,
        "SART with x >= 0",
        sart,
    )
    truth, angles = made.body("astronaut", (128, 128)), np.arange(60) * 3.0
    unit = 3 / (clean := radon(truth, angles)).max()
    sinogram = -np.log(rng.poisson(1e5 * np.exp(-unit * clean)) / 1e5) / unit
    sound = sensing.ct(sinogram, angles).image
    sinogram[[45, 77]] = 0
    for peer, theirs, target in (
        ("filtered back-projection", iradon(sinogram, angles), None),
        ("ct on a sound detector", sound, 0.84),
    ):
        yield row(
            "ct, 60 views, 2 dead pixels",
            lambda: sensing.ct(sinogram, angles),
            truth,
            peer,
            theirs,
            target,
        )


def blur(name: str, rng: np.random.Generator) -> Row:
    truth, photo = made.blurred(name, (160, 200), taps := made.kernel(*BLURS[name]))
    photo = photo + 0.01 * rng.standard_normal(photo.shape)
    padded = np.pad(photo, 32, "symmetric")
    peers = (wiener(padded, taps, weight)[32:-32, 32:-32] for weight in np.geomspace(1e-4, 1, 17))
    best, job = (
        min(peers, key=lambda x: norm(x - truth)),
        f"deblur, {name}, {BLURS[name][0]}, 1% noise",
    )
    return row(job, lambda: sensing.deblur(photo, taps), truth, "Wiener", best, 1.12)


def colour(name: str, rng: np.random.Generator) -> Row:
    truth = made.scene(name, (192, 192), colour=True)
    known = rng.random(truth.shape) < 0.3
    peer = np.stack([inpaint_biharmonic(truth[..., c], ~known[..., c]) for c in range(3)], -1)
    job = f"inpaint, {name}, 30% of the colour samples"
    return row(
        job, lambda: sensing.inpaint(truth, known, channel_axis=-1), truth, "biharmonic", peer, 1.41
    )


def speech(name: str, rng: np.random.Generator) -> Row:
    truth = made.recording(name, 16000)
    known, job = made.dropouts(len(truth), 80, 0.125, rng), f"inpaint, speech {name}, gaps of 5 ms"
    return row(job, lambda: sensing.inpaint(truth, known), truth, "zeros", truth * known, 3.5)


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(7)
    sensing.ct(np.outer(np.hanning(24), np.ones(12)), np.arange(12) * 15)  # It compiles kernels.
    yield from slices(rng)
    yield from (blur(name, rng) for name in BLURS)
    yield from (colour(name, rng) for name in ("rocket", "immunohistochemistry"))
    if made.RECORDINGS.exists():
        yield from (speech(name, rng) for name in ("Front_Right", "Rear_Right", "Side_Left"))
