"""What the search and the dispatch rule ask of the rules. They call these, and name no rule that bears on times."""

from changeover.core.problems.indexed import Integers
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, end_of, put, take_out
from changeover.kernels.engine.rules import (
    Rules,
    changeovers,
    declining,
    holding,
    materials,
    modes_and_people,
    ovens,
    resources,
    stability,
    ties,
    waits,
)
from changeover.kernels.engine.rules.changeovers import Changeovers as Changeovers
from changeover.kernels.engine.rules.overlaps import Overlaps as Overlaps
from changeover.kernels.engine.rules.overlaps import gain
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.randomness import Random, below, happens

SWAPS, DECLINES = 0.45, 0.2
"""Among the moves that choose jobs, the shares that decline one for another, and that only decline one."""
PROHIBITIVE = 1e9
"""What an estimate or a priority counts for a choice that breaks a rule."""


@routine
def tidy(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int) -> None:
    """Keep what has been decided in a timed range, and drop what is no longer needed, before the range is sorted."""
    ovens.relabel(activities, rules.ovens, first, stop)
    modes_and_people.remember(activities, rules.choices, first, stop)
    waits.release(plant, activities, rules.waits, first, stop)


@routine
def open_rules(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int, floor: int) -> None:
    """Open a window on a list that is timed up to its end. What is over by `floor` holds up nothing behind it."""
    resources.open_edge(plant, activities, rules.resources, stop, floor)
    waits.open_waits(activities, rules.waits, first, stop)
    if rules.materials.bills.are_given:
        materials.open_edge(plant, activities, rules.materials, first, stop)


@inline
def close_rules(activities: ActivityList, rules: Rules) -> None:
    """Learn from what the open window leaves broken."""
    waits.reweigh(activities, rules.waits)


@inline
def edge_cost(plant: Plant, activities: ActivityList, rules: Rules, curvature: float) -> float:
    """What the open window costs the work behind it, beyond its machines and its jobs."""
    cost = resources.edge_cost(plant, rules.resources, curvature) if len(rules.resources.uses) else 0.0
    return cost + materials.edge_cost(plant, activities, rules.materials, curvature) if rules.materials.exist else cost


@inline
def penalty(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int, exits: Integers) -> float:
    """How much the open window breaks, as a delay. Its `exits` are each machine's first node behind it."""
    broken = waits.penalty(activities, rules.waits) if rules.waits.status[0].near else 0.0
    if len(rules.ties.loose):
        broken += ties.broken(activities, rules.ties)
    if rules.changeovers.forbids:
        broken += UNWORKABLE * window_fees(plant, activities, rules, first, stop, exits)[1]
    can_fail = rules.resources.can_fail or rules.holding.exist or rules.materials.exist
    return broken + resources.overloads(activities, first, stop) if can_fail else broken


@inline
def window_fees(
    plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int, exits: Integers
) -> tuple[int, int]:
    """What the changeovers of a window cost, and how many of them are forbidden."""
    inside = changeovers.fees_of(plant, activities, rules.changeovers, activities.order, first, stop)
    behind = changeovers.fees_of(plant, activities, rules.changeovers, exits, 0, len(exits))
    return inside[0] + behind[0], inside[1] + behind[1]


@routine
def troubled(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int, random: Random) -> int:
    """An operation of the open window that has a part in breaking something, or NOBODY."""
    found = waits.too_long(activities, rules.waits, random)
    if found != NOBODY or not (rules.changeovers.forbids or rules.holding.exist or rules.materials.exist):
        return found
    offset = below(random, stop - first)
    for index in range(offset, offset + stop - first):
        operation = activities.order[first + index % (stop - first)]
        node = activities.nodes[operation]
        if node.ruled and activities.details[operation].broken:
            return operation
        for other in (operation, wide(node.after)):
            if (
                not node.out
                and changeovers.fee_before(plant, activities, rules.changeovers, other) == changeovers.BARRED
            ):
                return operation
    return NOBODY


@inline
def change_price(plant: Plant, fees: Changeovers, machine: int, before: int, family: int, rate: float) -> float:
    """What a changeover counts beyond its time, where a unit of cost counts `rate`."""
    fee = changeovers.fee(plant, fees, machine, before, family)
    return PROHIBITIVE if fee == changeovers.BARRED else rate * fee


@inline
def release_of(plant: Plant, activities: ActivityList, rules: Rules, last: int) -> tuple[int, int]:
    """The time at which the machine behind a timed node is free, and the operation that frees it.

    That operation is NOBODY if the node's own end frees the machine.
    """
    if holding.is_held(rules.holding, activities.nodes[last].machine):
        return holding.last_release(plant, activities, rules.holding, last)
    return activities.nodes[last].end, NOBODY


@inline
def can_be_held(rules: Rules) -> bool:
    """Whether a machine can be held, so that `release_of` can name an operation."""
    return rules.holding.exist


@inline
def holds(rules: Rules, node: int) -> bool:
    """Whether a node's machine is freed by its successors."""
    return rules.holding.exist and rules.holding.until[node] > 0


@inline
def waiter(activities: ActivityList, rules: Rules, predecessor: int, operation: int) -> int:
    """The one that waits for an operation to free a predecessor's machine, or NOBODY."""
    return holding.waiter(activities, rules.holding, predecessor, operation)


@inline
def moved_to(activities: ActivityList, rules: Rules, operation: int) -> int:
    """The only machine that the move in hand leaves for an operation, or NOBODY."""
    return ties.moved_to(activities, rules.ties, operation)


@inline
def mend(plant: Plant, activities: ActivityList, rules: Rules, first: int) -> int:
    """Add to the move in hand what may mend a window. Returns the position to time it from; NEVER if nothing."""
    return waits.hold_back(plant, activities, rules.waits, first)


@inline
def takes_turns(rules: Rules) -> bool:
    """Whether an operation's position counts, beyond its order on its machine."""
    return len(rules.resources.uses) > 0 or rules.materials.exist


@inline
def has_crew(rules: Rules, machine: int) -> bool:
    """Whether an operation on a machine needs its turn as its setup begins."""
    return resources.is_crewed(rules.resources, machine)


@inline
def has_choices(activities: ActivityList, rules: Rules, operation: int) -> bool:
    """Whether `renew` is likely to change anything for an operation that breaks no rule."""
    node = activities.nodes[operation]
    can_join = rules.batched[node.machine] and node.family == activities.nodes[node.before].family
    has_ways = modes_and_people.is_open(rules.choices, operation) or rules.resources.machines[node.machine].chooses
    return bool(can_join or has_ways or rules.ovens.is_oven[node.machine])


@routine
def renew(plant: Plant, activities: ActivityList, rules: Rules, operation: int, random: Random) -> None:
    """Make it the move in hand that an operation stays in its place, and the rules decide about it anew."""
    node = activities.nodes[operation]
    after, opens = wide(node.after), node.opens
    take_out(plant, activities, operation)
    node.opens = rules.batched[node.machine] and not opens
    put(plant, activities, operation, after)
    if rules.choices.exist:
        modes_and_people.draw(activities, rules.choices, operation, random)


@routine
def choose_jobs(
    plant: Plant,
    network: Network,
    activities: ActivityList,
    rules: Rules,
    operation: int,
    first: int,
    stop: int,
    random: Random,
) -> bool:
    """Make it the move in hand that an operation's job is declined, that another is accepted at its time, or both."""
    own, jobs, is_swap = network.owner[operation], rules.declining, happens(random, SWAPS)
    only_declines = not is_swap and happens(random, DECLINES / (1 - SWAPS))
    other = (
        NOBODY
        if only_declines
        else declining.some_declined(plant, network, jobs, activities.nodes[operation].start, random)
    )
    if other == NOBODY and not only_declines:
        return False
    if is_swap or only_declines:
        own = declining.accepted_with(jobs, own, operation, random)
        if jobs.jobs[own].declined or not declining.exchange_job(plant, activities, jobs, own, first, stop):
            return False
    return only_declines or declining.exchange_job(plant, activities, jobs, other, first, stop)


@inline
def complete_move(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int, random: Random) -> bool:
    """Let the rules decide about the moved operations, which are linked in their new places. False if they refuse."""
    if len(rules.ties.machines) and not ties.follow(plant, activities, rules.ties, first, stop):
        return False
    if rules.ovens.exist:
        ovens.choose_batches(plant, activities, rules.ovens, first, random)
    if len(rules.waits.waits):
        waits.hold_moved(plant, activities, rules.waits)
    return True


@inline
def first_changed(plant: Plant, activities: ActivityList, rules: Rules, first: int) -> int:
    """The position from which the move in hand has to be timed, in a window from `first`."""
    # A batch's first setup may wait for an operation further down the list.
    changed = first if plant.setups_wait or not activities.move[0].count else activities.move[0].first
    return ovens.first_changed(activities, rules.ovens, changed) if rules.ovens.exist else changed


@inline
def settle_rules(activities: ActivityList, rules: Rules, keep: bool) -> None:
    """Keep what the rules have added to the move in hand, or undo it."""
    waits.settle_holds(activities, rules.waits, keep)
    declining.settle_jobs(rules.declining, keep)
    if keep and rules.stability.placed:
        stability.keep_count(activities, rules.stability)


@inline
def begin_slopes(plant: Plant, activities: ActivityList, rules: Rules, stop: int) -> None:
    """Begin a backward pass at a position."""
    resources.resume_slopes(plant, activities, rules.resources, stop)


@inline
def rent(activities: ActivityList, rules: Rules, operation: int, is_setup: bool) -> float:
    """In a backward pass: what each unit of a ruled operation's work or setup costs others, beyond its machine."""
    pull = rules.materials.waits[operation].pull if rules.materials.exist and not is_setup else 0.0
    return max(0.0, pull) + resources.rent(activities, rules.resources, operation, is_setup)


@inline
def sharpness(activities: ActivityList, rules: Rules, operation: int) -> float:
    """The share of the usual rounding that suits what has `blocked` an operation."""
    return resources.sharpness(rules.resources, activities.details[operation].blocker)


@inline
def pass_back(activities: ActivityList, rules: Rules, operation: int, is_setup: bool, slope: float) -> None:
    """In a backward pass: hand on the part of a slope for which a rule is the cause."""
    resources.pass_back(activities, rules.resources, operation, is_setup, slope)
    if materials.is_taker(rules.materials, operation) and not is_setup:
        materials.pass_back(rules.materials, operation, slope * (activities.details[operation].blocker == NOBODY))


@routine
def begin_afresh(activities: ActivityList, rules: Rules) -> None:
    """Before a list is built from its first position: accept every job, and forget every place and way."""
    ties.forget(rules.ties)
    for operation in range(
        len(activities.order) if rules.holding.exist or rules.choices.exist or len(rules.ties.loose) else 0
    ):
        own, activities.nodes[operation].position = activities.ways[operation], len(activities.order)
        own.wish, own.setup_wish, own.insists = 0, 0, False
    for index in range(len(rules.declining.optional)):
        if rules.declining.jobs[rules.declining.optional[index]].declined:
            declining.toggle(rules.declining, rules.declining.optional[index])


@routine
def decline_unbegun(rules: Rules, j: int, states: StructuredArray) -> None:
    """While a list is built: decline an optional job, unless one of its operations is `taken` by these states."""
    job, is_begun = rules.declining.jobs[j], False
    for member in range(job.first_member, job.last_member):
        is_begun |= states[rules.declining.members[member]].taken
    if job.last_member > job.first_member and not (is_begun or job.declined):
        declining.toggle(rules.declining, j)


@inline
def is_left_out(rules: Rules, operation: int) -> bool:
    """Whether an operation serves none but declined jobs."""
    return not rules.declining.serves[operation]


@routine
def first_start(plant: Plant, activities: ActivityList, rules: Rules, operation: int, machine: int, ready: int) -> int:
    """While a list is built: when the rules would let an operation start that is otherwise ready at a time."""
    own, stop = rules.resources, wide(activities.nodes[activities.nodes[end_of(plant, machine)].before].stop)
    length, pausable = plant.duration[operation, machine], plant.operations[operation].pausable
    if modes_and_people.is_open(rules.choices, operation):
        own.hand[0].count, work = 0, (stop, ready, length, pausable)
        only = materials.mode_of(rules.materials, operation, 0)
        way = modes_and_people.choose(
            own, own.loads, rules.choices, operation, machine, plant.stops, work, 0, False, only
        )
        length = modes_and_people.adopt(own, rules.choices, operation, operation, machine, way, length)[0]
    resources.set_needs(own, operation, machine)
    resources.fit(own, own.loads, plant.stops, stop, ready, length, pausable)
    return max(ready, own.hand[0].blocked % NEVER)


@inline
def supplied_from(rules: Rules, operation: int) -> tuple[int, int]:
    """While a list is built: when all is there that an operation takes, or NEVER; and the last material."""
    if not materials.is_taker(rules.materials, operation) or is_left_out(rules, operation):
        return 0, NOBODY
    time, _, lacking = materials.ready_from(rules.materials, operation, 0)
    return time, lacking


@inline
def gift(activities: ActivityList, rules: Rules, operation: int, number: int) -> int:
    """The material that a timed operation gives as the one of this number, or NOBODY."""
    if not materials.handles(rules.materials, operation) or activities.nodes[operation].out:
        return NOBODY
    row = materials.row_of(rules.materials, operation, activities.ways[operation].way)
    return rules.materials.bills.amounts[row.middle + number].material if row.middle + number < row.last else NOBODY


@inline
def head_start(parts: Overlaps, arc: int, before: int, after: int) -> float:
    """About how long before its predecessor's end an operation can start, where the two have these durations."""
    return gain(parts, arc, before, after)


@inline
def required_machine(rules: Rules, operation: int) -> int:
    """While a list is built: the only machine that is left for an operation, or NOBODY."""
    return ties.required(rules.ties, operation)


@inline
def objection(plant: Plant, activities: ActivityList, rules: Rules, operation: int, machine: int, rate: float) -> float:
    """While a list is built: what speaks against an operation on a machine, where a unit of cost counts `rate`."""
    last, family = wide(activities.nodes[end_of(plant, machine)].before), activities.nodes[operation].family
    price = change_price(plant, rules.changeovers, machine, activities.nodes[last].family, family, rate)
    if holding.is_held(rules.holding, machine) and holding.is_taken(plant, activities, rules.holding, last, operation):
        price += PROHIBITIVE
    if len(rules.ties.loose) and ties.would_part(activities, rules.ties, operation, machine):
        price += PROHIBITIVE
    return price


@inline
def give_up(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int) -> bool:
    """While a list is built: undo the mending of a range if that has failed. It then has to be timed again."""
    return waits.let_go(plant, activities, rules.waits, first, stop)


@inline
def shares_time(rules: Rules, machine: int) -> bool:
    """Whether a machine takes several operations at once."""
    return bool(rules.ovens.is_oven[machine])


@routine
def can_join(plant: Plant, activities: ActivityList, rules: Rules, leader: int, operation: int) -> bool:
    """While a list is built: whether the last batch of a machine that shares its time could take one more."""
    activities.nodes[operation].machine = activities.nodes[leader].machine
    required = ties.required(rules.ties, operation)
    is_allowed = required < 0 or required == activities.nodes[leader].machine
    return is_allowed and ovens.has_room(plant, activities, rules.ovens, operation, leader, True)


@routine
def appended(plant: Plant, activities: ActivityList, rules: Rules, operation: int, joins: bool, began: int) -> None:
    """While a list is built: decide about its last operation. Its machine's last batch `began` at a time."""
    node = activities.nodes[operation]
    ties.assign(plant, rules.ties, operation, wide(node.machine))
    if rules.ovens.is_oven[node.machine]:
        ovens.label(activities, rules.ovens, operation, not joins)
    else:  # Joining a batch must not make its first setup wait longer.
        node.opens = plant.setups_wait and node.release > began


def overlaps(rules: Rules) -> StructuredArray:
    """By machine: whether operations of one family can share its time."""
    return rules.ovens.is_oven


def renews(rules: Rules) -> bool:
    """Whether `renew` can change anything."""
    return bool(rules.batched.any() or rules.ovens.exist or len(rules.waits.waits) or rules.choices.exist)
