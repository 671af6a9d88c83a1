"""The report, JUnit, the folder of differences, and going on after an interruption."""

import contextlib
import html
import sqlite3
from xml.etree import ElementTree

import pyarrow.parquet as pq
import pytest

import unsketch as us

DAMAGE = "update customers set email = '<script>x</script>' where id = 2; drop table log;"


def test_junit_has_a_test_for_each_table(shops, cli):
    done = cli("verify", *shops(DAMAGE + 'create table "a\x01&<é" (a);'), "--format", "junit")
    suite = ElementTree.fromstring(done.out).find("testsuite")
    assert (done.code, suite.get("tests"), suite.get("failures")) == (1, "4", "3")
    failures = {case.get("name"): case.find("failure") for case in suite.iter("testcase")}
    assert (failures["orders"], failures["customers"].get("message")) == (None, "1 changed")


def test_the_report_says_when_what_and_what_not(shops, tmp_path):
    old, new = shops(DAMAGE)
    rules = {"tables": {"orders": {"ignore": "amount"}}}
    result = us.verify(old, new, skip="log", rules=rules, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert page == result.to_html()
    assert "<script" not in page
    assert "://" not in page
    said = [old, new, us.__version__, result.started_at[:10], "The two sides differ"]
    said += ["skipped: log", "ignored: amount", "bo@example.com", "<script>x</script>"]
    assert [words for words in said if words not in html.unescape(page)] == []


def test_the_folder_holds_the_differences_and_no_stale_ones(shops, sqlite, tmp_path):
    old, new = shops(DAMAGE)
    us.verify(old, new, output=tmp_path / "out")
    [path] = (tmp_path / "out").iterdir()
    assert (path.name, pq.read_table(path)["id"].to_pylist()) == ("customers.parquet", [2])
    sqlite("new.db", "update customers set email = 'bo@example.com' where id = 2")
    us.verify(old, new, output=tmp_path / "out")
    assert pq.read_table(path).num_rows == 0


def test_a_tables_name_cannot_leave_the_folder(tmp_path):
    us.verify({"../t": {"a": [1]}}, {"../t": {"a": [2]}}, output=tmp_path / "out")
    assert [path.parent.name for path in tmp_path.rglob("*.parquet")] == ["out"]


@pytest.mark.parametrize("flag", ["--report", "--resume", "-o"])
def test_no_output_replaces_an_input(shops, tmp_path, cli, flag):
    old, new = shops(DAMAGE)
    (tmp_path / "rules.toml").write_text("[defaults]\n")
    for target in tmp_path / "new.db", tmp_path / "rules.toml":
        before = target.read_bytes()
        assert cli("verify", old, new, "--rules", tmp_path / "rules.toml", flag, target).error
        assert target.read_bytes() == before


def test_differences_do_not_replace_the_tables_of_a_folder(tmp_path, cli):
    for side, value in ("a", 1), ("b", 2):
        (tmp_path / side).mkdir()
        pq.write_table(
            us.diff({"v": [0]}, {"v": [value]}).to_arrow(), tmp_path / side / "t.parquet"
        )
    before = (tmp_path / "b" / "t.parquet").read_bytes()
    assert cli("verify", tmp_path / "a", tmp_path / "b", "-o", tmp_path / "b").error
    assert (tmp_path / "b" / "t.parquet").read_bytes() == before


def interrupted(old, new, state, tables):
    def progress(label, done, total):
        if done >= tables:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        us.verify(old, new, resume=state, reading=us.Reading(progress=progress))


def test_a_check_goes_on_from_where_it_was_and_says_when(shops, sqlite, tmp_path):
    old, new = shops("update customers set email = 'x' where id = 2;")
    interrupted(old, new, state := tmp_path / "state", tables=1)
    sqlite("new.db", "update customers set email = 'bo@example.com' where id = 2; delete from log")
    result = us.verify(old, new, resume=state)
    assert [table.status for table in result] == ["different", "different", "equal"]
    assert [table.checked_at < result.started_at for table in result] == [True, False, False]
    assert result["customers"].sample[0]["key"] == ["2"]
    assert "checked at" in str(result).splitlines()[1]
    # That check is finished, so its results must not stand in for the next one's.
    assert us.verify(old, new, resume=state)["customers"].status == "equal"


def test_a_file_cut_short_at_any_byte_gives_no_wrong_answer(shops, tmp_path):
    old, new = shops("delete from log where line = 'b'")
    interrupted(old, new, state := tmp_path / "state", tables=2)
    data = state.read_bytes()
    for end in range(data.index(b"\n"), len(data), 41):
        state.write_bytes(data[:end])
        result = us.verify(old, new, resume=state)
        assert [table.status for table in result] == ["equal", "different", "equal"]


def test_a_file_from_another_comparison_is_refused(shops, tmp_path):
    old, new = shops()
    interrupted(old, new, state := tmp_path / "state", tables=1)
    with pytest.raises(us.InputError, match=r"another comparison.*BEFORE, AFTER"):
        us.verify(new, old, resume=state)
    with pytest.raises(us.InputError, match="another comparison"):
        us.verify(old, new, resume=state, rules={"defaults": {"strict": True}})
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(us.InputError, match="would be lost"):
        us.verify(old, new, resume=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_resume_refuses_sides_that_it_could_not_tell_from_others(shops, tmp_path):
    old, new = shops()
    with contextlib.closing(sqlite3.connect(old)) as connection:
        for side in connection, {"log": {"line": ["a"]}}:
            with pytest.raises(us.InputError, match="cannot tell a connection or a table in"):
                us.verify(side, new, resume=tmp_path / "state")
