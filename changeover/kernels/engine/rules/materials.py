"""Materials. Whoever stands first in the list gets one first, and waits until enough has been delivered or given.

That loses nothing in a list that is sorted by start. What has been taken and given so far is a log, which timing can
roll back. A mode that takes or gives other amounts is a decision of the list, and is not chosen while timing.

For the search, an operation that waits for what another gives hands that one its slope.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.validation.supplies import extreme
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.smoothing import curved

ROUNDS, STEP = 300, 2.0
"""The search for modes that the supply is enough for: how often it changes the materials' prices, and how fast."""
REACH = 12
"""How many positions for each machine are searched behind a window, for work that waits for what the window gives."""


class Bills(NamedTuple):
    """What work takes and gives, and what comes from outside. Threads share this."""

    operations: StructuredArray
    """By operation: its `first_row`, and its number of `rows`: none, one, or one for each mode if the modes differ.

    It has the mode `frugal` unless it wishes another. It may be a `taker` or a `giver`.
    """
    rows: StructuredArray
    """A range of `amounts`: what is taken, and from `middle` on what is given."""
    amounts: StructuredArray
    arrivals: StructuredArray
    """Each material's stock and deliveries: the `total` that has come by a `time`."""
    firsts: Integers
    """By material: its first arrival, and then the end of all."""
    are_given: bool


class Materials(NamedTuple):
    """One thread's arrays for the materials."""

    bills: Bills
    log: StructuredArray
    """A `material`'s `balance` after an `operation` at a `position`, which gives an `amount` at a `time` or else takes.

    It links to the entry `before`, and knows the `latest` time at which any gift so far comes.
    """
    states: StructuredArray
    """By material: its `last` entry of the log, and what is `spare` in all."""
    waits: StructuredArray
    """By operation: the `supplier` that it waits for, and what it has `passed` back to a `payee`. Its own `pull` is the
    sum of what was passed to it. While a list is reordered, it may be `deferred`."""
    edge: StructuredArray
    """The window's operations that work behind it waits for: the `slope`, and what was `worked` at the end."""
    status: StructuredArray
    """One record: the sizes of the `log` and the `edge`."""
    queue: Integers
    exist: bool


_KNOWN = WeakKeyDictionary[Indexed, Bills]()


def new_materials(data: Indexed, activities: ActivityList) -> Materials:
    """The arrays for those of a problem's materials that can run short."""
    if data not in _KNOWN:
        _KNOWN[data] = _new_bills(data)
    bills, count = _KNOWN[data], len(data.release) * bool(data.materials)
    activities.nodes["bound"][:count] |= bills.operations["rows"] > 0
    activities.ways["is_kept"][:count] = bills.operations["rows"] > 1
    links = dict.fromkeys(("material", "operation", "position", "before"), "i4")
    states, waits = records(len(data.materials), last="i8", spare="i8"), _new_waits(count)
    states["last"] = NOBODY
    return Materials(
        bills=bills,
        log=records(len(bills.amounts), balance="i8", amount="i8", time="i8", latest="i8", **links),
        states=states,
        waits=waits,
        edge=records(count, operation="i8", slope="f8", worked="i8"),
        status=records(1, log="i8", edge="i8"),
        queue=np.zeros(count, np.int64),
        exist=bool(count),
    )


def _new_waits(count: int) -> StructuredArray:
    waits = records(count, pull="f8", passed="f8", supplier="i4", payee="i4", deferred="?")
    waits["supplier"] = NOBODY
    return waits


def _new_bills(data: Indexed) -> Bills:
    numbers, rows, amounts = data.material_number, list[tuple[int, int, int]](), list[tuple[int, int]]()
    operations = records(
        len(data.release) * bool(numbers), first_row="i4", rows="i4", frugal="i4", taker="?", giver="?"
    )
    for o in data.handlers:
        works = [
            [[(numbers[name], n) for name, n in table.items() if name in numbers] for table in (work.takes, work.gives)]
            for work in data.problem.operations[o].works
        ]
        works = works[:1] if all(own == works[0] for own in works) else works
        operations[o] = len(rows), len(works), 0, any(own[0] for own in works), any(own[1] for own in works)
        for takes, gives in works:
            rows.append((len(amounts), len(amounts) + len(takes), len(amounts) + len(takes) + len(gives)))
            amounts += takes + gives
    supplies = [_assured(material.supply()) for material in data.materials]
    bills = Bills(
        operations=operations,
        rows=np.array(rows, records(0, first="i4", middle="i4", last="i4").dtype),
        amounts=np.array(amounts, records(0, material="i8", amount="i8").dtype),
        arrivals=np.array([row for own in supplies for row in own], records(0, time="i8", total="i8").dtype),
        firsts=np.cumsum([0, *map(len, supplies)]),
        are_given=bool(operations["giver"].any()),
    )
    if (operations["rows"] > 1).any():
        _choose_frugally(data, bills)
    return bills


def _assured(supply: dict[int, int]) -> list[tuple[int, int]]:
    """The supply over time that can be relied on.

    Where other work takes from it, only what that leaves for good counts.
    """
    totals = np.minimum.accumulate(list(supply.values())[::-1])[::-1].tolist()
    return list(zip(supply, totals, strict=True))


def usable_modes(data: Indexed, o: int) -> set[int | None]:
    """The numbers of those that can run on some machine."""
    return {n for k in np.flatnonzero(data.duration[o] >= 0).tolist() for n in data.ways.usable(o, k)}


def _choose_frugally(data: Indexed, bills: Bills) -> None:
    """Give each operation the mode that uses least, at prices that rise for what is short."""
    own, rows, amounts = bills.operations, bills.rows, bills.amounts
    handlers = np.flatnonzero(own["rows"])
    row_of = np.repeat(np.arange(len(rows)), rows["last"] - rows["first"])
    net = np.where(np.arange(len(amounts)) < rows["middle"][row_of], 1.0, -1.0) * amounts["amount"]
    owner, barred = np.repeat(handlers, own["rows"][handlers]), np.zeros(len(rows))
    for o in handlers[own["rows"][handlers] > 1].tolist():
        usable = usable_modes(data, o)
        barred[[own["first_row"][o] + n for n in range(own["rows"][o]) if n not in usable]] = np.inf
    supply = bills.arrivals["total"][bills.firsts[1:] - 1].astype(float)
    scale: NDArray[np.float64] = np.maximum(1.0, np.bincount(amounts["material"], np.abs(net), len(supply)) + supply)
    prices, least, rng = 1 / scale, np.inf, np.random.default_rng(0)
    for turn in range(ROUNDS):
        costs = np.bincount(row_of, net * prices[amounts["material"]], len(rows)) + barred
        chosen = np.lexsort((costs * (1 + 1e-3 * turn * rng.random(len(rows))), owner))[own["first_row"][handlers]]
        excess = (np.bincount(amounts["material"], net * np.isin(row_of, chosen), len(supply)) - supply) / scale
        if (short := excess.clip(0).sum()) < least:
            least, own["frugal"][handlers] = short, chosen - own["first_row"][handlers]
        if not short:
            break
        prices *= np.exp(STEP * (excess - excess.max()))


def rivals(data: Indexed, broken: StructuredArray) -> list[int]:
    """The operations that take a material which one of those that are `broken` takes too."""
    takes = {o: extreme(data.problem.operations[o], "takes", True).keys() for o in data.handlers}
    short = {name for o in takes if broken[o] for name in takes[o]}
    return [o for o, names in takes.items() if not short.isdisjoint(names)]


@inline
def handles(materials: Materials, operation: int) -> bool:
    """Whether an operation takes or gives any material."""
    return materials.exist and materials.bills.operations[operation].rows > 0


@inline
def is_taker(materials: Materials, operation: int) -> bool:
    """Whether it takes any, in some mode."""
    return materials.exist and materials.bills.operations[operation].taker


@inline
def decides_mode(materials: Materials, operation: int) -> bool:
    """Whether its modes differ in what they take or give."""
    return materials.exist and materials.bills.operations[operation].rows > 1


@inline
def mode_of(materials: Materials, operation: int, way: int) -> int:
    """The mode of a way, or of no way; NOBODY if the mode makes no difference."""
    if not decides_mode(materials, operation):
        return NOBODY
    own = materials.bills.operations[operation]
    return wide((way - 1) % own.rows if way else own.frugal)


@inline
def row_of(materials: Materials, operation: int, way: int) -> StructuredArray:
    """The amounts of an operation that `handles` any."""
    bills = materials.bills
    return bills.rows[bills.operations[operation].first_row + max(0, mode_of(materials, operation, way))]


@inline
def rewind(materials: Materials, position: int) -> None:
    """Undo all that was logged from a position on."""
    status = materials.status[0]
    while status.log and materials.log[status.log - 1].position >= position:
        status.log -= 1
        materials.states[materials.log[status.log].material].last = materials.log[status.log].before


@inline
def _delivered(bills: Bills, material: int, total: int) -> int:
    """The first time by which an amount has come from outside, or NEVER."""
    low, high = bills.firsts[material], bills.firsts[material + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if bills.arrivals[middle].total >= total else (middle + 1, high)
    return bills.arrivals[low].time if low < bills.firsts[material + 1] else NEVER


@routine
def _available(materials: Materials, material: int, amount: int) -> tuple[int, int]:
    """The first time from which an amount can be taken, or NEVER; and the operation whose gift that waits for."""
    log, last = materials.log, materials.states[material].last
    needed = amount - (0 if last == NOBODY else log[last].balance)
    best, supplier, until = NEVER, NOBODY, NEVER
    while True:
        # Doing without the gifts that come last, one time after another, needs ever more deliveries.
        time, giver, gift, entry = 0, NOBODY, 0, last
        while entry != NOBODY and log[entry].latest >= max(1, time):
            own = log[entry]
            if own.amount and time <= own.time < until:
                time, giver, gift = own.time, wide(own.operation), own.amount + gift * (own.time == time)
            entry = wide(own.before)
        delivered = _delivered(materials.bills, material, needed)
        if max(time, delivered) < best:
            best, supplier = max(time, delivered), giver if time > delivered else NOBODY
        if delivered >= time:
            return best, supplier
        needed, until = needed + gift, time


@routine
def ready_from(materials: Materials, operation: int, way: int) -> tuple[int, int, int]:
    """The time when all that an operation takes is there, or NEVER; the giver it waits for; and the last material."""
    row, latest, supplier, lacking = row_of(materials, operation, way), 0, NOBODY, NOBODY
    for index in range(row.first, row.middle):
        own = materials.bills.amounts[index]
        time, giver = _available(materials, own.material, own.amount)
        if time > latest:
            latest, supplier, lacking = time, giver, own.material
    return latest, supplier, lacking


@inline
def _note(materials: Materials, operation: int, position: int, material: int, amount: int, time: int) -> None:
    state, status = materials.states[material], materials.status[0]
    entry = materials.log[status.log]
    entry.material, entry.operation, entry.position, entry.before = material, operation, position, state.last
    entry.balance, entry.amount, entry.time, entry.latest = amount, max(0, amount), time, time
    if state.last != NOBODY:
        before = materials.log[state.last]
        entry.balance, entry.latest = before.balance + amount, max(before.latest, time)
    state.last, status.log = status.log, status.log + 1


@routine
def take(materials: Materials, operation: int, way: int, position: int) -> tuple[int, int]:
    """Log what an operation takes. Returns when that is there, and what is broken if it never is."""
    row, bills, broken = row_of(materials, operation, way), materials.bills, 0
    time, materials.waits[operation].supplier, _ = ready_from(materials, operation, way)
    for index in range(row.first, row.middle):
        material = bills.amounts[index].material
        _note(materials, operation, position, material, -bills.amounts[index].amount, 0)
        if time == NEVER:
            left = (
                bills.arrivals[bills.firsts[material + 1] - 1].total
                + materials.log[materials.status[0].log - 1].balance
            )
            broken += UNWORKABLE + min(-left, UNWORKABLE) if left < 0 else 0
    return 0 if time == NEVER else time, broken


@routine
def give(materials: Materials, operation: int, way: int, position: int, end: int) -> None:
    """Log the materials that an operation gives."""
    row = row_of(materials, operation, way)
    for index in range(row.middle, row.last):
        own = materials.bills.amounts[index]
        _note(materials, operation, position, own.material, own.amount, end)


@inline
def count_supply(materials: Materials) -> None:
    """Let all that comes from outside be `spare`."""
    for material in range(len(materials.states)):
        materials.states[material].spare = materials.bills.arrivals[materials.bills.firsts[material + 1] - 1].total


@routine
def book(materials: Materials, operation: int, way: int, sign: int) -> int:
    """Count an operation's amounts in what is `spare`, or take them out again. Returns how much more is then short."""
    row, short = row_of(materials, operation, way), 0
    for index in range(row.first, row.last):
        own = materials.bills.amounts[index]
        state = materials.states[own.material]
        short -= max(0, -state.spare)
        state.spare += own.amount * (sign if index >= row.middle else -sign)
        short += max(0, -state.spare)
    return short


@inline
def _has_to_wait(plant: Plant, materials: Materials, serves: Integers, operation: int, way: int) -> bool:
    if not serves[operation]:
        return False
    waits = False
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        waits |= materials.waits[plant.arcs[arc]].deferred
    if handles(materials, operation):
        row = row_of(materials, operation, way)
        for index in range(row.first, row.middle):
            own = materials.bills.amounts[index]
            waits |= own.amount > materials.states[own.material].spare
    return bool(waits)


@routine
def defer(plant: Plant, materials: Materials, serves: Integers, order: Integers, ways: Integers) -> None:
    """Reorder a list so that what would run short stands behind those that give enough, as far as any do."""
    queue, filled, waiting = materials.queue, 0, 0
    count_supply(materials)
    for position in range(len(order)):
        queue[waiting], index, waiting = order[position], waiting, waiting + 1
        while index < waiting:
            operation = queue[index]
            materials.waits[operation].deferred = _has_to_wait(plant, materials, serves, operation, ways[operation])
            if materials.waits[operation].deferred:
                index += 1
                continue
            order[filled], filled, waiting = operation, filled + 1, waiting - 1
            for later in range(index, waiting):
                queue[later] = queue[later + 1]
            if serves[operation] and handles(materials, operation):
                book(materials, operation, ways[operation], 1)
                index = 0 if materials.bills.operations[operation].giver else index
    for index in range(waiting):
        order[filled + index], materials.waits[queue[index]].deferred = queue[index], False


@inline
def pass_back(materials: Materials, operation: int, slope: float) -> None:
    """Hand a slope to the giver that an operation waits for, in place of what it passed on before."""
    own = materials.waits[operation]
    materials.waits[own.payee].pull -= own.passed
    own.payee, own.passed = max(0, own.supplier), slope * (own.supplier != NOBODY)
    materials.waits[own.payee].pull += own.passed


@inline
def _worked(plant: Plant, node: StructuredArray) -> int:
    ahead = plant.stops[node.stop]
    return ahead.worked + min(0, node.end - ahead.begin)


@routine
def open_edge(plant: Plant, activities: ActivityList, materials: Materials, first: int, stop: int) -> None:
    """Note the givers in a timed window that work behind it waits for."""
    status = materials.status[0]
    status.edge = 0
    for position in range(stop, min(len(activities.order), stop + REACH * len(plant.machines))):
        own = materials.waits[activities.order[position]]
        if own.passed and first <= activities.nodes[own.payee].position < stop and not activities.nodes[own.payee].out:
            edge, status.edge = materials.edge[status.edge], status.edge + 1
            edge.operation, edge.slope, edge.worked = own.payee, own.passed, _worked(plant, activities.nodes[own.payee])


@routine
def edge_cost(plant: Plant, activities: ActivityList, materials: Materials, curvature: float) -> float:
    """What it costs that those end later since."""
    cost = 0.0
    for index in range(materials.status[0].edge):
        edge = materials.edge[index]
        node = activities.nodes[edge.operation]
        cost += 0.0 if node.out else edge.slope * curved(float(_worked(plant, node) - edge.worked), curvature)
    return cost
