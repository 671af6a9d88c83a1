"""The settings under which a SELECT gives all of its rows, or else an error."""

import re
from dataclasses import dataclass, field

from unsketch.engines.columns import Run
from unsketch.errors import InputError

_LIMITED = ("read", "group_by", "sort", "result", "timeout", "set", "join", "transfer", "distinct")
# With any other value, the server may leave out rows or give outdated ones, and say nothing.
_REQUIRED = {
    **{f"{what}_overflow_mode": "throw" for what in _LIMITED},
    **{f"{what}_overflow_mode_leaf": "throw" for what in ("read", "timeout")},
    **dict.fromkeys(["skip_unavailable_shards", "use_query_cache"], "0"),
    **dict.fromkeys(["partial_result_on_first_cancel", "extremes"], "0"),
    "additional_result_filter": "",
    "additional_table_filters": "{}",
    "apply_deleted_mask": "1",
    "empty_result_for_aggregation_by_empty_set": "0",
    "stream_like_engine_allow_direct_select": "0",  # Reading a queue would empty it.
}
# A server applies these and then shows them as unset. So every statement ends by unsetting them.
_ALWAYS = {"limit": "0", "offset": "0"}
_ALWAYS_IF_KNOWN = {"page": "0", "filter": "''", "select": "''"}
# With any other value, equal rows may be called different, or a statement may fail.
_PREFERRED = {
    **dict.fromkeys(["describe_include_subcolumns", "describe_include_virtual_columns"], "0"),
    "describe_compact_output": "0",
    "do_not_merge_across_partitions_select_final": "0",
    "output_format_decimal_trailing_zeros": "0",
    "output_format_json_quote_64bit_integers": "0",
    "use_skip_indexes_if_final_exact_mode": "1",
}
# A process that holds the engine itself could never lift readonly again.
_OVER_HTTP = {"readonly": "2", "cancel_http_readonly_queries_on_client_close": "1"}
_MOST_QUERY_BYTES = 1 << 23
_CUTTING = re.compile(
    r"\b(\w+_overflow_mode(?:_leaf)?|skip_unavailable_shards)[`\"]?\s*=\s*'?(?:break|any|1|true)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StatementSettings:
    """What to send with each statement, and how long one may be: unasked, and at most."""

    changes: dict[str, str] = field(default_factory=dict)
    unset: dict[str, str] = field(default_factory=dict)
    usual_bytes: int = 0
    most_bytes: int = 0

    def completed(self, sql: str) -> str:
        listed = ", ".join(f"`{name}` = {value}" for name, value in (_ALWAYS | self.unset).items())
        return f"{sql}\nSETTINGS {listed}"

    def for_statement(self, size: int) -> dict[str, str]:
        is_long = self.usual_bytes < min(2 * size, self.most_bytes)  # The driver adds to it.
        return self.changes | ({"max_query_size": str(self.most_bytes)} if is_long else {})


def choose(run: Run, over_http: bool) -> StatementSettings:
    """Return the settings that must change, or raise if this user may not change them."""
    wanted = _REQUIRED | _PREFERRED | (_OVER_HTTP if over_http else {})
    listed = ", ".join(f"'{name}'" for name in [*wanted, *_ALWAYS_IF_KNOWN, "max_query_size"])
    # In one row, since the settings that are in force may cut this result too.
    rows = run(
        "SELECT groupArray(name), groupArray(value), groupArray(readonly) "
        f"FROM system.settings WHERE name IN ({listed})"
    )
    found = {name: rest for row in rows for name, *rest in zip(*row, strict=True)}
    if not {"max_query_size", "result_overflow_mode"} <= found.keys():
        raise InputError("this user's settings hide rows from a SELECT; turn off any added filter")
    size, is_fixed = found.pop("max_query_size")
    unset = {name: value for name, value in _ALWAYS_IF_KNOWN.items() if found.pop(name, None)}
    changes = {}
    for name, (value, is_locked) in found.items():
        if value != wanted[name] and not is_locked:
            changes[name] = wanted[name]
        elif value != wanted[name] and name in _REQUIRED:
            raise InputError(
                f"the setting {name} = {value} may cut a result short, and this user cannot "
                f"change it; set it to '{wanted[name]}' in the user's profile, or readonly to 2"
            )
    most = int(size) if is_fixed else max(int(size), _MOST_QUERY_BYTES)
    return StatementSettings(changes, unset, int(size), most)


def refuse_cuts_in(query: str) -> None:
    """Raise if a query or a view sets for itself what `choose` would turn off."""
    if found := _CUTTING.search(query):
        raise InputError(
            f"a query or view sets {found[1]}, which may cut its result short; take that out"
        )
