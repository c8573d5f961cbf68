"""Work that no machine can ever do. That is an error, unless its jobs may be rejected: then they must be."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import MAX_TIME
from changeover.core.problems.parts.items import Job, Machine, Operation
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.validation.supplies import without_materials
from changeover.core.problems.validation.ties import deadlocks, tied_groups, tied_pairs


class Plant:
    """What limits the work that machines can take. `runs` has the longest time without a break of those on shifts."""

    def __init__(self, machines: Sequence[Machine], resources: Sequence[Resource], runs: Mapping[str, int]) -> None:
        self.machines = machines
        self._capacities = {machine.name: machine.capacity or MAX_TIME for machine in machines}
        self._peaks = {resource.name: resource.peak for resource in resources}
        self._runs = runs
        self._smallest, self._shortest = min(self._capacities.values()), min(runs.values(), default=MAX_TIME)

    def fault(self, operation: Operation) -> str | None:
        """Why an operation cannot be run as it is stated, and the cure; None if it can."""
        if operation.size > self._smallest or operation.uses or operation.one_of or operation.modes:
            eligible = operation.eligible(self._capacities)
            roomy = [name for name in eligible if operation.size <= self._capacities[name]]
            if not roomy:
                largest = max(self._capacities[name] for name in eligible)
                return (
                    f"size {operation.size} is larger than every capacity of its machines (at most {largest}); "
                    "split it, or raise a capacity"
                )
            if all(self._lacks(operation, name) for name in roomy):
                work = next(work for work in operation.works if work.duration_on(roomy[0]))
                return work.shortage("it", roomy[0], self._peaks)
        duration = operation.duration
        if self._runs and (duration if isinstance(duration, int) else max(duration.values())) > self._shortest:
            for name in (name for name in self._runs if self._outlasts_shifts(operation, name)):
                return f"it fits no shift of {name!r}; make it pausable, or ineligible"
        return None

    def places(self, operation: Operation, by_shifts: bool) -> list[str]:
        """The machines that have the room and the resources for an operation, and perhaps a long enough shift."""
        return [
            name
            for name in operation.eligible(self._capacities)
            if operation.size <= self._capacities[name]
            and not self._lacks(operation, name)
            and not (by_shifts and self._outlasts_shifts(operation, name))
        ]

    def _lacks(self, operation: Operation, machine: str) -> bool:
        return not any(work.can_run_on(machine, self._peaks) for work in operation.works)

    def _outlasts_shifts(self, operation: Operation, machine: str) -> bool:
        return not operation.pausable and (operation.duration_on(machine) or 0) > self._runs.get(machine, MAX_TIME)


def find_impossible(plant: Plant, jobs: Sequence[Job], operations: Sequence[Operation], weekly: bool) -> dict[str, str]:
    """The fault of each operation that can never run and serves only optional jobs. Any other fault is an error.

    Shifts rule work out for good only if they are `weekly` from the start: one by date may be longer.
    """
    optional, found = {job.name for job in jobs if job.is_optional}, {}
    for operation in operations:
        if fault := plant.fault(operation):
            if not optional.issuperset(operation.jobs) or plant.places(operation, weekly):
                raise InputError(f"operation {operation.name!r}: {fault}")
            found[operation.name] = fault
    for involved, fault in _contradictions(plant, operations, found):
        if not any(optional.issuperset(own.jobs) for own in involved):
            raise InputError(fault)
        if len({frozenset(own.jobs) for own in involved}) == 1:
            found |= dict.fromkeys((own.name for own in involved), fault)
    return found


def _contradictions(
    plant: Plant, operations: Sequence[Operation], known: Collection[str]
) -> Iterator[tuple[list[Operation], str]]:
    """Operations that cannot all run."""
    groups = [[operations[o] for o in group] for group in tied_groups(tied_pairs(operations))]
    joins = any(own.held_until for own in operations) and any(len(own.after) > 1 for own in operations)
    wanted = operations if joins else [own for group in groups for own in group]
    places = {own.name: plant.places(own, False) for own in wanted}
    for group in groups:
        if not set.intersection(*(set(places[own.name]) for own in group)) and not any(o.name in known for o in group):
            text = "; ".join(f"{own.name!r} on {' or '.join(map(repr, places[own.name][:6]))}" for own in group[:6])
            yield group, f"operations that must share a machine have none in common ({text}); give them one"
    yield from deadlocks(plant.machines, operations, places) if joins else ()


def stand_in(operation: Operation) -> Operation:
    """Work that any of its machines could take, but that cannot end at time 0."""
    free = {"size": 0, "pausable": True, "held_until": None, "same_machine_as": None}
    return without_materials(operation).changed(
        lambda _: {"uses": values.NOTHING, "one_of": ()}, release=max(1, operation.release), **free
    )
