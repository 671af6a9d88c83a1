"""A source's bytes, decompressed. A stream that stops early is an error, not a shorter file."""

import re
import zlib
from typing import IO, Any, Self

from unsketch.errors import InputError
from unsketch.runtime.scratch import ScratchFile
from unsketch.tables.files.streams import Streams
from unsketch.tables.stores.sources import Source

_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),  # Or a skippable frame.
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
}
SUFFIXES = {".gz": "gzip", ".zst": "zstd", ".zstd": "zstd", ".bz2": "bzip2", ".xz": "xz"}
_HEAD_BYTES = 10  # The longest magic above, and shorter than any whole compressed file.
_COPY_BYTES = 1 << 20


def compression_in(head: bytes) -> str | None:
    """Name the compression that these first bytes show."""
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


def compression_of(source: Source) -> str | None:
    """Name the compression. Content decides, since downloads are often unpacked but not renamed."""
    head = source.peek(_HEAD_BYTES)
    if name := compression_in(head):
        return name
    for suffix, name in SUFFIXES.items():
        if (
            source.filename.lower().endswith(suffix)
            and len(head) < _HEAD_BYTES
            and b"\n" not in head
        ):
            raise damaged(source.name, name, "it ends before its data begins")
    return None


def damaged(name: str, kind: str, cause: object) -> InputError:
    """Return the error for a file that its decoder refuses."""
    detail = " ".join(str(cause).split()).rstrip(".")[:200]
    return InputError(
        f"{name} is a truncated or damaged {kind} file ({detail}); copy or export it again"
    )


class Content:
    """The decompressed bytes of a source, from the first."""

    def __init__(self, source: Source, *, again: bool = False) -> None:
        self._name = source.name
        self._compression = compression_of(source)
        self._raw = source.open(again=again)
        self._faults: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error)
        self._stream = self._decompressor()

    def _decompressor(self) -> Any:
        if self._compression is None:
            return self._raw
        if self._compression == "gzip":
            import gzip

            return gzip.GzipFile(fileobj=self._raw, mode="rb")
        streams = Streams(self._raw, self._compression)
        self._faults += (streams.fault,)
        return streams

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()
        self._raw.close()

    @property
    def position(self) -> int:
        """How many bytes of the source itself have been read."""
        return self._raw.tell()

    def read(self, count: int) -> bytes:
        """Return the next ``count`` bytes, or fewer only at the end."""
        try:
            return self._stream.read(count)
        except self._faults as error:
            if self._compression is None:
                raise InputError(f"cannot read {self._name}: {error}; check the file") from None
            if "too much memory" in str(error):
                raise InputError(
                    f"{self._name} was compressed with a window past the limit of 2 GiB; "
                    "unpack it first"
                ) from None
            if "dictionary" in str(error).lower():
                raise InputError(
                    f"{self._name} was compressed with a dictionary; unpack it first"
                ) from None
            raise damaged(self._name, self._compression, error) from None


class Seekable:
    """The content of a source for formats whose index lies at the end.

    A pipe or a compressed file is first copied to a temporary file that has no name.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._copy: ScratchFile | None = None
        if not source.rereadable or compression_of(source):
            self._copy = ScratchFile()
            with Content(source) as content:
                while data := content.read(_COPY_BYTES):
                    self._copy.write(data)
            self._copy.flush()

    def open(self) -> IO[bytes]:
        """Return a stream from the first byte, for the caller to close."""
        if self._copy is None:
            return self._source.open()
        stream = open(self._copy.fileno(), "rb", closefd=False)  # noqa: SIM115
        stream.seek(0)
        return stream
