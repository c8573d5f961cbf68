"""The dynamic program: the cheapest ends of all operations at given prices."""

import math
from typing import NamedTuple

from changeover.core.problems.indexed import Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.plant import StructuredArray
from changeover.models.solving.lps import Floats


class Routes(NamedTuple):
    """Operations stand each behind its predecessors, and are numbered so."""

    operations: StructuredArray
    """By operation: its one kept successor or -1, its assignments, its links to predecessors, and its last cell."""
    assignments: StructuredArray
    """The machines' pool, the working time that it takes there, the duration, and the first cell that it can end in."""
    predecessors: StructuredArray
    """An operation, and the time from the beginning of its cells to that of its successor's, less the lag."""
    clock: Integers
    """Assignments × cells: the pool's working time at the beginning of the cell."""
    costs: Floats
    """Operations × cells: of the jobs that end with it."""
    best: Floats
    """Operations × cells: the least that it and all before it pay, if it ends in the cell or earlier."""
    paid: Floats
    """Pools × periods: the price of all time before the period."""
    use: Floats
    """Pools × periods: the working time that is taken."""
    unit: int


@inline
def _paid_until(paid: Floats, time: int, per_unit: float) -> float:
    periods = min(max(time, 0) * per_unit, len(paid) - 2.0)
    period = int(periods)
    return paid[period] + (periods - period) * (paid[period + 1] - paid[period])


@inline
def _cheapest_end(routes: Routes, choice: int, cell: int) -> tuple[float, int]:
    """The price is linear in the end, but where the end or the start passes into another period."""
    unit, length, paid = routes.unit, routes.assignments[choice].length, routes.paid[routes.assignments[choice].pool]
    low, per_unit = routes.clock[choice, cell], 1.0 / unit
    high = min(routes.clock[choice, cell + 1], low + unit - 1)
    least, best = _paid_until(paid, low, per_unit) - _paid_until(paid, low - length, per_unit), low
    if high > low:
        for end in (high, high - high % unit, high - (high - length) % unit):
            if end > low:
                price = _paid_until(paid, end, per_unit) - _paid_until(paid, end - length, per_unit)
                if price < least:
                    least, best = price, end
    return least, best


@inline
def _last_cell(routes: Routes, link: int, choice: int, cell: int, cells: int) -> int:
    """The last that a predecessor can end in; negative if none. The last cell of all stands for any later time."""
    room = routes.predecessors[link].distance - routes.assignments[choice].duration + routes.unit - 1
    return cells - 1 if cell == cells - 1 else min(cells - 1, cell + room // routes.unit)


@inline
def _price(routes: Routes, o: int, choice: int, cell: int, cells: int) -> float:
    total = routes.costs[o, cell] + (_cheapest_end(routes, choice, cell)[0] if cell < cells - 1 else 0.0)
    for link in range(routes.operations[o].first_link, routes.operations[o].end_link):
        last = _last_cell(routes, link, choice, cell, cells)
        total += routes.best[routes.predecessors[link].operation, last] if last >= 0 else math.inf
    return total


@inline
def _take(routes: Routes, choice: int, cell: int) -> None:
    end, use = _cheapest_end(routes, choice, cell)[1], routes.use[routes.assignments[choice].pool]
    time = max(0, end - routes.assignments[choice].length)
    while time < end and time // routes.unit < len(use):
        until = min(end, (time // routes.unit + 1) * routes.unit)
        use[time // routes.unit] += until - time
        time = until


@kernel
def route(routes: Routes) -> float:
    """What all jobs pay at least. Adds the time that they take to `use`."""
    routes, total = bare(routes), 0.0
    cells = len(routes.best[0])
    for o in range(len(routes.operations)):
        own, best = routes.operations[o], routes.best[o]
        for cell in range(cells):
            best[cell] = best[cell - 1] if cell else math.inf
            for choice in range(own.first_choice, own.end_choice):
                if cell >= routes.assignments[choice].first_cell and routes.costs[o, cell] < best[cell]:
                    best[cell] = min(best[cell], _price(routes, o, choice, cell, cells))
        own.cell = cells - 1
        total += best[cells - 1] if own.successor < 0 else 0.0
    for o in range(len(routes.operations) - 1, -1, -1):
        own, least, chosen = routes.operations[o], math.inf, routes.operations[o].first_choice
        cell = own.cell
        while cell and routes.best[o, cell - 1] == routes.best[o, cell]:
            cell -= 1
        for choice in range(own.first_choice, own.end_choice):
            price = (
                _price(routes, o, choice, cell, cells) if cell >= routes.assignments[choice].first_cell else math.inf
            )
            if price < least:
                least, chosen = price, choice
        if cell < cells - 1:
            _take(routes, chosen, cell)
        for link in range(own.first_link, own.end_link):
            routes.operations[routes.predecessors[link].operation].cell = max(
                0, _last_cell(routes, link, chosen, cell, cells)
            )
    return total
