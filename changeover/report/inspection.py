"""How a file was understood, as plain text."""

from collections import Counter
from collections.abc import Sequence

from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.problems.parts.items import PARALLEL, Lag, Operation
from changeover.core.problems.parts.needs import Needs, amount_on
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.supplies import handles_materials, shortages
from changeover.core.schedules.working_time import Calendar
from changeover.formats.findings import Findings, TableAccount, some
from changeover.report import columns
from changeover.report.columns import Figure, count
from changeover.report.sections import text

_LOAD = "Load, without changeovers and with choices shared evenly, against the open time"
_LONGEST_EXAMPLE = 30
_MOST_STEPS, _MOST_MACHINES = 30, 100
_FARTHEST_DUE = 50
"""A due date beyond this multiple of the work's reach stands for no date, as the year 9999 does."""
_ONE, _SEVERAL = {"s": "", "ies": "y", "verb": "s"}, {"s": "s", "ies": "ies", "verb": ""}
"""The endings in what is counted."""


def understood(problem: Problem, findings: Findings) -> str:
    """A problem's tables, its counts, one job's route, each machine's load, and last what was assumed."""
    parts = [
        f"{text.opening(problem)}\nRead as {findings.format}",
        *map(_table, findings.tables),
        "\n".join(facts(problem)),
        _route(problem),
        _loads(problem),
        *_resources(problem),
        *(f"Too little material: {own}" for own in shortages(problem.materials, problem.jobs, problem.operations)),
        *_assumptions(problem.assumptions),
    ]
    return "\n\n".join(parts)


def refused(findings: Findings) -> str:
    """The account of a file that has errors or questions, as far as it is known."""
    return "\n\n".join([*map(_table, findings.tables), *_assumptions(findings.assumptions())])


def _indented(lines: str) -> str:
    return "\n".join(f"  {line}" for line in lines.splitlines())


def _table(account: TableAccount) -> str:
    def short(cell: str | None) -> str | None:
        return cell and " ".join(cell.split())[:_LONGEST_EXAMPLE]

    rows = [
        (c.letter, " ".join(c.header.split()), c.meaning or "(ignored)", c.unit, short(c.example))
        for c in account.columns
    ]
    title = f"{account.place or 'The file'}: the table {account.name}"
    size = f"{count(account.rows, 'row')} under the header in row {account.header_row}"
    table = columns.table(*columns.filled(("column", "header", "taken for", "unit", "first cell"), rows))
    return f"{title}, {size}\n{_indented(table)}"


def facts(problem: Problem) -> list[str]:
    """A problem's clock, its objective, and how often it uses each rule."""
    clock, jobs, operations = problem.clock or PLAIN, problem.jobs, problem.operations
    times = f"Times are in {clock.unit}s" if clock.unit else "Times are plain numbers, without a unit"
    if clock.start:
        times += f", and the plan begins on {clock.time_text(0)}{f' in {clock.timezone}' if clock.timezone else ''}"
    dues = [job.due for job in jobs if job.due is not None]
    counts = {
        "job{s} with a due date": len(dues),
        "job{s} with a deadline": sum(job.deadline is not None for job in jobs),
        "job{s} whose weight is not 1": sum(job.weight != clock.weight_scale for job in jobs),
        "job{s} that may be declined": sum(job.is_optional for job in jobs),
        "operation{s} that cost{verb} money": sum(any(work.cost for work in o.works) for o in operations),
        "material{s}": len(problem.materials),
        "operation{s} that take{verb} or give{verb} materials": sum(map(handles_materials, operations)),
        "operation{s} that overlap{verb} another": sum(
            any(lag.transfer for lag in o.lags.values()) for o in operations
        ),
        "step{s} split into parts": len({o.part_of for o in operations} - {None}),
        "operation{s} that follow{verb} another": sum(bool(o.after) for o in operations),
        "operation{s} with a choice of machines": sum(len(_machines(problem, o)) > 1 for o in operations),
        "operation{s} with a release": sum(o.release > 0 for o in operations),
        "operation{s} that may pause": sum(o.pausable for o in operations),
        "operation{s} that need{verb} a resource": sum(any(work.may_hold() for work in o.works) for o in operations),
        "operation{s} with a choice of people or tools": sum(any(work.one_of for work in o.works) for o in operations),
        "operation{s} with several modes": sum(len(o.modes) > 1 for o in operations),
        "operation{s} that keep{verb} a machine for the next step": sum(bool(o.held_until) for o in operations),
        "operation{s} tied to another's machine": sum(bool(o.same_machine_as) for o in operations),
        "resource{s} for which work pauses": sum(resource.pauses for resource in problem.resources),
        "unlimited machine{s}": sum(machine.unlimited for machine in problem.machines),
        "forbidden changeover{s}": sum(int(own.forbidden.sum()) for own in problem.setups if own.forbidden is not None),
        "least wait{s}": sum(lag.min > 0 for o in operations for lag in o.lags.values()),
        "longest wait{s}": sum(lag.max is not None for o in operations for lag in o.lags.values()),
        "oven{s}": sum(machine.batching == PARALLEL for machine in problem.machines),
        "famil{ies}": len(problem.families),
        "machine{s} with setups": sum(len(entry.machines or problem.machines) for entry in problem.setups),
        "machine{s} with shifts": len(problem.shifts.weeks) if problem.shifts else 0,
    }
    lines = [times, f"The objective is {', then '.join(problem.labels())}"]
    lines += ["All machines take the jobs in one order"] * problem.same_order
    lines += [f"Due dates run from {clock.due_text(min(dues))} to {clock.due_text(max(dues))}"] if dues else []
    width = len(f"{max(counts.values()):,}")
    for what, number in counts.items():
        if number or "due" in what:
            lines.append(f"  {number:>{width},} {what.format_map(_ONE if number == 1 else _SEVERAL)}")
    return lines


def _machines(problem: Problem, operation: Operation) -> dict[str, int]:
    if isinstance(operation.duration, int):
        return dict.fromkeys((machine.name for machine in problem.machines), operation.duration)
    return dict(operation.duration)


def _route(problem: Problem) -> str:
    """The route of the first job that has the most steps."""
    clock, routes = problem.clock or PLAIN, dict[str, list[Operation]]()
    for operation in problem.operations:
        routes.setdefault(operation.jobs[0], []).append(operation)
    job = max((job for job in problem.jobs if job.name in routes), key=lambda job: len(routes[job.name]))
    rows = []
    for o in routes[job.name][:_MOST_STEPS]:
        by_time: dict[int, list[str]] = {}
        for machine, time in _machines(problem, o).items():
            by_time.setdefault(time, []).append(machine)
        ways = [
            f"{clock.length_text(time)} on {' or '.join(names[:4])}{' ...' * (len(names) > 4)}"
            for time, names in by_time.items()
        ]
        release = clock.time_text(o.release) if o.release else None
        waits = some((_wait(clock, lag) for lag in o.lags.values()), 3)
        needs = "; or ".join(dict.fromkeys(filter(None, map(_needs, o.works[:3])))) + "; ..." * (len(o.modes) > 3)
        takes = "; or ".join(ways[:4]) + "; ..." * (len(ways) > 4)
        rows.append((o.name, some(o.after, 3), waits, o.family, release, needs, takes))
    due = "" if job.due is None else f", due {clock.due_text(job.due)}"
    table = columns.table(*columns.filled(("operation", "after", "waits", "family", "release", "needs", "takes"), rows))
    return f"The route of {job.name}{due}: {count(len(routes[job.name]), 'step')}\n{_indented(table)}"


def _needs(needs: Needs) -> str:
    amounts = (f"{amount} {name}" if isinstance(amount, int) else name for name, amount in needs.uses.items())
    return some([*amounts, *(" or ".join(names[:4]) + " ..." * (len(names) > 4) for names in needs.one_of)], 3)


def _wait(clock: Clock, lag: Lag) -> str:
    if lag.max is None:
        return f"at least {clock.length_text(lag.min)}"
    return f"{clock.length_text(lag.min)} to {clock.length_text(lag.max)}" if lag.max else "not at all"


def _resources(problem: Problem) -> list[str]:
    """The work of each is that on the machines where it is least. What leaves a choice is shared evenly."""
    clock, weekly = problem.clock or PLAIN, problem.shifts.resources if problem.shifts else {}
    numbers, work, setups = Counter[str](), Counter[str](), dict[str, list[str]]()
    names = [machine.name for machine in problem.machines]
    for o in (o for o in problem.operations if o.uses or o.one_of or o.modes):
        numbers.update({name for own in o.works for name in own.may_hold()})
        for own in o.works:
            times = {machine: own.duration_on(machine) or 0 for machine in own.eligible(names)}
            for name, amount in own.uses.items():
                work[name] += min(time * amount_on(amount, machine) for machine, time in times.items()) // len(o.works)
            work.update(
                {name: min(times.values()) // len(o.works) // len(each) for each in own.one_of for name in each}
            )
    for entry in problem.setups:
        for name in entry.may_hold():
            setups.setdefault(name, []).extend(
                own for own in entry.machines or names if amount_on(entry.uses.get(name, 1), own)
            )
    rows = [
        (
            *(r.name, r.capacity, "in shifts" if r.name in weekly else "with exceptions" if r.calendar else "always"),
            *(numbers[r.name], _length(clock, work[r.name]), some(setups.get(r.name, ()), 4)),
        )
        for r in problem.resources[:_MOST_MACHINES]
    ]
    header = ("resource", "capacity", "there", "operations", "their work", "changeovers on")
    more = f"\n  ... and {len(problem.resources) - len(rows):,} more" * (len(problem.resources) > len(rows))
    return [f"Resources\n{_indented(columns.table(*columns.filled(header, rows)))}{more}"] if rows else []


def _loads(problem: Problem) -> str:
    """Work that has a choice of machines is shared evenly among them. Setups depend on the plan, and are left out.

    An oven is taken to run full. An unlimited machine has no load.
    """
    clock, names = problem.clock or PLAIN, [machine.name for machine in problem.machines]
    numbers, own, shared = dict.fromkeys(names, 0), dict.fromkeys(names, 0), dict.fromkeys(names, 0.0)
    ovens = {machine.name: machine.capacity for machine in problem.machines if machine.batching == PARALLEL}
    unlimited = {machine.name for machine in problem.machines if machine.unlimited}
    for operation in problem.operations:
        times = _machines(problem, operation)
        for name, whole in times.items():
            time = -(-whole * operation.size // capacity) if (capacity := ovens.get(name)) else whole
            numbers[name], time = numbers[name] + 1, time * (name not in unlimited)
            if len(times) == 1:
                own[name] += time
            else:
                shared[name] += time / len(times)
    loads = {name: own[name] + round(shared[name]) for name in names}
    last = max((time for job in problem.jobs for time in (job.due, job.deadline) if time is not None), default=0)
    problem = covering(problem, 0, max(loads.values()))
    ends = [Calendar(m.downtime).pause(m.available_from, loads[m.name])[1] for m in problem.machines]
    is_near = 0 < last <= _FARTHEST_DUE * max(*ends, 1)
    until = last if is_near else max(ends)
    rows = []
    for machine, end in zip(covering(problem, until).machines[:_MOST_MACHINES], ends, strict=False):
        name, hours = machine.name, Calendar(machine.downtime).working(min(machine.available_from, until), until)
        lengths = (_length(clock, time) for time in (own[name], loads[name], hours))
        share = round(100 * loads[name] / hours) if hours else None
        rows.append((name, numbers[name], *lengths, share, Figure(clock.time_text(end)) if loads[name] else None))
    header = ("machine", "operations", "only here", "load", "open", "load %", "load done by")
    reach = f"{clock.due_text(until)}, {'the last due date' if is_near else 'when the largest load is done'}"
    more = f"\n  ... and {len(names) - len(rows):,} more" * (len(names) > len(rows))
    return f"{_LOAD} up to {reach}\n{_indented(columns.table(header, rows))}{more}"


def _length(clock: Clock, time: int) -> Figure:
    return Figure(clock.length_text(time))


def _assumptions(assumptions: Sequence[str]) -> list[str]:
    return ["\n".join(["Ignored or assumed", *(f"  - {line}" for line in assumptions)])] if assumptions else []
