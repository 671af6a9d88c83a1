"""The estimated error of an image beside the true one: ``python -m benchmarks.study_images``.

It takes about two minutes. An answer is bad if it is over 30% wrong, or worse than the plain
baseline of its job. The seeds are not those on which the method was developed.
"""

import numpy as np

from benchmarks.image_cases import KINDS, Case, case

SEEDS = range(200, 206)


def line(name: str, cases: list[Case]) -> str:
    ratios = np.array([c.solution.error / c.error for c in cases if c.solution.error is not None])
    bad, good = ([bool(c.solution.warning) for c in cases if c.is_bad is b] for b in (True, False))
    errors = [c.error for c in cases]
    cells = (
        name,
        f"{min(errors):.1%} to {max(errors):.0%}",
        f"{np.sum((ratios > 0.5) & (ratios < 2))} of {len(ratios)}",
        np.sum(ratios <= 0.5),
        f"{sum(bad)} of {len(bad)}",
        f"{sum(good)} of {len(good)}",
    )
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    print("| Job | True error | Within a factor of 2 | Under half | Bad, warned | Good, warned |")
    print("| --- |" + " ---: |" * 5)
    everything = []
    for kind in KINDS:
        everything += (cases := [case(kind, seed) for seed in SEEDS])
        print(line(kind.__name__.replace("_", " "), cases), flush=True)
    print(line("all", everything))


if __name__ == "__main__":
    main()
