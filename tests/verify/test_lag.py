"""Lag or damage: real standbys, subscribers and replicas, while their sources are written to."""

import contextlib
import time
import uuid

import pytest

import unsketch as us
from tests import replicas, servers
from unsketch.engines.mysql.replication import replication
from unsketch.verifying.rechecking import settling
from unsketch.verifying.rechecking.lag import Lag

SCHEMA = """
CREATE TABLE accounts (id int PRIMARY KEY, balance int);
CREATE TABLE history (account int, delta int);
CREATE TABLE queue (id int PRIMARY KEY)
"""
pytestmark = pytest.mark.usefixtures("no_ambient_login")


def traffic(count):
    """Row 1 is always changing, others now and then; one table grows, and rows pass through one."""
    return [
        f"UPDATE accounts SET balance = balance + {count} WHERE id IN (1, {count % 50 + 2})",
        f"INSERT INTO history VALUES ({count % 3}, {count % 40})",
        f"INSERT INTO queue VALUES ({time.time_ns() // 1000 % 10**9})",
        f"DELETE FROM queue WHERE id % 3 = {count % 3}",
    ]


@contextlib.contextmanager
def started(kind):
    with contextlib.ExitStack() as stack:
        if kind == "replica":
            source = stack.enter_context(servers.start_mysql(**replicas.MYSQL_SOURCE))
        else:
            source = stack.enter_context(servers.start_postgres(wal_level="logical"))
        follow = replicas.start_mysql_replica if kind == "replica" else getattr(replicas, kind)
        pair = stack.enter_context(follow(source, SCHEMA))
        source.insert("accounts", [(n, 0) for n in range(1, 201)])
        pair.sync()
        yield pair


@pytest.fixture(scope="module")
def pairs():
    """Return the source and copy of a kind, which are started at first use."""
    with contextlib.ExitStack() as stack:
        known = {}

        def get(kind):
            if kind not in known:
                known[kind] = stack.enter_context(
                    servers.skipping_if_missing(lambda: started(kind))
                )
            known[kind].lag = 0
            known[kind].sync()
            return known[kind]

        yield get


def kinds(*names):
    group = pytest.mark.xdist_group("replicas")
    return pytest.mark.parametrize("kind", [pytest.param(name, marks=group) for name in names])


@contextlib.contextmanager
def busy(pair):
    pair.lag = 0.7
    with replicas.writing(pair.source, traffic):
        time.sleep(0.3)
        yield


@kinds("standby", "subscriber", "replica")
def test_lag_is_not_a_difference(pairs, kind):
    pair = pairs(kind)
    with busy(pair):
        assert us.verify(pair.source.url, pair.copy.url, wait=0).verdict == "different"
        for sides in (pair.source, pair.copy), (pair.copy, pair.source):
            result = us.verify(*(side.url for side in sides), jobs=3)
            assert result.verdict == "equal", result


@contextlib.contextmanager
def damaged(pair):
    pair.copy.execute(
        "UPDATE accounts SET balance = 7 WHERE id = 100; DELETE FROM accounts WHERE id = 101;"
        "INSERT INTO accounts VALUES (999, 0); INSERT INTO history VALUES (9, 9)"
    )
    yield
    pair.copy.execute(
        "DELETE FROM accounts WHERE id IN (100, 101, 999); DELETE FROM history WHERE account = 9;"
        "INSERT INTO accounts VALUES (100, 0), (101, 0)"
    )


@kinds("subscriber", "replica")
def test_damage_is_named_and_nothing_else(pairs, kind):
    pair = pairs(kind)
    with damaged(pair), busy(pair):
        result = us.verify(pair.source.url, pair.copy.url, wait="10m", jobs=3)
    found = {one.name: sorted((row["key"], row["change"]) for row in one.sample) for one in result}
    assert found == {
        "accounts": [(["100"], "changed"), (["101"], "removed"), (["999"], "added")],
        "history": [(["9", "9"], "added")],
        **{"beat": [], "queue": []},
    }
    assert [table.unsettled for table in result] == [0] * 4


@kinds("subscriber")
def test_a_repair_waits_by_default_and_leaves_rows_in_flight(pairs, kind, cli):
    pair = pairs(kind)
    with damaged(pair):
        pair.lag = 2
        pair.source.execute("INSERT INTO accounts VALUES (500, 5)")
        done = cli("diff", *(f"{s.url}#accounts" for s in (pair.copy, pair.source)), "--format=sql")
        assert (done.code, "stop replication" in done.err, "500" in done.out) == (1, True, False)
        pair.copy.execute(done.out)
        rows = [s.execute("SELECT * FROM accounts ORDER BY id") for s in (pair.copy, pair.source)]
        assert rows[0] == rows[1]


@kinds("standby", "subscriber", "replica")
def test_a_stopped_copy_is_unknown_and_says_how_far_behind(pairs, kind, cli, monkeypatch):
    monkeypatch.setattr(settling, "_RESTART_SECONDS", 0.2)
    pair = pairs(kind)
    pair.copy.execute(pair.stop)
    try:
        time.sleep(1)
        pair.source.execute("UPDATE accounts SET balance = balance + 1 WHERE id IN (150, 151)")
        done = cli("verify", pair.source.url, pair.copy.url, "--format", "json")
        assert (done.code, done.json["verdict"]) == (2, "unknown")
        accounts = done.json["tables"][0]
        assert [accounts[name] for name in ("status", "unsettled", "changed")] == [
            "unsettled",
            2,
            0,
        ]
        assert "has stopped and is" in done.json["doubts"][0]
        with pytest.raises(us.InputError, match=r"2 rows unsettled, as AFTER.* behind"):
            us.diff(*(f"{side.url}#accounts" for side in (pair.source, pair.copy)), wait=60)
    finally:
        pair.copy.execute(pair.start)


@kinds("subscriber")
def test_a_copy_that_is_further_behind_than_the_wait_is_unsettled(pairs, kind):
    pair = pairs(kind)
    pair.lag = 4
    pair.source.execute("UPDATE accounts SET balance = balance + 1 WHERE id = 150")
    result = us.verify(pair.source.url, pair.copy.url, tables="accounts", wait=0.5)
    assert (result.verdict, result["accounts"].unsettled) == ("unknown", 1)


@kinds("subscriber", "replica")
def test_an_account_that_may_only_select_sees_the_positions(pairs, kind):
    pair, login = pairs(kind), f"'{servers.PASSWORD}'"
    if kind == "replica":
        pair.source.execute(f"CREATE USER reader@127.0.0.1 IDENTIFIED BY {login}")
        pair.source.execute("GRANT SELECT ON * TO reader@127.0.0.1")
    else:
        pair.source.execute(f"CREATE USER reader PASSWORD {login} IN ROLE pg_read_all_data")
    pair.sync()
    with damaged(pair):
        urls = [side.url.replace(servers.USER, "reader") for side in (pair.source, pair.copy)]
        assert us.verify(*urls, tables="accounts", wait="1h")["accounts"].changed == 1


def test_a_copy_fed_by_another_tool(postgres, sqlite):
    """Row 1 arrives late, row 2 never, and row 3 never holds still nor arrives."""
    rows = "CREATE TABLE t (id int PRIMARY KEY, v int); INSERT INTO t VALUES (1,0), (2,0), (3,0)"
    postgres.execute(rows + "; UPDATE t SET v = 1")
    copy, events = sqlite("copy.db", rows), []

    def progress(label, done, total):
        if label.startswith("rechecking") and not events:
            events.append(sqlite("copy.db", "UPDATE t SET v = 1 WHERE id = 1"))
        if label.startswith("rechecking"):
            postgres.execute("UPDATE t SET v = v + 1 WHERE id = 3")

    reading = us.Reading(progress=progress)
    changes = us.diff(f"{postgres.url}#t", f"{copy}#t", wait=1, reading=reading)
    assert ([one.key for one in changes], changes.summary()["unsettled"]) == ([2], 1)


KEYS = {
    "uuid": [uuid.UUID(int=n << 100) for n in (1, 2)],
    "text": ["", "a'b\\ é"],
    "char(4)": ["a", "b"],
    "bytea": [b"", b"\xff\x00"],
    "float8": [float("nan"), 0.1],
    "numeric": ["1.50", "1e30"],
    "timestamptz": ["infinity", "2026-01-01 00:00:00.000001+02"],
    "date": ["0001-01-01 BC", "2026-01-01"],
    "interval": ["1 mon", "30 days"],
    "jsonb": ['{"a": 1}', "null"],
    "int[]": [[1], None],
    "bool": [True, None],
}


@pytest.mark.parametrize("kind", KEYS)
def test_a_lost_row_is_found_again_whatever_its_key(postgres, kind):
    """A look-up that missed it on both sides would take it for a deleted row, and so for equal."""
    postgres.execute(f"CREATE TABLE a (k {kind}, v int); CREATE TABLE b (LIKE a)")
    postgres.insert("a", [(key, 1) for key in KEYS[kind]])
    sides = [f"{postgres.url}#{name}" for name in "ab"]
    for key, order in ("k", 1), (None, -1):
        changes = us.diff(*sides[::order], key=key, wait="1ms")
        assert (len(changes), changes.summary()["unsettled"]) == (2, 0)


@pytest.mark.parametrize("key", ["n", "md5(n::text)::uuid", "n || '@example.com'"])
def test_only_the_suspect_keys_are_read_again(postgres, key):
    postgres.execute(
        f"CREATE TABLE a AS SELECT {key} AS k, n FROM generate_series(1, 20000) n;"
        "CREATE TABLE b AS TABLE a; UPDATE b SET n = 0 WHERE n = 7;"
        "ALTER TABLE a ADD PRIMARY KEY (k); ALTER TABLE b ADD PRIMARY KEY (k); ANALYZE"
    )
    scans = "SELECT pg_stat_get_xact_numscans('a'::regclass)"
    with postgres.connect() as connection:
        connection.execute("BEGIN")  # It sees the commits of others, and counts its own scans.
        [(before,)] = connection.execute(scans)
        assert len(us.diff(us.Database(connection, "a"), f"{postgres.url}#b", wait=0.3)) == 1
        assert connection.execute(scans).fetchone()[0] - before <= 2


def test_a_snapshot_that_cannot_move_is_refused(postgres):
    postgres.execute("CREATE TABLE a AS SELECT 1 AS v; CREATE TABLE b AS SELECT 2 AS v")
    with postgres.connect() as connection:
        connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        with pytest.raises(us.InputError, match="commit it first"):
            us.diff(us.Database(connection, "a"), f"{postgres.url}#b", wait=1)


# An index that lacks rows, though the catalog says that it has them all.
HOLED_INDEX = """
CREATE INDEX ON b (k) WHERE v >= 0; ANALYZE;
UPDATE pg_index SET indpred = NULL WHERE indrelid = 'b'::regclass
"""


@pytest.mark.parametrize(
    ("damage", "change"),
    [
        ("INSERT INTO b VALUES (0, -1)", "added"),
        ("INSERT INTO b VALUES (7, -1)", "added"),
        ("UPDATE b SET v = -1 WHERE k = 7", "changed"),
    ],
)
def test_a_row_that_an_index_has_lost_is_not_taken_for_deleted(postgres, damage, change):
    postgres.execute(
        "CREATE TABLE a AS SELECT n AS k, n AS v FROM generate_series(1, 3000) n;"
        f"CREATE TABLE b AS TABLE a; {damage}; {HOLED_INDEX}"
    )
    assert not postgres.execute("SELECT * FROM b WHERE k IN (0, 7) AND v + 0 < 0")
    changes = us.diff(*(f"{postgres.url}#{name}" for name in "ab"), key="k", wait="1ms")
    assert [one.change for one in changes] == [change]


@kinds("subscriber")
def test_a_commit_that_is_received_but_not_applied_is_lag(pairs, kind):
    """A large transaction that is streamed takes this long between the two."""
    pair = pairs(kind)
    pair.copy.execute(
        "CREATE FUNCTION held() RETURNS trigger LANGUAGE plpgsql AS "
        "'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';"
        "CREATE CONSTRAINT TRIGGER held AFTER UPDATE ON accounts INITIALLY DEFERRED "
        "FOR EACH ROW EXECUTE FUNCTION held(); ALTER TABLE accounts ENABLE ALWAYS TRIGGER held"
    )
    with pair.copy.connect() as holder:
        holder.execute("SELECT pg_advisory_lock(1)")
        pair.source.execute("UPDATE accounts SET balance = balance + 1 WHERE id = 150")
        result = us.verify(pair.source.url, pair.copy.url, tables="accounts", wait=3)
    pair.copy.execute("DROP FUNCTION held CASCADE")
    assert (result.verdict, result["accounts"].unsettled) == ("unknown", 1)


@pytest.mark.skipif(not servers.IS_MARIADB, reason="only MariaDB has domains")
@kinds("replica")
def test_a_replica_is_behind_in_a_log_that_it_has_not_begun(pairs, kind):
    pair = pairs(kind)
    pair.copy.execute(pair.stop)
    try:
        pair.source.execute(
            "SET gtid_domain_id = 5; UPDATE accounts SET balance = 1 WHERE id = 160"
        )
        result = us.verify(pair.source.url, pair.copy.url, tables="accounts", wait=2)
    finally:
        pair.copy.execute(pair.start)
    assert (result.verdict, result["accounts"].unsettled) == ("unknown", 1)
    assert "has stopped and is 1 transaction" in result.doubts[0]


def mysql_state(executed, own, mode="ON", threads=()):
    """What MySQL would answer. ``threads`` is None for an account that may only SELECT."""

    def run(statement):
        if not statement.startswith("SHOW"):
            return [(executed, mode, own, 0)]
        if threads is None:
            raise us.InputError("access denied")
        return [("",) * 10 + one for one in threads]

    return replication(run, is_mariadb=False)


@pytest.mark.parametrize("threads", [None, [("Yes", "Yes")]])
@pytest.mark.parametrize(
    ("mode", "source", "copy", "has_caught_up"),
    [
        ("ON", "a:1-9,\nb:1-5", "a:1-9,\nb:1-5", True),
        ("ON", "a:1-9,\nb:1-5", "a:1-9,\nb:1-5,\nc:1-2", True),  # The copy was written to.
        ("ON", "a:1-9,\nb:1-5", "a:1-9,\nb:1-3:5", False),
        ("ON", "a:1-9,\nb:1-5", "a:1-9", False),  # b has just taken over from a.
        ("ON", "b:1-5:tag:1", "b:1-5", False),
        ("OFF", "b:1-5", "b:1-5", False),
    ],
)
def test_mysql_gtids(mode, source, copy, has_caught_up, threads):
    lag = Lag()
    states = [mysql_state(source, "b", mode, threads and []), mysql_state(copy, "c", mode, threads)]
    for _ in range(3):
        lag.add(states)
    assert (lag.caught_up >= 0) == has_caught_up


def test_a_wait_in_the_rules_is_sent_to_its_flag():
    with pytest.raises(us.InputError, match="give it to verify itself"):
        us.verify({"t": {"id": [1]}}, {"t": {"id": [1]}}, rules={"defaults": {"wait": "5s"}})
