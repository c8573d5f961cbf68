"""A simulation of the plant, in which a machine that falls free takes the waiting operation of the highest priority.

The priority extends apparent tardiness cost with setups (Lee and Pinedo 1997), and is its logarithm:

    attributes of the operation - max(0, slack) - setup - wait for it - time lost against its fastest machine

Each term has a coefficient in the `RULE`. A machine keeps its queue as heaps by family and compares only their heads,
so a decision does not cost more in a larger plant.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.appending import append, clear, end_if_appended
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.plant import Plant, Records, setup
from changeover.kernels.timing import working_from

ATTRIBUTES = ("weight", "work_left", "job_work", "duration", "tail", "bottleneck_left", "bottleneck_next")
"""What is known of an operation beforehand. See `rules.attributes`."""
RULE = np.dtype(
    [(name, "f8") for name in (*ATTRIBUTES, "slack", "lead", "margin", "hopeless", "arrival", "setup", "wait", "lost")]
    + [(name, "f8") for name in ("lookahead", "loyalty", "waste")]
)
"""A rule is two of these records: for operations without predecessors, where work is released, and for the others.

An operation's latest start is its date less `lead` times its tail, less `margin`; past that it loses `hopeless`.
`arrival` favours what came first. It joins the queues `lookahead` before it is ready. Once chosen, it goes to another
machine if it ends there `loyalty` sooner, where each unit of setup and duration counts `waste` more.
"""


class Queues(NamedTuple):
    """Heap 0 holds the events. Each machine and group of families has two more: with slack left, and without."""

    operations: Records
    """By operation: its attributes, its date and tail, its shortest duration and its group."""
    choices: Integers
    """By operation: the machines in whose queues it waits, then -1."""
    groups: int
    heaps: Records
    """Where each begins in `items`, and its size."""
    items: Records
    states: Records
    """By operation, during a simulation."""
    awake: Integers
    """By machine: whether it has an event."""
    fronts: Records
    places: Records
    order: Integers
    """The operations as they were dispatched."""


@routine
def _push(heap: Records, items: Records, key: float, item: int) -> None:
    """The least key is on top."""
    base, hole = heap.base, heap.size
    heap.size += 1
    while hole and items[base + ((hole - 1) >> 1)].key > key:
        items[base + hole] = items[base + ((hole - 1) >> 1)]
        hole = (hole - 1) >> 1
    items[base + hole].key, items[base + hole].item = key, item


@routine
def _pop(heap: Records, items: Records) -> None:
    heap.size -= 1
    base, size, hole, child = heap.base, heap.size, 0, 1
    while child < size:
        child += items[base + child + 1].key < items[base + child].key
        if items[base + child].key >= items[base + size].key:
            break
        items[base + hole] = items[base + child]
        hole, child = child, 2 * child + 1
    items[base + hole] = items[base + size]


@inline
def _announce(queues: Queues, rule: Records, operation: int) -> None:
    state = queues.states[operation]
    _push(queues.heaps[0], queues.items, state.ready - rule[state.kind].lookahead, operation)


@inline
def _wake(plant: Plant, queues: Queues, machine: int, now: float) -> None:
    front = queues.fronts[machine]
    queues.awake[machine] = True
    _push(queues.heaps[0], queues.items, float(working_from(plant, front.stop, max(front.end, int(now)))), -1 - machine)


@inline
def _enqueue(plant: Plant, queues: Queues, rule: Records, operation: int, now: float) -> None:
    given, state = queues.operations[operation], queues.states[operation]
    terms = rule[state.kind]
    state.latest = given.date - terms.lead * given.tail - terms.margin
    state.priority = (
        terms.weight * given.weight
        + terms.work_left * given.work_left
        + terms.job_work * given.job_work
        + terms.duration * given.duration
        + terms.tail * given.tail
        + terms.bottleneck_left * given.bottleneck_left
        + terms.bottleneck_next * given.bottleneck_next
    )
    for choice in range(len(queues.choices[operation])):
        machine = queues.choices[operation, choice]
        if machine < 0:
            break
        heap = 1 + 2 * (machine * queues.groups + given.group) + (state.latest <= now)
        _push(
            queues.heaps[heap], queues.items, -_priority(plant, queues, rule, operation, machine, now, heap), operation
        )
        if not queues.awake[machine]:
            _wake(plant, queues, machine, now)


@inline
def _priority(
    plant: Plant, queues: Queues, rule: Records, operation: int, machine: int, now: float, heap: int
) -> float:
    """The part of the priority that orders a heap: all that does not change with time or with the machine's family."""
    state = queues.states[operation]
    terms = rule[state.kind]
    lost = plant.duration[operation, machine] - queues.operations[operation].shortest
    urgency = rule[1].slack * state.latest if heap & 1 else terms.hopeless
    return state.priority - rule[1].arrival * state.ready - terms.lost * lost - urgency


@inline
def _head(plant: Plant, queues: Queues, rule: Records, machine: int, now: float, heap: int) -> int:
    """The first of a heap, or -1. What other machines have taken is dropped, and what has run out of slack moves on."""
    own = queues.heaps[heap]
    while own.size:
        operation = queues.items[own.base].item
        state = queues.states[operation]
        if not state.taken:
            if not heap & 1 or state.latest > now:
                return operation
            key = -_priority(plant, queues, rule, operation, machine, now, heap + 1)
            _push(queues.heaps[heap + 1], queues.items, key, operation)
        _pop(own, queues.items)
    return -1


@inline
def _choose(plant: Plant, queues: Queues, rule: Records, machine: int, now: float) -> int:
    front, chosen, best = queues.fronts[machine], -1, -np.inf
    for heap in range(1 + 2 * machine * queues.groups, 1 + 2 * (machine + 1) * queues.groups):
        operation = _head(plant, queues, rule, machine, now, heap)
        if operation >= 0:
            state = queues.states[operation]
            change = setup(plant, machine, front.family, plant.operations[operation].family)
            wait = max(0.0, state.ready - now - change * (not plant.setups_wait))
            priority = rule[1].slack * now * (heap & 1) - queues.items[queues.heaps[heap].base].key
            priority -= rule[state.kind].setup * change + rule[state.kind].wait * wait
            if priority > best:
                chosen, best = operation, priority
    return chosen


@inline
def _best_machine(plant: Plant, queues: Queues, rule: Records, operation: int, asking: int) -> int:
    state, best, least = queues.states[operation], asking, np.inf
    if queues.choices[operation, 1] < 0:
        return asking
    for choice in range(len(queues.choices[operation])):
        machine = queues.choices[operation, choice]
        if machine < 0:
            break
        work = setup(plant, machine, queues.fronts[machine].family, plant.operations[operation].family)
        work += plant.duration[operation, machine]
        cost = end_if_appended(plant, queues.fronts, machine, operation, state.ready) + rule[state.kind].waste * work
        cost -= rule[state.kind].loyalty * (machine == asking)
        if cost < least:
            best, least = machine, cost
    return best


@kernel
def simulate(plant: Plant, queues: Queues, rule: Records) -> None:
    """Dispatch every operation, into `order` and `places`."""
    plant, queues, events, done = bare(plant), bare(queues), queues.heaps[0], 0
    clear(plant, queues.fronts)
    for heap in range(len(queues.heaps)):
        queues.heaps[heap].size = 0
    for machine in range(len(queues.awake)):
        queues.awake[machine] = False
    for operation in range(len(queues.order)):
        row, state = plant.operations[operation], queues.states[operation]
        state.waiting, state.ready, state.taken = row.middle_arc - row.first_arc, row.release, False
        state.kind = state.waiting > 0
        if not state.waiting:
            _announce(queues, rule, operation)
    while done < len(queues.order):
        now, item = queues.items[0].key, wide(queues.items[0].item)
        _pop(events, queues.items)
        if item >= 0:
            _enqueue(plant, queues, rule, item, now)
            continue
        asking = -1 - item
        if queues.fronts[asking].end <= now:
            operation = _choose(plant, queues, rule, asking, now)
            if operation < 0:
                queues.awake[asking] = False
                continue
            machine, row = _best_machine(plant, queues, rule, operation, asking), plant.operations[operation]
            append(plant, queues.fronts, machine, operation, queues.states[operation].ready, queues.places)
            queues.states[operation].taken, queues.order[done], done = True, operation, done + 1
            for arc in range(row.middle_arc, row.last_arc):
                successor = queues.states[plant.arcs[arc]]
                successor.ready = max(successor.ready, queues.fronts[machine].end + plant.lags[arc])
                successor.waiting -= 1
                if not successor.waiting:
                    _announce(queues, rule, plant.arcs[arc])
        _wake(plant, queues, asking, now)
