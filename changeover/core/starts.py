"""From a user's schedule to the decisions that a method starts from."""

from collections.abc import Iterable

from changeover.core import values
from changeover.core.checker import check
from changeover.core.errors import InputError, at, unknown
from changeover.core.indexed import Indexed
from changeover.core.run import Start
from changeover.core.schedule import Entry, Schedule
from changeover.core.timing import Batches, earliest

# Timing the decisions afresh mends every other kind of violation, or leaves only a missed deadline.
_STRUCTURE = {
    "unknown_operation",
    "unknown_machine",
    "eligibility",
    "missing",
    "duplicate",
    "batch_order",
    "batch_family",
    "capacity",
}


def batches_of(data: Indexed, schedule: Iterable[Entry]) -> Batches:
    """The decisions in a schedule."""
    machines: list[dict[int, list[int]]] = [{} for _ in data.problem.machines]
    for entry in schedule:
        batches = machines[data.machine_number[entry.machine]]
        batches.setdefault(entry.batch, []).append(data.operation_number[entry.operation])
    return [list(batches.values()) for batches in machines]


def start_from(data: Indexed, schedule: Schedule, fixed: Iterable[str]) -> Start:
    """A start with the machines, orders and batches of a schedule. Its times need not be right."""
    with at("the start schedule"):
        for violation in check(data.problem, schedule).violations:
            if violation.rule in _STRUCTURE:
                raise InputError(f"{violation.message}; correct that, or solve without a start")
        batches = batches_of(data, schedule)
        earliest(data, batches)
    names = values.names(fixed, "fixed")
    for name in names:
        if name not in data.operation_number:
            raise unknown("fixed operation", name, data.operation_number)
    return Start(batches, frozenset(data.operation_number[name] for name in names))
