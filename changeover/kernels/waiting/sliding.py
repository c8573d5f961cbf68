"""From a placed list to its graph. On the way, each operation slides as late as that costs nothing."""

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, UNPINNED, Plant, Records, setup
from changeover.kernels.serial.appraisal import Appraisal, last_final
from changeover.kernels.serial.fitting import amount_of
from changeover.kernels.serial.placing import hold
from changeover.kernels.serial.profiles import short_from
from changeover.kernels.serial.state import Serial
from changeover.kernels.timing import latest_work, rigid_until
from changeover.kernels.waiting.graph import NONE, Graph, absorb, add_arc, add_hinge, clear_node, free_until, slack


@inline
def node_of(serial: Serial, operation: int) -> int:
    """An oven's batch is one node, that of its first member."""
    slot = serial.slots[operation]
    return slot.leader if serial.given.ovens[slot.machine] else operation


@inline
def _price_job(network: Network, serial: Serial, appraisal: Appraisal, graph: Graph, j: int) -> None:
    """Of several last operations, the one that ends last is the one that waits."""
    job, prices, held, last = network.jobs[j], graph.prices[0], graph.prices[1], last_final(network, serial, j)
    end, lateness_node = serial.slots[last].end, len(graph.nodes) - 1
    limit, slope = max(end, job.deadline), job.weight * (prices.total_tardiness + prices.tardy_jobs * (end <= job.due))
    if job.weight and held.total_completion:
        limit = end
    elif job.weight and (held.total_tardiness or (held.tardy_jobs and end <= job.due)):
        limit = min(limit, max(end, job.due))
    for final in range(job.first_final, job.last_final):
        operation = network.finals[final]
        node = graph.nodes[node_of(serial, operation)]
        pull = prices.total_earliness * network.jobs[j].earliness_weight * (operation == last)
        node.pull, node.limit = node.pull + pull, min(node.limit, limit)
        add_hinge(graph, node, end, job.weight * prices.total_completion)
        if job.due < NEVER:
            add_hinge(graph, node, max(end, job.due), slope + pull)
            if prices.max_lateness or held.max_lateness:
                add_arc(graph, node_of(serial, operation), lateness_node, job.due + graph.nodes[lateness_node].time)


@routine
def price(plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, graph: Graph) -> None:
    """Begin the graph of the list that was last appraised, with all that its times cost."""
    nodes, count, totals = graph.nodes, len(serial.order), appraisal.totals[0]
    prices, held = graph.prices[0], graph.prices[1]
    graph.sizes[0].arcs = graph.sizes[0].hinges = 0
    for operation in range(count):
        clear_node(nodes[operation], serial.slots[operation].end)
    for index, value, slope, is_held in (
        (count, totals.makespan, prices.makespan, held.makespan),
        (count + 1, totals.max_lateness, prices.max_lateness, held.max_lateness),
    ):
        clear_node(nodes[index], value)
        add_hinge(graph, nodes[index], value, slope)
        nodes[index].limit = value if is_held else NEVER
    for j in range(len(appraisal.selection.jobs)):
        if not appraisal.selection.jobs[j].rejected:
            _price_job(network, serial, appraisal, graph, j)
    for machine in range(len(serial.lasts) if prices.makespan or held.makespan else 0):
        if serial.lasts[machine] < count:
            last = serial.slots[serial.lasts[machine]]
            final = setup(plant, machine, last.family, plant.operations[count].family)
            latest = latest_work(plant.stops, last.stop, totals.makespan, final, True)[0] if final else totals.makespan
            add_arc(graph, node_of(serial, serial.lasts[machine]), count, latest)


@routine
def _latest_fit(
    plant: Plant, serial: Serial, scratch: Serial, row: int, slot: Records, earliest: int, end: int
) -> tuple[int, int]:
    """The last start and end by `end` at which an operation, or with a machine's row its setup, finds its resources.

    What all others hold is in the `scratch`. Its own place, from `earliest`, is always free.
    """
    is_setup, rows = row >= len(serial.order), serial.given.rows
    length = slot.setup if is_setup else slot.length
    while True:
        start, end = latest_work(plant.stops, slot.first_stop, end, length, is_setup or slot.pausable)
        short = end
        for use in range(rows[row].first_use, rows[row].last_use if start > earliest else 0):
            resource, amount = serial.given.uses[use].resource, amount_of(serial, use, slot.machine)
            short = min(short, short_from(scratch.profiles, plant.stops, slot.first_stop, resource, amount, start, end))
        if short == end:
            return start, end
        end = short


@inline
def _slide(plant: Plant, serial: Serial, scratch: Serial, graph: Graph, operation: int) -> tuple[int, int]:
    """Move a node, and return when its setup and its work then start."""
    node, slot, setups = graph.nodes[operation], serial.slots[operation], len(serial.order)
    node.pull -= absorb(graph, node, node.pull)
    node.gains, latest, index = node.pull > 0, min(graph.horizon, free_until(graph, node)), node.first_out
    while index != NONE:
        latest, index = min(latest, node.time + slack(graph, graph.arcs[index])), graph.arcs[index].next_out
    start, begin, crewed = slot.start, slot.setup_start, len(serial.given.uses) > 0
    if crewed:
        hold(plant, scratch, operation, slot, start, node.time, -1)
        hold(plant, scratch, setups + slot.machine, slot, begin, slot.prepared, -wide(slot.holds))
    if latest > node.time:
        later, end = _latest_fit(plant, serial, scratch, operation, slot, start, latest)
        start, node.time = (later, end) if later > start else (start, node.time)
    begin = prepared = start
    if slot.setup:
        begin, prepared = _latest_fit(plant, serial, scratch, setups + slot.machine, slot, slot.setup_start, start)
    if crewed:
        if begin < slot.setup_start and slot.holds:
            begin, prepared = slot.setup_start, slot.prepared
        hold(plant, scratch, operation, slot, start, node.time, 1)
        hold(plant, scratch, setups + slot.machine, slot, begin, prepared, wide(slot.holds))
    node.limit = min(node.limit, rigid_until(plant.stops, slot.first_stop, start, node.time))
    return begin, start


@inline
def _hold_back(plant: Plant, serial: Serial, graph: Graph, operation: int) -> None:
    """Add an operation's pin, and its longest waits. Those let it move only together with its predecessors."""
    slot, node, row = serial.slots[operation], node_of(serial, operation), plant.operations[operation]
    if serial.given.rows[operation].pin != UNPINNED:
        graph.nodes[node].limit = slot.end
    for arc in range(row.first_arc, row.middle_arc if serial.given.rewinds or node != operation else 0):
        before, longest = serial.slots[plant.arcs[arc]], serial.given.longest[arc]
        if node != operation and before.start == slot.start and not before.left_out:
            # It takes no time, and may slide before the batch has had its turn.
            graph.nodes[node_of(serial, plant.arcs[arc])].limit = before.end
        if longest < NEVER and not before.left_out:
            add_arc(graph, node, node_of(serial, plant.arcs[arc]), slot.end + before.end + longest - slot.start)


@routine
def slide(plant: Plant, serial: Serial, scratch: Serial, graph: Graph, order: Integers, starts: Integers) -> None:
    """Complete the graph, from the last of the `order` to the first. `starts` gets where each operation has slid to."""
    slots, count = serial.slots, len(serial.order)
    for operation in range(count):
        if not slots[operation].left_out:
            _hold_back(plant, serial, graph, operation)
    for position in range(count - 1, -1, -1):
        leader = member = order[position]
        if slots[leader].left_out or node_of(serial, leader) != leader:
            continue
        begin, start = _slide(plant, serial, scratch, graph, leader)
        if slots[leader].before < count:
            add_arc(graph, node_of(serial, slots[leader].before), leader, begin)
        while member != NONE and node_of(serial, member) == leader:
            for arc in range(plant.operations[member].first_arc, plant.operations[member].middle_arc):
                before, latest = plant.arcs[arc], min(start - plant.lags[arc], begin if plant.setups_wait else start)
                if not slots[before].left_out and node_of(serial, before) != leader:
                    add_arc(graph, node_of(serial, before), leader, latest)
            starts[member], member = start, slots[member].after
