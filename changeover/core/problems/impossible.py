"""Work that no machine can ever do. That is an error, unless its jobs may be rejected: then they must be."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import MAX_TIME
from changeover.core.problems.demands import lacking, too_much
from changeover.core.problems.items import Job, Machine, Operation
from changeover.core.problems.resources import Resource


class Plant:
    """What limits the work that machines can take. `runs` has the longest time without a break of those on shifts."""

    def __init__(self, machines: Sequence[Machine], resources: Sequence[Resource], runs: Mapping[str, int]) -> None:
        self._capacities = {machine.name: machine.capacity or MAX_TIME for machine in machines}
        self._peaks = {resource.name: resource.peak for resource in resources}
        self._runs = runs
        self._smallest, self._shortest = min(self._capacities.values()), min(runs.values(), default=MAX_TIME)

    def fault(self, operation: Operation) -> str | None:
        """Why an operation cannot be run as it is stated, and the cure; None if it can."""
        if operation.size > self._smallest or operation.uses:
            roomy = [name for name in self._eligible(operation) if operation.size <= self._capacities[name]]
            if not roomy:
                largest = max(self._capacities[name] for name in self._eligible(operation))
                return (
                    f"size {operation.size} is larger than every capacity of its machines (at most {largest}); "
                    "split it, or raise a capacity"
                )
            if all(self._lacks(operation, name) for name in roomy):
                return too_much("it", operation.uses, roomy[0], self._peaks)
        duration = operation.duration
        if self._runs and (duration if isinstance(duration, int) else max(duration.values())) > self._shortest:
            for name in (name for name in self._runs if self._outlasts_shifts(operation, name)):
                return f"it fits no shift of {name!r}; make it pausable, or ineligible"
        return None

    def has_machine_for(self, operation: Operation, by_shifts: bool) -> bool:
        """Whether some machine has the room and the resources for an operation, and perhaps a long enough shift."""
        return any(
            operation.size <= self._capacities[name]
            and not self._lacks(operation, name)
            and not (by_shifts and self._outlasts_shifts(operation, name))
            for name in self._eligible(operation)
        )

    def _eligible(self, operation: Operation) -> Iterable[str]:
        return self._capacities if isinstance(operation.duration, int) else operation.duration

    def _lacks(self, operation: Operation, machine: str) -> bool:
        return bool(operation.duration_on(machine) and lacking(operation.uses, machine, self._peaks))

    def _outlasts_shifts(self, operation: Operation, machine: str) -> bool:
        return not operation.pausable and (operation.duration_on(machine) or 0) > self._runs.get(machine, MAX_TIME)


def find_impossible(plant: Plant, jobs: Sequence[Job], operations: Sequence[Operation], weekly: bool) -> dict[str, str]:
    """By operation, the fault of each that can never run and serves only optional jobs. Any other fault is an error.

    Shifts rule work out for good only if they are `weekly` from the start: one by date may be longer.
    """
    optional, found = {job.name for job in jobs if job.is_optional}, {}
    for operation in operations:
        if fault := plant.fault(operation):
            if not optional.issuperset(operation.jobs) or plant.has_machine_for(operation, weekly):
                raise InputError(f"operation {operation.name!r}: {fault}")
            found[operation.name] = fault
    return found


def stand_in(operation: Operation) -> Operation:
    """Work that any of its machines could take, but that cannot end at time 0."""
    return replace(operation, release=max(1, operation.release), size=0, uses=values.NOTHING, pausable=True)
