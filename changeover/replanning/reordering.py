"""Moving an operation in the machines' orders, so that those can still be timed."""

import heapq
from collections.abc import Collection, Mapping, Sequence

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.timing import Batches, joined
from changeover.core.schedules.working_time import Calendar

Line = list[list[int]]


class PinnedSuccessorError(InputError):
    """A move would take a pinned later step out of its place."""


class Reordering:
    """`entries` are the times of `batches`, and keep the precedence. A place counts the operations before it.

    An operation never stands before work that is over by the time that it is ready, which it would only hold up. So it
    stays behind its earlier steps, and takes its later steps along. That also rules out any cycle: `_key` begins as the
    ends, and never falls along a machine or a route.
    """

    def __init__(self, data: Indexed, batches: Batches, entries: Mapping[int, Entry], pinned: Collection[int]) -> None:
        self._data, self._pinned = data, pinned
        self.batches: Batches = list(batches)
        self._machine = {o: k for k, line in enumerate(batches) for batch in line for o in batch}
        self._key = {o: entries[o].end for o in self._machine}
        self._end = dict(self._key)
        """An estimate, for what has moved."""

    def sequence(self, k: int) -> list[int]:
        """A machine's operations in their order."""
        return [o for batch in self.batches[k] for o in batch]

    def ready(self, group: Sequence[int]) -> int:
        """The time at which the releases and the earlier steps let some operations start."""
        data = self._data
        arcs = ((p, o) for o in group for p in data.predecessors[o] if p in self._end and p not in group)
        return max(
            [int(data.release[o]) for o in group] + [self._end[p] + data.least_lag(p, o) for p, o in arcs],
        )

    def end_on(self, k: int, o: int, ready: int) -> int:
        """The end that an operation would have if it had machine `k` to itself."""
        machine, pausable = self._data.problem.machines[k], self._data.problem.operations[o].pausable
        ready = max(ready, machine.available_from)
        return Calendar(machine.downtime).place(ready, int(self._data.duration[o, k]), pausable)[1]

    def take_out(self, group: Sequence[int]) -> None:
        """Remove operations from their machines. `put_in` must follow."""
        for o in group:
            line = self.batches[k := self._machine[o]]
            b = next(b for b, batch in enumerate(line) if o in batch)
            front, mates, back = line[:b], [mate for mate in line[b] if mate != o], line[b + 1 :]
            self.batches[k] = [*front, mates, *back] if mates else joined(self._data, k, front, back)

    def put_in(self, group: Sequence[int], k: int, place: int, start: int = 0, joins: bool = False) -> list[int]:
        """Put them at a place, or as near behind it as they are ready. Returns the later steps that went along.

        They are meant to `start` no sooner than that. In an oven, `joins` is for the batch before the place.
        """
        data, carried = self._data, []
        self._insert(group, k, place, start, joins)
        pending = [(data.rank[s], s) for s in {s for o in group for s in data.successors[o] if s not in group}]
        heapq.heapify(pending)
        seen = {s for _, s in pending}
        while pending:
            o = heapq.heappop(pending)[1]
            if o not in self._machine:
                continue
            ready, own = self.ready([o]), self._machine[o]
            end = ready + int(data.duration[o, own])
            if self._key[o] <= ready:
                if o in self._pinned:
                    name = data.problem.operations[o].name
                    raise PinnedSuccessorError(f"its later step {name} is pinned to an earlier time; unpin that first")
                before = self.sequence(own)
                self.take_out([o])
                self._insert([o], own, before.index(o), 0, False)
                carried += [o] * (self.sequence(own) != before)
            elif end > self._end[o]:
                self._end[o] = end
            else:
                continue
            for successor in set(data.successors[o]) - seen:
                seen.add(successor)
                heapq.heappush(pending, (data.rank[successor], successor))
        return carried

    def _insert(self, group: Sequence[int], k: int, place: int, start: int, joins: bool) -> None:
        data, ready, sequence = self._data, self.ready(group), self.sequence(k)
        over = next((len(sequence) - back for back, o in enumerate(reversed(sequence)) if self._key[o] <= ready), 0)
        front, back = self._split(k, max(place, over))
        key = max([ready, *(self._key[o] for batch in front[-1:] for o in batch)])
        for o in group:
            if not data.parallel[k]:
                front = joined(data, k, front, [[o]])
            elif front and (o != group[0] or (joins and over < place)) and self._fits(k, front[-1], o):
                front = [*front[:-1], [*front[-1], o]]
            else:
                front = [*front, [o]]
            self._machine[o], self._key[o] = k, key
            self._end[o] = self.end_on(k, o, max(key, start))
        self.batches[k] = joined(data, k, front, back)

    def _fits(self, k: int, batch: list[int], o: int) -> bool:
        data = self._data
        capacity, size = data.problem.machines[k].capacity, sum(data.problem.operations[m].size for m in (*batch, o))
        follows = any(p in batch for p in data.predecessors[o])
        return data.family[batch[0]] == data.family[o] and not follows and (capacity is None or size <= capacity)

    def _split(self, k: int, place: int) -> tuple[Line, Line]:
        """The batches before a place and behind it. An oven's batch stays whole, and before it."""
        line = self.batches[k]
        for b, batch in enumerate(line):
            if place <= 0:
                return line[:b], line[b:]
            if place < len(batch) and not self._data.parallel[k]:
                return [*line[:b], batch[:place]], [batch[place:], *line[b + 1 :]]
            place -= len(batch)
        return list(line), []
