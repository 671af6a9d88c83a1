"""How each table is to be compared: a file of rules, or the same as a mapping."""

import dataclasses
import difflib
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from unsketch.errors import InputError
from unsketch.tables.options import ReadOptions
from unsketch.tables.stores.sources import Source
from unsketch.verifying.pairs import TablePair, is_glob
from unsketch.verifying.schemas import DIFFERENCES, WARNINGS, SchemaChange

_NAMES = (str, list)
_SIZES = (str, int, float, Decimal, list, Mapping)
# Each of diff's arguments that compares rows, with the types that it may have.
_ARGUMENTS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("key", "ignore", "columns", "null", "where"), _NAMES),
    **dict.fromkeys(("common", "strict"), (bool,)),
    **dict.fromkeys(("capacity", "seed"), (int,)),
    **{"rename": (*_NAMES, Mapping), "tolerance": _SIZES, "ignore_case": (*_NAMES, bool)},
    "method": (str,),
}
_READ_OPTIONS = {one.name: (str, int) for one in dataclasses.fields(ReadOptions)}
_OWN: dict[str, tuple[type, ...]] = {"as": (str,), "accept": _NAMES}
_ADDED_UP = ("ignore", "null", "where", "accept")  # A table's list goes on from the default one.
_NOT_FOR_ROWS = ("weight", "decimals", "one_pass", "key_bytes")


@dataclass(frozen=True)
class TableRules:
    """The rules for one table.

    ``general`` are the arguments meant for many tables, which hold only for the columns that a
    table has. ``own`` are those meant for this one, in which an unknown column is an error.
    """

    general: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Any] = field(default_factory=dict)

    def read_options(self, given: ReadOptions | None) -> ReadOptions:
        options = {k: v for k, v in {**self.general, **self.own}.items() if k in _READ_OPTIONS}
        return dataclasses.replace(given or ReadOptions(), **options)

    def accepts(self, change: SchemaChange) -> bool:
        """A rule names a kind of change, a column, or both as "column:change"."""
        said = merged(self.general, self.own)
        accepted = {one.casefold() for one in listed(said.get("accept"))}
        accepted |= {"missing", "extra"} if said.get("common") else set()
        column = change.column.casefold()
        return not accepted.isdisjoint([change.change, column, f"{column}:{change.change}"])


@dataclass(frozen=True)
class Rules:
    """``tables`` has the rules for each name or glob. ``text`` is all of them, for the record."""

    defaults: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    text: str = ""

    @property
    def renamed(self) -> dict[str, str]:
        return {name: rules["as"] for name, rules in self.tables.items() if "as" in rules}

    def for_table(self, pair: TablePair) -> TableRules:
        general, own = dict(self.defaults), dict[str, Any]()
        for pattern, rules in self.tables.items():
            if pair.is_called(pattern) and is_glob(pattern):
                general = merged(general, rules)
            elif pair.is_called(pattern):
                own = merged(own, rules)
        return TableRules(general, own)


def read_rules(given: str | os.PathLike[str] | Mapping[str, Any] | None) -> Rules:
    """Read a TOML file, or a mapping of the same form. A misspelled name is an error."""
    if given is None:
        return Rules()
    if isinstance(given, Mapping):
        name, text, document = "the rules", repr(given), given
    else:
        name, text = _text_of(given)
        try:
            document = tomllib.loads(text, parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{name} is not TOML: {error}; correct that line") from None
    for section, value in document.items():
        if section not in ("defaults", "tables") or not isinstance(value, Mapping):
            raise InputError(
                f"{name}: {section!r} is in no section; put it under [defaults] or [tables.NAME]"
            )
    defaults = _checked(document.get("defaults", {}), f"{name}, [defaults]", many=True)
    tables = {
        table: _checked(rules, f"{name}, [tables.{table}]", is_glob(table))
        for table, rules in _by_full_name(document.get("tables", {})).items()
    }
    return Rules(defaults, tables, text)


def merged(general: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Return ``general`` with ``own`` on top. Lists of what to leave out, and mappings, add up."""
    both = {**general, **own}
    for name in general.keys() & own.keys():
        if name in _ADDED_UP:
            both[name] = [*listed(general[name]), *listed(own[name])]
        elif isinstance(general[name], Mapping) and isinstance(own[name], Mapping):
            both[name] = {**general[name], **own[name]}
    return both


def listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def diff_arguments(rules: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in rules.items() if name in _ARGUMENTS}


def _text_of(path: str | os.PathLike[str]) -> tuple[str, str]:
    source = Source(os.fspath(path))
    with source.open() as file:
        data = file.read()
    try:
        is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        return source.name, data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{source.name} is not UTF-8 text; save it as that") from None


def _by_full_name(tables: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads [tables.sales.orders] as a table within a table."""
    flat: dict[str, Any] = {}
    for name, rules in tables.items():
        inner = {
            table: value
            for table, value in (rules.items() if isinstance(rules, Mapping) else ())
            if isinstance(value, Mapping) and table not in ("rename", "tolerance")
        }
        flat |= {f"{name}.{table}": value for table, value in inner.items()}
        if not inner:
            flat[name] = rules
        elif len(inner) < len(rules):
            flat[name] = {key: value for key, value in rules.items() if key not in inner}
    return flat


def _checked(rules: Any, where: str, many: bool) -> dict[str, Any]:
    if not isinstance(rules, Mapping):
        raise InputError(f"{where} is a value, not a section; write it as [tables.NAME]")
    known = {**_ARGUMENTS, **_READ_OPTIONS, **_OWN}
    rules = {
        name.replace("-", "_"): list(value) if isinstance(value, tuple) else value
        for name, value in rules.items()
    }
    for name, value in rules.items():
        if name in _NOT_FOR_ROWS:
            raise InputError(f"{where}: verify compares every row, so leave out {name!r}")
        if name == "wait":
            raise InputError(f"{where}: the wait is no rule; give it to verify itself, as --wait")
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            remedy = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
            raise InputError(f"{where}: there is no rule {name!r}; {remedy}")
        if not isinstance(value, known[name]):
            example = {bool: "true or false", int: "a whole number"}.get(known[name][0], "text")
            raise InputError(f"{where}: {name} cannot be {value!r}; give {example}")
    if many and "as" in rules:
        raise InputError(f"{where}: only one table can have `as`; put it under that table's name")
    changes = DIFFERENCES | WARNINGS
    for accepted in listed(rules.get("accept")):
        if not isinstance(accepted, str) or (
            ":" in accepted and accepted.rpartition(":")[2] not in changes
        ):
            raise InputError(
                f"{where}: cannot accept {accepted!r}; give a column, a change, or COLUMN:CHANGE, "
                f"where a change is one of {', '.join(changes)}"
            )
    return rules
