"""A figure that needs no display and is saved whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from unsketch.errors import InputError
from unsketch.runtime.extras import require
from unsketch.tables.outputs.guard import Output, check_outputs
from unsketch.tables.stores.store import shown_path
from unsketch.tables.stores.writing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#777777"  # Distinct under colour blindness too.
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_STYLE = {
    "text.parse_math": False,  # A label may be a user's key, and "$" in it is just a dollar.
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def check_target(path: str | os.PathLike[str]) -> str:
    """Return the picture format for ``path``. Call it before long work, to fail early."""
    require("matplotlib")
    name = shown_path(os.fspath(path))
    kind = Path(name).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot draw {name}: end its name in .png, .svg, .pdf or .jpg")
    return kind


@contextlib.contextmanager
def drawing(path: str | os.PathLike[str], width: float, height: float) -> Iterator["Figure"]:
    """Yield an empty figure, sized in inches, and save it to ``path`` afterwards.

    Mathtext is off, so logarithmic axes need a plain tick formatter.
    """
    kind = check_target(path)
    check_outputs([Output(path)])
    with require("matplotlib").rc_context(_STYLE):
        figure = require("matplotlib.figure").Figure((width, height), dpi=110, layout="constrained")
        yield figure
        with replacing(path) as file:
            figure.savefig(file, format=kind)
