import contextlib
import sqlite3

import pytest


@pytest.fixture
def sqlite(tmp_path):
    """Run a script on a SQLite file, which is made if need be, and return its path."""

    def run(name, script):
        with contextlib.closing(sqlite3.connect(tmp_path / name)) as connection:
            connection.executescript(script)
        return str(tmp_path / name)

    return run


SHOP = """
create table customers (id integer primary key, email varchar(50) not null unique);
insert into customers values (1, 'ann@example.com'), (2, 'bo@example.com');
create table orders (id integer primary key, customer integer references customers, amount real);
insert into orders values (1, 1, 9.5), (2, 1, 20), (3, 2, 7.25);
create table log (line text);
insert into log values ('a'), ('a'), ('b');
"""


@pytest.fixture
def shops(sqlite):
    """Return two copies of a small database, the second after some more statements."""
    return lambda damage="": (sqlite("old.db", SHOP), sqlite("new.db", SHOP + damage))
