"""Whether `verify` tells lag from damage: ``python -m benchmarks.study_lag [RUNS]``.

pgbench writes to PostgreSQL at 150 transactions a second, and a logical subscriber hears of each
two seconds late. Every run plants damage of its own, and is followed by a run on the mended copy.
"""

import random
import statistics
import subprocess
import sys
import time

import unsketch as us
from tests import replicas, servers

RATE, LAG_SECONDS, ACCOUNTS = 150, 2, 100_000
_QUIET = 1000  # Accounts beyond those that pgbench knows, so that it never mends the damage.
_SCHEMA = """
CREATE TABLE pgbench_branches (bid int PRIMARY KEY, bbalance int, filler char(88));
CREATE TABLE pgbench_tellers (tid int PRIMARY KEY, bid int, tbalance int, filler char(84));
CREATE TABLE pgbench_accounts (aid int PRIMARY KEY, bid int, abalance int, filler char(84));
CREATE TABLE pgbench_history (tid int, bid int, aid int, delta int, mtime timestamp, filler text)
"""
_ROWS = f"""
INSERT INTO pgbench_branches VALUES (1, 0);
INSERT INTO pgbench_tellers SELECT n, 1, 0 FROM generate_series(1, 10) n;
INSERT INTO pgbench_accounts SELECT n, 1, 0, '' FROM generate_series(1, {ACCOUNTS + _QUIET}) n
"""


def named(result: us.Verification) -> set[tuple[str, str, str]]:
    return {(table.name, row["change"], row["key"][0]) for table in result for row in table.sample}


def one_run(pair: replicas.Pair, seed: int) -> tuple[bool, bool, float]:
    """Return whether just the planted rows were named, and the mended copy equal; and the time."""
    changed, lost = random.Random(seed).sample(range(ACCOUNTS + 1, ACCOUNTS + _QUIET), 2)
    stray, table = 2 * ACCOUNTS + seed, "pgbench_accounts"
    pair.copy.execute(
        f"UPDATE {table} SET abalance = 1 WHERE aid = {changed};"
        f"DELETE FROM {table} WHERE aid = {lost}; INSERT INTO {table} VALUES ({stray}, 1, 0, '')"
    )
    result = us.verify(pair.source.url, pair.copy.url)
    planted = {"changed": changed, "removed": lost, "added": stray}
    is_right = named(result) == {(table, kind, str(key)) for kind, key in planted.items()}
    is_right &= sum(one.added + one.removed + one.changed + one.unsettled for one in result) == 3
    pair.copy.execute(
        f"DELETE FROM {table} WHERE aid IN ({changed}, {stray});"
        f"INSERT INTO {table} VALUES ({changed}, 1, 0, ''), ({lost}, 1, 0, '')"
    )
    mended = us.verify(pair.source.url, pair.copy.url)
    for wrong in [result] * (not is_right) + [mended] * (mended.verdict != "equal"):
        print(wrong, file=sys.stderr)
    return is_right, mended.verdict == "equal", result.seconds


def main(runs: int) -> None:
    with (
        servers.start_postgres(wal_level="logical") as source,
        replicas.subscriber(source, _SCHEMA) as pair,
    ):
        source.execute(_ROWS)
        pair.sync()
        pair.lag = LAG_SECONDS
        command = ["pgbench", "--no-vacuum", f"--rate={RATE}", "--time=3600", source.url]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as load:
            try:
                time.sleep(2 * LAG_SECONDS)
                first = us.verify(source.url, pair.copy.url, wait=0)
                right, equal, seconds = zip(*(one_run(pair, n) for n in range(runs)), strict=True)
            finally:
                load.terminate()
    print(f"with no wait: {sum(t.added + t.removed + t.changed for t in first):,} rows differ")
    print(f"the planted rows and no others: {sum(right)} of {runs} runs")
    print(f"the mended copy is equal: {sum(equal)} of {runs} runs")
    print(f"median time: {statistics.median(seconds):.1f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
