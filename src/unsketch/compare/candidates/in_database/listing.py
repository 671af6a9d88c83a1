"""The SQL of a comparison, written out for someone who must approve it."""

from unsketch.compare.candidates.in_database.plan import make_plan
from unsketch.compare.candidates.in_database.search import first_capacity
from unsketch.compare.plan.matching import Matching
from unsketch.engines.sketching.cells import moduli_for
from unsketch.engines.sketching.forms import NoSketchError
from unsketch.engines.table import DatabaseTable


def listing(
    before: DatabaseTable,
    after: DatabaseTable,
    matching: Matching,
    seed: int | None,
    capacity: int | None,
) -> str:
    """Return each side's statements. Those that depend on the sketch's answer are comments."""
    lines = []
    try:
        plan = make_plan(before, after, matching, seed)
    except NoSketchError as reason:
        lines += _comment(f"Both tables would be streamed: {reason}.")
        for place, table in enumerate((before, after)):
            columns = list(dict.fromkeys(matching.names(place)))
            lines += ["", *_comment(table.name), f"{table.select_sql(columns)};"]
        return "\n".join(lines)
    moduli = moduli_for(first_capacity(capacity))
    for label, side in zip(("BEFORE", "AFTER"), plan.sides, strict=True):
        table = side.engine.table
        zone = "the session's time zone" if table.as_user else "UTC"
        lines += _comment(f"{label}: {table.name}, read-only, in one snapshot, in {zone}")
        lines += _comment("The sketch. If it is too full, it is run once more with larger moduli.")
        lines += [f"{statement};" for statement in side.sketch_statements(moduli)]
        lines += _comment("Then, if any rows differ:")
        lines += [*_comment(f"{side.fetch_statement()};"), ""]
    return "\n".join(lines[:-1])


def _comment(text: str) -> list[str]:
    return [f"-- {line}" for line in text.splitlines()]
