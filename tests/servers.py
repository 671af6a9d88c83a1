"""PostgreSQL and MySQL servers of our own, on free loopback ports, for tests and benchmarks.

The fixtures ``postgres`` and ``mysql`` give an empty database on a server that lasts the session,
and ``database`` gives each in turn. A benchmark writes ``with start_postgres() as server``.

The MySQL server is MariaDB, unless the variable UNSKETCH_MYSQLD holds the path of MySQL's mysqld.
"""

import contextlib
import dataclasses
import itertools
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

USER, PASSWORD = "tester", "hunter2-secret"
IS_MARIADB = not os.environ.get("UNSKETCH_MYSQLD")
UUID_TYPE = "uuid" if IS_MARIADB else "char(36)"  # MySQL has no such type.
_PATIENCE = 300  # Seconds for a server to start or stop on a busy machine.
_serial = itertools.count(1)


class MissingServerError(RuntimeError):
    """A server's program is not installed."""


@dataclasses.dataclass(frozen=True)
class Server:
    """One database on a running server, whose user may do anything."""

    engine: str  # "postgresql" or "mysql", as in a URL.
    port: int
    database: str
    pid: int
    folder: Path

    @property
    def url(self):
        return f"{self.engine}://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{self.database}"

    def connect(self):
        """Return a DB-API connection in autocommit mode, which takes several statements at once."""
        where = {"host": "127.0.0.1", "port": self.port, "user": USER, "password": PASSWORD}
        if self.engine == "postgresql":
            import psycopg

            return psycopg.connect(**where, dbname=self.database, autocommit=True)
        import pymysql

        return pymysql.connect(
            **where,
            database=self.database,
            autocommit=True,
            client_flag=pymysql.constants.CLIENT.MULTI_STATEMENTS,
            ssl_disabled=True,
            sql_mode="STRICT_TRANS_TABLES",  # MySQL's own default refuses zero dates.
        )

    def execute(self, sql, parameters=None):
        """Run statements on a connection of their own, and return the rows of the last."""
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(sql, parameters)
            while True:
                rows = list(cursor.fetchall()) if cursor.description else []
                if not cursor.nextset():
                    return rows

    def insert(self, table, rows):
        """Add rows of Python values to a table, whose name goes into the statement as it is."""
        if rows := list(rows):
            marks = ", ".join(["%s"] * len(rows[0]))
            with self.connect() as connection, connection.cursor() as cursor:
                cursor.executemany(f"INSERT INTO {table.replace('%', '%%')} VALUES ({marks})", rows)

    def new_database(self, options=""):
        """Return an empty database on the same server."""
        name = f"shop{next(_serial)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return dataclasses.replace(self, database=name)


@contextlib.contextmanager
def start_postgres(**settings):
    """Run PostgreSQL. ``settings`` are those of postgresql.conf."""
    initdb = _initdb()
    with _folder() as folder:
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        data, port = f"--pgdata={folder}/data", free_port()
        access = [f"--username={USER}", "--auth=md5", f"--pwfile={folder}/password"]
        _run([initdb, data, *access, "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"], folder)
        with _serving_postgres(folder, port, settings) as process:
            yield _when_ready(Server("postgresql", port, "postgres", process.pid, folder), process)


@contextlib.contextmanager
def start_standby(primary):
    """Run a hot standby that follows a PostgreSQL server."""
    programs = _initdb().parent
    with _folder() as folder:
        copying = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
        ends = [f"--dbname={primary.url}", f"--pgdata={folder}/data"]
        _run([programs / "pg_basebackup", *ends, *copying], folder)
        with _serving_postgres(folder, port := free_port(), {}) as process:
            standby = dataclasses.replace(primary, port=port, pid=process.pid, folder=folder)
            yield _when_ready(standby, process, lambda: standby.execute("SELECT 1") and standby)


def _initdb():
    packaged = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return _program("initdb", packaged, "postgresql")


def _serving_postgres(folder, port, settings):
    quick = {"fsync": "off", "synchronous_commit": "off", "full_page_writes": "off"}
    place = {"listen_addresses": "127.0.0.1", "port": port, "unix_socket_directories": folder}
    flags = [f"--{name}={value}" for name, value in {**quick, **place, **settings}.items()]
    command = [_initdb().with_name("postgres"), "-D", folder / "data", *flags]
    return _serving(command, folder, signal.SIGQUIT)


@contextlib.contextmanager
def start_mysql(**settings):
    """Run MariaDB, or the MySQL that UNSKETCH_MYSQLD names. ``settings`` are those of my.cnf."""
    with _folder() as folder:
        shared = ["--no-defaults", f"--datadir={folder}/data", f"--tmpdir={folder}"]
        shared += ["--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0"]
        shared += ["--skip-name-resolve", "--skip-log-bin", "--character-set-server=utf8mb4"]
        if daemon := os.environ.get("UNSKETCH_MYSQLD"):
            _run([daemon, *shared, "--initialize-insecure"], folder)
            shared += ["--mysqlx=OFF"]  # It would listen on a second port, and on every address.
        else:
            daemon = _program("mariadbd", [Path("/usr/sbin")], "mariadb-server")
            install = _program("mariadb-install-db", [], "mariadb-server")
            shared += ["--innodb-log-file-size=32M", "--debug-no-sync"]
            _run([install, *shared, "--skip-test-db"], folder)
        account, port = f"'{USER}'@'127.0.0.1'", free_port()
        (folder / "start.sql").write_text(
            f"CREATE USER {account} IDENTIFIED BY '{PASSWORD}';\n"
            f"GRANT ALL ON *.* TO {account} WITH GRANT OPTION;\n"
        )
        (folder / "start.sql").chmod(0o644)
        place = {"bind_address": "127.0.0.1", "port": port, "socket": folder / "socket"}
        usual = {"init_file": folder / "start.sql", "max_allowed_packet": "16M"}
        flags = [f"--{name}={value}" for name, value in {**usual, **place, **settings}.items()]
        with _serving([daemon, *shared, *flags], folder, signal.SIGKILL) as process:
            yield _when_ready(Server("mysql", port, "mysql", process.pid, folder), process)


def free_port():
    """Return a loopback port on which nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _program(name, folders, package):
    found = shutil.which(name, path=os.pathsep.join([*map(str, folders), *os.get_exec_path()]))
    if found is None:
        raise MissingServerError(f"{name} is missing; install the package {package}")
    return Path(found).resolve()


def _account():
    """The arguments of Popen that leave root, as which PostgreSQL will not run."""
    if os.geteuid():
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


@contextlib.contextmanager
def _folder():
    with tempfile.TemporaryDirectory(prefix="unsketch-db-", ignore_cleanup_errors=True) as folder:
        if account := _account():
            os.chown(folder, account["user"], account["group"])
        yield Path(folder)


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **_account())
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


@contextlib.contextmanager
def _serving(command, folder, stop_signal):
    with open(folder / "log", "wb") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        process = subprocess.Popen(command, cwd=folder, **streams, **_account())
    try:
        yield process
    finally:
        process.send_signal(stop_signal)
        process.wait(_PATIENCE)


def _when_ready(server, process, first_use=None):
    import psycopg
    import pymysql

    deadline = time.monotonic() + _PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return (first_use or server.new_database)()
        except (psycopg.OperationalError, pymysql.OperationalError):
            time.sleep(0.1)
    raise RuntimeError(f"the server did not start:\n{(server.folder / 'log').read_text()}")


@contextlib.contextmanager
def skipping_if_missing(start):
    try:
        with start() as server:
            yield server
    except MissingServerError as error:
        if os.environ.get("UNSKETCH_REQUIRE_SERVERS") == "1":
            raise
        pytest.skip(str(error))


@pytest.fixture
def no_ambient_login(monkeypatch, tmp_path):
    """Keep the machine's own option files and variables out of every connection."""
    for name in ("PGPASSWORD", "PGPASSFILE", "PGSERVICE", "MYSQL_PWD", "MYSQL_HOST"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    monkeypatch.setenv("SSL_CERT_FILE", os.devnull)  # Reading it takes longer than most tests.
    files = (str(tmp_path / "my.cnf"),)
    monkeypatch.setattr("unsketch.engines.mysql.login.OPTION_FILES", files)


@pytest.fixture(scope="session")
def postgres_server():
    with skipping_if_missing(start_postgres) as server:
        yield server


@pytest.fixture(scope="session")
def mysql_server():
    with skipping_if_missing(start_mysql) as server:
        yield server


@pytest.fixture
def postgres(postgres_server, no_ambient_login):
    return postgres_server.new_database()


@pytest.fixture
def mysql(mysql_server, no_ambient_login):
    return mysql_server.new_database()


@pytest.fixture(params=["postgres", "mysql"])
def database(request):
    return request.getfixturevalue(request.param)
