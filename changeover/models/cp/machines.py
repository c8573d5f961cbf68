"""One machine in the CP-SAT model: intervals that do not overlap, downtime, and a circuit if it has setups."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ortools.util.python.sorted_interval_list import Domain

from changeover.core.problems.indexed import NO_FAMILY, Indexed, no_setups
from changeover.core.problems.parts.items import NEXT_START
from changeover.core.problems.problem import counts_earliness
from changeover.core.problems.ways import Stops, Way
from changeover.core.schedules.timing import setup_span
from changeover.models.cp.clock import Clock
from changeover.models.cp.spans import Span, Stretch, stretches_of, worked
from changeover.models.cp.variables import Candidate, Expression, Variables
from changeover.models.cp.ways import Options, breaks_of
from changeover.models.solving.reference import NOWHERE


class Arc(NamedTuple):
    """`after` follows `before`, in the same batch if `joins`. None is the machine's start or end."""

    before: int | None
    after: int | None
    joins: bool
    setup: int
    literal: Expression


def needs_circuit(data: Indexed, k: int) -> bool:
    """Whether the machine has changeovers that matter, or an order that its times do not tell."""
    times = data.setups[k]
    tables = (times.final, times.initial, times.restart, times.matrix) if times else ()
    if data.parallel[k] or data.changeovers[k].pairs() or any(table.any() for table in tables):
        return True
    if data.problem.same_order and not data.unlimited[k] and (data.duration[:, k] == 0).any():
        return True
    return data.can_be_held[k] and any(data.duration[o, k] == 0 for o, _ in data.held_arcs)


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
        """When each setup starts, if that matters: where setups wait, cannot pause or hold a resource."""
        self.work_begins: dict[int, Expression] = {}
        self.entering = {o: list[Arc]() for o in self.on}
        self.tick = tick
        self.options = {o: Options(variables, o, k) for o in self.on if self.data.decides_times}
        self.setup_stretches: dict[int, list[Stretch]] = {}
        self.pausing: dict[int, dict[Stops, Expression]] = {}
        """By operation: the breaks over which its work pauses, if their literals are true."""
        self._stretches: dict[int, list[Stretch]] = {}
        self._free: dict[int, tuple[Expression, int]] = {}
        """By operation that holds the machine: when that is free again, and its value in the reference."""
        if self.data.can_be_held[k]:
            self._holds()
        self.times_setups = self.data.is_crewed(k) or self.data.can_be_held[k] or not self.data.changeovers[k].pausable
        """Whether the start of a setup is a decision."""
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
            if self.setups_wait or self.times_setups:
                self._setup_starts()
                self._share_setups()

    def _times(self) -> None:
        v, model, intervals = self.v, self.model, []
        for o, present in self.on.items():
            self.tick()
            start, end, duration = v.start[o], v.end[o], self.duration[o]
            model.add(start >= v.earliest_start(o, self.k)).only_enforce_if(present)
            if v.is_elastic(o):
                self._elastic(o, self.options[o].length()[0], self._breaks(o))
            elif self.circuit or v.pauses(o, self.k):
                self.work_start[o] = self._read(o, start, v.reference.start[o])
                self.work_end[o] = self.work_start[o] + duration
            if v.is_elastic(o):
                for mode in (mode for mode, time in self.options[o].durations.items() if not time):
                    model.add(end == start).only_enforce_if(self.options[o].modes[mode])
            elif v.pauses(o, self.k):
                model.add(self._read(o, end, v.reference.end[o]) == self.work_end[o]).only_enforce_if(present)
            elif self.clock.stops:
                spans = ([begin - duration + 1, until - 1] for begin, until in self.clock.stops)
                barred = Domain.from_intervals([span for span in spans if span[0] <= span[1]])
                model.add_linear_expression_in_domain(start, barred.complement()).only_enforce_if(present)
            intervals.append(self._occupied(o) if o in self._free else v.interval(o, self.k))
        if not self.machine.unlimited:
            model.add_no_overlap(intervals)

    def _breaks(self, o: int) -> dict[Stops, Expression]:
        return breaks_of(self.v, self.options[o].claims) if self.data.problem.operations[o].pausable else {}

    def _elastic(self, o: int, length: Expression, breaks: dict[Stops, Expression]) -> None:
        """Tie a start and an end by a `length` of work, which pauses over those `breaks` whose literals are true."""
        v, model, present = self.v, self.model, self.on[o]
        start, end, self.pausing[o] = v.start[o], v.end[o], breaks
        self.work_start[o] = self._read(o, start, v.reference.start[o])
        self.work_end[o] = self._read(o, end, v.reference.end[o])
        if breaks:
            self._stretches[o], lasts = stretches_of(v, self.clock.stops, self._span(o), present, breaks), v.lasts(o)
            model.add(worked(v, self._stretches[o]) == length).only_enforce_if(present)
            for spans, literal in breaks.items():
                for time, shift in ((start, 0), (end, 1)):
                    inside = Domain.from_intervals([[begin + shift, until + shift - 1] for begin, until in spans])
                    model.add_linear_expression_in_domain(time, inside.complement()).only_enforce_if(
                        present, literal, lasts
                    )
        else:
            model.add(self.work_end[o] == self.work_start[o] + length).only_enforce_if(present)
        if not self.data.problem.operations[o].pausable:
            model.add(end == start + length).only_enforce_if(present)

    def _span(self, o: int) -> Span:
        v, low = self.v, self.v.earliest_start(o, self.k)
        return Span(v.start[o], v.end[o], v.reference.start[o], v.reference.end[o], low, v.task.latest[o])

    def stretches(self, o: int) -> list[Stretch] | None:
        """The stretches of an operation's work; None if it never pauses."""
        if o not in self._stretches and self.v.pauses(o, self.k):
            self._stretches[o] = stretches_of(self.v, self.clock.stops, self._span(o), self.on[o], {})
        return self._stretches.get(o)

    def _holds(self) -> None:
        """An operation that holds the machine frees it no sooner than its successors elsewhere let it."""
        v, reference, latest = self.v, self.v.reference, max(self.v.task.latest)
        for o in (o for o in self.on if self.data.problem.operations[o].held_until and self.data.successors[o]):
            by_start = self.data.problem.operations[o].held_until == NEXT_START
            times, values = (v.start, reference.start) if by_start else (v.end, reference.end)
            elsewhere = (own for own in self.data.successors[o] if reference.machine[own] not in (self.k, NOWHERE))
            value = max([reference.end[o], *(values[own] for own in elsewhere)])
            self._free[o] = (free := v.integer(0, latest, value)), value
            self.model.add(free >= v.end[o]).only_enforce_if(self.on[o])
            for own in self.data.successors[o]:
                away = [~self.on[own]] if own in self.on else []
                self.model.add(free >= times[own]).only_enforce_if(self.on[o], *away, *v.if_present(own))

    def _occupied(self, o: int) -> Expression:
        v, (free, value) = self.v, self._free[o]
        size = v.integer(self.duration[o], max(v.task.latest), max(self.duration[o], value - v.reference.start[o]))
        return self.model.new_optional_interval_var(v.start[o], size, free, self.on[o], "")

    def _true_times(self) -> None:
        """Work that pauses must gain nothing by starting as a stop begins, or by ending as it ends.

        That could keep a longest wait, free a machine sooner, make a job less early, or get round a user's rule.
        """
        v, stops = self.v, self.clock.stops
        waits = [pair for pair, lag in self.data.lags.items() if lag.max is not None and stops]
        ending = self.on if stops and counts_earliness(self.data.problem) else [before for before, _ in waits]
        ending = [*ending, *(o for _, o in self.data.transfers if stops)]
        starting = [o for _, o in (*waits, *self.data.held_arcs)] if stops else []
        if v.is_extended and stops:
            starting = ending = list(self.on)
        for operations, times, edge in ((ending, v.end, 1), (starting, v.start, 0)):
            allowed = Domain.from_values([stop[edge] for stop in stops]).complement()
            for o in (o for o in operations if o in self.on and v.pauses(o, self.k)):
                lasts = [] if self.duration[o] else [v.lasts(o)]
                self.model.add_linear_expression_in_domain(times[o], allowed).only_enforce_if(self.on[o], *lasts)

    def _read(self, o: int, time: Expression, value: int) -> Expression:
        return self.clock.read(time, self.v.task.earliest[o], self.v.task.latest[o], value, self.on[o])

    def _arcs(self) -> None:
        v, data, k, reference = self.v, self.data, self.k, self.v.reference
        family, sequence = data.family.tolist(), reference.chained[k]
        # An oven may have no setups, and its operations no families.
        times = data.setups[k] or no_setups(len(data.problem.families) + 1)
        first = times.first(data.initial_family[k])
        chain = [o for o in v.task.chains()[k] if o in self.on]
        self._fixed_behind = dict(zip([None, *chain], chain, strict=False))
        self._fixed_ahead = dict(zip([*chain[1:], None], chain, strict=False))
        """By fixed operation: the next on this machine, and the one before it. None stands for the machine's ends."""
        self._free_here, self._ends = [o for o in self.on if o not in v.task.fixed], v.task.ends[:, k].tolist()
        for j in self.on:
            self.tick()
            self._arc(None, j, False, int(first[family[j]]), sequence[:1] == [j])
            self._arc(j, None, False, int(times.final[family[j]]), sequence[-1:] == [j])
            column = times.matrix[:, family[j]].tolist()
            for i in self._may_precede(j):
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

    def _may_precede(self, j: int) -> Iterable[int]:
        """The operations that may stand directly before one. Before a fixed operation, only one other fixed one may."""
        if j not in self.v.task.fixed:
            return self.on
        return [*self._free_here, self._fixed_ahead[j]] if j in self._fixed_ahead else self._free_here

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
        if not (self._is_barred(i, j, setup) or self._stated("forbidden", i, j)):
            self.arcs.append(Arc(i, j, joins, setup, self.v.boolean(value)))

    def _stated(self, table: str, i: int | None, j: int | None) -> int:
        """The cost of a changeover, or whether it is forbidden."""
        cells = getattr(self.data.changeovers[self.k], table)
        if cells is None or j is None:
            return 0
        before = self.data.initial_family[self.k] if i is None else self.data.family[i]
        return 0 if before == NO_FAMILY else int(cells[before, self.data.family[j]])

    def costs(self) -> list[tuple[Expression, int]]:
        """Literals, and what each costs: of the work here, and of the changeovers."""
        arcs = (arc for arc in self.arcs if not (arc.joins and self.data.parallel[self.k]))
        work = [pair for options in self.options.values() for pair in options.costs()]
        return work + [(arc.literal, self._stated("cost", arc.before, arc.after)) for arc in arcs]

    def _is_barred(self, i: int | None, j: int | None, setup: int) -> bool:
        """Whether j cannot follow i directly: by their windows, or since a fixed operation has to stand between."""
        task, behind, ahead = self.v.task, self._fixed_behind.get(i, j), self._fixed_ahead.get(j, i)
        if behind is not None and behind != j and (j is None or j in task.fixed or self._is_too_late(j, behind, 0)):
            return True
        if ahead is not None and ahead != i and (i is None or i in task.fixed or self._is_too_late(ahead, i, 0)):
            return True
        if i is None or j is None:
            return False
        return i in task.last or self._is_too_late(i, j, setup) or j in self.data.predecessors[i]

    def _is_too_late(self, i: int, j: int, setup: int) -> bool:
        """Whether j would miss its window behind i."""
        return bool(self._ends[i] + setup + self.duration[j] > self.v.task.latest[j])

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
        """The start of an operation's setup in the reference.

        If it is on another machine there, any possible time will do.
        """
        reference = self.v.reference
        return self.clock.outside_stops(reference.setup_start[o]) if reference.machine[o] == self.k else self._least(o)

    def _least(self, o: int) -> int:
        task = self.v.task
        window = min(task.earliest[o], task.reference.setup_start[o]) if task.windows else 0
        return max(self.machine.available_from, int(self.data.release[o]) * self.setups_wait, window)

    def _setup_starts(self) -> None:
        """Add a variable for the start of each setup. Where setups wait, they wait for the operation's predecessors."""
        v, model = self.v, self.model
        for o, present in self.on.items():
            low, high, value = self._least(o), v.task.latest[o], self.begins_value(o)
            begins = self.begins[o] = v.integer(low, high, value)
            self.work_begins[o] = self.clock.read(begins, low, high, value, present)
            for before in self.data.predecessors[o] if self.setups_wait else ():
                if (before, o) not in self.data.transfers:
                    model.add(begins >= v.end[before]).only_enforce_if(present, *v.if_present(before))
            model.add(v.start[o] >= begins).only_enforce_if(present)
            model.add(self.work_start[o] >= self.work_begins[o] + self.setups(self.entering[o])).only_enforce_if(
                present
            )
            if self.data.is_crewed(self.k) or not self.data.changeovers[self.k].pausable:
                self._setup_work(o)
        free = self._released()
        for i, j, joins, setup, literal in self.arcs if self.times_setups else ():
            if i is not None and j is not None and (setup or i in free) and not (joins and self.data.parallel[self.k]):
                model.add(self.begins[j] >= free.get(i, v.end[i])).only_enforce_if(literal)

    def _released(self) -> dict[int, Expression]:
        """The time at which the machine is free after each operation that may leave it held."""
        return {o: free for o, (free, _) in self._free.items()}

    def _setup_work(self, o: int) -> None:
        """The end of a setup that holds resources, or cannot pause."""
        v, present, length = self.v, self.on[o], self.setups(self.entering[o])
        reference, high = v.reference, v.task.latest[o]
        low, begins = min(self.machine.available_from, high), self.begins_value(o)
        setup = reference.setup_before(o) * (reference.machine[o] == self.k)
        value = setup_span(self.data, self.k, reference.ways[o], begins, setup)[1]
        ends, pausable = v.integer(low, high, value), self.data.changeovers[self.k].pausable
        breaks = breaks_of(v, self.options[o].setup_claims) if pausable else {}
        if self.options[o].setup_claims:
            span = Span(self.begins[o], ends, begins, value, low, high)
            self.setup_stretches[o] = stretches_of(v, self.clock.stops, span, present, breaks)
        self.model.add(ends >= self.begins[o])
        if breaks:
            self.model.add(worked(v, self.setup_stretches[o]) == length).only_enforce_if(present)
            self.model.add(v.start[o] >= ends).only_enforce_if(present)
            return
        reading = self.clock.read(ends, low, high, value, present)
        self.model.add(reading == self.work_begins[o] + length).only_enforce_if(present)
        if not pausable:
            self.model.add(ends == self.begins[o] + length).only_enforce_if(present)

    def _share_setups(self) -> None:
        """Where setups wait, make each wait for the last release in the rest of its batch too."""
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

    def bound_makespan(self, makespan: Expression, most: int) -> Candidate | None:
        """The machine's load, and the end of its final setup, are at most the makespan. Returns that end."""
        v, model = self.v, self.model
        if not self.on or self.machine.unlimited:
            return None
        load = self._work() + self.setups(self.arcs)
        if self.machine.available_from:
            used = v.boolean(bool(v.reference.sequences[self.k]))
            model.add_max_equality(used, list(self.on.values()))
            load += self.machine.available_from * used
        model.add(load <= makespan)
        finals = [arc for arc in self.arcs if arc.after is None and arc.setup]
        if not (v.timed and finals):
            return None
        # The makespan may lie inside a stop of this machine, so its own end gets a variable.
        value, is_pausable = v.reference.spans[self.k], self.data.changeovers[self.k].pausable
        end = v.integer(0, most, value)
        model.add(end <= makespan)
        reading = self.clock.read(end, 0, most, value, v.true)
        for i, _, _, setup, literal in finals:
            assert i is not None
            model.add(reading >= self.work_end[i] + setup).only_enforce_if(literal)
            if v.is_extended and (is_pausable or not self.clock.stops):
                model.add(reading <= self.work_end[i] + setup).only_enforce_if(literal)
        if not is_pausable:
            self._unbroken_final(finals, end, reading, most)
        return Candidate(end, value, [v.any_of([arc.literal for arc in finals])] if v.is_extended else ())

    def _unbroken_final(self, finals: Sequence[Arc], end: Expression, reading: Expression, most: int) -> None:
        v, length = self.v, self.setups(finals)
        value = v.reference.spans[self.k] - sum(arc.setup for arc in finals if v.is_true(arc.literal))
        begin = v.integer(0, most, value)
        self.model.add(end == begin + length)
        self.model.add(reading == self.clock.read(begin, 0, most, value, v.true) + length)

    def way(self, o: int, solution: Sequence[int]) -> Way:
        """The way in which a solution does an operation on this machine."""
        return self.options[o].way(solution)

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
