"""From decisions to times: everything starts as early as allowed, which is best by every regular measure.

Resources, materials, held machines, longest waits and waiting that pays are not timed here. A method hands in
those times with its batches, and also how and by whom each operation is done.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from changeover.core.errors import InputError
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.items import Lag
from changeover.core.problems.ways import PLAIN_WAY, Way
from changeover.core.schedules.schedule import Entry, Schedule, computed, with_rejected
from changeover.core.schedules.working_time import Calendar

Batches = list[list[list[int]]]
"""All that a method decides: for each machine its batches in order, each a list of operation numbers."""


class TimedBatches(Batches):
    """Batches with times, by operation, before which its setup and its work do not start.

    The batches lack the operations that serve only `rejected` jobs. One that `ways` lacks is done in any way.
    """

    def __init__(
        self,
        batches: Batches,
        setup_starts: Sequence[int],
        starts: Sequence[int],
        rejected: Collection[int] = (),
        ways: Mapping[int, Way] | None = None,
    ) -> None:
        super().__init__(batches)
        self.setup_starts, self.starts = list(map(int, setup_starts)), list(map(int, starts))
        self.rejected, self.ways = frozenset(rejected), dict(ways or {})

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and vars(self) == getattr(other, "__dict__", None)

    def __ne__(self, other: object) -> bool:
        return not self == other


LAPSED = Entry("left out", "none", 0, -MAX_OBJECTIVE, -MAX_OBJECTIVE, -MAX_OBJECTIVE)
"""What stands for an operation that is left out. Nothing has to wait for it."""


def rejected_by(batches: Batches) -> frozenset[int]:
    """The jobs that decisions leave out."""
    return batches.rejected if isinstance(batches, TimedBatches) else frozenset()


def ways_of(batches: Batches) -> Mapping[int, Way]:
    """The way of each operation, as far as the decisions give one."""
    return batches.ways if isinstance(batches, TimedBatches) else {}


def widened(data: Indexed, numbers: Sequence[int], batches: Batches, rejected: Collection[int]) -> TimedBatches:
    """Decisions for the operations with these numbers, as those for the whole problem."""
    setup_starts, starts = [0] * len(data.release), [0] * len(data.release)
    if isinstance(batches, TimedBatches):
        for o, setup_start, start in zip(numbers, batches.setup_starts, batches.starts, strict=True):
            setup_starts[o], starts[o] = setup_start, start
    lines = [[[numbers[o] for o in batch] for batch in line] for line in batches]
    return TimedBatches(lines, setup_starts, starts, rejected, {numbers[o]: way for o, way in ways_of(batches).items()})


def narrowed(numbers: Sequence[int], batches: Batches) -> TimedBatches:
    """The decisions for the operations with these numbers, taken from those for the whole problem."""
    assert isinstance(batches, TimedBatches)
    number = {o: own for own, o in enumerate(numbers)}
    lines = [[[number[o] for o in batch] for batch in line] for line in batches]
    times = [batches.setup_starts[o] for o in numbers], [batches.starts[o] for o in numbers]
    return TimedBatches(lines, *times, (), {number[o]: way for o, way in batches.ways.items() if o in number})


def calendar_of(data: Indexed, k: int, held: Iterable[str], pausable: bool = True) -> Calendar:
    """The working time on a machine of what holds these resources. Only what is pausable has their breaks."""
    return Calendar(data.ways.stops(k, held if pausable else ()))


def setup_span(data: Indexed, k: int, way: Way, free: int, length: int) -> tuple[int, int]:
    """The first start from `free` of a setup, and its end."""
    if not length:
        return free, free
    pausable, held = data.changeovers[k].pausable, data.ways.held(None, k, way) if data.ways.breaks else ()
    return calendar_of(data, k, held, pausable).place(free, length, pausable)


def work_span(data: Indexed, k: int, members: Mapping[int, Way], ready: int) -> tuple[int, int]:
    """The first start from `ready` of an operation or an oven's batch, and its end."""
    calendar, length, pausable = working_time(data, k, members)
    return calendar.place(ready, length, pausable)


def working_time(data: Indexed, k: int, members: Mapping[int, Way]) -> tuple[Calendar, int, bool]:
    """The calendar of an operation or an oven's batch, its length, and whether it may pause."""
    stops, length, pausable = data.ways.terms(k, members)
    return Calendar(stops), length, pausable


def first_part_done(data: Indexed, k: int, o: int, members: Mapping[int, Way], start: int, lag: Lag) -> int:
    """The time at which an operation's first part is done, if it starts at `start` with the `members` of its batch."""
    duration = data.ways.work(o, members[o]).duration_on(data.problem.machines[k].name) or 0
    return working_time(data, k, members)[0].pause(start, lag.first_part(duration))[1]


def handed_over(data: Indexed, entries: Mapping[int, Entry], before: int, o: int) -> int:
    """The time at which a predecessor has ended or, for a transfer, has done its first part."""
    entry = entries[before]
    if (before, o) not in data.transfers or entry is LAPSED:
        return entry.end
    k, members = data.machine_number[entry.machine], {before: entry.way}
    if data.parallel[k] and data.ways.breaks:
        members = {m: own.way for m, own in entries.items() if (own.machine, own.batch) == (entry.machine, entry.batch)}
    return first_part_done(data, k, before, members, entry.start, data.lags[before, o])


def ready_after_lags(data: Indexed, k: int, entries: Mapping[int, Entry], o: int, members: Mapping[int, Way]) -> int:
    """The earliest start that an operation's least waits allow, with the `members` of its batch.

    Under a transfer, the start must also leave time for the last parts to arrive.
    """
    ready, machine = 0, data.problem.machines[k]
    for before in (p for p in data.predecessors[o] if p not in members and entries[p] is not LAPSED):
        ready = max(ready, handed_over(data, entries, before, o) + data.least_lag(before, o))
        if (before, o) in data.transfers:
            lag, (calendar, length, pausable) = data.lags[before, o], working_time(data, k, members)
            last = lag.last_part(data.ways.work(o, members[o]).duration_on(machine.name) or 0)
            end = Calendar(machine.downtime).pause(entries[before].end + lag.min, last)[1]
            ready = max(ready, calendar.start_to_end_from(end, length, pausable))
    return ready


def ready_for_parts(data: Indexed, o: int, before: Entry, lag: Lag) -> int:
    """A start that keeps an operation behind the parts of a predecessor, on any of its machines and in any mode."""
    p, k, ready = data.operation_number[before.operation], data.machine_number.get(before.machine), before.end
    if k is not None and data.duration[p, k] != INELIGIBLE and not data.parallel[k]:
        ready = min(ready, first_part_done(data, k, p, {p: before.way}, before.start, lag))
    ready += lag.min
    for machine, work in product(data.problem.machines, data.problem.operations[o].works):
        if (duration := work.duration_on(machine.name)) is not None:
            calendar = Calendar(machine.downtime)
            end = calendar.pause(before.end + lag.min, lag.last_part(duration))[1]
            ready = max(ready, calendar.start_to_end_from(end, duration, data.problem.operations[o].pausable))
    return ready


def final_setup(data: Indexed, k: int, last: int, end: int) -> tuple[int, int]:
    """The length and the end of the setup behind a machine's last operation."""
    length = int(times.final[data.family[last]]) if (times := data.setups[k]) else 0
    return length, calendar_of(data, k, ()).place(end, length, data.changeovers[k].pausable)[1] if length else end


def pinned_end(data: Indexed, o: int) -> int:
    """The earliest end of a pinned operation on its one machine."""
    k, pausable = int(data.duration[o].argmax()), data.problem.operations[o].pausable
    return Calendar(data.problem.machines[k].downtime).place(data.pins[o], int(data.duration[o, k]), pausable)[1]


def batch_freely(data: Indexed, sequences: Sequence[Sequence[int]]) -> Batches:
    """The best batches for sequences where setups are anticipatory and no machine has a capacity.

    A break between two operations of one family then only swaps the diagonal for the restart time.
    """
    family = data.family.tolist()
    result: Batches = []
    for times, sequence in zip(data.setups, sequences, strict=True):
        batches: list[list[int]] = []
        for operation in sequence:
            f = family[operation]
            if times and batches and family[batches[-1][-1]] == f and times.matrix[f, f] <= times.restart[f]:
                batches[-1].append(operation)
            else:
                batches.append([operation])
        result.append(batches)
    return result


def joined(data: Indexed, k: int, front: list[list[int]], back: list[list[int]]) -> list[list[int]]:
    """Two runs of a machine's batches in a row. The batches where they meet become one if that fits and saves time."""
    if (
        front
        and back
        and not data.parallel[k]
        and data.setup(k, front[-1][-1], back[0][0], False) < data.setup(k, front[-1][-1], back[0][0], True)
    ):
        batch, capacity = front[-1] + back[0], data.problem.machines[k].capacity
        if capacity is None or sum(data.problem.operations[o].size for o in batch) <= capacity:
            return [*front[:-1], batch, *back[1:]]
    return front + back


def earliest(data: Indexed, batches: Batches, first_setups: Mapping[int, int] | None = None) -> Schedule:
    """Time the batches. `first_setups` replaces the setup before the first operation of some machines.

    Raises an error if the machines' orders and the precedence wait on each other.
    """
    entries = timed(data, batches, first_setups or {}, data.pins)
    rejected = [data.problem.jobs[j].name for j in sorted(rejected_by(batches))] if data.optional else None
    lines = [[entries[o] for batch in machine for o in batch] for machine in batches]
    for k in (k for k, unlimited in enumerate(data.unlimited) if unlimited):
        ordered = sorted(lines[k], key=lambda entry: entry.start)
        lines[k] = [replace(entry, batch=number) for number, entry in enumerate(ordered)]
    return with_rejected((entry for line in lines for entry in line), rejected)


def timed(
    data: Indexed, batches: Batches, first_setups: Mapping[int, int], not_before: Mapping[int, int]
) -> dict[int, Entry]:
    """The entries by operation, each behind all that it waits for. `not_before` holds up starts, but no setups."""
    left_out = data.left_out(rejected_by(batches))
    entries = dict.fromkeys(left_out, LAPSED)
    setup_starts: Sequence[int] = ()
    if isinstance(batches, TimedBatches):
        setup_starts = batches.setup_starts
        starts = batches.starts
        not_before = dict(enumerate(starts)) | {o: max(start, starts[o]) for o, start in not_before.items()}
    runnable = [
        (_run_oven if data.parallel[k] else _run_machine)(
            data, k, own, entries, first_setups.get(k), not_before, setup_starts, ways_of(batches)
        )
        for k, line in enumerate(batches)
        for own in ([[[o]] for batch in line for o in batch] if data.unlimited[k] else [line])
        if own
    ]
    waiting: dict[int, list[Iterator[int]]] = defaultdict(list)
    while runnable:
        done = len(entries)
        machine = runnable.pop()
        awaited = next(machine, None)
        if awaited is not None:
            waiting[awaited].append(machine)
        for operation, _ in zip(reversed(entries), range(len(entries) - done), strict=False):
            runnable += waiting.pop(operation, ())
    if waiting:
        name = data.problem.operations[next(iter(waiting))].name
        raise InputError(f"operation {name!r} can never start: the machines' orders contradict the precedence")
    return {o: entry for o, entry in entries.items() if o not in left_out} if left_out else entries


def _run_machine(
    data: Indexed,
    k: int,
    batches: list[list[int]],
    entries: dict[int, Entry],
    first_setup: int | None,
    not_before: Mapping[int, int],
    setup_starts: Sequence[int],
    ways: Mapping[int, Way],
) -> Iterator[int]:
    """Time one machine into `entries`, yielding each predecessor that it has to wait for."""
    operations, machine = data.problem.operations, data.problem.machines[k]
    setups_wait = data.problem.setup_rule == "non_anticipatory"
    calendar = Calendar(machine.downtime)
    has_setups, duration_of = data.setups[k] is not None, data.duration[:, k].item
    free, previous, way = machine.available_from, None, PLAIN_WAY
    is_plain = data.changeovers[k].pausable and not data.ways.differ and not data.ways.breaks
    for number, batch in enumerate(batches):
        if setups_wait:
            free = max(free, *(operations[o].release for o in batch))
        for o in batch:
            operation = operations[o]
            ready = operation.release
            for predecessor in data.predecessors[o]:
                if predecessor not in entries:
                    yield predecessor
                if entries[predecessor].end > ready:
                    end = handed_over(data, entries, predecessor, o) if operation.lags else entries[predecessor].end
                    ready = max(ready, end)
            setup = first_setup if previous is None else None
            setup = data.setup(k, previous, o, o == batch[0]) if setup is None else setup
            if setup_starts and setup_starts[o] > free:
                free = setup_starts[o]
            if setups_wait and ready > free:
                free = ready
            if is_plain:
                setup_start, prepared = calendar.pause(free, setup)
            else:
                way = _way(data, k, o, ways, setup)
                setup_start, prepared = setup_span(data, k, way, free, setup)
            ready = max(prepared, ready, not_before.get(o, 0))
            if operation.lags:
                ready = max(ready, ready_after_lags(data, k, entries, o, {o: way}))
            if is_plain:
                start, free = calendar.place(ready, duration_of(o), operation.pausable)
            else:
                start, free = work_span(data, k, {o: way}, ready)
            family = operation.family if has_setups else None
            entries[o] = computed(operation.name, machine.name, number, setup_start, start, free, family, way)
            previous = o


def _way(data: Indexed, k: int, o: int, ways: Mapping[int, Way], setup: int) -> Way:
    """Nobody is named for a setup that takes no time."""
    way = data.ways.possible(o, k, ways.get(o, PLAIN_WAY)) if data.ways.differ else PLAIN_WAY
    return way if setup else way._replace(setup_chosen=())


def _run_oven(
    data: Indexed,
    k: int,
    batches: list[list[int]],
    entries: dict[int, Entry],
    first_setup: int | None,
    not_before: Mapping[int, int],
    setup_starts: Sequence[int],
    ways: Mapping[int, Way],
) -> Iterator[int]:
    """Time the batches of an oven, each as one. It yields each operation that it has to wait for."""
    operations, machine = data.problem.operations, data.problem.machines[k]
    free, previous = machine.available_from, None
    for number, batch in enumerate(batches):
        # Only in a batch that takes no time can one member follow another.
        arcs = [(before, o) for o in batch for before in data.predecessors[o] if before not in batch]
        yield from (before for before, _ in arcs if before not in entries)
        ready = max([operations[o].release for o in batch] + [handed_over(data, entries, *arc) for arc in arcs])
        if data.problem.setup_rule == "non_anticipatory":
            free = max(free, ready)
        setup = first_setup if previous is None else None
        setup = data.setup(k, previous, batch[0], opens_batch=True) if setup is None else setup
        members = {o: _way(data, k, o, ways, setup) for o in batch}
        crew, free = members[batch[0]].setup_chosen, max(free, setup_starts[batch[0]] if setup_starts else 0)
        setup_start, prepared = setup_span(data, k, members[batch[0]], free, setup)
        waits = [ready_after_lags(data, k, entries, o, members) for o in batch if operations[o].lags]
        ready = max(prepared, ready, *waits, *(not_before.get(o, 0) for o in batch))
        start, free = work_span(data, k, members, ready)
        is_chained = len(arcs) < sum(len(data.predecessors[o]) for o in batch)
        if is_chained and not setup and data.problem.setup_rule == "non_anticipatory":
            setup_start = start  # The batch's setup waits for the member that another follows, too.
        for o in batch:
            family, way = operations[o].family if data.setups[k] else None, members[o]._replace(setup_chosen=crew)
            entries[o] = computed(operations[o].name, machine.name, number, setup_start, start, free, family, way)
        previous = batch[-1]
