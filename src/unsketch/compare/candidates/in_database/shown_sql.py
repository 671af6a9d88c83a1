"""The SQL of a comparison, written out for someone who must approve it."""

from unsketch.compare.candidates.in_database.plan import make_plan
from unsketch.compare.candidates.in_database.search import FIRST_HELD_CAPACITY
from unsketch.compare.candidates.in_database.servers import in_server
from unsketch.compare.plan.matching import Matching
from unsketch.engines.sketching.row_sketch import TOTALS, moduli_for
from unsketch.engines.sketching.scheme import NoSketchError
from unsketch.engines.sketching.server import ServerSupplier
from unsketch.tables.table import Table
from unsketch.values.encoding.hashing import HASH_MASK


def shown_sql(
    before: Table, after: Table, matching: Matching, seed: int | None, capacity: int | None
) -> str:
    """Return each server's statements. Those that depend on the sketch's answer are comments."""
    lines = []
    try:
        plan = make_plan(before, after, matching, seed)
    except NoSketchError as reason:
        lines += _comment(f"Both tables would be streamed: {reason}.")
        for place, table in enumerate(map(in_server, (before, after))):
            if table is not None:
                columns = list(dict.fromkeys(matching.names(place)))
                lines += ["", *_comment(table.name), f"{table.select_sql(columns)};"]
        return "\n".join(lines)
    search = plan.search(capacity, forced=False)
    moduli = search.first_moduli()
    for label, side in zip(("BEFORE", "AFTER"), plan.sides, strict=True):
        if not isinstance(side, ServerSupplier):
            lines += [*_comment(f"{label}: {side.name} is hashed on this machine"), ""]
            continue
        zone = "the session's time zone" if side.table.as_user else "UTC"
        lines += _comment(f"{label}: {side.name}, read-only, in one snapshot, in {zone}")
        if search.lists_at_once:
            lines += _comment("The table is so small that each row's hash is listed.")
            statements = [side.list_statement(side.table.read_from, HASH_MASK)]
        else:
            lines += _comment("The sketch. If it is too full, a larger one is asked for.")
            first = moduli_for(FIRST_HELD_CAPACITY) if moduli == TOTALS else moduli
            statements = side.statements(plan.groups, first)
        lines += [f"{statement};" for statement in statements]
        lines += _comment("If many rows differ, or the sketch is of groups of rows, then like it:")
        lines += _comment("a sketch, or a list of hashes, of the rows in the groups that differ.")
        lines += _comment("Then, if any rows differ:")
        lines += [*_comment(f"{side.fetch_statement()};"), ""]
    return "\n".join(lines[:-1])


def _comment(text: str) -> list[str]:
    return [f"-- {line}" for line in text.splitlines()]
