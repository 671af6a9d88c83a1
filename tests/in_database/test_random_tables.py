"""Tables of mixed types, keys and edits, held to what Python makes of the same rows."""

import datetime as dt
from collections import Counter

import pyarrow as pa
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import unsketch as us
from tests.servers import UUID_TYPE

LETTERS = st.sampled_from("aA ,:N1'\\\"%é😀\n\x01") | st.characters(min_codepoint=1, codec="utf-8")
MOMENTS = {"min_value": dt.datetime(1971, 1, 1), "max_value": dt.datetime(2037, 1, 1)}
FINITE = {"allow_nan": False, "allow_infinity": False}
VALUES = {
    "bigint": st.integers(-(2**63), 2**63 - 1),
    "smallint": st.integers(-2, 2),
    "boolean": st.booleans(),
    ("numeric", "decimal(30, 6)"): st.decimals(-(10**20), 10**20, places=6),
    "decimal(9, 2)": st.decimals(-1000, 1000, places=2),
    "double precision": st.floats(**FINITE),
    ("real", "float"): st.floats(width=32, **FINITE),
    ("text", "varchar(40) COLLATE utf8mb4_general_ci"): st.text(LETTERS, max_size=12),
    ("varchar(9)", "varchar(9) COLLATE utf8mb4_bin"): st.text("aA ", max_size=2),
    ("bytea", "varbinary(20)"): st.binary(max_size=10),
    ("uuid", UUID_TYPE): st.uuids(version=4),
    "date": st.dates(),
    ("time", "time(6)"): st.times(),
    ("timestamp", "datetime(6)"): st.datetimes(),
    ("timestamp(0)", "datetime"): st.datetimes(**MOMENTS).map(lambda t: t.replace(microsecond=0)),
}


@st.composite
def tables(draw):
    """Give the types, how many columns are the key, whether it is indexed, and both sides' rows."""
    kinds = draw(st.lists(st.sampled_from(list(VALUES)), min_size=1, max_size=5))
    cells = [st.one_of(*[VALUES[kind]] * 3, st.none()) for kind in kinds]
    old = draw(st.lists(st.tuples(*cells), min_size=1, max_size=8))
    new = draw(st.lists(st.tuples(*cells), max_size=2))
    for row in old:
        new += [row] * draw(st.sampled_from([1, 1, 1, 0, 2]))
        if new and draw(st.booleans()):
            at = draw(st.integers(0, len(kinds) - 1))
            new[-1] = (*new[-1][:at], draw(cells[at]), *new[-1][at + 1 :])
    return kinds, draw(st.integers(0, min(3, len(kinds)))), draw(st.booleans()), old, new


@settings(max_examples=20, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(drawn=tables(), reverse=st.booleans())
def test_the_differences_are_those_of_the_multisets(pair, peeled, drawn, reverse):
    kinds, key_size, indexed, old, new = drawn
    # Equal rows get one label, so that the result shows which rows it holds.
    labels = {row: label for label, row in enumerate(dict.fromkeys(old + new))}
    columns = {**{f"c{at}": kind for at, kind in enumerate(kinds)}, "label": "int"}
    urls = pair.create(columns, *([(*row, labels[row]) for row in rows] for rows in (old, new)))
    key = list(columns)[:key_size]
    for server in pair.servers if key and indexed else ():
        server.execute(f"CREATE INDEX {pair.table}_key ON {pair.table} ({', '.join(key)})")
    if reverse:
        urls, old, new = urls[::-1], new, old
    gone, come = (
        Counter(map(labels.get, a)) - Counter(map(labels.get, b))
        for a, b in ((old, new), (new, old))
    )

    changes = us.diff(*urls, key=key or None, method="database", seed=len(labels))
    found = Counter(), Counter()
    for change in changes:
        for counts, row in zip(found, (change.before, change.after), strict=True):
            if row:
                counts[row["label"]] += change.count
    assert found == (gone, come)
    assert peeled[-1] == len(gone) + len(come)
    assert changes.summary()["rows"] == {"before": len(old), "after": len(new)}
    assert list(changes) == list(us.diff(*urls, key=key or None, method="join"))


@settings(max_examples=12, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(drawn=tables(), engine=st.sampled_from(["postgres", "mysql"]))
def test_a_server_against_a_frame_gives_what_streaming_gives(pair_of, start, drawn, engine):
    kinds, key_size, indexed, old, new = drawn
    pair, columns = pair_of(engine, "postgres"), {f"c{at}": k for at, k in enumerate(kinds)}
    url, _ = pair.create(columns, old)
    key = list(columns)[:key_size]
    if key and indexed:
        pair.before.execute(f"CREATE INDEX {pair.table}_key ON {pair.table} ({', '.join(key)})")
    frame = pa.table({name: [row[at] for row in new] for at, name in enumerate(columns)})
    ours, streamed = (us.diff(url, frame, key=key or None, method=m) for m in ("database", "join"))
    assert list(ours) == list(streamed)
