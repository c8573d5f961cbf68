"""Problems, results and verdicts as plain text."""

from collections.abc import Mapping, Sequence

from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result
from changeover.core.schedules.checker import Verdict, Violation
from changeover.core.schedules.schedule import DONE
from changeover.formats import LAYOUT_NOTE
from changeover.report.columns import Figure, Table, count, filled, table, value
from changeover.report.sections import changes, costs, resources
from changeover.report.sections.comparison import MOVED, Comparison
from changeover.report.view import GIVEN, View

MAX_ROWS, MAX_CHANGES = 60, 15
TELLING = 0.5
"""A bound below this share of the value says more about the bound than about the schedule."""


def headline(problem: Problem) -> str:
    """A problem's name and counts."""
    return f"{problem.name}: {_counts(problem)}"


def _counts(problem: Problem) -> str:
    sizes = [count(len(problem.jobs), "job"), count(len(problem.machines), "machine")]
    if len(problem.operations) != len(problem.jobs):
        sizes.insert(1, count(len(problem.operations), "operation"))
    sizes += [count(len(problem.resources), "resource")] * bool(problem.resources)
    return ", ".join(sizes)


def opening(problem: Problem) -> str:
    """A problem's name and size."""
    return f"{problem.name}: {size(problem)}"


def size(problem: Problem) -> str:
    """A problem's counts and its total work, by which a planner sees whether any has vanished."""
    times = [[o.duration] if isinstance(o.duration, int) else o.duration.values() for o in problem.operations]
    least, most = sum(map(min, times)), sum(map(max, times))
    work = (problem.clock or PLAIN).length_text(least)
    return f"{_counts(problem)}; total work {work}{' on the fastest machines' * (least < most)}"


def layout_used(problem: Problem) -> list[str]:
    """The line that names the layout with which the problem was read, if there was one."""
    return [line[0].upper() + line[1:] for line in problem.assumptions if line.startswith(LAYOUT_NOTE)]


def summary(result: Result) -> str:
    """The schedule, then how good it is: what matters most is what stays on the screen."""
    view = View(result)
    comparison, loads, money = Comparison(view), resources.loads(view), costs.Costs(view)
    header, kinds = money.breakdown(money.text)
    parts = [
        _schedule(view, comparison),
        _first_rows(resources.use_table(view, loads[:MAX_CHANGES]), len(loads)),
        table(header, kinds) if kinds else "",
        status(result),
        table(*levels(result)),
        "\n".join(weak_bounds(result)),
        _measures(result.clock, result.measures),
        *_changes(view, comparison),
        _violations(result.violations),
        "\n".join([*remarks(result), *layout_used(view.problem)]),
    ]
    return "\n\n".join(part for part in parts if part)


def status(result: Result) -> str:
    """The line that says how a run ended."""
    if result.method == GIVEN:
        return f"Status: {'breaks rules' if result.violations else 'feasible'}, as given"
    effort = f" and {count(result.iterations, 'iteration')}" if result.iterations else ""
    return f"Status: {result.status}, by {result.method} in {result.seconds:.2f} s{effort}"


def levels(result: Result) -> Table:
    """Each level beside its bound."""
    rows = [
        (name, value(result.clock, name, now), value(result.clock, name, bound), _gap(now, bound))
        for name, now, bound in zip(result.levels, result.objective or (), result.bound, strict=False)
    ]
    return ("objective", "value", "bound", "gap %"), rows


def is_weak(objective: int, bound: int | None) -> bool:
    """Whether a bound is too far below a value to judge it by."""
    return bound is not None and objective > 0 and bound < TELLING * objective


def _gap(objective: int, bound: int | None) -> float | None:
    return (
        None if bound is None or objective <= 0 or is_weak(objective, bound) else 100 * (objective - bound) / objective
    )


def weak_bounds(result: Result) -> list[str]:
    """Why some levels show no gap."""
    levels = zip(result.levels, result.objective or (), result.bound, strict=False)
    if not (names := [name for name, now, bound in levels if is_weak(now, bound)]):
        return []
    which = f"bound on {names[0]} is" if len(names) == 1 else f"bounds on {', '.join(names[:-1])} and {names[-1]} are"
    return [f"The {which} too weak to say how near to the best this schedule is, so no gap is shown."]


def _changes(view: View, comparison: Comparison) -> list[str]:
    result, clock = view.result, view.clock
    if not result.changes:
        return []
    moves = [move for move in comparison.moves if move.kind == MOVED]
    promises = [promise for promise in comparison.promises if promise.slip != 0]
    return [
        _first_rows(changes.moves(clock, moves[:MAX_CHANGES]), len(moves)),
        _first_rows(changes.promises(clock, promises[:MAX_CHANGES]), len(promises)),
        "\n".join(changes.sentences(result, comparison)),
        table(*changes.gains(result)),
    ]


def _first_rows(first: Table, total: int) -> str:
    hidden = total - len(first[1])
    more = f"\n... and {hidden:,} more; --output FILE saves them all" if hidden else ""
    return table(*first) + more if total else ""


def remarks(result: Result) -> list[str]:
    """The declined orders, the notes, and the conflict among the deadlines."""
    names = ", ".join(result.conflict[:20]) + (", ..." if len(result.conflict) > 20 else "")
    lines = [*costs.sentence(result.rejected), *(f"Note: {note}" for note in result.notes)]
    if len(result.conflict) == 1:
        lines.append(f"{names} cannot meet its deadline, whatever the other jobs do.")
    elif result.conflict:
        lines.append(f"These jobs cannot all meet their deadlines, whatever the others do: {names}.")
    return lines + ["This is the schedule found that misses the deadlines by least."] * bool(result.conflict)


def verdict(problem: Problem, found: Verdict) -> str:
    """What the checker found."""
    if not found.ok:
        return f"{headline(problem)}\n\n{_violations(found.violations)}"
    pairs = zip(problem.labels(), found.objective, strict=True)
    objective = ", ".join(f"{level} {value(problem.clock, level, number)}" for level, number in pairs)
    measures = _measures(problem.clock, found.measures)
    kept = f"The schedule keeps every rule. Objective: {objective}"
    return "\n\n".join([headline(problem), kept, measures, *costs.sentence(found.rejected)])


def _schedule(view: View, comparison: Comparison) -> str:
    """The schedule as text, without the work that is done."""
    clock, steps = view.clock, [step for step in view.steps if step.entry.past != DONE]

    def when(time: int) -> object:
        return Figure(clock.time_text(time))

    rows: list[Sequence[object]] = []
    for step in steps[:MAX_ROWS]:
        entry, late = step.entry, Figure(clock.length_text(step.late)) if step.late else None
        # Dates are wide, so the setup stands by its length.
        setup = (
            (Figure(clock.length_text(step.setup)) if step.setup else None) if clock.start else when(entry.setup_start)
        )
        times = when(entry.start), when(entry.end), None if step.due is None else Figure(clock.due_text(step.due))
        names = entry.machine, entry.operation, step.family, None if clock.start else entry.batch
        marks = (entry.past or comparison.kinds.get(entry.operation), "pinned" * entry.pinned)
        people = ", ".join(view.names(entry, False)) if view.data.ways.differ else None
        rows.append((*names, setup, *times, late, people, ", ".join(filter(None, marks))))
    header = (
        "machine",
        "operation",
        "family",
        "batch",
        "setup" if clock.start else "setup from",
        "start",
        "end",
        "due",
        "late by",
        "with",
        "state",
    )
    return _first_rows(filled(header, rows), len(steps))


def _measures(clock: Clock | None, measures: Mapping[str, int]) -> str:
    return table(list(measures), [[value(clock, *item) for item in measures.items()]]) if measures else ""


def _violations(violations: Sequence[Violation]) -> str:
    if not violations:
        return ""
    return "\n".join([f"{count(len(violations), 'violation')}:"] + [f"  {v.rule}: {v.message}" for v in violations])
