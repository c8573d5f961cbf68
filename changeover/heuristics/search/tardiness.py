"""Our own neighbourhood for `search`: the best way to share two machines' jobs between them, in a given order.

Moves and swaps cannot find the loads that make late jobs interlock best, which is a partition problem. Dynamic
programming over the difference of the two loads can. It is exact where that has at most `BINS` values, and otherwise
keeps the cheapest state in each bin.
"""

from changeover.heuristics.kernels.bare import bare
from changeover.heuristics.kernels.compiling import inline, kernel, routine, wide
from changeover.heuristics.kernels.plant import Records, records
from changeover.heuristics.kernels.randomness import Random, uniform
from changeover.heuristics.papers.della_croce.state import Desk, cost_at, tally

BINS = 128


def new_table(count: int) -> Records:
    """Jobs placed × bins: the least cost, the difference of the loads, the bin before, and which took the job."""
    return records((count + 1, BINS), cost="i8", spread="i8", parent="i2", to_longer="?")


@inline
def _goes_first(desk: Desk, a: int, i: int, b: int, j: int, longest: int, share: float) -> bool:
    """Of two jobs that run at about the same time, the one that should lead if they shared a machine."""
    mine, theirs = desk.rows[a, i], desk.rows[b, j]
    my_start, their_start = desk.sums[a, i].time, desk.sums[b, j].time
    my_time, their_time = desk.jobs[mine].duration, desk.jobs[theirs].duration
    if abs(my_start - their_start) <= longest:
        start = min(my_start, their_start)
        end = start + my_time + their_time
        leading = cost_at(desk, mine, start + my_time) + cost_at(desk, theirs, end)
        trailing = cost_at(desk, theirs, start + their_time) + cost_at(desk, mine, end)
        if leading != trailing:
            return leading < trailing
    return my_start + share * my_time <= their_start + share * their_time


@inline
def _merge(desk: Desk, a: int, b: int, longest: int, share: float) -> int:
    """List both rows' jobs in `trial`, each row in its own order, and count them."""
    i = j = 0
    while i < desk.lines[a].length or j < desk.lines[b].length:
        if j == desk.lines[b].length or (i < desk.lines[a].length and _goes_first(desk, a, i, b, j, longest, share)):
            desk.trial[i + j], i = desk.rows[a, i], i + 1
        else:
            desk.trial[i + j], j = desk.rows[b, j], j + 1
    return i + j


@inline
def _fill(desk: Desk, table: Records, count: int, longest: int, ceiling: int) -> int:
    """Returns the bin of the best way to place all jobs for less than `ceiling`, or -1."""
    scale, work = 1, 0
    while (2 * longest) >> scale >= BINS:
        scale += 1
    for index in range(BINS):
        table[0, index].cost = ceiling if index else 0
    table[0, 0].spread = 0
    for placed in range(count):
        job, after = desk.trial[placed], table[placed + 1]
        duration = desk.jobs[job].duration
        for index in range(BINS):
            after[index].cost = ceiling
        for index in range(BINS):
            state = table[placed, index]
            for longer in range(2 if state.cost < ceiling else 0):
                signed = state.spread if longer else -state.spread
                cost, spread = state.cost + cost_at(desk, job, (work + signed) // 2 + duration), abs(signed + duration)
                if spread >> scale < BINS and cost < after[spread >> scale].cost:
                    new = after[spread >> scale]
                    new.cost, new.spread, new.parent, new.to_longer = cost, spread, index, longer
        work += duration
    best = -1
    for index in range(BINS):
        if table[count, index].cost < ceiling:
            best, ceiling = index, table[count, index].cost
    return best


@routine
def _share_out(desk: Desk, table: Records, a: int, b: int, longest: int, share: float) -> bool:
    count = _merge(desk, a, b, longest, share)
    index = _fill(
        desk, table, count, longest, desk.sums[a, desk.lines[a].length].cost + desk.sums[b, desk.lines[b].length].cost
    )
    if index < 0:
        return False
    for placed in range(count, 0, -1):
        desk.steps[placed].kind, index = table[placed, index].to_longer, wide(table[placed, index].parent)
    lead = desk.lines[a].length = desk.lines[b].length = 0
    for placed in range(count):
        machine = a if (lead > 0) == (desk.steps[placed + 1].kind > 0) else b
        desk.rows[machine, desk.lines[machine].length] = desk.trial[placed]
        desk.lines[machine].length += 1
        lead += desk.jobs[desk.trial[placed]].duration * (1 if machine == a else -1)
    tally(desk, a)
    tally(desk, b)
    return True


@kernel
def rebalance(desk: Desk, table: Records, longest: int, chance: float, random: Random) -> bool:
    """Try each pair of machines with this chance, and say whether any gained. `longest` is the longest duration."""
    desk, gained = bare(desk), False
    for a in range(len(desk.lines)):
        for b in range(a):
            if uniform(random) < chance and not desk.halt[0]:
                gained |= _share_out(desk, table, a, b, longest, uniform(random))
    return gained
