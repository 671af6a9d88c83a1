"""diff of 30 million rows, one in 2,000 changed, in memory. `server_costs` gives the method.

The tables take 9 GB of disk, and most of the time. The server's memory leaves out shared buffers.
"""

from collections.abc import Iterator

from benchmarks import server_costs
from benchmarks.harness import Row
from tests.servers import start_postgres

ROWS = 30_000_000


def rows() -> Iterator[Row]:
    with start_postgres(autovacuum="off") as server:
        server_costs.load_orders(server, ROWS)
        changes = server_costs.load_copy(server, "replica", every=2000)
        spent = server_costs.diff(server, "orders", "replica", changes, metered=True)
        copying = server_costs.copy_seconds(server, "orders")
    job, check = "`diff`, 30 M rows", f"the {changes:,} changed rows"
    yield Row(f"{job}: our memory", "the limit", spent.peak_megabytes, 500, "MB", 1, check=check)
    yield Row(f"{job}: the server's memory", "the limit", spent.server_peak_megabytes, 512, "MB", 1)
    yield Row(f"{job}: server CPU", "binary `\\copy`", spent.server_seconds, copying)
    yield Row(f"{job}: bytes", "the limit", spent.megabytes, 50, "MB")
