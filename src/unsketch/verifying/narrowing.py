"""Whether a column's new type can hold all that its old one could."""

import enum
import re

from unsketch.tables.declarations import Declarations, Domain

_EXACT = frozenset(["bool", "integer", "decimal", "numeric"])
_NUMBERS = _EXACT | {"float"}
_TIMES = frozenset(["date", "instant", "time", "duration", "interval"])
_UUID_LENGTHS = {"text": (32, 36), "bytes": (16,)}
# Where one engine lacks another's type, its values usually become one of these.
_USUAL_CASTS = {
    "uuid": {"text", "bytes"},
    "json": {"text", "nested"},
    "nested": {"json", "text"},
    "inet": {"text"},
    "date": {"instant"},
    "time": {"duration", "interval"},
    "duration": {"interval"},
    "interval": {"duration"},
}
_SYNONYMS = {"int": "integer", "int4": "integer", "datetime": "timestamp", "decimal": "numeric"}


class TypeFit(enum.IntEnum):
    """How well a new type serves for an old one, from best to worst."""

    HOLDS = 0
    RETYPED = 1  # It is of another kind, and the rows tell whether anything was lost.
    MAY_NARROW = 2  # It is narrower only by what two engines, or a file, make of the same type.
    NARROWED = 3


def fit(old: Domain, new: Domain, before: Declarations, after: Declarations) -> TypeFit:
    """Judge one column's two types. The schemas say where each of them is declared."""
    if old.kind is None or new.kind is None:
        return TypeFit.HOLDS
    across = before.engine != after.engine
    if old.kind in _NUMBERS and new.kind in _NUMBERS:
        narrower = _number_is_narrower(old, new)
    elif old.kind != new.kind:
        return _of_another_kind(old, new, across)
    elif old.kind == "nested":
        shared = [(one, new.items[name]) for name, one in old.items.items() if name in new.items]
        return max((fit(*pair, before, after) for pair in shared), default=TypeFit.HOLDS)
    elif old.kind == "other" and not across and _name(old) != _name(new):
        return TypeFit.RETYPED
    elif old.kind in _TIMES:  # Every engine has its own first and last year.
        narrower = _below(new.scale, old.scale, unlimited=False) or (
            not across and _range_is_narrower(old, new)
        )
    else:
        narrower = _text_is_narrower(old, new)
    if not narrower:
        return TypeFit.HOLDS
    excused = across and (not before.engine or _is_usual_across_engines(old, new))
    return TypeFit.MAY_NARROW if excused else TypeFit.NARROWED


def _of_another_kind(old: Domain, new: Domain, across: bool) -> TypeFit:
    if old.kind == "uuid" and _below(new.length, min(_UUID_LENGTHS.get(new.kind or "", [0]))):
        return TypeFit.NARROWED
    if new.kind == "uuid" and old.length in _UUID_LENGTHS.get(old.kind or "", ()):
        return TypeFit.HOLDS
    if new.kind in _USUAL_CASTS.get(old.kind or "", ()):
        return TypeFit.HOLDS if across or old.kind in _TIMES else TypeFit.RETYPED
    if old.kind == "instant" and new.kind in ("date", "time"):
        return TypeFit.NARROWED
    if old.kind in _NUMBERS - {"bool"} and new.kind == "text":  # It no longer sorts or adds.
        return TypeFit.NARROWED
    if old.kind == "text" and new.kind in _NUMBERS:
        return TypeFit.MAY_NARROW if across else TypeFit.NARROWED
    is_usual = "other" in (old.kind, new.kind) or (old.labels and new.kind == "nested")
    return TypeFit.HOLDS if across and is_usual else TypeFit.RETYPED


def _number_is_narrower(old: Domain, new: Domain) -> bool:
    if new.kind == "float":
        if old.kind == "float":
            return _below(new.bits, old.bits)
        return old.scale != 0 or old.most is None or old.most > 1 << (new.bits or 0)
    return _range_is_narrower(old, new) or _below(new.scale, old.scale)


def _range_is_narrower(old: Domain, new: Domain) -> bool:
    lowest = [None if one.least is None else -one.least for one in (new, old)]
    return _below(new.most, old.most) or _below(lowest[0], lowest[1])


def _text_is_narrower(old: Domain, new: Domain) -> bool:
    if new.labels is not None:
        return old.labels is None or not set(old.labels) <= set(new.labels)
    if old.labels is not None:
        return _below(new.length, max(map(len, old.labels), default=0))
    return _below(new.length, old.length) or _below(new.last_character, old.last_character)


def _below(new: int | None, old: int | None, unlimited: bool = True) -> bool:
    """Whether a new limit is the tighter. An old None is no limit, or else an unknown one."""
    return new is not None and (unlimited if old is None else new < old)


def _is_usual_across_engines(old: Domain, new: Domain) -> bool:
    """Both were declared alike, or the new engine has no unsigned integers as wide as the old."""
    unsigned = (old.least, old.most, new.most) == (0, 2**64 - 1, 2**63 - 1)
    return unsigned or _as_declared(old) == _as_declared(new)


def _as_declared(domain: Domain) -> tuple[str, list[str], bool]:
    return _name(domain), _sizes(domain), "unsigned" in domain.declared.lower()


def _name(domain: Domain) -> str:
    name = re.split(r"\W", domain.declared.lower())[0]
    return _SYNONYMS.get(name, name)


def _sizes(domain: Domain) -> list[str]:
    """MySQL's number after an integer type is only a width for display."""
    return [] if domain.kind == "integer" else re.findall(r"\(([^)]*)\)", domain.declared)
