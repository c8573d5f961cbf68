"""A machine with parallel batches in the CP-SAT model: a circuit in which each batch stands longest first."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from changeover.core.problems.ways import Way
from changeover.models.cp.machines import Arc, Line
from changeover.models.cp.variables import Expression, Variables


class _Maximum(NamedTuple):
    """A maximum over each operation's batch: over the members before it, over those and itself, and over all."""

    before: dict[int, Expression]
    so_far: dict[int, Expression]
    whole: dict[int, Expression]


def _as_number(v: Variables, literal: Expression | None) -> tuple[Expression, int]:
    return (0, 0) if literal is None else (literal, int(v.is_true(literal)))


class Oven(Line):
    """An arc that `joins` gives two operations the same times."""

    def _times(self) -> None:
        v, model = self.v, self.model
        self.length: dict[int, Expression] = {}
        self._maxima: list[_Maximum] = []
        operations = self.data.problem.operations
        self._varies = any(operations[o].modes for o in self.on)
        """Whether the longest of a batch is not known beforehand."""
        longest = max((time for o in self.on for time in self.options[o].durations.values()), default=0)
        if self._varies:
            self.length = self._of_batch({o: own.length() for o, own in self.options.items()}, longest)
        own_breaks = {o: self._breaks(o) for o in self.on}
        breaks = {
            spans: self._of_batch({o: _as_number(v, own.get(spans)) for o, own in own_breaks.items()}, 1)
            for spans in dict.fromkeys(spans for own in own_breaks.values() for spans in own)
        }
        for o, present in self.on.items():
            self.tick()
            if not self._varies:
                value = max(self.duration.get(member, 0) for member in self._batch(o))
                self.length[o] = v.integer(self.duration[o], longest, value)
            model.add(v.start[o] >= v.earliest_start(o, self.k)).only_enforce_if(present)
            self._elastic(o, self.length[o], {spans: own[o] for spans, own in breaks.items()})
        self._load()

    def _batch(self, o: int) -> list[int]:
        """An operation's batch in the reference, or the operation alone if it is on another machine there."""
        return self.v.reference.batch[o] if self.v.reference.machine[o] == self.k else [o]

    def _of_batch(self, own: dict[int, tuple[Expression, int]], most: int) -> dict[int, Expression]:
        """By operation: the greatest number in its batch. Each has its `own`, with its value in the reference."""
        v, maximum = self.v, _Maximum({}, {}, {})
        for o, (number, _) in own.items():
            batch = self._batch(o)
            values = [own[member][1] if member in own else 0 for member in batch]
            maximum.before[o] = v.integer(0, most, max(values[: batch.index(o)], default=0))
            maximum.so_far[o] = v.integer(0, most, max(values[: batch.index(o) + 1]))
            maximum.whole[o] = v.boolean(any(values)) if most == 1 else v.integer(0, most, max(values))
            self.model.add_max_equality(maximum.so_far[o], [maximum.before[o], number])
        self._maxima.append(maximum)
        return maximum.whole

    def _arcs(self) -> None:
        super()._arcs()
        for (before, so_far, whole), (i, j, joins, _, literal) in product(self._maxima, self.arcs):
            if j is not None:
                self.model.add(before[j] == (so_far[i] if joins and i is not None else 0)).only_enforce_if(literal)
            if i is not None:
                self.model.add(whole[i] == (whole[j] if joins and j is not None else so_far[i])).only_enforce_if(
                    literal
                )

    def _released(self) -> dict[int, Expression]:
        """A batch holds the oven as long as any of its members does."""
        v, free = self.v, dict[int, Expression]()
        for o in self.on if self._free else ():
            values = (self._free[own][1] for own in self._batch(o) if own in self._free)
            free[o] = v.integer(0, max(v.task.latest), max([v.reference.end[o], *values]))
            self.model.add(free[o] >= (self._free[o][0] if o in self._free else v.end[o])).only_enforce_if(self.on[o])
        for i, j, joins, _, literal in self.arcs if free else ():
            if joins and i is not None and j is not None:
                self.model.add(free[j] >= free[i]).only_enforce_if(literal)
        return free

    def _load(self) -> None:
        """The circuit says the same, but proves little."""
        if (capacity := self.machine.capacity) is not None:
            spans = [self.v.interval(o, self.k) for o in self.on]
            self.model.add_cumulative(spans, [self.data.problem.operations[o].size for o in self.on], capacity)

    def _same_family(self, i: int, j: int, within: int, restart: int, follows: bool) -> None:
        joined = self.v.reference.batch[j] is self.v.reference.batch[i]
        self._arc(i, j, False, restart, follows and not joined)
        operations, capacity = self.data.problem.operations, self.machine.capacity
        in_turn = (self.duration[i], j) > (self.duration[j], i) or self.duration[i] == self.duration[j] == 0
        if (in_turn or self._varies) and (capacity is None or operations[i].size + operations[j].size <= capacity):
            self.arcs.append(Arc(i, j, True, 0, self.v.boolean(follows and joined)))

    def _may_precede(self, j: int) -> Iterable[int]:
        """The members of a batch stand by their lengths, whatever is fixed."""
        return self.on

    def _is_barred(self, i: int | None, j: int | None, setup: int) -> bool:
        """The last of a batch ends with it, which may be later than it could."""
        return i is not None and j is not None and (i in self.v.task.last or j in self.data.predecessors[i])

    def _follow(self, arc: Arc) -> None:
        v, (i, j, joins, _, literal) = self.v, arc
        assert j is not None
        if joins:
            assert i is not None
            for own in (v.start, v.end, self.length):
                self.model.add(own[j] == own[i]).only_enforce_if(literal)
            return
        super()._follow(arc)
        if self._varies:
            self.model.add(self.length[j] > 0).only_enforce_if(literal, v.lasts(j))
            return
        self.model.add(self.length[j] == self.duration[j]).only_enforce_if(literal)
        if not self.duration[j]:
            self.model.add(v.end[j] == v.start[j]).only_enforce_if(literal)

    def _share_setups(self) -> None:
        for i, j, joins, _, literal in self.arcs:
            if joins and i is not None and j is not None:
                self.model.add(self.begins[j] == self.begins[i]).only_enforce_if(literal)

    def _work(self) -> Expression:
        capacity, operations = self.machine.capacity, self.data.problem.operations
        shares = [self.duration[o] * operations[o].size // capacity if capacity else 0 for o in self.on]
        return self.v.total(list(self.on.values()), shares)

    def way(self, o: int, solution: Sequence[int]) -> Way:
        """The crew is that of the member whose arc has the batch's setup."""
        first = o
        while (arc := next(arc for arc in self.entering[first] if solution[arc.literal.index])).joins:
            first = arc.before or 0
        return self.options[o].way(solution)._replace(setup_chosen=self.options[first].way(solution).setup_chosen)

    def batches(self, solution: Sequence[int]) -> list[list[int]]:
        """The members of a batch stand as they did before, unless it takes no time and so has an order."""
        reference, places = self.v.reference.sequences[self.k], self.data.places
        turn = {o: position for position, o in enumerate(reference)}
        if not self.v.task.fixed:
            turn |= {o: places[o][1] for o in self.on if o in places}
        return [
            sorted(batch, key=lambda o: turn.get(o, 0)) if any(self.duration[o] for o in batch) else batch
            for batch in super().batches(solution)
        ]
