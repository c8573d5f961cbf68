"""From a timed list to its graph. On the way, each operation slides as late as that costs nothing.

With resources, work and setups slide in the order of their ends, the last first. None then takes another's old place.
"""

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, end_of, leader_of, work_of
from changeover.kernels.engine.mirror import MIRROR, Mirror
from changeover.kernels.engine.rules.declining import Declining
from changeover.kernels.engine.rules.earliness.flows import balance
from changeover.kernels.engine.rules.earliness.graph import (
    NONE,
    Graph,
    absorb,
    add_arc,
    add_hinge,
    clear_node,
    free_until,
    slack,
)
from changeover.kernels.engine.rules.holding import BY_START, Holding, is_held, next_release
from changeover.kernels.engine.rules.loads import rewind
from changeover.kernels.engine.rules.materials import Materials
from changeover.kernels.engine.rules.ovens import take_needs
from changeover.kernels.engine.rules.resources import Resources, fit, is_crewed, occupy, set_needs, setup_row
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, UNPINNED, Plant, StructuredArray
from changeover.kernels.sorting import sort_by_keys
from changeover.kernels.timing import latest_work, rigid_until


@inline
def _last_final(network: Network, activities: ActivityList, j: int) -> int:
    last = network.finals[network.jobs[j].first_final]
    for final in range(network.jobs[j].first_final + 1, network.jobs[j].last_final):
        if activities.nodes[network.finals[final]].end >= activities.nodes[last].end:
            last = network.finals[final]
    return last


@inline
def _price_job(network: Network, activities: ActivityList, graph: Graph, j: int) -> None:
    """Price the waiting of a job. If it has several last operations, the one that ends last is the one that waits."""
    job, prices, held, last = network.jobs[j], graph.prices[0], graph.prices[1], _last_final(network, activities, j)
    end, lateness_node = activities.nodes[last].end, len(graph.nodes) - 1
    limit, slope = max(end, job.deadline), job.weight * (prices.total_tardiness + prices.tardy_jobs * (end <= job.due))
    if job.weight and held.total_completion:
        limit = end
    elif job.weight and (held.total_tardiness or (held.tardy_jobs and end <= job.due)):
        limit = min(limit, max(end, job.due))
    for final in range(job.first_final, job.last_final):
        leader = leader_of(activities, network.finals[final])
        node, pull = (
            graph.nodes[leader],
            prices.total_earliness * job.earliness_weight * (network.finals[final] == last),
        )
        node.pull, node.limit = node.pull + pull, min(node.limit, limit)
        if activities.nodes[leader].apart and (prices.makespan or held.makespan):
            add_arc(graph, leader, lateness_node - 1, graph.nodes[lateness_node - 1].time)
        add_hinge(graph, node, end, job.weight * prices.total_completion)
        if job.due < NEVER:
            add_hinge(graph, node, max(end, job.due), slope + pull)
            if prices.max_lateness or held.max_lateness or prices.max_tardiness or held.max_tardiness:
                add_arc(graph, leader, lateness_node, job.due + graph.nodes[lateness_node].time)


@routine
def price(
    plant: Plant,
    network: Network,
    activities: ActivityList,
    declining: Declining,
    graph: Graph,
    totals: StructuredArray,
) -> None:
    """Begin the graph of a list that has these measures, with all that its times cost."""
    nodes, count, prices, held = graph.nodes, len(activities.order), graph.prices[0], graph.prices[1]
    graph.sizes[0].arcs = graph.sizes[0].hinges = 0
    for operation in range(count):
        clear_node(nodes[operation], activities.nodes[operation].end)
    lateness = totals.max_lateness if prices.max_lateness or held.max_lateness else max(0, totals.max_lateness)
    for index, value, slope, is_kept in (
        (count, totals.makespan, prices.makespan, held.makespan),
        (count + 1, lateness, prices.max_lateness + prices.max_tardiness, held.max_lateness + held.max_tardiness),
    ):
        clear_node(nodes[index], value)
        add_hinge(graph, nodes[index], value, slope)
        nodes[index].limit = value if is_kept else NEVER
    for j in range(len(network.jobs)):
        if not (declining.jobs[j].declined or network.jobs[j].pinned):
            _price_job(network, activities, graph, j)
    for machine in range(len(plant.machines) if prices.makespan or held.makespan else 0):
        final = activities.nodes[end_of(plant, machine)]
        if final.before < count:
            stop, latest = wide(activities.nodes[final.before].stop), totals.makespan
            latest = latest_work(plant.stops, stop, latest, final.setup, final.pausable)[0] if final.setup else latest
            add_arc(graph, leader_of(activities, wide(final.before)), count, latest)


@routine
def _latest(
    plant: Plant,
    activities: ActivityList,
    resources: Resources,
    mirror: Mirror,
    operation: int,
    is_setup: bool,
    end: int,
) -> tuple[int, int]:
    """The last start and end, by `end`, at which an operation or its setup finds its resources. It then holds them."""
    node, detail = activities.nodes[operation], activities.details[operation]
    machine, stop = wide(node.machine), wide(activities.nodes[node.before].stop)
    setups_pause = activities.nodes[end_of(plant, machine)].pausable
    length, pausable = (node.setup, setups_pause) if is_setup else work_of(activities, operation)
    resources.hand[0].count = 0
    if node.ruled and len(resources.uses):
        if is_setup:
            set_needs(resources, setup_row(activities, resources, operation), machine)
        else:
            take_needs(activities, resources, operation)
    if not resources.hand[0].count:
        return latest_work(plant.stops, stop, end, length, pausable)
    first = mirror.firsts[machine]
    latest, earliest, _ = fit(resources, resources.mirrored, mirror.stops, first, MIRROR - end, length, pausable)
    start, end = MIRROR - earliest, MIRROR - latest
    own_start, own_end = (detail.setup_start, detail.prepared) if is_setup else (node.start, node.end)
    if detail.broken or end < own_end:
        start, end = own_start, own_end
    occupy(resources, resources.mirrored, mirror.stops, first, MIRROR - end, MIRROR - start, 1)
    return start, end


@inline
def _tie_predecessors(
    plant: Plant, activities: ActivityList, graph: Graph, leader: int, latest: int, lags: bool
) -> None:
    member = leader
    while member < len(activities.order) and leader_of(activities, member) == leader:
        for arc in range(plant.operations[member].first_arc, plant.operations[member].middle_arc):
            before = plant.arcs[arc]
            if not activities.nodes[before].out and leader_of(activities, before) != leader:
                add_arc(graph, leader_of(activities, before), leader, latest - plant.lags[arc] * lags)
        member = wide(activities.nodes[member].after)


@routine
def _tie_releasers(
    plant: Plant, activities: ActivityList, holding: Holding, graph: Graph, operation: int, latest: int
) -> None:
    """Add arcs from the steps that free an operation's machine, since they have to do so before its setup."""
    last = wide(activities.nodes[operation].before)
    holder, arc = next_release(plant, activities, holding, last, NOBODY)
    while holder != NOBODY and leader_of(activities, holder) == leader_of(activities, last):
        releaser = leader_of(activities, plant.arcs[arc])
        node = activities.nodes[releaser]
        add_arc(graph, releaser, operation, latest + (node.end - node.start) * (holding.until[holder] == BY_START))
        holder, arc = next_release(plant, activities, holding, holder, arc)


@inline
def _free_end(graph: Graph, node: StructuredArray) -> int:
    """How late a node can end at no cost."""
    node.pull -= absorb(graph, node, node.pull)
    node.gains, latest, index = node.pull > 0, min(graph.horizon, free_until(graph, node)), wide(node.first_out)
    while index != NONE:
        latest, index = min(latest, node.time + slack(graph, graph.arcs[index])), wide(graph.arcs[index].next_out)
    return max(latest, node.time)


@inline
def _hold_back(
    plant: Plant, activities: ActivityList, graph: Graph, pins: Integers, longest: Integers, operation: int
) -> None:
    """Add an operation's pin, and its longest waits. Those let it move only together with its predecessors."""
    node, leader, row = activities.nodes[operation], leader_of(activities, operation), plant.operations[operation]
    if pins[operation] != UNPINNED:
        graph.nodes[leader].limit = node.end
    for arc in range(row.first_arc, row.middle_arc):
        before = activities.nodes[plant.arcs[arc]]
        if leader != operation and before.start == node.start and not before.out:
            # It takes no time, and may slide before the batch has had its turn.
            graph.nodes[leader_of(activities, plant.arcs[arc])].limit = before.end
        if longest[arc] < NEVER and not before.out:
            add_arc(
                graph, leader, leader_of(activities, plant.arcs[arc]), node.end + before.end + longest[arc] - node.start
            )


@routine
def slide(
    plant: Plant,
    activities: ActivityList,
    resources: Resources,
    holding: Holding,
    mirror: Mirror,
    graph: Graph,
    pins: Integers,
    longest: Integers,
) -> None:
    """Complete the graph. Event 2o is the setup of operation o, and the next is its work."""
    nodes, events, count = activities.nodes, graph.events, len(activities.order)
    for position in range(count):
        operation = activities.order[position]
        node, has_crew = nodes[operation], is_crewed(resources, nodes[operation].machine)
        events[2 * position], events[2 * position + 1] = 2 * operation, 2 * operation + 1
        graph.times[2 * operation] = activities.details[operation].prepared if has_crew and node.setup else node.start
        graph.times[2 * operation + 1] = node.start if node.out else node.end
        if node.ruled and not node.out:
            _hold_back(plant, activities, graph, pins, longest, operation)
    if len(resources.uses):
        sort_by_keys(events, graph.times, graph.scratch)
        rewind(resources.mirrored, wide(0))
    for index in range(2 * count - 1, -1, -1):
        operation, is_setup = events[index] >> 1, events[index] & 1 == 0
        node, own = nodes[operation], graph.nodes[operation]
        if node.out or leader_of(activities, operation) != operation:
            continue
        start = end = graph.times[2 * operation + 1] if is_setup else _free_end(graph, own)
        if node.setup or not is_setup:
            start, end = _latest(plant, activities, resources, mirror, operation, is_setup, end)
        graph.times[events[index]] = start
        if not is_setup:
            own.time = end
            own.limit = min(own.limit, rigid_until(plant.stops, wide(nodes[node.before].stop), start, end))
        elif node.before < count:
            add_arc(graph, leader_of(activities, wide(node.before)), operation, start)
            if is_held(holding, node.machine):
                _tie_releasers(plant, activities, holding, graph, operation, start)
        if plant.setups_wait or not is_setup:
            _tie_predecessors(plant, activities, graph, operation, start, not is_setup)


@inline
def keep_givers(activities: ActivityList, materials: Materials, graph: Graph) -> None:
    """Fix each operation that gives a material before sliding, since the graph does not know who waits for that."""
    for operation in range(len(activities.order) if materials.bills.are_given else 0):
        if materials.bills.operations[operation].giver and not activities.nodes[operation].out:
            graph.nodes[leader_of(activities, operation)].limit = activities.nodes[operation].end


@routine
def shift_blocks(activities: ActivityList, graph: Graph, effort: int) -> None:
    """Move blocks until `effort` nodes have been looked at. The graph does not know the resources."""
    for position in range(len(activities.order) - 1, -1, -1):
        if graph.nodes[activities.order[position]].pull and effort > 0:
            effort -= balance(graph, activities.order[position])


@routine
def note_later(network: Network, activities: ActivityList, graph: Graph) -> None:
    """Give each job's last operations the ends that the graph promises."""
    for j in range(len(network.jobs)):
        job = network.jobs[j]
        for final in range(job.first_final, job.last_final):
            operation = network.finals[final]
            node = graph.nodes[operation if activities.nodes[operation].out else leader_of(activities, operation)]
            is_pushed = node.time > job.due and graph.prices[0].total_tardiness * job.weight > 0
            activities.details[operation].later = (
                node.time if node.gains or is_pushed else activities.nodes[operation].end
            )
