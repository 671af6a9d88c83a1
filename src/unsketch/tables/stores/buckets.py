"""S3, Google Cloud Storage and Azure Blob Storage as a `Store`, through PyArrow's file systems."""

import contextlib
import io
import mmap
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, BinaryIO

import pyarrow as pa
from pyarrow import fs

from unsketch.display.secrets import redacted
from unsketch.errors import InputError, MissingExtraError
from unsketch.tables.stores import clouds, doubled_slashes
from unsketch.tables.stores.remote import RemoteFile, staged
from unsketch.tables.stores.store import PermissionDeniedError, StoreEntry, shown_path

_UPLOAD_BYTES = 8 << 20
# What the stores' own long messages come to, and the remedy for each.
_CAUSES = {
    r"NO_SUCH_BUCKET|ContainerNotFound": "the bucket does not exist; check its name",
    r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE_DOES|PERMISSION_DENIED|UNAUTHENTICATED|"
    r"Auth\w+(Failed|Failure|Mismatch)|status 40[13]": (
        "permission denied; check the credentials and what they allow"
    ),
    r"(?i)timeout|timed out": "the store did not answer in time; check the network and run again",
    r"NETWORK_CONNECTION|UNAVAILABLE|(?i:n.t connect|resolve host)": (
        "the connection failed; check the endpoint and the network"
    ),
}


class Bucket:
    """One bucket or container. Its paths are whole URLs."""

    def __init__(self, url: str) -> None:
        self._place = clouds.Place.of(url)
        self._listed: dict[str, list[StoreEntry]] = {}
        self._doubled: doubled_slashes.Objects | None = None
        with self._asking("open", url):
            self._files = clouds.file_system(self._place)

    def entry(self, path: str) -> StoreEntry | None:
        """One name may be both an object and a prefix. A slash after it means the prefix."""
        key = self._place.key(path)
        with self._asking("read", path):
            if self._has_doubled_slash(key):
                seen = self._objects(path).look_at(key)
                return None if seen is None else StoreEntry(path, False, seen[0])
            found = self._files.get_file_info(key)
        if found.type == fs.FileType.File and (path.endswith("/") or not found.size):
            if self.children(path):  # Some tools mark a folder by an empty object.
                return StoreEntry(self._place.url(key), True)
            if path.endswith("/"):
                return None
        return None if found.type == fs.FileType.NotFound else self._entry(found)

    def children(self, folder: str, *, deep: bool = False) -> list[StoreEntry]:
        """Two slashes in a row count as one, so each object lies in just one folder."""
        key = self._place.key(folder)
        if key not in self._listed:
            found = self._list(folder, deep)
            if not deep and any(one.path.rstrip("/") == key for one in found):
                deep, found = True, self._list(folder, True)  # Only this shows what follows "//".
            listed: dict[str, dict[StoreEntry, None]] = {key: {}}
            for one in found:
                parent, names = key, list(filter(None, one.path[len(key) :].split("/")))
                is_file = one.type != fs.FileType.Directory
                for name in names[: len(names) - is_file]:
                    listed[parent][StoreEntry(self._place.url(f"{parent}/{name}"), True)] = None
                    listed.setdefault(parent := f"{parent}/{name}", {})
                if is_file and names:
                    listed[parent][self._entry(one)] = None
            self._listed |= {one: list(listed[one]) for one in (listed if deep else [key])}
        return self._listed[key]

    def _list(self, folder: str, deep: bool) -> list[fs.FileInfo]:
        selector = fs.FileSelector(self._place.key(folder), allow_not_found=True, recursive=deep)
        with self._asking("list", folder):
            return list(self._files.get_file_info(selector))

    def version(self, path: str) -> object:
        key = self._place.key(path)
        with self._asking("read", path):
            if self._has_doubled_slash(key):
                return self._objects(path).look_at(key)
            with self._files.open_input_file(key) as file:
                labels = file.metadata()
                names = ("ETag", "etag", "generation", "Last-Modified", "updated")
                return file.size(), *(labels.get(name) for name in names)

    def open_for_arrow(self, path: str) -> Any:
        if self._has_doubled_slash(key := self._place.key(path)):
            return self.open(path)
        with self._asking("read", path):
            return self._files.open_input_file(key)

    def open(self, path: str) -> BinaryIO:
        key, file = self._place.key(path), None
        if not self._has_doubled_slash(key):
            size = (file := self.open_for_arrow(path)).size()
        elif (found := self.entry(path)) is not None:
            size = found.size
        else:
            raise InputError(f"{shown_path(path)} does not exist; check the path")

        def fetch(start: int, count: int) -> bytes:
            with self._asking("read", path):
                if file is None:
                    return self._objects(path).fetch(key, start, count)
                return bytes(file.read_at(count, start))

        return io.BufferedReader(RemoteFile(shown_path(path), size, fetch))

    def _has_doubled_slash(self, key: str) -> bool:
        return "//" in key and self._place.cloud == "s3"

    def _objects(self, path: str) -> doubled_slashes.Objects:
        try:
            self._doubled = self._doubled or doubled_slashes.Objects(self._place.bucket)
        except MissingExtraError as error:
            raise InputError(f"{shown_path(path)} has two slashes in a row: {error}") from None
        return self._doubled

    def check_writable(self, path: str) -> None:
        if path.endswith("/") or self._place.key(path) == self._place.bucket:
            raise InputError(f"cannot write {shown_path(path)}: it is a folder; name a file")
        try:
            self.check_root()
        except PermissionDeniedError:
            return  # A key may be allowed to write and not to look.

    def check_root(self) -> None:
        """Raise if the bucket itself is missing."""
        if self.entry(self._place.root) is None:
            raise InputError(
                f"the bucket {shown_path(self._place.root)} does not exist; check its name"
            )

    def replacing(self, path: str) -> AbstractContextManager[BinaryIO]:
        def upload(file: BinaryIO, size: int) -> None:
            key = self._place.key(path)
            # Closing a stream publishes what it holds, so all goes in one call that Ctrl-C
            # cannot part. A large file is mapped, not loaded.
            with self._asking("write", path), _whole(file, size) as data:
                stream = self._files.open_output_stream(key, compression=None)
                stream.write(data)
                stream.close()

        return staged(upload)

    def _entry(self, found: fs.FileInfo) -> StoreEntry:
        is_folder = found.type == fs.FileType.Directory
        return StoreEntry(self._place.url(found.path), is_folder, None if is_folder else found.size)

    @contextlib.contextmanager
    def _asking(self, verb: str, path: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError(f"{shown_path(path)} does not exist; check the path") from None
        except (OSError, pa.ArrowInvalid) as error:
            said = " ".join(redacted(str(error)).split())
            known = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, said))
            cause = next(known, f"{said[-240:]}; check the URL and the store")
            kind = PermissionDeniedError if cause.startswith("permission") else InputError
            raise kind(f"cannot {verb} {shown_path(path)}: {cause}") from None


@contextlib.contextmanager
def _whole(file: BinaryIO, size: int) -> Iterator[object]:
    if size <= _UPLOAD_BYTES:
        yield file.read()
    else:
        yield mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ)


def store_of(url: str) -> Bucket:
    return Bucket(url)
