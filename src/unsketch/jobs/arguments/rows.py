"""What a job can ask of its inputs' rows, which a sketch lacks."""

from collections.abc import Sequence

from unsketch.compare.baselines.table import BaselineTable
from unsketch.compare.plan import conflicts
from unsketch.compare.plan.planning import chosen_rows
from unsketch.compare.plan.request import Request
from unsketch.jobs.arguments.inputs import Input


def check_inputs(inputs: Sequence[Input], flags: Sequence[str]) -> None:
    """Refuse the flags that cannot be honoured where an input is a sketch or a baseline."""
    sketches = [one.name for one in inputs if one.table is None]
    kinds = (conflicts.SKETCH, conflicts.TWO_SKETCHES)[: len(sketches)]
    baselines = [one.name for one in inputs if isinstance(one.table, BaselineTable)]
    given = [*flags, *kinds, *[conflicts.BASELINE] * bool(baselines)]
    conflicts.check_flags(given, *(sketches + baselines)[:1])


def chosen_inputs(inputs: Sequence[Input], request: Request) -> Sequence[Input]:
    """Return one or two inputs with only the rows that meet the request's ``where``."""
    if not request.where:
        return inputs
    check_inputs(inputs, ["--where"])
    tables = chosen_rows([one.table for one in inputs if one.table], request, request.key)
    return [Input(table.name, table) for table in tables]
