"""BART's pair of files: NAME.hdr lists the sides, and NAME.cfl holds single-precision complex
numbers, with the first axis changing fastest.
"""

import math
import re

import numpy as np

from unsketch.errors import InputError

_NUMBER = np.dtype("<c8")
_COIL_AXIS = 3  # After three axes of space.
_SUFFIX = re.compile(r"(?i)\.cfl(?=$|\?)")


def is_cfl(path: str) -> bool:
    """Whether a path or URL names the data of such a pair."""
    return bool(_SUFFIX.search(path))


def header_of(path: str) -> str:
    """The path of the other file."""
    return _SUFFIX.sub(".hdr", path)


def parse(name: str, data: bytes, header: bytes) -> np.ndarray:
    """The array, without its last axes of length 1."""
    listed = re.search(rb"(?m)^# Dimensions\s*\n([ \t\d]+)\r?$", header)
    if not listed or not (sides := [int(side) for side in listed[1].split()]):
        raise InputError(f'{header_of(name)} has no "# Dimensions"; write it again with BART')
    if (size := math.prod(sides) * _NUMBER.itemsize) != len(data) or not size:
        raise InputError(
            f"{name} has {len(data):,} bytes, but its header lists sides that take {size:,}; "
            "copy both files again"
        )
    while len(sides) > 1 and sides[-1] == 1:
        sides.pop()
    array = np.frombuffer(data, _NUMBER).reshape(sides, order="F")
    return array if array.imag.any() else array.real


def serialise(array: np.ndarray) -> tuple[bytes, bytes]:
    """The data and the header."""
    header = f"# Dimensions\n{' '.join(map(str, array.shape))}\n"
    return array.astype(_NUMBER).tobytes(order="F"), header.encode()


def coils_first(name: str, array: np.ndarray) -> np.ndarray:
    """A scan or its maps as `mri` takes them, from BART's order of axes."""
    if array.ndim > _COIL_AXIS + 1:
        raise InputError(
            f"{name} has the sides {array.shape}, of which only three of space and the coils may "
            "exceed 1; choose one frame or set of maps with bart slice"
        )
    padded = array.reshape(array.shape + (1,) * (_COIL_AXIS + 1 - array.ndim))
    sides = [padded.shape[axis] for axis in range(_COIL_AXIS) if padded.shape[axis] > 1]
    return np.moveaxis(padded, _COIL_AXIS, 0).reshape(-1, *sides)
