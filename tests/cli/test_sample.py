"""unsketch sample, held against sums in Python."""

from pathlib import Path

import pytest

import unsketch as us

JSON = ("--format", "json")
COLUMNS = ("--key", "user", "--weight", "items")
LIVE = {f"user{number}": number for number in range(1, 201)}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gone = [f"gone{number},5" for number in range(2000)]
    write("in.csv", [f"{key},{total}" for key, total in LIVE.items()] + gone)
    write("out.csv", gone)


def write(name, lines):
    Path(name).write_text("\n".join(["user,items", *lines, ""]))


def drawn(outcome):
    assert outcome.code == 0, outcome
    assert not any(row["error"] for row in outcome.json)
    return {row["key"]["user"]: row["value"] for row in outcome.json}


def test_data_and_sketches_give_one_sample_of_the_live_keys(cli):
    for name in "in", "out":
        assert (
            cli("build", f"{name}.csv", "-o", f"{name}.usk", *COLUMNS, "--for", "sample").code == 0
        )
    found = drawn(cli("sample", "in.csv", "--minus", "out.csv", *COLUMNS, *JSON))
    assert len(found) == 10
    assert found.items() <= LIVE.items()
    for minus in "out.usk", "out.csv":
        assert drawn(cli("sample", "in.usk", "--minus", minus, *JSON)) == found
    more = drawn(cli("sample", "in.usk", "--minus", "out.usk", "-n", 100, *JSON))
    assert len(more) == 100
    assert found.items() <= more.items() <= LIVE.items()
    assert "rebuild it with -n 101" in cli("sample", "in.usk", "-n", 101).error
    assert us.sample("in.csv", minus="out.csv", key="user", weight="items").to_dict() == found


def test_another_seed_gives_another_sample(cli):
    first, second = (drawn(cli("sample", "in.csv", *COLUMNS, "--seed", s, *JSON)) for s in (1, 2))
    assert first != second


def test_it_says_when_the_sample_is_every_key(cli):
    outcome = cli("sample", "in.csv", "--minus", "out.csv", *COLUMNS, "-n", 500, *JSON)
    assert drawn(outcome) == LIVE
    assert "no other key" in outcome.err
    outcome = cli("sample", "in.csv", "--minus", "in.csv", *JSON)
    assert drawn(outcome) == {}
    assert "no key" in outcome.err


def test_data_gives_long_keys_and_the_decimals_it_needs(cli):
    write("few.csv", ["u" * 40 + ",19.99", "b,0.1", "b,-0.10"])
    assert drawn(cli("sample", "few.csv", *COLUMNS, *JSON)) == {"u" * 40: 19.99}
    us.build("few.csv", "few.usk", key="user", weight="items", purposes="sample", decimals=2, n=1)
    outcome = cli("sample", "few.usk", *JSON)
    [(key, total)] = drawn(outcome).items()
    assert (key.startswith("<unnamed key"), total) == (True, 19.99)
    assert "--key-bytes" in outcome.err


def test_bad_requests_are_refused(cli):
    assert "n must be" in cli("sample", "in.csv", "-n", 0).error
    us.build("in.csv", "top.usk", key="user")
    assert "--for top,sample" in cli("sample", "top.usk").error
