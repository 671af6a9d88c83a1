"""Copies that follow a server of our own, some of them late, and a load of writes for it."""

import contextlib
import dataclasses
import queue
import socket
import threading
import time

from tests import servers
from tests.servers import PASSWORD, USER

MYSQL_SOURCE = {"log_bin": "binlog", "server_id": 1, "binlog_format": "ROW"}
if not servers.IS_MARIADB:
    MYSQL_SOURCE |= {"gtid_mode": "ON", "enforce_gtid_consistency": "ON"}


@contextlib.contextmanager
def delayed(port, seconds):
    """Yield a loopback port that leads to ``port``, whose answers all come so much later."""

    def relay(source, sink, delay):
        waiting = queue.SimpleQueue()

        def send():
            with contextlib.suppress(OSError):
                while (item := waiting.get())[1]:
                    time.sleep(max(item[0] - time.monotonic(), 0))
                    sink.sendall(item[1])
                sink.shutdown(socket.SHUT_RDWR)

        threading.Thread(target=send, daemon=True).start()
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                waiting.put((time.monotonic() + delay(), data))
        waiting.put((0, b""))

    def accept():
        with contextlib.suppress(OSError):
            while True:
                near = ends.enter_context(listener.accept()[0])
                far = ends.enter_context(socket.create_connection(("127.0.0.1", port)))
                for way in (near, far, lambda: 0), (far, near, seconds):
                    threading.Thread(target=relay, args=way, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener, contextlib.ExitStack() as ends:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]
        listener.shutdown(socket.SHUT_RDWR)


@dataclasses.dataclass
class Pair:
    """A source and its copy. ``lag`` is in seconds, and may be changed at any time."""

    source: servers.Server
    copy: servers.Server = None
    stop: str = ""
    start: str = ""
    lag: float = 0.0

    def sync(self):
        """Wait until the copy has all that was written so far."""
        self.source.execute("UPDATE beat SET n = n + 1")
        beat = self.source.execute("SELECT n FROM beat")
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            with contextlib.suppress(Exception):  # Its tables may be on their way too.
                if self.copy.execute("SELECT n FROM beat") == beat and self._is_ready():
                    return
            time.sleep(0.05)
        raise TimeoutError("the copy did not catch up")

    def _is_ready(self):
        unready = "SELECT 1 FROM pg_subscription_rel WHERE srsubstate <> 'r'"
        return self.copy.engine != "postgresql" or not self.copy.execute(unready)


_ALREADY_THERE = "1007,1396"  # The replica has made the same user, and maybe database, itself.
_BEAT = "CREATE TABLE beat (n int PRIMARY KEY);"


@contextlib.contextmanager
def _following(source, schema):
    source.execute(f"{_BEAT} INSERT INTO beat VALUES (0); {schema}")
    pair = Pair(source)
    with delayed(source.port, lambda: pair.lag) as port:
        yield pair, dataclasses.replace(source, port=port)


@contextlib.contextmanager
def standby(source, schema):
    """Yield the `Pair` of a PostgreSQL server and a hot standby."""
    with _following(source, schema) as (pair, far), servers.start_standby(far) as pair.copy:
        pair.stop, pair.start = (f"SELECT pg_wal_replay_{verb}()" for verb in ("pause", "resume"))
        pair.sync()
        yield pair


@contextlib.contextmanager
def subscriber(source, schema):
    """The same for a logical subscriber, in another database. ``wal_level`` must be logical."""
    with _following(source, schema) as (pair, far):
        pair.copy = source.new_database()
        pair.copy.execute(_BEAT + schema)
        slot = pair.copy.database
        source.execute("CREATE PUBLICATION everything FOR ALL TABLES")
        source.execute(f"SELECT pg_create_logical_replication_slot('{slot}', 'pgoutput')")
        pair.copy.execute(
            f"CREATE SUBSCRIPTION {slot} CONNECTION '{far.url}' PUBLICATION everything "
            "WITH (create_slot = false)"
        )
        pair.stop, pair.start = (f"ALTER SUBSCRIPTION {slot} {v}" for v in ("DISABLE", "ENABLE"))
        pair.sync()
        yield pair
        pair.copy.execute(pair.stop)


@contextlib.contextmanager
def start_mysql_replica(source, schema="SELECT 1", **own_settings):
    """The same for a server that was started with `MYSQL_SOURCE`."""
    settings = {**MYSQL_SOURCE, "server_id": 2, "slave_skip_errors": _ALREADY_THERE}
    settings |= own_settings
    with _following(source, schema) as (pair, far), servers.start_mysql(**settings) as replica:
        word, noun = ("MASTER", "SLAVE") if servers.IS_MARIADB else ("SOURCE", "REPLICA")
        place = {"HOST": "'127.0.0.1'", "PORT": far.port, "USER": f"'{USER}'"}
        place |= {"PASSWORD": f"'{PASSWORD}'"}
        by_gtid = "MASTER_USE_GTID = slave_pos"
        if not servers.IS_MARIADB:
            by_gtid = "SOURCE_AUTO_POSITION = 1, GET_SOURCE_PUBLIC_KEY = 1"
        listed = ", ".join(f"{word}_{name} = {value}" for name, value in place.items())
        change = "CHANGE MASTER TO" if servers.IS_MARIADB else "CHANGE REPLICATION SOURCE TO"
        replica.execute(f"{change} {listed}, {by_gtid}")
        pair.stop, pair.start = f"STOP {noun}", f"START {noun}"
        replica.execute(pair.start)
        pair.copy = dataclasses.replace(replica, database=source.database)
        pair.sync()
        yield pair


@contextlib.contextmanager
def writing(server, statements, pause=0.01):
    """Run the statements that a function of a count gives, again and again, on another thread."""
    stop, failures = threading.Event(), []

    def work():
        try:
            with server.connect() as connection, connection.cursor() as cursor:
                for count in range(1, 10**6):
                    for statement in statements(count):
                        cursor.execute(statement)
                    if stop.wait(pause):
                        break
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    assert not failures
