"""What `info` says of a baseline."""

from typing import Any

from unsketch.compare.baselines.layout import Baseline, Saved
from unsketch.compare.baselines.record import to_json
from unsketch.streaming import container


def described(baseline: Baseline) -> list[dict[str, Any]]:
    """Return a description of each table, with the fields of a sketch's and some more."""
    return list(map(_described, baseline.tables))


def _described(saved: Saved) -> dict[str, Any]:
    record, shape = saved.record, saved.record.sketch
    sizes = {"capacity": shape.capacity, "key_bytes": shape.key_bytes} if shape else {}
    options = {name: value for name, value in to_json(record.options).items() if value}
    return {
        "kind": "Baseline",
        "for": "diff",
        "table": record.member.full_name or None,
        "source": record.source,
        "made": record.made,
        "rows": record.rows,
        "holds": "a sketch" if shape else "rows" if record.holds_rows else "keys and hashes",
        "key": list(record.key) or None,
        "weight": None,
        "columns": {
            name: record.declarations.columns[name].declared
            for name in (*record.key, *record.compared)
        },
        "parameters": sizes | options,
        "omissions": [one.text for one in record.omissions if one.could_be_rows or one.asked],
        "seed": record.seed,
        "bytes": sum(block.size for block in saved.blocks),
        "format": container.BASELINE,
    }
