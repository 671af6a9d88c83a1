"""A small sketch of every kind, and the command lines that read files."""

import datetime
import struct
import zlib
from decimal import Decimal

import unsketch as us
from unsketch.streaming.table_diff import TableDiff

EMPTY = {
    "TopK": lambda: us.TopK(2),
    "CountSketch": lambda: us.CountSketch(16, 3),
    "ExactRecovery": lambda: us.ExactRecovery(10),
    "TableDiff": lambda: TableDiff(["k", "v"], key="k", capacity=10),
    "DistinctCount": lambda: us.DistinctCount(0.3),
    "DistinctSample": lambda: us.DistinctSample(2),
    "PrioritySample": lambda: us.PrioritySample(5),
}
# The command that reads each kind from a file, with FILE for the file.
READ_BY = {
    "TopK": "top FILE",
    "ExactRecovery": "diff FILE empty.usk",
    "TableDiff": "diff FILE empty.usk",
    "DistinctCount": "distinct FILE",
    "DistinctSample": "sample FILE",
    "PrioritySample": "sum FILE --by k",
}
# Every command that streams data with the columns k and w.
DATA_COMMANDS = {
    "top": "top FILE --key k --weight w",
    "changes": "changes other.csv FILE --key k --weight w",
    "diff": "diff other.csv FILE --key k --weight w",
    "diff rows": "diff other.csv FILE --key k",
    "distinct": "distinct FILE --key k --weight w",
    "sample": "sample FILE --key k --weight w -n 100",
    "sum": "sum FILE --by k --weight w",
    "build": "build FILE -o out.usk --key k --weight w --for top,diff,distinct,sample,sum",
}
# Every place where a command takes a sketch file. good.usk holds a sketch for each purpose.
SKETCH_COMMANDS = (
    *("top FILE", "changes FILE good.usk", "changes good.usk FILE", "diff good.usk FILE"),
    *("distinct FILE", "distinct good.usk --minus FILE", "sample FILE", "sum FILE"),
    *("merge good.usk FILE -o out.usk", "info FILE"),
)
KEYS = [7, 2**64 - 1, "seven", "long" * 20, None, Decimal("1.5"), datetime.date(2024, 3, 1)]


def add(sketch, keys, weights=None):
    """Update a sketch of any kind."""
    if isinstance(sketch, TableDiff):
        keys = keys if isinstance(keys, list) else [keys]
        keys = {"k": keys, "v": keys}
    sketch.update(keys, weights)


def filled(kind, keys=KEYS):
    sketch = EMPTY[kind]()
    sketch.key_columns = ("k",)
    add(sketch, list(keys), [(-3) ** power for power in range(len(keys))])
    return sketch


def words(command, file):
    return [str(file) if word == "FILE" else word for word in command.split()]


def sealed(body):
    """Give the bytes before a file's checksum their true size and checksum."""
    body = bytes(body[:16]) + struct.pack("<Q", len(body) + 4) + bytes(body[24:])
    return body + struct.pack("<I", zlib.crc32(body))
