"""One HTTP request. Each failure is one line that holds no secret."""

import base64
import contextlib
import http.client
import urllib.error
import urllib.request
from collections.abc import Iterator
from typing import Any, BinaryIO
from urllib.parse import quote, unquote, urlsplit

from unsketch.display.secrets import redacted
from unsketch.errors import InputError
from unsketch.tables.stores.store import PermissionDeniedError, shown_path

_SILENT_SECONDS = 60
# Other statuses of success, such as 202 for a job that has only begun, bring or keep no file.
_READ_STATUSES, _WRITTEN_STATUSES = (200, 206, 416), (200, 201, 204)


class MissingError(InputError):
    """The server has nothing at an address."""


def read_body(response: Any, most: int) -> bytes:
    data: bytes = response.read(most)
    check_whole(response)
    return data


def check_whole(response: Any) -> None:
    """Python's client lets a body end early in silence, when it is read in parts."""
    if response.length:
        raise http.client.IncompleteRead(b"", response.length)


@contextlib.contextmanager
def request(
    verb: str, url: str, headers: dict[str, str] | None = None, body: BinaryIO | None = None
) -> Iterator[Any]:
    failure = f"cannot {verb} {shown_path(url)}"
    try:
        try:
            response = urllib.request.urlopen(_prepared(url, headers, body), None, _SILENT_SECONDS)
        except urllib.error.HTTPError as refusal:
            if refusal.code != http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                raise
            response = refusal
        with response:
            if response.status not in (_READ_STATUSES if body is None else _WRITTEN_STATUSES):
                status = f"{response.status} {http.client.responses.get(response.status, '')}"
                raise InputError(
                    f"{failure}: the server answered HTTP {status.strip()}, which does not mean "
                    "that it has the file; check the URL, or run again later"
                )
            yield response
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        if error.code in (401, 403):
            raise PermissionDeniedError(
                f"{failure}: permission denied (HTTP {error.code}); check the password, or "
                "whether the URL's signature has expired"
            ) from None
        if error.code in (404, 410) and body is None:
            raise MissingError(f"{shown_path(url)} does not exist; check the URL") from None
        raise InputError(f"{failure}: the server answered HTTP {error.code}; check it") from None
    except (http.client.InvalidURL, ValueError):
        raise InputError(f"{failure}: it is not a valid URL; check it") from None
    except (OSError, http.client.HTTPException) as error:
        raise InputError(f"{failure}: {_cause(error)}; check the URL and the network") from None


def _cause(error: Exception) -> str:
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, TimeoutError):
        return "the server did not answer in time"
    if isinstance(cause, http.client.IncompleteRead | ConnectionResetError):
        return "the connection was lost midway"
    return redacted(getattr(cause, "strerror", None) or str(cause))


def _prepared(url: str, headers: dict[str, str] | None, body: BinaryIO | None) -> Any:
    parts = urlsplit(url)
    user, _, host = parts.netloc.rpartition("@")
    address = quote(parts._replace(netloc=host, fragment="").geturl(), safe="!#$%&'()*+,/:;=?@[]")
    method = "GET" if body is None else "PUT"
    prepared = urllib.request.Request(address, body, headers or {}, method=method)
    if user:  # The password must not follow a redirect to another host.
        pair = unquote(user if ":" in user else f"{user}:").encode()
        prepared.add_unredirected_header(
            "Authorization", f"Basic {base64.b64encode(pair).decode()}"
        )
    return prepared
