"""What a sketch can be built for, and which settings that takes."""

from collections.abc import Iterator, Sequence

from unsketch.errors import InputError
from unsketch.jobs.arguments.settings import Settings

# Each purpose is served by these kinds of sketch.
PURPOSES = {
    "top": ("TopK",),
    "diff": ("ExactRecovery", "TableDiff"),
    "distinct": ("DistinctCount",),
    "sample": ("DistinctSample",),
    "sum": ("PrioritySample",),
}
# The purposes that use each setting. Those not listed here are used by all.
_USERS = {
    "key": ("top", "diff", "distinct", "sample"),
    "ignore": ("diff", "sum"),
    "k": ("top",),
    "eps": ("top", "distinct"),
    "nbytes": ("top",),
    "capacity": ("diff",),
    "key_bytes": ("top", "diff", "sample"),
    "decimals": ("diff", "distinct", "sample"),
    "columns": ("diff",),
    "null": ("diff",),
    "strict": ("diff",),
    "n": ("sample",),
    "size": ("sum",),
}


def check_purpose(name: str) -> str:
    if name not in PURPOSES:
        raise InputError(f"there is no sketch for {name!r}; choose from {', '.join(PURPOSES)}")
    return name


def purpose_of(kind: str) -> str | None:
    return next((name for name, kinds in PURPOSES.items() if kind in kinds), None)


def unused_flags(purposes: Sequence[str], settings: Settings) -> Iterator[str]:
    """Yield a sentence on each setting that is given, and that none of ``purposes`` uses."""
    for name in settings.given(*_USERS):
        flag, users = "-" * min(len(name), 2) + name.replace("_", "-"), _USERS[name]
        if not set(users).intersection(purposes):
            yield (
                f"{flag} is not used by a sketch for {' or '.join(purposes)}, "
                f"only by one for {' or '.join(users)}"
            )
        elif name == "decimals" and settings.weight is None:
            yield f"{flag} makes no difference without --weight"
