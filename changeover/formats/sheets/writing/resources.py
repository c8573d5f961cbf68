"""Resources, and what work needs of them, as the cells of a workbook."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.parts.resources import Resource, capped
from changeover.core.problems.parts.shifts import DAY, thin_times
from changeover.core.problems.problem import Problem
from changeover.formats.sheets.cells import days

Row = tuple[object, ...]


def needs_cell(needs: Needs, machine: str) -> str | None:
    """What work needs on a machine. Beside a choice, commas would be ambiguous."""
    parts = [name if amount == 1 else f"{name} x{amount}" for name, amount in needs.held_on(machine).items()]
    return ("; " if needs.one_of else ", ").join([*parts, *map(" or ".join, needs.one_of)]) or None


def by_day(start: int, end: int) -> Iterator[tuple[str, str, str]]:
    """A span of the week as days, each with two times of day."""

    def of_day(second: int) -> str:
        return f"{second // 3600:02}:{second // 60 % 60:02}" + f":{second % 60:02}" * bool(second % 60)

    for day in range(start // DAY, -(-end // DAY)):
        yield days.NAMES[day].title(), of_day(max(0, start - day * DAY)), of_day(min(DAY, end - day * DAY))


def resource_rows(problem: Problem, time_cell: Callable[[int], object]) -> Iterator[Row]:
    """Each one's capacity, its shifts, and the spans in which it has another than those say."""
    shifts = problem.shifts
    for resource in problem.resources:
        name, usual = resource.name, Resource(resource.name, resource.capacity)
        yield name, resource.capacity, None, None, None, "yes" if resource.pauses else None
        if shifts and name in shifts.resources:
            usual = capped(usual, thin_times(problem.clock or PLAIN, shifts.resources[name], 0, shifts.until))
            for start, end, capacity in shifts.resources[name]:
                yield from ((name, capacity, *times) for times in by_day(start, end))
        own, others, capacity, expected = resource.changes(), usual.changes(), 0, 0
        for start, end in pairwise(sorted({*own, *others})):
            capacity, expected = own.get(start, capacity), others.get(start, expected)
            is_written = not (shifts and name in shifts.resources) or start < shifts.until or capacity < expected
            if capacity != expected and is_written:
                yield name, capacity, None, time_cell(start), time_cell(end)
