"""The words for an answer that should not be taken as it stands. No other note uses them."""

# The estimated error from which an answer has a warning. The truth may be twice as large.
WARNED = 0.15
_UNUSABLE = 0.5


def warning_about(error: float | None, cause: str = "", subject: str = "x") -> str:
    """Say how wrong x may be, and why. An ``error`` of None is one that cannot be estimated."""
    if error is None:
        size = f"do not trust {subject}, whose error cannot be estimated"
    elif error >= _UNUSABLE:
        size = f"do not trust {subject}, which may be about {error:.0%} wrong"
    else:
        size = f"{subject} may be about {error:.0%} wrong"
    return f"{size}: {cause}" if cause else size
