"""A baseline keeps the flags that it was made under, and every command says what it is."""

import datetime as dt

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us

OLD = ["id,name,city,seen", "1,Ann,NA,1", "2,Bo,Oslo,1", "3,Cy,Rome,1"]
NEW = ["id,name,city,seen", "1,ANN,,2", "2,Bob,Oslo,2", "4,Di,Oslo,2"]


def listed(changes):
    return [(change.key, change.change) for change in changes]


@pytest.mark.parametrize("key", ["id", None])
@pytest.mark.parametrize(
    "flags",
    [
        {"ignore": "s*"},
        {"columns": "id,name"},
        {"ignore": "seen", "null": "NA", "ignore_case": True},
        {"ignore": "seen,city", "ignore_case": "name"},
        {"where": ["city=Oslo", "city=Rome", "id>1"], "ignore": "city,seen"},
        {"strict": True},
    ],
    ids=str,
)
def test_a_diff_takes_on_the_flags_and_may_repeat_them(flags, key, text, night, tmp_path):
    old, new = text("old.csv", *OLD), text("new.csv", *NEW)
    us.baseline(old, night, key=key, **flags)
    expected = us.diff(old, new, key=key, **flags)
    assert listed(us.diff(night, new, key=key, **flags)) == listed(expected)
    found = us.diff(night, new, output=tmp_path / "c.csv", save=night)
    assert listed(found) == listed(expected)
    assert found.summary().get("omissions") == expected.summary().get("omissions")
    assert us.diff(night, new) == []
    assert listed(us.diff(old, night)) == listed(expected)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tolerance", "1"], "cannot tell how far apart"),
        (["--key", "name"], "made with --key id"),
        (["--ignore", "name"], "in every row's hash"),
        (["--columns", "seen"], "in every row's hash"),
        (["--null", "NA"], "made without --null"),
        (["--strict"], "made without --strict"),
        (["--ignore-case", "name"], "made without --ignore-case"),
        (["--where", "id>1"], "made without --where"),
        (["--seed", "1"], "made with --seed 0"),
        (["--trim"], "made without --trim"),
        (["--decimal", "comma"], "leave out --decimal"),
        (["--weight", "seen"], "is a baseline"),
        (["--one-pass"], "is a baseline"),
        (["--wait", "1s"], "is a baseline"),
        (["--format", "sql"], "is a baseline"),
        (["--method", "database"], "is in no server"),
    ],
)
def test_a_flag_that_cannot_be_honoured_is_refused(flags, words, text, night, cli):
    assert cli("baseline", text("old.csv", *OLD), "-o", night, "--key", "id").code == 0
    assert words in cli("diff", night, text("new.csv", *NEW), *flags).error


def test_columns_that_came_went_or_were_renamed(night):
    us.baseline({"id": [1], "a": [1], "b": [2]}, night, key="id")
    assert us.diff(night, {"B": [2], "A": [1], "ID": [1]}) == []
    assert us.diff(night, {"id": [1], "z": [1], "b": [2]}, rename="a=z") == []
    with pytest.raises(us.InputError, match=r"only the mapping of columns has 'c'.*common"):
        us.diff(night, wider := {"id": [1], "a": [1], "b": [2], "c": [3]})
    assert us.diff(night, wider, common=True).summary()["only_after"] == ["c"]
    with pytest.raises(us.InputError, match=r"lacks 'b', which .* has in every row's hash"):
        us.diff(night, {"id": [1], "a": [1]}, common=True)


def test_lines_that_were_not_read_are_remembered(text, night):
    lines = ["a,b", "9,9", "", "id,v,w", "1,1,1", "2,2,2"]
    old, new = text("old.csv", *lines), text("new.csv", "a,b", "9,8", *lines[2:])
    us.baseline(old, night, key="id")
    assert us.diff(night, old) == []
    for before in old, night:
        with pytest.raises(us.InputError, match="what was not read could be rows"):
            us.diff(before, new, key="id")


def test_new_values_come_with_the_changes_in_every_form(night, tmp_path, cli):
    day = dt.date(2024, 3, 1)
    us.baseline({"id": [1, 2], "v": [1.5, 2.5], "d": [day, day]}, night, key="id")
    pq.write_table(pa.table({"id": [1, 3], "v": [9.5, 3.5], "d": [day, None]}), tmp_path / "b.pq")
    changed, removed, added = changes = us.diff(night, tmp_path / "b.pq")
    assert (changed.before, changed.after, changed.cells) == (
        None,
        {"id": 1, "v": 9.5, "d": day},
        {},
    )
    assert (removed.key, removed.before, added.after["v"]) == (2, None, 3.5)
    assert changes.summary()["columns"]["v"] == {"changed": None}
    assert us.diff(tmp_path / "b.pq", night)[0].before == changed.after
    outputs = "-o", tmp_path / "c.parquet", "--report", tmp_path / "c.html"
    assert cli("diff", night, tmp_path / "b.pq", *outputs).code == 1
    written = pq.read_table(tmp_path / "c.parquet").to_pydict()
    assert (written["id"], written["v_new"]) == ([1, 2, 3], [9.5, None, 3.5])
    assert written["v_old"] == [None] * 3
    assert "9.5" in (tmp_path / "c.html").read_text()
    for form in "table", "csv", "json":
        assert "9.5" in cli("diff", night, tmp_path / "b.pq", "--format", form).out
    assert "old" not in cli("diff", night, tmp_path / "b.pq", "--format", "json").out


def test_other_commands_say_what_it_is(text, night, cli, tmp_path):
    data = text("old.csv", *OLD)
    cli("baseline", data, "-o", night, "--key", "id", "--ignore", "seen")
    [described] = cli("info", night, "--format", "json").json
    assert described == us.info(night)[0]
    assert (described["kind"], described["rows"], described["format"]) == ("Baseline", 3, 3)
    assert (described["parameters"], list(described["columns"])) == (
        {"ignore": ["seen"]},
        ["id", "name", "city"],
    )
    assert "keys and hashes" in cli("info", night).out
    other = tmp_path / "other.usk"
    for command in ["top"], ["distinct"], ["merge", night, "-o", other], ["baseline", "-o", other]:
        assert "is a baseline" in cli(*command, night).error
    with pytest.raises(us.SketchFileError, match="is a baseline"):
        us.load(night)
    cli("build", data, "-o", other, "--for", "diff", "--key", "id")
    pq.write_table(pa.table({name: ["1"] for name in OLD[0].split(",")}), tmp_path / "a.parquet")
    assert "unsketch baseline" in cli("diff", other, tmp_path / "a.parquet").err
    assert "goes with no baseline" in cli("diff", other, night).error
    assert "is an input" in cli("baseline", data, "-o", data).error


@pytest.mark.parametrize("keys", ["dense", "shuffled with gaps", "digits", "two parts"])
def test_integer_keys_take_under_ten_bytes_a_row(keys, night):
    rng, rows = np.random.default_rng(0), 20_000
    spread = rng.permutation(np.cumsum(rng.integers(1, 2000, rows))) + 10**15
    table = {
        "dense": {"id": np.arange(rows)},
        "shuffled with gaps": {"id": spread},
        "digits": {"id": list(map(str, spread))},
        "two parts": {"id": np.arange(rows) // 4, "line": np.arange(rows) % 4},
    }[keys]
    us.baseline({**table, "v": rng.random(rows)}, night, key=list(table))
    assert night.stat().st_size < 10 * rows
    changes = us.diff(night, {**table, "v": rng.random(rows)})
    assert changes.summary()["changed"] == rows


@pytest.mark.parametrize("seed", range(8))
def test_a_sketch_that_overflows_says_how_many_rows_differ(seed, night):
    ids = np.arange(5000)
    us.baseline({"id": ids, "v": ids * 0}, night, key="id", capacity=50, seed=seed)
    assert night.stat().st_size < 15_000
    assert len(us.diff(night, {"id": ids, "v": (ids < 50) * 1})) == 50
    with pytest.raises(us.CapacityError, match=r"about ([\d,]+) rows differ") as caught:
        us.diff(night, {"id": ids, "v": (ids < 2000) * 1})
    estimate = int(str(caught.value).split()[1].replace(",", ""))
    assert 1500 < estimate < 2500 < caught.value.estimated
    assert "rebuild" not in str(caught.value)


def test_a_sketch_refuses_keys_that_it_could_not_give_back(night):
    with pytest.raises(us.InputError, match="key_bytes=60"):
        us.baseline({"id": ["x" * 60], "v": [1]}, night, key="id", capacity=5)
    with pytest.raises(us.InputError, match="is null in some rows"):
        us.baseline({"id": [1, None], "v": [1, 2]}, night, key="id", capacity=5)
    assert not night.exists()


def test_two_baselines_must_be_alike(tmp_path):
    old, new, paths = {"id": [1, 2], "v": [1, 2]}, {"id": [1], "v": [3]}, ("a.usk", "b.usk")
    a, b = (tmp_path / name for name in paths)
    for ours, theirs in (None, None), (9, None), (None, 9), (9, 9):
        us.baseline(old, a, key="id", capacity=ours)
        us.baseline(new, b, key="id", capacity=theirs)
        assert listed(us.diff(a, b)) == [(1, "changed"), (2, "removed")]
    for flags, words in (
        ({"capacity": 900}, "capacity"),
        ({"seed": 1}, "seed"),
        ({"key": "v"}, "key"),
    ):
        us.baseline(new, b, **{"key": "id", **flags})
        with pytest.raises(us.InputError, match=words):
            us.diff(a, b)
