import datetime
import io
import zipfile

import openpyxl
import pytest

from tests.tables.reading import read, refusal

TABLE = [["name", "n"], ["Ada", 12], ["Bo", 1.234]]


def workbook(sheets, corner=(1, 1)):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row, cells in enumerate(rows, corner[0]):
            for column, value in enumerate(cells, corner[1]):
                sheet.cell(row, column, value)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_cells_are_spelled_as_in_a_csv_file(file):
    values = [42, 1.5, "007", True, None, datetime.date(2024, 1, 2)]
    values += [datetime.datetime(2024, 1, 2, 3, 4, 5), "1234567890123456789"]
    path = file(workbook({"S": [["k", "n"], *([value, 1] for value in values)]}), "a.xlsx")
    assert [cell for (cell,) in read(path, ["k"]).rows] == [
        *("42", "1.5", "007", "true", "", "2024-01-02"),
        *("2024-01-02T03:04:05", "1234567890123456789"),
    ]


def test_numbers_ignore_the_decimal_flag(stdin):
    assert read(stdin(workbook({"S": TABLE})), [], "n", decimal="comma").weights == [12, 1.234]


@pytest.mark.parametrize("corner", [(1, 1), (3, 2)])
def test_rows_are_numbered_as_the_sheet_shows_them(file, corner):
    rows = [["Births"], [], *TABLE, [], ["Cy", "many"]]
    path = file(workbook({"S": rows}, corner), "a.xlsx")
    found = read(path)
    assert (found.columns, len(found.rows)) == (["name", "n"], 3)
    assert f"a.xlsx, row {corner[0] + 6}: the weight 'many'" in refusal(path, [], "n")
    assert read(path, [], "n", skip_lines=corner[0], skip_footer=1).weights == [12, 1.234]


def test_a_table_that_starts_right_of_its_title(file):
    rows = [["Births"], *([None, *row] for row in TABLE)]
    assert read(file(workbook({"S": rows}), "a.xlsx")).columns == ["name", "n"]


def test_choosing_a_sheet(file):
    sheets = {"Empty": [], "Notes": [["Read me"]], "Old": TABLE, "New": [["id", "n"], ["x", 1]]}
    path = file(workbook(sheets), "a.xlsx")
    assert read(path).noted("the sheet 'Old'", "--sheet")
    assert read(path, ["id"]).rows == read(path, ["1"], sheet="new").rows == [("x",)]
    assert read(path, sheet=4).notes == []
    assert "no sheet 'Next'; choose from 'Empty'" in refusal(path, sheet="Next")
    assert "sheet 'Empty', is empty" in refusal(path, sheet="Empty")


def test_a_late_cell_outside_the_table_is_ragged(file):
    path = file(workbook({"S": [*TABLE, *[["Cy", 1]] * 300, ["Di", 1, "x"]]}), "a.xlsx")
    assert "row 304: ragged" in refusal(path)
    assert read(path, skip_ragged=True).noted("skipped 1 ragged row")


def test_a_cell_in_the_far_corner_is_refused_but_a_format_there_is_not(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"S": TABLE})))
    book["S"]["XFD1048576"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert len(read(tmp_path / "a.xlsx").rows) == 2
    book["S"]["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    assert "past the limit" in refusal(tmp_path / "a.xlsx")


def test_a_damaged_workbook_is_refused_or_read_unchanged(file):
    whole = workbook({"S": TABLE})
    expected = read(file(whole, "a.xlsx")).rows
    for at in range(0, len(whole), 23):
        assert "a.xlsx" in refusal(file(whole[:at], "a.xlsx"))
        changed = file(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :], "a.xlsx")
        try:
            outcome = read(changed).rows
        except ValueError as error:
            outcome = "a.xlsx" in str(error)
        assert outcome in (expected, True)


def test_a_zip_archive_is_not_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "k\n1\n")
    assert "ZIP archive" in refusal(tmp_path / "a.zip")
