"""The folder that gets each table's differences, as a Parquet file."""

import os
from collections.abc import Callable, Sequence
from urllib.parse import quote

from unsketch.compare.returned import RowChanges
from unsketch.compare.views import write_changes
from unsketch.errors import InputError
from unsketch.tables.outputs.guard import Output
from unsketch.tables.stores.store import is_url, local_path, store_of


class FolderOfChanges:
    """A table gets a file if it differs. One that an earlier run left is emptied if it does not."""

    def __init__(self, folder: str | os.PathLike[str], tables: Sequence[str]) -> None:
        self._folder, self._paths = local_path(os.fspath(folder)), dict[str, str]()
        taken = set[str]()
        for table in tables:  # Some file systems ignore case.
            name = "".join(c if c.isalnum() else quote(c, safe=" ()") for c in table).lstrip(".")
            while name.casefold() in taken:
                name += "_"
            taken.add(name.casefold())
            self._paths[table] = f"{self._folder.rstrip('/')}/{name}.parquet"

    def outputs(self) -> list[Output]:
        """What the guard is to check: the folder, and the files there that would be replaced."""
        existing = [Output(path) for path in self._paths.values() if _exists(path)]
        return [Output(self._folder, ".parquet", folder=True), *existing]

    def make(self) -> None:
        try:
            if not is_url(self._folder):
                os.makedirs(self._folder, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the folder {self._folder}: {error.strerror}; name another"
            ) from None

    def write(self, table: str, changes: RowChanges, say: Callable[[str], None]) -> None:
        if len(changes) or _exists(self._paths[table]):
            write_changes(changes, self._paths[table], say, "csv")


def _exists(path: str) -> bool:
    return store_of(path).entry(path) is not None if is_url(path) else os.path.exists(path)
