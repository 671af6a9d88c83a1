"""An empty sketch for each purpose, with its columns recorded. Only the kind in use is loaded."""

import dataclasses
from collections.abc import Sequence

from unsketch.errors import InputError
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.feeding import Feeder, find_columns, key_feeder, labelled
from unsketch.runtime.checks import whole_number
from unsketch.streaming.sketch import Sketch
from unsketch.tables import Table, names

_SAMPLED_KEYS = 100  # A saved sketch should also serve a later request for more keys.


def feeder(table: Table, sketch: Sketch) -> Feeder:
    """Return how to add ``table`` to ``sketch``, by the columns that the sketch records."""
    if type(sketch).__name__ != "TableDiff":
        return key_feeder(table, sketch)
    from unsketch.jobs.sketches.row_feeding import row_feeder

    return row_feeder(table, sketch)  # type: ignore[arg-type]


def top_sketch(table: Table, settings: Settings) -> Sketch:
    from unsketch.streaming.topk.sketch import TopK

    sizes = settings.given("k", "eps", "nbytes", "key_bytes", "seed")
    sketch = labelled(TopK(**sizes), table, settings)
    if settings.key is None and len(sketch.key_columns or ()) > 1:
        columns = ", ".join(sketch.key_columns or ())
        raise InputError(f"name the key with --key; {table.name} has the columns {columns:.200}")
    return sketch


def diff_sketch(table: Table, settings: Settings) -> Sketch:
    from unsketch.compare.plan import conflicts
    from unsketch.compare.plan.request import null_texts
    from unsketch.streaming.exact_recovery import ExactRecovery
    from unsketch.streaming.table_diff import TableDiff

    key, weight = find_columns(table, settings)
    ignore = _found(table, settings.ignore, [*(key or table.primary_key), weight])
    if chosen := set(_found(table, settings.columns)):
        chosen.update([*key, weight or ""])
        ignore += [name for name in table.columns if name not in chosen]
    sizes = settings.given("capacity", "key_bytes", "seed")
    if weight is None:
        return TableDiff(
            names.sketched_columns(table, [*key, *chosen, *ignore]),
            key=dict.fromkeys(key or table.primary_key),
            ignore=dict.fromkeys(ignore),
            strict=bool(settings.strict),
            null=null_texts(settings.null),
            **sizes,
        )
    conflicts.check_flags([*conflicts.flags_of(settings), *conflicts.totals(has_key=bool(key))])
    if ignore:
        left_out = {weight, *ignore}
        columns = names.sketched_columns(table, [*chosen, *left_out])
        key = [name for name in columns if name not in left_out]
        if not key:
            raise InputError("there is no column left to be the key; ignore fewer")
        settings = dataclasses.replace(settings, key=key)
    return labelled(ExactRecovery(**sizes, **settings.given("decimals")), table, settings)


def distinct_sketch(table: Table, settings: Settings) -> Sketch:
    from unsketch.streaming.distinct_count import DistinctCount

    return labelled(DistinctCount(**settings.given("eps", "decimals", "seed")), table, settings)


def sample_sketch(table: Table, settings: Settings) -> Sketch:
    from unsketch.streaming.distinct_sample import DistinctSample

    size = _SAMPLED_KEYS if settings.n is None else whole_number("n", settings.n)
    sketch = DistinctSample(size, **settings.given("key_bytes", "decimals", "seed"))
    return labelled(sketch, table, settings)


def sum_sketch(table: Table, settings: Settings) -> Sketch:
    """Any subset may be asked for later, so whole rows are kept whatever the key is."""
    from unsketch.streaming.priority_sample import PrioritySample

    sample = PrioritySample(**settings.given("size", "seed"))
    key, sample.weight_column = find_columns(table, settings)
    ignored = _found(table, settings.ignore, [*key, sample.weight_column])
    columns = names.sketched_columns(table, [*key, *ignored, sample.weight_column or ""])
    sample.key_columns = tuple(name for name in columns if name not in ignored)
    if not sample.key_columns:
        raise InputError(f"--ignore leaves no column of {table.name}; keep at least one")
    return sample


def _found(table: Table, given: names.Names, kept: Sequence[str | None] = ()) -> list[str]:
    return table.find(names.expanded(given, table.columns, kept)) if given else []


TEMPLATES = {
    "top": top_sketch,
    "diff": diff_sketch,
    "distinct": distinct_sketch,
    "sample": sample_sketch,
    "sum": sum_sketch,
}
