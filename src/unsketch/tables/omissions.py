"""What was left out of a comparison, or relaxed in it. Results carry these beside the verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Omission:
    """Something that was skipped, hidden, ignored or relaxed.

    Attributes
    ----------
    kind
        A fixed word for programs, such as "ignored_columns", "skipped_lines" or "hidden_rows".
    text
        What a person is told. It names the input, if it concerns only one.
    asked
        Whether the user asked for it. What they did not ask for qualifies a verdict of equal.
    digest
        A hash of the content that was passed over, if that could be read. Two sides that passed
        over the same content hide no difference by it.
    """

    kind: str
    text: str
    asked: bool = False
    digest: bytes | None = None


# The kind for rows that a server's policy may keep from this account.
HIDDEN_ROWS = "hidden_rows"
