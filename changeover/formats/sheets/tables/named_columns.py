"""What the user says of columns: `--column NAME=HEADER`, a setting, or `columns` in Python."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from changeover.core.errors import InputError, shown, unknown
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables.schemas import PLAN, TABLES, WORK_TABLES, Choice, Schema
from changeover.formats.sheets.vocabulary import key

NOTHING = ("", "ignore", "ignored", "none", "nothing")
"""On either side of the equals sign."""
_SCHEMAS = {**TABLES, PLAN.name: PLAN}
_TABLE_NAMES = {name: name for name in _SCHEMAS} | dict.fromkeys((*WORK_TABLES, "orders"), "jobs")


def parse(name: str | None, value: object) -> Iterator[Choice]:
    """The header or headers for a name. Without a name, the value holds both: a mapping, or NAME=HEADER."""
    if name is None and isinstance(value, Mapping):
        for inner, header in value.items():
            yield from parse("" if inner is None else str(inner), header)
    elif isinstance(value, list | tuple | set):
        for item in value:
            yield from parse(name, item)
    elif name is None:
        for pair in apart(str(value)):
            inner, equals, header = pair.partition("=")
            if not equals:
                raise InputError(f"{shown(pair)} names no header; write NAME=HEADER, as in job=Order No")
            yield _choice(inner.strip(), header.strip())
    else:
        yield _choice(name.strip(), "" if value is None else values.name_or_none(value) or "")


def apart(text: str) -> list[str]:
    """Each NAME=HEADER of a text that may hold several."""
    return re.split(r"[;,\n]\s*(?=[\w.() ]*=)", text)


def _choice(text: str, header: str) -> Choice:
    bare, bracket, _ = text.partition("(")
    qualifier, _, name = bare.rpartition(".")
    if qualifier and key(qualifier) not in _TABLE_NAMES:
        raise unknown("table", qualifier, _TABLE_NAMES)
    table = _TABLE_NAMES.get(key(qualifier))
    if key(name) in NOTHING:
        if not header:
            raise InputError("it names neither a column nor a header; write NAME=HEADER, as in job=Order No")
        return Choice(table, None, header, given=header)
    schemas = [_SCHEMAS[table]] if table else TABLES.values()
    if not any(column_of(schema, name) for schema in schemas):
        error = unknown("column", name.strip(), dict.fromkeys(known for one in schemas for known in one.columns))
        raise InputError(f"{error}. Our name comes first, and the file's header second")
    return Choice(
        table, name.strip(), header or None, text.removeprefix(f"{qualifier}.") if bracket else None, given=header
    )


def column_of(schema: Schema, name: str) -> str | None:
    """The column that a name means in a table. `machine` and `machines` are the same."""
    word = key(name)
    wanted = ("machine", "machines") if word in ("machine", "machines") else (word,)
    return next((known for known in schema.columns if key(known) in wanted), None)


def applied(schema: Schema, choices: Iterable[Choice], title: str) -> Schema:
    """A schema with the choices that bear on it. A plan's must name it, as its headers are ours.

    A header that is given as TITLE:HEADER is only that of the source with this `title`.
    """
    own = []
    for choice in choices:
        name = choice.name and column_of(schema, choice.name)
        if choice.table == schema.name or (choice.table is None and schema.name != PLAN.name):
            needed = name and schema.columns[name].required and schema.name != "jobs"
            if choice.name is None or (name and (choice.header or choice.table or not needed)):
                scope, colon, header = (choice.header or "").partition(":")
                is_scoped = colon and title and key(scope) == key(title)
                own.append(replace(choice, name=name, header=header.strip() if is_scoped else choice.header))
    return replace(schema, choices=tuple(own))
