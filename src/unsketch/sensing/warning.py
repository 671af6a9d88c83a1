"""The words for an answer that should not be taken as it stands. No other note uses them."""

WARNED = 0.2  # The estimated relative error from which an answer has a warning.
_UNUSABLE = 0.5


def warning_about(error: float | None, cause: str = "") -> str:
    """Say how wrong x may be, and why. An ``error`` of None is one that cannot be estimated."""
    if error is None:
        size = "do not trust x, whose error cannot be estimated"
    elif error >= _UNUSABLE:
        size = f"do not trust x, which may be about {error:.0%} wrong"
    else:
        size = f"x may be about {error:.0%} wrong"
    return f"{size}: {cause}" if cause else size
