"""What the stored files hold. ``python -m tests.stored.recipes`` saves those not yet there.

A stored file is never rewritten, so a recipe is never changed either: add another beside it.
"""

import datetime
import uuid
from decimal import Decimal
from pathlib import Path

import unsketch as us
from unsketch.streaming import container

FOLDER = Path(__file__).parent
KEYS = [
    *(0, -1, 2**63 - 1, 2**64 - 1, 1.5, ("price", Decimal("19.99")), True, None),
    *("042", "Köln", "a key of more than sixteen bytes", b"\xff\x00", ("ab", "c"), ("a", 7)),
    *(datetime.date(2024, 3, 1), datetime.datetime(2024, 3, 1, 12, 30), uuid.UUID(int=7)),
]
WHOLE = {key: (-1) ** i * 1000 * (i + 1) for i, key in enumerate(KEYS)}
FRACTIONS = {key: total + 0.25 for key, total in WHOLE.items()}
MANY = {i * 7919: 1 + i % 5 for i in range(3000)}
ROWS = [{"id": i, "name": f"shop {i}", "price": i + 0.5} for i in range(12)]
CSV = "shop,day,amount\nKöln,2024-03-01,120\nBonn,2024-03-01,-35\nKöln,2024-03-02,7\n"

# Each sketch's constructor, and the totals put in it.
TOTALS = {
    "topk": (lambda: us.TopK(20, seed=1), WHOLE),
    "topk-fractions": (lambda: us.TopK(20, eps=0.2, seed=2**64 - 1), FRACTIONS),
    "count-sketch": (lambda: us.CountSketch(512, 5, seed=2), WHOLE),
    "count-sketch-fractions": (lambda: us.CountSketch(512, 5, seed=2), FRACTIONS),
    "exact-recovery": (lambda: us.ExactRecovery(20, key_bytes=40, seed=3), WHOLE),
    "exact-recovery-decimals": (lambda: us.ExactRecovery(20, key_bytes=40, decimals=2), FRACTIONS),
    "distinct-count": (lambda: us.DistinctCount(0.1, seed=4), MANY | WHOLE),
    "distinct-sample": (lambda: us.DistinctSample(5, key_bytes=40, seed=5), MANY | WHOLE),
    "priority-sample": (lambda: us.PrioritySample(32, seed=6), MANY | WHOLE),
    "priority-sample-fractions": (lambda: us.PrioritySample(32), FRACTIONS),
}
NAMES = [*TOTALS, "table-diff", "built"]


def made(name, scratch):
    """The sketches of one file, as this release makes them. ``scratch`` is an empty folder."""
    if name == "built":
        (scratch / "sales.csv").write_text(CSV, encoding="utf-8")
        sizes = {"k": 5, "eps": 0.3, "capacity": 5, "n": 3, "size": 8}
        every = "top,diff,distinct,sample,sum"
        return us.build(scratch / "sales.csv", key="shop", weight="amount", purposes=every, **sizes)
    if name == "table-diff":
        sketch = us.TableDiff(["id", "name", "price"], key="id", capacity=20, seed=7)
        sketch.update(ROWS)
        return [sketch]
    new, totals = TOTALS[name]
    sketch = new()
    sketch.update(list(totals), list(totals.values()))
    return [sketch]


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    for name in NAMES:
        path = FOLDER / f"format-{container.VERSION}" / f"{name}.usk"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            with TemporaryDirectory() as scratch:
                us.save_all(made(name, Path(scratch)), path)
