"""What has changed against the plan before, in words and in tables of text."""

from collections.abc import Sequence

from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.runs.result import Result
from changeover.formats.findings import some
from changeover.report.columns import Figure, Table, count, filled, value
from changeover.report.sections.comparison import BECAME_LATE, NEW_AND_LATE, NO_LONGER_LATE, Comparison, Move, Promise

MAX_NAMED = 20
MOVE_COLUMNS = ("operation", "change", "was on", "is on", "old start", "new start", "later by")
PROMISE_COLUMNS = ("job", "due", "promised before", "promised now", "later by", "change")


def movement(result: Result) -> str:
    """How many operations have moved against the given plan."""
    if (changes := result.changes) is None:
        return ""
    # A result of an earlier release does not tell the moved from the shifted.
    moved = len(changes.moved_operations) if result.previous else changes.moved
    machines = {entry.operation: entry.machine for entry in result.previous}
    begun = sum(bool(e.past) and machines.get(e.operation, e.machine) != e.machine for e in result.schedule)
    counts = {
        "frozen": changes.frozen,
        "only shifted in time": len(changes.shifted_operations),
        "added": changes.added,
        "removed": changes.removed,
    }
    parts = [f"{count(moved, 'operation')} moved ({changes.reassigned - begun:,} to another machine)"]
    return f"Against the given plan: {', '.join(parts + [f'{n:,} {what}' for what, n in counts.items() if n])}"


def sentences(result: Result, comparison: Comparison | None) -> list[str]:
    """The movement, its price, and the jobs whose lateness has changed."""
    lines = [movement(result)] * bool(result.changes)
    if (cost := result.settings.get("move_cost")) and result.levels:
        clock, level = result.clock or PLAIN, result.levels[int(result.settings.get("move_cost_level") or 0)]
        ticks = cost * clock.scale(level)
        gain = clock.value_text(level, round(ticks)) if ticks >= 10 or ticks == round(ticks) else f"{cost:.3g}"
        lines.append(f"A move had to gain {gain} of {level}; --move-cost changes that")
    for verdict, words in (
        (BECAME_LATE, "Became late"),
        (NEW_AND_LATE, "New and late"),
        (NO_LONGER_LATE, "No longer late"),
    ):
        if comparison and (names := comparison.jobs([verdict])):
            lines.append(f"{words}: {some(names, MAX_NAMED)}")
    if comparison and comparison.declined:
        lines.append(f"Planned before, and now declined: {some(comparison.declined, MAX_NAMED)}")
    return lines


def gains(result: Result) -> Table:
    """What was gained over the given plan."""
    assert result.changes is not None
    rows = [
        (name, *(value(result.clock, name, number) for number in (was, now, was - now)))
        for name, was, now in zip(result.levels, result.changes.before, result.objective or (), strict=False)
    ]
    return ("objective", "repaired plan" if result.changes.repaired else "given plan", "now", "gained"), rows


def moves(clock: Clock, listed: Sequence[Move]) -> Table:
    """The table of where each moved operation was, and where it is."""
    rows = [
        (
            move.was.operation,
            move.kind,
            move.was.machine,
            move.step.entry.machine,
            Figure(clock.time_text(move.was.start)),
            Figure(clock.time_text(move.step.entry.start)),
            _signed(clock, move.step.entry.start - move.was.start),
        )
        for move in listed
    ]
    return MOVE_COLUMNS, rows


def promises(clock: Clock, listed: Sequence[Promise]) -> Table:
    """Each job's promised date before and after."""
    rows = [
        (
            promise.job.name,
            None if promise.due is None else Figure(clock.due_text(promise.due)),
            None if promise.before is None else Figure(clock.time_text(promise.before)),
            Figure(clock.time_text(promise.after)),
            _signed(clock, promise.slip),
            promise.verdict,
        )
        for promise in listed
    ]
    return filled(PROMISE_COLUMNS, rows)


def _signed(clock: Clock, length: int | None) -> Figure | None:
    return Figure("-" * (length < 0) + clock.length_text(abs(length))) if length else None
