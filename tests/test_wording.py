"""The library's errors name its arguments, and the command line's name flags."""

import dataclasses
import inspect
import pickle

import pytest

import unsketch as us
from tests.stored.interface import command_line
from unsketch.display import wording

JOBS = {"sum": us.subset_sum, "solve": us.sensing.solve, "plan": us.geometry.plan}


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("name the key with --key; a.csv has", "name the key with `key`; a.csv has"),
        ("run again with --capacity 1500", "run again with capacity=1500"),
        (
            "give --header or --no-header",
            "give ReadOptions(header=True) or ReadOptions(header=False)",
        ),
        ("give --decimal comma.", 'give ReadOptions(decimal="comma").'),
        ("--decimal overrides this", "ReadOptions.decimal overrides this"),
        ("a larger sketch (--key-bytes, or -k 200)", "a larger sketch (`key_bytes`, or k=200)"),
        ("the file's --for, --one-pass 2 times", "the file's `purposes`, one_pass=True 2 times"),
        ("no column '--key' in --key.csv or a--key", "no column '--key' in --key.csv or a--key"),
    ],
)
def test_flags_become_arguments(written, shown):
    error = us.InputError(written)
    assert str(error) == str(pickle.loads(pickle.dumps(error))) == shown
    with wording.naming_flags():
        assert str(error) == written


def test_the_tables_of_flags_match_the_commands():
    fields = {field.name.replace("_", "-") for field in dataclasses.fields(us.ReadOptions)}
    assert fields - {"null"} == wording.READ_OPTIONS - {"null"}
    for name, flags in command_line().items():
        job = JOBS.get(name) or getattr(us, name, None)
        taken = {*inspect.signature(job).parameters} if job else set()
        switches = {flag.removeprefix("--") for flag in flags["switches"].split()}
        shared = {one for one in switches if one in fields or one.replace("-", "_") in taken}
        assert shared <= wording.SWITCHES, name


def test_one_fault_is_worded_for_each_caller(cli, tmp_path):
    (tmp_path / "a.csv").write_text("shop,day,units\na,mon,2\n")
    assert "--key" in cli("top", tmp_path / "a.csv").error
    with pytest.raises(us.InputError, match="name the key with `key`"):
        us.top(tmp_path / "a.csv")
    with pytest.raises(us.InputError, match="purposes='top,distinct'"):
        us.distinct(us.TopK())
