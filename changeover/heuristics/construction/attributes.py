"""What a dispatch rule knows of each operation beforehand."""

from itertools import product

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import COST
from changeover.core.problems.validation.supplies import extreme
from changeover.heuristics.construction.queues import ATTRIBUTES, RULE
from changeover.kernels.compiling import kernel
from changeover.kernels.engine.activity_list import NOBODY
from changeover.kernels.network import Network, shortest_durations
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records

MAX_CHOICES = 8
"""The most machines at which an operation waits, the fastest first. More would cost time and memory, and add little."""
BOTTLENECK_POWER = 8
"""Work counts as a bottleneck's by its machine's share of the greatest load, to this power."""
BOTTLENECK_FADING = 0.6
"""What a bottleneck's work counts for as the next, for each step that it is away."""
MAX_LEVELS = 6
"""The most levels of a bill of material through which dates are handed down."""
_TIMES_AND_MONEY = ("date", "grace", "tightest", "stake", "lateness_price")
_NUMBERS = ("shortest", "group", "head", "next_in_group")


def machine_choices(plant: Plant) -> Integers:
    """The fastest machines of each operation, up to `MAX_CHOICES` of them.

    If more machines than that are equally fast, different operations get different ones.
    """
    count, machines = plant.fastest.shape
    eligible = plant.operations["eligible"][:count]
    width = min(MAX_CHOICES, int(eligible.max()))
    choices = np.full((count, width + 1), -1)
    choices[:, :width] = np.where(np.arange(width) < eligible[:, None], plant.fastest[:, :width].astype(np.int64), -1)
    rng = np.random.default_rng(0)
    for rows in np.array_split(np.flatnonzero(eligible > width), 1 + count * machines // 10**6):
        times = np.where(plant.duration[rows] < 0, np.inf, plant.duration[rows] + rng.random((len(rows), machines)))
        choices[rows, :width] = np.argpartition(times, width - 1, axis=1)[:, :width]
    return choices


def attributes(data: Indexed, plant: Plant, network: Network, choices: Integers, unit: float) -> StructuredArray:
    """The attributes of each operation.

    Its `tail` is the longest chain from its start, and its date and weight are those of all the jobs that it holds up.

    The weight, the work that is left, the whole chain's work and its duration are logarithms. So is what is left of
    work on bottlenecks, and `bottleneck_next` says how soon that comes.
    """
    count, machines = plant.fastest.shape
    table = records(count, **dict.fromkeys((*ATTRIBUTES, *_TIMES_AND_MONEY), "f8"), **dict.fromkeys(_NUMBERS, "i8"))
    shortest = table["shortest"] = shortest_durations(plant)
    valid = choices >= 0
    shares = valid / valid.sum(axis=1, keepdims=True)
    loads = np.bincount(choices[valid], (shares * shortest[:, None])[valid], machines) * ~np.array(data.unlimited)
    scarcity = (loads / max(1.0, loads.max())) ** BOTTLENECK_POWER
    table["bottleneck_left"] = table["bottleneck_next"] = (shares * scarcity[choices]).sum(axis=1) * shortest
    dates = np.minimum(network.jobs["due"], network.jobs["deadline"]).astype(float)
    dated = dates < NEVER
    dates[~dated] = max(dates[dated].max(initial=0), 2 * loads.max())
    finals = network.finals
    jobs = np.repeat(np.arange(len(dates)), network.jobs["last_final"] - network.jobs["first_final"])
    table["date"] = np.inf
    np.minimum.at(table["date"], finals, dates[jobs])
    table["grace"] = np.inf
    np.minimum.at(
        table["grace"], finals, np.where(network.jobs["deadline"] < NEVER, network.jobs["deadline"], np.inf)[jobs]
    )
    np.add.at(table["weight"], finals, network.jobs["weight"][jobs])
    _along_chains(plant, np.array(data.topological), table)
    table["firm"] = np.isfinite(table["grace"])
    table["grace"] = np.where(table["firm"], table["grace"] - table["date"], 0)
    table["weight"] = np.log(table["weight"] + 0.01)
    table["work_left"], table["duration"] = table["tail"], shortest
    for name in ("work_left", "job_work", "duration", "bottleneck_left", "bottleneck_next"):
        table[name] = np.log(table[name] / unit + 0.1)
    return table


def note_supplies(data: Indexed, table: StructuredArray) -> None:
    """Give what gives a material the date and the weight of what takes it, both in the order of their dates."""
    flows: dict[str, tuple[dict[int, int], dict[int, int]]] = {own.name: ({}, {}) for own in data.materials}
    for o, (side, field) in product(data.handlers, enumerate(("takes", "gives"))):
        for name, amount in extreme(data.problem.operations[o], field, True).items():
            flows.get(name, ({}, {}))[side][o] = amount
    dates, weights, tails = (table[name].tolist() for name in ("date", "weight", "tail"))

    def hand_on(o: int, date: float, weight: float) -> bool:
        is_new = date < dates[o] or weight > weights[o]
        dates[o], weights[o] = min(dates[o], date), max(weights[o], weight)
        return is_new

    for _ in range(MAX_LEVELS * any(givers for _, givers in flows.values())):
        changed = False
        for material in data.materials:
            (takers, givers), left = flows[material.name], material.total()
            waiting = sorted(givers, key=dates.__getitem__, reverse=True)
            for o in sorted(takers, key=dates.__getitem__):
                left -= takers[o]
                while left < 0 and waiting:
                    left += givers[giver := waiting.pop()]
                    changed |= hand_on(giver, dates[o] - tails[o], weights[o])
        if not changed:
            break
        for o in reversed(data.topological):
            for before in data.predecessors[o]:
                hand_on(before, dates[o], weights[o])
    table["date"], table["weight"] = dates, weights


def note_groups(data: Indexed, groups: Integers, table: StructuredArray) -> None:
    """Chain each group's members, and note the `tightest` of its longest waits. A hold counts as one of 0."""
    order = np.array(data.topological)[np.argsort(groups[data.topological], kind="stable")]
    goes_on, tightest = groups[order[1:]] == groups[order[:-1]], np.full(len(groups), np.inf)
    table["next_in_group"][order] = np.append(np.where(goes_on, order[1:], NOBODY), NOBODY)
    table["head"][order] = order[np.searchsorted(groups[order], groups[order])]
    for (_, o), lag in data.lags.items():
        if lag.max is not None:
            tightest[groups[o]] = min(tightest[groups[o]], lag.max)
    tightest[groups[[o for o, _ in data.held_arcs]]] = 0
    table["tightest"] = tightest[groups]


def note_money(data: Indexed, table: StructuredArray, units: StructuredArray) -> Integers:
    """Note what is at `stake` at each optional job's first steps, and scale the rule's prices. Returns extra costs."""
    names = list(RULE.names or ())
    level = next((level for level in data.problem.objective if COST in level), None)
    if level is None:
        return np.zeros((0, 0), np.int64)
    for o in (o for o in data.dispensable if data.jobs_of[o][0] in data.optional):
        own, job = data.operations_of[data.jobs_of[o][0]], data.problem.jobs[data.jobs_of[o][0]]
        gives = any(work.gives for member in own for work in data.problem.operations[member].works)
        if not set(own).intersection(data.predecessors[o]) and not (gives and data.materials):
            table["stake"][o] = max(1e-9, (job.rejection_cost or 0) - data.least_cost[own].sum())
            table["lateness_price"][o] = job.weight * level.get("total_tardiness", 0) / level[COST]
    if (stakes := table["stake"] > 0).any():
        units[:, names.index("earning")] = np.median(table["stake"][stakes] / (1 + table["tail"][stakes]))
    costs: list[StructuredArray] = [
        data.extra_cost,
        *(entry.cost for entry in data.problem.setups if entry.cost is not None),
    ]
    if means := [own[own > 0].mean() for own in costs if own.any()]:
        units[:, names.index("thrift")] = (1 + table["shortest"].mean()) / np.mean(means)
    return data.extra_cost if data.extra_cost.any() else np.zeros((0, 0), np.int64)


@kernel
def _along_chains(plant: Plant, topological: Integers, table: StructuredArray) -> None:
    for index in range(len(topological) - 1, -1, -1):
        row, own = plant.operations[topological[index]], table[topological[index]]
        left = coming = 0.0
        for arc in range(row.middle_arc, row.last_arc):
            successor = table[plant.arcs[arc]]
            own.tail, own.date = max(own.tail, successor.tail + plant.lags[arc]), min(own.date, successor.date)
            own.weight, own.grace = max(own.weight, successor.weight), min(own.grace, successor.grace)
            left, coming = max(left, successor.bottleneck_left), max(coming, successor.bottleneck_next)
        own.tail += own.shortest
        own.bottleneck_left += left
        own.bottleneck_next += BOTTLENECK_FADING * coming
    for operation in topological:
        row, own = plant.operations[operation], table[operation]
        own.job_work = own.tail
        for arc in range(row.first_arc, row.middle_arc):
            own.job_work = max(own.job_work, table[plant.arcs[arc]].job_work)
