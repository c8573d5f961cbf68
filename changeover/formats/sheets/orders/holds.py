"""For how long a step keeps its machine after its end, as a lot does its tank."""

from changeover.core.errors import InputError, shown
from changeover.core.problems.parts.items import HELD_UNTIL
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.plant.eligibility import Machines
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, words

_NOT_HELD = ""
_BY_LENGTH = (_NOT_HELD, *HELD_UNTIL)


def read_holds(joined: Joined, plant: Plant, machines: list[Machines]) -> list[str | None]:
    """For each row, its own `held_until`, or else the longest hold that any of its `machines` has."""
    for table in (*joined.tables, plant.table):
        is_dated = table.find("held_until") and kinds.kind_of(table.filled("held_until")) in (kinds.DATE, kinds.LENGTH)
        if is_dated and not table.is_chosen("held_until"):  # An order that is on hold until then.
            table.release("held_until")
    holds = joined.column("held_until", _read)
    if of_machine := {name: own for name, own in plant.column(_read).items() if own}:
        longest = {
            listed: max((of_machine.get(name, _NOT_HELD) for name in listed or plant.names), key=_BY_LENGTH.index)
            for listed in set(machines)
        }
        holds = [longest[listed] if own is None else own for own, listed in zip(holds, machines, strict=True)]
    return holds


def _read(table: Table) -> list[str | None]:
    return table.read("held_until", _held_until)


def _held_until(cell: object) -> str:
    for event in (event for event in HELD_UNTIL if key(values.name(cell)) in words("cells", event)):
        return event
    if kinds.says_nothing(cell):
        return _NOT_HELD
    raise InputError(f"{shown(cell)} does not say until when; write `next step starts` or `next step ends`")
