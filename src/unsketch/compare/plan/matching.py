"""Which column of BEFORE is which of AFTER, and the rule that each is compared by."""

import difflib
import functools
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import pyarrow as pa

from unsketch.compare.plan import relaxations
from unsketch.compare.plan.request import Renames, Request, null_texts, read_renames
from unsketch.compare.rules import Rule
from unsketch.compare.rules.tolerance import Tolerance, read_tolerances
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.names import split_names
from unsketch.tables.omissions import Omission
from unsketch.values.sql_types import unpads

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")
_MOST_SUGGESTED = 8
Pair = tuple[str | None, str | None]


@dataclass(frozen=True)
class Outline:
    """What matching needs to know of an input.

    ``sparse`` says that it leaves out a column that is always null, as JSON does. ``optional``
    columns are left out if the other side lacks them.
    """

    name: str
    types: Mapping[str, pa.DataType | None]
    sparse: bool = False
    primary_key: Sequence[str] = ()
    optional: Sequence[str] = ()
    is_sketch: bool = False


@dataclass(frozen=True)
class ColumnPair:
    """A column by its name in each input, which is None for a field that a JSON file lacks."""

    before: str | None
    after: str | None
    rule: Rule

    @property
    def name(self) -> str:
        return self.before or self.after or ""

    @property
    def types(self) -> tuple[pa.DataType | None, pa.DataType | None]:
        return self.rule.types


@dataclass(frozen=True)
class Matching:
    """The key columns, the compared ones, and those left out since only one input has them.

    ``omissions`` tell of every column that is left out, and every rule that is relaxed.
    ``ignored`` has each side's name, or None, for the columns that the request leaves out.
    """

    inputs: tuple[str, str]
    key: list[ColumnPair]
    compared: list[ColumnPair]
    only_before: list[str] = field(default_factory=list)
    only_after: list[str] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    ignored: list[Pair] = field(default_factory=list)

    @functools.cached_property
    def columns(self) -> list[ColumnPair]:
        return self.key + self.compared

    def names(self, side: int) -> list[str]:
        """Return the names that BEFORE (0) or AFTER (1) has for `columns`, less any it lacks."""
        own = (column.after if side else column.before for column in self.columns)
        return [name for name in own if name is not None]

    def prepared(self, arrays: Sequence[pa.Array], side: int) -> list[pa.Array]:
        """From a batch of `names` to one array for each of `columns`, as the rules take it."""
        given, absent = iter(arrays), pa.nulls(len(arrays[0]), pa.string())
        return [
            absent
            if (one.after if side else one.before) is None
            else one.rule.prepared(next(given), side)
            for one in self.columns
        ]


def match(
    before: Outline, after: Outline, request: Request, say: Callable[[str], None]
) -> Matching:
    """Pair the columns by name, in any case. Raise InputError if some are left over unasked.

    In ``request`` a column may go by either side's name for it.
    """
    pairs = Partners(before, after, request.rename)
    known = pairs.known
    key = list(dict.fromkeys(pairs.find(n, "for the key") for n in split_names(request.key, known)))
    named = [name for name in split_names(request.ignore, known) if not names.by_glob(name, known)]
    ignored = pairs.find_all(named, "to ignore")
    chosen = pairs.find_all(request.columns, "to compare")
    if clash := [pair for pair in key if pair in ignored]:
        raise InputError(
            f"the key column {_name(clash[0])!r} cannot be ignored; choose another key"
        )
    key = key or _primary_key(pairs, ignored, say)
    weight = [pairs.get(0, request.weight)] if request.weight else []
    ignored |= pairs.find_all(request.ignore, "to ignore") - {*key, *weight}  # Globs spare these.
    left_out = {*key, *ignored}
    others = [p for p in pairs.all if p not in left_out and (p in chosen or not chosen)]
    unchosen = [p for p in pairs.all if chosen and p not in left_out and p not in chosen]
    wanted = others
    if not chosen:
        others = _without_bookkeeping(others, before, after, say)

    bookkeeping = sorted(map(_name, set(wanted) - set(others)))
    lone = [pair for pair in key + others if None in pair]
    null = {p for p in lone if p not in key and (before, after)[p.index(None)].sparse}
    null = set() if request.common else null
    lacking = [pair for pair in lone if pair not in null]
    if lacking and (not request.common or any(None in pair for pair in key)):
        raise _columns_differ(pairs, lacking, key)
    if lacking:
        say(f"note: not compared, since {_only(pairs, lacking)}")
    if null:
        say(f"note: {_only(pairs, [p for p in lone if p in null])}; a missing field counts as null")
    others = [pair for pair in others if None not in pair or pair in null]
    if not any(None not in pair for pair in key + others):
        if lone:
            raise _columns_differ(pairs, lone, lone)
        raise InputError("there is no column left to compare; name more, or ignore fewer")

    nulls, sizes = null_texts(request.null), read_tolerances(request.tolerance)
    rule_for = functools.cache(functools.partial(Rule, strict=bool(request.strict), nulls=nulls))
    tolerances = _tolerances(pairs, others, key, sizes, rule_for)
    caseless = pairs.caseless(request.ignore_case)

    def column(pair: Pair, is_key: bool) -> ColumnPair:
        loosened = {"tolerance": tolerances.get(pair), "ignore_case": pair in caseless}
        return ColumnPair(*pair, rule_for(pairs.types(pair), is_key, **loosened))

    omissions = [
        *relaxations.of_columns("ignored", [_name(p) for p in pairs.all if p in ignored]),
        *relaxations.of_columns("not chosen", list(map(_name, unchosen))),
        *relaxations.of_columns("on one side only", list(map(_name, lacking))),
        *relaxations.of_columns("left out", bookkeeping, asked=False),
        *relaxations.of_tolerances(sizes if tolerances else ()),
        *relaxations.of_nulls(nulls),
        *relaxations.of_padding([_name(p) for p in key + others if unpads(*pairs.types(p))]),
        *relaxations.of_conditions(request.where),
        *relaxations.of_case(
            [_name(p) for p in key + others if p in caseless], request.ignore_case
        ),
    ]
    only = [[name for pair in lacking if (name := pair[side])] for side in (0, 1)]
    return Matching(
        (before.name, after.name),
        [column(pair, True) for pair in key],
        [column(pair, False) for pair in others],
        only[0],
        only[1],
        omissions,
        [pair for pair in pairs.all if pair in ignored] + unchosen,
    )


class Partners:
    """Every column of either side, with its partner or None."""

    def __init__(self, before: Outline, after: Outline, renames: Renames) -> None:
        self.sides = before, after
        self.known = [*before.types, *after.types]  # A name may hold a comma or an equals sign.
        rename = read_renames(renames, self.known)
        self._indexes = [names.Index(side.types) for side in self.sides]
        partners = {self._own(0, old): self._own(1, new) for old, new in rename.items()}
        taken = set(partners.values())
        if len(taken) < len(rename):
            raise InputError("--rename names a column twice; give each column one partner")
        for name in before.types:  # Names that agree exactly go first.
            if name not in partners and name in after.types and name not in taken:
                taken.add(partners.setdefault(name, name))
        free = names.Index(name for name in after.types if name not in taken)
        for name in before.types:
            if name not in partners and (found := free.get(name)) and found not in taken:
                taken.add(partners.setdefault(name, found))
        self.all: list[Pair] = [(name, partners.get(name)) for name in before.types]
        self.all += [(None, name) for name in after.types if name not in taken]
        self._by_name = [{pair[side]: pair for pair in self.all} for side in (0, 1)]

    def _own(self, side: int, name: str) -> str:
        columns = list(self.sides[side].types)
        if (found := self._indexes[side].get(name) or names.by_position(name, columns)) is None:
            raise InputError(
                f"{self.sides[side].name} has no column {name!r} for --rename, which takes "
                f"BEFORE's name and then AFTER's; choose from {names.listed(columns)}"
            )
        return found

    def get(self, side: int, name: str) -> Pair | None:
        found = self._indexes[side].get(name)
        return None if found is None else self._by_name[side][found]

    def find(self, name: str, purpose: str) -> Pair:
        if pair := self.get(0, name) or self.get(1, name):
            return pair
        for side, by_name in zip(self.sides, self._by_name, strict=True):
            if found := names.by_position(name, list(side.types)):
                return by_name[found]
        known = names.listed(list(self.sides[0].types))
        raise InputError(f"there is no column {name!r} {purpose}; choose from {known}")

    def find_all(self, given: names.Names, purpose: str) -> set[Pair]:
        """Find each of some names and globs."""
        return {self.find(name, purpose) for name in names.expanded(given, self.known)}

    def shared_name(self, name: str) -> str:
        """Return BEFORE's name for a column of ``--where``, which both sides must have."""
        if None in (pair := self.find(name, "for --where")):
            raise InputError(f"{_only(self, [pair])}, and --where needs it on both sides")
        return _name(pair)

    def caseless(self, given: bool | names.Names) -> set[Pair]:
        """Return the columns that ``--ignore-case`` means."""
        if isinstance(given, bool):
            return set(self.all if given else ())
        return self.find_all(given, "for --ignore-case")

    def types(self, pair: Pair) -> tuple[pa.DataType | None, pa.DataType | None]:
        before, after = (
            side.types.get(name or "") for side, name in zip(self.sides, pair, strict=True)
        )
        return before, after


def _name(pair: Pair) -> str:
    return pair[0] or pair[1] or ""


def _primary_key(pairs: Partners, ignored: set[Pair], say: Callable[[str], None]) -> list[Pair]:
    for place, side in enumerate(pairs.sides):
        key = [pair for name in side.primary_key if (pair := pairs.get(place, name))]
        if key and not any(None in pair or pair in ignored for pair in key):
            say(
                f"note: the key is the primary key of {side.name}: {names.listed(side.primary_key)}"
            )
            return key
    return []


def _without_bookkeeping(
    others: list[Pair], before: Outline, after: Outline, say: Callable[[str], None]
) -> list[Pair]:
    """Leave out the row numbers that pandas saves, and optional columns that have no partner."""
    sides, kept = (before, after), []
    optional = {(name, None) for name in before.optional} | {(None, n) for n in after.optional}
    for pair in others:
        sketched = any(side.is_sketch and name for side, name in zip(sides, pair, strict=True))
        if _PANDAS_INDEX.fullmatch(_name(pair)) and not (sketched or _are_labels(pair, sides)):
            say(f"note: left out {_name(pair)!r}, pandas' index; --columns can name it")
        elif pair not in optional:
            kept.append(pair)
    return kept


def _are_labels(pair: Pair, sides: Sequence[Outline]) -> bool:
    """An index of dates or names that both sides have is data, though it has no name."""
    types = [side.types.get(name or "") for side, name in zip(sides, pair, strict=True)]
    return None not in pair and not all(t is not None and pa.types.is_integer(t) for t in types)


def _only(pairs: Partners, lone: Sequence[Pair]) -> str:
    extras = ([name for pair in lone if (name := pair[side])] for side in (0, 1))
    found = zip(pairs.sides, extras, strict=True)
    return " and ".join(f"only {s.name} has {names.listed(extra)}" for s, extra in found if extra)


def _columns_differ(pairs: Partners, lone: Sequence[Pair], needed: Sequence[Pair]) -> InputError:
    old, new = ([name for pair in lone if (name := pair[side])] for side in (0, 1))
    renames = [f"--rename {shlex.quote(f'{a}={b}')}" for a, b in _likely_renames(pairs, old, new)]
    remedies = [f"if they were renamed, give {' '.join(renames)}"] if renames else []
    if any(side.is_sketch and extra for side, extra in zip(pairs.sides, (old, new), strict=True)):
        remedies.append("rebuild the sketch with --ignore")
    elif any(None in pair for pair in needed):
        remedies += [] if renames else ["pair them with --rename OLD=NEW"]
    else:
        remedies.append("compare the other columns with --common")
    if all(None in pair for pair in pairs.all) or any(map(str.isdecimal, old + new)):
        remedies.append("give --header or --no-header")  # Line 1 may have been misjudged.
    return InputError(f"the columns differ: {_only(pairs, lone)}; {', or '.join(remedies)}")


def _likely_renames(pairs: Partners, old: list[str], new: list[str]) -> list[tuple[str, str]]:
    """Pair names that look alike, then those in the same place, then the last two."""
    if max(len(old), len(new)) > _MOST_SUGGESTED:
        return []
    found: dict[str, str] = {}
    free = {names.folded(name): name for name in new}
    for name in old:
        for close in difflib.get_close_matches(names.folded(name), free, n=1):
            found[name] = free.pop(close)
    in_place = dict(zip(*(side.types for side in pairs.sides), strict=False))
    for name in old:
        if name not in found and in_place.get(name) in free.values():
            found[name] = free.pop(names.folded(in_place[name]))
    if len(left := [name for name in old if name not in found]) == len(free) == 1:
        found[left[0]] = free.popitem()[1]
    return [(name, found[name]) for name in old if name in found]


def _tolerances(
    pairs: Partners,
    compared: list[Pair],
    key: list[Pair],
    asked: Sequence[tuple[str | None, str, Decimal]],
    rule_for: Callable[..., Rule],
) -> dict[Pair, Tolerance]:
    """A tolerance for one column takes the place of those for all."""
    if asked and not key:
        raise InputError("--tolerance needs to know which rows to set side by side; give --key")
    sizes: dict[Pair | None, dict[str, Decimal]] = {}
    for name, measure, size in asked:
        pair = None if name is None else pairs.find(name, "for --tolerance")
        if pair is not None and pair not in compared:
            reason = "is in the key, which must match exactly" if pair in key else "is not compared"
            raise InputError(f"{name!r} {reason}; leave out its --tolerance")
        if pair is not None and not _measures(rule := rule_for(pairs.types(pair)), measure):
            remedy = "a size such as 1ms" if rule.is_temporal else "a size such as 0.01 or 1%"
            raise InputError(
                f"that --tolerance does not suit {name!r}, a column of kind {rule.kind}; "
                + (f"give {remedy}" if rule.is_temporal or rule.is_numeric else "leave it out")
            )
        sizes.setdefault(pair, {})[measure] = size
    found = {}
    for pair in compared if sizes else ():
        given, rule = sizes.get(pair, sizes.get(None, {})), rule_for(pairs.types(pair))
        if fitting := {
            measure: size for measure, size in given.items() if _measures(rule, measure)
        }:
            found[pair] = Tolerance(**fitting)
    return found


def _measures(rule: Rule, measure: str) -> bool:
    return rule.is_temporal if measure == "seconds" else rule.is_numeric
