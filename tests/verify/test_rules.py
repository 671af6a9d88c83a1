"""The file of rules."""

import pytest

import unsketch as us

DRIFT = """
alter table orders rename to sales; alter table sales add column _etl_day text;
update sales set amount = amount + 0.004;
"""
RULES = """
[defaults]
ignore = ["_etl_*", "stamp"]
[tables.orders]
as = "sales"
tolerance = { amount = 0.01 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_rules_apply_and_are_said(shops, tmp_path, cli, encoding):
    (tmp_path / "rules.toml").write_text(RULES, encoding, newline="\r\n")
    done = cli("verify", *shops(DRIFT), "--rules", tmp_path / "rules.toml")
    assert done.code == 0, done
    [line] = [line for line in done.out.splitlines() if line.startswith("orders")]
    assert line.endswith("as sales; ignored: _etl_day; tolerance: amount=0.01")


def test_a_default_holds_only_where_its_column_is(shops):
    sides = shops("update orders set amount = 20.5 where id = 2")
    assert us.verify(*sides, rules={"defaults": {"tolerance": "amount=1"}}).verdict == "equal"
    result = us.verify(*sides, rules={"defaults": {"columns": ["customer"], "key": "id"}})
    assert (result.verdict, result["orders"].rows["after"]) == ("equal", 3)
    result = us.verify(*sides, rules={"tables": {"log": {"ignore": "amount"}}})
    assert "amount" in result["log"].error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ignore = ['a']", "in no section"),
        ("[defaults]\nignroe = ['a']", "did you mean 'ignore'"),
        ("[defaults]\nstrict = 'yes'", "true or false"),
        ("[defaults]\nweight = 'amount'", "leave out 'weight'"),
        ("[defaults]\nas = 'x'", "only one table"),
        ("[defaults]\naccept = ['email:shorter']", "narrowed"),
        ("[tables.ordres]\nignore = 'a'", "matches no table"),
        ("[tables]\norders = 1", "not a section"),
        ("[tables.orders\n", "line 1"),
    ],
)
def test_a_wrong_rule_is_refused(shops, tmp_path, cli, text, message):
    (tmp_path / "rules.toml").write_text(text)
    assert message in cli("verify", *shops(), "--rules", tmp_path / "rules.toml").error


@pytest.mark.parametrize(
    ("rule", "verdict"),
    [
        ({"accept": ["narrowed", "extra"]}, "equal"),
        ({"accept": ["A", "b:extra"]}, "equal"),
        ({"accept": "narrowed", "common": True}, "equal"),
        ({"accept": "a:narrowed", "ignore": "b"}, "equal"),
        ({"accept": ["a:extra", "b"]}, "different"),
    ],
)
def test_a_rule_accepts_a_change_to_the_schema(sqlite, rule, verdict):
    old = sqlite("old.db", "create table t (a varchar(50))")
    new = sqlite("new.db", "create table t (a varchar(40), b text)")
    result = us.verify(old, new, rules={"tables": {"t": rule}})
    assert result.verdict == verdict
    assert result["t"].accepted
