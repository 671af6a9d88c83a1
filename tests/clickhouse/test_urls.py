"""Commands on a URL, whose statements the real engine answers."""

import pytest

import unsketch as us
from tests.servers import free_port


@pytest.fixture
def orders(house, tmp_path):
    house.execute(
        "CREATE TABLE orders (id UInt32, who String, amount Decimal(9, 2)) "
        "ENGINE = ReplacingMergeTree ORDER BY id;\n"
        "INSERT INTO orders VALUES (1, 'ann', 5), (2, 'bob', 2.5), (3, '', 1)"
    )
    (folder := tmp_path / "export").mkdir()
    (folder / "orders.csv").write_text("id,who,amount\n1,ann,5\n2,bob,2.50\n3,,1.0\n")
    return folder / "orders.csv"


def test_commands_take_a_url_and_only_read(front, house, orders, cli, monkeypatch):
    monkeypatch.setenv("CLICKHOUSE_PASSWORD", front.password)
    url = front.url.replace(f":{front.password}", "")
    assert cli("diff", url, orders).code == 0
    house.execute("INSERT INTO orders VALUES (2, 'bob', 9)")
    outcome = cli("diff", orders, f"{front.url}#orders")
    assert (outcome.code, front.password in outcome.out + outcome.err) == (1, False)
    assert us.top(f"{url}#select * from orders final", key="who", weight="amount", k=1).keys == [
        "bob"
    ]
    ours = [given for sql, given in front.requests if "orders" in sql]
    assert {given["readonly"] for given in ours} == {"2"}


def test_verify_takes_a_url_or_a_client(front, house, orders, cli):
    assert cli("verify", orders.parent, front.url).code == 0
    house.execute("INSERT INTO orders VALUES (2, 'bob', 9)")
    assert us.verify(orders.parent, house.client).verdict == "different"


def test_verify_tells_of_narrower_columns_and_of_no_lost_key(postgres, house, front, cli):
    postgres.execute("CREATE TABLE t (id int PRIMARY KEY, n bigint NOT NULL UNIQUE)")
    house.execute("CREATE TABLE t (id Int32, n Int16) ORDER BY n")
    (table,) = cli("verify", postgres.url, front.url, "--format", "json").json["tables"]
    found = {(one["column"], one["change"]) for one in table["schema"]}
    assert found == {("n", "narrowed")}


ERROR = b"Code: 241. DB::Exception: Memory limit exceeded"


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda answer: answer[:-8], "connection was lost"),
        (lambda answer: answer[:-40], "connection was lost"),
        (lambda answer: b"", "connection was lost"),
        (lambda answer: answer[:-8] + ERROR, "Memory limit exceeded"),
        (lambda answer: answer + ERROR, "Memory limit exceeded"),
    ],
)
def test_a_result_that_stops_midway_is_an_error(front, orders, cli, damage, words):
    front.damage = lambda sql, answer: damage(answer) if "FINAL" in sql else answer
    assert words in cli("diff", front.url, orders, "--method", "join").error


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda url: url.replace("me:", "you:"), "CLICKHOUSE_PASSWORD"),
        (lambda url: url + "#nothing", "choose from"),
        (lambda url: url + "#select nothing from orders", "check the table or query"),
        (lambda url: url + "?sslmode=require", "unknown setting"),
        (lambda url: url + "?secure=perhaps", "true or false"),
        (lambda url: url + "?secure=true&connect_timeout=1", "cannot connect"),
        (lambda url: url.replace("://", "+https://") + "?connect_timeout=1", "cannot connect"),
        (lambda url: url.rpartition(":")[0] + f":{free_port()}/db", "server is running"),
    ],
)
def test_a_failure_is_one_line_with_no_password(front, orders, cli, edit, words):
    outcome = cli("diff", edit(front.url), orders)
    assert words in outcome.error
    assert front.password not in outcome.err
