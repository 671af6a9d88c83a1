"""The keys that differ, from one sketch that carries each key beside a hash of its whole row."""

import dataclasses
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.candidates.fingerprints import Fingerprints
from unsketch.compare.candidates.retries import with_enough_capacity
from unsketch.compare.plan.planning import Plan
from unsketch.compare.result.row_changes import Findings, listed_findings
from unsketch.compare.rules import Rule
from unsketch.compare.sides.scanning import prepared_batches
from unsketch.streaming.recovery import say_unnamed
from unsketch.streaming.table_diff import RowChange, TableDiff
from unsketch.streaming.table_diff.internal import whole_rows
from unsketch.tables.omissions import TWO_READINGS, Omission
from unsketch.values import buffers

# A sketch takes the texts "1" and "1.0" for one key, unless this byte keeps it from reading them.
_GUARD = "\x01"
_MAY_BE_REWRITTEN = r"(?s)|-0|[-.\d][-\d]*[.:eET ][-+.:\deETZUC ]*|\x01.*"


def find_keys(plan: Plan) -> Findings:
    """Read each table once. No row comes back, so the hashes alone give the verdict."""
    matching, say = plan.matching, plan.reading.say
    changes = with_enough_capacity(partial(_decoded, plan), plan.request.capacity, say, retries=0)
    key, compared = ([column.name for column in part] for part in (matching.key, matching.compared))
    findings = listed_findings(changes, matching.inputs, key, compared, say)
    findings.omissions += matching.omissions
    for table in () if plan.request.strict else plan.tables:
        if table.may_have_decimal_commas:
            text = f"{table.name} has decimal commas, but --one-pass takes 1.000 for 1"
            table.report.omit(Omission(TWO_READINGS, text))
    return findings


def _decoded(plan: Plan, capacity: int) -> list[RowChange]:
    matching, request = plan.matching, plan.request
    named = [str(place) for place in range(len(matching.key or matching.compared))]
    sizes = {name: getattr(request, name) for name in ("key_bytes", "seed")}
    sizes = {name: size for name, size in sizes.items() if size is not None}
    sketch = TableDiff([*named, "row"], key=named, capacity=capacity, **sizes)
    hasher = Fingerprints(matching, sketch.seed)
    for side, table in enumerate(plan.tables):
        for arrays in prepared_batches(table, matching, side):
            keys, cells = hasher.of(arrays, side)
            shown = [
                _guarded(c.rule, c.rule.written_alike(a, side))
                for c, a, _ in zip(matching.columns, arrays, named, strict=False)
            ]
            sketch.update(
                {**dict(zip(named, shown, strict=True)), "row": keys + cells}, 1 if side else -1
            )
    changes = sketch.decode() if matching.key else whole_rows(sketch.decode())
    changes = [dataclasses.replace(one, key=_unguarded(one.key)) for one in changes]
    noun = "keys" if matching.key else "rows"
    say_unnamed((one.key for one in changes), sketch.key_bytes, plan.reading.say, noun)
    return changes


def _guarded(rule: Rule, keys: pa.Array) -> pa.Array:
    if keys.type != pa.string():
        return keys
    rows = buffers.matches(keys, _MAY_BE_REWRITTEN if rule.kind == "text" else _GUARD + "(?s).*")
    return pc.if_else(buffers.from_numpy(rows), pc.binary_replace_slice(keys, 0, 0, _GUARD), keys)


def _unguarded(key: Any) -> Any:
    if type(key) is tuple:
        return tuple(map(_unguarded, key))
    return key.removeprefix(_GUARD) if isinstance(key, str) else key
