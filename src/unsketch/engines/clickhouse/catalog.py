"""What ClickHouse's catalog says about tables: their columns, their keys, and who needs FINAL."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from unsketch.engines.clickhouse import settings
from unsketch.engines.clickhouse.column_types import parse, read_as, split, unquoted
from unsketch.engines.clickhouse.dialect import DIALECT
from unsketch.engines.columns import (
    DatabaseColumn,
    DatabaseIndex,
    Description,
    Relation,
    Run,
    subquery,
)
from unsketch.tables.omissions import HIDDEN_ROWS, Omission

# Runs a statement as `Run` does, but returns None if it fails with the error of this name.
Attempt = Callable[[str, str], list[tuple] | None]

SAMPLED_ROWS = 1_000_000  # They tell text from bytes. A server checks so many in a moment.
# Until their parts are merged, these hold rows that are outdated, deleted or not yet added up.
_MERGING = re.compile(
    r"(?:Replicated|Shared)?"
    r"(Replacing|Collapsing|VersionedCollapsing|Summing|Aggregating|Coalescing|Graphite)MergeTree"
)
_ONE_ROW_A_KEY = ("Replacing", "Collapsing", "Summing", "Aggregating", "Coalescing")
_FORWARDING = ("Distributed", "MaterializedView", "Merge", "Buffer", "Alias", "Proxy")
_NOT_TABLES = re.compile("View|Dictionary|Kafka|RabbitMQ|NATS|FileLog|Queue|^Null$")
_NAME = r"`(?:[^`\\]|\\.)*`|\w+"
_VIEW_TARGET = re.compile(
    rf"CREATE MATERIALIZED VIEW (?:{_NAME})\.(?:{_NAME}) [^(]*?\bTO ({_NAME})\.({_NAME})"
)
_POLICY = Omission(HIDDEN_ROWS, "a row policy may hide some of its rows from this user")


class _Facts(NamedTuple):
    engine: str
    sorting_key: str
    rows: int | None
    definition: str
    uuid: str
    engine_call: str


def relations(run: Run) -> list[Relation]:
    rows = run(
        "SELECT database, name, database = currentDatabase(), engine FROM system.tables "
        "WHERE NOT is_temporary AND NOT startsWith(name, '.inner') AND (database = "
        "currentDatabase() OR lower(database) NOT IN ('system', 'information_schema'))"
    )
    return [
        Relation(schema, name, bool(is_current), "view" if _NOT_TABLES.search(engine) else "table")
        for schema, name, is_current, engine in rows
    ]


def describe_query(run: Run, attempt: Attempt, query: str) -> Description:
    # A query that parses alone cannot close the brackets that we put around it.
    run(f"SELECT empty(formatQuery({DIALECT.text(query)}))")
    settings.refuse_cuts_in(query)
    source, columns = _columns(run, f"({query}\n)", f"({query}\n)")
    omissions = _policies(attempt, "1")
    return Description(source, columns, has_snapshot=False, is_computed=True, omissions=omissions)


def describe_table(run: Run, attempt: Attempt, relation: Relation) -> Description:
    name = f"{DIALECT.quote(relation.schema)}.{DIALECT.quote(relation.name)}"
    facts = _facts(run, relation.schema, relation.name)
    settings.refuse_cuts_in(facts.definition if facts.engine == "View" else "")
    stored = _target(run, relation, facts) if facts.engine == "MaterializedView" else facts
    merging = _MERGING.fullmatch(stored.engine)
    is_final = bool(merging)
    if stored.engine in _FORWARDING:  # Only the server knows what is behind it.
        is_final = attempt(f"SELECT 1 FROM {name} FINAL LIMIT 1", "ILLEGAL_FINAL") is not None
    rows = f"{name} FINAL" if is_final else name
    if sign := _sign_column(run, stored):  # FINAL keeps a cancelling row that cancels nothing.
        rows += f" WHERE {sign} > 0"
    source, columns = _columns(run, name, rows)
    key = tuple(map(unquoted, split(stored.sorting_key)))
    # A key with an expression in it names no column, and `DatabaseTable` drops it.
    is_unique = bool(key and merging and merging[1] in _ONE_ROW_A_KEY)
    is_view = facts.engine == "View"
    own = f"database = {DIALECT.text(relation.schema)}"
    own += f" AND table IN ('', {DIALECT.text(relation.name)})"
    return Description(
        source,
        columns,
        [DatabaseIndex(key, unique=True, primary=True)] if is_unique else [],
        stored.rows,
        has_snapshot=False,
        is_computed=is_view,
        omissions=_policies(attempt, "1" if is_view or facts.engine in _FORWARDING else own),
    )


def _facts(run: Run, schema: str, name: str) -> _Facts:
    """A table that this user cannot see is taken for one that only forwards."""
    rows = run(
        "SELECT engine, sorting_key, total_rows, create_table_query, toString(uuid), "
        "engine_full FROM system.tables "
        f"WHERE database = {DIALECT.text(schema)} AND name = {DIALECT.text(name)}"
    )
    return _Facts(*rows[0]) if rows else _Facts("Proxy", "", None, "", "", "")


def _target(run: Run, view: Relation, facts: _Facts) -> _Facts:
    """Return the facts of the table in which a materialized view keeps its rows."""
    if named := _VIEW_TARGET.match(facts.definition):
        return _facts(run, unquoted(named[1]), unquoted(named[2]))
    return _facts(run, view.schema, f".inner_id.{facts.uuid}")


def _sign_column(run: Run, facts: _Facts) -> str | None:
    """Return the sign of a VersionedCollapsingMergeTree, or of one behind a Distributed table."""
    call = re.match(r"\w+\(((?:'(?:[^'\\]|\\.)*'|`[^`]*`|[^)])*)", facts.engine_call)
    arguments = split(call[1]) if call else []
    if facts.engine == "Distributed":
        local = _facts(run, *map(unquoted, arguments[1:3]))
        return None if local.engine == "Distributed" else _sign_column(run, local)
    return arguments[-2] if "VersionedCollapsing" in facts.engine else None


def _policies(attempt: Attempt, condition: str) -> list[Omission]:
    """Few accounts may read the policies, and the others learn nothing of them."""
    found = attempt(f"SELECT 1 FROM system.row_policies WHERE {condition} LIMIT 1", "ACCESS_DENIED")
    return [_POLICY] if found else []


def _columns(run: Run, stored: str, final: str) -> tuple[str, list[DatabaseColumn]]:
    """Return what follows FROM, and its columns.

    An alias takes the place of a column of its name throughout a SELECT. So the columns get new
    names, which no later statement uses as aliases.
    """
    described = [row[:2] for row in run(f"DESCRIBE TABLE {stored}") if row[2] != "EPHEMERAL"]
    names, types = [name for name, _ in described], [declared for _, declared in described]
    values = list(map(DIALECT.quote, names))
    for place, declared in enumerate(types):
        if parse(declared).name == "AggregateFunction":
            values[place] = f"finalizeAggregation({values[place]})"
            types[place] = run(f"DESCRIBE TABLE (SELECT {values[place]} FROM {stored})")[0][1]
    prefixes = ("c" + "_" * length for length in itertools.count(1))
    prefix = next(one for one in prefixes if not any(name.startswith(one) for name in names))
    aliases = [f"{prefix}{place}" for place in range(len(names))]
    listed = ", ".join(map("{} AS {}".format, values, aliases))
    strings = [
        alias for alias, declared in zip(aliases, types, strict=True) if "String" in declared
    ]
    binary = _holding_bytes(run, f"SELECT {listed} FROM {stored}", strings)
    columns = []
    for name, alias, declared in zip(names, aliases, types, strict=True):
        own, (type_, selected) = parse(declared), read_as(declared, alias, alias in binary)
        one_line = re.sub(r"(?<=\()\n *|\n *(?= )", "", declared)
        columns.append(
            DatabaseColumn(name, alias, own.name.lower(), one_line, type_, selected, own.nullable)
        )
    return subquery(f"SELECT {listed} FROM {final}"), columns


def _holding_bytes(run: Run, rows: str, columns: Sequence[str]) -> set[str]:
    """A String holds any bytes. Return the columns in which some of the first are not UTF-8."""
    if not columns:
        return set()
    counts = ", ".join(f"countIf(NOT isValidUTF8(toString({one})))" for one in columns)
    (found,) = run(f"SELECT {counts} FROM ({rows} LIMIT {SAMPLED_ROWS})")
    return set(itertools.compress(columns, found))
