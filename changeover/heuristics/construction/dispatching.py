"""A simulation of the plant, in which a machine that falls free takes the waiting operation of the highest priority.

The priority extends apparent tardiness cost with setups (Lee and Pinedo 1997), and is its logarithm:

    attributes of the operation - max(0, slack) - setup - wait for it - time lost against its fastest machine

Each term has a coefficient in the `RULE`. A machine keeps its queue as heaps by family and compares only their heads,
so a decision does not cost more in a larger plant.

What is chosen is timed by the engine, under every rule. Steps that longest waits or held machines tie together are
booked at once. A machine rather waits than takes what it may not change over to. What lacks a material stays
out of the queues.
"""

import math

import numpy as np

from changeover.heuristics.construction.queues import (
    Simulation,
    announce,
    enqueue,
    free_on,
    head_of,
    last_on,
    pop,
    push,
    requeue,
    unpark,
    wake,
)
from changeover.kernels.compiling import kernel, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, clear, end_of, leave_out, put
from changeover.kernels.engine.rules import search_hooks
from changeover.kernels.engine.timing import retime, store, time_mending
from changeover.kernels.plant import setup
from changeover.kernels.timing import finish_work, setup_start, to_working_time

PATIENCE = 2000
"""How often a booking may be held back. It has only other work and stops to get past, so it seldom needs many."""
TIES = 1e-3
"""Machines that wait for one resource ask in the order of their priorities, which count as this much time."""


@routine
def _onward(run: Simulation, operation: int, machine: int, start: int) -> float:
    """What it takes from an operation's priority that its group's next step needs a setup, or holds it back."""
    plant, follower, terms = run.plant, run.queues.states[operation].booked, run.rule[0]
    duration, pausable = plant.duration[operation, machine], plant.operations[operation].pausable
    end = finish_work(plant.stops, wide(last_on(run, machine).stop), start, 0, 0, duration, pausable)[0]
    chosen, finish = _best_machine(run, follower, NOBODY, end)
    last, first_stop = last_on(run, chosen), plant.machines[machine].stops
    change = setup(plant, chosen, last.family, plant.operations[follower].family)
    needed = int(
        min(free_on(run, chosen) + change, finish - plant.duration[follower, chosen])
        - run.queues.operations[operation].tightest
    )
    held = to_working_time(plant.stops, first_stop, max(end, needed)) - to_working_time(plant.stops, first_stop, end)
    objection = (
        search_hooks.objection(plant, run.activities, run.rules, follower, chosen, 0.0) if chosen != machine else 0.0
    )
    return terms.onward * change + terms.holding * held + objection


@routine
def _choose(run: Simulation, machine: int, now: float, first: int, stop: int, joins: bool) -> tuple[int, float, float]:
    """The best operation among the heads of some groups, its priority, and when to ask again if it would wait too long.

    One that `joins` an oven's batch has no changeover.
    """
    plant, queues, last, chosen, best, again = run.plant, run.queues, last_on(run, machine), NOBODY, -np.inf, now
    free, floor = free_on(run, machine), -np.inf if queues.status[0].forced else -search_hooks.PROHIBITIVE / 2
    best = best if joins else floor
    for heap in range(1 + 2 * (machine * queues.groups + first), 1 + 2 * (machine * queues.groups + stop)):
        operation = head_of(run, machine, now, heap)
        if operation >= 0:
            state = queues.states[operation]
            terms, change = run.rule[state.kind], setup(plant, machine, last.family, plant.operations[operation].family)
            wait = max(0.0, state.ready - now - change * (not plant.setups_wait))
            priority = run.rule[1].slack * now * (heap & 1) - queues.items[queues.heaps[heap].base].key
            priority -= terms.setup * change + terms.wait * wait
            if priority > best and not joins:
                rate = terms.lost * terms.thrift
                priority -= search_hooks.objection(plant, run.activities, run.rules, operation, machine, rate)
            if priority > best:
                queued, start = 0.0, max(max(int(now), free + change), state.ready)
                if run.activities.nodes[operation].bound:
                    queued = float(
                        search_hooks.first_start(plant, run.activities, run.rules, operation, machine, start) - start
                    )
                if state.booked != NOBODY and priority - terms.queueing * queued > best:
                    priority -= _onward(run, operation, machine, start + int(queued))
                if priority - terms.queueing * queued > best:
                    chosen, best = operation, priority - terms.queueing * queued
                    again = start + queued if queued > terms.patience else now
    return chosen, best, again


@routine
def _best_machine(run: Simulation, operation: int, asking: int, ready: int) -> tuple[int, int]:
    """The machine that suits an operation, and about when it would end there."""
    plant, queues, state, row = run.plant, run.queues, run.queues.states[operation], run.plant.operations[operation]
    terms, best, least, soonest = run.rule[state.kind], asking, np.inf, 0
    required = search_hooks.required_machine(run.rules, operation)
    for choice in range(len(queues.choices[operation]) if required < 0 else 1):
        machine = queues.choices[operation, choice] if required < 0 else required
        if machine < 0:
            break
        last, duration = last_on(run, machine), plant.duration[operation, machine]
        change, free = (
            setup(plant, machine, last.family, row.family),
            setup_start(plant.setups_wait, free_on(run, machine), ready),
        )
        end = finish_work(plant.stops, wide(last.stop), free, change, ready, duration, row.pausable)[0]
        cost = (
            end
            + (run.rule[0].steady if asking == NOBODY else terms.waste) * (change + duration)
            - terms.loyalty * (machine == asking)
        )
        cost += terms.thrift * queues.extra_costs[operation, machine] if len(queues.extra_costs) else 0.0
        cost += search_hooks.objection(plant, run.activities, run.rules, operation, machine, terms.thrift)
        if cost < least:
            best, least, soonest = machine, cost, end
    return best, soonest


@routine
def _append(run: Simulation, operation: int, machine: int, joins: bool) -> None:
    """Add an operation to the list, and unless it is left out to a machine. It is not timed yet."""
    activities, status = run.activities, run.queues.status[0]
    node, detail = activities.nodes[operation], activities.details[operation]
    activities.order[status.done], node.position, node.machine, node.opens = operation, status.done, machine, False
    run.queues.states[operation].taken, status.done, detail.hold, detail.setup_from = True, status.done + 1, 0, 0
    if search_hooks.is_left_out(run.rules, operation):
        leave_out(activities, operation)
    else:
        put(run.plant, activities, operation, end_of(run.plant, machine))
        search_hooks.appended(run.plant, activities, run.rules, operation, joins, run.queues.began[machine])


@routine
def _fill(run: Simulation, leader: int, now: float) -> None:
    """Let what waits at a machine and fits join an operation's batch."""
    queues, machine, group = run.queues, wide(run.activities.nodes[leader].machine), run.queues.operations[leader].group
    while True:
        operation = _choose(run, machine, now, group, group + 1, True)[0]
        if operation == NOBODY or queues.states[operation].booked != NOBODY:
            return
        if not search_hooks.can_join(run.plant, run.activities, run.rules, leader, operation):
            return
        _append(run, operation, machine, True)


@routine
def _dispatch(run: Simulation, operation: int, asking: int, now: float) -> None:
    """Append an operation with all that goes with it, time them, and announce what follows."""
    plant, activities, queues, first = run.plant, run.activities, run.queues, run.queues.status[0].done
    leader, is_alone = operation, queues.states[operation].booked == NOBODY
    while operation != NOBODY:
        state, given = queues.states[operation], queues.operations[operation]
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            before = activities.nodes[plant.arcs[arc]]
            ahead = search_hooks.head_start(run.rules.overlaps, arc, before.duration, given.shortest)
            state.ready = max(state.ready, before.end + plant.lags[arc] - int(ahead))
        machine, end = _best_machine(run, operation, asking if operation == leader else NOBODY, state.ready)
        if given.stake > 0:
            _decide(run, operation, end)
        _append(run, operation, machine, False)
        if is_alone and search_hooks.shares_time(run.rules, machine) and not activities.nodes[operation].out:
            _fill(run, operation, now)
        retime(plant, activities, run.rules, wide(activities.nodes[operation].position), queues.status[0].done)
        operation = wide(state.booked)
    if not is_alone:
        time_mending(plant, activities, run.rules, first, queues.status[0].done, PATIENCE)
        if search_hooks.give_up(plant, activities, run.rules, first, queues.status[0].done):
            retime(plant, activities, run.rules, first, queues.status[0].done)
    for position in range(first, queues.status[0].done):
        operation = activities.order[position]
        node, row = activities.nodes[operation], plant.operations[operation]
        if plant.setups_wait and not node.out and (node.opens or node.family != activities.nodes[node.before].family):
            queues.began[node.machine] = activities.details[operation].setup_start
        for number in range(len(queues.parked)):
            material = search_hooks.gift(activities, run.rules, operation, number)
            if material == NOBODY:
                break
            unpark(run, material, now)
        for arc in range(row.middle_arc, row.last_arc):
            successor = queues.states[plant.arcs[arc]]
            ahead = search_hooks.head_start(
                run.rules.overlaps, arc, node.duration, queues.operations[plant.arcs[arc]].shortest
            )
            successor.ready = max(successor.ready, node.end + plant.lags[arc] - int(ahead))
            head = queues.states[successor.head]
            head.waiting -= 1
            if not (head.waiting or head.taken):
                head.ready = max(head.ready, int(now)) if successor.head != plant.arcs[arc] else head.ready
                announce(run, wide(successor.head))


@routine
def _decide(run: Simulation, operation: int, end: int) -> None:
    """Decline a job at its first step, if it would miss its deadline or not earn enough."""
    given, j = run.queues.operations[operation], run.network.owner[operation]
    job, terms = run.network.jobs[j], run.rule[0]
    end += int((given.tail - given.shortest) * max(1.0, terms.lead / 2))
    loss = given.lateness_price * max(0, end - job.due) + terms.earning * given.tail
    if end > job.deadline or loss > given.stake:
        search_hooks.decline_unbegun(run.rules, j, run.queues.states)


@routine
def _prepare(run: Simulation) -> None:
    """Empty the plant. A booked group waits as its first member, its `head`, for all that any member waits for."""
    plant, queues, states = run.plant, run.queues, run.queues.states
    clear(plant, run.activities)
    retime(plant, run.activities, run.rules, 0, 0)
    queues.status[0].done, queues.status[0].forced = 0, False
    for heap in range(len(queues.heaps)):
        queues.heaps[heap].size = 0
    for machine in range(len(queues.awake)):
        queues.awake[machine] = queues.began[machine] = 0
    for material in range(len(queues.parked)):
        queues.parked[material] = NOBODY
    for operation in range(len(states)):
        given, state = queues.operations[operation], states[operation]
        is_booked = given.tightest < run.rule[0].books
        state.head, state.booked = (given.head, given.next_in_group) if is_booked else (operation, NOBODY)
        state.waiting, state.ready, state.taken = 0, plant.operations[operation].release, False
    for operation in range(len(states)):
        row, head = plant.operations[operation], states[operation].head
        states[operation].kind = row.middle_arc > row.first_arc
        for arc in range(row.first_arc, row.middle_arc):
            states[head].waiting += states[plant.arcs[arc]].head != head
    for operation in range(len(states)):
        if states[operation].head == operation and not states[operation].waiting:
            announce(run, operation)


@kernel
def simulate(run: Simulation) -> None:
    """Dispatch every operation, into the `entries`."""
    queues, events, now = run.queues, run.queues.heaps[0], 0.0
    search_hooks.begin_afresh(run.activities, run.rules)
    _prepare(run)
    while queues.status[0].done < len(queues.entries):
        if not events.size:
            queues.status[0].forced = True
            for material in range(len(queues.parked)):
                unpark(run, material, now)
            for machine in range(len(queues.awake)):
                wake(run, machine, now)
        now, item = queues.items[0].key, wide(queues.items[0].item)
        pop(events, queues.items)
        if item >= len(queues.entries):
            requeue(run, item - len(queues.entries), now)
            continue
        if item >= 0:
            enqueue(run, item, now)
            continue
        asking = -1 - item
        if free_on(run, asking) <= now:
            operation, priority, again = _choose(run, asking, now, 0, queues.groups, False)
            if operation < 0:
                queues.awake[asking] = False
                continue
            if again > now:
                push(events, queues.items, again + 0.5 - 0.49 * math.tanh(TIES * priority), item)
                continue
            _dispatch(run, operation, asking, now)
            queues.status[0].forced = False
        wake(run, asking, now)
    store(run.activities, run.rules, queues.entries, 0, len(queues.entries))
