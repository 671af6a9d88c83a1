"""What a job may be told: its inputs, and how to sketch them."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from unsketch.tables.names import Names

Path = str | os.PathLike[str]
# Paths or a URL, a frame, a `Database`, or sketches. Frames share no base class.
Data = Any


@dataclass(frozen=True)
class Settings:
    """How data is sketched. None leaves the choice to a stored sketch, or else to the default."""

    key: Names = None
    weight: str | None = None
    ignore: Names = None
    seed: int | None = None
    k: int | None = None
    eps: float | None = None
    nbytes: int | None = None
    capacity: int | None = None
    key_bytes: int | None = None
    decimals: int | None = None
    n: int | None = None
    size: int | None = None
    columns: Names = None
    null: str | Sequence[str] | None = None
    strict: bool | None = None

    @classmethod
    def of(cls, request: object) -> "Settings":
        """Those arguments of a diff that say how data is sketched."""
        return cls(**{n: v for n, v in vars(request).items() if n in cls.__dataclass_fields__})

    def given(self, *fields: str) -> dict[str, Any]:
        """Those of ``fields`` that are set, as keyword arguments."""
        values = dataclasses.asdict(self)
        return {field: values[field] for field in fields if values[field] is not None}
