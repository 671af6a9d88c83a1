"""Reading a result in the ArrowStream format, whole or not at all."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from unsketch.engines.decoding import decode
from unsketch.values.kinds import NUMERIC

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"
_CHUNK_BYTES = 1 << 20
_TAIL_BYTES = 1 << 14  # The most that the server writes of an error.
_ERROR = re.compile(rb"Code: \d+\. DB::\w*Exception[^\r\n]*")


class CutShortError(Exception):
    """The response is not one whole stream. It holds the server's message, if there was one."""


class NotTextError(Exception):
    """A column that was taken for text holds other bytes."""


class _Body(io.RawIOBase):
    """A response that counts its bytes, and remembers the last of them."""

    def __init__(self, response: Any, count: Callable[[int], None]) -> None:
        self._response, self._count, self.tail = response, count, b""

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """In pieces, since the text of an error would pass for a huge size."""
        pieces = []
        while size and (piece := self._response.read(min(size, _CHUNK_BYTES))):
            pieces.append(piece)
            size -= len(piece)
            self._count(len(piece))
            self.tail = (self.tail + piece[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        return b"".join(pieces)


def batches(
    response: Any, count: Callable[[int], None], link_errors: tuple[type[Exception], ...]
) -> Iterator[pa.RecordBatch]:
    """Yield the batches of a response.

    A server that fails midway has already said 200, and adds its error to the rows. Arrow takes
    a stream that just stops for a whole one, so its closing mark is checked here.
    """
    body = _Body(response, count)
    try:
        yield from pa.ipc.open_stream(body)
        if body.tail.endswith(_END_OF_STREAM) and not body.read(_TAIL_BYTES):
            return
    except (pa.ArrowException, OSError, *link_errors):
        pass
    found = _ERROR.search(body.tail)
    raise CutShortError(found[0].decode(errors="replace") if found else "")


def conformed(array: pa.Array, type_: pa.DataType) -> pa.Array:
    """Return what `column_types.read_as` selected, in the type that it named."""
    if pa.types.is_struct(type_):
        members = map(conformed, array.flatten(), (member.type for member in type_))
        return pa.StructArray.from_arrays(list(members), fields=list(type_))
    if pa.types.is_map(type_):
        keys, items = conformed(array.keys, type_.key_type), conformed(array.items, type_.item_type)
        return pa.MapArray.from_arrays(array.offsets, keys, items)
    if pa.types.is_list(type_):
        return pa.ListArray.from_arrays(array.offsets, conformed(array.values, type_.value_type))
    if type_ in (NUMERIC, pa.json_()):
        return decode(conformed(array, pa.string()), type_)
    if type_ == pa.uuid():
        return pa.ExtensionArray.from_storage(type_, array.cast(type_.storage_type))
    if type_ != pa.string():
        return array.cast(type_)
    try:
        text = array.cast(type_)
        text.validate(full=True)  # The server calls any bytes a string.
    except pa.ArrowInvalid:
        raise NotTextError from None
    return text
