import itertools
from dataclasses import dataclass

import pytest

from tests.databases.places import counting
from unsketch.compare.candidates.in_database import plan
from unsketch.compare.candidates.in_database.search import Search
from unsketch.engines.sketching.row_sketch import RowSketch, moduli_for

_serial = itertools.count()
_made = {}


@dataclass
class Pair:
    """Two servers, and one table in each."""

    before: object
    after: object
    table: str = ""

    @property
    def servers(self):
        return self.before, self.after

    @property
    def urls(self):
        return f"{self.before.url}#{self.table}", f"{self.after.url}#{self.table}"

    def create(self, columns, old=(), new=(), more=""):
        """Make new tables. A column's type is one for both engines, or (PostgreSQL's, MySQL's)."""
        self.table = f"t{next(_serial)}"
        for server, rows in zip(self.servers, (old, new), strict=True):
            listed = [
                f"{name} {kind if isinstance(kind, str) else kind[server.engine == 'mysql']}"
                for name, kind in columns.items()
            ]
            server.execute(
                f"CREATE TABLE {self.table} ({', '.join(filter(None, [*listed, more]))})"
            )
            server.insert(self.table, rows)
        return self.urls

    def numbered(self, rows):
        """Make equal tables of (id, v), with id from 1 as the primary key and v at 0."""
        self.create({"id": "int PRIMARY KEY", "v": "int"})
        for server in self.servers:
            server.execute(f"INSERT INTO {self.table} SELECT n, 0 FROM {counting(server, rows)}")
        return self.urls


@pytest.fixture
def pair_of(request, no_ambient_login):
    """Give two databases that last the session, since making one takes longer than a test."""

    def pair(*engines):
        for side in enumerate(engines):
            if side not in _made:
                _made[side] = request.getfixturevalue(f"{side[1]}_server").new_database()
        return Pair(*(_made[side] for side in enumerate(engines)))

    return pair


@pytest.fixture(params=["postgres-postgres", "postgres-mysql", "mysql-mysql"])
def pair(request, pair_of):
    return pair_of(*request.param.split("-"))


@pytest.fixture
def postgres_pair(pair_of):
    return pair_of("postgres", "postgres")


@pytest.fixture
def mixed_pair(pair_of):
    return pair_of("postgres", "mysql")


# For each way that a search can start, the most rows that are listed, and that are sketched singly.
STARTS = {"listed": (10**9, 10**9), "rows": (-1, 10**9), "groups": (-1, -1)}


def start_by(monkeypatch, start):
    monkeypatch.setattr(plan, "TINY_ROWS", STARTS[start][0])
    monkeypatch.setattr(plan, "SMALL_ROWS", STARTS[start][1])


@pytest.fixture(params=STARTS)
def start(request, monkeypatch):
    """Have tables of any size take each way in turn."""
    start_by(monkeypatch, request.param)
    return request.param


@pytest.fixture
def peeled(monkeypatch):
    """How many rows each sketch gave back, or None where it was too full. No rows are grouped."""
    monkeypatch.setattr(plan, "TINY_ROWS", -1)
    monkeypatch.setattr(plan, "choose_groups", lambda *arguments: None)
    monkeypatch.setattr(Search, "first_moduli", lambda search: moduli_for(search._asked or 4000))
    counts, peel = [], RowSketch.peel

    def recording(cells):
        found = peel(cells)
        counts.append(None if found is None else len(found))
        return found

    monkeypatch.setattr(RowSketch, "peel", recording)
    return counts


@pytest.fixture
def fetched(monkeypatch):
    """How many rows each search fetched from the two sides."""
    counts, run = [], Search.run

    def recording(search):
        found = run(search)
        counts.append(tuple(side.rows for side in found.rows))
        return found

    monkeypatch.setattr(Search, "run", recording)
    return counts
