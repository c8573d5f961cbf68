"""What the checker collects, and which entries it takes to be the schedule."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.items import PARALLEL, Machine, Operation
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.problem import Problem
from changeover.core.schedules.checker.overloads import Claim, overloads
from changeover.core.schedules.checker.reports import omitted
from changeover.core.schedules.checker.stops import with_breaks, working_spans
from changeover.core.schedules.checker.verdict import Violation
from changeover.core.schedules.schedule import Entry, Schedule, leaves_no_trace

MAX_NAMED = 6
Span = tuple[int, int]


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
        self.makespan = self.total_setup = self.changeover_cost = 0
        self.known = {resource.name: resource for resource in problem.resources}
        self.pausing = {name for name, resource in self.known.items() if resource.pauses}
        self._calendars: dict[tuple[str, frozenset[str]], Machine] = {}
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
            elif fault := _misplaced(self.operations[name], entry):
                self.fail(*fault)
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

    def held(self, needs: Needs, entry: Entry, is_setup: bool) -> Counter[str]:
        """What an entry's work or setup holds: all that it uses, and each choice that is one of the problem's."""
        held = Counter(name for name in (entry.setup_chosen if is_setup else entry.chosen) if name in self.known)
        for name, given in needs.uses.items():
            held[name] += given if isinstance(given, int) else given.get(entry.machine, 0)
        return +held

    def choice(self, needs: Needs, entry: Entry, is_setup: bool) -> None:
        chosen, subject = (entry.setup_chosen, "its setup") if is_setup else (entry.chosen, "its work")
        pairs = zip(chosen, needs.one_of, strict=False)
        if len(chosen) != len(needs.one_of) or any(name not in names for name, names in pairs):
            wanted = ", and ".join(" or ".join(names) for names in needs.one_of) or "nobody to be chosen"
            text = f"names {', '.join(chosen) or 'nobody'} for {subject}, which needs {wanted}"
            self.fail("choice", entry.operation, text)

    def calendar(self, machine: Machine, held: Iterable[str]) -> Machine:
        """A machine as it is for pausable work that holds these resources."""
        if not self.pausing or not (names := frozenset(self.pausing.intersection(held))):
            return machine
        if (machine.name, names) not in self._calendars:
            self._calendars[machine.name, names] = with_breaks(machine, map(self.known.__getitem__, names))
        return self._calendars[machine.name, names]

    def calendar_of(self, entry: Entry) -> Machine:
        """A placed entry's machine, with the stops that apply to the entry's work. An oven's batch pauses as one."""
        machine = self.machines[entry.machine]
        if not self.pausing:
            return machine
        members = [(self.operations[own.operation], own) for own in self._loads.get(_load(entry), [entry])]
        held = (name for work, own in members for name in self.held(work.in_mode(own.mode), own, False))
        return self.calendar(machine, held) if all(work.pausable for work, _ in members) else machine

    @cached_property
    def _loads(self) -> dict[tuple[str, int], list[Entry]]:
        loads = defaultdict(list)
        for entry in self.placed.values():
            if entry.machine in self.machines and self.machines[entry.machine].batching == PARALLEL:
                loads[_load(entry)].append(entry)
        return loads

    def claim(self, calendar: Machine, entry: Entry, held: Mapping[str, int], span: Span, is_setup: bool) -> None:
        for own in working_spans(calendar, *span):
            for resource, amount in held.items():
                self.claims[resource].append(Claim(*own, amount, entry.operation, is_setup, bool(entry.past)))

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

    @cached_property
    def facts(self) -> dict[str, Entry]:
        """The `finished` operations, but for those of rejected jobs: their precedence and their lags lapse."""
        finished = self.finished.items()
        return {name: entry for name, entry in finished if not self.rejected.issuperset(self.operations[name].jobs)}

    @cached_property
    def successors(self) -> dict[str, list[Entry]]:
        """For each operation, the entries of its successors that are placed."""
        successors = defaultdict(list)
        for name, entry in self.placed.items():
            for before in self.operations[name].after:
                successors[before].append(entry)
        return successors

    def is_traceless(self, entry: Entry) -> bool:
        operation = self.operations.get(entry.operation)
        return leaves_no_trace(entry, operation.duration_on(entry.machine) if operation else 0)

    def worked(self, entry: Entry) -> Span:
        """The span from the first work of an entry to its last."""
        spans = working_spans(self.calendar_of(entry), entry.start, entry.end)
        return (spans[0][0], spans[-1][1]) if spans else (entry.start, entry.end)


def _load(entry: Entry) -> tuple[str, int]:
    return entry.machine, entry.batch


def _misplaced(operation: Operation, entry: Entry) -> tuple[str, str, str] | None:
    """The rule, the subject and the text, if an entry's machine or mode is none of its operation's."""
    name, count = entry.operation, len(operation.modes)
    if operation.duration_on(entry.machine) is None:
        return "eligibility", name, f"is on {entry.machine}, which cannot run it"
    if (count > 0) if entry.mode is None else entry.mode >= count:
        stated = "no mode" if entry.mode is None else f"mode {entry.mode}"
        return "mode", name, f"has {stated}, but {f'needs one from 0 to {count - 1}' if count else 'can have none'}"
    if count and operation.in_mode(entry.mode).duration_on(entry.machine) is None:
        return "eligibility", name, f"is on {entry.machine}, which cannot run it in mode {entry.mode}"
    return None
