"""The rules, one method each."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise
from typing import NamedTuple

from changeover.core.problems.clock import PLAIN
from changeover.core.problems.items import PARALLEL, Machine, Operation, Setups
from changeover.core.problems.problem import UNKNOWN_FAMILY, Problem, setups_from_idle
from changeover.core.problems.progress import STARTED
from changeover.core.problems.resources import Uses
from changeover.core.schedules.checker.overloads import Claim, overloads
from changeover.core.schedules.checker.reports import followed, omitted
from changeover.core.schedules.checker.stops import after_work, stops_within, working, working_spans
from changeover.core.schedules.checker.verdict import Violation
from changeover.core.schedules.schedule import Entry, Schedule, leaves_no_trace

MAX_NAMED = 6


class Work(NamedTuple):
    """The working time of an operation or an oven's batch: in full, and without what is reported as done."""

    whole: int
    left: int
    pausable: bool


def _work(operation: Operation, machine: Machine) -> Work:
    whole, progress = operation.duration_on(machine.name) or 0, operation.progress
    return Work(
        whole, progress.time_left(whole) if progress and operation.state == STARTED else whole, operation.pausable
    )


class Audit:
    """Collects violations, and the measures on the way."""

    def __init__(self, problem: Problem, entries: Schedule) -> None:
        self.problem = problem
        self.operations = {operation.name: operation for operation in problem.operations}
        self.finished = omitted(self.operations, entries)
        """The finished operations that the schedule leaves out."""
        self.families = {family: f for f, family in enumerate(problem.families)}
        self.setups_wait = problem.setup_rule == "non_anticipatory"
        self.machines = {machine.name: machine for machine in problem.machines}
        self.claims: dict[str, list[Claim]] = defaultdict(list)
        self.placed: dict[str, Entry] = {}
        self.rejected: set[str] = set()
        self.violations: list[Violation] = []
        self.makespan = self.total_setup = 0
        self.when, self.length = (problem.clock or PLAIN).time_text, (problem.clock or PLAIN).length_text

    def fail(self, rule: str, subject: str, text: str) -> None:
        self.violations.append(Violation(rule, subject, f"{subject} {text}"))

    def reject(self, entries: Schedule, named: Iterable[str] | None) -> None:
        optional = {job.name for job in self.problem.jobs if job.rejection_cost is not None}
        if named is None:
            lacking = self.operations.keys() - {entry.operation for entry in entries} if optional else ()
            needed = (self.operations[name] for name in lacking if name not in self.finished)
            named = optional.intersection(job for operation in needed for job in operation.jobs)
        for name in named:
            if name in optional:
                self.rejected.add(name)
            else:
                self.fail("rejection", name, "is rejected, but is no job of this problem that has a rejection cost")

    def place(self, entries: Schedule) -> dict[str, list[Entry]]:
        rows: dict[str, list[Entry]] = {machine.name: [] for machine in self.problem.machines}
        for entry in entries:
            name = entry.operation
            if entry.past:
                rows.get(entry.machine, []).append(entry)
                if name in self.operations:
                    self.placed.setdefault(name, entry)
            elif name not in self.operations:
                self.fail("unknown_operation", name, "is not an operation of this problem")
            elif entry.machine not in rows:
                self.fail("unknown_machine", name, f"is on {entry.machine}, which is not a machine of this problem")
            elif self.operations[name].duration_on(entry.machine) is None:
                self.fail("eligibility", name, f"is on {entry.machine}, which cannot run it")
            elif name not in self.placed:
                self.placed[name] = entry
                rows[entry.machine].append(entry)
        counts = Counter(entry.operation for entry in entries)
        for name in self.operations:
            jobs = self.operations[name].jobs
            if self.rejected and self.rejected.issuperset(jobs):
                if name in self.placed and not self.placed[name].past:
                    text = f"is rejected, but its operation {name} is in the schedule; plan all of it, or none"
                    self.fail("rejection", jobs[0], text)
            elif counts[name] == 0 and name not in self.finished:
                self.fail("missing", name, "is not in the schedule")
            if counts[name] > 1:
                self.fail("duplicate", name, f"is in the schedule {counts[name]} times")
        return rows

    def machine(self, machine: Machine, row: list[Entry]) -> None:
        setups = next((s for s in self.problem.setups if not s.machines or machine.name in s.machines), None)
        free, family = machine.available_from, machine.initial_family
        numbers: set[int] = set()
        holder, last = "", None
        row = [entry for entry in row if not (entry.past and self.is_traceless(entry))]
        for number, group in groupby(row, key=lambda entry: entry.batch):
            batch = list(group)
            if number in numbers and not batch[0].past:
                self.fail("batch_order", batch[0].operation, f"returns to batch {number} of {machine.name}")
            numbers.add(number)
            self.batch(machine, batch)
            work = self.together(machine, batch) if machine.batching == PARALLEL else None
            led = False
            for entry in batch:
                name = entry.operation
                if name not in self.operations:
                    free, family, holder = max(free, entry.end), entry.family or UNKNOWN_FAMILY, name
                    continue
                operation = self.operations[name]
                own = operation.family
                setup = 0 if led else self.setup(machine, setups, entry.follows or family, own, entry is batch[0])
                if entry.follows and work is None:  # It may go on with that one's batch.
                    setup = min(setup, self.setup(machine, setups, entry.follows, own, False))
                if not entry.past:
                    if not led:
                        self.takes_over(machine, entry, free, holder)
                        self.changes_over(machine, entry, setup, entry.follows or family)
                    self.operation(machine, operation, entry, work)
                    if setup and setups and setups.uses:
                        prepared = after_work(machine, entry.setup_start, setup)
                        self.claim(machine, entry, setups.uses, entry.setup_start, prepared, is_setup=True)
                if operation.uses:
                    self.claim(machine, entry, operation.uses, entry.start, entry.end, is_setup=False)
                self.total_setup += setup
                led = work is not None
                free = max(free, entry.end) if entry.past else entry.end
                family, holder, last = own, name, entry
        if last is not None:
            self.clean_up(machine, setups, self.operations[last.operation].family, last.end)

    def together(self, machine: Machine, batch: list[Entry]) -> Work:
        """An oven's batch has one set of times, and takes as long as its longest member."""
        first = batch[0]
        for entry in (entry for entry in batch if not entry.past):
            if (entry.setup_start, entry.start, entry.end) != (first.setup_start, first.start, first.end):
                times = ", ".join(map(self.when, (first.setup_start, first.start, first.end)))
                text = f"shares a batch of {machine.name} with {first.operation}, but not its times ({times})"
                self.fail("batch_times", entry.operation, text)
        members = [self.operations[entry.operation] for entry in batch if entry.operation in self.operations]
        works = [_work(member, machine) for member in members] or [Work(0, 0, True)]
        return Work(max(w.whole for w in works), max(w.left for w in works), all(w.pausable for w in works))

    def claim(self, machine: Machine, entry: Entry, uses: Uses, start: int, end: int, is_setup: bool) -> None:
        for resource, given in uses.items():
            amount = given if isinstance(given, int) else given.get(machine.name, 0)
            for span in working_spans(machine, start, end) if amount else ():
                self.claims[resource].append(Claim(*span, amount, entry.operation, is_setup, bool(entry.past)))

    def resources(self) -> None:
        for resource in self.problem.resources:
            for time, capacity, claims in overloads(resource, self.claims[resource.name]):
                *others, own = claims
                names = [f"{'the setup for ' * other.is_setup}{other.operation}" for other in others[:MAX_NAMED]]
                text = f"needs {own.amount} of {resource.name}{' for its setup' * own.is_setup} at {self.when(time)}"
                text += f", when the capacity is {capacity}"
                if others:
                    text += f" and {sum(other.amount for other in others)} of it is held by {', '.join(names)}"
                self.fail("resource", own.operation, text + ", ..." * (len(others) > MAX_NAMED))

    def is_traceless(self, entry: Entry) -> bool:
        operation = self.operations.get(entry.operation)
        return leaves_no_trace(entry, operation.duration_on(entry.machine) if operation else 0)

    def takes_over(self, machine: Machine, entry: Entry, free: int, holder: str) -> None:
        if entry.setup_start < free:
            text = f"takes {machine.name} at {self.when(entry.setup_start)}, but it is free from {self.when(free)}"
            text += f", when {holder} ends" * bool(holder)
            self.fail("overlap" if holder else "availability", entry.operation, text)

    def changes_over(self, machine: Machine, entry: Entry, setup: int, family: str | None) -> None:
        if (left := working(machine, entry.setup_start, entry.start)) < setup:
            text = f"needs a setup of {self.length(setup)} on {machine.name}, but gets {self.length(left)}"
            change = f", to change from {family} to {self.operations[entry.operation].family}"
            self.fail("setup", entry.operation, text + change * bool(family and setup))

    def clean_up(self, machine: Machine, setups: Setups | None, family: str | None, free: int) -> None:
        final = 0
        if setups is not None and setups.final is not None and family is not None:
            final = int(setups.final[self.families[family]])
        self.total_setup += final
        self.makespan = max(self.makespan, after_work(machine, free, final))

    def setup(
        self, machine: Machine, setups: Setups | None, before: str | None, family: str | None, opens: bool
    ) -> int:
        if setups is None or family is None:
            return 0
        f = self.families[family]
        if before is None:
            return 0 if setups.initial is None else int(setups.initial[f])
        if before not in self.families:
            times = setups_from_idle(self.problem, machine.name, before)
            return 0 if times is None else max(0, int(times[f]))
        if opens and before == family and setups.restart is not None:
            return setups.restart.item(f)
        return 0 if setups.matrix is None else setups.matrix.item(self.families[before], f)

    def batch(self, machine: Machine, batch: list[Entry]) -> None:
        if batch[-1].past or (len(batch) == 1 and machine.capacity is None and not self.setups_wait):
            return
        known = [entry for entry in batch if entry.operation in self.operations]
        first = self.operations[known[0].operation]
        for member in (self.operations[entry.operation] for entry in known if not entry.past):
            if member.family != first.family:
                self.fail("batch_family", member.name, f"shares a batch with {first.name}, of another family")
            if self.setups_wait and batch[0].setup_start < member.release:
                released, begun = self.when(member.release), self.when(batch[0].setup_start)
                text = f"is released at {released}, but its batch's setup starts at {begun}"
                self.fail("setup_rule", member.name, text)
        size = sum(self.operations[entry.operation].size for entry in known)
        if machine.capacity is not None and size > machine.capacity:
            self.fail("capacity", first.name, f"opens a batch of size {size}; {machine.name} holds {machine.capacity}")

    def operation(self, machine: Machine, operation: Operation, entry: Entry, batch: Work | None) -> None:
        name = entry.operation
        duration, left, pausable = batch or _work(operation, machine)
        if pausable and (duration or left):
            given = working(machine, entry.start, entry.end)
        else:
            given = entry.end - entry.start
            for since, until in stops_within(machine, entry.start, entry.end)[:1]:
                off = " or off shift" * bool(self.problem.shifts and machine.name in self.problem.shifts.weeks)
                text = f"runs while {machine.name} is down{off}, from {self.when(since)} to {self.when(until)}"
                self.fail("downtime", name, text)
        if given not in (duration, left):
            text = f"takes {self.length(duration)} on {machine.name}{' in its batch' * bool(batch)}"
            text += f", of which {self.length(left)} is left" * (left != duration)
            self.fail("duration", name, f"{text}, but gets {self.length(given)}")
        if entry.start < operation.release:
            text = f"starts at {self.when(entry.start)}, before its release at {self.when(operation.release)}"
            self.fail("release", name, text)
        for before in self.predecessors(operation):
            if before is None or min(entry.start, entry.setup_start) >= before.end:
                continue
            wait = f"before {before.operation} ends at {self.when(before.end)}"
            if entry.start < before.end:
                self.fail("precedence", name, f"starts at {self.when(entry.start)}, {wait}")
            elif self.setups_wait:
                self.fail("setup_rule", name, f"has its setup start at {self.when(entry.setup_start)}, {wait}")
        if operation.lags:
            self.lags(operation, entry)

    def predecessors(self, operation: Operation) -> Iterable[Entry | None]:
        if not self.finished:
            return map(self.placed.get, operation.after)
        facts = self.facts
        return (self.placed.get(name) or facts.get(name) for name in followed(operation, self.operations, facts))

    @cached_property
    def facts(self) -> dict[str, Entry]:
        """The `finished` operations, but for those of rejected jobs: their precedence and their lags lapse."""
        finished = self.finished.items()
        return {name: entry for name, entry in finished if not self.rejected.issuperset(self.operations[name].jobs)}

    def lags(self, operation: Operation, entry: Entry) -> None:
        """A wait lasts from work to work, so it gets no shorter by stating a start or an end inside a stop."""
        for name, lag in operation.lags.items():
            before = self.placed.get(name)
            if before is None and operation.state != STARTED:  # Work that has started has done its waiting.
                before = self.facts.get(name)
            if before is None or entry.start < before.end:
                continue
            if entry.start - before.end < lag.min:
                text = f"starts {self.length(entry.start - before.end)} after {name} ends at {self.when(before.end)}"
                self.fail("min_lag", operation.name, f"{text}, but must wait {self.length(lag.min)}")
            end = before.end if before.past else self.worked(before)[1]
            if lag.max is not None and (wait := self.worked(entry)[0] - end) > lag.max:
                text = f"starts {self.length(wait)} after {name} ends at {self.when(end)}"
                self.fail("max_lag", operation.name, f"{text}, but may wait only {self.length(lag.max)}")

    def worked(self, entry: Entry) -> tuple[int, int]:
        spans = working_spans(self.machines[entry.machine], entry.start, entry.end)
        return (spans[0][0], spans[-1][1]) if spans else (entry.start, entry.end)

    def order(self, rows: Iterable[list[Entry]]) -> None:
        """Operations of no duration can wait for each other in a circle while all the times look right."""
        if self.violations or not any(operation.after for operation in self.problem.operations):
            return
        instant = [name for name, entry in self.placed.items() if entry.start == entry.end and not entry.past]
        graph = TopologicalSorter({name: self.operations[name].after for name in instant})
        for row in rows:
            for before, entry in pairwise(row):
                if entry.start == entry.end and not entry.past:
                    graph.add(entry.operation, before.operation)
        try:
            graph.prepare()
        except CycleError as error:
            circle = error.args[1]
            self.fail("precedence", circle[0], f"waits for itself: {' -> '.join(circle)}")
