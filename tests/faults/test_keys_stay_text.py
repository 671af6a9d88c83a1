"""Text from the data is shown, and never acted on by a terminal, a plot or a spreadsheet."""

import contextlib
import csv
import io
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

from tests.faults.samples import DATA_COMMANDS, words

ESCAPES = ["\x1b[2Jwiped", "\x1b]0;title\x07", "\x9b31m", "over\rwritten", "back\x08", "\u202eup"]
MARKUP = ["[bold]x[/bold]", "[/]", ":smile:", "[link=a]b"]
MATHTEXT = [r"$\frac{1}{$", "$x^2$", r"a\$b"]
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\n=1", "\uff1d1", "a;=1", "a\t@b"]
KEYS = [*ESCAPES, *MARKUP, *MATHTEXT, *FORMULAS, "-5", "a-b;c"]
COLUMN = "=k\x1b[2J[/]"
LISTING = [name for name in DATA_COMMANDS if name not in ("build", "distinct")]


def write(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def listed(cli, command, form):
    write("other.csv", [[COLUMN, "w"]])
    write("data.csv", [[COLUMN, "w"], *([key, 1] for key in KEYS)])
    line = [COLUMN if word == "k" else word for word in words(DATA_COMMANDS[command], "data.csv")]
    outcome = cli(*line, "--format", form, *(["-k", 100] if line[0] in ("top", "changes") else []))
    assert outcome.code in (0, 1), outcome.err
    assert is_inert(outcome.err)
    return outcome


def is_inert(text):
    return text.replace("\n", "").isprintable()


@pytest.mark.parametrize("command", LISTING)
def test_a_table_spells_out_escapes_and_keeps_markup(cli, command, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    out = listed(cli, command, "table").out
    assert is_inert(out)
    assert len(out.splitlines()) == 1 + len(KEYS)
    assert [key for key in [r"\x1b[2Jwiped", *MARKUP, *MATHTEXT] if key not in out] == []


@pytest.mark.parametrize("command", LISTING)
def test_json_is_verbatim(cli, command):
    outcome = listed(cli, command, "json")
    assert is_inert(outcome.out)
    assert sorted(row["key"][COLUMN] for row in outcome.json) == sorted(KEYS)


@pytest.mark.parametrize("command", LISTING)
def test_csv_holds_no_formula_however_it_is_split(cli, command):
    out = listed(cli, command, "csv").out
    assert not re.search("[\x1b\x07\x08\x9b\r]", out)
    for delimiter in ",;\t":
        cells = {cell for row in csv.reader(io.StringIO(out), delimiter=delimiter) for cell in row}
        signed = {cell for cell in cells if cell.strip().startswith(tuple("=+-@\uff1d"))}
        assert {cell.split(",")[0] for cell in signed} <= {"-5"}
    rows = list(csv.DictReader(io.StringIO(out)))
    keys = {row["'" + COLUMN.replace("\x1b", r"\x1b")] for row in rows}
    assert len(keys) == len(KEYS)
    assert {"'=1+1", "-5", "a-b;c", *MARKUP, *MATHTEXT} <= keys


@pytest.mark.parametrize("command", DATA_COMMANDS)
def test_errors_and_notes_are_inert(cli, command):
    name = "\x1b[2J[red].csv"
    write(name, [["\x1b[2J title"], [], ["k", "w"], *[["a", 1]] * 5, ["a", "\x1b[2J[/]"]])
    outcome = cli(*words(DATA_COMMANDS[command], name))
    assert outcome.code in (1, 2)
    assert r"\x1b[2J[red].csv: skipped" in outcome.err
    assert is_inert(outcome.out + outcome.err)


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_the_column_names_of_a_sketch_file_are_inert(cli, form):
    write("data.csv", [[COLUMN, "w"], ["a", 1]])
    assert cli("build", "data.csv", "-o", "a.usk", "--weight", "w").code == 0
    out = cli("info", "a.usk", "--format", form).out
    assert "[2J[/]" in out
    assert is_inert(out)
    assert ",=k" not in out


def test_the_progress_bar_shows_a_file_name_as_it_is(cli, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    Path("other.csv").rename(name := "\x1b]0;x\x07[red]:smile:.csv")
    with contextlib.redirect_stderr(Terminal()) as terminal:
        assert cli("top", name, "--key", "k").code == 0
    assert r"\x1b]0;x\x07[red]:smile:.csv" in terminal.getvalue()
    assert "\x1b]0;" not in terminal.getvalue()


@pytest.mark.parametrize("command", ["top", "changes"])
def test_plot_labels_are_not_mathtext(cli, command):
    keys = [*MATHTEXT, *MARKUP, "<b>&", "\x1b"]
    write("$a^{$.csv", [["k", "$w^{$"], *([key, 1] for key in keys)])
    write("other.csv", [["k", "$w^{$"]])
    line = words(DATA_COMMANDS[command], "$a^{$.csv")[:-1]
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # Text is then written as text.
        assert cli(*line, "$w^{$", "--plot", "plot.svg").code == 0
    assert {*keys[:-1], r"\x1b"} <= set(ElementTree.parse("plot.svg").getroot().itertext())


@pytest.mark.parametrize("form", ["table", "csv"])
def test_a_character_that_the_output_encoding_lacks_is_spelled_out(cli, form, monkeypatch):
    write("data.csv", [["k", "w"], ["Зоя", 1]])
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(out := io.BytesIO(), "ascii"))
    assert cli("top", "data.csv", "--key", "k", "--format", form).code == 0
    sys.stdout.flush()
    assert rb"\u0417\u043e\u044f" in out.getvalue()
