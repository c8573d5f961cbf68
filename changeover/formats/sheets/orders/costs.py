"""What orders cost: while they are late or early, if they are declined, and in their steps on each machine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from changeover.core.limits import MAX_COST, MAX_WEIGHT
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import Job, Operation
from changeover.core.problems.parts.modes import ByMachine
from changeover.core.problems.parts.objective import COST, EARLINESS, Level
from changeover.core.values import FrozenMap
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.book.prices import FINEST, Prices
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables.settings import DEFAULT_OBJECTIVE

OF_JOB = ("late_cost", "early_cost", "rejection_cost")


def choose_costs(book: Book, joined: Joined) -> Prices:
    """Take the columns of money in all tables."""
    prices = Prices(book)
    for table in joined.tables:
        prices.choose(table, *OF_JOB)
    prices.choose(joined.steps, "cost")
    prices.choose(book.tables["setups"], "cost")
    prices.choose(book.tables["machines"], "cost_per_hour")
    return prices


class Costs:
    """`columns` have a sum for each row. The jobs and operations get theirs once they are built."""

    def __init__(self, book: Book, joined: Joined, plant: Plant, prices: Prices) -> None:
        self._book, self._joined, self._plant = book, joined, plant
        self.columns = {name: self._column(prices, name) for name in (*OF_JOB, "cost")}
        self._rates: dict[str, Number | None] = plant.column(lambda table: prices.read(table, "cost_per_hour"))
        self._changeovers: list[Number | None] = prices.read(book.tables["setups"], "cost")
        self.of_setups: list[int] = []
        """Once it is settled: a whole number for each row of the setups, if any has a cost."""
        self._drop_cost_of_whole_orders()
        if (late := prices.if_empty(joined.source("late_cost") or joined.orders, "late_cost")) is not None:
            priced = {job for job, own in zip(joined.jobs, self.columns["late_cost"], strict=True) if own is not None}
            pairs = zip(joined.jobs, self.columns["late_cost"], strict=True)
            self.columns["late_cost"] = [own if job in priced else late for job, own in pairs]
        if (rate := prices.if_empty(plant.table, "cost_per_hour")) is not None:
            self._rates = {name: rate if own is None else own for name, own in self._rates.items()}
        self._given = {name for name, column in self.columns.items() if any(own is not None for own in column)}
        self._earliness_scale = self.whole("early_cost")
        self._rejections: dict[str, Number] = {}
        self._steps: dict[str, list[dict[str, Number]]] = {}

    def _column(self, prices: Prices, name: str) -> list[Any]:
        return self._joined.column(name, lambda table: prices.read(table, name))

    def _drop_cost_of_whole_orders(self) -> None:
        joined, steps = self._joined, self._joined.steps
        if "cost" in steps and "step" in steps and not steps.is_chosen("cost"):
            jobs, costs = len(set(joined.jobs)), len(set(zip(joined.jobs, self.columns["cost"], strict=True)))
            if costs == jobs < len(joined):
                steps.drop("cost", f"it is the same in all steps of an order; {steps.answer('cost', 'cost')} takes it")
                self.columns["cost"] = [None] * len(joined)

    def has(self, name: str) -> bool:
        """Whether some row has a sum in this column."""
        return name in self._given

    def whole(self, name: str) -> int:
        """What makes a column's prices whole. One that is too large then is an error."""
        column = self.columns[name]
        scale = math.lcm(*{price.denominator for price in column if price})
        for k in (k for k, price in enumerate(column) if price and price * scale > MAX_WEIGHT):
            self._joined.error(k, name, "it is too large for so many decimals; round the prices, or give them in 1000s")
        return min(scale, MAX_WEIGHT)

    def job(self, job: Job, early: Number | None, rejection: Number | None) -> Job:
        """A job with its earliness weight. Beside other orders' costs of being early, an empty cell is 0."""
        if rejection is not None:
            self._rejections[job.name] = rejection
        if "early_cost" not in self._given:
            return job
        return replace(job, earliness_weight=min(int((early or 0) * self._earliness_scale), MAX_WEIGHT))

    def add_step(self, name: str, rows: list[int], listed: Sequence[Any], duration: int | Mapping[str, int]) -> None:
        """Add a step's next way. On a machine, it costs the sum in its row there, and the price of its duration."""
        if "cost" in self._given or any(self._rates.values()):
            times = dict.fromkeys(self._plant.names, duration) if isinstance(duration, int) else duration
            sums = {machine: self.columns["cost"][k] or 0 for k in rows for machine in listed[k] or times}
            ticks, rates = self._book.ticks.clock.ticks, self._rates
            costs = {m: sums.get(m, 0) + Fraction((rates.get(m) or 0) * times[m], ticks) for m in times}
            self._steps.setdefault(name, []).append(costs)

    def settle(self, jobs: list[Job], operations: list[Operation]) -> Clock:
        """Give jobs and operations their sums as whole numbers. Returns the clock that says how."""
        rejections, steps = self._rejections, self._steps
        sums = {*rejections.values(), *(own for ways in steps.values() for way in ways for own in way.values())}
        sums |= {own for own in self._changeovers if own is not None}
        scale = math.lcm(*{own.denominator for own in sums})
        if scale > FINEST:
            scale = FINEST
            self._book.findings.note("", "the cost of each step was rounded to four decimals")
        if max(sums, default=0) * scale > MAX_COST:
            self._book.findings.error("", f"a cost is over the limit of {MAX_COST // scale:,}; give costs in 1000s")
        whole = {own: min(round(own * scale), MAX_COST) for own in sums}
        for k, job in enumerate(jobs):
            if job.name in rejections:
                jobs[k] = replace(job, rejection_cost=whole[rejections[job.name]])
        for k, operation in enumerate(operations):
            costs = [_by_machine({m: whole[own] for m, own in way.items()}) for way in steps.get(operation.name, ())]
            if costs and operation.modes:
                modes = tuple(replace(mode, cost=own) for mode, own in zip(operation.modes, costs, strict=True))
                operations[k] = replace(operation, modes=modes)
            elif costs:
                operations[k] = replace(operation, cost=costs[0])
        if any(own is not None for own in self._changeovers):
            self.of_setups = [0 if own is None else whole[own] for own in self._changeovers]
        is_priced = "late_cost" in self._given
        return replace(
            self._book.ticks.clock, earliness_scale=self._earliness_scale, cost_scale=scale, priced=is_priced
        )

    def objective(self, jobs: Sequence[Job]) -> tuple[Level, ...]:
        """The setting's. Without one, the orders' costs are added up, and the cost of work precedes the makespan."""
        findings, stated = self._book.findings, self._book.settings.objective
        levels = stated or DEFAULT_OBJECTIVE
        if not stated and self._given & set(OF_JOB):
            is_money = self._given & {"late_cost", "rejection_cost"}
            measures = ["total_tardiness", *[EARLINESS] * ("early_cost" in self._given), *[COST] * bool(is_money)]
            levels = (dict.fromkeys(measures, 1), *DEFAULT_OBJECTIVE[1:])
            findings.note("", f"the first goal is {'+'.join(measures)}; the setting objective chooses another")
        has_costs = "cost" in self._given or any(self._rates.values()) or any(self._changeovers)
        priced = {EARLINESS: "early_cost" in self._given, COST: has_costs}
        if not stated and priced[COST] and COST not in levels[0]:
            levels = (levels[0], {COST: 1}, *levels[1:])
        for measure in (measure for measure, given in priced.items() if given):
            if not any(measure in level for level in levels):
                findings.note("", f"{measure} is reported, and is made small only if the objective holds it")
        if self._book.just_in_time is not None and DEFAULT_OBJECTIVE[1] in levels:
            levels = tuple(level for level in levels if level != DEFAULT_OBJECTIVE[1]) or DEFAULT_OBJECTIVE[:1]
            findings.note("", "the makespan is no goal, since the orders are to be just in time")
        if any(COST in level and "total_tardiness" in level for level in levels):
            self._check_late_costs(jobs)
        if any(self._rates.values()) and (free := [name for name, rate in self._rates.items() if rate is None]):
            answer = setting("empty.cost_per_hour", 0, "it is this sum", is_example=True)
            self._plant.table.ask(f"no cost per hour is given for {quoted(free)}", answer)
        if ovens := [name for name in self._plant.names if name in self._plant.ovens and self._rates.get(name)]:
            findings.note("", f"each order in {quoted(ovens)} pays for its own time, also where a batch shares it")
        return levels

    def _check_late_costs(self, jobs: Sequence[Job]) -> None:
        joined = self._joined
        is_weighted = joined.source("weight") or joined.source("priority")
        if self._book.settings.is_literal or ("late_cost" not in self._given and is_weighted):
            return
        priced = {job for job, own in zip(joined.jobs, self.columns["late_cost"], strict=True) if own is not None}
        if lacking := [job.name for job in jobs if job.due is not None and job.name not in priced]:
            example = "100 per day" if self._book.unit else "1"
            answer = setting("empty.late_cost", example, "it is this sum", is_example=True)
            joined.orders.ask(f"lateness is weighed against money, and has no cost for {quoted(lacking)}", answer)


def _by_machine(costs: dict[str, int]) -> ByMachine:
    return max(costs.values()) if len(set(costs.values())) == 1 else FrozenMap(costs)
