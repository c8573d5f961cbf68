"""Our own neighbourhood for `search`: the best way to share two machines' jobs between them, in a given order.

Moves and swaps cannot find the loads that make late jobs interlock best, which is a partition problem. Dynamic
programming over the difference of the two loads can. It is exact where that has at most `BINS` values, and otherwise
keeps the cheapest state in each bin.
"""

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.della_croce.ils import Descent, iterate
from changeover.heuristics.papers.della_croce.state import ListState, cost_at, tally
from changeover.heuristics.papers.parameters import Ils
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.randomness import Random, uniform
from changeover.kernels.team import Worker, descent_moves

BINS = 128
PARTNERS = 4
"""About how many other machines each machine meets in a round. More find more, and make a descent slower."""
KICK = 3
"""The most swaps in a kick. More leave a local optimum more surely, and take longer to repair."""


def new_table(count: int) -> StructuredArray:
    """Jobs placed × bins: the least cost, the difference of the loads, the bin before, and which took the job."""
    return records((count + 1, BINS), cost="i8", spread="i8", parent="i2", to_longer="?")


@inline
def _goes_first(state: ListState, a: int, i: int, b: int, j: int, longest: int, share: float) -> bool:
    """Whether the first of two jobs that run at about the same time should lead, if they shared a machine."""
    mine, theirs = state.rows[a, i], state.rows[b, j]
    my_start, their_start = state.sums[a, i].time, state.sums[b, j].time
    my_time, their_time = state.jobs[mine].duration, state.jobs[theirs].duration
    if abs(my_start - their_start) <= longest:
        start = min(my_start, their_start)
        end = start + my_time + their_time
        leading = cost_at(state, mine, start + my_time) + cost_at(state, theirs, end)
        trailing = cost_at(state, theirs, start + their_time) + cost_at(state, mine, end)
        if leading != trailing:
            return leading < trailing
    return my_start + share * my_time <= their_start + share * their_time


@inline
def _merge(state: ListState, a: int, b: int, longest: int, share: float) -> int:
    """List both rows' jobs in `trial`, each row in its own order, and count them."""
    i = j = 0
    while i < state.lines[a].length or j < state.lines[b].length:
        if j == state.lines[b].length or (i < state.lines[a].length and _goes_first(state, a, i, b, j, longest, share)):
            state.trial[i + j], i = state.rows[a, i], i + 1
        else:
            state.trial[i + j], j = state.rows[b, j], j + 1
    return i + j


@inline
def _fill(state: ListState, table: StructuredArray, count: int, longest: int, ceiling: int) -> int:
    """Returns the bin of the best way to place all jobs for less than `ceiling`, or -1."""
    scale, work = 1, 0
    while (2 * longest) >> scale >= BINS:
        scale += 1
    for index in range(BINS):
        table[0, index].cost = ceiling if index else 0
    table[0, 0].spread = 0
    for placed in range(count):
        job, after = state.trial[placed], table[placed + 1]
        duration = state.jobs[job].duration
        for index in range(BINS):
            after[index].cost = ceiling
        for index in range(BINS):
            cell = table[placed, index]
            for longer in range(2 if cell.cost < ceiling else 0):
                signed = cell.spread if longer else -cell.spread
                cost, spread = cell.cost + cost_at(state, job, (work + signed) // 2 + duration), abs(signed + duration)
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
def _share_out(state: ListState, table: StructuredArray, a: int, b: int, longest: int, share: float) -> bool:
    count = _merge(state, a, b, longest, share)
    index = _fill(
        state,
        table,
        count,
        longest,
        state.sums[a, state.lines[a].length].cost + state.sums[b, state.lines[b].length].cost,
    )
    if index < 0:
        return False
    for placed in range(count, 0, -1):
        state.steps[placed].kind, index = table[placed, index].to_longer, wide(table[placed, index].parent)
    lead = state.lines[a].length = state.lines[b].length = 0
    for placed in range(count):
        machine = a if (lead > 0) == (state.steps[placed + 1].kind > 0) else b
        state.rows[machine, state.lines[machine].length] = state.trial[placed]
        state.lines[machine].length += 1
        lead += state.jobs[state.trial[placed]].duration * (1 if machine == a else -1)
    tally(state, a)
    tally(state, b)
    return True


@kernel
def rebalance(state: ListState, table: StructuredArray, longest: int, probability: float, random: Random) -> bool:
    """Try each pair of machines with this probability, and say whether any gained. No duration is above `longest`."""
    state, gained = bare(state), False
    for a in range(len(state.lines)):
        for b in range(a):
            if uniform(random) < probability and not state.halt[0]:
                gained |= _share_out(state, table, a, b, longest, uniform(random))
    return gained


class Rebalancing(Descent):
    """The descent of `search`: it also shares out each pair of machines' jobs anew."""

    def __init__(self, plant: Plant, parameters: Ils, worker: Worker) -> None:
        super().__init__(plant, parameters, worker)
        self._table, self._random = new_table(self.count), worker.kernel_random()
        self.effort = descent_moves(self.count)
        self._longest = int(self.state.jobs["duration"].max())

    def _on_rows(self) -> int:
        cost = super()._on_rows()
        while rebalance(self.state, self._table, self._longest, PARTNERS / self.machines, self._random):
            cost = super()._on_rows()
        return cost


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """The loop of `ils` around that descent, which makes up for the interchanges on the list."""
    return iterate(data, Ils(kick=KICK, reach=0), run, "search", start, Rebalancing)
