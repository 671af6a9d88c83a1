"""From a URL to a client of ClickHouse's HTTP interface."""

import logging
import os
from typing import Any
from urllib.parse import urlsplit

from unsketch.engines import remedies
from unsketch.engines.address import ServerAddress
from unsketch.errors import InputError
from unsketch.runtime.extras import require

driver = require("clickhouse_connect", ("clickhouse-connect", "clickhouse"))
# Its warnings repeat the errors that it raises, and would be printed if nobody listened.
logging.getLogger("clickhouse_connect").addHandler(logging.NullHandler())

PASSWORD_VARIABLE = "CLICKHOUSE_PASSWORD"
_FILES = ("ca_cert", "client_cert", "client_cert_key")
_SETTINGS = ("secure", "verify", *_FILES, "connect_timeout", "read_timeout")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_SECURE_PORTS = (443, 8443)
_DAY = 86400  # A sketch sends nothing until its scan has ended.


def connect(address: ServerAddress) -> Any:
    given = address.settings
    if not given.keys() <= set(_SETTINGS):  # Not named: it may be part of a password.
        raise InputError(
            f"{address.shown} has an unknown setting; choose from {', '.join(_SETTINGS)}"
        )
    try:
        place = urlsplit(f"//{address.hosts}")
        host, port = place.hostname, place.port
    except ValueError:
        host = port = None
    if not host or "," in address.hosts:
        raise InputError(f"{address.shown} must name one host, and perhaps its HTTP port")
    files = {name: os.path.expanduser(given[name]) for name in _FILES if name in given}
    asks_for_tls = "+https:" in address.shown.lower() or bool(files) or "verify" in given
    try:
        is_secure = _TRUTH[given.get("secure", str(asks_for_tls or port in _SECURE_PORTS)).lower()]
        verify = _TRUTH[given.get("verify", "true").lower()]
        connect_seconds = int(given.get("connect_timeout", remedies.CONNECT_SECONDS))
        read_seconds = int(given.get("read_timeout", _DAY))
        if min(connect_seconds, read_seconds) < 1:
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            f"{address.shown}: secure and verify take true or false, and a timeout whole seconds"
        ) from None
    return driver.get_client(
        interface="https" if is_secure else "http",
        host=host,
        port=port,
        username=address.user or os.environ.get("CLICKHOUSE_USER", "default"),
        password=address.password or os.environ.get(PASSWORD_VARIABLE, ""),
        database=address.database or None,
        verify=verify,
        connect_timeout=connect_seconds,
        send_receive_timeout=read_seconds,
        compress=False,  # Arrow's buffers come compressed.
        autogenerate_session_id=False,  # A session would refuse the statement that cancels.
        client_name="unsketch",
        **files,
    )
