"""Keys and their totals as bars, with error bars."""

import os
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from unsketch.display.text import printable
from unsketch.plot.canvas import BLUE, GREY, ORANGE, drawing

_MOST_BARS = 100
_LONGEST_LABEL = 48
_TITLE_WIDTH = 80  # Characters that fit across the figure.


def draw_bars(
    keys: Sequence[Any],
    values: np.ndarray,
    errors: np.ndarray,
    path: str | os.PathLike[str],
    title: str,
    label: str,
) -> None:
    """Draw the first keys, top down. Gains and losses differ in colour and in direction."""
    shown = min(len(keys), _MOST_BARS)
    values, errors, places = values[:shown].astype(float), errors[:shown], np.arange(shown)
    notes = ["whiskers: 95% intervals" if errors.any() else "exact"] if shown else []
    notes += [f"the first {shown} of {len(keys):,} keys"] if shown < len(keys) else []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # It is drawn as a box.
        with drawing(path, 8, 1.6 + 0.24 * max(shown, 2)) as figure:
            axes = figure.subplots()
            axes.barh(places, values, color=[BLUE if value > 0 else ORANGE for value in values])
            if errors.any():
                axes.errorbar(values, places, xerr=errors, fmt="none", ecolor="black", capsize=2)
            if not shown:
                axes.text(0.5, 0.5, "no key stands out", ha="center", transform=axes.transAxes)
            axes.set_yticks(places, [_label(key) for key in keys[:shown]])
            axes.set_ylim(max(shown, 1) - 0.4, -0.6)
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.grid(axis="x", alpha=0.3)
            axes.set_axisbelow(True)
            axes.set_xlabel(printable(label) + (f" ({'; '.join(notes)})" if notes else ""))
            # Matplotlib's own wrapping measures "$" as mathtext, and can fail on it.
            figure.suptitle(textwrap.fill(printable(title), _TITLE_WIDTH, max_lines=3))


def _label(key: Any) -> str:
    parts = key if isinstance(key, tuple) else (key,)
    text = printable(" ".join("(empty)" if part is None else str(part) for part in parts))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
