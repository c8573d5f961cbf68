"""One machine in the CP-SAT model: intervals that do not overlap, downtime, and a circuit if it has setups."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ortools.util.python.sorted_interval_list import Domain

from changeover.core.problems.indexed import Indexed
from changeover.models.cp.clock import Clock
from changeover.models.cp.variables import Expression, Variables


class Arc(NamedTuple):
    """`after` follows `before`, in the same batch if `joins`. None is the machine's start or end."""

    before: int | None
    after: int | None
    joins: bool
    setup: int
    literal: Expression


def needs_circuit(data: Indexed, k: int) -> bool:
    """Whether the machine has any setup that takes time."""
    times = data.setups[k]
    return times is not None and any(table.any() for table in (times.final, times.initial, times.restart, times.matrix))


class Line:
    """The constraints of machine `k`."""

    def __init__(self, variables: Variables, k: int, tick: Callable[[], None]) -> None:
        self.v, self.k, self.model, self.data = variables, k, variables.model, variables.data
        self.on = {o: literals[k] for o, literals in enumerate(variables.on) if k in literals}
        self.duration = {o: int(self.data.duration[o, k]) for o in self.on}
        self.machine, self.clock = self.data.problem.machines[k], Clock(variables, k)
        self.setups_wait = self.data.problem.setup_rule == "non_anticipatory" and variables.timed
        self.circuit = bool(self.on) and needs_circuit(self.data, k)
        self.arcs: list[Arc] = []
        self.work_start: dict[int, Expression] = {}
        self.work_end: dict[int, Expression] = {}
        self._tick = tick
        if variables.timed:
            self._intervals()
            for last in variables.task.last & self.on.keys():
                for o in self.on.keys() - {last}:
                    self.model.add(variables.start[last] >= variables.end[o]).only_enforce_if(self.on[o])
        if self.circuit:
            self._arcs()
            if variables.timed:
                self._setup_times()
            if self.machine.capacity is not None:
                self._capacity()
            if self.setups_wait:
                self._waiting_setups()

    def _intervals(self) -> None:
        v, model, intervals = self.v, self.model, []
        for o, present in self.on.items():
            self._tick()
            start, end, duration = v.start[o], v.end[o], self.duration[o]
            low, high = v.earliest_start(o, self.k), v.task.latest[o]
            model.add(start >= low).only_enforce_if(present)
            if self.circuit or v.pauses(o, self.k):
                self.work_start[o] = self._read(o, start, v.reference.start[o])
                self.work_end[o] = self.work_start[o] + duration
            if v.pauses(o, self.k):
                model.add(self._read(o, end, v.reference.end[o]) == self.work_end[o]).only_enforce_if(present)
                here = v.reference.machine[o] == self.k
                size = v.integer(duration, high, v.reference.end[o] - v.reference.start[o] if here else duration)
                intervals.append(model.new_optional_interval_var(start, size, end, present, ""))
                continue
            if self.clock.stops:
                spans = ([begin - duration + 1, until - 1] for begin, until in self.clock.stops)
                barred = Domain.from_intervals([span for span in spans if span[0] <= span[1]])
                model.add_linear_expression_in_domain(start, barred.complement()).only_enforce_if(present)
            intervals.append(model.new_optional_fixed_size_interval_var(start, duration, present, ""))
        model.add_no_overlap(intervals)

    def _read(self, o: int, time: Expression, value: int) -> Expression:
        return self.clock.read(time, int(self.data.release[o]), self.v.task.latest[o], value, self.on[o])

    def _arcs(self) -> None:
        v, data, k, reference = self.v, self.data, self.k, self.v.reference
        times, family, sequence = data.setups[k], data.family.tolist(), reference.sequences[k]
        assert times is not None
        first = data.first_setups(k)
        for j in self.on:
            self._tick()
            self._arc(None, j, False, int(first[family[j]]), sequence[:1] == [j])
            self._arc(j, None, False, int(times.final[family[j]]), sequence[-1:] == [j])
            column = times.matrix[:, family[j]].tolist()
            for i in self.on:
                follows = reference.machine[j] == k and reference.previous[j] == i
                if family[i] != family[j]:
                    self._arc(i, j, False, column[family[i]], follows)
                elif i != j:
                    self._same_family(i, j, column[family[j]], int(times.restart[family[j]]), follows)
        node = {o: number for number, o in enumerate([None, *self.on])}
        loops = [(node[o], node[o], ~present) for o, present in self.on.items()]
        unused = v.boolean(not sequence)
        for present in self.on.values():
            self.model.add_implication(present, ~unused)
        self.model.add_circuit(
            [(node[a.before], node[a.after], a.literal) for a in self.arcs] + loops + [(0, 0, unused)]
        )

    def _same_family(self, i: int, j: int, within: int, restart: int, follows: bool) -> None:
        """A break is a decision only if it costs more, and a capacity or a late release can be a reason for it."""
        reasons = self.machine.capacity is not None or (self.setups_wait and self.data.release.any())
        if restart <= within or not reasons:
            self._arc(i, j, within < restart, min(within, restart), follows)
        else:
            joined = self.v.reference.batch[j][0] != j
            self._arc(i, j, True, within, follows and joined)
            self._arc(i, j, False, restart, follows and not joined)

    def _arc(self, i: int | None, j: int | None, joins: bool, setup: int, value: bool) -> None:
        task = self.v.task
        if i is not None and j is not None:
            if i in task.last or (j in task.fixed and task.next_fixed.get(i, j) != j):
                return
            too_late = task.relaxed.ends[i, self.k] + setup + self.duration[j] > task.latest[j]
            if too_late or j in self.data.predecessors[i]:
                return
        self.arcs.append(Arc(i, j, joins, setup, self.v.boolean(value)))

    def _setup_times(self) -> None:
        v, opening = self.v, self.clock.constant(self.machine.available_from)
        for number, (i, j, _, setup, literal) in enumerate(self.arcs):
            if number % 1000 == 0:
                self._tick()
            if j is not None:
                self.model.add(
                    self.work_start[j] >= (opening if i is None else self.work_end[i]) + setup
                ).only_enforce_if(literal)
                if i is not None and self.clock.stops:  # Both sides of a stop read the same on the clock.
                    self.model.add(v.start[j] >= v.end[i]).only_enforce_if(literal)

    def _capacity(self) -> None:
        v, capacity = self.v, self.machine.capacity or 0
        size = {o: self.data.problem.operations[o].size for o in self.on}
        filled = {}
        for o in self.on:
            batch = v.reference.batch[o] if v.reference.machine[o] == self.k else [o]
            filled[o] = v.integer(size[o], capacity, sum(size.get(member, 0) for member in batch[: batch.index(o) + 1]))
        for i, j, joins, _, literal in self.arcs:
            if joins and i is not None and j is not None:
                self.model.add(filled[j] >= filled[i] + size[j]).only_enforce_if(literal)

    def _waiting_setups(self) -> None:
        """A setup waits for its operation's predecessors, and for the last release in the rest of its batch."""
        v, model, release = self.v, self.model, self.data.release.tolist()
        last_release, entering = {}, {o: list[Arc]() for o in self.on}
        for o in self.on:
            batch = v.reference.batch[o] if v.reference.machine[o] == self.k else [o]
            last_release[o] = v.integer(release[o], max(release), max(release[m] for m in batch[batch.index(o) :]))
        for arc in self.arcs:
            if arc.after is not None:
                entering[arc.after].append(arc)
                if arc.joins and arc.before is not None:
                    model.add(last_release[arc.before] >= last_release[arc.after]).only_enforce_if(arc.literal)
        for o, present in self.on.items():
            here = v.reference.machine[o] == self.k
            value = self.clock.outside_stops(v.reference.setup_start[o]) if here else release[o]
            begins = v.integer(release[o], v.task.latest[o], value)
            for ready in (last_release[o], *(v.end[p] for p in self.data.predecessors[o])):
                model.add(begins >= ready).only_enforce_if(present)
            model.add(v.start[o] >= begins).only_enforce_if(present)
            model.add(self.work_start[o] >= self._read(o, begins, value) + self.setups(entering[o])).only_enforce_if(
                present
            )

    def setups(self, arcs: Sequence[Arc]) -> Expression:
        """The setup time of those of these arcs that are taken."""
        return self.v.total([arc.literal for arc in arcs], [arc.setup for arc in arcs])

    def bound_makespan(self, makespan: Expression, most: int) -> None:
        """The machine's load, and the end of its final setup, are at most the makespan."""
        v, model = self.v, self.model
        if not self.on:
            return
        load = v.total(list(self.on.values()), list(self.duration.values())) + self.setups(self.arcs)
        if self.machine.available_from:
            used = v.boolean(bool(v.reference.sequences[self.k]))
            model.add_max_equality(used, list(self.on.values()))
            load += self.machine.available_from * used
        model.add(load <= makespan)
        finals = [arc for arc in self.arcs if arc.after is None and arc.setup]
        if v.timed and finals:
            # The makespan may lie inside a stop of this machine, so its own end gets a variable.
            value = v.reference.spans[self.k]
            end = v.integer(0, most, value)
            model.add(end <= makespan)
            reading = self.clock.read(end, 0, most, value, v.true)
            for i, _, _, setup, literal in finals:
                assert i is not None
                model.add(reading >= self.work_end[i] + setup).only_enforce_if(literal)

    def batches(self, solution: Sequence[int]) -> list[list[int]]:
        """The batches of a solution, on a machine with a circuit."""
        following = {arc.before: arc for arc in self.arcs if solution[arc.literal.index]}
        batches: list[list[int]] = []
        arc = following.get(None)
        while arc is not None and arc.after is not None:
            batches += [] if arc.joins else [[]]
            batches[-1].append(arc.after)
            arc = following[arc.after]
        return batches
