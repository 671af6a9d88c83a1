"""Telling a file from what a web server sends in its place, with a status that means success."""

import json
import re
from typing import Any
from urllib.parse import urlsplit

from unsketch.display.secrets import redacted
from unsketch.errors import InputError
from unsketch.tables.stores.store import StoreEntry, shown_path

HEAD_BYTES = 64 << 10
_MARKUP = re.compile(r"\s*<[a-z!?]", re.IGNORECASE)
_TITLE = re.compile(r"<(?:title|message)\b[^>]*>([^<]+)", re.IGNORECASE)
_OTHER_FORMAT = re.compile(r".*\.(csv|tsv|parquet|arrow|feather|xlsx|usk)(\.\w+)?", re.IGNORECASE)
# The fields that common frameworks and gateways put in an error.
_ERROR_FIELDS = {"message", "msg", "detail", "details", "title", "type", "code", "status"}
_ERROR_FIELDS |= {"statuscode", "status_code", "ok", "success", "reason", "documentation_url"}


def is_page(response: Any) -> bool:
    return response.headers.get_content_type() in ("text/html", "application/xhtml+xml")


def is_redirected(url: str, response: Any) -> bool:
    """Say whether the answer is that of another file or folder, and not just of another host."""
    return StoreEntry(url, False).name != StoreEntry(response.url, False).name


def may_be_message(response: Any) -> bool:
    return response.headers.get_content_subtype().endswith(("html", "xml", "json"))


def check_is_data(url: str, response: Any, head: bytes) -> None:
    """Raise if ``head``, the start of the answer's body, is a page or an error message."""
    text = head.decode(errors="replace").removeprefix("\ufeff")
    # Scripts often send CSV as text/html, so that type alone proves nothing.
    marked = _MARKUP.match(text) and (may_be_message(response) or "</" in text)
    if marked or (is_page(response) and is_redirected(url, response) and not _is_table(text)):
        title = _TITLE.search(text)
        what = "a web page" if is_page(response) else "HTML or XML"
        what += f" ({_quoted(title[1])})" if title else ""
    elif _is_json_error(url, response, text):
        what = f"a message in JSON ({_quoted(text)})"
    else:
        return
    raise InputError(
        f"{shown_path(url)} answered with {what}{origin(url, response)}, not with data; check "
        "the URL and whether it needs a sign-in, or download the file and give that"
    )


def origin(url: str, response: Any) -> str:
    """Return words for where a redirect led, without its query, which may hold a secret."""
    place = urlsplit(response.url)._replace(query="", fragment="").geturl()
    return f" from {shown_path(place)}" if is_redirected(url, response) else ""


def _is_table(text: str) -> bool:
    return "</" not in text and len(text.strip().splitlines()) > 1


def _is_json_error(url: str, response: Any, text: str) -> bool:
    try:
        body = json.loads(text) if text.lstrip().startswith("{") else None
    except (ValueError, RecursionError):
        return False
    if body is None:
        return False
    fields, name = {key.lower(): value for key, value in body.items()}, StoreEntry(url, False).name
    if _OTHER_FORMAT.fullmatch(name) or "problem" in response.headers.get_content_subtype():
        return True
    if "id" in fields:  # A table of one row.
        return False
    errors = (value for key, value in fields.items() if key.startswith(("error", "fault")))
    return any(errors) or fields.keys() <= _ERROR_FIELDS


def _quoted(text: str) -> str:
    return repr(redacted(" ".join(text.split()))[:100])
