"""Flags whose value may be left out, which Typer does not have. Their metavar is in brackets."""

import re
from collections.abc import Sequence
from typing import Any

NO_VALUE = "\0"  # No command line can hold this.


def with_values(arguments: Sequence[str], command: Any) -> list[str]:
    """Give `NO_VALUE` to each such flag that has none.

    The next word is its value only if the command has enough inputs without it.
    """
    options = [one for one in command.params if one.param_type_name == "option"]
    valued = {flag: one.metavar or "" for one in options if not one.is_flag for flag in one.opts}
    optional, inputs, is_value = [], list[int](), False
    for place, word in enumerate(arguments):
        if is_value:
            is_value = False
        elif word == "--":
            inputs += range(place + 1, len(arguments))
            break
        elif re.fullmatch(r"\[\w+\]", valued.get(word, "")):
            optional.append(place)
        elif word == "-" or not word.startswith("-"):
            inputs.append(place)
        else:
            is_value = word in valued
    spare, given = len(inputs) - (len(command.params) - len(options)), list(arguments)
    for place in optional:
        if spare > 0 and place + 1 in inputs:
            spare -= 1
        else:
            given[place] += f"={NO_VALUE}"
    return given
