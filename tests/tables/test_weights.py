from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.tables.reading import read, refusal
from unsketch.errors import InputError
from unsketch.tables import open_table
from unsketch.tables.weights.conventions import share_conventions


def exactly(numbers):
    return [None if number is None else Decimal(str(number)) for number in numbers]


@pytest.fixture
def column(file):
    def write(cells, delimiter=","):
        return file(f"k{delimiter}w\n" + "".join(f'a{delimiter}"{cell}"\n' for cell in cells))

    return write


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-2", "007", "+4", " 5 ", "\u22126"], [1, -2, 7, 4, 5, -6]),
        (["3.0", "1e3", "2.", "-0.0", "1.5E+1"], [3, 1000, 2, 0, 15]),
        ([2**63 - 1, -(2**63)], [2**63 - 1, -(2**63)]),
        (["1234567890123456789.0", "NA", "2"], [1234567890123456789, None, 2]),
        (["1,234,567,890,123,456,789"], [1234567890123456789]),
        (["1,234", "12", "12,34,567"], [1234, 12, 1234567]),
        (["1 234", "1\u00a0234", "1'234"], [1234] * 3),
        (["", "NA", "n/a", "NaN", "null", "None", "#N/A", "\\N", " "], [None] * 9),
    ],
)
def test_whole_weights_are_exact_integers(column, cells, expected):
    found = read(column(cells), [], "w")
    assert (found.weights, found.batches[0].weights.type) == (expected, pa.int64())


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (",", ["1.234", ".5", "", "2"], [1.234, 0.5, None, 2]),
        (",", ["1.234"], [1.234]),
        ("\t", ["1.234"], [1.234]),
        (",", ["1,5", "2"], [1.5, 2]),
        (";", ["1,234", "0,5"], [1.234, 0.5]),
        (";", ["1.234", "1.234,5"], [1234, 1234.5]),
        (";", ["1.234", "2.5"], [1.234, 2.5]),
        (";", ["1.230", "12"], [1230, 12]),
        ("\t", ["1,230", "12"], [1230, 12]),
        (";", ["1 234,5", "1,5e2", "2.5e-1"], [1234.5, 150, 0.25]),
    ],
)
def test_marks_are_told_from_the_weights(column, delimiter, cells, expected):
    assert read(column(cells, delimiter), [], "w").weights == exactly(expected)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    cents=st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=40),
    marks=st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_amounts_in_any_locale(column, small_blocks, cents, marks):
    local = str.maketrans({",": marks[0], ".": marks[1]})
    cells = [f"{Decimal(cent) / 100:,.2f}".translate(local) for cent in cents]
    assert read(column(cells, ";"), [], "w").weights == [Decimal(cent) / 100 for cent in cents]


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", ";"), ("1.234", ";"), ("1,234", "\t")])
def test_an_ambiguous_weight_needs_a_flag(column, cell, delimiter):
    path = column([cell], delimiter)
    assert "could be 1234 or 1.234; give --decimal" in refusal(path, [], "w")
    assert read(path, [], "w", decimal=cell[1]).weights == exactly([1.234])
    assert read(path, [], "w", thousands=cell[1]).weights == [1234]
    assert read(path, [], "w", thousands="none").weights == exactly([1.234])


def test_other_columns_can_settle_the_mark(file):
    found = read(file("k;price;w\na;2,50;1.234\n"), [], "w")
    assert found.weights == [1234]
    assert found.noted("'1.234' as 1234", "--decimal")


def test_weights_may_turn_fractional_late(column, small_blocks):
    found = read(column([*range(300), "0,5"], ";"), [], "w")
    assert found.weights == [*range(300), 0.5]
    assert found.batches[0].weights.type == pa.int64()


@pytest.mark.parametrize("early", ["1,234", "1.234", "1.5"])
def test_a_late_contradiction_is_an_error(column, small_blocks, early):
    message = refusal(column([early] * 300 + ["1,5"]), [], "w")
    assert "line 302: the weight '1,5'" in message
    assert f"'{early}' at line 2 was read with a decimal point" in message


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        *[(cell, "not a number") for cell in ("abc", "0x10", "1_000", "-", "1-2", "1.2.3", "5%")],
        *[(cell, "not a number") for cell in ("1,23,4", "12 34", "2024-01-02", ".", "true")],
        *[(cell, "infinite") for cell in ("inf", "-Infinity")],
        *[(cell, "64-bit") for cell in (2**63, -(2**63) - 1, "1e30", "1e999", "9" * 50)],
    ],
)
def test_a_bad_weight_is_named_with_its_line(file, small_blocks, cell, fault):
    path = file('k,w\n"a\nb",1\n\n' + "a,1\n" * 300 + f' \nb,"{cell}"\n')
    message = refusal(path, ["k"], "w")
    assert f"data.csv, line 306: the weight '{cell}' in column 'w'" in message
    assert fault in message


def test_missing_weights_are_counted(column, small_blocks):
    found = read(column([1, "NA", ""] * 100), ["k"], "w")
    assert found.weights == [1, None, None] * 100
    assert found.noted("skipped 200 rows with a missing weight", "line 3")


@pytest.mark.parametrize(
    ("stored", "expected", "kind"),
    [
        (pa.array([1, None], pa.int8()), [1, None], pa.int64()),
        (pa.array([2**64 - 1], pa.uint64()), [2**64 - 1], pa.uint64()),
        (pa.array([3.0, float("nan"), None, 2.0**60]), [3, None, None, 2**60], pa.int64()),
        (pa.array([0.5, float("nan")], pa.float32()), [0.5, None], pa.float32()),
        (pa.array([19.99, None, -3.0]), exactly([19.99, None, -3]), pa.decimal128(18, 2)),
        (pa.array([0.1 + 0.2, None]), [0.1 + 0.2, None], pa.float64()),
        (pa.array([Decimal("19.99")]), [Decimal("19.99")], pa.decimal128(4, 2)),
        (pa.array(["2", None, "NA"], pa.large_string()), [2, None, None], pa.int64()),
        (pa.array(["2.5", None]).dictionary_encode(), [2.5, None], pa.decimal128(18, 1)),
        (pa.nulls(2), [None, None], pa.int64()),
    ],
)
def test_typed_weights(tmp_path, stored, expected, kind):
    pq.write_table(pa.table({"w": stored}), tmp_path / "a.parquet")
    found = read(tmp_path / "a.parquet", [], "w")
    assert (found.weights, found.batches[0].weights.type) == (expected, kind)


@pytest.mark.parametrize(
    ("stored", "words"), [([1.0, float("inf")], "is infinite"), ([None, [1]], "not numbers")]
)
def test_bad_typed_weights(tmp_path, stored, words):
    pq.write_table(pa.table({"w": stored}), tmp_path / "a.parquet")
    message = refusal(tmp_path / "a.parquet", [], "w")
    assert "a.parquet, row 2" in message
    assert words in message


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ["9007199254740993", "0.5", ""]),
        (",", ["90071992547409.93", "0.01", ""]),
        (",", ["1234567890123.4501", "1", ""]),
        (",", ["1000000000000", "0.00000001", ""]),
        (",", ["1.000000000000000001", "2", "NA"]),
        (",", ["-0.123456789012345678", "1e-3", ""]),
        (";", ["0,5", "1234567890,12345678", ""]),
    ],
)
def test_digits_that_a_float_would_drop_are_kept(column, delimiter, cells):
    expected = [Decimal(cell.replace(",", ".")) for cell in cells[:2]]
    assert read(column(cells, delimiter), [], "w").weights == [*expected, None]


def test_floats_in_full_stay_floats(column):
    cells = ["0.30000000000000004", "-1234.5678901234567", "1.999000000000000199e+01"]
    assert read(column(cells), [], "w").weights == list(map(float, cells))


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected", "note"),
    [
        (",", ["$1,234.50", "-$5", "$-0.5", "7", ""], [1234.5, -5, -0.5, 7, None], "currency"),
        (";", ["1.234,50 €", "-3\u00a0€", "EUR 2"], [1234.5, -3, 2], "currency"),
        (",", ["(45.60)", "( 1,000 )", "3"], [-45.6, -1000, 3], "-45.60"),
        (",", ["($45.60)", " $ (1.5)", " $ -   "], [-45.6, -1.5, 0], "accounts"),
        (";", ["45,60-", "1 234,5 kr", "(2 kr.)"], [-45.6, 1234.5, -2], "accounts"),
        ("\t", ["$1,234", "US$2"], [1234, 2], "--decimal"),
        (",", ["Rs.5", "Rs .5", "-Rs. 1,00,000"], [5, 0.5, -100000], "currency"),
        (";", ["R$ 1.234,5", "R$ 3"], [1234.5, 3], "currency"),
    ],
)
def test_amounts_of_money(column, delimiter, cells, expected, note):
    found = read(column(cells, delimiter), [], "w")
    assert found.weights == exactly(expected)
    assert found.noted(note)


@pytest.mark.parametrize("cell", ["(5", "5)", "(-5)", "-5-", "$5€", "$", "()", "5 MIO", "$$5"])
def test_half_an_amount_is_refused(column, cell):
    assert f"line 3: the weight '{cell}'" in refusal(column(["$1", cell]), [], "w")


def test_mixed_currencies_are_refused(column, file, small_blocks):
    message = refusal(column(["$1"] * 200 + ["2 €"]), [], "w")
    assert all(words in message for words in ("mix currencies", "'$1'", "'2 €'", "line 202"))
    files = [file("k,w\na,£1\n", "a.csv"), file("k,w\na,CHF 1\n", "b.csv")]
    assert "mix currencies" in refusal(files, [], "w")


def both_sides(*paths):
    tables = list(map(open_table, paths))
    share_conventions(tables)
    return [next(table.batches([], "w")).weights[0].as_py() for table in tables]


@pytest.mark.parametrize("order", [1, -1])
def test_two_sides_never_read_one_spelling_in_two_ways(file, order):
    guessed = file("k\tw\na\t1.250\nb\t12\n", "a.tsv")
    shown = file("k\tw\na\t1.250\nb\t12.5\n", "b.tsv")
    with pytest.raises(InputError, match="--decimal"):
        both_sides(*[guessed, shown][::order])


def test_two_sides_may_be_in_two_locales(file):
    english, german = file('k,w\na,"1,250"\n', "a.csv"), file("k;w\na;1.250,0\n", "b.csv")
    assert both_sides(english, german) == [1250, 1250]
