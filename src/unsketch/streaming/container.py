"""The bytes of a ``.usk`` file: a JSON header, compressed arrays and a checksum.

docs/file-format.md gives the layout. Nothing here knows what the arrays mean.
"""

import contextlib
import itertools
import json
import math
import struct
import zlib
from collections import UserDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zstandard
from numpy.typing import DTypeLike

from unsketch.errors import SketchFileError
from unsketch.keys.limits import SKETCH_BYTES

MAGIC = b"\x89USK\r\n\x1a\n"
VERSION = 2  # The newest for sketches. A file gets the oldest that can hold them.
BASELINE = 3  # The version of a baseline, which has only the prefix in common with these.

PREFIX = struct.Struct("<8sIIQ")  # Magic, version, header bytes, file bytes.
_CHECKSUM = struct.Struct("<I")
_DTYPES = ("u1", "u2", "u4", "u8", "i8", "f8")
_HEADER_BYTES = 2**24
_BEST_RATIO = 2**15  # Zstandard spends at least 4 bytes on a block of 128 KiB.
_STORED_BYTES = 2 * SKETCH_BYTES  # Counters may come with names, or with a plane of fractions.
PREFIX_BYTES = PREFIX.size


@dataclass(frozen=True)
class _Packed:
    """An array as it lies in the file."""

    dtype: np.dtype[Any]
    size: int
    frames: list[memoryview]

    def expand(self) -> np.ndarray:
        if any(zstandard.frame_content_size(frame) != self.size for frame in self.frames):
            raise ValueError("an array is not of the size it declares")
        planes = np.empty((self.size, len(self.frames)), np.uint8)
        decompress = zstandard.ZstdDecompressor().decompress
        for place, frame in enumerate(self.frames):
            planes[:, place] = np.frombuffer(decompress(frame), np.uint8)
        array = planes.reshape(-1).view(self.dtype)
        if self.dtype == np.int64:
            signs = -(planes[:, 0] & 1).view(np.int8)
            np.right_shift(array.view(np.uint64), 1, out=array.view(np.uint64))
            array ^= signs
        return array


class _Arrays(UserDict[str, Any]):
    """Arrays by name. Those of a file stay compressed until they are asked for."""

    def __getitem__(self, name: str) -> np.ndarray:
        if isinstance(self.data[name], _Packed):
            self.data[name] = self.data[name].expand()
        return self.data[name]


@dataclass
class Entry:
    """One stored sketch: what the header says of it, and its arrays.

    ``version`` is the oldest format whose readers would read it rightly.
    """

    header: dict[str, Any]
    arrays: _Arrays = field(default_factory=_Arrays)
    version: int = 1

    def length(self, name: str) -> int:
        """The number of elements in a stored array, found without expanding it."""
        return int(self.arrays.data[name].size)

    def array(self, name: str, dtype: DTypeLike, shape: tuple[int, ...]) -> np.ndarray:
        """Return a stored array, which must have this type and fit this shape; -1 is free."""
        declared = self.arrays.data[name]
        if declared.dtype != dtype:
            raise ValueError(f"{name} has type {declared.dtype}")
        if -1 not in shape and declared.size != math.prod(shape):
            raise ValueError(f"{name} has the wrong size")
        return self.arrays[name].reshape(shape)


def pack(entries: Sequence[Entry]) -> bytes:
    """Return the file that holds ``entries``."""
    headers, frames = [], []
    for entry in entries:
        layout = []
        for name, array in entry.arrays.items():
            planes = _compress(array.ravel())
            frames += planes
            sizes = [len(plane) for plane in planes]
            layout.append(
                {"name": name, "type": array.dtype.str[1:], "length": array.size, "frames": sizes}
            )
        headers.append({**entry.header, "arrays": layout})
    header = json.dumps({"sketches": headers}, separators=(",", ":"), allow_nan=False).encode()
    size = PREFIX.size + len(header) + sum(map(len, frames)) + _CHECKSUM.size
    version = max(entry.version for entry in entries)
    body = b"".join([PREFIX.pack(MAGIC, version, len(header), size), header, *frames])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def declared_size(prefix: bytes, name: str) -> int:
    """Check the first `PREFIX_BYTES` of a file, and return the size it says it has."""
    if not prefix or prefix[: len(MAGIC)] != MAGIC[: len(prefix)]:
        raise SketchFileError(
            f"{name} is not a sketch file, or its start is damaged; make one with unsketch build"
        )
    with refusing(name):
        if len(prefix) < PREFIX.size:
            raise ValueError("it is cut short")
        _, version, header_size, size = PREFIX.unpack_from(prefix)
        if version == BASELINE:
            raise SketchFileError(
                f"{name} is a baseline, and holds no sketch to load, add or query; "
                "give it by itself to diff, verify or info"
            )
        if version > BASELINE:
            raise SketchFileError(
                f"{name} has format version {version}, and this release reads up to {BASELINE}; "
                "upgrade unsketch (if the file is not that new, it is damaged)"
            )
        if version < 1 or header_size > _HEADER_BYTES or size > _STORED_BYTES:
            raise ValueError("it declares an impossible version or size")
    return int(size)


def is_baseline(prefix: bytes) -> bool:
    return prefix.startswith(MAGIC + BASELINE.to_bytes(4, "little"))


def version_of(data: bytes) -> int:
    """The format version of a file that `unpack` has accepted."""
    return int(PREFIX.unpack_from(data)[1])


def unpack(data: bytes, name: str) -> list[Entry]:
    """Check a whole file and return its entries. ``name`` is for messages."""
    size = declared_size(data[: PREFIX.size], name)
    with refusing(name):
        if len(data) != size:
            raise ValueError(f"it is {'cut short' if len(data) < size else 'too long'}")
        body = memoryview(data)[: -_CHECKSUM.size]
        if zlib.crc32(body) != _CHECKSUM.unpack_from(data, len(body))[0]:
            raise ValueError("its checksum is wrong")
        at = PREFIX.size + PREFIX.unpack_from(data)[2]
        entries = [Entry(dict(h)) for h in json.loads(data[PREFIX.size : at])["sketches"]]
        layouts = [layout for entry in entries for layout in entry.header["arrays"]]
        _check_layouts(layouts, len(body) - at)
        if not entries:
            raise ValueError("it holds no sketch")
        for entry in entries:
            for layout in entry.header["arrays"]:
                ends = list(itertools.accumulate(layout["frames"], initial=at))
                frames, at = [body[a:b] for a, b in itertools.pairwise(ends)], ends[-1]
                dtype = np.dtype(layout["type"])
                entry.arrays[layout["name"]] = _Packed(dtype, layout["length"], frames)
    return entries


@contextlib.contextmanager
def refusing(name: str, remedy: str = "copy it again or rebuild it") -> Iterator[None]:
    """Turn whatever goes wrong while reading the file ``name`` into a SketchFileError."""
    try:
        yield
    except SketchFileError:
        raise
    except MemoryError:
        raise SketchFileError(
            f"{name} holds a sketch too large for the memory there is; allow more memory"
        ) from None
    except (
        *(ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError),
        zstandard.ZstdError,
    ) as error:
        reason = str(error) if isinstance(error, ValueError) else repr(error)
        raise SketchFileError(f"{name} is damaged ({reason[:160]}); {remedy}") from error


def _check_layouts(layouts: list[dict[str, Any]], available: int) -> None:
    for layout in layouts:
        length, frames = layout["length"], layout["frames"]
        if layout["type"] not in _DTYPES or len(frames) != np.dtype(layout["type"]).itemsize:
            raise ValueError("an array has an unknown type")
        if any(type(size) is not int or size < 0 for size in (length, *frames)):
            raise ValueError("an array has an impossible size")
        if length > _BEST_RATIO * min(frames):
            raise ValueError("an array declares a larger size than it holds")
    if sum(layout["length"] * len(layout["frames"]) for layout in layouts) > _STORED_BYTES:
        raise ValueError("its arrays are past the size limit")
    if sum(sum(layout["frames"]) for layout in layouts) != available:
        raise ValueError("its arrays do not fill it")


def _compress(array: np.ndarray) -> list[bytes]:
    """One frame for each byte position: high bytes are mostly zero, and then cost nothing."""
    if array.dtype == np.int64:
        array = (array << 1) ^ (array >> 63)  # Zigzag: small sizes of either sign become small.
    planes = np.ascontiguousarray(array).view(np.uint8).reshape(-1, array.itemsize).T
    compressor = zstandard.ZstdCompressor(level=3)
    return [compressor.compress(plane.tobytes()) for plane in planes]
