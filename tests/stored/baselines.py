"""How the files of format 3 were made. ``python -m tests.stored.baselines`` writes missing ones."""

import datetime as dt
import os
import tempfile
from pathlib import Path

import pyarrow as pa

import unsketch as us
from tests.databases import ordinary

FOLDER = Path(__file__).parent.resolve() / "format-3"
CSV = """id,price,seen,flag,note
1,1.50,2024-03-01 08:00:00.5,t,café
2,-0.05,2024-03-02,f,
3,1e300,2024-03-03T01:00+01,t,007
-9,12e3,,f,TRUE
"""
# Each file's data, and its flags.
RECIPES = {
    "typed": ("typed", {"key": "id"}),
    "typed-sketch": ("typed", {"key": "id", "capacity": 10}),
    "typed-two-part-key": ("typed", {"key": "mood,id", "seed": 7, "ignore_case": "words"}),
    "typed-text-key-sketch": ("typed", {"key": "words", "capacity": 10}),
    "typed-no-key": ("typed", {}),
    "untyped": ("table.csv", {"key": "id"}),
    "untyped-sketch": ("table.csv", {"key": "id", "capacity": 10}),
    "untyped-flags": ("table.csv", {"key": "id", "strict": True, "ignore": "s*", "where": "id<3"}),
    "many": ("many", {"key": "id"}),
}


def typed():
    more = {
        "span": pa.array([(1, -2, 3000), (0, 0, 0), None, (0, 1, 0)], pa.month_day_nano_interval()),
        "length": [dt.timedelta(hours=26), dt.timedelta(0), None, dt.timedelta(microseconds=-1)],
        "point": [{"y": "a", "x": 1}, {"y": None, "x": 2}, None, {"y": "", "x": None}],
        "Tags": pa.array([[("b", 1), ("a", None)], [], None, []], pa.map_("string", "int8")),
    }
    return pa.table({**dict(zip(ordinary.COLUMNS, ordinary.as_arrow(), strict=True)), **more})


def data_of(name, folder):
    (file := Path(folder) / "table.csv").write_text(CSV, encoding="utf-8")
    return {"typed": typed(), "table.csv": file, "many": {"a": typed(), "b": file}}[
        RECIPES[name][0]
    ]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name, (_, flags) in RECIPES.items():
            if not (path := FOLDER / f"{name}.usk").exists():
                us.baseline(data_of(name, ""), path, **flags)
