"""A plan at a time: what stays in place, the problem that is left, and a schedule of that put back behind the past."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from changeover.core.errors import InputError
from changeover.core.problems.derived.calendars import without_shifts
from changeover.core.problems.derived.remaining import remaining, to_replan
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.shifts import Shifts
from changeover.core.problems.problem import UNKNOWN_FAMILY, Problem, amended
from changeover.core.runs.starts import batches_in, left_out_by, repaired, usable
from changeover.core.schedules.schedule import Entry, Schedule, bare, computed, leaves_no_trace, with_rejected
from changeover.core.schedules.tidying import Frozen
from changeover.core.schedules.timing import Batches, earliest, rejected_by
from changeover.core.schedules.working_time import Calendar
from changeover.formats.findings import some
from changeover.kernels.engine import with_times
from changeover.replanning.handover import Handover, handovers
from changeover.replanning.past import Past
from changeover.replanning.rest import DUMMY, rest_of
from changeover.replanning.waiting import waiting_work


def repaired_with_times(data: Indexed, plan: Schedule) -> Batches:
    """A plan's own decisions, as far as they can be kept."""
    return with_times(data, repaired(data, usable(data, plan), left_out_by(data, plan)), holds_order=False)


class Situation:
    """`data` is the whole problem, and `rest` what is left of it. That is None if everything has begun."""

    def __init__(self, data: Indexed, plan: Schedule, now: int | None, shifts: Shifts | None) -> None:
        self.data, self.plan = data, plan
        self._past = past = Past(data, plan, now, shifts)
        self._machines = handovers(past, list(plan))
        self.kept = past.entries | {entry.operation: entry for own in self._machines for entry in own.line}
        """By operation, what stays in place."""
        self.unlimited = {machine.name for machine in data.problem.machines if machine.unlimited}
        self.now, self.notes = past.now, past.notes
        self._note_departed()
        self._note_stock()
        self.pins = self._pins()
        self.rejected, self._promised = self._selection()
        """The jobs that the plan leaves out, and that have not begun; and the optional ones that can no longer be."""
        self._refuse_impossible()
        rest = rest_of(data, self.kept, self._machines, self.pins, past.now, self._promised, self._overtaken())
        self.rest = None if rest is None else Indexed(rest)
        left = (self.pins.get(entry.operation, entry) for entry in plan if entry.operation not in self.kept)
        self.left = with_rejected((*self._holders(), *left), self.rejected)
        """The plan of the rest."""

    def _holders(self) -> Iterator[Entry]:
        """The instants that stand for the past on machines that it holds."""
        for o, start in self.rest.pins.items() if self.rest else ():
            if self.rest and (own := self.rest.problem.operations[o]).name.startswith(DUMMY) and own.held_until:
                yield Entry(own.name, next(iter(own.eligible(()))), -1 - o, start, start, start)

    def _selection(self) -> tuple[list[str], set[str]]:
        """Work that has begun, or is pinned, binds its jobs; but no rejected one if it is done for another's sake.

        An export may have dropped a finished step. Its name, job.step, still tells whose it was.
        """
        data, rejected, bound = self.data, left_out_by(self.data, self.plan), set[int]()
        names = [job.name for job in data.problem.jobs]
        numbers = {names[j]: j for j in data.optional}
        begun = [entry.operation for entry in self.plan if entry.past or entry.start < self._past.now]
        for name in (*self.kept, *self.pins) if data.optional else ():
            jobs = set(data.jobs_of[data.operation_number[name]] if name in data.operation_number else ())
            bound |= jobs - rejected or jobs
        owners = {name.rpartition(".")[0] for name in begun if name not in data.operation_number}
        bound |= {numbers[name] for name in owners & numbers.keys()}
        return [names[j] for j in sorted(rejected - bound)], {names[j] for j in bound & data.optional}

    def _overtaken(self) -> set[str]:
        """The optional jobs that the plan leaves out, and without which work has begun that should follow them."""
        data, past, operations = self.data, self._past, self.data.problem.operations
        optional = {data.problem.jobs[j].name for j in data.optional} - self._promised
        begun = (o for o, own in enumerate(operations if optional else ()) if own.name in past.entries)
        passed = (operations[before] for o in begun for before in data.predecessors[o])
        return {
            job for own in passed if own.name not in past.planned and optional.issuperset(own.jobs) for job in own.jobs
        }

    def _refuse_impossible(self) -> None:
        for name, fault in self.data.impossible.items():
            operation = self.data.problem.operations[self.data.operation_number[name]]
            for job in (job for job in operation.jobs if job in self._promised):
                raise InputError(f"job {job!r} has begun or is pinned, so operation {name!r} must run, but {fault}")

    def _note_departed(self) -> None:
        pairs = zip(self.data.machine_number, self._machines, strict=True)
        for name, last in ((name, own.last) for name, own in pairs if own.is_guess and own.last):
            self.notes.append(
                f"{last.operation} has left the problem, and the setups on {name} from its family "
                f"{f'{last.family!r} ' * bool(last.family)}are not known, "
                "so the longest are assumed where the plan shows none"
            )

    def _note_stock(self) -> None:
        counted = [own.name for own in self.data.problem.materials if own.stock is not None and own.counted is None]
        if counted and self.now and not all(own.unlimited for own in self.data.problem.materials):
            self.notes.append(
                f"the stock of {some(counted)} is taken as counted now; if it is older, say when under counted"
            )

    def _pins(self) -> dict[str, Entry]:
        data, now, when = self.data, self._past.now, (self.data.problem.clock or PLAIN).time_text
        pins, lapsed, faults = {}, [], []
        for name, entry in self._past.planned.items():
            if not entry.pinned or name in self.kept or name not in data.operation_number:
                continue
            if entry.start < now and name in self._past.undone:
                lapsed.append(name)
            elif fault := self._fault(entry):
                faults.append(f"{name} is pinned to {entry.machine} at {when(entry.start)}, but {fault}")
            else:
                pins[name] = entry
        if faults:
            raise InputError(f"{'; '.join(faults[:10])}; move the pin, or remove it")
        if lapsed:
            self.notes.append(f"the time of the pin has passed for {some(lapsed)}, so it holds no longer")
        return pins

    def _fault(self, pin: Entry) -> str | None:
        """Why a pin cannot hold, whatever the others do."""
        data, when = self.data, (self.data.problem.clock or PLAIN).time_text
        if not usable(data, (pin,)):
            return "that machine cannot run it"
        o, k = data.operation_number[pin.operation], data.machine_number[pin.machine]
        operation, own = data.problem.operations[o], self._machines[k]
        if pin.start < operation.release:
            return f"it is released at {when(operation.release)}"
        if pin.start < own.free:
            busy = f", when {own.last.operation} ends" if own.last and own.last.end == own.free else ""
            return f"the machine is free from {when(own.free)}{busy}"
        calendar = Calendar(data.problem.machines[k].downtime)
        if calendar.place(pin.start, int(data.duration[o, k]), operation.pausable)[0] != pin.start:
            return "the machine is down or off shift at that time, or before it would end"
        return None

    @property
    def is_seamless(self) -> bool:
        """Whether the rest leaves out no way to go on."""
        if self.data.problem.same_order and "alternatives" in self.data.features and self.kept:
            return False
        return all(own.is_exact() and not own.has_begun_setup() for own in self._machines)

    def places(self) -> dict[str, tuple[str, int]]:
        """The old machine and rank of each operation that is free to move. An unlimited machine has no order."""
        placed = usable(self.rest, self.left).values() if self.rest else ()
        in_line = (e for e in placed if not (e.operation.startswith(DUMMY) or e.machine in self.unlimited))
        ordered = sorted(in_line, key=lambda entry: entry.machine)
        return {entry.operation: (entry.machine, rank) for rank, entry in enumerate(ordered)}

    def repaired(self) -> Batches:
        """The plan's own decisions for the rest, as far as they can be kept."""
        return repaired_with_times(self.rest, self.left) if self.rest else []

    def decisions(self, schedule: Schedule) -> Batches:
        """The decisions in a schedule of the rest."""
        return batches_in(self.rest, schedule) if self.rest else []

    def whole(self, batches: Batches) -> tuple[Schedule, Schedule]:
        """The past with decisions for the rest timed behind it; and the departed work that still decides a setup."""
        rest, firsts, ahead = self.rest, dict[int, list[int]](), dict[str, list[Entry]]()
        if rest is not None:
            names, numbers = [operation.name for operation in rest.problem.operations], self.data.operation_number
            lines = (
                [own for batch in line if (own := [numbers[names[o]] for o in batch if names[o] in numbers])]
                for line in batches
            )
            firsts = {k: line[0] for k, line in zip(range(len(self._machines)), lines, strict=False) if line}
            is_held = {k for k in firsts if names[batches[k][0][0]] not in numbers}
            for entry in earliest(
                rest, batches, {k: self._machines[k].first_setup(firsts[k]) for k in firsts.keys() - is_held}
            ):
                if entry.operation in numbers:
                    ahead.setdefault(entry.machine, []).append(entry)
        entries = [
            entry
            for (name, k), own in zip(self.data.machine_number.items(), self._machines, strict=True)
            for entry in self._line(own, ahead.get(name, []), firsts.get(k))
        ]
        entries += [entry for entry in self.kept.values() if entry.machine not in self.data.machine_number]
        open_jobs = [job.name for job in rest.problem.jobs] if rest else []
        rejected = {*self.rejected} - {*open_jobs} | {open_jobs[j] for j in rejected_by(batches)}
        return self._parted(entries, rejected)

    def frozen(self, schedule: Schedule, starts: Collection[str] = ()) -> Frozen:
        """What tidying must leave of a schedule from `whole`, in which some operations are to keep their `starts`."""
        data, firsts = self.data, dict[str, list[Entry]]()
        for entry in (entry for entry in schedule if not entry.past):
            mates = firsts.setdefault(entry.machine, [])
            mates += [entry] * (not mates or mates[0].batch == entry.batch)
        setups = {
            batch[0].operation: own.whole_setup([data.operation_number[entry.operation] for entry in batch])
            for name, own in zip(data.machine_number, self._machines, strict=True)
            if (batch := firsts.get(name))
        }
        holds = [hold for own in self._machines for hold in own.setup_holds()]
        return Frozen(self.now, {*starts, *self.kept}, setups, holds)

    def as_planned(self) -> tuple[Schedule, Schedule] | None:
        """The schedules with the plan's own times, which the rest may be unable to state. None if they have passed."""
        past, lines = self._past, dict[str, list[Entry]]()
        for entry in self.left:
            if entry.operation in self.data.operation_number:
                if (entry.setup_start if entry.operation in past.undone else entry.start) < past.now:
                    return None
                own_entry = replace(bare(entry), family=entry.family, pinned=entry.operation in self.pins)
                lines.setdefault(entry.machine, []).append(own_entry)
        for name, own in zip(self.data.machine_number, self._machines, strict=True):
            lines[name] = own.line + lines.get(name, [])
        homeless = [entry for entry in self.kept.values() if entry.machine not in self.data.machine_number]
        return self._parted(
            [entry for name in self.data.machine_number for entry in lines[name]] + homeless, self.rejected
        )

    def _line(self, own: Handover, ahead: list[Entry], first: list[int] | None) -> Iterator[Entry]:
        yield from own.line
        if first:
            offset = 1 + max((entry.batch for entry in own.line), default=-1)
            joined = own.last.batch if own.last and own.joins(first) else offset
            # In a plain shop, the rest does not know when the machine is free.
            opener = replace(ahead[0], setup_start=max(ahead[0].setup_start, own.free))
            opener = own.first_entry(opener, first)
            mates = len(first) if self.data.parallel[self.data.machine_number[opener.machine]] else 1
            opened = (
                replace(e, setup_start=opener.setup_start, setup_chosen=opener.setup_chosen) for e in ahead[:mates]
            )
            for entry in (*opened, *ahead[mates:]):
                number = entry.batch - ahead[0].batch
                batch = joined if number == 0 else number + offset - (joined != offset)
                if batch != entry.batch:
                    times = entry.setup_start, entry.start, entry.end
                    entry = computed(entry.operation, entry.machine, batch, *times, entry.family, entry.way)
                yield replace(entry, pinned=True) if entry.operation in self.pins else entry

    def _parted(self, entries: list[Entry], rejected: Collection[str]) -> tuple[Schedule, Schedule]:
        """The schedule, and the departed work that stands last on a machine with setups or last before other work."""
        data, schedule, departed = self.data, list[Entry](), list[Entry]()
        last: dict[str, Entry] = {}
        for entry in entries:
            o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
            if o is None:
                if k is not None and (data.setups[k] or entry.end > self._past.now):
                    last[entry.machine] = entry
            elif entry.machine in last and not leaves_no_trace(
                entry, data.problem.operations[o].duration_on(entry.machine)
            ):
                departed.append(last.pop(entry.machine))
                schedule.append(replace(entry, follows=departed[-1].family or UNKNOWN_FAMILY))
            else:
                schedule.append(entry)
        return with_rejected(schedule, sorted(rejected) if data.optional else None), (*departed, *last.values())


def open_situation(problem: Problem, plan: Schedule, now: int | None) -> tuple[Indexed, Situation, bool]:
    """A problem as it is indexed, the situation of a plan in it, and whether any work is left.

    Finished work that the plan leaves out stays out. Nothing waits for the sake of being just in time.
    """
    data, names = Indexed(amended(without_shifts(problem), just_in_time=None)), {entry.operation for entry in plan}
    if now is None:
        left = remaining(data.problem, names)
    else:
        left = to_replan(data.problem, names, waiting_work(problem, plan, now))
    planned = data if left is None or left is data.problem else Indexed(left)
    return data, Situation(planned, plan, now, problem.shifts), left is not None
