"""Find the notes of a chord in a long, noisy recording on disk, reading little of it."""

import tempfile
from pathlib import Path

import numpy as np

from unsketch import sensing

RATE, SECONDS = 44_100, 100
CHORD = {261.63: 0.5, 329.63: 0.3, 392.0: 0.2}  # Hertz: amplitude


def record(path: Path) -> None:
    time = np.arange(RATE * SECONDS) / RATE
    sound = sum(size * np.sin(2 * np.pi * hertz * time) for hertz, size in CHORD.items())
    hiss = 0.05 * np.random.default_rng(0).standard_normal(len(time))
    np.save(path, (sound + hiss).astype(np.float32))


def listen(path: Path) -> sensing.SparseResult:
    # A real tone is two coefficients, each with half its amplitude.
    return sensing.sparse_fft(np.load(path, mmap_mode="r"), 2 * len(CHORD), norm="forward")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chord.npy")
        record(path)
        found = listen(path)
    for index, value, error in zip(found.indices, found.values, found.errors, strict=True):
        if index < found.n / 2:
            print(f"{index / SECONDS:.2f} Hz, amplitude {2 * abs(value):.3f} +- {2 * error:.3f}")
    print(f"read {found.measurements:,} of {found.n:,} samples by the {found.method} method")


if __name__ == "__main__":
    main()
