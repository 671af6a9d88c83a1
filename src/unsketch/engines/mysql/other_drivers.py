"""MySQL through a driver other than PyMySQL. Its settings are the user's, so we check them."""

import dataclasses
from collections.abc import Generator, Sequence
from typing import Any

from unsketch.engines.columns import Description
from unsketch.engines.generic.session import GenericSession
from unsketch.engines.mysql import reading
from unsketch.engines.mysql.dialect import MySQLDialect
from unsketch.engines.mysql.server_warnings import check_warnings
from unsketch.tables.omissions import Omission

_FLOAT = 4  # The wire protocol's code for the type that the server prints with only six digits.


class GenericMySQLSession(GenericSession):
    dialect = MySQLDialect()

    def reviewed(self, found: Description, codes: Sequence[Any]) -> Description:
        ((version, charset),) = self.run("SELECT VERSION(), @@character_set_results LIMIT 1")
        columns = [
            dataclasses.replace(one, selected=f"{one.selected} + 0e0") if code == _FLOAT else one
            for one, code in zip(found.columns, codes, strict=True)
        ]
        found = reading.with_collations(self.run, dataclasses.replace(found, columns=columns))
        found = reading.with_checked_text(found, "MariaDB" in version)
        if charset in (None, "binary", "utf8mb4"):
            return found
        text = f'this connection gets "?" for what {charset} lacks; open it with charset utf8mb4'
        return dataclasses.replace(found, omissions=[Omission("character_set", text)])

    def blocks(self, sql: str) -> Generator[Any, None, None]:
        yield from super().blocks(f"{sql} LIMIT {2**63 - 1}")  # It overrides sql_select_limit.
        listed = self.run("SHOW WARNINGS")
        check_warnings(self.table_name, listed, self.run("SHOW COUNT(*) WARNINGS")[0][0])
