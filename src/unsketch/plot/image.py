"""A solver's answer that is an image, a volume or a 1-D signal."""

import os
import textwrap
from typing import BinaryIO

import numpy as np

from unsketch.plot.canvas import BLUE, ORANGE, drawing
from unsketch.runtime.extras import require

_MOST_SLICES = 4
_LONGEST_ASPECT = 4  # A longer image is stretched to fill its panel.


def draw_image(
    path: str | os.PathLike[str], image: np.ndarray, verdict: str, channel_axis: int | None = None
) -> None:
    """Draw a line, a picture, or evenly spaced slices of a volume, under the ``verdict``."""
    image = image if channel_axis is None else np.moveaxis(image, channel_axis, 0)
    image, title = np.atleast_1d(image.squeeze()), textwrap.fill(verdict, 95)
    if channel_axis is not None and image.ndim == 2:  # A recording's channels.
        _draw_line(path, image.T, title)
        return
    if channel_axis is not None and image.ndim == len(image) == 3:
        _draw_colours(path, image, title)
        return
    if image.ndim == 1:
        _draw_line(path, image, title)
        return
    values = np.abs(image) if np.iscomplexobj(image) else image
    slices, (height, width) = values.reshape(-1, *image.shape[-2:]), image.shape[-2:]
    shown = np.unique((2 * np.arange(_MOST_SLICES) + 1) * len(slices) // (2 * _MOST_SLICES))
    aspect = float(np.clip(height / width, 1 / _LONGEST_ASPECT, _LONGEST_ASPECT))
    with drawing(path, 8, 1.4 + min(6.4 * aspect / len(shown), 7)) as figure:
        panels = figure.subplots(1, len(shown), squeeze=False, sharey=True)[0]
        for panel, at in zip(panels, shown, strict=True):
            picture = panel.imshow(slices[at], "gray", vmin=values.min(), vmax=values.max())
            panel.set_aspect(aspect * width / height)
            if image.ndim > 2:
                place = ", ".join(map(str, np.unravel_index(at, image.shape[:-2])))
                panel.set_title(f"x[{place}]", fontsize="medium")
        label = "magnitude" if np.iscomplexobj(image) else "x"
        figure.colorbar(picture, ax=panels, label=label, shrink=0.8)
        figure.suptitle(title, fontsize="medium")


def _draw_colours(path: str | os.PathLike[str], planes: np.ndarray, title: str) -> None:
    values = np.abs(planes) if np.iscomplexobj(planes) else planes
    white = np.quantile(values, 0.999) or 1.0
    with drawing(path, 8, 1.2 + min(7 * values.shape[1] / values.shape[2], 7)) as figure:
        figure.subplots().imshow(np.moveaxis(values / white, 0, -1).clip(0, 1))
        figure.suptitle(title, fontsize="medium")


def _draw_line(path: str | os.PathLike[str], signal: np.ndarray, title: str) -> None:
    with drawing(path, 9, 3.8) as figure:
        panel = figure.subplots()
        panel.plot(signal.real, color=BLUE, linewidth=1, label="real")
        if np.iscomplexobj(signal):
            panel.plot(signal.imag, color=ORANGE, linewidth=1, label="imaginary")
            panel.legend(frameon=False)
        panel.set(xlabel="sample", ylabel="x")
        figure.suptitle(title, fontsize="medium")


def write_pixels(file: BinaryIO, image: np.ndarray) -> None:
    """Write a PNG with a pixel for each sample, from black at the least to white at the most."""
    values = np.abs(image) if np.iscomplexobj(image) else image
    values = values.reshape(-1, values.shape[-1])  # A volume's slices lie one below another.
    require("matplotlib.image").imsave(file, values, cmap="gray", format="png")
