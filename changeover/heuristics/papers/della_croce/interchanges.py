"""First-improvement descent on the list, by generalised pairwise interchanges (section 2.1)."""

from changeover.core.problems.indexed import Integers
from changeover.heuristics.kernels.bare import bare
from changeover.heuristics.kernels.compiling import inline, kernel, routine
from changeover.heuristics.papers.della_croce.dynasearch import interchange, sequence_all
from changeover.heuristics.papers.della_croce.state import Desk, cost_at, deal, total


@inline
def _dispatch(desk: Desk, before: Integers, after: Integers, job: int) -> int:
    """Put a job on the first free machine, keeping the loads in order. Returns its cost."""
    end = before[0] + desk.jobs[job].duration
    for rank in range(len(before) - 1):
        after[rank] = min(max(before[rank], end) if rank else end, before[rank + 1])
    after[len(before) - 1] = max(before[len(before) - 1], end)
    return cost_at(desk, job, end)


@routine
def _tally_list(desk: Desk, first: int) -> int:
    for position in range(first, len(desk.order)):
        job, before, now = desk.order[position], desk.listed[position], desk.listed[position + 1]
        cost = _dispatch(desk, desk.loads[position], desk.loads[position + 1], job)
        now.cost, now.slope = before.cost + cost, before.slope + (desk.jobs[job].weight if cost else 0)
    return desk.listed[len(desk.order)].cost


@inline
def _is_better(desk: Desk, i: int, j: int) -> bool:
    """Whether the trial list, which differs from `i` to `j`, costs less.

    Past j, no job can start earlier by more than the machine that has gained most, which ends most trials early.
    """
    count, free = len(desk.order), desk.loads[len(desk.loads) - 1]
    cost, last = desk.listed[i].cost, desk.listed[count]
    for rank in range(len(free)):
        free[rank] = desk.loads[i, rank]
    for position in range(i, count):
        cost += _dispatch(desk, free, free, desk.trial[position])
        if cost >= last.cost:
            return False
        if position >= j:
            ahead, old = 0, desk.listed[position + 1]
            for rank in range(len(free)):
                ahead = max(ahead, desk.loads[position + 1, rank] - free[rank])
            if cost - old.cost >= ahead * (last.slope - old.slope):
                return False
    return True


@routine
def _sequenced_cost(desk: Desk) -> int:
    deal(desk, desk.trial)
    sequence_all(desk)
    return total(desk)


@kernel
def descend_list(desk: Desk, kinds: int, reach: int, sequenced: bool) -> int:
    """Descend by the first `kinds` interchanges, of positions at most `reach` apart. Returns the list's cost.

    If `sequenced`, as in Algorithm A2, a list costs what dynasearch makes of its rows.
    """
    desk, count = bare(desk), len(desk.order)
    for position in range(count):
        desk.trial[position] = desk.order[position]
    cost = _sequenced_cost(desk) if sequenced else _tally_list(desk, 0)
    i = quiet = 0
    while quiet < count and cost:
        quiet += 1
        for j in range(i + 1, min(count, i + reach + 1)):
            if desk.halt[0]:
                return cost
            for kind in range(1 if j == i + 1 else kinds):
                interchange(desk.trial, kind, i, j)
                trial_cost = _sequenced_cost(desk) if sequenced else cost
                if trial_cost < cost if sequenced else _is_better(desk, i, j):
                    interchange(desk.order, kind, i, j)
                    cost, quiet = trial_cost if sequenced else _tally_list(desk, i), 0
                for position in range(i, j + 1):
                    desk.trial[position] = desk.order[position]
        i = (i + 1) % count
    return cost
