"""The table of jobs: a row for each step, or for each group of machines that can do a step."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from changeover.core.clock import SECONDS
from changeover.core.errors import InputError, shown
from changeover.core.items import Job, Machine, Operation
from changeover.core.limits import MAX_WEIGHT, check_size
from changeover.core.shifts import Spans, longest_run
from changeover.formats.sheets import cells
from changeover.formats.sheets.book import Book
from changeover.formats.sheets.plant import Plant


class Orders:
    """A value that belongs to a job or a step may stand in any of its rows, but must not differ between them."""

    def __init__(self, book: Book, plant: Plant) -> None:
        self._book, self._plant, self._table = book, plant, (table := book.tables["jobs"])
        self.columns: dict[str, list[Any]] = {
            "job": table.read("job", cells.name, blanks=False),
            "step": table.read("step", cells.name),
            "duration": book.lengths(table, "duration"),
            "machines": table.read("machines", plant.listed),
            "family": table.read("family", cells.name, blanks=False),
            "release": book.moments(table, "release"),
            "due": book.moments(table, "due", ends_day=True),
            "deadline": book.moments(table, "deadline", ends_day=True),
            "weight": table.read("weight", self._weight),
            "size": table.read("size", book.times.number),
            "pausable": table.read("pausable", cells.truth),
            "operation": table.read("operation", cells.name, blanks=False),
        }
        self.jobs: list[Job] = []
        self.operations: list[Operation] = []
        self._first_rows: dict[str, int] = {}

    def _weight(self, cell: object) -> int:
        weight = self._book.times.number(cell)
        if not isinstance(weight, int) or weight > MAX_WEIGHT:
            raise InputError(
                f"{shown(cell)} is no whole number up to {MAX_WEIGHT:,}; scale all weights to such numbers"
            )
        return weight

    def error(self, operation: str, column: str, text: object) -> None:
        """Report an error in an operation's first row."""
        self._table.error(self._first_rows[operation], column, text)

    def build(self, machines: tuple[Machine, ...], weeks: Mapping[str, Spans], size_factor: int) -> None:
        """Make the jobs and operations, once the book has its clock."""
        book, clock = self._book, self._book.clock
        self._size_factor, self._capacity = size_factor, {machine.name: machine.capacity for machine in machines}
        runs = {name: run for name, week in weeks.items() if (run := longest_run(week))}
        self._runs = {name: run * clock.ticks // SECONDS[clock.unit or ""] for name, run in runs.items()}
        grouped: dict[str, dict[str | None, list[int]]] = {}
        for k, (job, step) in enumerate(zip(self.columns["job"], self.columns["step"], strict=True)):
            if job is not None:
                grouped.setdefault(job, {}).setdefault(step, []).append(k)
        check_size(sum(map(len, grouped.values())), len(machines))
        for job, steps in grouped.items():
            rows = [k for ks in steps.values() for k in ks]
            weight, due, deadline = self._shared(("weight", "due", "deadline"), rows)
            due, deadline = (None if time is None else book.ticks(time, up=False) for time in (due, deadline))
            if deadline is not None and deadline < 0:
                self._table.error(self._table.rows[rows[0]], "deadline", "it lies before the start; move or remove it")
            elif not any(self._table.rows[k] in self._table.faulty for k in rows):
                self.jobs.append(Job(job, 1 if weight is None else weight, due, deadline))
            if None in steps and len(steps) > 1:
                self._table.error(
                    self._table.rows[steps[None][0]], "step", f"{job!r} has other steps; name this one too"
                )
            before: tuple[str, ...] = ()
            for step in self._in_order(steps):
                before = self._add(job, step, steps[step], before)

    def _in_order(self, steps: Mapping[str | None, object]) -> list[str | None]:
        if len(steps) > 1:
            with suppress(ValueError):
                return sorted(steps, key=lambda step: float((step or "").replace(",", ".")))
        return list(steps)

    def _shared(self, columns: tuple[str, ...], rows: list[int]) -> list[Any]:
        if len(rows) == 1:
            return [self.columns[column][rows[0]] for column in columns]
        return [self._agreed(column, rows) for column in columns]

    def _agreed(self, column: str, rows: list[int]) -> Any:
        values, first = self.columns[column], rows[0]
        for k in rows[1:]:
            if values[first] is None:
                first = k
            elif values[k] not in (None, values[first]):
                text = f"it differs from row {self._table.rows[first]}, of the same job; make them agree, or empty one"
                self._table.error(self._table.rows[k], column, text)
        return values[first]

    def _add(self, job: str, step: str | None, rows: list[int], before: tuple[str, ...]) -> tuple[str, ...]:
        table, book = self._table, self._book
        columns = ("operation", "family", "release", "size", "pausable")
        name, family, release, size, pausable = self._shared(columns, rows)
        name, row = name or (job if step is None else f"{job}.{step}"), table.rows[rows[0]]
        if self._first_rows.setdefault(name, row) != row:
            text = f"its name {name!r} is also that of row {self._first_rows[name]}; give each its own, or a step"
            table.error(row, "operation", text)
        duration = self._durations(job, rows)
        size = int((1 if size is None else size) * self._size_factor)
        eligible = self._capacity if isinstance(duration, int) else duration
        if size > 1 and all(size > (self._capacity[machine] or size) for machine in eligible):
            table.error(row, "size", "it is larger than the capacity of each of its machines; split the order")
        if self._runs and not pausable:
            duration = self._fitting(duration, row)
        with suppress(InputError):  # Only a time that was reported as too large is refused here.
            release = 0 if release is None else max(0, book.ticks(release))
            self.operations.append(Operation(name, (job,), duration, family, release, size, before, bool(pausable)))
        return (name,)

    def _durations(self, job: str, rows: list[int]) -> int | dict[str, int]:
        durations: dict[str, int] = {}
        for k in rows:
            listed, length = self.columns["machines"][k], self.columns["duration"][k]
            duration = 0 if length is None else self._book.ticks(length)  # The row's other errors are still wanted.
            if listed is None and len(rows) == 1:
                return duration
            if durations.keys() & (listed or self._plant.names) and self._table.rows[k] not in self._table.faulty:
                text = f"{job!r} stands in row {self._table.rows[rows[0]]} too; give it another name, step or machine"
                self._table.error(self._table.rows[k], "job", text)
            durations |= dict.fromkeys(listed or self._plant.names, duration)
        return durations

    def _fitting(self, duration: int | dict[str, int], row: int) -> int | dict[str, int]:
        """Work that cannot pause can never run on a machine whose shifts are all shorter."""
        each = dict.fromkeys(self._capacity, duration) if isinstance(duration, int) else duration
        fitting = {machine: time for machine, time in each.items() if time <= self._runs.get(machine, time)}
        if not fitting:
            longest = self._book.clock.length_text(max(self._runs[machine] for machine in each))
            self._table.error(row, "duration", f"it fits no shift (at most {longest}); mark it pausable, or split it")
        return fitting if 0 < len(fitting) < len(each) else duration
