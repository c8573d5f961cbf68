"""Moves that take whole jobs out of the schedule, and put them back at another time, each step where it costs least."""

import math

import numpy as np

from changeover.heuristics.search.general.moves.exchanges import campaign_start
from changeover.heuristics.search.general.moves.slopes import (
    Slopes,
    converted,
    estimated_end,
    fee_price,
    freed,
    job_price,
    machine_price,
    ready_on,
    work_price,
)
from changeover.heuristics.search.general.moves.windows import Window, node_at
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import MAX_MOVED, NOBODY, ActivityList, put, take_out
from changeover.kernels.engine.rules import Rules, search_hooks
from changeover.kernels.engine.rules.stability import NOWHERE, Stability, is_in_turn, old_place
from changeover.kernels.plant import Plant, setup
from changeover.kernels.randomness import Random, below, happens, uniform

MAX_STEPS = 12
"""The most steps of one job that move together."""
MAX_JOBS = MAX_MOVED // MAX_STEPS
MACHINES_TRIED, PLACES_TRIED = 6, 7
"""For each step. More find better places, and fewer leave time for more moves."""
ANY_FAMILY = 0.25
"""The share of moves that aim at any operation, rather than at one of their own family."""
LEAD = 3
"""How many typical durations before its aim the search for a place may begin."""
FAMILY_REACH = 8
"""For each machine, the positions searched for one of a family. More find one more often, further from the aim."""
ONE_STEP_ODDS = 3
"""One restoring move in `ONE_STEP_ODDS` takes single steps. The others take whole jobs, which are accepted more often
and take longer."""
ONE_JOB, TWO_JOBS, CAMPAIGN = range(3)

Rates = tuple[float, float, float, float]
"""The prices of machine time, of setups, of a step's ending later, and of its being out of its old place."""


@inline
def _next_step(plant: Plant, activities: ActivityList, window: Window, operation: int) -> int:
    """An operation's only successor, if that is in the window and not taken out; else -1."""
    row = plant.operations[operation]
    if row.last_arc - row.middle_arc != 1:
        return -1
    node = activities.nodes[plant.arcs[row.middle_arc]]
    is_free = node.position < window.bounds[0].stop and not (node.joins or node.moved or node.out)
    return plant.arcs[row.middle_arc] if is_free else -1


@routine
def _take_job(plant: Plant, activities: ActivityList, slopes: Slopes, window: Window, operation: int) -> bool:
    """Take out the chain of steps through an operation. False if it is out already, or its price is stale."""
    nodes = activities.nodes
    for _ in range(MAX_STEPS // 2):
        before = wide(nodes[operation].predecessor)
        if before >= len(activities.order) or nodes[before].position < window.bounds[0].first or nodes[before].out:
            break
        if _next_step(plant, activities, window, before) != operation:
            break
        operation = before
    for _ in range(MAX_STEPS):
        node = nodes[operation]
        if (
            node.moved
            or slopes.nodes[operation].stale
            or slopes.nodes[node.before].stale
            or slopes.nodes[node.after].stale
        ):
            return False
        note = activities.moved[activities.move[0].count]
        note.done, note.held, note.last = slopes.nodes[operation].done, slopes.nodes[operation].held, False
        take_out(plant, activities, operation)
        operation = _next_step(plant, activities, window, operation)
        if operation < 0:
            break
    activities.moved[activities.move[0].count - 1].last = True
    return True


@routine
def _removal_price(plant: Plant, activities: ActivityList, slopes: Slopes, busy: float, changes: float) -> float:
    """What it costs others that the moved operations have left their places."""
    price = 0.0
    for index in range(activities.move[0].count):
        note = activities.moved[index]
        if note.after == NOBODY:
            continue
        own, after, counted = slopes.nodes[note.operation], activities.nodes[note.after], False
        price -= (busy + own.rent) * activities.nodes[note.operation].duration + (changes + own.setup_rent) * own.setup
        price -= own.fee
        for other in range(index):
            counted |= activities.moved[other].after == note.after
        if not after.moved and not counted:
            price += machine_price(plant, slopes, note.after, freed(slopes.nodes[after.before]), after.least_setup)
            price += fee_price(plant, slopes, after.machine, activities.nodes[after.before].family, after.family)
            price -= slopes.nodes[note.after].fee
            price += (changes + own.setup_rent) * (after.least_setup - slopes.nodes[note.after].setup)
    return price


@inline
def _rent_at(slopes: Slopes, window: Window, operation: int, origin: int, position: int) -> float:
    """An operation's rent at another position, where it is as much higher as that of all work."""
    rent, position = slopes.nodes[operation].rent, min(position, window.bounds[0].stop - 1)
    return rent * slopes.rents[position] / slopes.rents[origin] if rent and slopes.rents[origin] else rent


@routine
def _fees_between(plant: Plant, activities: ActivityList, slopes: Slopes, operation: int, after: int) -> float:
    """What the changeovers count more with an operation in front of a node."""
    second, family = activities.nodes[after], activities.nodes[operation].family
    machine, before = second.machine, activities.nodes[second.before].family
    added = fee_price(plant, slopes, machine, before, family) + fee_price(plant, slopes, machine, family, second.family)
    return added - fee_price(plant, slopes, machine, before, second.family)


@inline
def _holder(activities: ActivityList, rules: Rules, operation: int) -> int:
    """The predecessor whose machine a moved operation has to free, or NOBODY."""
    before = wide(activities.nodes[operation].predecessor)
    return before if search_hooks.holds(rules, before) and not activities.nodes[before].out else NOBODY


@routine
def _holding_price(
    plant: Plant, activities: ActivityList, slopes: Slopes, holder: int, machine: int, start: float
) -> float:
    """What it costs that a holder keeps its machine until a start on another."""
    node, own = activities.nodes[holder], slopes.nodes[holder]
    after, change = wide(node.after), activities.nodes[node.after].least_setup
    if node.machine == machine or activities.nodes[after].moved:
        return 0.0
    price = machine_price(plant, slopes, after, converted(plant, machine, node.machine, start) + own.stay, change)
    return price - machine_price(plant, slopes, after, own.done if node.moved else freed(own), change)


@routine
def _insert(
    plant: Plant,
    activities: ActivityList,
    slopes: Slopes,
    window: Window,
    rules: Rules,
    index: int,
    aim: tuple[int, float, int],
    rates: Rates,
    random: Random,
) -> float:
    """Put a moved operation in its cheapest place from an aim on: a position, and a time on some machine."""
    nodes, note = activities.nodes, activities.moved[index]
    operation, (position, time, clock), (busy, changes, urgency, moving) = note.operation, aim, rates
    node, eligible = nodes[operation], plant.operations[operation].eligible
    least, price, place, done = np.inf, np.inf, -1, 0.0
    required, holder = search_hooks.moved_to(activities, rules, operation), _holder(activities, rules, operation)
    offset = below(random, eligible) if eligible > MACHINES_TRIED else 0
    for rank in range(offset, offset + min(eligible, MACHINES_TRIED)):
        machine = wide(plant.fastest[operation, rank - eligible * (rank >= eligible)])
        if required >= 0 and machine != required:
            continue
        ready, duration = ready_on(plant, activities, slopes, operation, machine), plant.duration[operation, machine]
        after = node_at(
            activities, slopes, window, machine, position, max(ready, converted(plant, clock, machine, time))
        )
        for _ in range(PLACES_TRIED):
            second = nodes[after]
            first, free = nodes[second.before], slopes.nodes[second.before]
            if not (second.moved or free.stale or slopes.nodes[after].stale):
                change, onward = (
                    setup(plant, machine, first.family, node.family),
                    setup(plant, machine, node.family, second.family),
                )
                since = freed(free)
                end = estimated_end(plant, wide(free.stop), since, change, ready, duration, node.pausable)
                cost = machine_price(plant, slopes, after, end, onward)
                cost -= machine_price(plant, slopes, after, since, second.least_setup)
                cost += (
                    busy + _rent_at(slopes, window, operation, wide(node.position), wide(second.position))
                ) * duration
                cost += (changes + slopes.nodes[after].setup_rent) * (change + onward - second.least_setup)
                if free.room and free.room >= plant.operations[operation].size and first.family == node.family:
                    end = max(free.done, ready + duration)
                    cost = machine_price(plant, slopes, after, end, onward) - machine_price(
                        plant, slopes, after, free.done, onward
                    )
                if slopes.priced:
                    cost += work_price(slopes, operation, node.machine, machine)
                if len(slopes.fees.fees):
                    cost += _fees_between(plant, activities, slopes, operation, after)
                if holder != NOBODY:
                    cost += _holding_price(plant, activities, slopes, holder, machine, end - duration)
                own_end = converted(plant, machine, node.machine, end)
                if note.last:
                    cost += job_price(slopes, operation, own_end)
                score = cost if note.last else cost + urgency * own_end
                if moving and is_in_turn(activities, rules.stability, operation, after):
                    score -= moving
                if score < least:
                    least, price, place, done = score, cost, after, end
            if after == window.exits[machine]:
                break
            after = wide(second.after)
    if place >= 0:
        put(plant, activities, operation, place)
        slopes.nodes[operation].done, slopes.nodes[operation].held = done, 0.0
    return price


@inline
def _draw_position(window: Window, origin: int, random: Random) -> int:
    """Near and far are alike in likelihood, by the logarithm of the distance."""
    bounds, machines = window.bounds[0], len(window.exits)
    length = bounds.stop - bounds.first
    distance = int(0.5 * machines * math.exp(uniform(random) * math.log(1 + 2 * length / machines)))
    return max(bounds.first, min(bounds.stop - 1, origin + distance * (2 * below(random, 2) - 1)))


@inline
def _of_family(activities: ActivityList, window: Window, position: int, operation: int) -> int:
    """An operation at or soon after a position, if possible of another's family and on its machine."""
    node, found = activities.nodes[operation], activities.order[position]
    for other in range(position, min(window.bounds[0].stop, position + FAMILY_REACH * len(window.exits))):
        if (
            activities.nodes[activities.order[other]].family == node.family
            and not activities.nodes[activities.order[other]].out
        ):
            found = activities.order[other]
            if activities.nodes[found].machine == node.machine:
                break
    return found


@inline
def _aim_at(activities: ActivityList, slopes: Slopes, operation: int, lead: float) -> tuple[int, float, int]:
    node = activities.nodes[operation]
    return wide(node.position), slopes.nodes[operation].done - lead - 0.5 * node.duration, wide(node.machine)


@routine
def reinsert(
    plant: Plant,
    activities: ActivityList,
    slopes: Slopes,
    window: Window,
    rules: Rules,
    kind: int,
    operation: int,
    rates: Rates,
    random: Random,
) -> float:
    """Make a reinsertion the move in hand, and return its price: infinite if it is incomplete.

    One job, or the jobs of a campaign, go to another time; two jobs go to each other's.
    """
    nodes, move, unit = activities.nodes, activities.move[0], slopes.shape[0].unit
    target = _draw_position(window, wide(nodes[operation].position), random)
    other = (
        activities.order[target] if happens(random, ANY_FAMILY) else _of_family(activities, window, target, operation)
    )
    if nodes[other].out:
        return np.inf
    operation = campaign_start(activities, window, operation) if kind == CAMPAIGN else operation
    following = wide(nodes[operation].after)
    if not _take_job(plant, activities, slopes, window, operation):
        return np.inf
    first, split = activities.moved[0].operation, move.count
    if kind == TWO_JOBS and not _take_job(plant, activities, slopes, window, other):
        return np.inf
    for _ in range(1 + below(random, MAX_JOBS - 1) if kind == CAMPAIGN else 0):
        member = following
        if nodes[member].position >= window.bounds[0].stop or nodes[member].family != nodes[operation].family:
            break
        following = wide(nodes[member].after)
        if not _take_job(plant, activities, slopes, window, member):
            return np.inf
    if kind == TWO_JOBS:
        aim, back = (
            _aim_at(activities, slopes, activities.moved[split].operation, unit),
            _aim_at(activities, slopes, first, unit),
        )
    else:
        lead = converted(plant, nodes[first].machine, nodes[operation].machine, slopes.nodes[first].done)
        aim = back = _aim_at(
            activities, slopes, other, slopes.nodes[operation].done - lead + LEAD * unit * uniform(random)
        )
    price, here = _removal_price(plant, activities, slopes, rates[0], rates[1]), aim
    for index in range(move.count):
        price += _insert(plant, activities, slopes, window, rules, index, here, rates, random)
        if nodes[activities.moved[index].operation].out:
            break
        step = activities.moved[index].operation
        here = back if activities.moved[index].last else (wide(nodes[nodes[step].after].position), 0.0, here[2])
    changed = False
    for index in range(move.count):
        note = activities.moved[index]
        slopes.nodes[note.operation].done, slopes.nodes[note.operation].held = note.done, note.held
        changed |= nodes[note.operation].after != note.after
    return price if changed else np.inf


@routine
def insert_accepted(
    plant: Plant,
    activities: ActivityList,
    slopes: Slopes,
    window: Window,
    rules: Rules,
    beside: int,
    rates: Rates,
    random: Random,
) -> bool:
    """Put the moved operations that were left out in their cheapest places, from about the time of another on."""
    nodes, count, is_placed = activities.nodes, activities.move[0].count, True
    aim = _aim_at(activities, slopes, beside, LEAD * slopes.shape[0].unit * uniform(random) ** 2)
    for index in range(count):
        note = activities.moved[index]
        note.done, note.last = slopes.nodes[note.operation].done, index == count - 1
        if note.after == NOBODY and is_placed:
            is_placed = _insert(plant, activities, slopes, window, rules, index, aim, rates, random) < np.inf
            aim = (max(window.bounds[0].first, wide(nodes[nodes[note.operation].after].position)), 0.0, aim[2])
    for index in range(count):
        slopes.nodes[activities.moved[index].operation].done = activities.moved[index].done
    return is_placed


@routine
def restore(
    plant: Plant, activities: ActivityList, window: Window, stability: Stability, operation: int, random: Random
) -> bool:
    """Make it the move in hand that an operation goes back to its old place, perhaps with those that left with it."""
    nodes, bounds, count = activities.nodes, window.bounds[0], len(activities.order)
    step, whole_jobs = 2 * below(random, 2) - 1, below(random, ONE_STEP_ODDS) > 0
    for _ in range(MAX_JOBS):
        member, following = operation, wide(nodes[operation].after)
        for _ in range(MAX_STEPS // 2 * whole_jobs):
            member = wide(nodes[member].predecessor) if nodes[member].predecessor < count else member
        for _ in range(MAX_STEPS if whole_jobs else 1):
            node, row = nodes[member], plant.operations[member]
            if stability.machines[member] != NOWHERE and not node.out and bounds.first <= node.position < bounds.stop:
                take_out(plant, activities, member)
            if row.last_arc == row.middle_arc:
                break
            member = plant.arcs[row.middle_arc]
        if following >= count or nodes[following].moved or happens(random, 0.5):
            break
        operation = following
    for index in range(activities.move[0].count):
        member = activities.moved[index].operation
        after = old_place(activities, stability, member, step)
        if nodes[after].position < bounds.first or nodes[nodes[after].before].position >= bounds.stop:
            return False
        put(plant, activities, member, after)
    return activities.move[0].count > 0
