"""Jobs and operations, out of a row for each step, or for each group of machines that can do a step."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from changeover.core.errors import InputError
from changeover.core.limits import MAX_WEIGHT, check_size
from changeover.core.problems.building.splitting import Split
from changeover.core.problems.parts.clock import SECONDS, Clock
from changeover.core.problems.parts.items import HELD_UNTIL, Job, Lag, Machine, Operation
from changeover.core.problems.parts.shifts import Spans, longest_run
from changeover.core.values import NOTHING
from changeover.formats.questions import AmbiguousError, setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.orders.costs import Costs
from changeover.formats.sheets.orders.durations import read_lengths
from changeover.formats.sheets.orders.holds import read_holds
from changeover.formats.sheets.orders.lots import Lots, Transfer
from changeover.formats.sheets.orders.precedence import Precedence, link_columns
from changeover.formats.sheets.orders.routes import RouteReader, Step
from changeover.formats.sheets.orders.waits import read_waits
from changeover.formats.sheets.orders.ways import Way, WayReader
from changeover.formats.sheets.orders.weights import read_weights
from changeover.formats.sheets.plant.eligibility import eligible_machines
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.needs import NeedReader
from changeover.formats.sheets.plant.risks import read_variations

_OTHER_SOURCES = {"weight": ("late_cost", "priority"), "split_into": ("split_into", "max_part")}
_PAUSABLE = setting("pausable", "yes", "all work may pause, unless its own cell says no")


class Orders:
    """A value that belongs to a job or a step may stand in any of its rows, but must not differ between them."""

    def __init__(self, book: Book, joined: Joined, plant: Plant, needs: NeedReader, families: list[str | None]) -> None:
        self._book, self._joined, self._plant = book, joined, plant
        links = link_columns(joined)
        reader = RouteReader(
            joined, book.settings, [column.cells for column in links], bool(book.all("precedence") or book.all("bom"))
        )
        self._routes = reader.routes()
        precedence = Precedence(book, joined, self._routes, links)
        self._arcs, self._ties = precedence.arcs, precedence.ties
        machines = eligible_machines(joined, plant)
        weights, self._weight_scale = read_weights(book, joined)
        self._drop_sizes_that_are_words()
        release, *others = joined.columns("release", lambda table: book.moments(table, "release")) or [
            [None] * len(joined)
        ]
        lengths, self._setups = read_lengths(book, joined, plant, machines)
        self.lots = Lots(book, joined)
        variations = {table: read_variations(book, table) for table in joined.tables}
        self.columns: dict[str, list[Any]] = {
            "machines": machines,
            "duration": lengths,
            "transfer_batch": self.lots.transfers,
            "split_into": self.lots.sizes,
            "part_of_step": joined.read("part_of_step", values.name),
            "family": families,
            "release": release,
            "order_release": others[0] if others else [None] * len(joined),
            "due": joined.column("due", lambda table: book.moments(table, "due", ends_day=True)),
            "deadline": joined.column("deadline", lambda table: book.moments(table, "deadline", ends_day=True)),
            "weight": weights,
            "size": joined.read("size", partial(values.number, book.notation)),
            "pausable": joined.read("pausable", values.truth),
            "min_wait": read_waits(book, joined, "min_wait"),
            "max_wait": read_waits(book, joined, "max_wait"),
            "held_until": read_holds(joined, plant, machines),
            "variation": joined.column("variation", variations.__getitem__),
        }
        self._ways = WayReader(book, joined, plant, needs, self.columns)
        self._ways.find_modes([step.rows for step in self._arcs])
        self._pausable = bool(book.settings.get("pausable", values.truth))
        self.jobs: list[Job] = []
        self.operations: list[Operation] = []
        self.rows = {step.name: step.rows for step in self._arcs}
        """By operation."""
        self.last_waits: dict[str, int] = {}
        """By operation, the least wait after it that no step of its job follows."""
        self.splits: dict[str, Split] = {}
        self._rows_by_mode: dict[str, list[list[int]]] = {}
        self._keep_times_of_parts()

    def _keep_times_of_parts(self) -> None:
        for rows in self.rows.values() if any(self.lots.sizes) else ():
            sizes = next(filter(None, map(self.lots.sizes.__getitem__, rows)), ())
            for k in rows if sizes else ():
                length, setup = self.columns["duration"][k], self._setups[k] or 0
                runs = (own - setup for own in (length.values() if type(length) is dict else [length]) if own)
                times = [setup, *(Fraction(run * size, sum(sizes)) for run in runs for size in set(sizes))]
                self._book.ticks.keep(times, lambda _, k=k: self._joined.place(k, "duration"))  # type: ignore[misc]

    def rows_by_mode(self, operation: str) -> list[list[int]]:
        """For each mode of an operation, the rows that say what it takes and gives."""
        return self._rows_by_mode[operation]

    def steps_called(self, job: str, name: str) -> list[Step]:
        """A job's steps by their number, their name or their machine."""
        return [step for level in self._routes[job] for step in level if values.skeleton(name) in step.aliases]

    def _drop_sizes_that_are_words(self) -> None:
        """XL and 500 ml are no share of a batch. Beside capacities, one such cell among numbers is an error."""
        for table in (table for table in self._joined.tables if "size" in table and not table.is_chosen("size")):
            worded = [isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in set(table.filled("size"))]
            if any(worded) and (all(worded) or not any(self._plant.capacities.values())):
                table.drop("size", "it holds words, and no share of a batch's capacity")

    def work(self) -> float:
        """The sum of the rows' times."""
        lengths = (max(length.values()) if type(length) is dict else length for length in self.columns["duration"])
        return sum(length.numerator / length.denominator for length in lengths if length and length < 10**100)

    def error(self, operation: str, column: str, text: object) -> None:
        """Report an error in an operation's first row."""
        self._joined.error(self.rows[operation][0], column, text)

    def build(self, machines: tuple[Machine, ...], weeks: Mapping[str, Spans], size_factor: int, costs: Costs) -> Clock:
        """Make the jobs and operations, once the book has its clock. Returns that, with the scales of their numbers."""
        clock, self._costs = self._book.ticks.clock, costs
        self.columns |= costs.columns
        if costs.has("late_cost"):
            self.columns["weight"], self._weight_scale = costs.columns["late_cost"], costs.whole("late_cost")
        self._size_factor, self._capacity = size_factor, {machine.name: machine.capacity for machine in machines}
        runs = {name: run for name, week in weeks.items() if (run := longest_run(week))}
        self._runs = {name: run * clock.ticks // SECONDS[clock.unit or ""] for name, run in runs.items()}
        check_size(len(self._arcs), len(machines))
        lags = {
            step: self._lag(step, *self._shared(("min_wait", "max_wait", "transfer_batch"), step.rows))
            for step in self._arcs
        }
        for job, levels in self._routes.items():
            self._add_job(job, [k for level in levels for step in level for k in step.rows])
        for step, before in self._arcs.items():
            self._add_operation(step, {own.name: self._lag(own, *waits) or lags[own] for own, waits in before.items()})
        followed = {own for step, before in self._arcs.items() for own in before if own.job == step.job}
        self.last_waits = {step.name: lag.min for step, lag in lags.items() if lag and lag.min and step not in followed}
        return replace(costs.settle(self.jobs, self.operations), weight_scale=self._weight_scale)

    def _lag(self, after: Step, least: Any, most: Any, transfer: Transfer | None) -> Lag | None:
        """A lag in ticks from the waits and the transfer that a row gives, or None if it gives none."""
        if not (least or transfer) and most is None:
            return None
        if most is not None and most < (least or 0):
            self._joined.error(after.rows[0], "max_wait", "it is shorter than the least wait; correct one of them")
        least = self._book.ticks(least) if least else 0
        with suppress(InputError):  # Only a time that was reported as too large is refused here.
            return Lag(least, None if most is None else max(least, self._book.ticks(most, up=False)), transfer)
        return None

    def _add_job(self, job: str, rows: list[int]) -> None:
        weight, due, deadline, *money = self._shared(
            ("weight", "due", "deadline", "early_cost", "rejection_cost"), rows
        )
        due, deadline = (None if time is None else self._book.ticks(time, up=False) for time in (due, deadline))
        weight = int((1 if weight is None else weight) * self._weight_scale)
        if deadline is not None and deadline < 0 and all(map(self._joined.finished.__getitem__, rows)):
            deadline = None
        elif deadline is not None and deadline < 0:
            self._joined.error(rows[0], "deadline", "it lies before the start; move or remove it")
        with suppress(InputError):  # Only what was reported already is refused here.
            self.jobs.append(self._costs.job(Job(job, min(weight, MAX_WEIGHT), due, deadline), *money))

    def _shared(self, columns: tuple[str, ...], rows: list[int]) -> list[Any]:
        if len(rows) == 1:
            return [self.columns[column][rows[0]] for column in columns]
        return [self._agreed(column, rows) for column in columns]

    def _agreed(self, column: str, rows: list[int]) -> Any:
        cells, first = self.columns[column], rows[0]
        for k in rows[1:]:
            if cells[first] is None:
                first = k
            elif cells[k] is not None and cells[k] != cells[first]:
                text = f"it differs from row {self._joined.row(first)}, of the same job; make them agree, or empty one"
                sources = (own for own in _OTHER_SOURCES.get(column, ()) if self._joined.source(own))
                self._joined.error(k, next(sources, column), text)
        return cells[first]

    def _add_operation(self, step: Step, before: dict[str, Lag | None]) -> None:
        joined, ticks, name, rows, k = self._joined, self._book.ticks, step.name, step.rows, step.rows[0]
        family, size, pausable, parts, part_of, *releases = self._shared(
            ("family", "size", "pausable", "split_into", "part_of_step", "release", "order_release"), rows
        )
        (ways, has_modes), size = (
            self._ways.read(step.job, rows),
            int((1 if size is None else size) * self._size_factor),
        )
        share = Fraction(max(parts), sum(parts)) if parts else 1
        if size > 1 and all(size * share > (self._capacity[name] or size) for way in ways for name in self._times(way)):
            joined.error(k, "size", "it is larger than the capacity of each of its machines; split the order")
        if pausable is None:
            pausable = self._pausable or self._is_outside(ways)
        if self._runs and not pausable and joined.finished[k]:
            pausable = not any(self._fitting_times(way, share) for way in ways)  # It was done somehow.
        elif self._runs and not pausable:
            ways = self._fitting(ways, k, share)
        self._rows_by_mode[name] = [self._ways.alike(way, rows) for way in ways]
        if parts:
            self.splits[name] = Split(parts, tuple(map(self._setups_of, ways)))
        for way in ways:
            self._costs.add_step(name, way.rows, self.columns["machines"], way.duration)
        works: list[Any] = [{"duration": way.duration, "uses": way.uses, "one_of": way.one_of} for way in ways]
        holds = [own for own in map(self.columns["held_until"].__getitem__, rows) if own]
        with suppress(InputError):  # Only a time that was reported as too large is refused here.
            self.operations.append(
                Operation(
                    name=name,
                    jobs=(step.job,),
                    family=family,
                    release=max([0, *map(ticks, filter(None, releases))]),
                    size=size,
                    after=tuple(before),
                    pausable=pausable,
                    lags={own: lag for own, lag in before.items() if lag} or NOTHING,
                    held_until=max(holds, key=HELD_UNTIL.index, default=None),
                    same_machine_as=self._ties.get(step),
                    part_of=part_of,
                    variation=self._agreed("variation", rows),
                    **({"modes": works} if has_modes else works[0]),
                )
            )

    def _times(self, way: Way) -> dict[str, int]:
        return dict.fromkeys(self._capacity, way.duration) if isinstance(way.duration, int) else way.duration

    def _is_outside(self, ways: list[Way]) -> bool:
        """Such work goes on after a weekend, unless its row says no."""
        unlimited = self._plant.unlimited
        return bool(unlimited) and all(unlimited.issuperset(self._times(way)) for way in ways)

    def _setups_of(self, way: Way) -> dict[str, int]:
        """The setup time that a way's rows give on each machine."""
        listed, ticks = self.columns["machines"], self._book.ticks
        return {
            name: ticks(self._setups[k]) for k in way.rows if self._setups[k] for name in listed[k] or self._times(way)
        }

    def _fitting_times(self, way: Way, share: Number) -> dict[str, int]:
        """The times on the machines where the work fits between stops. In a split lot, only a `share` has to fit."""
        setups, times = self._setups_of(way) if share < 1 else {}, self._times(way).items()
        return {
            name: time for name, time in times if (time - setups.get(name, 0)) * share <= self._runs.get(name, time)
        }

    def _fitting(self, ways: list[Way], k: int, share: Number) -> list[Way]:
        """Work that cannot pause can never run on a machine whose shifts are all shorter."""
        fitting = [(way, times) for way in ways if (times := self._fitting_times(way, share))]
        if not fitting:
            runs = (self._runs[machine] for way in ways for machine in self._times(way))
            longest = self._book.ticks.clock.length_text(max(runs))
            table, row, name = self._joined.place(k, "duration")
            text = f"it fits no shift (at most {longest}); mark it pausable, or split it"
            table.error(row, name, text if self._pausable else AmbiguousError(f"{text}, or", _PAUSABLE))
        return [way._replace(duration=own) if len(own) < len(self._times(way)) else way for way, own in fitting] or ways
