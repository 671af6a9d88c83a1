"""`mri` beside BART, which must be installed: ``python -m benchmarks mri``.

The scan is the eight-coil brain in ``../shared/data``, or a simulated one where that is absent.
The truth is the magnitude of the whole scan, combined with BART's maps. BART calibrates with
``ecalib -m1``, then runs ``pics -l1`` for 100 steps at the weight that is best against the truth.
Times are CPU time with calibration, and leave out the search for the weight.
"""

import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import instruments as made
from benchmarks.harness import Row
from benchmarks.pictures import with_noise
from unsketch import sensing
from unsketch.sensing.files.reading import read_array
from unsketch.sensing.files.writing import write_array

BRAIN = Path(__file__).parents[2] / "shared" / "data" / "brain" / "full.cfl"
SHAPE = (180, 230)


def whole_scan() -> tuple[str, np.ndarray]:
    if BRAIN.exists():
        return "real brain", np.fromfile(BRAIN, np.complex64).reshape(8, *SHAPE)
    phase = made.smooth_phase(SHAPE, 1, np.random.default_rng(0))
    images = made.body("astronaut", SHAPE) * phase * made.coils(8, SHAPE)
    return "simulated body", with_noise(made.spectrum(images), 0.05, 0)


class Bart:
    """Runs commands in a folder. Arrays go in and out with their axes reversed, so coils first."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)

    def run(self, command: str, **arrays: np.ndarray) -> tuple[float, np.ndarray]:
        """The CPU time, and the array that the command names last."""
        for name, array in arrays.items():
            write_array(self._folder / f"{name}.cfl", array.T, name)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            ["bart", *command.split()], cwd=self._folder, check=True, capture_output=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        answer = read_array(self._folder / f"{command.split()[-1]}.cfl", ()).array
        return sum(after[:2]) - sum(before[:2]), answer.T.squeeze()


def decibels(image: np.ndarray, truth: np.ndarray) -> float:
    """The PSNR of the magnitude at its best scale, since BART's non-uniform FFT has its own."""
    found = np.abs(image)
    found = found * np.vdot(found, truth) / np.vdot(found, found)
    return float(20 * np.log10(truth.max() / np.sqrt(np.mean((found - truth) ** 2))))


def compared(
    job: str, ours: tuple, theirs: list[tuple], calibration: float, truth: np.ndarray
) -> Row:
    seconds, best = max(theirs, key=lambda run: decibels(run[1], truth))
    found, error = ours[1].image, ours[1].error
    wrong = np.linalg.norm(np.abs(found) - truth) / np.linalg.norm(truth)
    check = f"{decibels(found, truth):.1f} dB; BART's is {decibels(best, truth):.1f} dB"
    check += f"; an error of {wrong:.1%}, estimated as {error:.1%}"
    return Row(job, "BART", ours[0], seconds + calibration, target=1, check=check)


def timed(kspace: np.ndarray, **options: object) -> tuple[float, sensing.ImageSolution]:
    start = time.process_time()
    solution = sensing.mri(kspace, **options)
    return time.process_time() - start, solution


def rows() -> Iterator[Row]:
    name, whole = whole_scan()
    images = made.coil_images(whole)
    sensing.mri(whole[:2, 74:106, 99:131])  # It compiles a kernel.
    with tempfile.TemporaryDirectory() as folder:
        bart = Bart(folder)
        maps = bart.run("ecalib -m1 whole maps", whole=whole[:, None])[1]
        truth = np.abs((maps.conj() * images).sum(axis=0))
        for power, axis, spread in (
            (2, 0, "denser at the centre"),
            (0, 1, "at random, the other way"),
        ):
            marks = made.lines(SHAPE[axis], 0.25, 20, np.random.default_rng(7), power)
            kspace = whole * (marks.T if axis else marks)
            calibration = bart.run("ecalib -m1 scan own", scan=kspace[:, None])[0]
            theirs = [
                bart.run(f"pics -S -l1 -r {r} -i 100 scan own x")
                for r in (0.001, 0.002, 0.004, 0.008)
            ]
            job = f"mri, {name}, a quarter of the lines, {spread}"
            yield compared(
                job,
                min(timed(kspace), timed(kspace), key=lambda run: run[0]),
                theirs,
                calibration,
                truth,
            )
        path = made.spokes(48, SHAPE)
        kspace = made.along(path, images)
        arrays = {
            "scan": kspace[..., None],
            "path": np.pad(path[..., ::-1], ((0, 0), (0, 0), (0, 1))),
        }
        theirs = [
            bart.run(f"pics -S -e -l1 -r {r} -i 100 -t path scan maps x", **arrays)
            for r in (1e-4, 2.5e-4, 6e-4)
        ]
        job = f"mri, {name}, 48 spokes; BART is given the whole scan's maps"
        yield compared(job, timed(kspace, trajectory=path, shape=SHAPE), theirs, 0.0, truth)
