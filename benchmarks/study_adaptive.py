"""The measurements and error of adaptive recovery: ``python -m benchmarks.study_adaptive``.

Every seed has its own signal. The non-adaptive count is that of basis pursuit on Gaussian rows
for a signal with no tail at all, which is the easiest case for it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.signals import adaptive_trials, power_law, spikes
from unsketch.geometry import measurements_needed
from unsketch.plot.canvas import BLUE, ORANGE, drawing

K, N, SEEDS = 16, 2**16, 200
LENGTHS = {10: 200, 12: 200, 14: 200, 16: 200, 18: 100, 20: 50, 22: 50}  # log2(n): seeds
SIGNALS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "16 spikes of 1 to 2 over a tail of norm 1": partial(spikes, n=N, k=K),
    "16 spikes of 0.3, which barely matter": partial(spikes, n=N, k=K, sizes=(0.3, 0.3)),
    "Power law, 1 / i^0.7": partial(power_law, n=N, power=0.7),
    "Power law, 1 / i^1.5": partial(power_law, n=N, power=1.5),
    "16 non-zeros": partial(spikes, n=N, k=K, tail=0),
    "3 non-zeros": partial(spikes, n=N, k=3, tail=0),
    "Zero": lambda rng: np.zeros(N),
}
GOALS = ((2, 0.5), (2, 0.1), (1, 0.5))  # norm, eps


def against_length() -> None:
    print("| n | Seeds | Bound held | Median measurements | 95th percentile | Non-adaptive |")
    print("|" + " ---: |" * 6)
    quantiles, fixed = [], [measurements_needed(2**power, K, 0.95) for power in LENGTHS]
    for (power, seeds), rows in zip(LENGTHS.items(), fixed, strict=True):
        ratios, calls = adaptive_trials(partial(spikes, n=2**power, k=K), K, seeds)
        quantiles.append(np.quantile(calls, [0.05, 0.5, 0.95]))
        held, (_, median, high) = np.mean(ratios <= 1.5), quantiles[-1]
        print(f"| 2^{power} | {seeds} | {held:.0%} | {median:.0f} | {high:.0f} | {rows} |")
    lows, medians, highs = np.transpose(quantiles)
    powers = list(LENGTHS)
    with drawing("docs/img/adaptive.png", 7, 4) as figure:
        axes = figure.subplots()
        axes.fill_between(powers, lows, highs, color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(powers, medians, "o-", color=BLUE, label="adaptive, with a tail of norm 1")
        axes.plot(powers, fixed, "--", color=ORANGE, label="non-adaptive, with no tail")
        axes.set_xticks(powers, [f"2^{power}" for power in powers])
        axes.set(xlabel="length n", ylabel="measurements", ylim=0, title=f"{K} spikes")
        axes.legend(loc="lower right", frameon=False)


def against_signal() -> None:
    print("\n| Signal |" + "".join(f" l{norm}, eps = {eps} |" for norm, eps in GOALS))
    print("| --- |" + " ---: |" * len(GOALS))
    for name, signal in SIGNALS.items():
        cells = [name]
        for norm, eps in GOALS:
            ratios, calls = adaptive_trials(signal, K, SEEDS, norm, eps)
            cells.append(f"{np.median(calls):.0f} ({100 * np.mean(ratios <= 1 + eps):g}%)")
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    against_length()
    against_signal()
