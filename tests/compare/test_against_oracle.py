"""Random tables, each stored in a random way, against a comparison of their Python values."""

import csv
import datetime as dt
import json
import random
import uuid
from collections import Counter, defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.compare.routes import BASELINES, ROUTES, SPILLING, diff_by, diff_by_baseline

NOON = dt.datetime(2024, 2, 29, 12)


class Kind(NamedTuple):
    values: list[Any]  # No two are equal, and neighbours are easily confused.
    types: list[pa.DataType]
    spellings: list[Any]


KINDS = {
    "count": Kind(
        [0, 1, -1, 256, 2**31 - 1],
        [pa.int32(), pa.int64(), pa.decimal128(12, 2), pa.float64()],
        [str, "{}.0".format],
    ),
    "big": Kind([2**53, 2**53 + 1, -(2**63), 2**63 - 1], [pa.int64(), pa.decimal256(40, 3)], [str]),
    "amount": Kind(
        list(map(Decimal, ["0", "0.01", "-0.01", "19.99", "19.9", "100"])),
        [pa.decimal128(9, 2), pa.decimal128(38, 10)],
        [str, "{:.3f}".format],
    ),
    "ratio": Kind([0.0, 0.3, 0.1 + 0.2, 1e-7, 1e300, float("inf")], [pa.float64()], [repr]),
    "name": Kind(
        ["", "a", "A", "ab", "é", 'a,"b"', "NULL", "007", "7", "x" * 40],
        [pa.string(), pa.large_string(), pa.dictionary(pa.int8(), pa.string())],
        [str],
    ),
    "at": Kind(
        [NOON, NOON + dt.timedelta(milliseconds=1), NOON.replace(hour=0), dt.datetime(1969, 1, 1)],
        [pa.timestamp("ms"), pa.timestamp("us", "Asia/Tokyo"), pa.timestamp("ns")],
        [str, lambda at: (at + dt.timedelta(hours=2)).isoformat() + "+02:00"],
    ),
    "flag": Kind([True, False], [pa.bool_()], [str, lambda flag: str(flag).lower()]),
    "token": Kind([uuid.UUID(int=n) for n in (0, 10, 2**127)], [pa.uuid()], [str]),
    "items": Kind(
        [[], [None], [1], [1, 2], [2, 1], [12]],
        [pa.list_(pa.int32()), pa.large_list(pa.int64())],
        [json.dumps],
    ),
    "point": Kind(
        [{"x": x, "y": y} for x, y in [(1, "a"), (1, ""), (1, None), (None, None), (2, "a")]],
        [pa.struct({"x": pa.int8(), "y": pa.string()}), pa.struct({"y": "string", "x": "int64"})],
        [json.dumps],
    ),
}
FORMS = ["frame", "parquet", "csv"]


def random_tables(rng, columns):
    """Rows map each column to the place of a value in its kind, or to None."""

    def cell(name):
        return rng.choice([None, *range(len(KINDS[name].values))])

    def row(number):
        return {"id": number, **{name: cell(name) for name in columns}}

    before, after = [row(number) for number in range(rng.choice([1, 30, 120]))], []
    share = rng.choice([0, 0.03, 0.5])
    if rng.random() < 0.4:
        before += [rng.choice([row(n), before[n]]) for n in rng.choices(range(len(before)), k=9)]
    for old in before:
        name = rng.choice(columns)
        edits = [[], [{**old, name: cell(name)}], [{**old, name: cell(name)}], [old, row(None)]]
        new = rng.choice(edits) if rng.random() < share else [old]
        after += [{**one, "id": 1000 + len(after)} if one["id"] is None else one for one in new]
    if rng.random() < 0.5:
        rng.shuffle(after)
    return before, after or [row(0)]


def value_of(row, name):
    return row[name] if name == "id" or row[name] is None else KINDS[name].values[row[name]]


def stored(rows, form, folder, rng):
    names = rng.sample(list(rows[0]), len(rows[0]))
    kinds = {**KINDS, "id": KINDS["count"]}
    values = {name: [value_of(row, name) for row in rows] for name in names}
    starts = range(0, len(rows), 25)  # Each file makes a batch.
    folder.mkdir()
    if form == "csv":
        spell = {name: rng.choice(kinds[name].spellings) for name in names}
        lines = [["" if v is None else spell[name](v) for v in values[name]] for name in names]
        for start in starts:
            with open(folder / f"{start:03}.csv", "w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([names, *list(zip(*lines, strict=True))[start:][:25]])
        return folder
    table = pa.table({name: typed(values[name], rng.choice(kinds[name].types)) for name in names})
    if form == "frame":
        return table
    for start in starts:
        pq.write_table(table.slice(start, 25), folder / f"{start:03}.parquet")
    return folder


def typed(values, type_):
    if type_ == pa.uuid():
        return pa.array([value and value.bytes for value in values], type_)
    return pa.array(values, type_)


def expected(before, after, key, columns, has_csv):
    """Return the counts of rows, and the changes of each key that has one row at most a side."""

    def cells(row, names):
        values = (value_of(row, name) for name in names)
        return tuple(repr(None if has_csv and value == "" else value) for value in values)

    groups = defaultdict(lambda: (Counter(), Counter()))
    for side, rows in enumerate([before, after]):
        for row in rows:
            groups[cells(row, key or columns)][side][cells(row, columns)] += 1
    counts, singles = Counter(added=0, removed=0, changed=0), {}
    for group, (old, new) in groups.items():
        gone, come = (old - new).total(), (new - old).total()
        counts.update(
            changed=min(gone, come), removed=max(gone - come, 0), added=max(come - gone, 0)
        )
        if old.total() == new.total() == 1 == gone:
            pairs = zip(columns, *old, *new, strict=True)
            singles[group] = {name for name, a, b in pairs if a != b}
    repeats = [sum(sides[side].total() > 1 for sides in groups.values()) for side in (0, 1)]
    return dict(counts), singles, repeats


def by_key(changes):
    return Counter((float(one.key), one.change) for one in changes for _ in range(one.count))


@pytest.mark.parametrize("seed", range(36))  # Each kind of key with each pair of forms.
def test_every_route_agrees_with_the_oracle(seed, tmp_path):
    rng = random.Random(seed)
    others = rng.sample(list(KINDS), 3)
    key = [["id"], ["id"], [], others[:2]][seed % 4]
    forms = FORMS[seed // 4 % 3], FORMS[seed // 12 % 3]
    tables = random_tables(rng, others)
    inputs = [stored(t, f, tmp_path / n, rng) for t, f, n in zip(tables, forms, "ab", strict=True)]
    if forms == ("csv", "csv") and "amount" in key:  # As keys, 19.90 is not 19.9.
        key = ["id"]
    counts, singles, repeats = expected(*tables, key, ["id", *others], "csv" in forms)
    reading = us.Reading(us.ReadOptions(header=True, delimiter=","))

    results = {route: diff_by(route, *inputs, key=key, reading=reading) for route in ROUTES}
    for route, changes in results.items():
        summary = changes.summary()
        assert {name: summary[name] for name in counts} == counts, route
        assert list(summary["rows"].values()) == list(map(len, tables)), route
        assert sum(change.count for change in changes) == sum(counts.values()), route
        assert changes.to_arrow().num_rows == len(changes), route
        if key and route != "sketched":
            assert list(summary["repeated_keys"].values()) == repeats, route
        if key == ["id"]:
            keys = [int(float(change.key)) for change in changes]
            assert keys == sorted(keys), route
            found = {(str(k),): set(change.cells) for k, change in zip(keys, changes, strict=True)}
            assert {group: found[group] for group in singles} == singles, route

    for route, (saved, capacity) in BASELINES.items():
        limits = SPILLING if seed % 2 else None
        changes = diff_by_baseline(route, *inputs, tmp_path, limits, key=key, reading=reading)
        if changes is None:  # Data of any type can be written as a typed baseline's.
            assert capacity or len(saved) == 2 or forms[saved[0]] == "csv" != forms[1 - saved[0]]
            continue
        summary = changes.summary()
        assert {name: summary[name] for name in counts} == counts, route
        assert list(summary["rows"].values()) == list(map(len, tables)), route
        if key == ["id"]:
            assert by_key(changes) == by_key(results["small"]), route

    once = us.diff(*inputs, key=key, one_pass=True, capacity=400, reading=reading).summary()
    assert once["added"] + once["changed"] == counts["added"] + counts["changed"]
    assert once["removed"] + once["changed"] == counts["removed"] + counts["changed"]


@pytest.mark.parametrize("seed", range(6))
def test_tolerance_is_a_true_distance(seed, tmp_path):
    rng = random.Random(seed)
    old = [Decimal(rng.randrange(-(10**12), 10**12)) / 1000 for _ in range(200)]
    new = [value + Decimal(rng.randrange(-12, 13)) / 1000 for value in old]
    (text := tmp_path / "new.csv").write_text(
        "id,v\n" + "".join(map("{},{}\n".format, range(200), new))
    )
    type_ = pa.decimal128(20, 3) if seed % 2 else pa.float64()
    before = pa.table({"id": range(200), "v": pa.array(map(str, old), pa.string()).cast(type_)})
    distances = [abs(a - b) for a, b in zip(old, new, strict=True)]
    for route in ROUTES:
        changes = diff_by(route, before, text, key="id", tolerance=0.01)
        assert [one.key for one in changes] == [
            row for row, distance in enumerate(distances) if distance > Decimal("0.01")
        ]
        assert changes.summary()["within_tolerance"] == sum(0 < d * 100 <= 1 for d in distances)
