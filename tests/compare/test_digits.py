"""No digit is lost between a file and the verdict or the total."""

import json
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.compare.routes import ROUTES, diff_by
from unsketch.compare.rules import untyped


def count(old, new, key="id", **rules):
    """The number of differences, which every route must agree on."""
    found = {len(diff_by(route, old, new, key=key, **rules)) for route in ROUTES}
    found.add(len(us.diff(new, old, key=key, one_pass=True, **rules)))
    assert len(found) == 1
    return found.pop()


@pytest.fixture
def write(tmp_path):
    """Write cells, spelled as JSON, in a column v."""

    def written(name, *cells):
        rows = [f'{{"id": {row}, "v": {cell}}}' for row, cell in enumerate(cells)]
        forms = {
            "csv": "id,v\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells)),
            "jsonl": "\n".join(rows),
            "json": f"[{', '.join(rows)}]",
        }
        (path := tmp_path / name).write_text(forms[name.split(".")[1]])
        return path

    return written


def typed(values, type_=None):
    return pa.table({"id": range(len(values)), "v": pa.array(values, type_)})


NEIGHBOURS = [  # Each pair parses to one float.
    ("88888888888888.07", "88888888888888.06"),
    ("123456789012345.59", "123456789012345.6"),
    ("0.99999999999999999", "1.0"),
    ("9.007199254740993e15", "9.007199254740992e15"),
    ("1.2345678901234567891E+18", "1.2345678901234567892E+18"),
    ("1.234567890123456789E18", "1.234567890123456788E18"),
    ("1e-400", "0.0"),
    ("0.10000000000000001", "0.1"),
]


@pytest.mark.parametrize("form", ["csv", "jsonl", "json"])
@pytest.mark.parametrize(("old", "new"), NEIGHBOURS)
def test_numbers_that_share_a_float_differ(write, form, old, new):
    before, after = write(f"a.{form}", 1.5, old), write(f"b.{form}", 1.5, new)
    assert count(before, after) == 1
    assert count(before, write("same.csv", 1.5, old)) == 0
    assert len(us.diff(before, after, key="v")) == 2


@pytest.mark.parametrize(("old", "new"), NEIGHBOURS)
def test_nested_numbers_keep_their_digits(write, old, new):
    assert count(write("a.jsonl", f'{{"x": [{old}]}}'), write("b.jsonl", f'{{"x": [{new}]}}')) == 1


@pytest.mark.parametrize("is_key", [False, True])
def test_long_numbers_keep_their_digits_in_a_large_batch(is_key):
    cells = pa.array([cell for pair in NEIGHBOURS for cell in pair] + ["1.152921504606847e+18"])
    large = untyped.untyped_cells(pa.concat_arrays([cells] * 4000), is_key)
    assert large.take(np.arange(len(cells))) == untyped.cells_by_python(cells, is_key)


@pytest.mark.parametrize("gap", ["", " ", " \t  "])
def test_a_long_number_is_found_however_the_json_is_spaced(tmp_path, gap):
    for name, cents in ("a.jsonl", "07"), ("b.jsonl", "06"):
        amount = f'"v"{gap}:{gap}-88888888888888.{cents}{gap}'
        row = f'{{"id": 1, "at": "10:00:00.1234567890123456Z", {amount}}}'
        (tmp_path / name).write_text(row)
    assert count(tmp_path / "a.jsonl", tmp_path / "b.jsonl") == 1


def test_a_sketch_of_json_sees_a_cent_and_takes_a_padded_float_for_the_float(write):
    sketch = us.build(write("a.jsonl", "88888888888888.06", 0.1), key="id", purposes="diff")
    [change] = us.diff(sketch, write("b.jsonl", "88888888888888.07", "0.10000000000000001"))
    assert change.key == 0


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_faithful_export_of_floats_is_equal(write, form, dtype):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=300) * 10.0 ** rng.integers(-12, 22, 300)).astype(dtype)
    values = np.append(values, np.array([19.99, 0, 2**-30, 2**60, 1e-40], dtype))
    enough = "{:.9g}" if dtype == np.float32 else "{:.17g}"
    for spell in (str, lambda v: repr(float(v)), enough.format, "{:.18e}".format, "{:.70f}".format):
        assert us.diff(write(f"a.{form}", *map(spell, values)), typed(values), key="id") == []


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize(
    ("text", "type_", "lost"),
    [
        ("7654321.12", pa.float32(), True),
        ("7.65432112e6", pa.float32(), True),
        ("300000.01", pa.float32(), True),
        ("1.00000001", pa.float32(), True),
        ("88888888888888.07", pa.float64(), True),
        ("1.0000000000000001", pa.float64(), True),
        ("1152921504606846980", pa.float64(), True),
        ("24.99", pa.float32(), False),
        ("24.990000000", pa.float32(), False),
        ("88888888888888.06", pa.float64(), False),
    ],
)
def test_a_float_that_lost_digits_is_a_change(write, form, text, type_, lost):
    assert count(write(f"a.{form}", text), typed([float(text)], type_)) == lost


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("200000.750001", "200000.75"),
        ("5.000000000001", "5"),
        ("88888888888888.07", "88888888888888.06"),
        ("88888888888888.06", "88888888888888.05"),
        ("0.99999999999999999", "1"),
        ("1.000000000000000001e0", "1"),
    ],
)
def test_totals_keep_every_digit(write, form, old, new):
    before, after = write(f"a.{form}", old), write(f"b.{form}", new)
    columns = {"key": "id", "weight": "v"}
    for found in (
        us.diff(before, after, **columns),
        us.diff(before, after, **columns, one_pass=True),
        us.diff(us.build(after, **columns, purposes="diff"), before),
        us.changes(before, after, **columns),
        us.changes(before, after, **columns, one_pass=True),
    ):
        assert [abs(Decimal(str(v))) for v in found.values] == [abs(Decimal(new) - Decimal(old))]
        assert not found.errors.any()
    assert Decimal(str(us.subset_sum(before, weight="v").value)) == Decimal(old)


@pytest.mark.parametrize("type_", [pa.decimal128(12, 6), pa.decimal128(38, 20), pa.float64()])
def test_a_typed_weight_is_not_rounded_to_fewer_places(type_):
    old, new = (typed(pa.array([text]).cast(type_)) for text in ("200000.750001", "200000.75"))
    assert us.diff(old, new, key="id", weight="v").to_dict() == {0: -0.000001}
    with pytest.raises(us.InputError, match="decimals=6"):
        us.diff(old, new, key="id", weight="v", decimals=2)


@pytest.mark.parametrize("weight", ["1e-400", "1." + "0" * 60 + "1"])
def test_a_weight_that_cannot_be_held_is_an_error(write, weight):
    with pytest.raises(us.InputError, match="too many decimal places"):
        us.subset_sum(write("a.csv", 1.5, weight), weight="v")


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize("other", ["1.5", '"7"'])
def test_padded_weights_qualify_the_verdict(write, form, other):
    padded, short = write(f"a.{form}", f"{0.1:.17g}", other), write(f"b.{form}", 0.1, other)
    found = us.diff(padded, short, key="id", weight="v")
    assert (len(found), [one.kind for one in found.omissions]) == (0, ["rounded_weights"])


def test_a_strict_sketch_of_padded_json_is_that_of_its_floats(write):
    floats = [0.1, 5.0, 1e-5, 1 / 3]
    padded, short = write("a.jsonl", *map("{:.17g}".format, floats)), write("b.jsonl", *floats)
    how = {"purposes": "diff", "strict": True}
    assert us.build(padded, **how) == us.build(short, **how)


def test_a_padded_float_is_that_float_with_a_note(write):
    notes = []
    path = write("a.csv", f"{0.1:.17g}", f"{0.2:.18e}")
    assert us.subset_sum(path, weight="v", reading=us.Reading(note=notes.append)).value == 0.3
    assert ["0.10000000000000001 as 0.1" in note for note in notes] == [True]


@pytest.mark.parametrize("number", ["-999", "-999.0"])
@pytest.mark.parametrize("other", ['"n/a"', "2.5"])
def test_a_number_may_spell_null_in_json(write, number, other):
    before, after = write("a.jsonl", number, 1), write("b.jsonl", number, other)
    assert count(before, after, null="-999") == 1
    assert count(before, typed([None, 1]), null="-999") == 0


@pytest.mark.parametrize("value", ["1", "1.5", "true", "[1]", '{"a":1}'])
@pytest.mark.parametrize("others", [(), ('"text"', 7, "null")])
def test_strict_tells_a_json_string_from_the_value_it_spells(write, value, others):
    before = write("a.jsonl", json.dumps(value), *others)
    after = write("b.jsonl", value, *others)
    assert (count(before, after), count(before, after, strict=True)) == (0, 1)
    assert count(before, before, strict=True) == 0


@pytest.mark.parametrize("other", ['"text"', "88888888888888.07"])
def test_strict_spells_a_json_number_alike_whatever_is_beside_it(write, other):
    same = "5.0", "1e-07", "20000000000", "null"
    assert count(write("a.jsonl", *same, 1), write("b.jsonl", *same, other), strict=True) == 1


def test_strict_leaves_json_strings_bare_where_all_are_strings(write):
    [change] = us.diff(write("a.jsonl", '"1"'), write("b.jsonl", '"2"'), key="id", strict=True)
    assert change.cells == {"v": ("1", "2")}
    assert count(write("a.jsonl", '"1"', 2), write("b.csv", 1, 2), strict=True) == 0


@pytest.fixture
def folder(tmp_path):
    """Write a file of one row for each dict of cells."""

    def written(name, *parts):
        (tmp_path / name).mkdir()
        for row, cells in enumerate(parts):
            table = pa.table({"id": [row], **{column: [cell] for column, cell in cells.items()}})
            pq.write_table(table, tmp_path / name / f"{row}.parquet")
        return tmp_path / name

    return written


NO_TEXT, NO_FLOAT = pa.scalar(None, pa.string()), pa.scalar(None, pa.float64())


@pytest.mark.parametrize(
    ("first", "old", "new"),
    [
        (NO_FLOAT, "2.5", "2.50"),
        (1.5, "", NO_TEXT),
        (7, "FALSE", "false"),
        (7, float("nan"), NO_FLOAT),
    ],
)
def test_files_of_several_types_are_still_typed(folder, first, old, new):
    before, after = folder("a", {"v": first}, {"v": old}), folder("b", {"v": first}, {"v": new})
    assert (count(before, after), count(before, before)) == (1, 0)


def test_numbers_of_several_types_go_by_value(folder, write):
    parts = folder("a", {"v": 3}, {"v": pa.scalar(24.99, pa.float32())}, {"v": 0.1})
    assert count(parts, write("b.csv", "3.0", "24.99", "0.10")) == 0
    assert count(parts, typed([3, 24.99, 0.1])) == 0


@pytest.mark.parametrize("step", [1, -1])
def test_a_column_beside_its_twin_in_one_file_is_compared(folder, step):
    before, after = (folder(f"{n}", *[{"v": 1}, {"v": 2, "V": n}][::step]) for n in (3, 4))
    [change] = us.diff(before, after, key="id")
    assert change.cells == {"V": (3, 4)}
    whole = pa.table({"id": [0, 1], "v": [1, 2][::step], "V": [None, 3][::step]})
    assert count(before, whole) == 0


@pytest.mark.parametrize(
    ("parts", "as_one_file", "rules"),
    [
        ([{"v": 7}, {"v": "NA"}], "id,v\n0,7\n1,\n", {"null": "NA"}),
        ([{"v": 1, "V": 2}, {"v": 3}], "id,v,V\n0,1,2\n1,3,3\n", {}),
    ],
)
def test_a_sketch_reads_unlike_files_as_its_format_did(folder, tmp_path, parts, as_one_file, rules):
    (file := tmp_path / "one.csv").write_text(as_one_file)
    us.build(file, tmp_path / "one.usk", purposes="diff", key="id", **rules)
    assert not us.diff(tmp_path / "one.usk", folder("parts", *parts))


def test_a_weight_is_never_taken_from_its_twin(folder):
    assert us.subset_sum(folder("a", {"v": 1, "V": 2}, {"v": 30}), weight="V").value == 2


def test_a_null_text_leaves_the_typed_files_of_a_folder_typed(folder):
    before, same, after = (
        folder(n, {"v": v}) for n, v in zip("abc", ("3.1", "3.1", "3.10"), strict=True)
    )
    for parts, cell in (before, "NA"), (same, ""), (after, "NA"):
        (parts / "1.csv").write_text(f"id,v\n1,{cell}\n")
    assert (count(before, same, null="NA"), count(before, after, null="NA")) == (0, 1)
