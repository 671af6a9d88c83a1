"""Saving an array in the format that its file's name asks for, whole or not at all."""

import io
import os
from pathlib import Path

import numpy as np

from unsketch._atomic import replacing
from unsketch.errors import InputError


def format_of(path: str | os.PathLike[str]) -> str:
    """Return the suffix that decides the format. Call it before long work, to fail early."""
    suffix = Path(path).suffix.lower() or ".npy"
    if suffix not in (".npy", ".npz", ".csv", ".txt", ".mtx", ".mat"):
        raise InputError(
            f"cannot write {os.fspath(path)}: end its name in .npy, .npz, .csv, .txt, .mtx or .mat"
        )
    return suffix


def write_array(path: str | os.PathLike[str], array: np.ndarray, name: str) -> None:
    """Save every digit of ``array``. Formats that name their arrays call it ``name``."""
    suffix, columns, buffer = format_of(path), array.reshape(len(array), -1), io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, array, allow_pickle=False)
    elif suffix == ".npz":
        np.savez(buffer, **{name: array})  # type: ignore[arg-type]
    elif suffix in (".csv", ".txt"):
        lines = (",".join(repr(value).strip("()") for value in row) for row in columns.tolist())
        buffer.write("".join(f"{line}\n" for line in lines).encode())
    else:
        from scipy.io import mmwrite, savemat

        if suffix == ".mat":
            savemat(buffer, {name: columns})
        else:
            mmwrite(buffer, columns, symmetry="general")
    with replacing(path) as file:
        file.write(buffer.getbuffer())
