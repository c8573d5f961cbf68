"""Where the money goes: by kind, by machine and by order; and the orders that are declined."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from changeover.core.problems.parts.items import Job
from changeover.core.problems.parts.objective import COST, EARLINESS, label
from changeover.core.schedules.measures import costs_of
from changeover.formats.findings import some
from changeover.report.columns import Figure, Table, count
from changeover.report.sections.changes import MAX_NAMED
from changeover.report.view import View

MEASURE_NAMES = {
    "tardy_jobs": "Late jobs, by weight",
    "total_tardiness": "Total tardiness",
    "max_lateness": "Greatest lateness",
    "max_tardiness": "Greatest tardiness",
    "makespan": "Makespan",
    "total_setup": "Setup time",
    "total_completion": "Total completion time",
    EARLINESS: "Total earliness",
    COST: "Total cost",
}
PRICED_NAMES = {"total_tardiness": "Cost of being late", EARLINESS: "Cost of being early"}
_KINDS = MEASURE_NAMES | {"total_tardiness": "Being late", EARLINESS: "Being early"}


class OrderCost(NamedTuple):
    """An accepted order's part in the sum. Work that it shares with others counts for the first of them.

    A changeover counts as work of the step that it prepares.
    """

    job: Job
    complete: int
    late: int
    early: int
    work: int


class Costs:
    """The breakdown of the first goal that holds costs, or else of earliness, or else of the costs alone.

    It is false for a problem without money. All sums are on the scale of that goal.
    """

    def __init__(self, view: View) -> None:
        self._view, problem, self._measures = view, view.problem, view.result.measures
        goals = [level for measure in (COST, EARLINESS) for level in problem.objective if measure in level]
        self._level = next(iter(goals), {COST: 1})
        self.goal = label(view.clock.in_units(self._level))
        self.declined = [job for job in problem.jobs if job.name in view.rejected]
        priced = costs_of(view.data, view.result.schedule) if COST in self._level and self else ()
        self._priced = [(view.step_of[own.entry.operation], own) for own in priced]

    def __bool__(self) -> bool:
        return COST in self._measures

    def number(self, amount: int) -> int | float:
        """A sum in the user's money."""
        return self._view.clock.value(self.goal, amount)

    def text(self, amount: int) -> Figure:
        """An amount for a table of text."""
        return Figure(f"{self.number(amount):,.2f}" if self._view.clock.scale(self.goal) > 1 else f"{amount:,}")

    def rejection(self, job: Job) -> int:
        """What declining an order adds."""
        return self._level.get(COST, 0) * (job.rejection_cost or 0)

    def breakdown(self, cell: Callable[[int], object]) -> Table:
        """A row for each kind of cost and each machine that has any, and their total. One part alone has no rows."""
        level, by_machine = self._level, Counter[str]()
        for _, (entry, work, changeover) in self._priced:
            by_machine.update({f"Work on {entry.machine}": work, f"Changeovers on {entry.machine}": changeover})
        parts = [(_KINDS[name], factor * self._measures.get(name, 0)) for name, factor in level.items() if name != COST]
        parts += [(kind, level[COST] * cost) for kind, cost in by_machine.items() if cost]
        if self._view.data.optional:
            parts.append((f"Declining {count(len(self.declined), 'order')}", sum(map(self.rejection, self.declined))))
        total = sum(amount for _, amount in parts)
        rows = [(kind, cell(amount), round(100 * amount / total) if total > 0 else None) for kind, amount in parts]
        is_telling = self and (len(parts) > 1 or (parts and COST in level))
        return ("cost of", "amount", "share %"), [*rows, ("Total", cell(total), None)] if is_telling else []

    def orders(self) -> list[OrderCost]:
        """The costs of the accepted orders, the costliest first."""
        level, work = self._level, Counter[str]()
        for step, own in self._priced:
            work.update(dict.fromkeys(step.jobs[:1], level[COST] * (own.work + own.changeover)))
        costs = []
        for job, end in self._view.completions:
            late = 0 if job.due is None else end - job.due
            lateness = level.get("total_tardiness", 0) * max(0, late) + level.get("tardy_jobs", 0) * (late > 0)
            earliness = level.get(EARLINESS, 0) * job.earliness_weight * max(0, -late)
            costs.append(OrderCost(job, end, job.weight * lateness, earliness, work[job.name]))
        return sorted(costs, key=lambda own: -sum(own[2:]))

    def declined_table(self, most: int) -> Table:
        """The table of the first `most` declined orders, as text."""
        clock = self._view.clock
        rows = [
            (job.name, None if job.due is None else Figure(clock.due_text(job.due)), self.text(self.rejection(job)))
            for job in self.declined[:most]
        ]
        return ("declined order", "due", "cost of declining"), rows


def sentence(rejected: Sequence[str]) -> list[str]:
    """A line that names the declined orders, if there are any."""
    return [f"Declined {count(len(rejected), 'order')}: {some(rejected, MAX_NAMED)}"] * bool(rejected)
