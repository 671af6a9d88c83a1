"""A solver's answer: its entries by position, and their magnitudes in order."""

import os
import textwrap

import numpy as np

from unsketch.plot.canvas import BLUE, GREY, ORANGE, drawing

_MOST_STEMS = 2000  # More cannot be told apart, and make a vector picture large.
_MOST_SIGNALS = 4


def draw_solution(path: str | os.PathLike[str], x: np.ndarray, verdict: str) -> None:
    """Draw ``x``, or its first columns, under the solver's ``verdict``."""
    signals = x.reshape(len(x), -1).T
    shown = signals[:_MOST_SIGNALS]
    with drawing(path, 9, 1.2 + 2.4 * len(shown)) as figure:
        grid = figure.subplots(len(shown), 2, squeeze=False, width_ratios=(5, 2))
        for column, (signal, (left, right)) in enumerate(zip(shown, grid, strict=True)):
            order = np.argsort(-np.abs(signal))[: np.count_nonzero(signal)]
            places = order[:_MOST_STEMS]
            parts = [(signal.real, BLUE, "real"), (signal.imag, ORANGE, "imaginary")]
            for values, colour, label in parts[: 1 + np.iscomplexobj(x)]:
                left.vlines(places, 0, values[places], color=colour, linewidth=0.8)
                left.plot(places, values[places], ".", color=colour, label=label, clip_on=False)
            if np.iscomplexobj(x):
                left.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
            left.axhline(0, color=GREY, linewidth=0.8)
            count = f"{len(order):,} of {len(x):,} entries are not zero"
            count += f"; the largest {len(places):,} are drawn" if len(places) < len(order) else ""
            name = f"x, column {column} of {len(signals)}" if len(signals) > 1 else "x"
            left.set(xlim=(-0.5, len(x) - 0.5), xlabel=f"index ({count})", ylabel=name)
            sizes = np.log10(np.abs(signal[order]))
            style = "-" if len(order) > _MOST_STEMS else "."
            right.plot(np.arange(1, len(order) + 1), sizes, style, color=BLUE)
            right.set(xlabel="rank", ylabel="log10 of the magnitude")
            right.xaxis.get_major_locator().set_params(integer=True, nbins=4)
            right.grid(alpha=0.3)
        figure.suptitle(textwrap.fill(verdict, 100), fontsize="medium")
