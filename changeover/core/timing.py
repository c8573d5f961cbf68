"""From decisions to times. Every measure is regular, so the best timing starts everything as early as allowed."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence

from changeover.core.errors import InputError
from changeover.core.indexed import Indexed
from changeover.core.schedule import Entry, Schedule

Batches = list[list[list[int]]]
"""All that a method decides: for each machine its batches in order, each a list of operation numbers."""


class Calendar:
    """The working time of one machine, given its sorted and disjoint stops."""

    def __init__(self, stops: Sequence[tuple[int, int]]) -> None:
        self._stops = stops
        self._ends = [end for _, end in stops]

    def _stops_after(self, time: int) -> Iterator[tuple[int, int]]:
        return (self._stops[k] for k in range(bisect_right(self._ends, time), len(self._stops)))

    def fit(self, ready: int, length: int) -> int:
        """The first start from `ready` of work that cannot pause."""
        for begin, end in self._stops_after(ready):
            if ready + length <= begin:
                break
            ready = end
        return ready

    def pause(self, ready: int, length: int) -> tuple[int, int]:
        """The first start from `ready`, and the end, of work that pauses over stops."""
        if length == 0 or not self._stops:
            return ready, ready + length
        start = self.fit(ready, 1)
        finish = start + length
        for begin, end in self._stops_after(start):
            if finish <= begin:
                break
            finish += end - begin
        return start, finish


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


def earliest(data: Indexed, batches: Batches) -> Schedule:
    """Time the batches. Raises an error if the machines' orders and the precedence wait on each other."""
    ends: dict[int, int] = {}
    rows: list[list[Entry]] = [[] for _ in batches]
    runnable = [_run_machine(data, k, batches[k], ends, rows[k]) for k in range(len(batches))]
    waiting: dict[int, list[Iterator[int]]] = defaultdict(list)
    while runnable:
        timed = len(ends)
        machine = runnable.pop()
        awaited = next(machine, None)
        if awaited is not None:
            waiting[awaited].append(machine)
        for operation, _ in zip(reversed(ends), range(len(ends) - timed), strict=False):
            runnable += waiting.pop(operation, ())
    if waiting:
        name = data.problem.operations[next(iter(waiting))].name
        raise InputError(f"operation {name!r} can never start: the machines' orders contradict the precedence")
    return tuple(entry for row in rows for entry in row)


def _run_machine(
    data: Indexed, k: int, batches: list[list[int]], ends: dict[int, int], row: list[Entry]
) -> Iterator[int]:
    """Time one machine into `row` and `ends`, yielding each predecessor that it has to wait for."""
    operations, machine = data.problem.operations, data.problem.machines[k]
    setups_wait = data.problem.setup_rule == "non_anticipatory"
    calendar = Calendar(machine.downtime)
    free, previous = machine.available_from, None
    for number, batch in enumerate(batches):
        if setups_wait:
            free = max(free, *(operations[o].release for o in batch))
        for o in batch:
            ready = operations[o].release
            for predecessor in data.predecessors[o]:
                if predecessor not in ends:
                    yield predecessor
                ready = max(ready, ends[predecessor])
            setup = data.setup(k, previous, o, opens_batch=o == batch[0])
            setup_start, prepared = calendar.pause(max(free, ready) if setups_wait else free, setup)
            duration = int(data.duration[o, k])
            if operations[o].pausable and duration:
                start, free = calendar.pause(max(prepared, ready), duration)
            else:
                start = calendar.fit(max(prepared, ready), duration)
                free = start + duration
            ends[o], previous = free, o
            row.append(Entry(operations[o].name, machine.name, number, setup_start, start, free))
