"""One baseline of many tables, each under the rules by which `verify` would check it."""

import dataclasses
import itertools
import os
import re
from collections.abc import Mapping
from typing import Any

from unsketch.compare.baselines.layout import Baseline, BlockFile
from unsketch.compare.baselines.making import Maker
from unsketch.compare.baselines.table import find_baseline
from unsketch.compare.plan.request import Request
from unsketch.engines.collection import open_collection
from unsketch.engines.database import Database
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.collection import HIDDEN_TABLES, Collection, OneTableError
from unsketch.tables.folder import FolderCollection
from unsketch.tables.options import Reading
from unsketch.tables.report import counted
from unsketch.tables.stores.store import is_url, local_path
from unsketch.verifying.arguments import request_for
from unsketch.verifying.rules import Rules, diff_arguments, merged
from unsketch.verifying.scope import scope_of
from unsketch.verifying.sides import open_side

_FILES_LOOKED_AT = 20
_SERIAL = re.compile(r"[0-9a-f]*\d[0-9a-f]*|[\W_]")  # What tells the parts of one table apart.


def many_tables(source: Any, is_asked: bool, reading: Reading) -> Collection | None:
    """Open the tables of a source, or return None if it is one table."""
    if found := find_baseline(source):
        raise InputError(f"{found[0].name} is a baseline already; give the data")
    if is_asked:
        try:
            return open_side(source, "SOURCE")
        except OneTableError as error:
            raise InputError(
                f"{str(error).partition('; ')[0]}; leave out --tables, --skip and --rules"
            ) from None
    if isinstance(source, Mapping):
        is_table = (
            isinstance(one, Mapping | str | os.PathLike | Database) or hasattr(one, "columns")
            for one in source.values()
        )
        return open_side(source, "SOURCE") if any(is_table) else None
    is_path = isinstance(source, str | os.PathLike)
    try:
        database = None if isinstance(source, Database) else open_collection(source)
    except OneTableError:
        return None
    if database is not None:
        if any(database.name.endswith(f"#{one.name}") for one in database.members):
            database.close()  # A table is meant, and its schema has the same name.
            return None
        return database
    return _folder_of_many(os.fsdecode(source), reading) if is_path else None


def _folder_of_many(path: str, reading: Reading) -> Collection | None:
    """It plainly is many if its files are not named as a series, and differ in their columns."""
    if not (is_url(local_path(path)) or os.path.isdir(local_path(path))):
        return None
    try:
        folder = FolderCollection(path)
    except InputError:  # Opening it as one table says what is wrong, if anything is.
        return None
    series = {_SERIAL.sub("", one.full_name.lower()): one for one in folder.members}
    columns = []
    for member in itertools.islice(series.values(), _FILES_LOOKED_AT * (len(series) > 1)):
        with folder.open(member, Reading(reading.options)) as table:
            columns.append(frozenset(map(names.folded, table.columns)))
    if len(set(columns)) > 1:
        reading.say(
            f"note: took {folder.name} as {counted(len(folder.members), 'table')}, since their "
            "names and columns differ; for one table, give a glob of its files"
        )
        return folder
    reading.say(f"note: took {folder.name} as one table; for one in each file, give --tables '*'")
    return None


def remember_all(
    source: Collection,
    tables: names.Names,
    skip: names.Names,
    rules: Rules,
    flags: Request,
    reading: Reading,
    file: BlockFile,
) -> Baseline:
    """Read each table in a snapshot of its own. ``flags`` hold for all, as the rules' defaults do.

    Any table's failure is raised: a baseline that lacked it would call it extra.
    """
    given = {name: value for name, value in diff_arguments(vars(flags)).items() if value}
    unrenamed = {t: {k: v for k, v in own.items() if k != "as"} for t, own in rules.tables.items()}
    rules = Rules(merged(rules.defaults, given), unrenamed)
    scope, saved = scope_of(source, source, tables, skip, rules), []
    for done, pair in enumerate(scope.pairs):
        own, member = rules.for_table(pair), pair.members[0]
        quiet = Reading(own.read_options(reading.options))
        if reading.progress:
            reading.progress(pair.name, done, len(scope.pairs))
        try:
            with source.open(member, quiet) as table:
                request = request_for(own, table.columns, table.columns)
                if request.tolerance:
                    raise InputError(
                        "a baseline cannot honour a tolerance; take it out of the rules"
                    )
                request = dataclasses.replace(request, rename=None, key_bytes=flags.key_bytes)
                as_table = dataclasses.replace(member, kind="table")  # A view here was named.
                saved.append(Maker(table, request, quiet, as_table).make(file))
        except InputError as error:
            raise InputError(f"{pair.name}: {error}, or leave it out with --skip") from None
    for text in dict.fromkeys(scope.doubts):
        reading.say(f"note: {text}")
    kept = {member for pair in scope.pairs for member in pair.members}
    skipped = [one.full_name for one in source.members if one.kind == "table" and one not in kept]
    doubts = [one for one in source.omissions if one.kind != HIDDEN_TABLES or scope.doubts]
    return Baseline(tuple(saved), source.about, tuple(doubts), tuple(skipped))
