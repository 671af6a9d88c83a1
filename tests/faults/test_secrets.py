"""No password is shown, however its address is written and wherever that is given."""

import traceback
from pathlib import Path

import pytest

import unsketch as us
from tests.servers import free_port
from unsketch.engines.address import parse_url

PORT = free_port()  # Nothing listens there.
HOST = f"127.0.0.1:{PORT}"
STRINGS = [
    "host=127.0.0.1 user=me password=Zq7x",
    "host=127.0.0.1 password = 'Zq7x \\' Wv8y' dbname=shop#t",
    "password=Zq7x;Wv8y host=127.0.0.1",
    "Server=127.0.0.1;Uid=me;Pwd={Zq7x; Wv8y};",
]
NEAR_URLS = [
    *(f"postgresql{mark}me:Zq7x:Wv8y@{HOST}/shop#t" for mark in (":/", ":", "//")),
    f" mysql://me:Zq7x Wv8y@{HOST}/shop#t",
    f"mysql+pymysql:/me:Zq7x/Wv8y@{HOST}/shop",
    f"jdbc:postgresql://{HOST}/shop?user=me&password=Zq7x",
]
OTHERS = [
    f"me:Zq7x@tcp({HOST})/shop",
    f"https:/me:Zq7x@{HOST}/a.csv",
    f"https:/{HOST}/a.csv?sig=Zq7x",
    f"oracle://me:Zq7x Wv8y@{HOST}/shop",
    f"postgresql:///shop?host=127.0.0.1&port={PORT}&password=Zq7x&Wv8y",
    f"postgresql://me@{HOST}/shop?password=Zq7x#Wv8y",
    f"mysql://me@{HOST}/shop?password=Zq7x#Wv8y&ssl=1#t",
    f"postgresql://me:Zq7x@{HOST}/shop?nonsense=1#t",
    f"mysql://me:Zq7x@{HOST}/shop?port=1#t",
    f"http://me:Zq7x@{HOST}/a.csv",
    "s3://me:Zq7x@bucket/a.csv",
]
COMMANDS = [
    "diff X other.csv --report r.html",
    "build other.csv X -o new.usk",
    "watch X --key k --every 1s",
    "info X",
    "solve X",
    "top other.csv X",
    "top other.csv -k X",
    "diff other.csv other.csv -o X",
]


@pytest.fixture(autouse=True)
def _alone(no_ambient_login, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("UNSKETCH_DEBUG", "1")
    monkeypatch.setattr("time.sleep", lambda _: None)  # Between attempts.


def assert_clean(text):
    assert ("Zq7x" in text, "Wv8y" in text) == (False, False), text


def without_port(address):
    """Each worker has its own port, and all must give a test one name."""
    return address.replace(str(PORT), "PORT")


@pytest.mark.parametrize("address", STRINGS + NEAR_URLS + OTHERS, ids=without_port)
def test_no_error_holds_the_password(cli, address):
    for command in COMMANDS:
        outcome = cli(*(address if word == "X" else word for word in command.split()))
        assert outcome.code == 2
        assert_clean(outcome.out + outcome.err)
    for given in (address, Path(address)):
        for call in (us.top, us.load, us.info):
            with pytest.raises(us.UnsketchError) as caught:
                call(given)
            assert_clean("".join(traceback.format_exception(caught.value)) + repr(caught.value))


@pytest.mark.parametrize("address", STRINGS + NEAR_URLS, ids=without_port)
def test_the_error_says_how_to_write_an_address(cli, address):
    assert "write postgresql://user@host:port/database#table" in cli("top", address).error


@pytest.mark.parametrize("password", ["12/a#b", "12/a?b", "12/a?b=c", "p@ss/a#b", "1/#", "1/a#b c"])
@pytest.mark.parametrize("target", ["t", "select 'a@b/c#d' from t"])
def test_a_password_that_looks_like_the_rest_of_a_url(password, target):
    address, found = parse_url(f"postgresql://me:{password}@{HOST}/shop#{target}")
    assert (address.password, found) == (password, target)
    assert address.shown == f"postgresql://me@{HOST}/shop"


@pytest.mark.parametrize("password", ["12/a#b", "12#b", "p@ss#b"])
def test_a_password_with_no_sure_end_is_refused(password):
    with pytest.raises(us.InputError, match="where the password"):
        parse_url(f"postgresql://me:{password}@{HOST}#t")


@pytest.mark.parametrize("login", ["", "me@", "me:pw@"])
@pytest.mark.parametrize("rest", ["/shop", "/shop?user=me@corp", ""])
@pytest.mark.parametrize("target", ['"a@b"', "select * from t where mail = 'a@b.c'"])
def test_other_at_signs_end_no_password(login, rest, target):
    address, found = parse_url(f"postgresql://{login}{HOST}{rest}#{target}")
    assert (address.hosts, found) == (HOST, target)


@pytest.mark.parametrize("name", ["host=a user=b.csv", "at 12:00@home.csv", "mysql:dump.csv"])
def test_a_file_may_be_named_like_an_address(cli, name):
    Path(name).write_text("k,w\na,1\n")
    assert name in cli("top", name, "--key", "missing").error
