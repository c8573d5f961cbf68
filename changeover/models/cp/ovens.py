"""A machine with parallel batches in the CP-SAT model: a circuit in which each batch stands longest first."""

from collections.abc import Sequence

from changeover.models.cp.machines import Arc, Line
from changeover.models.cp.variables import Expression


class Oven(Line):
    """An arc that `joins` gives two operations the same times."""

    def _times(self) -> None:
        v, model, reference = self.v, self.model, self.v.reference
        self.length: dict[int, Expression] = {}
        for o, present in self.on.items():
            self.tick()
            here, longest = reference.machine[o] == self.k, max(self.duration.values())
            value = max(self.duration.get(member, 0) for member in reference.batch[o]) if here else self.duration[o]
            length = self.length[o] = v.integer(self.duration[o], longest, value)
            model.add(v.start[o] >= v.earliest_start(o, self.k)).only_enforce_if(present)
            self.work_start[o] = self._read(o, v.start[o], reference.start[o])
            self.work_end[o] = self._read(o, v.end[o], reference.end[o])
            model.add(self.work_end[o] == self.work_start[o] + length).only_enforce_if(present)
            if not self.data.problem.operations[o].pausable:
                model.add(v.end[o] == v.start[o] + length).only_enforce_if(present)
        self._load()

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
        if in_turn and (capacity is None or operations[i].size + operations[j].size <= capacity):
            self.arcs.append(Arc(i, j, True, 0, self.v.boolean(follows and joined)))

    def _is_barred(self, i: int, j: int, setup: int) -> bool:
        """The last of a batch ends with it, which may be later than it could."""
        return i in self.v.task.last or j in self.data.predecessors[i]

    def _follow(self, arc: Arc) -> None:
        v, (i, j, joins, _, literal) = self.v, arc
        assert j is not None
        if joins:
            assert i is not None
            for own in (v.start, v.end, self.length):
                self.model.add(own[j] == own[i]).only_enforce_if(literal)
            return
        super()._follow(arc)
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

    def batches(self, solution: Sequence[int]) -> list[list[int]]:
        """The members of a batch stand as they did before, unless it takes no time and so has an order."""
        reference, places = self.v.reference.sequences[self.k], self.data.places
        turn = {o: position for position, o in enumerate(reference)}
        if not self.v.task.fixed:
            turn |= {o: places[o][1] for o in self.on if o in places}
        return [
            sorted(batch, key=lambda o: turn.get(o, 0)) if self.duration[batch[0]] else batch
            for batch in super().batches(solution)
        ]
