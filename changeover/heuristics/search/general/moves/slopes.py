"""What it costs to delay each operation, so that a move can be priced without timing all that follows it.

An operation's slope is the cost of a unit of delay: that of the jobs which it completes, and a share of each
successor's slope. A successor's start is the later of two times, its machine's and its job's. With that maximum
rounded off, the two arcs share the slope by how nearly each binds. Prices curve upward, since a long delay reaches
paths that a short one does not.

A rule that holds an operation up is a third cause of its start. It takes its share of the slope first, and hands that
on to earlier operations as a rent.

All times here are a machine's working time, in which a night between two shifts is no delay.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, end_of, span
from changeover.kernels.engine.costs import Costs, completion
from changeover.kernels.engine.rules import Rules, search_hooks, turn_time
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup
from changeover.kernels.smoothing import curved, rounded_max, share
from changeover.kernels.timing import to_clock_time, to_working_time, unbroken_end

PIN_SLOPE = 1.0
"""As much as a delay to the whole plant. It only steers the estimates: a missed pin's true price is prohibitive."""


class Slopes(NamedTuple):
    """The schedule as it was when it was last priced. Nodes that a move has touched since are `stale`."""

    nodes: StructuredArray
    """When it is `ready`, its rounded `start`, when it is `done`, and the `slope` of its start.

    Its end costs its job `linear` for each unit, and `hinge` for each one past `kink`, where it also costs `step`.

    A ruled operation may `wait` for a rule, or `overlap` the one before it, and may leave `room` for more to do so.
    Its work costs `rent` for each unit, and a setup there `setup_rent`. Its `total` slope includes what rules cause,
    and its machine's last operation is `pulled` by a part. `begin` is its `turn_time`.

    Its machine is free once it has had to `stay` for a while after its end, and no sooner than it is `held`. Its
    changeover counts `fee`.
    """
    shape: StructuredArray
    """One record: the `rounding` of maxima, the `curvature` of prices, and the like."""
    levels: StructuredArray
    """By position: the mean slope around it."""
    rents: StructuredArray
    """By position: the mean rent around it."""
    nearby: Integers
    """For each block of positions and each machine: its first node from there on."""
    earliness: StructuredArray
    """By operation: the `price` of each unit that it ends before `due`. No slope has it, or a delay would be a gain."""
    cost: Integers
    """The cost of each operation on each machine, as in `Money`. The shape has its `cost_price`."""
    priced: bool
    """Whether the objective has either."""
    overlaps: StructuredArray
    """By machine, as `search_hooks.overlaps` says."""
    fees: search_hooks.Changeovers
    parts: search_hooks.Overlaps


def new_slopes(plant: Plant, activities: ActivityList, rules: Rules, costs: Costs) -> Slopes:
    """Slopes that are not computed yet."""
    count, machines = plant.fastest.shape
    fields = (
        "done",
        "ready",
        "start",
        "slope",
        "setup",
        "extra",
        "linear",
        "hinge",
        "kink",
        "base",
        "step",
        "bend",
        "blocked",
        "held",
        "fee",
    )
    ruled = dict.fromkeys(
        ("wait", "setup_wait", "overlap", "room", "rent", "setup_rent", "total", "pulled", "stay"), "f4"
    )
    shape = (
        "rounding",
        "due_rounding",
        "curvature",
        "unit",
        "stretch",
        "lateness_kink",
        "lateness_hinge",
        "cost_price",
    )
    flags = dict.fromkeys(("stale", "final"), "?")
    return Slopes(
        nodes=records(len(activities.nodes), **dict.fromkeys(fields, "f8"), begin="i8", **ruled, stop="i4", **flags),
        shape=records(1, **dict.fromkeys(shape, "f8")),
        levels=np.zeros(count),
        rents=np.zeros(count),
        nearby=np.zeros((count // machines + 2, machines), np.int64),
        earliness=records(count, price="f8", due="f8"),
        cost=costs.money.cost,
        priced=bool(costs.money.objective.any()),
        overlaps=search_hooks.overlaps(rules),
        fees=rules.changeovers,
        parts=rules.overlaps,
    )


@inline
def worked(plant: Plant, machine: int, time: int) -> float:
    """A time of the clock as a machine's working time."""
    stop = plant.machines[machine].stops
    return float(time if time <= plant.stops[stop].begin else to_working_time(plant.stops, stop, time))


@inline
def converted(plant: Plant, source: int, target: int, time: float) -> float:
    """One machine's working time as another's."""
    if plant.machines[source].stops == plant.machines[target].stops:
        return time
    return worked(plant, target, to_clock_time(plant.stops, plant.machines[source].stops, int(time)))


@routine
def _across(plant: Plant, source: int, target: int, time: float, lag: int) -> float:
    return worked(plant, target, to_clock_time(plant.stops, plant.machines[source].stops, int(time)) + lag)


@inline
def _lagged(plant: Plant, source: int, target: int, time: float, lag: int) -> float:
    """One machine's working time as another's, after a lag that passes on the clock."""
    return _across(plant, source, target, time, lag) if lag else converted(plant, source, target, time)


@inline
def ready_on(plant: Plant, activities: ActivityList, slopes: Slopes, operation: int, machine: int) -> float:
    """The time at which an operation's release and predecessors let it start on a machine."""
    ready = worked(plant, machine, activities.nodes[operation].release)
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        before = plant.arcs[arc]
        source, done = activities.nodes[before].machine, slopes.nodes[before].done
        if not activities.nodes[before].out:
            ahead = search_hooks.head_start(
                slopes.parts, arc, activities.nodes[before].duration, plant.duration[operation, machine]
            )
            ready = max(ready, _lagged(plant, source, machine, done, plant.lags[arc]) - ahead)
    return ready


@inline
def free_after(own: StructuredArray, end: float) -> float:
    """The time at which a node's machine is free, if the node ends at `end`."""
    return max(end + own.stay, own.held)


@inline
def freed(own: StructuredArray) -> float:
    """The time at which a node's machine is free, by the node's present end."""
    return free_after(own, own.done)


@inline
def fee_price(plant: Plant, slopes: Slopes, machine: int, before: int, family: int) -> float:
    """What a changeover counts beyond its time. In an oven, one family may well be one batch."""
    if not len(slopes.fees.fees) or (before == family and slopes.overlaps[machine]):
        return 0.0
    return search_hooks.change_price(plant, slopes.fees, machine, before, family, slopes.shape[0].cost_price)


@inline
def estimated_end(
    plant: Plant, stop: int, free: float, change: int, ready: float, duration: int, pausable: bool
) -> float:
    """The timing rule in working time, without batches."""
    start = max(free + change, ready + change * plant.setups_wait)
    if pausable or start + duration <= plant.stops[stop].worked:
        return start + duration
    return unbroken_end(plant.stops, stop, start, duration)


@inline
def machine_price(plant: Plant, slopes: Slopes, node: int, free: float, change: float) -> float:
    """What it costs if a node's machine is free for it at that time, and needs that setup."""
    own, shape = slopes.nodes[node], slopes.shape[0]
    start = rounded_max(
        free - own.overlap + change, max(own.blocked, own.ready + change * plant.setups_wait), shape.rounding
    )
    return own.total * curved(start - own.start, shape.curvature)


@inline
def job_price(slopes: Slopes, operation: int, end: float) -> float:
    """What it costs an operation's jobs and successors if it ends at that time."""
    own, shape = slopes.nodes[operation], slopes.shape[0]
    delay = rounded_max(end, own.kink, shape.due_rounding if own.final else shape.rounding) - own.base
    price = own.linear * (end - own.done) + own.hinge * curved(delay, 0.0 if own.final else shape.curvature)
    if slopes.priced:
        early = slopes.earliness[operation]
        price += early.price * (max(0.0, early.due - end) - max(0.0, early.due - own.done))
    return price + own.step * (int(end > own.kink) - int(own.done > own.kink))


@inline
def work_price(slopes: Slopes, operation: int, source: int, target: int) -> float:
    """What an operation costs more on another machine."""
    if not len(slopes.cost):
        return 0.0
    return float(slopes.shape[0].cost_price * (slopes.cost[operation, target] - slopes.cost[operation, source]))


@inline
def _add_hinge(own: StructuredArray, shape: StructuredArray, hinge: float, kink: float, final: bool) -> None:
    """An operation keeps the hinge that bends most at its end. Any other counts by its slope there."""
    rounding = shape.due_rounding if final else shape.rounding
    bend = hinge / (rounding + abs(own.done - kink))
    if bend > own.bend:
        own.bend = bend
        own.hinge, hinge = hinge, own.hinge
        own.kink, kink = kink, own.kink
        own.final, rounding = final, shape.due_rounding if own.final else shape.rounding
    if hinge:
        own.linear += hinge * share(own.done - kink, rounding)


@routine
def _price_completions(
    plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs, slopes: Slopes, operation: int
) -> None:
    own, shape, prices = slopes.nodes[operation], slopes.shape[0], costs.prices[0]
    machine = wide(activities.nodes[operation].machine)
    for index in range(network.first_completed[operation], network.first_completed[operation + 1]):
        job, others = network.jobs[network.completed[index]], -NEVER
        for final in range(job.first_final, job.last_final):
            if network.finals[final] != operation:
                others = max(others, activities.nodes[network.finals[final]].end)
        if rules.declining.jobs[network.completed[index]].declined and not activities.nodes[operation].out:
            continue
        weight, urgency = job.weight * shape.stretch, costs.urgencies[network.completed[index]]
        if slopes.priced and job.earliness_weight and others < job.due:
            slopes.earliness[operation].price += prices.total_earliness * job.earliness_weight * shape.stretch
            slopes.earliness[operation].due = worked(plant, machine, job.due)
        own.step += job.weight * prices.tardy_jobs * (others <= job.due < NEVER)
        # A job that ends close to its date is about to cost a step, or to be rid of it.
        near = prices.tardy_jobs * 0.5 / shape.due_rounding
        near /= 1 + ((activities.nodes[operation].end - job.due) / shape.due_rounding) ** 2
        own.linear += job.weight * near + weight * prices.total_completion * (others < 0)
        for hinge, date in (
            (weight * prices.total_completion * (others >= 0), others),
            (weight * (prices.total_tardiness + 1e-6 * prices.tardy_jobs), job.due),
            (shape.lateness_hinge, job.due + int(shape.lateness_kink)),
            (PIN_SLOPE if job.pinned else prices.deadlines * urgency, job.deadline),
        ):
            if hinge and date < NEVER // 2:
                _add_hinge(own, shape, hinge, worked(plant, machine, max(date, others)), True)


@inline
def _note_times(plant: Plant, activities: ActivityList, slopes: Slopes, index: int) -> None:
    """All that follows from a node's `ready` time and the one before it."""
    node, own = activities.nodes[index], slopes.nodes[index]
    own.setup, own.stale = setup(plant, node.machine, activities.nodes[node.before].family, node.family), False
    own.extra, free = node.setup - own.setup, freed(slopes.nodes[node.before]) - own.overlap
    own.fee = fee_price(plant, slopes, node.machine, activities.nodes[node.before].family, node.family)
    own.start = rounded_max(free + own.setup, own.ready + own.setup * plant.setups_wait, slopes.shape[0].rounding)


@inline
def note_starts(plant: Plant, slopes: Slopes) -> None:
    """Note the time at which each machine becomes available."""
    for machine in range(len(plant.machines)):
        own, given = slopes.nodes[len(plant.fastest) + machine], plant.machines[machine]
        own.done, own.stop = worked(plant, machine, given.available), given.stops


@routine
def note_heads(plant: Plant, activities: ActivityList, rules: Rules, slopes: Slopes, first: int, stop: int) -> None:
    """Take over the times of a range of positions."""
    for position in range(first, stop):
        operation = activities.order[position]
        node, own = activities.nodes[operation], slopes.nodes[operation]
        ahead = plant.stops[node.stop]
        own.done, own.stop = ahead.worked + min(0, node.end - ahead.begin), node.stop
        own.begin = turn_time(activities, rules, operation)
        own.wait = own.setup_wait = own.overlap = own.room = own.rent = own.setup_rent = 0.0
        own.blocked = 0.0
        if node.out:
            own.done, own.stale = worked(plant, node.machine, node.start) + node.duration, False
            continue
        if slopes.overlaps[node.machine]:
            detail = activities.details[operation]
            own.overlap = detail.length * (detail.leader != operation)
            own.room = plant.machines[node.machine].capacity - detail.filled
        if search_hooks.can_be_held(rules):
            time, releaser = search_hooks.release_of(plant, activities, rules, operation)
            own.stay, own.held = 0.0, 0.0 if releaser == NOBODY else worked(plant, node.machine, time)
        own.ready = ready_on(plant, activities, slopes, operation, wide(node.machine))
        _note_times(plant, activities, slopes, operation)


@routine
def note_ends(
    plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs, slopes: Slopes
) -> None:
    """Share the prices of the two maxima among the machines and jobs that come near them."""
    shape, prices, measures, total = slopes.shape[0], costs.prices[0], costs.measures[0], 0.0
    for machine in range(len(plant.machines)):
        own, index = slopes.nodes[end_of(plant, machine)], end_of(plant, machine)
        own.ready = worked(plant, machine, max(measures.makespan, prices.makespan_floor))
        _note_times(plant, activities, slopes, index)
        total += share(worked(plant, machine, span(plant, activities, machine)) - own.ready, shape.rounding)
    for machine in range(len(plant.machines)):
        own = slopes.nodes[end_of(plant, machine)]
        own.total = own.slope = prices.makespan / max(0.5, total)
    shape.lateness_kink, total = max(measures.max_lateness, prices.lateness_floor), 0.0
    for job in range(len(network.jobs) if prices.max_lateness else 0):
        lateness = completion(network, activities, rules, job, False) - network.jobs[job].due
        total += share(lateness - shape.lateness_kink, shape.due_rounding)
    shape.lateness_hinge = prices.max_lateness / max(0.5, total)


@routine
def _share_with_rules(plant: Plant, activities: ActivityList, rules: Rules, slopes: Slopes, operation: int) -> None:
    """Split a ruled operation's slope among the rules, its machine and its job."""
    own, node, detail = slopes.nodes[operation], activities.nodes[operation], activities.details[operation]
    rounding, machine = slopes.shape[0].rounding, wide(node.machine)
    own.rent = search_hooks.rent(activities, rules, operation, False)
    total, part = own.slope + own.rent * (detail.length > 0), 0.0
    free = freed(slopes.nodes[node.before]) - own.overlap + own.setup
    ready = own.ready + own.setup * plant.setups_wait
    is_kept_waiting = detail.setup_blocker != NOBODY
    if is_kept_waiting:
        own.setup_wait = max(0.0, worked(plant, machine, detail.prepared) - free)
        free += own.setup_wait
    if detail.blocked > 0:
        own.blocked = worked(plant, machine, detail.blocked)
        gap, own.start = (
            own.blocked - max(free, ready),
            rounded_max(free - own.setup_wait, max(own.blocked, ready), rounding),
        )
        own.wait, part = max(0.0, gap), share(gap, rounding * search_hooks.sharpness(activities, rules, operation))
    search_hooks.pass_back(activities, rules, operation, False, part * total)
    own.total, own.slope, own.setup_rent = (
        total,
        (1 - part) * total,
        search_hooks.rent(activities, rules, operation, True),
    )
    pulled = own.slope * share(free - ready, rounding) + own.setup_rent * (node.setup > 0)
    search_hooks.pass_back(activities, rules, operation, True, pulled * is_kept_waiting)
    own.pulled = 0.0 if is_kept_waiting else pulled


@routine
def _share_with_holds(plant: Plant, activities: ActivityList, rules: Rules, slopes: Slopes, operation: int) -> bool:
    """Give an operation the slope of each machine that it frees. Returns whether another frees its own."""
    own, nodes, row = slopes.nodes[operation], activities.nodes, plant.operations[operation]
    if nodes[operation].out:
        return False
    for arc in range(row.first_arc, row.middle_arc):
        other = search_hooks.waiter(activities, rules, plant.arcs[arc], operation)
        if (
            other != NOBODY
            and search_hooks.release_of(plant, activities, rules, wide(nodes[other].before))[1] == operation
        ):
            own.linear += slopes.nodes[other].pulled * (nodes[other].position > nodes[operation].position)
    time, releaser = search_hooks.release_of(plant, activities, rules, operation)
    if releaser == NOBODY or nodes[operation].after >= len(activities.order):
        return False
    node, successor = nodes[releaser], slopes.nodes[releaser]
    own.stay = node.duration * (time > node.start)
    free = freed(slopes.nodes[node.before]) + successor.setup + successor.setup_wait - successor.overlap
    own.held = min(
        own.held, converted(plant, node.machine, nodes[operation].machine, max(free, successor.blocked)) + own.stay
    )
    return True


@routine
def note_slopes(
    plant: Plant,
    network: Network,
    activities: ActivityList,
    rules: Rules,
    costs: Costs,
    slopes: Slopes,
    first: int,
    stop: int,
) -> None:
    """Compute the slopes of a range of positions, from those behind it."""
    shape, nodes = slopes.shape[0], activities.nodes
    search_hooks.begin_slopes(plant, activities, rules, stop)
    for position in range(stop - 1, first - 1, -1):
        operation = activities.order[position]
        own, row, machine = slopes.nodes[operation], plant.operations[operation], wide(nodes[operation].machine)
        own.linear = own.hinge = own.step = own.bend = 0.0
        if slopes.priced:
            slopes.earliness[operation].price = 0.0
        own.kink = own.done
        for arc in range(row.middle_arc, row.middle_arc if nodes[operation].out else row.last_arc):
            node, successor = nodes[plant.arcs[arc]], slopes.nodes[plant.arcs[arc]]
            if node.out:
                continue
            kink = freed(slopes.nodes[node.before]) + successor.setup * (not plant.setups_wait)
            kink += successor.setup_wait - successor.overlap
            ahead = search_hooks.head_start(slopes.parts, arc, nodes[operation].duration, node.duration)
            if successor.ready > _lagged(plant, machine, node.machine, own.done, plant.lags[arc]) - ahead:
                kink = max(kink, successor.ready)
            _add_hinge(
                own,
                shape,
                successor.slope,
                _lagged(plant, node.machine, machine, kink + ahead, -plant.lags[arc]),
                False,
            )
        if network.first_completed[operation + 1] > network.first_completed[operation]:
            _price_completions(plant, network, activities, rules, costs, slopes, operation)
        rounding, after = shape.due_rounding if own.final else shape.rounding, slopes.nodes[nodes[operation].after]
        own.base = rounded_max(own.done, own.kink, rounding)
        gap = own.done + after.setup * (not plant.setups_wait) - after.ready
        is_held = search_hooks.can_be_held(rules) and _share_with_holds(plant, activities, rules, slopes, operation)
        own.slope = own.linear + own.hinge * share(own.done - own.kink, rounding)
        if not is_held:
            own.slope += (
                after.pulled if nodes[nodes[operation].after].ruled else after.slope * share(gap, shape.rounding)
            )
        own.total = own.slope
        if nodes[operation].ruled and not nodes[operation].out:
            _share_with_rules(plant, activities, rules, slopes, operation)
