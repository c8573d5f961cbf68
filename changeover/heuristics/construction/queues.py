"""The queues of a simulated plant, and the terms of the rule that orders them."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, end_of
from changeover.kernels.engine.rules import Rules, search_hooks
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.timing import working_from

ATTRIBUTES = ("weight", "work_left", "job_work", "duration", "tail", "bottleneck_left", "bottleneck_next", "firm")
"""What is known of an operation beforehand. See `attributes.attributes`."""
RULE = np.dtype(
    [(name, "f8") for name in (*ATTRIBUTES, "slack", "lead", "margin", "hopeless", "arrival", "setup", "wait", "lost")]
    + [
        (name, "f8")
        for name in (
            "lookahead",
            "loyalty",
            "waste",
            "grace",
            "patience",
            "queueing",
            "onward",
            "holding",
            "steady",
            "books",
            "thrift",
            "earning",
        )
    ]
)
"""A rule is two of these records: for operations without predecessors, where work is released, and for the others.

An operation's latest start is its date less `lead` times its tail, less `margin`; past that it loses `hopeless`.
`arrival` favours what came first. It joins the queues `lookahead` before it is ready. Once chosen, it goes to another
machine if it ends there `loyalty` sooner, where each unit of setup and duration counts `waste` more.

A deadline moves the date from the due date by the share `grace`. A wait for a resource counts `queueing`; if it is
longer than `patience`, the machine chooses again later. Steps are booked at once if they may wait less than `books`.
The next one's setup then counts `onward`, holding the first back counts `holding`, and `steady` is the next one's
`waste`. A unit of cost counts as `thrift` units of time. An optional job has to earn `earning` for each unit of work.
"""


class Queues(NamedTuple):
    """Heap 0 holds the events. Each machine and group of families has two more: with slack left, and without."""

    operations: StructuredArray
    """By operation: its attributes, and what else `attributes.attributes` knows of it."""
    choices: Integers
    """By operation: the machines in whose queues it waits, then -1."""
    extra_costs: Integers
    """Operations × machines, above the cheapest; empty where no choice costs more."""
    groups: int
    heaps: StructuredArray
    """Where each begins in `items`, and its size."""
    items: StructuredArray
    states: StructuredArray
    """By operation, during a simulation."""
    awake: Integers
    """By machine: whether it has an event."""
    began: Integers
    """By machine: when the setup of its last batch began."""
    parked: Integers
    """By material: the first place in a queue that waits for some to be given, or NOBODY. See `place_of`."""
    next_parked: Integers
    """By place in a queue: the next."""
    entries: StructuredArray
    """The operations as they were dispatched."""
    status: StructuredArray
    """One record: how many are `done`, and whether a machine is `forced` to take what breaks a rule."""


class Simulation(NamedTuple):
    """The arrays with which one thread simulates the plant."""

    plant: Plant
    network: Network
    activities: ActivityList
    rules: Rules
    queues: Queues
    rule: StructuredArray


@routine
def push(heap: StructuredArray, items: StructuredArray, key: float, item: int) -> None:
    """Add an item to a heap, which has the least key on top."""
    base, hole = heap.base, heap.size
    heap.size += 1
    while hole and items[base + ((hole - 1) >> 1)].key > key:
        items[base + hole] = items[base + ((hole - 1) >> 1)]
        hole = (hole - 1) >> 1
    items[base + hole].key, items[base + hole].item = key, item


@routine
def pop(heap: StructuredArray, items: StructuredArray) -> None:
    """Drop the top of a heap."""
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
def last_on(run: Simulation, machine: int) -> StructuredArray:
    """The node of a machine's last operation, or of its start."""
    return run.activities.nodes[run.activities.nodes[end_of(run.plant, machine)].before]


@inline
def free_on(run: Simulation, machine: int) -> int:
    """The time at which a machine is free for more work."""
    last = wide(run.activities.nodes[end_of(run.plant, machine)].before)
    return search_hooks.release_of(run.plant, run.activities, run.rules, last)[0]


@routine
def announce(run: Simulation, operation: int) -> None:
    """Let an operation join the queues, a little before it is ready."""
    state = run.queues.states[operation]
    push(run.queues.heaps[0], run.queues.items, state.ready - run.rule[state.kind].lookahead, operation)


@routine
def wake(run: Simulation, machine: int, now: float) -> None:
    """Let a machine ask for work as soon as it is free and up."""
    last, queues = last_on(run, machine), run.queues
    queues.awake[machine] = True
    time = working_from(run.plant.stops, wide(last.stop), max(free_on(run, machine), int(now)))
    push(queues.heaps[0], queues.items, max(now, float(time)), -1 - machine)


@inline
def _priority(run: Simulation, operation: int, machine: int, heap: int) -> float:
    """The part of the priority that orders a heap: all that does not change with time or with the machine's family."""
    state, rule = run.queues.states[operation], run.rule
    terms = rule[state.kind]
    lost = run.plant.duration[operation, machine] - run.queues.operations[operation].shortest
    lost += terms.thrift * run.queues.extra_costs[operation, machine] if len(run.queues.extra_costs) else 0.0
    urgency = rule[1].slack * state.latest if heap & 1 else terms.hopeless
    return state.priority - rule[1].arrival * state.ready - terms.lost * lost - urgency


@routine
def enqueue(run: Simulation, operation: int, now: float) -> None:
    """Put an operation into the queues of its machines."""
    queues, given, state = run.queues, run.queues.operations[operation], run.queues.states[operation]
    terms = run.rule[state.kind]
    state.latest = given.date + min(1.0, terms.grace) * given.grace - terms.lead * given.tail - terms.margin
    state.priority = (
        terms.weight * given.weight
        + terms.work_left * given.work_left
        + terms.job_work * given.job_work
        + terms.duration * given.duration
        + terms.tail * given.tail
        + terms.bottleneck_left * given.bottleneck_left
        + terms.bottleneck_next * given.bottleneck_next
        + terms.firm * given.firm
    )
    for choice in range(len(queues.choices[operation])):
        if queues.choices[operation, choice] >= 0:
            requeue(run, choice * len(queues.states) + operation, now)


@inline
def place_of(queues: Queues, operation: int, machine: int) -> int:
    """One number for an operation in the queue of one of its machines."""
    choice = 0
    while queues.choices[operation, choice] != machine:
        choice += 1
    return choice * len(queues.states) + operation


@routine
def requeue(run: Simulation, place: int, now: float) -> None:
    """Let an operation take a place."""
    queues, operation = run.queues, place % len(run.queues.states)
    machine, state = queues.choices[operation, place // len(queues.states)], queues.states[operation]
    heap = 1 + 2 * (machine * queues.groups + queues.operations[operation].group) + (state.latest <= now)
    push(queues.heaps[heap], queues.items, -_priority(run, operation, machine, heap), operation)
    if not queues.awake[machine]:
        wake(run, machine, now)


@routine
def unpark(run: Simulation, material: int, now: float) -> None:
    """Let all that waits for a material to be given take its places again."""
    queues = run.queues
    while queues.parked[material] != NOBODY:
        place = queues.parked[material]
        queues.parked[material] = queues.next_parked[place]
        requeue(run, place, now)


@inline
def _parks(run: Simulation, operation: int, machine: int, now: float) -> bool:
    """Whether an operation leaves a queue until its materials are there. An event or a gift brings it back."""
    queues, (time, material) = run.queues, search_hooks.supplied_from(run.rules, operation)
    back = time - run.rule[queues.states[operation].kind].lookahead
    if back <= now or queues.status[0].forced:
        return False
    place = place_of(queues, operation, machine)
    if time < NEVER:
        push(queues.heaps[0], queues.items, back, len(queues.states) + place)
    else:
        queues.next_parked[place], queues.parked[material] = queues.parked[material], place
    return True


@inline
def head_of(run: Simulation, machine: int, now: float, heap: int) -> int:
    """The first of a heap, or NOBODY. What is taken is dropped, and what has run out of slack moves on."""
    queues = run.queues
    own = queues.heaps[heap]
    while own.size:
        operation = queues.items[own.base].item
        state = queues.states[operation]
        if not (state.taken or _parks(run, operation, machine, now)):
            if not heap & 1 or state.latest > now:
                return operation
            push(queues.heaps[heap + 1], queues.items, -_priority(run, operation, machine, heap + 1), operation)
        pop(own, queues.items)
    return NOBODY
