"""MySQL cuts or changes a result, and says so only in a warning. Here that becomes an error."""

from collections.abc import Sequence
from typing import Any

from unsketch.engines.session import AlteredResultError

# These leave the result as it is: deprecated syntax, unused hints, an index or a plan passed over.
_HARMLESS = {1064, 1287, 1681, 1739, 3005, 3126, 3127, 3128, 3170, 3719, 3720, 3778, 3962}
_REMEDIES = {
    1260: "raise group_concat_max_len",
    1301: "raise max_allowed_packet",
    1931: "raise the limit that it names",
    1977: "give a query that reads the column with CAST(... AS BINARY)",
}


def check_warnings(name: str, listed: Sequence[Sequence[Any]], count: int) -> None:
    """Raise unless all ``count`` warnings are in these rows of SHOW WARNINGS, and harmless."""
    for level, code, message in listed:
        if level != "Note" and code not in _HARMLESS:
            remedy = _REMEDIES.get(code, "change the query or the data so that it does not")
            raise AlteredResultError(
                f'{name}: the server cut or changed the result, and warns "{message}"; {remedy}'
            )
    if count > len(listed):
        raise AlteredResultError(
            f"{name}: the server may have cut or changed the result, and keeps its warning back; "
            "raise max_error_count to see it"
        )
