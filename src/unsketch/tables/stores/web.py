"""A web server as a `Store`: ranges where it serves them, and else one download."""

import html.parser
import http.client
import io
import re
import shutil
from contextlib import AbstractContextManager
from typing import Any, BinaryIO
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

from unsketch.errors import InputError
from unsketch.runtime.scratch import ScratchFile
from unsketch.tables.stores import web_answers
from unsketch.tables.stores.remote import RemoteFile, staged
from unsketch.tables.stores.store import PermissionDeniedError, StoreEntry, shown_path
from unsketch.tables.stores.web_answers import is_page
from unsketch.tables.stores.web_requests import MissingError, check_whole, read_body, request

_INDEX_BYTES = 64 << 20
_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+)")


class Server:
    """Signed URLs allow one method, so a file is looked at by GET and never by HEAD."""

    def __init__(self) -> None:
        self._sizes: dict[str, int] = {}
        self._downloads: dict[str, ScratchFile] = {}  # Copies of the files that come only whole.
        self._linked: set[str] = set()  # The folders that an index page has named.

    def entry(self, path: str) -> StoreEntry | None:
        try:
            if urlsplit(path).path[-1:] in ("", "/"):
                with request("read", path) as response:
                    if is_page(response):
                        return StoreEntry(path, True)
            return self._look_at(path)[0]
        except MissingError:
            return None

    def children(self, folder: str, *, deep: bool = False) -> list[StoreEntry]:
        """Return what the links of an index page name directly below it."""
        base = folder.removesuffix("/") + "/"
        links = _Links()
        try:
            with request("list", base) as response:
                if web_answers.is_redirected(base, response):
                    raise PermissionDeniedError(
                        f"{shown_path(base)} answered with a page"
                        f"{web_answers.origin(base, response)}, not with its index; check the "
                        "URL and whether it needs a sign-in"
                    )
                if base in self._linked and not is_page(response):
                    raise InputError(f"{shown_path(base)} has no index page; name its files")
                links.feed(read_body(response, _INDEX_BYTES).decode(errors="replace"))
        except MissingError:
            if base in self._linked:
                raise
        found = (urldefrag(urljoin(base, link)).url for link in links.targets)
        below = {
            unquote(url): StoreEntry(url, url.endswith("/"))
            for url in found
            if url.startswith(base) and re.fullmatch("[^/?]+/?", url[len(base) :])
        }
        self._linked |= {entry.path for entry in below.values() if entry.is_folder}
        return list(below.values())

    def version(self, path: str) -> object:
        return None if path in self._downloads else self._look_at(path)[1]

    def open(self, path: str) -> BinaryIO:
        if path not in self._sizes:
            self._look_at(path)
        size = self._sizes[path]

        def fetch(start: int, count: int) -> bytes:
            with request("read", path, {"Range": f"bytes={start}-{start + count - 1}"}) as answer:
                if _range_of(answer) != (start, size):
                    raise InputError(f"{shown_path(path)} changed while it was read; run again")
                data = read_body(answer, count)
            # A server may send less than was asked for, and say so.
            return (
                data + fetch(start + len(data), count - len(data))
                if 0 < len(data) < count
                else data
            )

        read = self._downloads[path].read_at if path in self._downloads else fetch
        return io.BufferedReader(RemoteFile(shown_path(path), size, read))

    def open_for_arrow(self, path: str) -> Any:
        return self.open(path)

    def check_root(self) -> None:
        """A server that has answered is there."""

    def check_writable(self, path: str) -> None:
        if urlsplit(path).path[-1:] in ("", "/"):
            raise InputError(f"cannot write {shown_path(path)}: it is a folder; name a file")

    def replacing(self, path: str) -> AbstractContextManager[BinaryIO]:
        def upload(file: BinaryIO, size: int) -> None:
            headers = {"Content-Length": str(size), "Content-Type": "application/octet-stream"}
            # Azure refuses an upload without this, and other servers pass over it.
            with request("write", path, headers | {"x-ms-blob-type": "BlockBlob"}, file):
                pass

        return staged(upload)

    def _look_at(self, path: str) -> tuple[StoreEntry, object]:
        """Return what is at ``path``, and its version."""
        with request("read", path, {"Range": "bytes=0-0"}) as response:
            if is_page(response) and urlsplit(response.url).path == urlsplit(path).path + "/":
                return StoreEntry(path, True), None
            if response.status == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                if response.headers["Content-Range"] not in (None, "bytes */0"):
                    raise http.client.HTTPException("the server refuses to send the first byte")
                size = 0
            elif (part := _range_of(response)) is not None:
                size = part[1]
            else:
                size = self._download(path, response)
        if path not in self._sizes:
            self._sizes[path] = size
            if path in self._downloads or web_answers.may_be_message(response):
                with self.open(path) as body:
                    web_answers.check_is_data(path, response, body.read(web_answers.HEAD_BYTES))
        labels = response.headers["ETag"], response.headers["Last-Modified"]
        return StoreEntry(path, False, size), (size, *labels)

    def _download(self, path: str, response: Any) -> int:
        if _is_part(response):  # Of no stated whole.
            with request("read", path) as whole:
                if _is_part(whole):
                    raise http.client.HTTPException("the server sends only a part (HTTP 206)")
                return self._download(path, whole)
        copy = ScratchFile()
        shutil.copyfileobj(response, copy)
        check_whole(response)
        self._downloads[path] = copy
        return copy.tell()


class _Links(html.parser.HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.targets += [value for name, value in attrs if (tag, name) == ("a", "href") and value]


def _is_part(response: Any) -> bool:
    """Some servers send a part with the status of a whole, and say so only in this header."""
    found = _RANGE.fullmatch(response.headers["Content-Range"] or "")
    short = found is not None and found[2] != response.headers["Content-Length"]
    return short or response.status != http.HTTPStatus.OK


def _range_of(response: Any) -> tuple[int, int] | None:
    """Return where a partial answer starts, and the size of the whole file."""
    found = _RANGE.fullmatch(response.headers["Content-Range"] or "")
    partial = response.status == http.HTTPStatus.PARTIAL_CONTENT
    return (int(found[1]), int(found[2])) if partial and found else None


def store_of(url: str) -> Server:
    return Server()
