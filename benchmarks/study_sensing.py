"""How many non-zeros each solver recovers: ``python -m benchmarks.study_sensing``.

Each trial has its own Gaussian matrix, with a quarter as many rows as columns, and its own signal.
Success is a relative error under 1e-6. Only `iht` is told k.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.bench_sensing import ERROR, error, signal
from unsketch import sensing
from unsketch.plot.canvas import BLUE, GREY, ORANGE, drawing

M, TRIALS = 250, 30
SHARES = np.arange(0.12, 0.57, 0.04)  # k / m
VALUES = ("normal", "+1/-1", "0/1")
L1_LIMIT = 0.267  # The phase transition at m / n = 1/4, as both grow.
STYLES = {
    "recover": {"color": BLUE, "marker": "o"},
    "basis_pursuit": {"color": ORANGE, "marker": "s"},
    "iht": {"color": GREY, "linestyle": "--"},
    "omp": {"color": GREY, "linestyle": ":"},
}


def successes(name: str, m: int, k: int, values: str, trials: int) -> np.ndarray:
    solver: Callable[..., sensing.Solution] = getattr(sensing, name)
    solver = partial(solver, k=k) if name == "iht" else solver
    outcomes = []
    for seed in range(k * trials, (k + 1) * trials):
        A, x = sensing.gaussian(m, 4 * m, seed), signal(4 * m, k, seed, values)
        outcomes.append(error(solver(A, A @ x, strict=False).x, x) < ERROR)
    return np.array(outcomes)


def sweep(name: str, values: str) -> np.ndarray:
    """One row of outcomes for each share."""
    return np.array([successes(name, M, round(share * M), values, TRIALS) for share in SHARES])


def half_point(outcomes: np.ndarray) -> float:
    """The mean k / m at which success ends, which is the area under its curve."""
    return SHARES[0] + float(np.trapezoid(outcomes.mean(axis=1), SHARES))


def main() -> None:
    print(f"| Non-zeros | {' | '.join(f'`{name}`' for name in STYLES)} |\n| --- |" + " ---: |" * 4)
    lost = 0
    with drawing("docs/img/sensing.png", 8.6, 2.8) as figure:
        panels = figure.subplots(1, len(VALUES), sharey=True)
        for axes, values in zip(panels, VALUES, strict=True):
            found = {name: sweep(name, values) for name in STYLES}
            lost += np.sum(found["basis_pursuit"] & ~found["recover"])
            print(f"| {values} | {' | '.join(f'{half_point(o):.2f}' for o in found.values())} |")
            axes.axvline(L1_LIMIT, color=ORANGE, linewidth=0.8, alpha=0.5, label="l1 limit")
            for name, outcomes in found.items():
                axes.plot(SHARES, outcomes.mean(axis=1), label=name, markersize=4, **STYLES[name])
            axes.set(title=f"{values} values", xlabel="k / m")
        panels[0].set_ylabel("share recovered")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right", frameon=False)
    print(f"\nRecovered by basis_pursuit and not by recover: {lost} trials")
    count = successes("recover", 500, 190, "normal", 100).sum()
    print(f"recover, 500 x 2000, k = 190: {count} of 100 trials")


if __name__ == "__main__":
    main()
