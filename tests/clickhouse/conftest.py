"""ClickHouse's own engine, in this process, and a stand-in for its HTTP interface on loopback."""

import base64
import contextlib
import itertools
import socket
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

import unsketch as us
from tests.in_database.conftest import fetched, start  # noqa: F401 - They are fixtures.

PASSWORD = "s3cr3t-pass"
_serial = itertools.count()
# The cluster's one shard has the engine's own port, so it is read with no connection.
_CONFIG = """<clickhouse><tcp_port>{port}</tcp_port><remote_servers><one><shard><replica>
<host>127.0.0.1</host><port>{port}</port></replica></shard></one></remote_servers></clickhouse>"""
_FOR_HTTP = (
    *("database", "query_id", "wait_end_of_query", "client_protocol_version", "session_id"),
    "query",
)


@dataclass
class House:
    """An empty database."""

    client: object
    database: str

    def execute(self, sql):
        for statement in sql.split(";\n"):
            self.client.command(statement)

    def __getitem__(self, table):
        return us.Database(self.client, table)


@pytest.fixture(scope="session")
def connect(tmp_path_factory):
    pytest.importorskip("chdb")
    driver, folder = pytest.importorskip("clickhouse_connect"), tmp_path_factory.mktemp("chdb")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        (folder / "config.xml").write_text(_CONFIG.format(port=reserved.getsockname()[1]))
        place = {
            "path": str(folder / "data"),
            "chdb_options": {"config-file": folder / "config.xml"},
        }

        def client(**more):
            return contextlib.closing(driver.get_client(interface="chdb", **place, **more))

        with client() as first:
            client.first = first
            yield client


@pytest.fixture
def house(connect):
    connect.first.command(f"CREATE DATABASE {(name := f'house{next(_serial)}')}")
    with connect(database=name) as client:
        yield House(client, name)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        front, given = self.server, dict(parse_qsl(urlsplit(self.path).query, True))
        sql = self.rfile.read(int(self.headers["Content-Length"])).decode()
        front.requests.append((sql, given))
        code, answer = None, b""
        if self.headers["Authorization"] != f"Basic {front.login.decode()}":
            code, answer = 516, b"Code: 516. DB::Exception: me: password is incorrect"
        elif not sql.startswith("KILL"):
            code, answer = self._answer(sql, given)
        self.send_response(500 if code else 200)
        if code:
            self.send_header("X-ClickHouse-Exception-Code", str(code))
        self.end_headers()
        self.wfile.write(front.damage(sql, answer))

    def _answer(self, sql, given):
        import chdb

        settings = {k: v for k, v in given.items() if k not in _FOR_HTTP}
        with contextlib.closing(chdb.connect(self.server.engine)) as link:
            try:
                link.query(f"USE {given.get('database', 'default')}")
                for name in sorted(settings, key="readonly".__eq__):
                    link.query(f"SET {name} = '{settings[name]}'")
                return None, link.query(sql, "TabSeparated").bytes()
            except RuntimeError as error:
                return int(str(error).partition("Code: ")[2].partition(".")[0]), str(error).encode()

    def log_message(self, *_):
        pass


@pytest.fixture
def front(house, monkeypatch):
    """A server with a ``url``. It keeps its ``requests``, and ``damage`` edits its answers."""
    for name in "http_proxy", "HTTP_PROXY", "https_proxy", "HTTPS_PROXY", "CLICKHOUSE_PASSWORD":
        monkeypatch.delenv(name, raising=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.engine, server.password = house.client._backend.connection_string, PASSWORD
        server.login = base64.b64encode(f"me:{PASSWORD}".encode())
        server.requests, server.damage = [], lambda sql, answer: answer
        server.url = f"clickhouse://me:{PASSWORD}@127.0.0.1:{server.server_port}/{house.database}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
