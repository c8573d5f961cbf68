"""The value of a list where waiting pays. The list itself stays timed as early as it can be."""

from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import ActivityList, leader_of, work_of
from changeover.kernels.engine.costs import BEST, LAST, SPARE, Costs, appraise, tally
from changeover.kernels.engine.rules import Rules
from changeover.kernels.engine.rules.earliness.sliding import keep_givers, note_later, price, shift_blocks, slide
from changeover.kernels.engine.rules.waits import PUSHES
from changeover.kernels.engine.timing import load, retime, store, time_mending
from changeover.kernels.measures import comes_before, keep_if_better
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant
from changeover.kernels.sorting import sort_by_keys
from changeover.kernels.timing import start_to_end_from


@inline
def waiting_pays(rules: Rules) -> bool:
    """Whether the objective holds earliness."""
    return len(rules.earliness.nodes) > 0


@routine
def promise(plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs, effort: int) -> None:
    """Find later ends for the list that was last tallied, and tally them. `effort` limits how blocks move."""
    graph = rules.earliness
    price(plant, network, activities, rules.declining, graph, costs.measures[0])
    keep_givers(activities, rules.materials, graph)
    slide(
        plant,
        activities,
        rules.resources,
        rules.holding,
        rules.mirror,
        graph,
        rules.stability.pins,
        rules.waits.longest,
    )
    shift_blocks(activities, graph, 0 if len(rules.resources.uses) else effort)
    note_later(network, activities, graph)
    tally(plant, network, activities, rules, costs, True)


@inline
def _write_waiting(plant: Plant, activities: ActivityList, rules: Rules) -> None:
    """Write the list as it is, and behind it the list in which those wait that gain by it."""
    graph, count = rules.earliness, len(activities.order)
    store(activities, rules, graph.entries[0], 0, count)
    for position in range(count):
        operation = activities.order[position]
        is_out, graph.queue[position] = activities.nodes[operation].out, position
        start = graph.times[2 * (operation if is_out else leader_of(activities, operation)) + 1]
        graph.keys[position] = start if len(rules.resources.uses) else 0
    sort_by_keys(graph.queue, graph.keys, graph.scratch)
    for position in range(count):
        graph.entries[1, position] = graph.entries[0, graph.queue[position]]
        entry = graph.entries[1, position]
        operation, entry.insists = wide(entry.operation), True
        node, (length, pausable) = graph.nodes[operation], work_of(activities, operation)
        if not activities.nodes[operation].out and leader_of(activities, operation) == operation:
            entry.start = graph.times[2 * operation + 1]
            entry.setup_start = graph.times[2 * operation] if entry.setup_start else 0
            if node.gains:
                first_stop = plant.machines[entry.machine].stops
                hold = start_to_end_from(plant.stops, first_stop, node.time, length, pausable)
                entry.hold = max(entry.hold, entry.start if len(rules.resources.loads.breaks) else hold)


@routine
def postpone(
    plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs, effort: int, always: bool
) -> None:
    """Give the list that was last appraised the better of its values with and without waiting.

    Unless `always`, that is left out where it cannot beat the best. Only a value that does is timed, and so is sure.
    """
    values, graph, count = costs.values, rules.earliness, len(activities.order)
    for level in range(len(values[LAST])):
        values[SPARE, level] = values[LAST, level]
        values[LAST, level] -= costs.money.objective[level - 1, 0] * costs.measures[0].total_earliness if level else 0
    if always or comes_before(values[LAST], values[BEST]):
        promise(plant, network, activities, rules, costs, effort)
        if comes_before(values[LAST], values[BEST]):
            _write_waiting(plant, activities, rules)
            # Setups may take each other's crews once they are as early as they can be. Then all keep the slid times.
            for at_times in range(1 + (rules.resources.setup_uses > 0)):
                load(plant, activities, rules, graph.entries[1], at_times > 0, 0, count)
                time_mending(plant, activities, rules, 0, count, PUSHES)
                appraise(plant, network, activities, rules, costs)
                keep_if_better(values[LAST], values[SPARE])
            load(plant, activities, rules, graph.entries[0], False, 0, count)
            retime(plant, activities, rules, 0, count)
        else:
            keep_if_better(values[LAST], values[SPARE])
        tally(plant, network, activities, rules, costs, False)
    for level in range(len(values[LAST])):
        values[LAST, level] = values[SPARE, level]
