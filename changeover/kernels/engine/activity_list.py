"""The activity list: a schedule as one list of all operations, each with its machine, timed from left to right.

Any list in which operations follow their predecessors is a schedule without a cycle. Each machine's sequence is also
linked, so that a move is a few changes of links, after which `reordering` mends the list where it has to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup
from changeover.kernels.timing import finish_work

ENTRY = np.dtype(
    [("operation", "i4"), ("machine", "i2"), ("opens", "?"), ("insists", "?")]
    + [(field, "i8") for field in ("hold", "declines", "way", "setup_way", "setup_start", "start")],
    align=True,
)
"""A list outside the kernels is an array of these. An operation starts no sooner than its `hold`.

`declines` marks rejected jobs. It wishes the two ways, or `insists` on them. The two times are results, and 0 where
they follow from the order alone.
"""
MAX_MOVED = 96
"""The most operations that one move takes out, unless it declines or accepts a longer job."""
NOBODY = -1
LAPSED = -NEVER // 4
"""The end of an operation that is left out. Nothing has to wait for it."""
WAITING, PENDING, PLACED = range(3)
"""The `state` of a node while the list is reordered."""


class ActivityList(NamedTuple):
    """The nodes are the operations, each machine's start, each machine's end, and a predecessor that ends at 0."""

    nodes: StructuredArray
    """An operation is `ruled` if it or its machine is `bound` by more than precedence, setups and downtime. Only then
    are the rules asked about it, and is its `start` exact if it pauses. One that stays `out` is left out.

    On an unlimited machine, each operation stands `apart`: between the machine's start and its end, which stay linked
    to each other. A machine's end is `pausable` if its setups are."""
    details: StructuredArray
    """By node: what the rules decide or find out about a ruled operation.

    It starts no sooner than its `hold`, and its setup no sooner than `setup_from`. Its setup runs from `setup_start`
    until it is `prepared`. It works for `length` with its `leader`, which is itself unless it shares an oven. A rule
    `blocked` it until some time, and a `blocker` is the resource that did. `broken` is what it could not be given.
    Where waiting pays, it would rather end at the time `later`.
    """
    ways: StructuredArray
    """By operation: its `way` and `setup_way`, its wishes, and the `surcharge` of its mode.

    See `rules.modes_and_people`. A mode that `is_kept` stays the same when its operation moves.
    """
    leads: Integers
    """By arc to a predecessor: how long before its end that hands over. See `rules.overlaps`."""
    order: Integers
    moved: StructuredArray
    """The operations that the move in hand has taken out, in that order, and how each was.

    `after` is NOBODY for one that was left out. `turn` is the position that it asks for; NOBODY for the last possible.
    """
    old_ways: StructuredArray
    """The former ways of the moved operations that a rule binds."""
    move: StructuredArray
    """One record: the `count` of `moved`, the machine time that it adds as `work`, and the range that it reorders."""
    former: Integers
    """By position in that range: the list as it was."""
    stack: Integers
    sources: Integers
    """By operation: its position in the entries that were last taken up."""


def new_activity_list(plant: Plant, unlimited: Sequence[bool], most_moved: int) -> ActivityList:
    """An activity list without a schedule. The rules mark what they bind."""
    count, machines = plant.fastest.shape
    times = dict.fromkeys(("end", "start", "duration", "release", "setup"), "i8")
    links = ("before", "after", "predecessor", "stop", "machine", "family", "position", "least_setup")
    flags = dict.fromkeys(("joins", "scans", "pausable", "opens", "moved", "out", "ruled", "bound", "apart"), "?")
    nodes = records(count + 2 * machines + 1, **times, **dict.fromkeys(links, "i4"), **flags, state="u1")
    operations, starts, ends = nodes[:count], nodes[count : count + machines], nodes[count + machines : -1]
    rows = plant.operations[:count]
    for field in ("release", "family", "pausable"):
        operations[field] = rows[field]
    predecessors = rows["middle_arc"] - rows["first_arc"]
    nodes["predecessor"], nodes["state"], nodes["position"][count:] = len(nodes) - 1, PLACED, -1
    operations["predecessor"][predecessors > 0] = plant.arcs[rows["first_arc"][predecessors > 0]]
    operations["joins"] = predecessors > 1
    lagged = np.cumsum(np.append(0, plant.lags > 0))
    # Only these need more than the end of their first predecessor.
    operations["scans"] = operations["joins"] | (lagged[rows["middle_arc"]] > lagged[rows["first_arc"]])
    starts["end"], starts["family"] = plant.machines["available"], plant.machines["start"]
    starts["stop"] = plant.machines["stops"]
    ends["family"], ends["position"] = plant.operations["family"][count], count
    starts["machine"] = ends["machine"] = range(machines)
    ends["apart"] = unlimited
    spans = ("hold", "setup_from", "setup_start", "prepared", "length", "filled", "blocked", "broken", "later", "label")
    others = dict.fromkeys(("leader", "left", "blocker", "setup_blocker"), "i4")
    details = records(len(nodes), **dict.fromkeys(spans, "i8"), **others, pauses="?")
    details["leader"], details["label"][count:] = range(len(nodes)), NOBODY
    notes = dict.fromkeys(("operation", "after", "turn", "setup", "duration", "hold", "label"), "i8")
    ways = dict.fromkeys(("way", "setup_way", "wish", "setup_wish", "surcharge"), "i8") | {
        "insists": "?",
        "is_kept": "?",
    }
    order, former, stack, sources = np.zeros((4, count), np.int64)
    return ActivityList(
        nodes=nodes,
        details=details,
        ways=records(count, **ways),
        leads=np.zeros(len(plant.arcs), np.int64),
        order=order,
        moved=records(max(MAX_MOVED, most_moved), **notes, done="f8", held="f8", opens="?", last="?"),
        old_ways=records(max(MAX_MOVED, most_moved), **ways),
        move=records(1, count="i8", first="i8", stop="i8", work="i8"),
        former=former,
        stack=stack,
        sources=sources,
    )


def bind_machines(activities: ActivityList, chosen: StructuredArray) -> None:
    """Have the rules asked about all that runs on the machines for which `chosen` is true."""
    activities.nodes["bound"][-1 - len(chosen) : -1] |= chosen


@inline
def end_of(plant: Plant, machine: int) -> int:
    """The node behind a machine's last operation. Its setup is the final one."""
    return len(plant.fastest) + len(plant.machines) + machine


@inline
def _join(plant: Plant, activities: ActivityList, before: int, after: int) -> None:
    first, second = activities.nodes[before], activities.nodes[after]
    first.after, second.before = after, before
    change = setup(plant, second.machine, first.family, second.family)
    activities.move[0].work += change - second.least_setup
    second.least_setup = change
    if not second.ruled:
        second.setup = change


@routine
def clear(plant: Plant, activities: ActivityList) -> None:
    """Empty every machine."""
    for machine in range(len(plant.machines)):
        _join(plant, activities, len(activities.order) + machine, end_of(plant, machine))


@routine
def put(plant: Plant, activities: ActivityList, operation: int, after: int) -> None:
    """Link an operation in front of a node."""
    node, detail, machine = activities.nodes[operation], activities.details[operation], activities.nodes[after].machine
    end = activities.nodes[end_of(plant, machine)]
    node.machine, node.out, node.apart, node.duration = machine, False, end.apart, plant.duration[operation, machine]
    node.ruled = node.bound or node.opens or end.bound or detail.hold > 0
    if end.apart:
        node.before, node.after, node.least_setup, node.setup = end.before, end_of(plant, machine), 0, 0
    else:
        activities.move[0].work += node.least_setup
        _join(plant, activities, wide(activities.nodes[after].before), operation)
        _join(plant, activities, operation, after)
    activities.move[0].work += node.duration


@inline
def leave_out(activities: ActivityList, operation: int) -> None:
    """Let an operation that is not linked stay so. It keeps its position, and its precedence lapses."""
    node = activities.nodes[operation]
    node.out = node.ruled = True
    node.before = node.after = len(activities.nodes) - 1


@routine
def take_out(plant: Plant, activities: ActivityList, operation: int) -> None:
    """Make an operation part of the move in hand, and unlink it unless it is left out."""
    node, detail, note = (
        activities.nodes[operation],
        activities.details[operation],
        activities.moved[activities.move[0].count],
    )
    note.operation, note.after, note.turn = operation, NOBODY if node.out else node.after, NOBODY
    note.opens, note.setup, note.hold, note.label = node.opens, node.setup, detail.hold, detail.label
    if node.ruled:
        own = activities.ways[operation]
        activities.old_ways[activities.move[0].count], note.duration = own, node.duration
        own.wish, own.setup_wish, own.insists = own.way * own.is_kept, 0, False
    activities.move[0].count += 1
    if not node.out:
        _join(plant, activities, wide(node.before), wide(node.after))
        activities.move[0].work -= node.duration + node.least_setup
    node.moved, node.opens, detail.hold = True, False, 0
    leave_out(activities, operation)


@routine
def settle(plant: Plant, activities: ActivityList, keep: bool) -> None:
    """End the move in hand: keep it, or restore the links and the list."""
    move, nodes = activities.move[0], activities.nodes
    for index in range(move.count):
        node = nodes[activities.moved[index].operation]
        node.moved = False
        if not keep and not node.out:
            _join(plant, activities, wide(node.before), wide(node.after))
            leave_out(activities, activities.moved[index].operation)
    if not keep:
        for index in range(move.count - 1, -1, -1):
            note = activities.moved[index]
            node, detail = nodes[note.operation], activities.details[note.operation]
            node.opens, detail.hold, detail.label = note.opens, note.hold, note.label
            if note.after != NOBODY:
                put(plant, activities, note.operation, note.after)
            if node.ruled:
                node.setup, node.duration, activities.ways[note.operation] = (
                    note.setup,
                    note.duration,
                    activities.old_ways[index],
                )
        for position in range(move.first, move.stop):
            activities.order[position] = activities.former[position]
            nodes[activities.former[position]].position = position
    move.count = move.first = move.stop = move.work = 0


@inline
def ready_time(plant: Plant, activities: ActivityList, operation: int, with_lags: bool) -> int:
    """The time at which an operation's release and predecessors let it start. Its setup does not wait for lags."""
    nodes, node = activities.nodes, activities.nodes[operation]
    if not node.scans:
        return max(node.release, nodes[node.predecessor].end)
    ready = node.release
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        ready = max(ready, nodes[plant.arcs[arc]].end - activities.leads[arc] + plant.lags[arc] * with_lags)
    return ready


@inline
def leader_of(activities: ActivityList, operation: int) -> int:
    """The operation that was timed on behalf of this one: the first of its oven's batch, or else itself."""
    return wide(activities.details[operation].leader) if activities.nodes[operation].ruled else operation


@inline
def work_of(activities: ActivityList, operation: int) -> tuple[int, bool]:
    """How long an operation that is timed keeps its machine working, and whether that work may pause."""
    node, detail = activities.nodes[operation], activities.details[operation]
    return (detail.length, detail.pauses) if node.ruled else (node.duration, node.pausable)


@routine
def span(plant: Plant, activities: ActivityList, machine: int) -> int:
    """The end of a machine's final setup; 0 if it is not used, or unlimited."""
    node = activities.nodes[end_of(plant, machine)]
    last = activities.nodes[node.before]
    if last.position < 0 or not node.setup:
        return 0 if last.position < 0 else last.end
    return finish_work(plant.stops, wide(last.stop), last.end, 0, 0, node.setup, node.pausable)[0]
