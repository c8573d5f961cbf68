"""Problems, results and verdicts as plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple

from rich.cells import cell_len

from changeover.core.checker import Verdict, Violation
from changeover.core.objective import label
from changeover.core.problem import Problem
from changeover.core.result import Result

MAX_ROWS = 60


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns: numbers to the right, the rest to the left. None is an empty cell."""
    cells = [list(header)] + [[_cell(value) for value in row] for row in rows]
    widths = [max(cell_len(row[c]) for row in cells) for c in range(len(header))]
    right = [any(isinstance(row[c], int | float) for row in rows) for c in range(len(header))]
    lines = []
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (gap + cell if r else cell + gap for cell, gap, r in zip(row, gaps, right, strict=True))
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _cell(value: object) -> str:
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


def summary(problem: Problem, result: Result) -> str:
    """The schedule, then how good it is: what matters most is what stays on the screen."""
    effort = f" and {count(result.iterations, 'iteration')}" if result.iterations else ""
    parts = [
        headline(problem),
        _schedule(problem, result),
        f"Status: {result.status}, by {result.method} in {result.seconds:.2f} s{effort}",
        _levels(result),
        _measures(result.measures),
        replanning(result),
        _violations(result.violations),
        "\n".join(remarks(result)),
    ]
    return "\n\n".join(part for part in parts if part)


def replanning(result: Result) -> str:
    """What has moved, and what was gained over the given plan."""
    if (changes := result.changes) is None:
        return ""
    moved = f"{count(changes.moved, 'operation')} moved ({changes.reassigned:,} to another machine)"
    others = [f"{getattr(changes, what):,} {what}" for what in ("frozen", "added", "removed") if getattr(changes, what)]
    rows = [
        (name, was, now, was - now)
        for name, was, now in zip(result.levels, changes.before, result.objective or (), strict=False)
    ]
    plan = "repaired plan" if changes.repaired else "given plan"
    gains = table(("objective", plan, "now", "gained"), rows)
    return f"Against the given plan: {', '.join([moved, *others])}\n\n{gains}"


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
    levels = ", ".join(
        f"{label(level)} {value}" for level, value in zip(problem.objective, found.objective, strict=True)
    )
    return f"{headline(problem)}\n\nThe schedule keeps every rule. Objective: {levels}\n\n{_measures(found.measures)}"


def _schedule(problem: Problem, result: Result) -> str:
    if not result.schedule:
        return ""
    operations = {operation.name: operation for operation in problem.operations}
    due = {job.name: job.due for job in problem.jobs}
    rows: list[Sequence[object]] = []
    for entry in result.schedule[:MAX_ROWS]:
        operation = operations[entry.operation]
        first_due = min((date for job in operation.jobs if (date := due[job]) is not None), default=None)
        late = entry.end - first_due if first_due is not None and entry.end > first_due else None
        rows.append((entry.machine, entry.operation, operation.family, *astuple(entry)[2:], first_due, late))
    header = ("machine", "operation", "family", "batch", "setup from", "start", "end", "due", "late by")
    used = [c for c in range(len(header)) if any(row[c] is not None for row in rows)]
    text = table([header[c] for c in used], [[row[c] for c in used] for row in rows])
    hidden = len(result.schedule) - len(rows)
    return text + (f"\n... and {hidden:,} more; --output FILE saves them all" if hidden else "")


def _levels(result: Result) -> str:
    if result.objective is None:
        return ""
    rows = [
        (name, value, bound, None if bound is None or value <= 0 else 100 * (value - bound) / value)
        for name, value, bound in zip(result.levels, result.objective, result.bound, strict=True)
    ]
    return table(("objective", "value", "bound", "gap %"), rows)


def _measures(measures: Mapping[str, int]) -> str:
    return table(list(measures), [list(measures.values())]) if measures else ""


def _violations(violations: Sequence[Violation]) -> str:
    if not violations:
        return ""
    return "\n".join([f"{count(len(violations), 'violation')}:"] + [f"  {v.rule}: {v.message}" for v in violations])
