"""Which flags of a diff do not go together."""

from collections.abc import Collection, Sized

from unsketch.errors import InputError

# What a diff can turn out to be, once its inputs are open. These stand beside its flags.
TOTALS, TOTALS_BY_KEY = "totals", "totals by key"
SKETCH, ROW_SKETCH, TWO_SKETCHES = "a sketch", "a sketch of rows", "two sketches"
BASELINE = "a baseline"

_SQL = ("--show-sql", "--format sql")
_FETCHING = ("--method join", "--method database")
# Any of the first with any of the second is refused, in these words.
_CONFLICTS = (
    (_SQL, ("--summary", "-o", "--report"), "{0} prints only SQL; leave out {1}"),
    (_SQL, ("--one-pass", "--weight"), "{0} needs the rows themselves; leave out {1}"),
    (
        ("--wait",),
        ("--one-pass", "--weight", "--show-sql"),
        "--wait reads rows again; leave out {1}",
    ),
    (_SQL, (SKETCH,), "{0} needs the rows themselves, and {sketch} is a sketch"),
    (
        (*_SQL, "--one-pass", "--weight", "--wait"),
        (BASELINE,),
        "{0} needs the rows themselves, and {sketch} is a baseline; leave it out",
    ),
    (
        (SKETCH,),
        (BASELINE, "--save"),
        "{sketch} is a sketch, which goes with no baseline; make one with unsketch baseline",
    ),
    (
        ("--save",),
        (*_SQL, "--one-pass", "--weight", "--wait"),
        "{0} does not go with {1}; leave one out",
    ),
    (
        ("--weight", TOTALS),
        ("--report",),
        "--report shows rows, and totals by key have none; leave out --report, or use -o",
    ),
    ((TOTALS_BY_KEY,), ("--ignore",), "totals by key have no columns to ignore; leave out {1}"),
    (
        (TOTALS_BY_KEY,),
        ("--columns",),
        "totals by key have no columns to choose from; leave out {1}",
    ),
    (
        (TOTALS,),
        ("--strict", "--null", "--tolerance", "--ignore-case", *_FETCHING),
        "{1} is for comparing rows, not totals; leave it out",
    ),
    (
        (ROW_SKETCH,),
        ("--tolerance",),
        "{sketch} holds hashes of rows, which cannot tell how far apart two cells are; "
        "leave out --tolerance, or give the data itself",
    ),
    (
        (SKETCH,),
        ("--ignore-case",),
        "{sketch} holds hashes of text with its case; leave out {1}, or give the data itself",
    ),
    (
        (SKETCH,),
        ("--where",),
        "{sketch} is a sketch, which has no rows to choose from; leave out {1}, or give the data",
    ),
    ((ROW_SKETCH,), _FETCHING, "{sketch} is a sketch; leave out {1}"),
    (
        (TWO_SKETCHES,),
        ("--rename",),
        "two sketches keep their own names for columns; leave out {1}",
    ),
    (
        ("--one-pass",),
        ("--tolerance", *_FETCHING),
        "--one-pass keeps only hashes of rows, and cannot honour {1}",
    ),
)


def flags_of(arguments: object) -> list[str]:
    """Return the flags that a dataclass of arguments, such as a `Request`, has set."""
    given = {n: v for n, v in vars(arguments).items() if (len(v) if isinstance(v, Sized) else v)}
    return [f"--{name.replace('_', '-')}" for name in given] + [f"--method {given.get('method')}"]


def totals(has_key: bool) -> list[str]:
    """Return what a diff of totals is. With no key given, the other columns are the key."""
    return [TOTALS, TOTALS_BY_KEY] if has_key else [TOTALS]


def check_flags(given: Collection[str], sketch: str = "") -> None:
    """Raise for the first two of ``given`` that conflict. ``sketch`` names an input that is one."""
    for firsts, seconds, message in _CONFLICTS:
        pair = [next((one for one in some if one in given), None) for some in (firsts, seconds)]
        if all(pair):
            raise InputError(message.format(*pair, sketch=sketch))
