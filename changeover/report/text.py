"""Problems, results and verdicts as plain text."""

from collections.abc import Mapping, Sequence

from rich.cells import cell_len

from changeover.core.checker import Verdict, Violation
from changeover.core.clock import PLAIN, Clock
from changeover.core.problem import DOUBT, Problem
from changeover.core.result import Result
from changeover.report.view import GIVEN, View

MAX_ROWS = 60
Table = tuple[Sequence[str], Sequence[Sequence[object]]]


class Figure(str):
    """Text that stands in a column as a number does."""


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns: numbers to the right, the rest to the left. None is an empty cell."""
    cells = [list(header)] + [[cell(value) for value in row] for row in rows]
    widths = [max(cell_len(row[c]) for row in cells) for c in range(len(header))]
    right = [any(is_figure(row[c]) for row in rows) for c in range(len(header))]
    lines = []
    for row in cells:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        padded = (gap + text if r else text + gap for text, gap, r in zip(row, gaps, right, strict=True))
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def filled(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """A table without its empty columns."""
    used = [c for c in range(len(header)) if any(row[c] not in (None, "") for row in rows)]
    return [header[c] for c in used], [[row[c] for c in used] for row in rows]


def is_figure(value: object) -> bool:
    """Whether a value stands to the right."""
    return isinstance(value, int | float | Figure)


def cell(value: object) -> str:
    """A value as a table shows it."""
    return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else str(value)


def count(number: int, noun: str) -> str:
    """A number and its noun, in the plural where it has to be."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(problem: Problem) -> str:
    """A problem's name and size."""
    sizes = [count(len(problem.jobs), "job"), count(len(problem.machines), "machine")]
    if len(problem.operations) != len(problem.jobs):
        sizes.insert(1, count(len(problem.operations), "operation"))
    return f"{problem.name}: {', '.join(sizes)}"


def opening(problem: Problem) -> str:
    """The headline and the total work, by which a planner sees whether any has vanished."""
    times = [[o.duration] if isinstance(o.duration, int) else o.duration.values() for o in problem.operations]
    least, most = sum(map(min, times)), sum(map(max, times))
    work = (problem.clock or PLAIN).length_text(least)
    return f"{headline(problem)}; total work {work}{' on the fastest machines' * (least < most)}"


def doubts(problem: Problem) -> list[str]:
    """The assumptions that the user should check."""
    return [line[0].upper() + line[1:] for line in problem.assumptions if line.startswith(DOUBT)]


def value(clock: Clock | None, level: str, number: int | None) -> object:
    """The value of a measure or a level for a table, in the user's unit."""
    return number if clock is None or number is None else Figure(clock.value_text(level, number))


def summary(result: Result) -> str:
    """The schedule, then how good it is: what matters most is what stays on the screen."""
    view = View(result)
    parts = [
        _schedule(view),
        status(result),
        table(*levels(result)),
        _measures(result.clock, result.measures),
        "\n\n".join([movement(result), table(*gains(result))]) if result.changes else "",
        _violations(result.violations),
        "\n".join([*remarks(result), *doubts(view.problem)]),
    ]
    return "\n\n".join(part for part in parts if part)


def status(result: Result) -> str:
    """How a run ended."""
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


def _gap(objective: int, bound: int | None) -> float | None:
    return None if bound is None or objective <= 0 else 100 * (objective - bound) / objective


def movement(result: Result) -> str:
    """What has moved against the given plan."""
    if (changes := result.changes) is None:
        return ""
    moved = f"{count(changes.moved, 'operation')} moved ({changes.reassigned:,} to another machine)"
    others = [f"{getattr(changes, what):,} {what}" for what in ("frozen", "added", "removed") if getattr(changes, what)]
    return f"Against the given plan: {', '.join([moved, *others])}"


def gains(result: Result) -> Table:
    """What was gained over the given plan."""
    assert result.changes is not None
    rows = [
        (name, *(value(result.clock, name, number) for number in (was, now, was - now)))
        for name, was, now in zip(result.levels, result.changes.before, result.objective or (), strict=False)
    ]
    return ("objective", "repaired plan" if result.changes.repaired else "given plan", "now", "gained"), rows


def remarks(result: Result) -> list[str]:
    """The conflict among the deadlines, and the notes."""
    names = ", ".join(result.conflict[:20]) + (", ..." if len(result.conflict) > 20 else "")
    lines = [f"Note: {note}" for note in result.notes]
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
    return f"{headline(problem)}\n\nThe schedule keeps every rule. Objective: {objective}\n\n{measures}"


def _schedule(view: View) -> str:
    clock = view.clock

    def when(time: int) -> object:
        return Figure(clock.time_text(time))

    rows: list[Sequence[object]] = []
    for step in view.steps[:MAX_ROWS]:
        entry, late = step.entry, Figure(clock.length_text(step.late)) if step.late else None
        # Dates are wide, so the setup stands by its length.
        setup = (
            (Figure(clock.length_text(step.setup)) if step.setup else None) if clock.start else when(entry.setup_start)
        )
        times = when(entry.start), when(entry.end), None if step.due is None else Figure(clock.due_text(step.due))
        rows.append(
            (entry.machine, entry.operation, step.family, None if clock.start else entry.batch, setup, *times, late)
        )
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
    )
    text = table(*filled(header, rows))
    hidden = len(view.steps) - len(rows)
    return text + (f"\n... and {hidden:,} more; --output FILE saves them all" if hidden else "")


def _measures(clock: Clock | None, measures: Mapping[str, int]) -> str:
    return table(list(measures), [[value(clock, *item) for item in measures.items()]]) if measures else ""


def _violations(violations: Sequence[Violation]) -> str:
    if not violations:
        return ""
    return "\n".join([f"{count(len(violations), 'violation')}:"] + [f"  {v.rule}: {v.message}" for v in violations])
