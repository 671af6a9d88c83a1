"""A file saved in any format version opens whole, and combines with sketches made today."""

import pytest

import unsketch as us
from tests.stored.recipes import BUILT, FOLDER, NAMES, ROWS, TOTALS, made, write_data
from unsketch.streaming import container, files

STORED = sorted(FOLDER.glob("format-[12]/*.usk"))


@pytest.fixture
def folder():
    return FOLDER / "format-1"


def typed(totals):
    return {(type(key), key): total for key, total in totals.items()}


def test_every_version_is_stored_and_every_kind_at_its_default_size():
    assert list(NAMES) == list(range(1, container.VERSION + 1))
    for version, names in NAMES.items():
        for name in names:
            assert us.info(FOLDER / f"format-{version}" / f"{name}.usk")[0]["format"] == version
    defaults = [us.info(path)[0] for path in STORED if path.stem.endswith("-default")]
    assert {sketch["kind"] for sketch in defaults} == set(files.KINDS)


@pytest.mark.parametrize("name", BUILT)
def test_a_built_file_cancels_the_data_that_it_was_built_from(name, tmp_path):
    write_data(tmp_path)
    [path], data = FOLDER.glob(f"format-*/{name}.usk"), tmp_path / BUILT[name][0]
    purposes = {sketch["for"] for sketch in us.info(path)}
    if "diff" in purposes:
        assert len(us.diff(path, data)) == len(us.diff(data, path)) == 0
    if "top" in purposes:
        assert len(us.changes(path, data)) == 0
    if "distinct" in purposes:
        assert us.distinct(path, minus=data).value == len(us.sample(path, minus=data)) == 0


# That release left out the column of a single partition, which a build now records.
REBUILT = [path for path in STORED if path.stem != "built-partition"]


@pytest.mark.parametrize("path", REBUILT, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_file_equals_the_sketches_made_today(path, tmp_path):
    stored, fresh = us.load_all(path), made(path.stem, tmp_path)
    assert stored == fresh
    for old, new in zip(stored, fresh, strict=True):
        assert (old.key_columns, old.weight_column) == (new.key_columns, new.weight_column)
        assert us.from_bytes((old + new).to_bytes()) == new + new


@pytest.mark.parametrize(
    ("name", "read"),
    [
        *((name, lambda sketch: sketch.top()) for name in ("topk", "topk-fractions")),
        *((name, lambda s: s.recover(20)) for name in ("count-sketch", "count-sketch-fractions")),
        *((name, lambda s: s.decode()) for name in ("exact-recovery", "exact-recovery-decimals")),
    ],
)
def test_keys_come_back_with_their_types_and_totals(folder, name, read):
    found = read(us.load(folder / f"{name}.usk")).to_dict()
    assert typed(found) == pytest.approx(typed(TOTALS[name][1]), abs=1e-6)


@pytest.mark.parametrize("name", ["topk-key-bytes", "topk-key-bytes-decimals"])
def test_stored_text_counters_cancel_todays_and_spell_their_keys(name, tmp_path):
    [entry] = container.unpack((FOLDER / "format-2" / f"{name}.usk").read_bytes(), name)
    del entry.header["names"]
    sketch, [fresh] = us.from_bytes(container.pack([entry])), made(name, tmp_path)
    assert {"042", ("ab", "c"), b"\xff\x00"} <= set(sketch.top().keys)
    assert len((sketch - fresh).to_bytes()) < 1000


def test_distinct_count(folder):
    count = us.load(folder / "distinct-count.usk").count()
    assert count.low <= len(TOTALS["distinct-count"][1]) <= count.high < 1.25 * count.low


def test_distinct_sample(folder):
    drawn = us.load(folder / "distinct-sample.usk").sample().to_dict()
    assert len(drawn) == 5
    assert drawn.items() <= TOTALS["distinct-sample"][1].items()


@pytest.mark.parametrize("name", ["priority-sample", "priority-sample-fractions"])
def test_priority_sample(folder, name):
    sample, totals = us.load(folder / f"{name}.usk"), TOTALS[name][1]
    assert sample.sum().value == sum(totals.values())
    assert sample.sum(lambda key: key == "Köln").value == totals["Köln"]
    assert len(sample.keys) == min(32, len(totals))
    assert typed(dict.fromkeys(sample.keys)).keys() <= typed(totals).keys()


def test_table_diff(folder):
    before = us.load(folder / "table-diff.usk")
    after = us.TableDiff(["id", "name", "price"], key="id", capacity=20, seed=7)
    after.update([{**ROWS[1], "price": 2}, *ROWS[2:]])
    changes = [(change.key, change.change) for change in (after - before).decode()]
    assert changes == [(0, "removed"), (1, "changed")]


def test_a_built_file_answers_every_command(folder, cli, tmp_path):
    path, totals = folder / "built.usk", {"Köln": 127, "Bonn": -35}
    for command in ("top", path), ("sample", path, "-n", 3), ("sum", path, "--by", "shop"):
        rows = cli(*command, "--format", "json").json
        assert {row["key"]["shop"]: row["value"] for row in rows} == totals
    assert us.distinct(path).value == 2
    (tmp_path / "later.csv").write_text("shop,amount\nKöln,127\nBonn,-30\n", encoding="utf-8")
    assert us.diff(path, tmp_path / "later.csv").to_dict() == {"Bonn": 5}
