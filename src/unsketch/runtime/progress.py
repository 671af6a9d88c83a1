"""How long work reports on itself."""

from collections.abc import Callable

# Called as progress(label, done, total). The total is None where it is not known.
Progress = Callable[[str, float, float | None], None]
