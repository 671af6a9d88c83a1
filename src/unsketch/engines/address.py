"""The URL of a server, taken apart so that its password goes to the driver and nowhere else."""

import glob
import os
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from unsketch.display.secrets import QUERY_BEFORE_AT
from unsketch.errors import InputError
from unsketch.tables.databases import engines, server_schemes

_HOST = r"(?:\[[0-9A-Fa-f:.%\w]+\]|[\w.%-]*)(?::\d{1,5})?"
_PLACE = rf"(?P<hosts>{_HOST}(?:,{_HOST})*)"
_DATABASE = r"/(?P<database>[^?#@]*)"
_REST = r"(?:\?(?P<settings>[^#]*))?(?:#(?P<target>.*))?"
# The same, where any @ plainly belongs to a login in the settings, to a query or to a quoted name.
_SETTING = r"(?:(?:user|\w*password|application_name)=[^&#]*|[^&#@]*)"
_PLAIN_REST = (
    rf"(?:\?(?P<settings>{_SETTING}(?:&{_SETTING})*))?(?:#(?P<target>[^@]*|{QUERY_BEFORE_AT}.*))?"
)
_LOGIN = r"(?:(?P<user>[^:/?#]*)(?::(?P<password>.*?))?@)??"
# People seldom escape a password, and a query may hold any mark too. So the password is the
# shortest after which the rest makes sense, and a reading that names a database comes first.
_FORMS = (
    f"{_LOGIN}{_PLACE}{_DATABASE}{_PLAIN_REST}",
    f"{_LOGIN}{_PLACE}{_DATABASE}{_REST}",
    f"{_LOGIN}{_PLACE}{_REST}",
)
_CONNECTION_STRING = re.compile(
    r"(?:\A|[\s;])(?:host|hostaddr|dbname|user|password|service|server|driver|dsn|uid|pwd)\s*=",
    re.IGNORECASE,
)
_SHOWN_SETTINGS = ("host", "port", "dbname", "service", "unix_socket")


@dataclass(frozen=True)
class ServerAddress:
    """Where a server is, and how to log in. ``shown`` is the URL without its secrets."""

    shown: str
    hosts: str
    database: str
    user: str
    password: str | None = field(repr=False)
    settings: dict[str, str] = field(repr=False)


def refuse_other_forms(text: str) -> None:
    """Raise if ``text`` is no file, but a server's address in a form that we do not take.

    The message quotes nothing, since a password could be anywhere.
    """
    schemes = "|".join(scheme for one in engines() if not one.signature for scheme in one.schemes)
    near_url = re.match(rf"\s*(?:jdbc:|(?:{schemes})(?:\+\w+)?(?::|//))", text, re.IGNORECASE)
    settings = _CONNECTION_STRING.findall(text)
    if not (near_url or len(settings) > 1 or (settings and " " in text and "/" not in text)):
        return
    if os.path.lexists(text) or glob.glob(text):
        return
    first, _, others = server_schemes().partition(" or ")
    how = f"write {first}user@host:port/database#table, or the same with {others}"
    if near_url:
        raise InputError(f"a server's URL is malformed; {how}")
    raise InputError(
        f"an input is a connection string, and not a URL; {how}, "
        "and add other settings before the # as ?name=value"
    )


def parse_url(url: str) -> tuple[ServerAddress, str]:
    """Return a URL's address, and the table or query after its ``#``."""
    scheme, _, rest = url.partition("://")
    match = next(filter(None, (re.fullmatch(form, rest, re.DOTALL) for form in _FORMS)), None)
    parts = {"database": ""} | (match.groupdict("") if match else {})
    pairs = [pair.partition("=") for pair in parts.get("settings", "").split("&") if pair]
    if match is None or not all(equals for _, equals, _ in pairs):
        raise InputError(
            f"a {scheme}:// URL is malformed; write {scheme}://user@host:port/database#table"
        )
    tail = rest[match.end("hosts") :]
    if "@" in tail and ":" in rest.partition("/")[0] and match.re.pattern != _FORMS[0]:
        # If the @ ends a password, then a part of that would be shown as the host.
        known = parts["password"] and parts["database"]
        if not known and not re.fullmatch(f"(?:{_DATABASE})?{_PLAIN_REST}", tail, re.DOTALL):
            raise InputError(
                f"cannot tell where the password in a {scheme}:// URL ends; write %40 for any "
                "other @, and in a password, %2F for /, %3F for ? and %23 for #"
            )
    settings = {unquote(name): unquote(value) for name, _, value in pairs}
    user = unquote(parts["user"]) or settings.get("user", "")
    password = unquote(parts["password"]) or settings.get("password")
    database = unquote(parts["database"])
    visible = "&".join(f"{name}={settings[name]}" for name in _SHOWN_SETTINGS if name in settings)
    shown = f"{scheme}://{user}{'@' if user else ''}{parts['hosts']}/{database}"
    settings = {name: value for name, value in settings.items() if name not in ("user", "password")}
    shown += f"?{visible}" if visible else ""
    return ServerAddress(shown, parts["hosts"], database, user, password, settings), parts["target"]
