"""MySQL's option files, read as its own client reads them."""

import re
from collections.abc import Iterator
from pathlib import Path

from unsketch.errors import InputError

_GROUPS = ("client", "client-server", "client-mariadb")
# These are for the interactive client alone. What they ask of encryption binds us too.
_PROGRAM_GROUPS = ("mysql", "mariadb-client")
_ALIASES = {"unix_socket": "socket", "read_default_file": "defaults_file"}
_SWITCH = re.compile(r"(?:(skip_|disable_)|enable_)?(ssl|ssl_verify_server_cert)")
_DEEPEST_INCLUDE = 10  # The client's own limit.


def plain_name(name: str) -> str:
    name = name.lower().replace("-", "_").removeprefix("loose_")
    return _ALIASES.get(name, name)


def client_options(path: Path, depth: int = 0) -> Iterator[tuple[str, str]]:
    """Yield the options of a file and of those it includes, in order. A switch is "on" or "off"."""
    try:
        lines = path.read_text(errors="replace").splitlines()
    except OSError:
        return
    group = None
    for line in map(str.strip, lines):
        if line.startswith("!"):
            for included in _included(line) if depth < _DEEPEST_INCLUDE else ():
                yield from client_options(included, depth + 1)
        elif line.startswith("["):
            group = line[1:].partition("]")[0].strip().lower()
        elif line and line[0] not in "#;":
            if group is None:  # The line is not quoted, as it may hold a password.
                raise InputError(f"{path} is not a MySQL option file; start it with [client]")
            name, value = _option(line)
            if value and (group in _GROUPS or (group in _PROGRAM_GROUPS and name[:3] == "ssl")):
                yield name, value


def _included(line: str) -> list[Path]:
    match = re.fullmatch(r"!\s*include(dir)?\s+(.+)", line)
    if match is None:
        return []
    return sorted(Path(match[2]).glob("*.cnf")) if match[1] else [Path(match[2])]


def _option(line: str) -> tuple[str, str]:
    written, _, value = line.partition("=")
    written, comment, _ = written.partition("#")
    name, value = plain_name(written.strip()), "" if comment else _unquoted(value.strip())
    if switch := _SWITCH.fullmatch(name):
        is_on = value.lower() not in ("0", "off", "false")
        return switch[2], "on" if is_on != bool(switch[1]) else "off"
    return name, value


def _unquoted(value: str) -> str:
    quoted = value.startswith(("'", '"')) and value[0] in value[1:]
    text = value[1 : value.rindex(value[0])] if quoted else value.partition("#")[0].rstrip()
    return text.replace("\\\\", "\\")
