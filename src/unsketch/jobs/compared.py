"""What a diff is asked for, and from that the columns that its inputs are compared by."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from unsketch.compare.plan.matching import Choices, Matching, Side, match
from unsketch.compare.rules.tolerance import Tolerances, read_tolerances
from unsketch.compare.sides.scanning import read_as_written
from unsketch.errors import InputError
from unsketch.jobs.inputs import Input
from unsketch.jobs.settings import Settings, split_names
from unsketch.tables import Table, names
from unsketch.tables.options import Reading

Renames = str | Sequence[str] | Mapping[str, str] | None
METHODS = ("auto", "join", "sketch", "database")


@dataclass(frozen=True)
class Request:
    """The arguments of a diff, but for its inputs."""

    settings: Settings = field(default_factory=Settings)
    common: bool = False
    rename: Renames = None
    tolerance: Tolerances = None
    method: str = "auto"
    one_pass: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"--method must be one of {', '.join(METHODS)}, not {self.method!r}")

    def check_for_totals(self, has_key: bool) -> None:
        """Refuse what has a meaning only where rows are compared."""
        settings = self.settings
        if has_key and (settings.ignore or settings.columns):
            flag = "--ignore" if settings.ignore else "--columns"
            verb = "ignore" if settings.ignore else "choose from"
            raise InputError(f"totals by key have no columns to {verb}; leave out {flag}")
        for flag, given in {
            "--strict": settings.strict,
            "--null": settings.null,
            "--tolerance": self.tolerance,
            f"--method {self.method}": self.method not in ("auto", "sketch"),
        }.items():
            if given:
                raise InputError(f"{flag} is for comparing rows, not totals; leave it out")

    def choices(self, known: Sequence[str]) -> Choices:
        """``known`` are the columns, in case a name has a comma or an equals sign in it."""
        settings = self.settings
        return Choices(
            split_names(settings.key, known),
            split_names(settings.ignore, known),
            split_names(settings.columns, known),
            self.common,
            read_renames(self.rename, known),
            read_tolerances(self.tolerance),
            null_spellings(settings.null),
            bool(settings.strict),
        )


def null_spellings(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return tuple(sorted({given} if isinstance(given, str) else set(map(str, given or ()))))


def read_renames(given: Renames, known: Sequence[str] = ()) -> dict[str, str]:
    """Read a mapping, or "OLD=NEW" once or several times."""
    if given is None or isinstance(given, Mapping):
        return {str(old): str(new) for old, new in (given or {}).items()}
    renames: dict[str, str] = {}
    for entry in [given] if isinstance(given, str) else given:
        several = entry.count("=") > 1 and all("=" in part for part in entry.split(","))
        for part in entry.split(",") if several else [entry]:
            old = next((name for name in known if part.startswith(name + "=")), part.split("=")[0])
            new = part[len(old) + 1 :].strip()
            if not (old.strip() and new):
                raise InputError(f"--rename takes OLD=NEW, not {entry!r}")
            if renames.setdefault(old.strip(), new) != new:
                raise InputError("--rename names a column twice; give each column one partner")
    return renames


def match_inputs(inputs: Sequence[Input], request: Request, reading: Reading) -> Matching:
    """Pair the columns of two inputs. A sketch brings its key, and what it was built to ignore."""
    stored: list[Any] = [one.stored_for("diff") for one in inputs if one.table is None]
    for one in inputs:
        if one.table is not None:
            _point_out(one.table, request)
    sides = [_side(one, bool(stored), request.settings.weight is not None) for one in inputs]
    known = [name for side in sides for name in side.types]
    choices = request.choices(known)
    if stored:
        from unsketch.streaming.table_diff.internal import ignored_columns  # This loads Numba.

        recorded, index = names.Index(ignored_columns(stored[0])), names.Index(known)
        asked = [name for name in choices.ignore if not recorded.candidates(name)]
        asked += [name for name in ignored_columns(stored[0]) if index.candidates(name)]
        choices = Choices(**{**vars(choices), "key": stored[0].key_columns or (), "ignore": asked})
    matching = match(sides[0], sides[1], choices, reading.say)
    for place, side in enumerate(sides):
        kept = set(matching.names(place))
        if side.is_sketch and (lost := [name for name in side.types if name not in kept]):
            raise InputError(
                f"{side.name} was built to compare {names.listed(lost)}; rebuild it with --ignore"
            )
    if not stored and request.settings.weight is None:
        tables = [one.table for one in inputs if one.table is not None]
        read_as_written(tables, matching, choices.strict)
    return matching


def _point_out(table: Table, request: Request) -> None:
    """Names that were given may correct the guess of a file's header."""
    settings = request.settings
    with contextlib.suppress(InputError):  # Matching says what is missing, and knows of renames.
        table.find([*split_names(settings.key), *filter(None, [settings.weight])])


def _side(one: Input, against_sketch: bool, has_weight: bool) -> Side:
    if one.table is None:
        sketch = one.stored_for("diff")
        columns = [*(sketch.key_columns or ()), *getattr(sketch, "columns", ())]
        return Side(one.name, dict.fromkeys(columns), is_sketch=True)
    table = one.table
    return Side(
        table.name,
        table.types,
        table.sparse,
        table.primary_key if not (against_sketch or has_weight) else (),
        table.optional_columns if against_sketch else (),
    )
