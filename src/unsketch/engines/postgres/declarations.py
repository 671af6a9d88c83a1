"""What a table of PostgreSQL declares: its columns' limits, its foreign keys and its sequences."""

import dataclasses
from typing import TYPE_CHECKING, Any

from unsketch.engines import declared
from unsketch.engines.columns import DatabaseColumn
from unsketch.tables.declarations import Declarations, Domain, Reference, SequenceState

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_TEXTS = ("text", "varchar", "bpchar", "citext", "name", "enum")
_MONEY = {"kind": "decimal", "least": -(2**63 // 100), "most": 2**63 // 100, "scale": 2}
_LIMITS: dict[str, dict[str, Any]] = {
    "money": _MONEY,
    "inet": {"kind": "inet"},
    "cidr": {"kind": "inet"},
}
# Each row is a fact's kind, the columns that it is about, a name, and a list or a number as text.
_FACTS = """
SELECT 'foreign', ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = conrelid
    AND attnum = ANY(conkey) ORDER BY array_position(conkey, attnum)), relname::text, NULL::text[]
  FROM pg_constraint JOIN pg_class c ON c.oid = confrelid
  WHERE conrelid = {oid} AND contype = 'f' AND NOT (conparentid <> 0 AND relispartition)
UNION ALL SELECT 'labels', ARRAY[attname::text], NULL,
    ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = atttypid ORDER BY enumsortorder)
  FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = {oid} AND typtype = 'e'
UNION ALL SELECT 'sequence', ARRAY[attname::text], seqrelid::regclass::text,
    CASE WHEN has_sequence_privilege(seqrelid, 'SELECT') THEN ARRAY[seqincrement::text] END
  FROM pg_attribute JOIN pg_sequence ON seqincrement > 0 AND NOT seqcycle AND seqrelid IN (
    SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'i'
      AND refclassid = classid AND refobjid = attrelid AND refobjsubid = attnum
    UNION ALL SELECT refobjid FROM pg_attrdef d JOIN pg_depend ON objid = d.oid
      AND classid = 'pg_attrdef'::regclass WHERE adrelid = attrelid AND adnum = attnum)
  WHERE attrelid = {oid} AND attnum > 0 AND NOT attisdropped AND (atthasdef OR attidentity <> '')
"""


def declarations(table: "DatabaseTable") -> Declarations:
    facts = table.execute(_FACTS.format(oid=f"{table.dialect.text(table.source)}::regclass"))
    labels = {names[0]: tuple(more) for kind, names, _, more in facts if kind == "labels"}
    references = [Reference(tuple(names), to) for kind, names, to, _ in facts if kind == "foreign"]
    sequences, unread = [], []
    indexed = {index.columns[0] for index in table.indexes}  # Any other maximum takes a scan.
    for kind, (name, *_), sequence, step in facts:
        if kind != "sequence" or name not in indexed or "int" not in table.native[name].native:
            continue
        if step is None:
            unread.append(f"the sequence of {name}, which this account may not read")
            continue
        ((largest, following),) = table.execute(  # In this order, an insert in between is harmless.
            f"SELECT (SELECT max({table.native[name].sql}) FROM {table.source}), "
            f"last_value::numeric + {int(step[0])} * is_called::int FROM {sequence}"
        )
        sequences += [] if largest is None else [SequenceState(name, int(following), largest)]

    def domain(column: DatabaseColumn) -> Domain:
        found = declared.standard_domain(column, **_LIMITS.get(column.native, {}))
        if found.kind == "text" and column.native not in _TEXTS:  # It is only read as text.
            return dataclasses.replace(found, kind="other")
        return dataclasses.replace(found, labels=labels.get(column.name))

    return declared.put_together(table, domain, references, sequences, unread)
