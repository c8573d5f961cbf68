"""Freezing a plan up to a time. What is left is a problem of its own, so every method can take it."""

from collections.abc import Sequence
from dataclasses import replace

from changeover.core.checker import Violation, check
from changeover.core.errors import InputError
from changeover.core.features import features
from changeover.core.incumbent import overdue
from changeover.core.indexed import Indexed
from changeover.core.judging import faults
from changeover.core.objective import evaluate
from changeover.core.problem import Problem
from changeover.core.schedule import Entry, Schedule
from changeover.core.starts import repaired, usable
from changeover.core.timing import Batches, Calendar, earliest, joined

_PEAKS = ("makespan", "max_lateness")


class Freeze:
    """The part of a plan that has started before `until`, and the problem of the rest."""

    def __init__(self, data: Indexed, plan: Schedule, until: int) -> None:
        self.data, self.until, self.notes = data, until, list[str]()
        self._placed = usable(data, plan)
        for entry in plan:
            o = data.operation_number.get(entry.operation)
            if o is not None and o not in self._placed and entry.start < until:
                raise InputError(
                    f"{entry.operation} is frozen on {entry.machine}, which cannot run it; correct the plan"
                )
        self._rows = self._started()
        self.entries, violations = self._settle()
        """By operation, what stays in place."""
        self.rest = self._rest()
        """None if everything is frozen."""
        self._costs = self._frozen_costs()
        self.overdue = tuple(violation.subject for violation in violations if violation.rule == "deadline")[:1]
        """A job whose deadline the frozen part misses, if there is one."""
        lasts = [(k, next(reversed(row))) for k, row in enumerate(self._rows) if row]
        self.seamless = all(data.setup(k, o, o, False) >= data.setup(k, o, o, True) for k, o in lasts)
        """Whether the rest leaves out no way to go on. It cannot add to a frozen batch, which `whole` makes up for."""
        if "non_anticipatory" in features(data.problem):
            # A predecessor's end became a release, which holds a batch up.
            running = (o for o, entry in self.entries.items() if entry.end > until)
            self.seamless &= not any(data.successors[o] for o in running)

    def _started(self) -> list[dict[int, Entry]]:
        """By machine. An operation has also started if its setup cannot fit between `until` and its start."""
        data, until = self.data, self.until
        calendars = [Calendar(machine.downtime) for machine in data.problem.machines]
        rows: list[dict[int, Entry]] = [{} for _ in calendars]
        past = {o for o, entry in self._placed.items() if entry.start < until}
        closed: set[int] = set()
        for o, entry in sorted(self._placed.items(), key=lambda item: (item[1].start, item[1].end)):
            k = data.machine_number[entry.machine]
            last = next(reversed(rows[k]), None)
            setup = data.setup(k, last, o, last is None or rows[k][last].batch != entry.batch)
            under_way = entry.setup_start < until and calendars[k].pause(until, setup)[1] > entry.start
            if o in past or (k not in closed and under_way and past.issuperset(data.predecessors[o])):
                if calendars[k].pause(entry.setup_start, setup)[1] > entry.start:
                    # What stood before it may have left the problem, and with it the reason for a short setup.
                    free = data.problem.machines[k].available_from if last is None else rows[k][last].end
                    entry = replace(entry, setup_start=min(free, entry.setup_start))
                rows[k][o] = entry
            if o not in past:
                closed.add(k)
        return rows

    def _settle(self) -> tuple[dict[int, Entry], tuple[Violation, ...]]:
        """What is still under way may have been overtaken by events. What is over must keep the rules.

        Returns the entries that stay, and what the checker says of them.
        """
        data = self.data
        while True:
            entries = {o: entry for row in self._rows for o, entry in row.items()}
            violations = check(data.problem, entries.values()).violations
            broken = next((v for v in violations if v.rule not in ("missing", "deadline")), None)
            if broken is None:
                break
            o = data.operation_number[broken.subject]
            entry, k = entries[o], data.machine_number[entries[o].machine]
            calendar, duration = Calendar(data.problem.machines[k].downtime), int(data.duration[o, k])
            pausable = data.problem.operations[o].pausable
            end = calendar.pause(entry.start, duration)[1] if pausable else entry.start + duration
            if entry.start >= self.until:
                del self._rows[k][o]
            elif entry.end > self.until and broken.rule == "duration" and end != entry.end:
                self._rows[k][o] = replace(entry, end=end)
                self.notes.append(f"{entry.operation} is under way and keeps its start, but its end has changed")
            elif entry.end > self.until and broken.rule == "downtime":
                del self._rows[k][o]
                self.notes.append(f"{entry.operation} is cut off by downtime and cannot pause, so it starts afresh")
            else:
                raise InputError(f"the frozen part breaks a rule: {broken.message}; correct it, or freeze less")
        for o, entry in entries.items():
            for before in (before for before in data.predecessors[o] if before not in entries):
                name = data.problem.operations[before].name
                raise InputError(f"{entry.operation} is frozen, but must follow {name}, which is not; freeze less")
        return entries, violations

    def _rest(self) -> Problem | None:
        data, problem = self.data, self.data.problem
        machines = []
        for machine, row in zip(problem.machines, self._rows, strict=True):
            machine = replace(machine, available_from=max(machine.available_from, self.until))
            if (last := next(reversed(row), None)) is not None:
                free = max(self.until, row[last].end)
                machine = replace(machine, available_from=free, initial_family=problem.operations[last].family)
            machines.append(machine)
        # In a plain shop, releases say the same as availability, and its own methods take them.
        plain = not features(problem) & {"setups", "alternatives", "availability"}
        operations = []
        for o, operation in enumerate(problem.operations):
            if o not in self.entries:
                ends = [self.entries[before].end for before in data.predecessors[o] if before in self.entries]
                ends = [end for end in ends if end > self.until]
                ends += [machines[int(data.duration[o].argmax())].available_from] * plain
                after = tuple(name for name in operation.after if data.operation_number[name] not in self.entries)
                operations.append(replace(operation, release=max([operation.release, *ends]), after=after))
        if not operations:
            return None
        served = {job for operation in operations for job in operation.jobs}
        jobs = tuple(job for job in problem.jobs if job.name in served)
        return replace(
            problem, machines=problem.machines if plain else tuple(machines), jobs=jobs, operations=tuple(operations)
        )

    def _frozen_costs(self) -> dict[str, int]:
        """The measures of the jobs that are wholly frozen, and of the frozen setups."""
        data, problem = self.data, self.data.problem
        open_jobs = {job.name for job in self.rest.jobs} if self.rest else set()
        jobs = [replace(job, weight=0) if job.name in open_jobs else job for job in problem.jobs]
        setups = [replace(entry, final=None) for entry in problem.setups]
        closed = replace(data.problem, jobs=tuple(jobs), setups=tuple(setups))
        return dict(check(closed, self.entries.values()).measures)

    def estimate(self, objective: Sequence[int]) -> tuple[int, ...]:
        """The whole problem's objective from that of the rest. It is low where the frozen part matters otherwise."""
        levels = self.data.problem.objective
        sums = evaluate(levels, self._costs | dict.fromkeys(_PEAKS, 0))
        return tuple(value + frozen for value, frozen in zip(objective, sums, strict=True))

    def whole(self, rest: Schedule | None) -> Schedule:
        """The frozen part, and behind it the better of a schedule of the rest and the plan's own."""
        data = self.data
        past = self._batches(self.entries)
        own = repaired(data, self.entries | {o: e for o, e in self._placed.items() if o not in self.entries})
        # A new operation may have been put in among the frozen ones.
        own = [[b for batch in machine if (b := [o for o in batch if o not in self.entries])] for machine in own]
        candidates = []
        for future in [own] if rest is None else [own, self._batches(usable(data, rest))]:
            candidates.append([before + after for before, after in zip(past, future, strict=True)])
            candidates.append([joined(data, k, past[k], future[k]) for k in range(len(past))])
        candidates = [batches for k, batches in enumerate(candidates) if batches not in candidates[:k]]
        ranked = []
        for batches in candidates:
            schedule = earliest(data, batches, self.entries, self.until)
            verdict = check(data.problem, schedule)
            ranked.append(((len(faults(verdict.violations)), overdue(data, schedule), verdict.objective), schedule))
        return min(ranked, key=lambda item: item[0])[1]

    def _batches(self, entries: dict[int, Entry]) -> Batches:
        machines: list[dict[int, list[int]]] = [{} for _ in self._rows]
        for o, entry in entries.items():
            machines[self.data.machine_number[entry.machine]].setdefault(entry.batch, []).append(o)
        return [list(batches.values()) for batches in machines]
