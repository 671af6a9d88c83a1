"""unsketch.spark on a real cluster of two executor processes. The oracle is one machine."""

import datetime as dt
import os
import sys
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import unsketch as us
from benchmarks.cluster import local_cluster, why_not
from tests import test_docs, test_docstrings
from unsketch.spark import diff, in_sql, merge, plans, sketch, sketch_by, tasks
from unsketch.tables.options import Reading

pytestmark = [
    pytest.mark.xdist_group("spark"),
    pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas"),
]

SHORT_RUN = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"  # Optimising would cost more than it saves.
SETTINGS = {
    "spark.driver.extraJavaOptions": SHORT_RUN,
    "spark.executor.extraJavaOptions": SHORT_RUN,
    "spark.sql.session.timeZone": "Asia/Kolkata",
    "spark.sql.shuffle.partitions": 3,
    "spark.task.maxFailures": 2,
}
ROWS = 30_000
IDS = np.arange(ROWS)
EVENTS = pa.table(
    {
        "id": IDS,
        "day": IDS % 3,
        "user": [f"user-{n}" for n in IDS * IDS % 211],
        "amount": IDS % 101 - 30,
    }
)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    if reason := why_not():
        (pytest.fail if os.environ.get("UNSKETCH_REQUIRE_SPARK") else pytest.skip)(reason)
    with local_cluster(tmp_path_factory.mktemp("spark"), SETTINGS) as session:
        yield session


def events(spark, partitions=3):
    columns = "id % 3 as day", "concat('user-', id * id % 211) as user", "id % 101 - 30 as amount"
    return spark.range(0, ROWS, 1, partitions).selectExpr("id", *columns)


def on_one_machine(template, table=EVENTS):
    filled = template.copy()
    filled.update(table["user"], table["amount"])
    return filled


@pytest.mark.parametrize(
    ("template", "partitions"),
    [
        (us.TopK(10, seed=3), 5),
        (us.CountSketch(256, 3), 2),
        (us.ExactRecovery(200), 3),
        (us.DistinctSample(5), 1),
        (us.DistinctCount(0.1), 7),
    ],
    ids=repr,
)
def test_counters_equal_those_of_one_machine(spark, template, partitions, monkeypatch):
    monkeypatch.setattr(plans, "_BRANCH_BITS", 1)  # Few partitions then make several branches.
    found = sketch(events(spark, partitions), template, key="USER", weight="amount")
    assert found == on_one_machine(template) != template
    assert (found.key_columns, found.weight_column) == (("user",), "amount")


def test_a_sample_keeps_whole_rows_and_the_total(spark):
    sample = sketch(events(spark), us.PrioritySample(500), weight="amount")
    rows = set(zip(*EVENTS.to_pydict().values(), strict=True))
    assert len(set(sample.keys) & rows) == 500
    assert sample.sum().value == sum(row[3] for row in rows)
    part = sample.sum(lambda row: row[1] == 0)
    assert part.low < sum(row[3] for row in rows if row[1] == 0) < part.high


def test_a_task_that_is_retried_counts_once(spark, tmp_path):
    def failing_once(batches):
        from pyspark import TaskContext

        yield from batches
        task = TaskContext.get()
        (tmp_path / f"{task.partitionId()}-{task.attemptNumber()}").touch()
        if (task.partitionId(), task.attemptNumber()) == (1, 0):
            raise OSError("the disk went away")

    df = events(spark)
    found = sketch(df.mapInArrow(failing_once, df.schema), us.TopK(10), "user", "amount")
    assert (tmp_path / "1-1").exists()
    assert found == on_one_machine(us.TopK(10))


def test_a_csv_export_leaves_nothing(spark, cli, tmp_path):
    df = spark.range(0, 500, 1, 2).selectExpr(
        "if(id % 9 = 0, null, id * 18014398509481983 - 7) as `the.id`",
        """concat(' é, "', id % 50) as text""",
        "timestamp_micros(1709251200000000 + id * 3600123456) as instant",
        "timestamp_ntz'2024-03-01 00:00:00.000001' as local",
        "date_add(date'2024-02-28', int(id)) as day",
        "id % 2 = 0 as flag",
        "(id - 250) * 1e9 / 7 as ratio",
        "1.0 as literal",
        "if(id = 3, null, id * 0.25) as price",
    )
    export, stored = tmp_path / "export", tmp_path / "export.usk"
    times = "yyyy-MM-dd'T'HH:mm:ss.SSSSSS"
    df.write.options(
        header=True,
        escape='"',
        ignoreLeadingWhiteSpace=False,
        ignoreTrailingWhiteSpace=False,
        timestampFormat=f"{times}XXX",
        timestampNTZFormat=times,
    ).csv(str(export))
    flags = "--weight", "price", "--decimals", 2, "--for", "diff,distinct"
    assert cli("build", export, "-o", stored, *flags).code == 0
    theirs = us.load(stored, us.ExactRecovery)
    assert len(theirs.decode()) == 498
    assert len((sketch(df, theirs) - theirs).decode()) == 0

    assert cli("build", export, "-o", stored, "--key", "the.id", "--for", "diff").code == 0
    sketch(df, us.TableDiff(df.columns, key="the.id")).save(tmp_path / "spark.usk")
    assert cli("diff", stored, tmp_path / "spark.usk").code == 0


def test_each_group_gets_its_sketch_and_they_merge(spark):
    template = us.ExactRecovery(200)
    df = events(spark).selectExpr(
        "timestamp_seconds(nullif(day, 0)) as at", "user", "amount", "double('nan') as sketch"
    )
    groups = sketch_by(df, template, weight="amount", by=["at", "sketch"], column="users").cache()
    assert groups.dtypes == [("at", "timestamp"), ("sketch", "double"), ("users", "binary")]
    found = groups.selectExpr("nvl(unix_seconds(at), 0) as day", "users").sort("day").collect()
    assert [(row.day, us.from_bytes(row.users)) for row in found] == [
        (day, on_one_machine(template, EVENTS.filter(day == IDS % 3))) for day in range(3)
    ]
    assert merge(groups, "users") == on_one_machine(template)


def test_no_rows_give_an_empty_sketch(spark):
    nothing = events(spark).where("id < 0")
    assert sketch(nothing, on_one_machine(us.TopK(10)), "user") == us.TopK(10)


def test_diff_outgrows_its_capacity_and_shows_the_cells(spark, no_python):
    before = events(spark).selectExpr("*", "timestamp_seconds(id) as at", "1 as noise")
    after = before.where("id >= 40").selectExpr(
        "at", "if(id = 50, null, user) as USER", "amount * 1.0 as amount", "id", "day"
    )
    twice = after.unionByName(after.where("id = 60"))
    changes = diff(before, twice, key="id", ignore="n*se", capacity=2)
    assert [(change.key, change.change) for change in changes] == [
        *((key, "removed") for key in range(40)),
        (50, "changed"),
        (60, "added"),
    ]
    assert changes[40].cells == {"user": (f"user-{2500 % 211}", None)}
    assert changes[1].before["at"] == dt.datetime(1970, 1, 1, 0, 0, 1, tzinfo=dt.UTC)


def test_diff_in_sql_grows_its_sketch(spark, no_python):
    notes = []
    changes = diff(
        events(spark), events(spark).where("id % 10 > 0"), key="id", capacity=1,
        reading=Reading(note=notes.append),
    )  # fmt: skip
    assert [change.key for change in changes] == list(range(0, ROWS, 10))
    assert len(notes) == 1


def test_diff_of_whole_rows_goes_by_value(spark):
    before = spark.sql("select * from values (1, 1.50), (2, 2.00), (2, 2.00) t(a, b)")
    after = spark.sql("select * from values (1.5d, '1'), (2d, '2') t(b, a)")
    [change] = diff(before, after)
    assert (change.change, change.count) == ("removed", 1)
    assert [Decimal(part) for part in change.key] == [2, 2]


# A column's type on each side, and values that all differ. Most would share a plain xxhash64.
TRAPS = {
    "small": ("tinyint", "bigint", ["null", "0", "-1"]),
    "money": ("decimal(5, 2)", "decimal(25, 1)", ["1.5", "15", "0", "null"]),
    "whole": ("int", "decimal(9, 2)", ["1", "100"]),
    "text": ("string collate utf8_lcase", "string", ["'a'", "'A'", "'a '", "''", "null"]),
    "real": ("double", "double", ["'nan'", "'inf'", "'-0.0'", "null"]),
    "at": ("timestamp", "timestamp", ["'2024-01-01'", "'2024-01-01 00:00:00.000001'"]),
    "lists": (
        "array<array<int>>",
        "array<array<bigint>>",
        [
            *("array(array(1), array(2))", "array(array(1, 2))", "array(array(1, null, 2))"),
            *("array(array(1, 2, null))", "array(array())", "array(null)", "array()", "null"),
        ],
    ),
    "tags": (
        "map<string, int>",
        "map<string, int>",
        ["map('a', 1, 'b', 2)", "map('a', 2, 'b', 1)", "map('a', null)", "map()", "null"],
    ),
    "pair": (
        "struct<`a b`: int, c: int>",
        "struct<`a b`: int, c: int>",
        ["struct(1, null)", "struct(null, 1)", "struct(null, null)", "null"],
    ),
}


@pytest.fixture
def no_python(spark, monkeypatch):
    monkeypatch.setattr(type(spark.range(0)), "mapInArrow", None)


def test_diff_in_sql_tells_all_values_apart_and_fetches_no_others(spark, no_python, monkeypatch):
    """Each row pairs two values of one column, and has nulls in the others."""
    pairs = [
        (name, old, new) for name, (*_, values) in TRAPS.items() for old in values for new in values
    ]

    def side(at):
        cells = []
        for name, types in TRAPS.items():
            own = {value: [] for value in types[2]}
            for row, (column, *values) in enumerate(pairs):
                if column == name:
                    own[values[at]].append(row)
            cases = (
                f"when id in {tuple(rows)} then cast({value} as {types[at]})"
                for value, rows in own.items()
            )
            cells.append(f"case {' '.join(cases)} end as {name}")
        return spark.range(0, len(pairs), 1, 1).selectExpr("id", *cells[:: 1 - 2 * at])

    fetched, fetch = [], in_sql._fetched
    monkeypatch.setattr(
        in_sql, "_fetched", lambda *given, **more: fetched.append(given[1]) or fetch(*given, **more)
    )
    changes = diff(side(0), side(1), key="id")
    expected = [(row, [name]) for row, (name, old, new) in enumerate(pairs) if old != new]
    assert [(change.key, list(change.cells)) for change in changes] == expected
    assert len(fetched[0]) == 2 * len(expected)
    here = us.diff(side(0).toArrow(), side(1).toArrow(), key="id", method="sketch")
    assert repr([*changes, changes.summary()]) == repr([*here, here.summary()])  # They hold NaN.


@pytest.mark.parametrize("key", ["k", None])
def test_diff_in_sql_of_repeated_and_null_keys_is_that_of_one_machine(spark, no_python, key):
    rows = "select k, a, b, map(m, 0, 1 - m, 0) m from values {} t(k, a, b, m)"
    same = "(null, 5, 5, {0}), (double('{1}0'), 5, 5, {0}), (double('nan'), 5, 5, {0})"
    old = f"{same.format(0, '')}, (1, 1, null, 0), (2, 0, 0, 0), (2, 0, 0, 0), (2, 1, 1, 0)"
    new = f"{same.format(1, '-')}, (1, null, 1, 0), (null, 6, 6, 0)" + ", (2, 0, 0, 0)" * 5
    before, after = (spark.sql(rows.format(values)) for values in (old, new))
    changes = diff(before, after, key=key)
    here = us.diff(before.toArrow(), after.toArrow(), key=key, method="sketch")
    assert (list(changes), changes.summary()) == (list(here), here.summary())
    assert len(changes) >= 3
    assert diff(before, before, key=key) == []


def test_diff_of_totals_names_long_keys(spark):
    before = events(spark).selectExpr("id", "repeat(user, 9) as user", "amount * 0.01 as amount")
    found = diff(before, before.where("id != 7"), key="user", weight="amount")
    assert found.to_dict() == {"user-49" * 9: 0.23}


def test_diff_follows_the_cell_rules_of_one_machine(spark):
    before = spark.sql(
        "select * from values (1, '', map('a', 1, 'b', 2), 1.0d, 0), (2, '3.1', map(), 2.0d, 0), "
        "(3, 'x', map(), 3.0d, 0), (4, 'x', map(), 4.0d, 0) t(id, text, tags, price, gone)"
    )
    after = spark.sql(
        "select * from values (1, null, map('b', 2, 'a', 1), 1.0d), (2, '3.10', map(), 2.0d), "
        "(3, 'x', map(), 3.001d), (4, 'x', map(), 4.0d) t(id, text, tags, cost)"
    )
    rules = {"key": "id", "common": True, "rename": {"price": "cost"}, "tolerance": 0.01}
    changes = diff(before, after, **rules)
    assert [one.cells for one in changes] == [{"text": ("", None)}, {"text": ("3.1", "3.10")}]
    here = us.diff(before.toArrow(), after.toArrow(), method="sketch", **rules)
    assert changes.summary() == here.summary()
    assert changes.summary()["rows"] == {"before": 4, "after": 4}
    assert changes.summary()["within_tolerance"] == 1
    said = [one["text"] for one in changes.summary()["omissions"]]
    assert said == ["on one side only: gone", "tolerance: 0.01"]


def test_diff_refuses_rows_that_change_between_its_passes(spark, tmp_path):
    def mended_later(batches):
        mark = tmp_path / "read"
        for batch in batches:
            yield batch if mark.exists() else batch.slice(1)
        mark.touch()

    df = spark.range(0, 10, 1, 1)
    with pytest.raises(us.InputError, match="other rows when it was read again"):
        diff(df, df.mapInArrow(mended_later, df.schema), key="id")


@pytest.mark.parametrize("name", us.spark.__all__)
def test_the_examples_run(spark, name):
    assert test_docstrings.run_examples(name, getattr(us.spark, name), spark=spark)


def test_the_manual_runs(spark, tmp_path, monkeypatch):
    test_docs.test_snippets_run(test_docs.ROOT / "docs" / "spark.md", tmp_path, monkeypatch)
    assert us.load(tmp_path / "2017.usk").top(1).keys == [("Emma", "F")]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda df: sketch(EVENTS, us.TopK()), "takes a Spark DataFrame, not a pyarrow"),
        (lambda df: sketch(df, us.TopK), "must be a sketch such as"),
        (lambda df: sketch(df, us.TopK(), "usr"), "no column 'usr'; choose from 'id', 'day'"),
        (lambda df: sketch(df, us.TopK(), df.id), "given by name.*withColumn"),
        (lambda df: sketch(df, us.TopK(), "id", "user"), "'user' is of type string; cast"),
        (lambda df: sketch(df.select("id", "id"), us.TopK()), "several columns 'id'"),
        (lambda df: sketch(df.select("id"), us.TopK(), weight="id"), "no key column"),
        (lambda df: sketch(df, us.TableDiff(df.columns), "id"), "names its own key"),
        (lambda df: sketch(df, us.TableDiff(df.columns), weight="id"), "no weight column"),
        (lambda df: sketch_by(df, us.TopK(), by=[]), "one or more columns"),
        (lambda df: sketch_by(df, us.TopK(), by="day", column="day"), "names a group already"),
        (lambda df: sketch_by(df.selectExpr("id", "array(1) a"), us.TopK(), by="a"), "type array"),
        (lambda df: sketch(df.selectExpr("interval 1 month"), us.TopK()), "cast it to string"),
        (lambda df: merge(df, "user"), "not binary"),
        (lambda df: diff(df, df.drop("day")), "only before has 'day'; compare .* common=True"),
        (lambda df: diff(df, df, ignore="week"), "no column 'week' to ignore"),
        (lambda df: diff(df, df, "id", "amount", ignore="day"), "no columns to ignore"),
    ],
)
def test_bad_arguments_are_refused_on_the_driver(spark, call, message):
    with pytest.raises(us.InputError, match=message):
        call(events(spark))


def test_a_refusal_on_an_executor_is_one_line(spark):
    with pytest.raises(us.InputError) as refusal:
        sketch(spark.sql("select 1 as id, 0.5 as amount"), us.DistinctCount(), "id", "amount")
    assert str(refusal.value).startswith("the weight 0.5 is not exact with decimals=0; raise")
    assert "\n" not in str(refusal.value)


def test_the_wrong_python_names_the_variable(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(spark.sparkContext, "pythonExec", str(tmp_path / "python3"))
    with pytest.raises(us.UnsketchError, match="set PYSPARK_PYTHON"):
        sketch(events(spark, 1), us.TopK())


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark.sql", None)
    with pytest.raises(us.MissingExtraError, match=r'pip install "unsketch\[spark\]"'):
        sketch(None, us.TopK())


def test_a_task_short_of_memory_hands_on_its_groups_early(monkeypatch):
    monkeypatch.setattr(tasks, "_GATHERED_ROWS", 5000)
    monkeypatch.setattr(tasks, "_OPEN_BYTES", 1)
    empty = us.DistinctCount(0.1)
    empty.key_columns, empty.weight_column = ("user",), "amount"
    batches = EVENTS.drop_columns("id").to_batches(2500)
    parts = pa.Table.from_batches(tasks.sketch_partition(empty, 1, 1, batches)).to_pylist()
    assert len(parts) == 3 * ROWS // 5000
    found = sum(us.from_bytes(part["sketch"]) for part in parts if part["c0"] == 2)
    assert found == on_one_machine(empty, EVENTS.filter(IDS % 3 == 2))


def test_case_may_be_ignored(spark):
    old = spark.sql("select * from values ('a', 'Straße'), ('b', 'x') t(k, v)")
    new = spark.sql("select * from values ('A', 'STRASSE'), ('B', 'y') t(k, v)")
    [change] = us.spark.diff(old, new, key="k", ignore_case=True)
    assert (change.key, change.cells) == ("b", {"v": ("x", "y")})
