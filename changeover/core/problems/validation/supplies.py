"""Whether a problem's materials are enough for its work, and what begun work has left of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from changeover.core import values
from changeover.core.errors import InputError, at, unknown
from changeover.core.limits import MAX_OBJECTIVE, MAX_TIME
from changeover.core.problems.parts.items import Job, Operation
from changeover.core.problems.parts.materials import Event, Material, after_work
from changeover.core.problems.parts.modes import Work

MAX_NAMED, MAX_SHORTAGES, MAX_TRACED = 8, 30, 20


def handles_materials(operation: Operation) -> bool:
    """Whether it takes or gives any, in some mode."""
    return bool(operation.takes or operation.gives or any(mode.takes or mode.gives for mode in operation.modes))


def extreme(operation: Operation, field: str, greatest: bool) -> dict[str, int]:
    """By material, the most or the least that an operation takes or gives, over its modes."""
    tables = [getattr(work, field) for work in operation.works]
    names = dict.fromkeys(name for table in tables for name in table)
    return {name: (max if greatest else min)(table.get(name, 0) for table in tables) for name in names}


def check_materials(materials: Sequence[Material], operations: Sequence[Operation]) -> None:
    """Refuse unknown names, and sums that are too large to be exact."""
    totals = {own.name: (own.stock or 0) + sum(abs(amount) for _, amount in own.deliveries) for own in materials}
    for operation in filter(handles_materials, operations):
        with at(f"operation {operation.name!r}"):
            for name, amount in (pair for own in operation.works for pair in (*own.takes.items(), *own.gives.items())):
                if not totals:
                    raise InputError(f"it takes or gives {name!r}, but there are no materials; add that one")
                if name not in totals:
                    raise unknown("material", name, totals)
                totals[name] += amount
    for name in (name for name, total in totals.items() if total > MAX_OBJECTIVE):
        raise InputError(f"the amounts of {name!r} add up to over {MAX_OBJECTIVE:.1e}; use a larger unit")


def scarce(materials: Sequence[Material], operations: Sequence[Operation]) -> list[Material]:
    """The materials that can run short.

    What a job's earlier step has surely given for a later one needs no other supply.
    """
    handlers, taken = list(filter(handles_materials, operations if materials else ())), Counter[str]()
    spare = {own.name: gifts for own in handlers if (gifts := extreme(own, "gives", False))}
    named = {own.name: own for own in operations if spare}
    for operation in handlers:
        if takes := extreme(operation, "takes", True):
            for gifts in (spare[name] for name in (_ended_before(operation, named) if spare else ()) if name in spare):
                for name in takes.keys() & gifts.keys():
                    used = min(takes[name], gifts[name])
                    takes[name], gifts[name] = takes[name] - used, gifts[name] - used
            taken.update(takes)
    return [own for own in materials if not own.unlimited and taken[own.name] > min(own.supply().values())]


def _ended_before(operation: Operation, named: Mapping[str, Operation]) -> list[str]:
    """Some of its jobs' operations that are done before it starts. One that overlaps still ends no sooner."""
    found = [name for name in operation.after if not (name in operation.lags and operation.lags[name].transfer)]
    ended: dict[str, None] = {}
    while found and len(ended) < MAX_TRACED:
        if (own := named[found.pop()]).name not in ended and set(operation.jobs) <= set(own.jobs) and not own.progress:
            ended[own.name] = None
            found += own.after
    return list(ended)


def without_materials(operation: Operation) -> Operation:
    """The operation without anything that it takes or gives."""
    if not handles_materials(operation):
        return operation
    return operation.changed(lambda _: {"takes": values.NOTHING, "gives": values.NOTHING})


def having_taken(operation: Operation) -> Operation:
    """The operation once it has taken its materials."""
    return operation.changed(lambda _: {"takes": values.NOTHING}) if handles_materials(operation) else operation


class Shortage(NamedTuple):
    """The amounts that are `missing` and `needed`. The `jobs` that are due last would go without."""

    material: Material
    needed: int
    missing: int
    jobs: tuple[str, ...]

    def __str__(self) -> str:
        own, names = self.material, ", ".join(self.jobs[:MAX_NAMED]) + ", ..." * (len(self.jobs) > MAX_NAMED)
        return (
            f"{own.text(self.missing)} of {own.name!r} is missing: the work needs {own.text(self.needed)}, and "
            f"there is only ever {own.text(self.needed - self.missing)}. By their due dates, {names} would go without"
        )


def shortages(materials: Sequence[Material], jobs: Sequence[Job], operations: Sequence[Operation]) -> list[Shortage]:
    """The materials of which all that can ever come is too little for the work that must be done."""
    if not materials:
        return []
    supply = {own.name: own.total() for own in materials}
    named = {job.name: job for job in jobs}
    takers: dict[str, list[tuple[int, int, int, str]]] = defaultdict(list)
    for operation in filter(handles_materials, operations):
        for name, amount in extreme(operation, "gives", True).items():
            supply[name] += amount
        if firm := [named[name] for name in operation.jobs if not named[name].is_optional]:
            for name, amount in extreme(operation, "takes", False).items():
                takers[name].append((min(map(_date, firm)), len(takers[name]), amount, firm[0].name))
    found = []
    for material in (own for own in materials if not own.unlimited):
        left, without = supply[material.name], dict[str, None]()
        for *_, amount, job in sorted(takers[material.name]):
            left -= amount
            without |= {job: None} if left < 0 < amount else {}
        if without:
            found.append(Shortage(material, supply[material.name] - left, -left, tuple(without)))
    return found


def refuse_shortages(
    materials: Sequence[Material], jobs: Sequence[Job], operations: Sequence[Operation], *hints: str
) -> None:
    """An error that lists them, if there are any."""
    if found := shortages(materials, jobs, operations):
        more = [f"and {len(found) - MAX_SHORTAGES} more"] * (len(found) > MAX_SHORTAGES)
        opening = "there is too little material; add stock or a delivery, or take orders out:"
        raise InputError("\n  ".join([opening, *map(str, found[:MAX_SHORTAGES]), *more, *hints]))


def _date(job: Job) -> int:
    return MAX_TIME if job.first_date is None else job.first_date


class Begun(NamedTuple):
    """Work that has taken its materials, with its times as far as they are known."""

    work: Work
    start: int | None
    end: int | None
    is_finished: bool


def reported(operation: Operation, is_finished: bool) -> Begun:
    """The begun work that an operation's progress report describes. Until it is finished, it has given nothing."""
    assert operation.progress is not None
    end = operation.progress.finished if is_finished else None
    return Begun(operation.works[0], operation.progress.started, end, is_finished)


def left_by(materials: Sequence[Material], begun: Iterable[Begun], now: int = 0) -> tuple[Material, ...]:
    """The materials for all other work. What was taken or given before a stock was counted is in that stock."""
    named, net = {own.name: own for own in materials}, Counter[str]()
    coming: dict[str, list[Event]] = defaultdict(list)
    for own in begun if materials else ():
        for name, amount, time in _moves(own):
            material = named[name]
            if amount > 0 and not own.is_finished:
                coming[name] += [] if time is None else [(time, amount)]
            elif material.counted is None:
                net[name] += amount * (material.stock is None)
            else:
                net[name] += amount * (time is not None and time >= material.counted)
    return tuple(after_work(own, net[own.name], coming[own.name], now) for own in materials)


def _moves(begun: Begun) -> Iterator[tuple[str, int, int | None]]:
    yield from ((name, -amount, begun.start) for name, amount in begun.work.takes.items())
    yield from ((name, amount, begun.end) for name, amount in begun.work.gives.items())
