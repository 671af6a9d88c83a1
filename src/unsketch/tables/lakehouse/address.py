"""Where a lakehouse table lies, and which version of it is wanted."""

import datetime
import re
from dataclasses import dataclass

from unsketch.errors import InputError

# A snapshot's number, a moment, a tag or branch, or None for the current one.
Version = int | datetime.datetime | str | None


@dataclass(frozen=True)
class VersionAddress:
    """``path`` is a table's folder, or else Iceberg's metadata file."""

    name: str
    path: str
    version: Version


def read_version(wanted: str) -> Version:
    text = re.sub(r"^(version|snapshot|time|timestamp|tag|branch)=", "", wanted.strip())
    if not text:
        return None
    if re.fullmatch(r"\d+", text, re.ASCII):
        return int(text)
    if not re.match(r"\d{4}-\d\d-\d\d", text):
        return text
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a time; write it as 2024-03-01T12:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)
