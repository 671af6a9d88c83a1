"""Which table of BEFORE is which of AFTER."""

import collections
import fnmatch
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from unsketch.errors import InputError
from unsketch.tables.collection import Member


@dataclass(frozen=True)
class TablePair:
    """A table on either side, or on only one. ``fault`` says why it cannot be matched."""

    name: str
    before: Member | None
    after: Member | None
    fault: str | None = None

    @property
    def members(self) -> list[Member]:
        return [member for member in (self.before, self.after) if member is not None]

    def is_called(self, pattern: str) -> bool:
        return any(is_called(member, pattern) for member in self.members)


def is_called(member: Member, pattern: str) -> bool:
    """Whether a name or a glob, with or without a schema and in any case, means this table."""
    own, pattern = [member.name.casefold(), member.full_name.casefold()], pattern.casefold()
    return pattern in own or any(fnmatch.fnmatchcase(name, pattern) for name in own)


def paired(
    before: Sequence[Member], after: Sequence[Member], renamed: Mapping[str, str]
) -> list[TablePair]:
    """Match tables as ``renamed`` says, and the rest by name. Each table is in one pair."""
    pairs: list[TablePair] = []
    for old, new in renamed.items():
        ours, theirs = _only(before, old, "BEFORE"), _only(after, new, "AFTER")
        if ours is None:
            raise InputError(f"the rules rename {old!r}, but BEFORE has no such table; check it")
        if theirs is not None and any(pair.after == theirs for pair in pairs):
            raise InputError(f"the rules give two tables the name {new!r}; give each its own")
        pairs.append(TablePair(old if old == ours.full_name else ours.name, ours, theirs))
    olds = [one for one in before if all(pair.before != one for pair in pairs)]
    news = [one for one in after if all(pair.after != one for pair in pairs)]
    for alike in _grouped(olds, news, lambda member: member.name.casefold()):
        pairs += _of_one_name(*alike)
    return _told_apart(pairs)


def is_glob(pattern: str) -> bool:
    return any(mark in pattern for mark in "*?[")


def _only(members: Sequence[Member], name: str, side: str) -> Member | None:
    for fold in str, str.casefold:
        found = [one for one in members if fold(name) in (fold(one.name), fold(one.full_name))]
        if len(found) > 1:
            raise InputError(f"{name!r} in the rules could be {_any_of(found)} in {side}; name one")
        if found:
            return found[0]
    return None


def _grouped(
    olds: Iterable[Member], news: Iterable[Member], key: Callable[[Member], str]
) -> Iterable[tuple[list[Member], list[Member]]]:
    groups: dict[str, tuple[list[Member], list[Member]]] = {}
    for side, members in enumerate((olds, news)):
        for member in members:
            groups.setdefault(key(member), ([], []))[side].append(member)
    return groups.values()


def _of_one_name(olds: list[Member], news: list[Member]) -> Iterator[TablePair]:
    """Tables whose names differ at most in case and schema. Those of one schema pair off first."""
    if len(olds) > 1 or len(news) > 1:
        rest: tuple[list[Member], list[Member]] = [], []
        for ours, theirs in _grouped(olds, news, lambda member: member.schema.casefold()):
            if len(ours) == len(theirs) == 1:
                yield TablePair(ours[0].name, ours[0], theirs[0])
            elif ours and theirs:
                yield from _by_exact_name(ours, theirs)
            else:
                rest[0].extend(ours)
                rest[1].extend(theirs)
        olds, news = rest
    if len(olds) == len(news) == 1:
        yield TablePair(olds[0].name, olds[0], news[0])
    elif olds and news:
        yield from _by_exact_name(olds, news)
    else:
        yield from (TablePair(old.name, old, None) for old in olds)
        yield from (TablePair(new.name, None, new) for new in news)


def _by_exact_name(olds: list[Member], news: list[Member]) -> Iterator[TablePair]:
    groups = list(_grouped(olds, news, lambda member: member.name))
    if all(len(ours) == len(theirs) == 1 for ours, theirs in groups):
        yield from (TablePair(old.name, old, new) for (old,), (new,) in groups)
        return
    fault = (
        f"{_any_of(olds)} in BEFORE could match {_any_of(news)} in AFTER; "
        "pair them with `as` in --rules, or choose a #schema"
    )
    yield from (TablePair(old.name, old, None, fault) for old in olds)
    yield from (TablePair(new.name, None, new, fault) for new in news if len(news) > len(olds))


def _told_apart(pairs: list[TablePair]) -> list[TablePair]:
    """Give each pair a name of its own: with its schema, where the bare name repeats."""
    counts, seen = collections.Counter(pair.name for pair in pairs), collections.Counter[str]()
    named = []
    for pair in pairs:
        name = pair.name if counts[pair.name] == 1 else pair.members[0].full_name
        seen[name] += 1
        name += f" ({seen[name]})" * (seen[name] > 1)
        named.append(TablePair(name, pair.before, pair.after, pair.fault))
    return sorted(named, key=lambda pair: (pair.name.casefold(), pair.name))


def _any_of(members: Sequence[Member]) -> str:
    return " or ".join(repr(member.shown) for member in members)
