"""One machine in the CP-SAT model: intervals that do not overlap, downtime, and a circuit if it has setups."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ortools.util.python.sorted_interval_list import Domain

from changeover.core.problems.indexed import Indexed, no_setups
from changeover.core.problems.problem import counts_earliness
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
    """Whether the machine has any setup that takes time, or is an oven."""
    times = data.setups[k]
    tables = (times.final, times.initial, times.restart, times.matrix) if times else ()
    return data.parallel[k] or any(table.any() for table in tables)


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
        self.begins: dict[int, Expression] = {}
        """When each setup starts, if that matters: where setups wait, or hold a resource."""
        self.work_begins: dict[int, Expression] = {}
        self.entering = {o: list[Arc]() for o in self.on}
        self.tick = tick
        if variables.timed:
            self._times()
            self._true_times()
            for last in variables.task.last & self.on.keys():
                for o in self.on.keys() - {last}:
                    self.model.add(variables.start[last] >= variables.end[o]).only_enforce_if(self.on[o])
        if self.circuit:
            self._arcs()
            if variables.timed:
                self._setup_times()
            if self.machine.capacity is not None:
                self._capacity()
            if self.setups_wait or self.data.needs(k, None):
                self._setup_starts()
                self._share_setups()

    def _times(self) -> None:
        v, model, intervals = self.v, self.model, []
        for o, present in self.on.items():
            self.tick()
            start, end, duration = v.start[o], v.end[o], self.duration[o]
            model.add(start >= v.earliest_start(o, self.k)).only_enforce_if(present)
            if self.circuit or v.pauses(o, self.k):
                self.work_start[o] = self._read(o, start, v.reference.start[o])
                self.work_end[o] = self.work_start[o] + duration
            if v.pauses(o, self.k):
                model.add(self._read(o, end, v.reference.end[o]) == self.work_end[o]).only_enforce_if(present)
            elif self.clock.stops:
                spans = ([begin - duration + 1, until - 1] for begin, until in self.clock.stops)
                barred = Domain.from_intervals([span for span in spans if span[0] <= span[1]])
                model.add_linear_expression_in_domain(start, barred.complement()).only_enforce_if(present)
            intervals.append(v.interval(o, self.k))
        model.add_no_overlap(intervals)

    def _true_times(self) -> None:
        """Work that pauses must gain nothing by starting as a stop begins, or by ending as it ends.

        That could keep a longest wait, or make a job less early.
        """
        v, stops = self.v, self.clock.stops
        waits = [pair for pair, lag in self.data.lags.items() if lag.max is not None and stops]
        ending = self.on if stops and counts_earliness(self.data.problem) else [before for before, _ in waits]
        for operations, times, edge in ((ending, v.end, 1), ([o for _, o in waits], v.start, 0)):
            for o in (o for o in operations if o in self.on and v.pauses(o, self.k)):
                allowed = Domain.from_values([stop[edge] for stop in stops]).complement()
                lasts = [] if self.duration[o] else [v.lasts(o)]
                self.model.add_linear_expression_in_domain(times[o], allowed).only_enforce_if(self.on[o], *lasts)

    def _read(self, o: int, time: Expression, value: int) -> Expression:
        return self.clock.read(time, int(self.data.release[o]), self.v.task.latest[o], value, self.on[o])

    def _arcs(self) -> None:
        v, data, k, reference = self.v, self.data, self.k, self.v.reference
        family, sequence = data.family.tolist(), reference.chained[k]
        # An oven may have no setups, and its operations no families.
        times = data.setups[k] or no_setups(len(data.problem.families) + 1)
        first = times.first(data.initial_family[k])
        for j in self.on:
            self.tick()
            self._arc(None, j, False, int(first[family[j]]), sequence[:1] == [j])
            self._arc(j, None, False, int(times.final[family[j]]), sequence[-1:] == [j])
            column = times.matrix[:, family[j]].tolist()
            for i in self.on:
                follows = reference.machine[j] == k and reference.previous[j] == i
                if family[i] != family[j]:
                    self._arc(i, j, False, column[family[i]], follows)
                elif i != j:
                    self._same_family(i, j, column[family[j]], int(times.restart[family[j]]), follows)
        for arc in self.arcs:
            if arc.after is not None:
                self.entering[arc.after].append(arc)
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
        if i is None or j is None or not self._is_barred(i, j, setup):
            self.arcs.append(Arc(i, j, joins, setup, self.v.boolean(value)))

    def _is_barred(self, i: int, j: int, setup: int) -> bool:
        task = self.v.task
        if i in task.last or (j in task.fixed and task.next_fixed.get(i, j) != j):
            return True
        return (
            task.relaxed.ends[i, self.k] + setup + self.duration[j] > task.latest[j] or j in self.data.predecessors[i]
        )

    def _setup_times(self) -> None:
        self._opening = self.clock.constant(self.machine.available_from)
        for number, arc in enumerate(self.arcs):
            if number % 1000 == 0:
                self.tick()
            if arc.after is not None:
                self._follow(arc)

    def _follow(self, arc: Arc) -> None:
        v, (i, j, _, setup, literal) = self.v, arc
        assert j is not None
        free = self._opening if i is None else self.work_end[i]
        self.model.add(self.work_start[j] >= free + setup).only_enforce_if(literal)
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

    def begins_value(self, o: int) -> int:
        """When an operation's setup starts in the reference, or any time that it could if it is elsewhere."""
        reference = self.v.reference
        return self.clock.outside_stops(reference.setup_start[o]) if reference.machine[o] == self.k else self._least(o)

    def _least(self, o: int) -> int:
        return max(self.machine.available_from, int(self.data.release[o]) * self.setups_wait)

    def _setup_starts(self) -> None:
        """Where setups wait, they do so for the operation's predecessors."""
        v, model = self.v, self.model
        for o, present in self.on.items():
            low, high, value = self._least(o), v.task.latest[o], self.begins_value(o)
            begins = self.begins[o] = v.integer(low, high, value)
            self.work_begins[o] = self.clock.read(begins, low, high, value, present)
            for before in self.data.predecessors[o] if self.setups_wait else ():
                model.add(begins >= v.end[before]).only_enforce_if(present, *v.if_present(before))
            model.add(v.start[o] >= begins).only_enforce_if(present)
            model.add(self.work_start[o] >= self.work_begins[o] + self.setups(self.entering[o])).only_enforce_if(
                present
            )
        for i, j, _, setup, literal in self.arcs if self.data.needs(self.k, None) else ():
            if i is not None and j is not None and setup:
                model.add(self.begins[j] >= v.end[i]).only_enforce_if(literal)

    def _share_setups(self) -> None:
        """Where setups wait, they also do so for the last release in the rest of their batch."""
        if not self.setups_wait:
            return
        v, release, last_release = self.v, self.data.release.tolist(), dict[int, Expression]()
        for o, present in self.on.items():
            batch = v.reference.batch[o] if v.reference.machine[o] == self.k else [o]
            last_release[o] = v.integer(release[o], max(release), max(release[m] for m in batch[batch.index(o) :]))
            self.model.add(self.begins[o] >= last_release[o]).only_enforce_if(present)
        for i, j, joins, _, literal in self.arcs:
            if joins and i is not None and j is not None:
                self.model.add(last_release[i] >= last_release[j]).only_enforce_if(literal)

    def setups(self, arcs: Sequence[Arc]) -> Expression:
        """The setup time of those of these arcs that are taken."""
        return self.v.total([arc.literal for arc in arcs], [arc.setup for arc in arcs])

    def _work(self) -> Expression:
        return self.v.total(list(self.on.values()), list(self.duration.values()))

    def bound_makespan(self, makespan: Expression, most: int) -> None:
        """The machine's load, and the end of its final setup, are at most the makespan."""
        v, model = self.v, self.model
        if not self.on:
            return
        load = self._work() + self.setups(self.arcs)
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
