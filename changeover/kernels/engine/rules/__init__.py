"""The rules, each in a module of its own, and the few questions that the engine asks of them.

Timing asks `place` about each operation that is `ruled`. The search's hooks are in `search_hooks`.
"""

from typing import NamedTuple

from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import LAPSED, NOBODY, ActivityList, end_of, ready_time
from changeover.kernels.engine.mirror import Mirror, new_mirror
from changeover.kernels.engine.rules import batches, holding, materials, modes_and_people, ovens, overlaps
from changeover.kernels.engine.rules.changeovers import Changeovers, new_changeovers
from changeover.kernels.engine.rules.declining import Declining, new_declining
from changeover.kernels.engine.rules.earliness.graph import Graph, new_graph
from changeover.kernels.engine.rules.holding import Holding, new_holding
from changeover.kernels.engine.rules.loads import rewind
from changeover.kernels.engine.rules.materials import Materials, new_materials
from changeover.kernels.engine.rules.modes_and_people import WayChoices, choices_of
from changeover.kernels.engine.rules.ovens import Ovens, new_ovens
from changeover.kernels.engine.rules.overlaps import Overlaps, new_overlaps
from changeover.kernels.engine.rules.resources import (
    LONG_MEMORY,
    MEMORY,
    Resources,
    fit,
    is_crewed,
    new_resources,
    occupy,
    set_needs,
    setup_row,
)
from changeover.kernels.engine.rules.stability import Stability, new_stability
from changeover.kernels.engine.rules.ties import Ties, new_ties
from changeover.kernels.engine.rules.waits import Waits, new_waits
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records


class Rules(NamedTuple):
    """One thread's arrays for all the rules."""

    batched: StructuredArray
    ovens: Ovens
    resources: Resources
    choices: WayChoices
    materials: Materials
    overlaps: Overlaps
    holding: Holding
    ties: Ties
    changeovers: Changeovers
    waits: Waits
    declining: Declining
    stability: Stability
    earliness: Graph
    mirror: Mirror
    status: StructuredArray
    """One record: the position up to which the list is `timed`."""
    coupled: bool
    """Whether times depend on more than each machine's order, so that a sorted list has to be timed again."""


def new_rules(data: Indexed, plant: Plant, network: Network, activities: ActivityList, searches: bool) -> Rules:
    """The arrays of all of a problem's rules. They mark in the activity list what they bind."""
    resources, waits = (
        new_resources(data, plant, activities, MEMORY if searches else LONG_MEMORY),
        new_waits(data, plant, activities),
    )
    return Rules(
        batched=batches.batched_machines(data, plant, activities),
        ovens=new_ovens(data, activities),
        resources=resources,
        choices=choices_of(data),
        materials=new_materials(data, activities),
        overlaps=new_overlaps(data, plant, activities),
        holding=new_holding(data, activities),
        ties=new_ties(data),
        changeovers=new_changeovers(data, plant, activities),
        waits=waits,
        declining=new_declining(data, network),
        stability=new_stability(data, plant, activities),
        earliness=new_graph(data, network),
        mirror=new_mirror(data),
        status=records(1, timed="i8"),
        coupled=bool(
            len(resources.uses)
            or len(waits.waits)
            or any(data.parallel)
            or data.held_arcs
            or data.ways.differ
            or data.materials
        ),
    )


@inline
def resume(rules: Rules, first: int) -> int:
    """Get ready to time a list from a position, or from the earlier one that is returned."""
    loads, timed = rules.resources.loads, rules.status[0].timed
    if first >= timed and (len(loads.pools) or rules.materials.exist):
        first = timed
    elif len(loads.pools):
        rewind(loads, first >> loads.block_bits)
        first = first >> loads.block_bits << loads.block_bits
    materials.rewind(rules.materials, first)
    return first


@inline
def _hold(plant: Plant, rules: Rules, stop: int, ready: int, length: int, pausable: bool) -> tuple[int, int, int, int]:
    """Meet the needs in hand: the start, the end, the cursor, and what is broken if they cannot be met."""
    resources = rules.resources
    start, end, cursor = fit(resources, resources.loads, plant.stops, stop, ready, length, pausable)
    if resources.hand[0].blocked == NEVER:
        resources.hand[0].blocked = -NEVER
        return start, end, cursor, UNWORKABLE + length
    occupy(resources, resources.loads, plant.stops, stop, start, end, 1)
    return start, end, cursor, 0


@inline
def place(plant: Plant, activities: ActivityList, rules: Rules, operation: int) -> None:
    """Time a ruled operation, behind all that stands before it in the list."""
    node, detail = activities.nodes[operation], activities.details[operation]
    is_oven = rules.ovens.is_oven[node.machine]
    detail.leader, detail.left, detail.broken, detail.blocked = operation, 0, 0, -NEVER
    detail.length, detail.pauses, detail.blocker, detail.setup_blocker = node.duration, node.pausable, NOBODY, NOBODY
    if node.out:
        node.start = activities.nodes[activities.order[node.position - 1]].start if node.position else 0
        node.end, node.setup = LAPSED, 0
        return
    if not (is_oven and ovens.follow(activities, operation)):
        _lead(plant, activities, rules, operation, is_oven)
    if materials.handles(rules.materials, operation):
        materials.give(rules.materials, operation, activities.ways[operation].way, wide(node.position), node.end)
    if rules.overlaps.exist:
        if is_oven:
            ovens.take_needs(activities, rules.resources, wide(detail.leader))
        overlaps.hand_over(plant, activities, rules.resources, rules.overlaps, operation)
    if rules.holding.exist:
        detail.broken += holding.overtaken(plant, activities, rules.holding, operation)


@inline
def _prepare(
    plant: Plant, activities: ActivityList, rules: Rules, operation: int, stop: int, begin: int
) -> tuple[int, int]:
    """Choose an operation's way and take its materials. Returns when it may begin, and when those are there."""
    own, detail, stock, supplied = activities.ways[operation], activities.details[operation], rules.materials, 0
    is_taker = materials.is_taker(stock, operation)
    if modes_and_people.is_open(rules.choices, operation):
        likely = materials.ready_from(stock, operation, own.wish)[0] % NEVER if is_taker else 0
        rules.resources.hand[0].count, only = 0, materials.mode_of(stock, operation, own.wish)
        modes_and_people.decide(
            plant, activities, rules.resources, rules.choices, operation, stop, max(begin, likely), only
        )
        detail.length = activities.nodes[operation].duration
    if is_taker:
        supplied, broken = materials.take(stock, operation, own.way, wide(activities.nodes[operation].position))
        detail.broken += broken
    if rules.overlaps.exist:
        begin = max(begin, overlaps.first_start(plant, activities, rules.overlaps, operation))
    return max(begin, supplied), supplied


@inline
def _lead(plant: Plant, activities: ActivityList, rules: Rules, operation: int, is_oven: bool) -> None:
    """Time an operation's setup and work, and with them those of its batch in an oven."""
    node, detail, resources = activities.nodes[operation], activities.details[operation], rules.resources
    machine, hand = wide(node.machine), resources.hand[0]
    free, stop, ready = activities.nodes[node.before].end, wide(activities.nodes[node.before].stop), 0
    if is_oven:
        free, ready = ovens.gather(
            plant, activities, rules.ovens, resources, rules.choices, rules.materials, rules.stability.pins, operation
        )
    elif rules.batched[machine] or node.opens:
        free = batches.enter(plant, activities, operation)
    else:
        node.setup = node.least_setup
    if holding.is_held(rules.holding, machine):
        free = max(free, holding.released(plant, activities, rules.holding, operation))
    resources.loads.status[0].block = node.position >> resources.loads.block_bits
    detail.setup_start = detail.prepared = free = max(free, detail.setup_from)
    is_setup, supplied = node.setup > 0, 0
    while True:
        if is_setup:
            begin, length, pausable = free, node.setup, activities.nodes[end_of(plant, machine)].pausable
            if resources.machines[machine].chooses:
                modes_and_people.decide_setup(
                    plant, activities, resources, rules.choices, operation, (stop, begin, length, pausable)
                )
            set_needs(resources, setup_row(activities, resources, operation), machine)
        else:
            ready = max(max(ready, ready_time(plant, activities, operation, True)), rules.stability.pins[operation])
            begin = max(max(ready, detail.hold), detail.prepared)
            if is_oven:
                ovens.take_needs(activities, resources, operation)
            else:
                begin, supplied = _prepare(plant, activities, rules, operation, stop, begin)
                set_needs(resources, operation, machine)
            length, pausable = detail.length, detail.pauses
        start, end, stop, broken = _hold(plant, rules, stop, begin, length, pausable)
        detail.broken += broken
        if not is_setup:
            break
        detail.setup_start, detail.prepared, is_setup = start, end, False
        detail.setup_blocker = hand.blocker if hand.blocked > free else NOBODY
    node.start, node.end, node.stop = start, end, stop
    detail.blocked, detail.blocker = hand.blocked, hand.blocker
    if max(detail.hold, supplied) > max(0, hand.blocked):
        detail.blocked, detail.blocker = max(detail.hold, supplied), NOBODY


@inline
def turn_time(activities: ActivityList, rules: Rules, operation: int) -> int:
    """The time at which a timed operation first needs what others could take. A list loses least in that order.

    In the order of the starts alone, short setups would take the crew before long ones, and more so with each sorting.
    """
    node, detail = activities.nodes[operation], activities.details[operation]
    has_crew = (
        node.ruled and is_crewed(rules.resources, node.machine) and not materials.is_taker(rules.materials, operation)
    )
    return node.start - node.setup * (has_crew and not detail.left and detail.blocked < node.start)


@routine
def read_entry(activities: ActivityList, rules: Rules, entry: StructuredArray, at_times: bool) -> None:
    """Take over an entry's decisions. Its operation is linked behind all that are read so far."""
    node = activities.nodes[entry.operation]
    if rules.choices.exist:
        own = activities.ways[entry.operation]
        own.wish, own.setup_wish, own.insists = entry.way, entry.setup_way, entry.insists
    if rules.ovens.is_oven[node.machine]:
        ovens.label(activities, rules.ovens, wide(entry.operation), entry.opens)
    elif rules.batched[node.machine] or at_times:
        node.opens = entry.opens and node.family == activities.nodes[node.before].family
        node.ruled |= node.opens


@inline
def write_entry(activities: ActivityList, rules: Rules, operation: int, entry: StructuredArray) -> None:
    """Add to an entry what the rules have decided about a ruled operation that is timed."""
    node, detail = activities.nodes[operation], activities.details[operation]
    entry.opens = detail.leader == operation if rules.ovens.is_oven[node.machine] else node.opens
    entry.hold, entry.start = detail.hold, node.start
    if (node.setup and is_crewed(rules.resources, node.machine)) or holding.is_held(rules.holding, node.machine):
        entry.setup_start = 0 if node.out else detail.setup_start
    if rules.choices.exist:
        own = activities.ways[operation]
        entry.way, entry.setup_way, entry.insists = own.way, own.setup_way if node.setup else 0, own.insists
