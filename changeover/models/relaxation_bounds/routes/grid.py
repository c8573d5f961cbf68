"""A problem in cells of time. Time in which no machine works is cut out."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.plant import StructuredArray, records
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.preprocessing.working_time import WorkingTime
from changeover.models.quick_bounds.stages import Stage, separate_stages
from changeover.models.relaxation_bounds.routes.cheapest import Routes
from changeover.models.relaxation_bounds.time_indexed import job_costs

MIN_CELLS = 60
"""For each choice. Before they would be fewer than twice that, the machines of a stage are pooled."""
HORIZON = 1.3
"""Time has a price up to this multiple of the longest load of a stage, plus half of the longest chain."""


class _Pools(NamedTuple):
    """Machines whose time has one price. By choice: its operation, its pool, and the least of what it needs there."""

    machines: list[list[int]]
    operation: Integers
    pool: Integers
    length: Integers
    duration: Integers
    ends: Integers


def _pools(relaxed: Relaxed, stages: list[Stage], most_choices: int) -> _Pools:
    """Identical machines; or if that leaves too many assignments, whole stages."""
    assignments = relaxed.assignments
    needs = (assignments.duration + assignments.setup, assignments.duration, assignments.ends)
    if len(assignments.machine) <= most_choices:
        used, pool = np.unique(assignments.machine, return_inverse=True)
        return _Pools(assignments.alike(used), assignments.operation.astype(np.int64), pool, *needs)
    pool = np.zeros(len(relaxed.shortest), np.int64)
    for number, stage in enumerate(stages):
        pool[stage.operations] = number
    return _Pools([stage.machines for stage in stages], np.arange(len(pool)), pool, *map(assignments.least, needs))


class _Trees:
    """The precedence graph cut down to trees.

    Each operation has its `rank`, the one `successor` that it keeps, the `lag` before that, and the `base` of its
    cells.
    """

    def __init__(self, relaxed: Relaxed, plant: WorkingTime) -> None:
        data, tails, shortest = relaxed.data, (relaxed.tails + relaxed.shortest).tolist(), relaxed.shortest.tolist()
        self.soonest = plant.before(relaxed.assignments.least(relaxed.assignments.ends))
        successor = [max(own, key=tails.__getitem__, default=-1) for own in data.successors]
        lags_count = not any(machine.downtime for machine in data.problem.machines)  # Else they may run in stops.
        lag, base = [data.least_lag(o, after) * lags_count for o, after in enumerate(successor)], self.soonest.tolist()
        for o in data.topological:
            chains = (base[own] + lag[own] + shortest[o] for own in data.predecessors[o] if successor[own] == o)
            base[o] = min(base[o], max(chains, default=base[o]))
        self.successor, self.lag, self.base = np.array(successor), np.array(lag), np.array(base)
        self.rank = np.array(data.rank)

    def links(self) -> tuple[StructuredArray, Integers]:
        """A link to each predecessor that is kept, and the ranks of their successors, by which the links are sorted."""
        linked = np.flatnonzero(self.successor >= 0)
        linked = linked[np.argsort(self.rank[self.successor[linked]], kind="stable")]
        links, successors = records(len(linked), operation="i8", distance="i8"), self.successor[linked]
        links["operation"] = self.rank[linked]
        links["distance"] = self.base[successors] - self.base[linked] - self.lag[linked]
        return links, self.rank[successors]


def _horizon(relaxed: Relaxed, stages: list[Stage], plant: WorkingTime, trees: _Trees) -> int:
    lengths = relaxed.assignments.duration + relaxed.assignments.setup
    ends = (stage.clock.reached(stage.least(lengths).sum() // len(stage.machines)) for stage in stages)
    waits = (trees.soonest - trees.base).max()
    return int(HORIZON * max(map(plant.before, ends)) + waits + trees.soonest.max() / 2) + 1


def _operations(trees: _Trees, **owners: Integers) -> StructuredArray:
    """`owners` has the rank of the operation of each choice, and of each link."""
    fields = ("successor", "first_choice", "end_choice", "first_link", "end_link", "cell")
    operations = records(len(trees.rank), **dict.fromkeys(fields, "i8"))
    operations["successor"][trees.rank] = trees.successor
    for name, ranks in owners.items():
        limits = np.searchsorted(ranks, np.arange(len(operations) + 1))
        operations[f"first_{name}"], operations[f"end_{name}"] = limits[:-1], limits[1:]
    return operations


def build(relaxed: Relaxed, measure: str, size: int) -> tuple[Routes, Integers]:
    """The problem on a grid of about `size` cells in all, and how many machines each pool has."""
    data, stages = relaxed.data, separate_stages(relaxed.assignments)
    pools, plant = _pools(relaxed, stages, size // (2 * MIN_CELLS)), WorkingTime(data.problem.machines)
    trees = _Trees(relaxed, plant)
    horizon = _horizon(relaxed, stages, plant, trees)
    unit = -(-horizon // max(MIN_CELLS, size // len(pools.pool)))
    cells, order = horizon // unit + 2, np.argsort(trees.rank[pools.operation], kind="stable")
    pools = _Pools(pools.machines, *(own[order] for own in pools[1:]))
    times = plant.reached(trees.base[:, None] + unit * np.arange(cells))

    assignments = records(len(order), pool="i8", length="i8", duration="i8", first_cell="i8")
    assignments["pool"], assignments["length"], assignments["duration"] = pools.pool, pools.length, pools.duration
    assignments["first_cell"] = np.minimum(cells - 1, (plant.before(pools.ends) - trees.base[pools.operation]) // unit)
    clock = np.zeros((len(assignments), cells), np.int64)
    for pool, machines in enumerate(pools.machines):
        own = np.flatnonzero(pools.pool == pool)
        working = WorkingTime(data.problem.machines[k] for k in machines)
        clock[own] = working.before(np.maximum(times[pools.operation[own]], pools.ends[own, None]))

    last = np.array([max(own, key=lambda o: (trees.soonest[o], trees.rank[o])) for own in data.operations_of])
    costs, best = np.zeros((2, *times.shape))
    np.add.at(costs, trees.rank[last], job_costs(relaxed, measure, times[last]))
    (links, successors), counts = trees.links(), np.array([len(own) for own in pools.machines])
    operations = _operations(trees, choice=trees.rank[pools.operation], link=successors)
    periods = min((horizon + int(trees.base.max())) // unit + 1, 4 * cells)
    paid, use = np.zeros((len(counts), periods + 2)), np.zeros((len(counts), periods))
    return Routes(operations, assignments, links, clock, costs, best, paid, use, unit), counts
