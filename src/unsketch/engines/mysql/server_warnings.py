"""MySQL cuts or changes a result, and says so only in a warning. Here that becomes an error."""

import re
from collections.abc import Sequence
from typing import Any

from unsketch.engines.session import AlteredResultError
from unsketch.tables.omissions import Omission

# These leave the result as it is: deprecated syntax, unused hints, an index or a plan passed over.
_HARMLESS = {1064, 1287, 1681, 1739, 3005, 3126, 3127, 3128, 3170, 3719, 3720, 3778, 3962}
# A value was no number, date or JSON, so a cast or a function gave what SQL says it then gives.
_UNCONVERTED = {1292, 1411, 4037, 4038}
_BAD_TEXT = re.compile(r"'not \w+ text: 0x")  # See `reading.with_checked_text`.
_REMEDIES = {
    1260: "raise group_concat_max_len",
    1301: "raise max_allowed_packet",
    1931: "raise the limit that it names",
    1977: "give a query that reads the column with CAST(... AS BINARY)",
}


def check_warnings(
    name: str, listed: Sequence[Sequence[Any]], count: int, is_computed: bool = False
) -> list[Omission]:
    """Raise unless all ``count`` warnings are in these rows of SHOW WARNINGS, and cut nothing.

    A query or a view may convert loosely on purpose. The first warning of that is returned.
    """
    found = []
    for level, code, message in listed:
        if is_computed and code in _UNCONVERTED and not _BAD_TEXT.search(message):
            text = f'the server could not convert a value, and warns "{message}"'
            found.append(Omission("unconverted_values", text))
        elif level != "Note" and code not in _HARMLESS:
            remedy = _REMEDIES.get(code, "change the query or the data so that it does not")
            raise AlteredResultError(
                f'{name}: the server cut or changed the result, and warns "{message}"; {remedy}'
            )
    if count > len(listed):
        raise AlteredResultError(
            f"{name}: the server may have cut or changed the result, and keeps its warning back; "
            "raise max_error_count to see it"
        )
    return found[:1]
