"""PostgreSQL through a driver other than Psycopg 3, whose settings are the user's."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from unsketch.engines.columns import Description
from unsketch.engines.generic.session import GenericSession
from unsketch.engines.postgres import policies
from unsketch.engines.postgres.dialect import PostgresDialect
from unsketch.tables.omissions import Omission

_FLOATS = (700, 701, 1021, 1022)  # The oids of both sizes, and of their arrays.
_ROUNDED = Omission("rounded_floats", "this connection rounds floats; SET extra_float_digits = 3")


class GenericPostgresSession(GenericSession):
    dialect = PostgresDialect()

    def reviewed(self, found: Description, codes: Sequence[Any]) -> Description:
        # Other servers speak this protocol, and an error would end the user's transaction.
        ((version,),) = self.run("SELECT version()")
        if not version.startswith("PostgreSQL 1"):
            return found
        omissions = []
        if policies.may_filter(self.run, found.source):
            omissions.append(policies.HIDDEN)
        if not self._is_adbc and any(code in _FLOATS for code in codes):  # ADBC's come in binary.
            ((digits,),) = self.run("SELECT current_setting('extra_float_digits')::int")
            omissions += [_ROUNDED] * (digits < 1)
        return dataclasses.replace(found, omissions=omissions)
