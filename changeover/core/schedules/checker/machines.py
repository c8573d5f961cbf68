"""The rules on one machine: its batches, its changeovers, and the working time of each entry."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from changeover.core.problems.parts.attributes import FORBIDDEN
from changeover.core.problems.parts.items import PARALLEL, Machine, Operation, Setups
from changeover.core.problems.parts.progress import STARTED
from changeover.core.problems.problem import UNKNOWN_FAMILY, setups_from_idle
from changeover.core.schedules.checker import links
from changeover.core.schedules.checker.audit import Audit
from changeover.core.schedules.checker.stops import after_unbroken, after_work, stops_within, working
from changeover.core.schedules.schedule import Entry


class Work(NamedTuple):
    """The working time of an operation or an oven's batch: in full, and without what is reported as done."""

    whole: int
    left: int
    pausable: bool


def _work(operation: Operation, entry: Entry) -> Work:
    whole, progress = operation.in_mode(entry.mode).duration_on(entry.machine) or 0, operation.progress
    return Work(
        whole, progress.time_left(whole) if progress and operation.state == STARTED else whole, operation.pausable
    )


def walk(audit: Audit, machine: Machine, row: list[Entry]) -> None:
    """Audit a machine's entries in their order. On one that is unlimited, each is as if it were alone."""
    row = [entry for entry in row if not (entry.past and audit.is_traceless(entry))]
    setups = next((s for s in audit.problem.setups if not s.machines or machine.name in s.machines), None)
    for own in [[entry] for entry in row] if machine.unlimited else [row]:
        _Line(audit, machine, setups).walk(own)


class _Line:
    def __init__(self, audit: Audit, machine: Machine, setups: Setups | None) -> None:
        self.audit, self.machine, self.setups = audit, machine, setups
        self.fail, self.when, self.length = audit.fail, audit.when, audit.length

    def walk(self, row: list[Entry]) -> None:
        audit, machine = self.audit, self.machine
        free, family = machine.available_from, machine.initial_family
        if not free and row and (row[0].past or row[0].follows):  # Behind the past, a setup may precede time 0.
            free = row[0].setup_start
        numbers: set[int] = set()
        previous, last, holders = "", None, list[Entry]()
        for number, group in groupby(row, key=lambda entry: entry.batch):
            batch = list(group)
            if number in numbers and not batch[0].past:
                self.fail("batch_order", batch[0].operation, f"returns to batch {number} of {machine.name}")
            numbers.add(number)
            self.batch(batch)
            work = self.together(batch) if machine.batching == PARALLEL else None
            led = False
            for entry in batch:
                name = entry.operation
                if name not in audit.operations:
                    free, family, previous, holders = max(free, entry.end), entry.family or UNKNOWN_FAMILY, name, []
                    continue
                operation = audit.operations[name]
                if not led:
                    if not entry.past:
                        self.takes_over(entry, free, previous)
                    if holders and not entry.past:
                        links.held_machine(audit, holders, entry)
                    holders = []
                    if self.setups is not None or entry.start < entry.setup_start:
                        self.changes_over(entry, entry.follows or family, entry is batch[0], work is not None)
                self.operation(operation, entry, work)
                if operation.held_until:
                    holders.append(entry)
                led = work is not None
                free = max(free, entry.end) if entry.past else entry.end
                family, previous, last = operation.family, name, entry
        if last is not None:
            self.clean_up(audit.operations[last.operation].family, last.end)

    def together(self, batch: list[Entry]) -> Work:
        """An oven's batch has one set of times, and takes as long as its longest member."""
        first, operations = batch[0], self.audit.operations
        for entry in (entry for entry in batch if not entry.past):
            if (entry.setup_start, entry.start, entry.end) != (first.setup_start, first.start, first.end):
                times = ", ".join(map(self.when, (first.setup_start, first.start, first.end)))
                text = f"shares a batch of {self.machine.name} with {first.operation}, but not its times ({times})"
                self.fail("batch_times", entry.operation, text)
        works = [_work(operations[e.operation], e) for e in batch if e.operation in operations] or [Work(0, 0, True)]
        return Work(max(w.whole for w in works), max(w.left for w in works), all(w.pausable for w in works))

    def takes_over(self, entry: Entry, free: int, previous: str) -> None:
        if entry.setup_start < free:
            text = f"takes {self.machine.name} at {self.when(entry.setup_start)}, but it is free from {self.when(free)}"
            text += f", when {previous} ends" * bool(previous)
            self.fail("overlap" if previous else "availability", entry.operation, text)

    def changes_over(self, entry: Entry, before: str | None, opens: bool, in_oven: bool) -> None:
        audit, setups, family = self.audit, self.setups, self.audit.operations[entry.operation].family
        setup = self.setup(before, family, opens)
        if entry.follows and not in_oven:  # It may go on with that one's batch.
            setup = min(setup, self.setup(before, family, False))
        is_forbidden = setups and before and family and self.succession(setups, entry, before, family)
        audit.total_setup += setup
        if entry.past:
            return
        calendar = self.machine
        if setup and setups is not None and (setups.uses or setups.one_of or not setups.pausable):
            calendar = self.staffs_setup(setups, entry, setup)
        if (left := working(calendar, entry.setup_start, entry.start)) < setup and not is_forbidden:
            text = f"needs a setup of {self.length(setup)} on {self.machine.name}, but gets {self.length(left)}"
            self.fail(
                "setup", entry.operation, text + f", to change from {before} to {family}" * bool(before and setup)
            )

    def succession(self, setups: Setups, entry: Entry, before: str, family: str) -> bool:
        """Count what the two families cost. Returns whether one may not follow the other."""
        g, f = self.audit.families.get(before), self.audit.families[family]
        if g is None:
            times = setups_from_idle(self.audit.problem, self.machine.name, before)
            is_forbidden = times is not None and times[f] == FORBIDDEN
        else:
            is_forbidden = setups.forbidden is not None and setups.forbidden[g, f]
            self.audit.changeover_cost += 0 if setups.cost is None else setups.cost.item(g, f)
        if is_forbidden and not entry.past:
            self.fail(
                "forbidden", entry.operation, f"of {family} follows {before} on {entry.machine}, which it may not"
            )
        return bool(is_forbidden)

    def staffs_setup(self, setups: Setups, entry: Entry, setup: int) -> Machine:
        """Claim what a setup holds. Returns its machine as it is for that setup."""
        audit, begin = self.audit, entry.setup_start
        audit.choice(setups, entry, is_setup=True)
        held = audit.held(setups, entry, is_setup=True)
        calendar = audit.calendar(self.machine, held) if setups.pausable else self.machine
        for since, until in () if setups.pausable else stops_within(calendar, begin, begin + setup)[:1]:
            text = f"has a setup that cannot pause, from {self.when(begin)} on, but {self.machine.name} stops"
            self.fail("downtime", entry.operation, f"{text} from {self.when(since)} to {self.when(until)}")
        audit.claim(calendar, entry, held, (begin, after_work(calendar, begin, setup)), is_setup=True)
        return calendar

    def clean_up(self, family: str | None, free: int) -> None:
        audit, setups, final = self.audit, self.setups, 0
        if setups is not None and setups.final is not None and family is not None:
            final = int(setups.final[audit.families[family]])
        audit.total_setup += final
        after = after_work if setups is None or setups.pausable else after_unbroken
        audit.makespan = max(audit.makespan, after(self.machine, free, final))

    def setup(self, before: str | None, family: str | None, opens: bool) -> int:
        setups, families = self.setups, self.audit.families
        if setups is None or family is None:
            return 0
        f = families[family]
        if before is None:
            return 0 if setups.initial is None else int(setups.initial[f])
        if before not in families:
            times = setups_from_idle(self.audit.problem, self.machine.name, before)
            return 0 if times is None else max(0, int(times[f]))
        if opens and before == family and setups.restart is not None:
            return setups.restart.item(f)
        return 0 if setups.matrix is None else setups.matrix.item(families[before], f)

    def batch(self, batch: Sequence[Entry]) -> None:
        machine, operations, setups_wait = self.machine, self.audit.operations, self.audit.setups_wait
        if batch[-1].past or (len(batch) == 1 and machine.capacity is None and not setups_wait):
            return
        known = [entry for entry in batch if entry.operation in operations]
        first = operations[known[0].operation]
        for member in (operations[entry.operation] for entry in known if not entry.past):
            if member.family != first.family:
                self.fail("batch_family", member.name, f"shares a batch with {first.name}, of another family")
            if setups_wait and batch[0].setup_start < member.release:
                released, begun = self.when(member.release), self.when(batch[0].setup_start)
                text = f"is released at {released}, but its batch's setup starts at {begun}"
                self.fail("setup_rule", member.name, text)
        size = sum(operations[entry.operation].size for entry in known)
        if machine.capacity is not None and size > machine.capacity:
            self.fail("capacity", first.name, f"opens a batch of size {size}; {machine.name} holds {machine.capacity}")

    def operation(self, operation: Operation, entry: Entry, batch: Work | None) -> None:
        audit, needs, calendar = self.audit, operation.in_mode(entry.mode), self.audit.calendar_of(entry)
        if needs.uses or entry.chosen:
            audit.claim(calendar, entry, audit.held(needs, entry, is_setup=False), (entry.start, entry.end), False)
        if entry.past:
            return
        if needs.one_of or entry.chosen:
            audit.choice(needs, entry, is_setup=False)
        self.working_time(entry, calendar, batch or _work(operation, entry), bool(batch))
        if entry.start < operation.release:
            text = f"starts at {self.when(entry.start)}, before its release at {self.when(operation.release)}"
            self.fail("release", entry.operation, text)
        links.precedence(audit, operation, entry)

    def working_time(self, entry: Entry, calendar: Machine, work: Work, in_oven: bool) -> None:
        machine, shifts, (duration, left, pausable) = self.machine, self.audit.problem.shifts, work
        if pausable and (duration or left):
            given = working(calendar, entry.start, entry.end)
        else:
            given = entry.end - entry.start
            for since, until in stops_within(machine, entry.start, entry.end)[:1]:
                off = " or off shift" * bool(shifts and machine.name in shifts.weeks)
                text = f"runs while {machine.name} is down{off}, from {self.when(since)} to {self.when(until)}"
                self.fail("downtime", entry.operation, text)
        if given not in (duration, left):
            text = f"takes {self.length(duration)} on {machine.name}{' in its batch' * in_oven}"
            text += f", of which {self.length(left)} is left" * (left != duration)
            self.fail("duration", entry.operation, f"{text}, but gets {self.length(given)}")
