"""Write two small databases into a folder: a shop, and a migration of it that went wrong.

Then run: unsketch verify FOLDER/old.db FOLDER/new.db --report signoff.html
"""

import contextlib
import datetime
import random
import sqlite3
import sys
from pathlib import Path

TABLES = """
create table customers (id integer primary key, name text, email varchar({email}) not null);
create table products (id integer primary key, title text, price decimal(10, 2));
create table orders (id integer primary key, customer integer references customers,
                     product integer references products, placed datetime);
create table coupons (code text primary key, percent integer);
"""
MISTAKES = """
drop table coupons;
delete from orders where id between 4001 and 4040;
update orders set placed = datetime(placed, '+1 hour') where id < 300;
"""


def write(path: Path, email_length: int, mistakes: str) -> None:
    rng, start = random.Random(1), datetime.datetime(2026, 1, 1)
    rows = {
        "customers": [(n, f"Customer {n}", f"c{n}@example.com") for n in range(1, 501)],
        "products": [(n, f"Product {n}", rng.randrange(100, 9999) / 100) for n in range(1, 81)],
        "orders": [
            (n, rng.randint(1, 500), rng.randint(1, 80), str(start + datetime.timedelta(hours=n)))
            for n in range(1, 5001)
        ],
        "coupons": [("SPRING", 10), ("STAFF", 25)],
    }
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(TABLES.format(email=email_length))
        for table, own in rows.items():
            marks = ", ".join("?" * len(own[0]))
            connection.executemany(f"insert into {table} values ({marks})", own)
        connection.executescript(mistakes)
        with open(path, "xb") as file:  # A database that is there already is left alone.
            file.write(connection.serialize())


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for name, length, damage in ("old.db", 50, ""), ("new.db", 40, MISTAKES):
        with contextlib.suppress(FileExistsError):
            write(folder / name, length, damage)
        print(folder / name)
