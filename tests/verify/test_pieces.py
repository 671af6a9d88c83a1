"""Large tables in pieces: the same answer as whole, in short snapshots, at a pace."""

import contextlib
import datetime
import random
import threading
import time
import uuid

import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.servers import UUID_TYPE
from unsketch.verifying.pieces import comparing, cutting

ROWS = 150
_RANDOM = random.Random(1)
_LETTERS = "aAbBzZ_é'\\ -"
_TEXTS = ["".join(_RANDOM.choices(_LETTERS, k=3)) + str(n) for n in range(ROWS)]
_UUIDS = [str(uuid.UUID(int=_RANDOM.getrandbits(128), version=4)) for _ in range(ROWS)]
_START = datetime.datetime(2024, 1, 1)
# By name: the key's types in PostgreSQL and in MySQL, and its values.
KEYS = {
    "integers": (["bigint"], ["bigint"], [(2**62 + n,) for n in range(ROWS)]),
    "uuids": (["uuid"], [UUID_TYPE], [(one,) for one in _UUIDS]),
    "uuid_texts": (["uuid"], ["char(36)"], [(one,) for one in _UUIDS]),
    "texts": (["text"], ["varchar(9) character set latin1"], [(one,) for one in _TEXTS]),
    "bytes": (["bytea"], ["varbinary(9)"], [(one.encode(),) for one in _TEXTS]),
    "times": (
        ["timestamptz"],
        ["datetime(6)"],
        [(str(_START + datetime.timedelta(microseconds=250_001 * n)),) for n in range(ROWS)],
    ),
    "composite": (
        ["int", "text", "numeric(5, 1)"],
        ["int", "varchar(9)", "decimal(5, 1)"],
        [(n // 70, _TEXTS[n % 7], n / 2) for n in range(ROWS)],
    ),
}


@pytest.fixture
def pieces(monkeypatch):
    """Make pieces small, and return a list that gets the rows that each side has in each."""
    seen, find_changes = [], comparing.find_changes

    def counting(plan):
        changes = find_changes(plan)
        seen.append(tuple(changes.summary()["rows"].values()))
        return changes

    monkeypatch.setattr(comparing, "find_changes", counting)
    for name, value in {"FIRST_ROWS": 40, "LEAST_ROWS": 40, "PIECE_SECONDS": 0}.items():
        monkeypatch.setattr(cutting, name, value)
    return seen


def create(server, name, types, rows, constraint="primary key"):
    names = [f"k{place}" for place in range(len(types))]
    columns = ", ".join(map(" ".join, zip(names, types, strict=True)))
    key = f", {constraint} ({', '.join(names)})" if constraint else ""
    server.execute(f"create table {name} ({columns}, v int{key})")
    server.insert(name, rows)


def damaged(keys):
    """Return two sides' rows: 5 are added, 30 in a run removed, and 12 changed."""
    old = [(*key, n) for n, key in enumerate(keys) if n % 30 != 1]
    new = [(*key, -1 if n % 10 == 5 else n) for n, key in enumerate(keys) if not 62 <= n < 91]
    return old, [row for row in new if row[-1] != 0]


def counts(table):
    return table.status, table.added, table.removed, table.changed, dict(table.rows)


EXPECTED = "different", 5, 30, 12, {"before": ROWS - 5, "after": ROWS - 30}


def numbered(servers, rows=ROWS):
    for server in servers:
        create(server, "t", ["int"], [(n, n) for n in range(rows)])
    return [server.url for server in servers]


@pytest.mark.parametrize("name", KEYS)
def test_pieces_give_the_same_rows_in_the_same_order(postgres, mysql, pieces, tmp_path, name):
    *types, keys = KEYS[name]
    for server, own, rows in zip((postgres, mysql), types, damaged(keys), strict=True):
        create(server, "t", own, rows)
    whole = us.verify(postgres.url, mysql.url, output=tmp_path / "whole")["t"]
    assert len(pieces) == 1
    cut = us.verify(postgres.url, mysql.url, pace="100%", output=tmp_path / "cut")["t"]
    assert counts(cut) == counts(whole) == EXPECTED
    assert len(pieces) > 4
    assert max(map(max, pieces[1:])) <= 40
    assert pq.read_table(tmp_path / "cut/t.parquet") == pq.read_table(tmp_path / "whole/t.parquet")
    assert cut.causes == whole.causes


def test_equal_tables_in_opposite_orders_are_equal(mysql, pieces):
    other = mysql.new_database()
    rows = [(text, 1) for text in _TEXTS]
    create(mysql, "t", ["varchar(9) collate utf8mb4_bin"], rows)
    create(other, "t", ["varchar(9) collate utf8mb4_unicode_ci"], rows)
    table = us.verify(mysql.url, other.url, pace=1)["t"]
    assert counts(table) == ("equal", 0, 0, 0, {"before": ROWS, "after": ROWS})
    assert 3 < len(pieces) <= 8


def test_equal_keys_share_a_piece_though_one_side_lacks_a_long_run(database, pieces):
    urls = numbered([database, other := database.new_database()])
    database.execute("delete from t where k0 < 100")
    other.execute("delete from t where k0 > 130")
    assert counts(us.verify(*urls, pace=1)["t"])[1:4] == (100, 19, 0)
    assert pieces == [(0, 40), (0, 40), (20, 40), (30, 11)]


def test_null_and_repeated_keys_are_read_once(database, pieces):
    other = database.new_database()
    rows = [(n // 50, n, 0) for n in range(ROWS)] + [(1, None, 7)] * 3 + [(None, 1, 7)] * 2
    create(database, "t", ["int", "int"], rows, "unique")
    create(
        other,
        "t",
        ["int", "int"],
        rows + [(None, 1, 7), (None, None, 8), (2, None, 9)] * 2,
        "unique",
    )
    rules = {"defaults": {"key": "k0,k1"}}
    table = us.verify(database.url, other.url, rules=rules, pace=1)["t"]
    assert counts(table) == ("different", 6, 0, 0, {"before": ROWS + 5, "after": ROWS + 11})
    assert pieces[-1] == (2, 6)


def test_rules_hold_in_every_piece(postgres, pieces):
    urls = numbered([postgres, other := postgres.new_database()])
    other.execute("update t set v = v + 1 + (k0 in (3, 140))::int, k0 = k0")
    rules = {"tables": {"t": {"where": "k0>=100", "tolerance": {"v": 1}}}}
    table = us.verify(*urls, rules=rules, pace=1)["t"]
    assert counts(table) == ("different", 0, 0, 1, {"before": 50, "after": 50})
    assert table.omissions == us.verify(*urls, rules=rules)["t"].omissions


def test_only_the_server_is_cut_against_a_file(database, pieces, tmp_path, monkeypatch):
    old, new = damaged(KEYS["integers"][2])
    create(database, "t", ["bigint"], old)
    (tmp_path / "t.csv").write_text("k0,v\n" + "".join(f"{k},{v}\n" for k, v in new))
    taken = []
    monkeypatch.setattr(cutting.Cutter, "took", lambda self, piece, seconds: taken.append(piece))
    assert counts(us.verify(database.url, tmp_path, pace=1)["t"]) == EXPECTED
    assert len(taken) == 4
    assert counts(us.verify(tmp_path, database.url, pace=1)["t"])[1:4] == (30, 5, 12)


def test_a_server_is_cut_against_a_baseline(database, pieces, tmp_path):
    old, new = damaged(KEYS["integers"][2])
    create(database, "t", ["bigint"], old)
    us.baseline(database.url, saved := tmp_path / "shop.usk")
    assert us.verify(saved, database.url, pace=1).verdict == "equal"
    database.execute("delete from t")
    database.insert("t", new)
    assert counts(us.verify(saved, database.url, pace=1)["t"]) == EXPECTED


def test_a_table_that_cannot_be_cut_is_read_whole_with_a_note(postgres, pieces, cli):
    other, (old, new) = postgres.new_database(), damaged(KEYS["integers"][2])
    create(postgres, "t", ["bigint"], old)
    create(other, "t", ["bigint"], new, constraint=None)
    for server in postgres, other:
        create(server, "log", ["bigint"], old, constraint=None)
        create(server, "small", ["bigint"], old[:5], constraint=None)
    done = cli("verify", postgres.url, other.url, "--pace", "100%", "--format", "json")
    assert [(one["added"], one["removed"]) for one in done.json["tables"]] == [(0, 0)] * 2 + [
        (5, 30)
    ]
    assert done.err.count("#log is read in one snapshot, since it has no key") == 2
    assert f"{other.database}#t is read in one snapshot, since no unique index" in done.err
    assert done.err.count("note:") == 3


def test_a_table_that_is_altered_between_pieces_is_an_error(postgres, pieces):
    urls = numbered([postgres, other := postgres.new_database()])

    def progress(label, done, total):
        if len(pieces) == 1:
            pieces.append(other.execute("alter table t drop v"))

    table = us.verify(*urls, pace=1, reading=us.Reading(progress=progress))["t"]
    assert table.status == "error"
    assert "was altered" in table.error


def test_jobs_share_one_table_with_a_connection_each(postgres, pieces, monkeypatch):
    urls = numbered([postgres, other := postgres.new_database()], rows=600)
    other.execute("update t set v = -1 where k0 % 100 = 0; analyze t")
    monkeypatch.setattr(comparing, "SHARED_ROWS", 500)
    threads, connections, find_changes = set(), set(), comparing.find_changes

    def noting(plan):
        threads.add(threading.get_ident())
        connections.update(plan.whole[1].execute("select pg_backend_pid()"))
        return find_changes(plan)

    monkeypatch.setattr(comparing, "find_changes", noting)
    table = us.verify(*urls, jobs=3)["t"]
    assert counts(table) == ("different", 0, 0, 6, {"before": 600, "after": 600})
    assert len(threads) == 3 >= len(connections)
    assert [row["key"] for row in table.sample][:3] == [["0"], ["100"], ["200"]]


def test_resume_goes_on_within_a_table(database, pieces, tmp_path):
    urls = numbered([database, other := database.new_database()])
    other.execute("update t set v = -1 where k0 in (85, 149)")

    def interrupt(label, done, total):
        if len(pieces) == 3:
            raise KeyboardInterrupt

    options = {"pace": 1, "resume": tmp_path / "state"}
    with pytest.raises(KeyboardInterrupt):
        us.verify(*urls, reading=us.Reading(progress=interrupt), **options)
    result = us.verify(*urls, **options)
    assert counts(result["t"]) == ("different", 0, 0, 2, {"before": ROWS, "after": ROWS})
    assert pieces[3:] == [(40, 40), (30, 30)]  # From the first piece that was not equal.
    assert result["t"].checked_at < result.started_at
    us.verify(*urls, **options)
    assert len(pieces) == 9


@contextlib.contextmanager
def transactions_seen(server):
    """Yield a list that gets, many times a second, the age of our oldest transaction or None."""
    seen, ended = [], threading.Event()
    age = "extract(epoch from clock_timestamp() - min(xact_start))::float"

    def sample():
        with server.connect() as connection:
            while not ended.wait(0.01):
                asked = f"select {age} from pg_stat_activity where application_name = 'unsketch'"
                seen.append(connection.execute(asked).fetchone()[0])

    (thread := threading.Thread(target=sample)).start()
    try:
        yield seen
    finally:
        ended.set()
        thread.join()


def test_under_a_pace_transactions_are_short_and_the_server_rests(postgres, monkeypatch):
    """Each row takes a millisecond here, so that the machine's own speed hardly counts."""
    urls = numbered([postgres, postgres.new_database()], rows=4000)
    find_changes = comparing.find_changes

    def slowly(plan):
        changes = find_changes(plan)
        time.sleep(changes.summary()["rows"]["before"] / 1000)
        return changes

    us.verify(*urls)  # This loads the code.
    monkeypatch.setattr(comparing, "find_changes", slowly)
    monkeypatch.setattr(cutting, "FIRST_ROWS", 100)
    monkeypatch.setattr(cutting, "PIECE_SECONDS", 0.6)
    with transactions_seen(postgres) as seen:
        assert us.verify(*urls, pace="50%")["t"].rows == {"before": 4000, "after": 4000}
    ages = [age for age in seen if age is not None]
    assert 0.3 < max(ages) < 2  # Whole, it would be over 4.
    assert 0.25 < len(ages) / len(seen) < 0.65


@pytest.mark.parametrize(
    "flag", ["--pace=0", "--pace=25", "--pace=fast", "--timeout=0", "--timeout=x"]
)
def test_a_bad_pace_or_timeout_is_refused(shops, cli, flag):
    assert f"{flag.partition('=')[0]} must be" in cli("verify", *shops(), flag).error
