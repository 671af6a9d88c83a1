"""What a place that keeps files offers, and which one a path belongs to."""

import importlib
import os
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol, cast
from urllib.parse import unquote, urlsplit

from unsketch.display.secrets import redacted_url
from unsketch.errors import InputError
from unsketch.tables.databases import server_schemes

WEB_SCHEMES = ("http", "https")
BUCKET_SCHEMES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss")
# The module of this package that serves each scheme. Each has ``store_of(url)``.
_SCHEMES = {
    **dict.fromkeys(BUCKET_SCHEMES, "buckets"),
    **dict.fromkeys(WEB_SCHEMES, "web"),
}
_SECRET_MARK = re.compile("[@=?]")
_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")


class PermissionDeniedError(InputError):
    """A store refuses a request. Others may still be allowed."""


@dataclass(frozen=True)
class StoreEntry:
    """A file, a pipe or a folder. A pipe has no ``size``, and a listing need not give one."""

    path: str
    is_folder: bool
    size: int | None = None

    @property
    def name(self) -> str:
        """The last name of the path."""
        if scheme_of(self.path) in WEB_SCHEMES:
            return unquote(urlsplit(self.path).path.rstrip("/").rpartition("/")[2])
        return os.path.basename(self.path.rstrip("/"))


class Store(Protocol):
    """A disk, a bucket or a web server. Every failure is an `InputError` that names the path."""

    def entry(self, path: str) -> StoreEntry | None:
        """Return what is at ``path``, or None if nothing is."""

    def children(self, folder: str, *, deep: bool = False) -> list[StoreEntry]:
        """Return what a folder holds. ``deep`` says that its subfolders will be listed too."""

    def version(self, path: str) -> object:
        """Return a value that changes whenever the file does."""

    def open(self, path: str) -> BinaryIO:
        """Return a seekable stream. One that is cut short raises, and never just ends."""

    def open_for_arrow(self, path: str) -> Any:
        """As `open`, but where it can be, a file that Arrow's threads read without Python."""

    def check_root(self) -> None:
        """Raise if the bucket itself is missing. Called when a path in it was not found."""

    def check_writable(self, path: str) -> None:
        """Fail now, before long work, if ``path`` plainly cannot be written."""

    def replacing(self, path: str) -> AbstractContextManager[BinaryIO]:
        """Yield a stream whose bytes become the file if the block succeeds, whole or not at all."""


def is_url(path: str) -> bool:
    return _URL.match(path) is not None


def scheme_of(path: str) -> str | None:
    found = _URL.match(path)
    return found[1].lower() if found else None


def shown_path(path: str) -> str:
    """Return what messages call a path: itself, without a URL's password or signature."""
    if not is_url(path) and not _SECRET_MARK.search(path):
        return path
    shown = redacted_url(path)  # What is no file may be a mistyped URL, or a connection string.
    return path if shown != path and os.path.lexists(path) else shown


def local_path(path: str) -> str:
    """Return the path that a ``file://`` URL stands for, and any other path as it is."""
    if scheme_of(path) != "file":
        return path
    from urllib.request import url2pathname

    return url2pathname(path[len("file://") :].removeprefix("localhost"))


def store_of(path: str) -> Store:
    """Return the store that holds ``path``."""
    scheme = scheme_of(path)
    if scheme is not None and scheme not in _SCHEMES:
        raise InputError(
            f"{shown_path(path)} is not a place for files; those are a path, or a URL that "
            "starts with s3://, gs://, az:// or https://, and a database is read through "
            f"{server_schemes()}"
        )
    module = importlib.import_module(f"{__package__}.{_SCHEMES[scheme] if scheme else 'disk'}")
    return cast(Store, module.store_of(path))
