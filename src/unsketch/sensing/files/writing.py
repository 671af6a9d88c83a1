"""Saving an array in the format that its file's name asks for, whole or not at all."""

import io
import os
from pathlib import PurePosixPath

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing.files import cfl
from unsketch.tables.stores.store import shown_path
from unsketch.tables.stores.writing import replacing

SEVERAL_ARRAYS = (".npz", ".mat")
_ARRAYS = (".npy", ".npz", ".csv", ".txt", ".mtx", ".mat", ".cfl")


def format_of(path: str | os.PathLike[str], picture: bool = False) -> str:
    """Return the suffix that decides the format. Call it before long work, to fail early.

    ``picture`` says that the array is a 2-D image, which may also be saved as .png.
    """
    name = shown_path(os.fspath(path))
    suffix = PurePosixPath(name).suffix.lower() or ".npy"
    if suffix == ".png" and not picture:
        raise InputError(
            f"cannot write {name}: .png needs a --shape with two sides; give one, or use --plot"
        )
    if suffix not in (*_ARRAYS, ".png"):
        choices = ".npy, .npz, .csv, .txt, .cfl, .mtx" + (
            ", .mat or .png" if picture else " or .mat"
        )
        raise InputError(f"cannot write {name}: end its name in {choices}")
    return suffix


def write_array(
    path: str | os.PathLike[str],
    array: np.ndarray,
    name: str,
    suffix: str | None = None,
    **others: np.ndarray,
) -> None:
    """Save every digit of ``array``, but as .png or .cfl. ``suffix`` overrides that of the path.

    The formats in `SEVERAL_ARRAYS` call it ``name``, and hold the ``others`` too.
    """
    suffix, columns = suffix or format_of(path), array.reshape(len(array), -1)
    buffer = io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, array, allow_pickle=False)
    elif suffix == ".npz":
        np.savez(buffer, **{name: array}, **others)  # type: ignore[arg-type]
    elif suffix in (".csv", ".txt"):
        lines = (",".join(repr(value).strip("()") for value in row) for row in columns.tolist())
        buffer.write("".join(f"{line}\n" for line in lines).encode())
    elif suffix == ".cfl":
        data, header = cfl.serialise(array)
        with replacing(cfl.header_of(os.fspath(path))) as beside, replacing(path) as file:
            file.write(data)
            beside.write(header)
        return
    elif suffix == ".png":
        from unsketch.plot.image import write_pixels

        write_pixels(buffer, array)
    else:
        from scipy.io import mmwrite, savemat

        if suffix == ".mat":
            savemat(buffer, {name: array if array.ndim > 2 else columns, **others})
        else:
            mmwrite(buffer, columns, symmetry="general")
    with replacing(path) as file:
        file.write(buffer.getbuffer())
