"""What the sparse FFT reads and finds: ``python -m benchmarks.study_fft``.

Each row is 5 signals under 40 seeds each. The oracle is the spectrum that made the signal.
"""

import numpy as np

from benchmarks.signals import frequencies, tones
from unsketch.sensing import sparse_fft

SIGNALS, SEEDS = 5, 40
CASES = (  # n, k, spacing, signal-to-noise ratio in dB
    *((2**22, 50, spacing, None) for spacing in ("random", "adjacent", "even")),
    *((2**22, 50, spacing, 20) for spacing in ("random", "adjacent", "even")),
    (2**22, 50, "random", 10),
    (2**22, 500, "random", 20),
    (1_000_003, 50, "random", 20),
    (2**16, 10, "random", 20),
)


def line(n: int, k: int, spacing: str, decibels: float | None) -> str:
    rng = np.random.default_rng([n, k])
    whole, samples, errors, covered = [], [], [], []
    for first in range(0, SIGNALS * SEEDS, SEEDS):
        at = frequencies(rng, n, k, spacing)
        signal, spectrum = tones(rng, n, at, decibels)
        for seed in range(first, first + SEEDS):
            found = sparse_fft(signal, k, seed=seed)
            misses = np.abs(found.values - spectrum[found.indices])
            whole.append(found.method == "sparse" and set(found.indices) == set(at))
            samples.append(found.measurements)
            errors.append(misses.max())
            covered.extend(misses <= found.errors)
    cells = (
        *(f"{n:,}", str(k), spacing, "none" if decibels is None else f"{decibels} dB"),
        *(f"{100 * np.mean(whole):g}%", f"{np.median(samples):,.0f}", f"{max(samples):,}"),
        *(f"{max(errors):.1g}", f"{np.mean(covered):.0%}"),
    )
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    print("| n | k | Spacing | Noise | All found | Median samples | Most | Worst error | In bars |")
    print("| ---: | ---: | --- |" + " ---: |" * 6)
    for case in CASES:
        print(line(*case), flush=True)


if __name__ == "__main__":
    main()
