"""diff of two PostgreSQL tables, a tenth of whose rows differ. `replicas` gives the method."""

from collections.abc import Iterator

from benchmarks.harness import Row
from benchmarks.replicas import ROWS, Case, measured
from tests.servers import start_postgres

CASE = Case("PostgreSQL, a tenth changed", ROWS // 10, time_target=1, streamed_bytes_target=2)


def rows() -> Iterator[Row]:
    with start_postgres() as postgres:
        yield from measured(postgres, postgres, [CASE])
