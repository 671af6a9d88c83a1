"""What a diff leaves out shows beside its verdict, and never hides a difference in silence."""

import bz2
import gzip
import lzma
import pickle
import random
import sqlite3
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest

import unsketch as us
from tests.compare.routes import ROUTES, diff_by

HEADER = "id,item,amount\n"
BODY = "".join(f"{n},tea,{n}.5\n" for n in range(1, 13))
TABLE = HEADER + BODY
DIFF = "diff", "a.csv", "b.csv"
QUALIFIED = "equal in what was read, but not all was compared ("


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(before, after):
    Path("a.csv").write_text(before)
    Path("b.csv").write_text(after)


def write_book(path, sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split(",")])
    book.save(path)


def verdict(outcome):
    return outcome.code, outcome.err.splitlines()[-1]


def texts(found):
    return [one["text"] for one in found.summary().get("omissions", [])]


def sections(town):
    return f"Shops\nshop,town\nNorth,{town}\nSouth,Ulm\n\nSales\n{TABLE}"


def test_a_clean_result_says_nothing_more(cli):
    write(TABLE, TABLE)
    for flags in [], ["--key", "id"], ["--key", "id", "--weight", "amount"], ["--common"]:
        outcome = cli(*DIFF, *flags, "--summary", "--format", "json")
        assert (outcome.err, "omissions" in outcome.json) == ("no differences\n", False)


@pytest.mark.parametrize(
    ("flags", "after", "said"),
    [
        (["--ignore", "AMOUNT"], TABLE.replace(".5", ".6"), "ignored: amount"),
        (["--columns", "item"], TABLE.replace(".5", ".6"), "not chosen: amount"),
        (["--common"], TABLE.replace("amount", "sum"), "on one side only: amount, sum"),
        (["--tolerance", "amount=0.25"], TABLE.replace(".5", ".6"), "tolerance: amount=0.25"),
        (["--tolerance", "10%", "--tolerance", "1ms"], TABLE, "tolerance: 10%, 0.001s"),
        (["--trim"], TABLE.replace("tea", "tea "), "spaces around text trimmed"),
        (["--null", "tea"], TABLE.replace("tea", ""), "read as null: 'tea'"),
        (["--skip-footer", "1"], TABLE.replace("12.5", "0"), "skipped: the last line"),
        (["--skip-blank"], TABLE + ",,\n", "b.csv: skipped 1 blank row, at line 14"),
        ([], TABLE + HEADER, "b.csv: skipped 1 repeated header, at line 14"),
        ([], TABLE.replace(",", ", "), "b.csv: dropped the spaces after delimiters"),
        (
            ["--skip-ragged"],
            TABLE + "13,tea\n",
            "b.csv: skipped 1 ragged row, at line 14, which differs between the sides",
        ),
        (
            ["--weight", "amount"],
            TABLE + "13,tea,NA\n",
            "b.csv: skipped 1 row with a missing weight, at line 14",
        ),
    ],
)
def test_what_was_asked_for_or_hides_nothing_follows_the_verdict(cli, flags, after, said):
    write(TABLE, after)
    outcome = cli(*DIFF, "--key", "id", *flags, "--summary", "--format", "json")
    assert verdict(outcome) == (0, f"no differences ({said})")
    assert said.startswith(outcome.json["omissions"][0]["text"])


def test_every_view_names_an_ignored_column(cli):
    write(TABLE, TABLE.replace(".5", ".6"))
    flags = *DIFF, "--key", "id", "--ignore", "amount"
    assert "no differences (ignored: amount)" in cli(*flags, "--summary").out
    assert "ignored: amount" in cli(*flags, "--summary", "--format", "csv").out
    cli(*flags, "--report", "r.html")
    assert "<li>ignored: amount</li>" in Path("r.html").read_text()
    found = pickle.loads(pickle.dumps(us.diff("a.csv", "b.csv", key="id", ignore="amount")))
    assert "no differences (ignored: amount)" in found._repr_html_()
    said = {"kind": "ignored_columns", "text": "ignored: amount", "asked": True}
    assert found.summary()["omissions"] == [{**said, "side": None, "differs": None}]
    write(TABLE, TABLE.replace("1,tea", "1,rice", 1))
    assert verdict(cli(*flags)) == (1, "0 added, 0 removed, 1 changed (ignored: amount)")


WAYS = [(route, {}) for route in ROUTES]
WAYS += [("small", {"one_pass": True}), ("small", {"weight": "amount"})]


@pytest.mark.parametrize(("route", "arguments"), WAYS)
def test_every_route_carries_them(route, arguments):
    write("Sales\n" + TABLE, TABLE)
    found = diff_by(route, "a.csv", "b.csv", ignore="item", **arguments)
    title = "a.csv: skipped line 1 above the table, starting 'Sales'"
    assert texts(found) == ["ignored: item", title]
    assert QUALIFIED in found._repr_html_() or "ignored: item" in repr(found)
    write(sections("Bonn"), sections("Kiel"))
    with pytest.raises(us.InputError, match=r"lines 2 to 4.*ReadOptions\(skip_lines=6\)"):
        diff_by(route, "a.csv", "b.csv", **arguments)


def test_a_saved_sketch_tells_how_it_was_built(cli):
    write(TABLE, TABLE)
    build = "build", "a.csv", "--for", "diff", "--key", "id", "-o"
    cli(*build, "a.usk", "--ignore", "item", "--null", "NA", "--strict")
    limit = "as far as a saved sketch can tell"
    said = f"no differences (ignored: item; read as null: 'NA'; {limit})"
    for after in "a.usk", "b.csv":
        assert verdict(cli("diff", "a.usk", after)) == (0, said)
    cli(*build, "loose.usk")
    assert verdict(cli("diff", "loose.usk", "b.csv")) == (0, f"no differences ({limit})")
    assert "null equals ''" in verdict(cli("diff", "loose.usk", "loose.usk"))[1]


@pytest.mark.parametrize("flags", [[], ["--weight", "amount"]])
def test_a_saved_sketch_remembers_possible_rows_that_it_skipped(cli, flags):
    write(sections("Bonn"), sections("Kiel"))
    for name in "ab":
        cli("build", f"{name}.csv", "--for", "diff", "--key", "id", *flags, "-o", f"{name}.usk")
    for pair in ("a.usk", "b.usk"), ("a.usk", "b.csv"), ("b.csv", "a.usk"):
        assert "cannot tell whether" in cli("diff", *pair).error
    cli("merge", "a.usk", "b.usk", "-o", "both.usk")
    (us.load("both.usk") - us.load("b.usk")).save("rest.usk")
    for pair in ("a.usk", "a.csv"), ("a.csv", "a.usk"), ("rest.usk", "a.usk"):
        code, line = verdict(cli("diff", *pair))
        assert (code, "the same on both sides" in line, "differs" in line) == (0, True, False)
    assert not us.diff("both.usk", ["a.csv", "b.csv"])


def test_a_sketch_that_remembers_nothing_still_cancels_its_data(cli):
    write(TABLE, sections("Bonn"))
    cli("build", "a.csv", "--for", "diff", "--key", "id", "-o", "a.usk")
    code, line = verdict(cli("diff", "a.usk", "b.csv"))
    assert (code, line.startswith(QUALIFIED), "differs" in line) == (0, True, False)


@pytest.mark.parametrize(
    ("above", "other"),
    [
        ("Account,12345\n\n", "Account,678\n\n"),
        ("Orders,2024-01-01\n", "Orders,2024-01-02\n"),
        ("20240101\n", "20240102\n"),
        ("Region,North\nCurrency,EUR\n\n", "Sales\n"),
    ],
)
def test_notes_above_a_table_are_a_title(cli, above, other):
    for after in other + TABLE, TABLE:
        write(above + TABLE, after)
        code, line = verdict(cli(*DIFF, "--key", "id"))
        assert (code, line.startswith(QUALIFIED)) == (0, True)


def test_rounded_weights_qualify_equal_totals():
    table = pa.table({"k": ["a"], "w": [0.1 + 0.2]})
    found = us.diff(table, table, key="k", weight="w")
    assert [one["kind"] for one in found.summary()["omissions"]] == ["rounded_weights"]


@pytest.mark.parametrize(
    "title",
    [
        "Sales on 2024-01-0{}\n",
        "Sales, by item; day {}\n\n",
        "Exported,2024-01-0{}\nRows,12\nUnit,euro\n\n",
        "# written by job {},today\n",
        "Sales,,\n2024-01-0{},,\n,,\n",
    ],
)
def test_a_title_that_differs_qualifies_the_verdict(cli, title):
    for other in title.format(2), "":
        write(title.format(1) + TABLE, other + TABLE)
        code, line = verdict(cli(*DIFF, "--report", "r.html"))
        assert (code, line.startswith(QUALIFIED), "differs" in line) == (0, True, True)
        assert "no differences" not in Path("r.html").read_text().lower()
    write(title.format(1) + TABLE, title.format(1) + TABLE)
    assert verdict(cli(*DIFF))[1].startswith("no differences (a.csv: skipped line")


@pytest.mark.parametrize(
    "above",
    [
        "shop,town\nNorth,{}\n\n",
        "7,{}\n",
        "Towns\nUlm\n{}\n\n",
        "2024-01-01\n2024-01-02\n{}\n\n",
        "Shops\nshop;town\nNorth;{}\n",
        "Exported,2024-01-01\n\n1,{}\n2,Ulm\n\n",
    ],
)
def test_possible_rows_that_differ_leave_the_answer_unknown(cli, above):
    lines = above.count("\n")
    write(above.format("Bonn") + TABLE, above.format("Kiel") + TABLE)
    assert f"--skip-lines {lines}" in cli(*DIFF, "--key", "id").error
    code, line = verdict(cli(*DIFF, "--skip-lines", lines))
    assert (code, line.startswith("no differences (skipped: the first")) == (0, True)


def test_a_new_date_above_equal_sections_casts_no_doubt(cli):
    write("As of May\n" + sections("Bonn"), "As of June\n" + sections("Bonn"))
    code, line = verdict(cli(*DIFF))
    assert (code, line.startswith(QUALIFIED)) == (0, True)


def test_no_repair_is_written_from_a_file_with_unread_rows(cli):
    with sqlite3.connect("shop.db") as connection:
        connection.execute("create table t (id integer primary key, item text, amount real)")
    connection.close()
    write("Old\n13,tea\n14,rice\n\n" + TABLE, "Sales\n" + TABLE)
    assert "cannot write a repair" in cli("diff", "shop.db#t", "a.csv", "--format", "sql").error
    assert "skipped line 1" in verdict(cli("diff", "shop.db#t", "b.csv", "--format", "sql"))[1]


def test_rows_with_empty_cells_are_not_a_title():
    text = "who,town,,\nAda,Ulm,,\nBo,{},,\nCy,Ulm,,\n\nDi,Hof,x,y\nEd,Aue,z,w\nFlo,Au,u,v\n"
    write(text.format("Bonn"), text.format("Kiel"))
    assert [one.key for one in us.diff("a.csv", "b.csv")] == [
        ("Bo", town, None, None) for town in ("Bonn", "Kiel")
    ]


def test_a_guessed_header_counts_only_where_it_differs(cli):
    write("red,apple\ngreen,pear\n", "Red,apple\ngreen,pear\n")
    assert verdict(cli(*DIFF))[1].startswith(QUALIFIED)
    assert verdict(cli("diff", "a.csv", "a.csv")) == (0, "no differences")
    assert verdict(cli(*DIFF, "--header")) == (0, "no differences")


def test_a_change_of_case_in_a_plain_header_is_named(cli):
    write("Ada,unknown\nBo,20\nCy,30\n", "ADA,unknown\nBo,20\nCy,30\n")
    code, line = verdict(cli(*DIFF))
    assert (code, "took line 1 ('ADA,unknown') as the header, which differs" in line) == (0, True)
    write(TABLE, TABLE.replace("item", "thing"))
    assert verdict(cli(*DIFF, "--rename", "item=thing")) == (0, "no differences")


def test_rows_inside_stray_quotes_are_not_lost_to_totals(cli):
    text = TABLE + '13,"tea,1\n14,tea,{}\n15,tea",3\n'
    write(text.format(1), text.format(2))
    assert cli(*DIFF, "--key", "id").code == 1
    assert "--no-quotes" in cli(*DIFF, "--key", "id", "--weight", "amount").error
    assert cli(*DIFF, "--key", "id", "--weight", "amount", "--no-quotes").code == 1


@pytest.mark.parametrize("hidden", [(), ["More"]])
def test_other_sheets(cli, hidden):
    write(TABLE, TABLE)
    for name, more in ("a", TABLE), ("b", TABLE.replace("3.5", "4")), ("c", TABLE):
        write_book(f"{name}.xlsx", {"Main": TABLE, "More": more, "Empty": ""}, hidden)
    assert "the sheet 'More'" in cli("diff", "a.xlsx", "b.xlsx").error
    assert verdict(cli("diff", "a.xlsx", "b.xlsx", "--sheet", "Main")) == (
        0,
        "no differences (only the sheet 'Main')",
    )
    assert verdict(cli("diff", "a.xlsx", "c.xlsx"))[1].endswith("the same on both sides)")
    assert verdict(cli("diff", "a.xlsx", "a.csv"))[1].startswith(QUALIFIED)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_nothing_after_a_compressed_stream_is_dropped(cli, module):
    whole, more = module.compress(TABLE.encode()), b"13,rice,1\n"
    Path("a.csv").write_bytes(whole)
    for tail, code in (module.compress(more), 1), (more, 2), (b"\0" * 8 + more, 2):
        Path("b.csv").write_bytes(whole + tail)
        assert cli(*DIFF).code == code


def test_an_archive_of_several_files_is_refused(cli):
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.writestr("a.csv", TABLE)
        archive.writestr("b.csv", TABLE)
    assert "both.zip" in cli("diff", "both.zip", "both.zip").error


def untidy_rows(rng):
    """Return lines of cells, in up to three sections of any shape."""
    makers = [
        lambda: str(rng.randrange(99)),
        lambda: rng.choice(["tea", "rice", "green tea", "Köln", "id"]),
        lambda: f"2024-01-{rng.randrange(10, 29)}",
        lambda: f"p{rng.randrange(99)}",
        lambda: rng.choice(["", "", "x", "NA", '"q', 'r"', "a\0b", "#", "u;v"]),
    ]
    rows = []
    for _ in range(rng.randint(1, 3)):
        columns = rng.choices(makers, k=rng.randint(1, 4))
        rows += [["Some title"]] * rng.randrange(2) + [[""]] * rng.randrange(2)
        header = rng.choices(["id", "ID", "item", "n", "town", ""], k=len(columns))
        rows += [header] * rng.randrange(2)
        rows += [[make() for make in columns] for _ in range(rng.choice([1, 2, 4, 12]))]
    width = max(map(len, rows)) * (rng.random() < 0.7)
    return [row + [""] * (width - len(row)) for row in rows]


def check_one_changed_cell(seed):
    rng = random.Random(seed)
    rows = untidy_rows(rng)
    changed = [list(row) for row in rows]
    row = rng.choice(changed)
    at = rng.randrange(len(row))
    is_name = row[at].lower() in ("id", "item", "n", "town", "some title")
    options = {row[at] + "x", row[at] + "7", "zz", row[at] if is_name else row[at].swapcase()}
    row[at] = rng.choice(sorted(options - {row[at]}))
    form = rng.choice(["csv", "csv", "csv", "tsv", "csv.gz", "xlsx"])
    codec = rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"])
    for name, lines in ("a", rows), ("b", changed):
        text = "".join(("\t" if form == "tsv" else ",").join(line) + "\n" for line in lines)
        data = text.encode(codec)
        if form == "xlsx":
            write_book(f"{name}.xlsx", {"S": text.replace("\0", "")})
        else:
            members = gzip.compress(data[:20]) + gzip.compress(data[20:])
            Path(f"{name}.{form}").write_bytes(members if form == "csv.gz" else data)
    try:
        found = us.diff(f"a.{form}", f"b.{form}")
    except us.InputError:
        return "refused"
    assert found or any(one["differs"] for one in found.summary().get("omissions", [])), seed
    return "different" if found else "qualified"


def test_one_changed_cell_of_an_untidy_file_is_never_equal():
    outcomes = [check_one_changed_cell(seed) for seed in range(300)]
    assert outcomes.count("different") > 100
    assert "qualified" in outcomes
