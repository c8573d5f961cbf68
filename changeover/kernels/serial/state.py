"""A list, what is given about its operations, and the schedule as far as it is placed."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.resources import amount_on
from changeover.core.schedules.timing import Calendar
from changeover.kernels.plant import NEVER, Plant, Records, pin_table, records
from changeover.kernels.serial.profiles import Profiles, new_profiles

ANY_MACHINE, NOBODY = -1, -1
SETUP, WORK = range(2)
SHORT_LIST, LOOKBACK, LONG_LOOKBACK = 600, 64, 12
"""In a list of up to so many, and in a longer one. Further back is more idle time, which takes longer to find."""

TURN = np.dtype(
    [("operation", "i4"), ("machine", "i2"), ("opens", "?"), ("fills", "?"), ("end_from", "i8")], align=True
)
"""An entry of a list. One that `fills` takes the first idle time that fits; any other goes behind its machine's last.

With ANY_MACHINE it goes where it ends first. Entries in a row for one oven are one batch, until one `opens` another.
It ends no sooner than `end_from`.
"""
PLACED = np.dtype(
    [("turn", TURN), ("machine", "i2"), ("leads", "?"), ("rank", "i4"), ("setup_start", "i8"), ("start", "i8")],
    align=True,
)
"""A list with its schedule. An operation `leads` if it is the first of a batch; `rank` orders equal starts.

One that is left out has NOBODY for its machine.
"""


class Given(NamedTuple):
    """Rows are the operations, and then each machine's setups."""

    rows: Records
    """A range of `uses`. Of an operation also its `kind` of batch, its `pin`, its `group` and that group's size, and
    the times before which its setup and its work may not start. It is left out unless it `serves` some job."""
    uses: Records
    """A resource, and its amount; or if that is negative, the row of `amounts` that it complements."""
    amounts: Integers
    """By machine, where they depend on it."""
    longest: Integers
    """By arc of the plant: the longest wait, or NEVER."""
    ovens: Integers
    """By machine."""
    lookback: int
    """How many of a machine's last operations one may pass in search of idle time."""
    calm: int
    """From this time on, no machine stops and no capacity changes."""
    rewinds: bool
    """Whether there are any longest waits."""


class Serial(NamedTuple):
    """Slots are the operations, each machine's start, and two for places that are being compared.

    A slot has `worked` its machine's working time by its end.
    """

    given: Given
    profiles: Profiles
    slots: Records
    lasts: Integers
    """By machine: its last slot."""
    order: Integers
    """The operations that are placed, by position."""
    needs: Records
    """Two rows, SETUP and WORK: the amounts that the batch in hand holds."""
    counts: Integers
    """The lengths of these rows."""
    batch: Records
    """One record: what the operation or the oven's batch in hand waits for, and what it is like."""
    status: Records
    """One record: how many positions are `placed`, the `work` done so far, and the `effort` left for going back."""


def groups_of(data: Indexed) -> Integers:
    """By operation: its group, whose members can all hold each other up through precedence and longest waits."""
    count = len(data.release)
    backward = [(o, before) for (before, o), lag in data.lags.items() if lag.max is not None]
    if not backward:
        return np.arange(count)
    arcs = np.array(backward + [(before, o) for o, own in enumerate(data.predecessors) for before in own])
    graph = coo_array((np.ones(len(arcs)), arcs.T), shape=(count, count))
    return np.array(connected_components(graph, connection="strong")[1], np.int64)


def new_given(data: Indexed, plant: Plant) -> Given:
    """That of a problem."""
    problem, (count, machines) = data.problem, data.duration.shape
    fields = ("first_use", "last_use", "kind", "pin", "group", "group_size", "setup_from", "start_from", "serves")
    rows, uses, amounts = records(count + machines, **dict.fromkeys(fields, "i8")), list[tuple[int, int]](), []
    for row, own in enumerate([*(operation.uses for operation in problem.operations), *data.setup_uses]):
        for name in (name for name in own if name in data.resource_number):
            amount = own[name] if row < count else amount_on(own[name], problem.machines[row - count].name)
            if not isinstance(amount, int):
                amounts.append([amount_on(amount, machine.name) for machine in problem.machines])
            if amount:
                uses.append((data.resource_number[name], amount if isinstance(amount, int) else -len(amounts)))
        rows["last_use"][row] = len(uses)
    rows["first_use"][1:] = rows["last_use"][:-1]
    own_rows, groups = rows[:count], groups_of(data)
    own_rows["kind"], own_rows["pin"] = data.family, pin_table(data)
    own_rows["serves"] = list(map(len, data.jobs_of))
    own_rows["group"], own_rows["group_size"] = groups, np.bincount(groups)[groups]
    longest = np.full(len(plant.arcs), NEVER)
    for (before, o), lag in data.lags.items():
        if lag.max is not None:
            longest[plant.operations["first_arc"][o] + data.predecessors[o].index(before)] = lag.max
    ends = [
        spans[-1][1]
        for spans in (*(m.downtime for m in problem.machines), *(r.calendar for r in data.resources))
        if spans
    ]
    table = records(len(uses), resource="i8", amount="i8")
    if uses:
        table[:] = uses
    by_machine = np.array(amounts, np.int64).reshape(-1, machines)
    lookback = LOOKBACK if count <= SHORT_LIST else LONG_LOOKBACK
    ovens, rewinds = np.array(data.parallel, np.int64), bool((longest < NEVER).any())
    return Given(rows, table, by_machine, longest, ovens, lookback, max(ends, default=0), rewinds)


def new_serial(data: Indexed, plant: Plant, given: Given) -> Serial:
    """Room for one thread, with nothing placed."""
    count, machines = data.duration.shape
    times = ("setup_start", "prepared", "start", "end", "setup", "length", "filled", "end_from", "setup_from")
    others = ("latest", "worked", "broken", "displaced", "steps", "machine", "before", "after", "family", "leader")
    cursors = ("first_stop", "stop", "position", "batch_position", "pushes", "delays")
    flags = dict.fromkeys(("opens", "holds", "placed", "pausable", "left_out"), "?")
    slots = records(count + machines + 2, **dict.fromkeys((*times, *others, *cursors), "i8"), **flags)
    starts = slots[count : count + machines]
    starts["start"], starts["end"], starts["after"] = -NEVER, plant.machines["available"], NOBODY
    starts["family"], starts["stop"] = plant.machines["start"], plant.machines["stops"]
    starts["worked"] = [Calendar(m.downtime).working(0, m.available_from) for m in data.problem.machines]
    slots["family"][:count] = plant.operations["family"][:count]
    most = int((given.rows["last_use"] - given.rows["first_use"])[count:].max())
    waits = dict.fromkeys(("ready", "setup_ready", "end_from", "size", "length", "first", "stop"), "i8")
    return Serial(
        given=given,
        profiles=new_profiles(data, plant, len(given.uses) + count * most),
        slots=slots,
        lasts=np.arange(count, count + machines),
        order=np.zeros(count, np.int64),
        needs=records((2, 1 + len(data.resources)), resource="i8", amount="i8"),
        counts=np.zeros(2, np.int64),
        batch=records(1, **waits, pausable="?"),
        status=records(1, placed="i8", work="i8", effort="i8"),
    )
