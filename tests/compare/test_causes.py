"""Where many differences have one cause, a diff names it, and where they have none it does not."""

import datetime
import random
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

import unsketch as us

ROWS = 300
rng = random.Random(0)
TIMES = [
    datetime.datetime(2026, 1, 1) + datetime.timedelta(microseconds=rng.randrange(10**13))
    for _ in range(ROWS)
]
AMOUNTS = [Decimal(rng.randrange(10**7)).scaleb(-4) for _ in range(ROWS)]
NAMES = ["Zoë " + "".join(rng.choices("abcdef", k=rng.randrange(3, 20))) for _ in range(ROWS)]
HOUR = datetime.timedelta(hours=1)
FAULTS = {
    "shifted by +1 hour": (TIMES, lambda v: v + HOUR),
    "shifted by -330 minutes": (TIMES, lambda v: v - 5.5 * HOUR),
    "shifted by +0.1": ([float(v) for v in AMOUNTS], lambda v: v + 0.1),
    "shifted by -1,000": (list(range(ROWS)), lambda v: v - 1000),
    "rounded to 2 decimal places": (AMOUNTS, lambda v: round(v, 2)),
    "rounded to the whole number": (AMOUNTS, round),
    "rounded to the second": (TIMES, lambda v: v.replace(microsecond=0)),
    "rounded to the day": (TIMES, lambda v: datetime.datetime(v.year, v.month, v.day)),
    "rounded to single precision": ([float(v) for v in AMOUNTS], lambda v: float(np.float32(v))),
    "cut at 12 characters": (NAMES, lambda v: v[:12]),
    "turned to null": (NAMES, lambda v: None if len(v) % 2 else v),
    "padded with spaces": (NAMES, lambda v: v.ljust(20)),
    "changed in case": (NAMES, str.upper),
    "decoded in the wrong character set": (NAMES, lambda v: v.encode().decode("cp1252")),
    "decoded in the wrong character set ": (NAMES, lambda v: v.replace("ë", "?")),
}


def table(values):
    return pa.table({"id": range(len(values)), "v": values})


def said(changes):
    return [cause["text"] for cause in changes.summary().get("causes", [])]


@pytest.mark.parametrize("as_csv", [False, True])
@pytest.mark.parametrize("words", FAULTS)
def test_a_cause_is_named_with_its_count(words, as_csv, tmp_path):
    values, fault = FAULTS[words]
    sides = [table(values), table(list(map(fault, values)))]
    if as_csv:
        for place, side in enumerate(sides):
            sides[place] = tmp_path / f"{place}.csv"
            pyarrow.csv.write_csv(side, sides[place])
    count = sum(fault(value) != value for value in values)
    assert said(us.diff(*sides, key="id")) == [f"v is {words.strip()} in all {count} changed cells"]


def test_other_damage_is_not_counted_in():
    new = [value + HOUR * (5 if row % 50 == 0 else 1) for row, value in enumerate(TIMES)]
    assert said(us.diff(table(TIMES), table(new), key="id")) == [
        "v is shifted by +1 hour in 294 of its 300 changed cells"
    ]


@pytest.mark.parametrize(
    "values", [TIMES, AMOUNTS, NAMES, list(range(ROWS)), [[1], [2], [3], None]]
)
def test_unrelated_changes_have_no_cause(values):
    for seed in range(20):
        new = random.Random(seed).sample(values, len(values))
        assert said(us.diff(table(values), table(new), key="id")) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (list(range(-5, 95)), "id 5 to 14"),
        ([f"A-{n:03}" for n in range(100)], "id A-010 to A-019"),
        ([datetime.date(2026, 1, 15) + 24 * n * HOUR for n in range(100)], "to 2026-02-03"),
    ],
)
def test_missing_rows_in_one_run(keys, words):
    [text] = said(us.diff({"id": keys}, {"id": keys[:10] + keys[20:]}, key="id"))
    assert text.startswith("the 10 removed rows are one run of keys")
    assert text.endswith(words)
    assert said(us.diff({"id": keys}, {"id": keys[:10] + keys[15:16] + keys[21:]}, key="id")) == []


def test_every_view_says_it(cli, tmp_path):
    for name, values in ("a", TIMES), ("b", [value + HOUR for value in TIMES]):
        (tmp_path / name).mkdir()
        pyarrow.csv.write_csv(table(values), tmp_path / name / "t.csv")
    files, words = [tmp_path / name / "t.csv" for name in "ab"], "shifted by +1 hour"
    assert words in cli("diff", *files, "--key", "id", "--summary").out
    assert words in cli("diff", *files, "--key", "id", "--report", tmp_path / "r.html").err
    assert words in (tmp_path / "r.html").read_text()
    assert words in str(
        us.verify(tmp_path / "a", tmp_path / "b", rules={"defaults": {"key": "id"}})
    )
