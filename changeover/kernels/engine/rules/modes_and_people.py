"""Modes, and a choice among people or tools. Both are chosen while timing: whatever lets the work end first.

A way is one number from 1: its mode, and then its pick from each list, as digits. An operation keeps the way that it
wishes unless another is better, and in any case if it `insists`. What it has chosen becomes its row of the resources.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.parts.objective import COST
from changeover.core.problems.ways import Way
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList
from changeover.kernels.engine.rules.loads import Loads
from changeover.kernels.engine.rules.resources import (
    Resources,
    add_use,
    copy_uses,
    fit,
    open_rows,
    setup_row,
    stack_need,
    stack_uses,
)
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.randomness import Random, below, happens

SHORTER = 1e-3
"""The small price of a mode's length. If two modes end together, the shorter leaves more to other work."""
FIRST_COST, LATER_COST = 1e6, 1e-9
"""The time that a unit of cost is worth, where costs come before all times, and where they come behind one."""
INSISTING = 0.7
"""The share of the renewals that insist on a way drawn at random. The others leave it to the timing."""


class WayChoices(NamedTuple):
    """Rows are those of `Resources`: the operations, and then each machine's setups."""

    rows: StructuredArray
    """A range of `modes`, which is empty where there is nothing to choose. Work without modes counts as having one."""
    modes: StructuredArray
    """By mode: its row of `uses` among the resources, its range of `lists`, its `times` or NOBODY, and `safe` picks."""
    lists: StructuredArray
    """A range of `members`."""
    members: StructuredArray
    """A `resource`, or NOBODY if it never runs short. The one that is `tried` at this turn, the least needed first."""
    times: StructuredArray
    """By mode and machine: the `duration` or INELIGIBLE, and the `surcharge` on the operation's least cost there."""
    thrift: float
    """The time that a unit of cost is worth."""
    exist: bool


_KNOWN = WeakKeyDictionary[Indexed, WayChoices]()


def choices_of(data: Indexed) -> WayChoices:
    """The modes and the lists of people that a problem offers. Nothing in them changes, so all threads share them."""
    if data not in _KNOWN:
        _KNOWN[data] = _new_choices(data)
    return _KNOWN[data]


def _new_choices(data: Indexed) -> WayChoices:
    (count, machines), opened = data.duration.shape, open_rows(data)
    rows, demand = records(count + machines, first_mode="i4", last_mode="i4"), defaultdict[str, float](float)
    for names, times_named in Counter(own for works in opened.values() for w in works for own in w.one_of).items():
        for name in (name for name in names if name in data.resource_number):
            demand[name] += times_named / len(names)
    modes, lists, members = (list[tuple[int, ...]]() for _ in range(3))
    times = [records((0, machines), duration="i8", surcharge="i8")]
    first_times = 0
    for row, works in opened.items():
        rows[row] = len(modes), len(modes) + len(works)
        has_modes = row < count and bool(data.problem.operations[row].modes)
        k = int(data.duration[row].argmax()) if row < count else row - count
        for number, work in enumerate(works):
            safe = _picks(work, data.ways.staffed(work, k) or ()) if work.one_of else 0
            own = first_times + number if has_modes else NOBODY
            modes.append((len(modes), len(lists), len(lists) + len(work.one_of), own, safe))
            for names in work.one_of:
                tried = np.argsort([demand[name] for name in names], kind="stable").tolist()
                lists.append((len(members), len(members) + len(names)))
                members += zip((data.resource_number.get(name, NOBODY) for name in names), tried, strict=True)
        if has_modes:
            times.append(_times(data, row, times[0].dtype))
            first_times += len(works)
    return WayChoices(
        rows=rows,
        modes=_table(modes, "uses", "first_list", "last_list", "times", "safe"),
        lists=_table(lists, "first", "last"),
        members=_table(members, "resource", "tried"),
        times=np.concatenate(times, dtype=times[0].dtype),
        thrift=_thrift(data),
        exist=bool(opened),
    )


def _table(rows: Sequence[tuple[int, ...]], *fields: str) -> StructuredArray:
    return np.array(rows, records(0, **dict.fromkeys(fields, "i8")).dtype)


def _times(data: Indexed, o: int, kind: StructuredArray) -> StructuredArray:
    table: StructuredArray = np.zeros((len(data.problem.operations[o].modes), len(data.setups)), kind)
    table["duration"] = INELIGIBLE
    for k in np.flatnonzero(data.duration[o] != INELIGIBLE).tolist():
        name = data.problem.machines[k].name
        for number, work in data.ways.usable(o, k).items():
            table[number, k] = work.duration_on(name), (work.cost_on(name) - data.cost[o, k]) * (COST in data.features)
    return table


def _thrift(data: Indexed) -> float:
    first = data.problem.objective[0]
    if COST not in first:
        return LATER_COST
    return first[COST] / times if (times := sum(first.values()) - first[COST]) else FIRST_COST


def _picks(needs: Needs, chosen: Sequence[str]) -> int:
    picks = 0
    for names, name in reversed(list(zip(needs.one_of, chosen, strict=False))):
        picks = picks * len(names) + names.index(name)
    return picks


def _chosen(needs: Needs, picks: int) -> tuple[str, ...]:
    chosen = []
    for names in needs.one_of:
        picks, pick = divmod(picks, len(names))
        chosen.append(names[pick])
    return tuple(chosen)


def as_numbers(data: Indexed, o: int, k: int, way: Way) -> tuple[int, int]:
    """The way of an operation and of its setup; 0 for one that does not suit."""
    operation, setups = data.problem.operations[o], data.changeovers[k]
    work, number = operation.in_mode(way.mode), 0
    if (work is not operation or operation.one_of) and work.offers(way.chosen):
        number = 1 + (way.mode or 0) * bool(operation.modes) + len(operation.works) * _picks(work, way.chosen)
    return number, 1 + _picks(setups, way.setup_chosen) if way.setup_chosen and setups.offers(way.setup_chosen) else 0


def as_way(data: Indexed, o: int, k: int, number: int, setup_number: int) -> Way:
    """A `Way` from the numbers that `as_numbers` gives."""
    operation, crew = data.problem.operations[o], _chosen(data.changeovers[k], setup_number - 1) if setup_number else ()
    if not number:
        return Way(None, (), crew)
    picks, mode = divmod(number - 1, len(operation.works))
    return Way(mode if operation.modes else None, _chosen(operation.works[mode], picks), crew)


@inline
def is_open(choices: WayChoices, row: int) -> bool:
    """Whether an operation, or a machine's setup, has anything to choose."""
    return choices.exist and choices.rows[row].last_mode > choices.rows[row].first_mode


@inline
def _split(choices: WayChoices, row: int, way: int) -> tuple[int, int]:
    """A way's mode, among those of all rows, and its picks."""
    first, count = wide(choices.rows[row].first_mode), wide(choices.rows[row].last_mode - choices.rows[row].first_mode)
    return (first, way - 1) if count == 1 else (first + (way - 1) % count, (way - 1) // count)


@inline
def _terms(choices: WayChoices, mode: StructuredArray, machine: int, length: int) -> tuple[int, int]:
    """A mode's duration and surcharge. Work without modes has the `length`."""
    if mode.times == NOBODY:
        return length, 0
    return choices.times[mode.times, machine].duration, choices.times[mode.times, machine].surcharge


@routine
def _stack(resources: Resources, choices: WayChoices, mode: StructuredArray, machine: int, picks: int) -> bool:
    """Add what a mode needs with these picks to the needs in hand. False if there is never as much."""
    fits = stack_uses(resources, resources.first_mode + mode.uses, machine)
    for index in range(mode.first_list, mode.last_list):
        own = choices.lists[index]
        fits &= stack_need(resources, choices.members[own.first + picks % (own.last - own.first)].resource, 1)
        picks //= own.last - own.first
    return fits


@routine
def _end(
    resources: Resources, loads: Loads, stops: StructuredArray, stop: int, ready: int, length: int, pausable: bool
) -> int:
    """The end of work that has the needs in hand; NEVER if they cannot be met."""
    end = fit(resources, loads, stops, stop, ready, length, pausable)[1] if length else ready
    return NEVER if length and resources.hand[0].blocked == NEVER else end


@inline
def _is_at_once(resources: Resources, loads: Loads, ready: int) -> bool:
    """Whether nobody else could do sooner what was last fitted."""
    return bool(resources.hand[0].blocked <= ready) and not len(loads.breaks)


@routine
def _staff(
    resources: Resources,
    loads: Loads,
    choices: WayChoices,
    mode: StructuredArray,
    machine: int,
    stops: StructuredArray,
    work: tuple[int, int, int, bool],
) -> tuple[int, int]:
    """The picks for a mode, list by list, and its end. `work` is a cursor, a time, a length, and whether it pauses."""
    hand, (stop, ready, length, pausable) = resources.hand[0], work
    base, picks, digit, end = hand.count, 0, 1, NEVER
    fits = length > 0 and stack_uses(resources, resources.first_mode + mode.uses, machine)
    for index in range(mode.first_list, mode.last_list if fits else mode.first_list):
        own, top, pick, end = choices.lists[index], hand.count, NOBODY, NEVER + 1
        for turn in range(own.first, own.last):
            tried, hand.count = choices.members[turn].tried, top
            if stack_need(resources, choices.members[own.first + tried].resource, 1):
                own_end = _end(resources, loads, stops, stop, ready, length, pausable)
                pick, end = (tried, own_end) if own_end < end else (pick, end)
                if _is_at_once(resources, loads, ready):
                    break
        hand.count, fits = top, pick != NOBODY
        if not fits:
            break
        stack_need(resources, choices.members[own.first + pick].resource, 1)
        picks, digit = picks + digit * pick, digit * (own.last - own.first)
    if not fits or mode.first_list == mode.last_list:
        hand.count, picks = base, mode.safe
        fits = _stack(resources, choices, mode, machine, picks) or not length
        end = _end(resources, loads, stops, stop, ready, length, pausable) if fits else NEVER
    hand.count = base
    return picks, end


@routine
def choose(
    resources: Resources,
    loads: Loads,
    choices: WayChoices,
    row: int,
    machine: int,
    stops: StructuredArray,
    work: tuple[int, int, int, bool],
    wish: int,
    insists: bool,
    only: int,
) -> int:
    """The way for a row on a machine, beside the needs in hand. `work` is as for `_staff`.

    Unless `only` is NOBODY, it keeps to that mode wherever that can run.
    """
    hand, own, (stop, ready, plain, pausable) = resources.hand[0], choices.rows[row], work
    base, count, best, least = hand.count, own.last_mode - own.first_mode, 0, np.inf
    if only != NOBODY and _terms(choices, choices.modes[own.first_mode + only], machine, plain)[0] < 0:
        only = NOBODY
    if wish and (only == NOBODY or (wish - 1) % count == only):
        number, picks = _split(choices, row, wish)
        length, surcharge = _terms(choices, choices.modes[number], machine, plain)
        if length >= 0 and (_stack(resources, choices, choices.modes[number], machine, picks) or not length):
            end = ready if insists else _end(resources, loads, stops, stop, ready, length, pausable)
            is_settled = insists or ((count == 1 or only != NOBODY) and _is_at_once(resources, loads, ready))
            best, least = wish, -np.inf if is_settled else end - ready + SHORTER * length + choices.thrift * surcharge
        hand.count = base
    for number in range(count if least > -np.inf else 0):
        mode = choices.modes[own.first_mode + number]
        length, surcharge = _terms(choices, mode, machine, plain)
        price = SHORTER * length + choices.thrift * surcharge
        if length >= 0 and length + price < least and (only == NOBODY or number == only):
            picks, end = _staff(resources, loads, choices, mode, machine, stops, (stop, ready, length, pausable))
            if end - ready + price < least:
                best, least = 1 + number + count * picks, end - ready + price
    return best


@routine
def adopt(
    resources: Resources, choices: WayChoices, row: int, target: int, machine: int, way: int, plain: int
) -> tuple[int, int]:
    """Make a way's needs those of the row `target` of the resources. Returns its duration and its surcharge."""
    number, picks = _split(choices, row, way)
    mode = choices.modes[number]
    copy_uses(resources, resources.first_mode + mode.uses, target)
    for index in range(mode.first_list, mode.last_list):
        own = choices.lists[index]
        add_use(resources, target, machine, choices.members[own.first + picks % (own.last - own.first)].resource)
        picks //= own.last - own.first
    return _terms(choices, mode, machine, plain)


@routine
def decide(
    plant: Plant,
    activities: ActivityList,
    resources: Resources,
    choices: WayChoices,
    operation: int,
    stop: int,
    ready: int,
    only: int,
) -> None:
    """Choose for an operation of the list that is ready at a time, beside the needs in hand."""
    node, own, machine = (
        activities.nodes[operation],
        activities.ways[operation],
        wide(activities.nodes[operation].machine),
    )
    work = stop, ready, plant.duration[operation, machine], node.pausable
    own.way = choose(
        resources, resources.loads, choices, operation, machine, plant.stops, work, own.wish, own.insists, only
    )
    node.duration, own.surcharge = adopt(resources, choices, operation, operation, machine, own.way, work[2])


@routine
def decide_setup(
    plant: Plant,
    activities: ActivityList,
    resources: Resources,
    choices: WayChoices,
    operation: int,
    work: tuple[int, int, int, bool],
) -> None:
    """Choose who does an operation's setup, with nothing in hand."""
    own, machine = activities.ways[operation], wide(activities.nodes[operation].machine)
    row, resources.hand[0].count = len(activities.order) + machine, 0
    way = choose(
        resources, resources.loads, choices, row, machine, plant.stops, work, own.setup_wish, own.insists, NOBODY
    )
    own.setup_way = way
    adopt(resources, choices, row, setup_row(activities, resources, operation), machine, way, work[2])


@inline
def _draw(choices: WayChoices, row: int, random: Random) -> int:
    """Any number serves as picks, since only its last digits count."""
    count = wide(choices.rows[row].last_mode - choices.rows[row].first_mode)
    return 1 + below(random, count) + count * below(random, 1 << 30) if count else 0


@routine
def draw(activities: ActivityList, choices: WayChoices, operation: int, random: Random) -> None:
    """Let a moved operation insist on any way, or wish none."""
    own, machine = activities.ways[operation], activities.nodes[operation].machine
    if happens(random, INSISTING):
        own.insists = True
        own.wish = _draw(choices, operation, random) if happens(random, INSISTING) else own.way
        own.setup_wish = (
            _draw(choices, len(activities.order) + machine, random) if happens(random, 0.5) else own.setup_way
        )


@routine
def remember(activities: ActivityList, choices: WayChoices, first: int, stop: int) -> None:
    """Let a timed range wish the ways that it has, so that a small change stays small."""
    for position in range(first, stop if choices.exist else first):
        own = activities.ways[activities.order[position]]
        own.wish, own.setup_wish = own.way, own.setup_way
