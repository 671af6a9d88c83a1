"""Connecting to MySQL as its own client would: from the URL, option files and the environment."""

import os
import socket
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from unsketch.engines import remedies
from unsketch.engines.address import ServerAddress
from unsketch.engines.mysql.options import client_options, plain_name
from unsketch.errors import InputError
from unsketch.runtime.extras import require

pymysql = require("pymysql", ("PyMySQL", "mysql"))

OPTION_FILES = ("/etc/my.cnf", "/etc/mysql/my.cnf", "~/.my.cnf")
_VARIABLES = {
    **{"password": "MYSQL_PWD", "host": "MYSQL_HOST"},
    **{"port": "MYSQL_TCP_PORT", "socket": "MYSQL_UNIX_PORT"},
}
_URL_SETTINGS = (
    *("socket", "defaults_file", "connect_timeout", "read_timeout", "charset"),
    *("ssl_mode", "ssl_ca", "ssl_cert", "ssl_key"),
)
_SSL_MODES = ("disabled", "preferred", "required", "verify_ca", "verify_identity")
# A peer that has vanished is noticed in about a minute, not in two hours.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


def connect(address: ServerAddress) -> Any:
    """Return a connection. The URL overrides option files, which override the environment."""
    options = _options(address)
    host = options.get("host", "localhost")
    socket_file = options.get("socket") if host == "localhost" else None
    if socket_file and not os.path.exists(socket_file):
        raise InputError(
            f"{address.shown}: cannot connect: there is no socket {socket_file}; "
            "check that the server is running, or write 127.0.0.1 for localhost to use TCP"
        )
    try:
        port, patience = int(options.get("port", 3306)), remedies.CONNECT_SECONDS
        seconds = float(options.get("connect_timeout", patience)) or patience
        read_seconds = float(options.get("read_timeout", 0)) or None
        connection = pymysql.connect(
            host=host,
            port=port,
            unix_socket=socket_file,
            user=options.get("user"),
            password=options.get("password", "").encode(),
            database=options.get("database"),
            charset="utf8mb4",
            autocommit=True,
            connect_timeout=seconds,
            read_timeout=seconds,  # For the greeting, which connect_timeout does not cover.
            program_name="unsketch",
            **_encryption(options),
        )
    except (ValueError, OSError) as error:
        raise InputError(f"{address.shown}: {error}; check the URL's settings") from None
    connection._read_timeout = read_seconds
    if not connection.unix_socket:
        for name in _KEEPALIVE.keys() & dir(socket):
            connection._sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), _KEEPALIVE[name])
    return connection


def twin(connection: Any) -> Any:
    """Return a second connection to the same server, as the same user."""
    encrypted = connection.ssl and connection.server_capabilities & pymysql.constants.CLIENT.SSL
    same = ("host", "port", "unix_socket", "user", "password")
    return pymysql.connect(
        **{name: getattr(connection, name) for name in same},
        **({"ssl": connection.ctx} if encrypted else {"ssl_disabled": True}),
        read_timeout=remedies.CONNECT_SECONDS,
    )


def _options(address: ServerAddress) -> dict[str, str]:
    given = {plain_name(name): value for name, value in address.settings.items()}
    if unknown := [name for name in given if name not in _URL_SETTINGS]:
        raise InputError(
            f"{address.shown}: there is no setting {unknown[0]!r}; "
            f"choose from {', '.join(_URL_SETTINGS)}"
        )
    options = {name: os.environ[one] for name, one in _VARIABLES.items() if os.environ.get(one)}
    if "defaults_file" in given and not Path(given["defaults_file"]).expanduser().is_file():
        raise InputError(f"{given['defaults_file']} does not exist; check the path")
    for path in [given["defaults_file"]] if "defaults_file" in given else OPTION_FILES:
        options |= client_options(Path(path).expanduser())
    if options.get("ssl_verify_server_cert") == "on":  # MariaDB's words for it.
        options["ssl_mode"] = "verify_identity"
    host, colon, port = address.hosts.rpartition(":")
    if not (colon and port.isdecimal()):
        host, port = address.hosts, ""
    if port:
        options.pop("socket", None)
    login = {"user": address.user, "password": address.password, "database": address.database}
    place = {"host": unquote(host).strip("[]"), "port": port}
    return options | {name: value for name, value in {**login, **place, **given}.items() if value}


def _encryption(options: dict[str, str]) -> dict[str, Any]:
    implied = "required" if "ssl_cert" in options else "preferred"
    mode = options.get("ssl_mode", "verify_ca" if "ssl_ca" in options else implied).lower()
    if mode not in _SSL_MODES:
        raise ValueError(f"ssl_mode must be one of {', '.join(_SSL_MODES)}")
    if mode in ("disabled", "preferred"):
        return {"ssl_disabled": mode == "disabled"}
    context = ssl.create_default_context(
        cafile=options.get("ssl_ca"), capath=options.get("ssl_capath")
    )
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # The certificates that MySQL makes fail it.
    context.check_hostname = mode == "verify_identity"
    if mode == "required":
        context.verify_mode = ssl.CERT_NONE
    elif "ssl_crl" in options:
        context.load_verify_locations(options["ssl_crl"])
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
    if "ssl_cert" in options:
        context.load_cert_chain(options["ssl_cert"], options.get("ssl_key"))
    return {"ssl": context}
