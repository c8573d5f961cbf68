"""First-improvement descent on the list, by generalised pairwise interchanges (section 2.1)."""

from changeover.core.problems.indexed import Integers
from changeover.heuristics.papers.della_croce.dynasearch import interchange, sequence_all
from changeover.heuristics.papers.della_croce.state import ListState, cost_at, deal, total
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine


@inline
def _dispatch(state: ListState, before: Integers, after: Integers, job: int) -> int:
    """Put a job on the first free machine, keeping the loads in order. Returns its cost."""
    end = before[0] + state.jobs[job].duration
    for rank in range(len(before) - 1):
        after[rank] = min(max(before[rank], end) if rank else end, before[rank + 1])
    after[len(before) - 1] = max(before[len(before) - 1], end)
    return cost_at(state, job, end)


@routine
def _tally_list(state: ListState, first: int) -> int:
    for position in range(first, len(state.order)):
        job, before, now = state.order[position], state.listed[position], state.listed[position + 1]
        cost = _dispatch(state, state.loads[position], state.loads[position + 1], job)
        now.cost, now.slope = before.cost + cost, before.slope + (state.jobs[job].weight if cost else 0)
    return state.listed[len(state.order)].cost


@inline
def _is_better(state: ListState, i: int, j: int) -> bool:
    """Whether the trial list, which differs from `i` to `j`, costs less.

    Past j, no job can start earlier by more than the machine that has gained most, which ends most trials early.
    """
    count, free = len(state.order), state.loads[len(state.loads) - 1]
    cost, last = state.listed[i].cost, state.listed[count]
    for rank in range(len(free)):
        free[rank] = state.loads[i, rank]
    for position in range(i, count):
        cost += _dispatch(state, free, free, state.trial[position])
        if cost >= last.cost:
            return False
        if position >= j:
            ahead, old = 0, state.listed[position + 1]
            for rank in range(len(free)):
                ahead = max(ahead, state.loads[position + 1, rank] - free[rank])
            if cost - old.cost >= ahead * (last.slope - old.slope):
                return False
    return True


@routine
def _sequenced_cost(state: ListState) -> int:
    deal(state, state.trial)
    sequence_all(state)
    return total(state)


@kernel
def descend_list(state: ListState, kinds: int, reach: int, sequenced: bool) -> int:
    """Descend by the first `kinds` interchanges, of positions at most `reach` apart. Returns the list's cost.

    If `sequenced`, as in Algorithm A2, a list costs what dynasearch makes of its rows.
    """
    state, count = bare(state), len(state.order)
    for position in range(count):
        state.trial[position] = state.order[position]
    cost = _sequenced_cost(state) if sequenced else _tally_list(state, 0)
    i = quiet = 0
    while quiet < count and cost:
        quiet += 1
        for j in range(i + 1, min(count, i + reach + 1)):
            if state.halt[0]:
                return cost
            for kind in range(1 if j == i + 1 else kinds):
                interchange(state.trial, kind, i, j)
                trial_cost = _sequenced_cost(state) if sequenced else cost
                if trial_cost < cost if sequenced else _is_better(state, i, j):
                    interchange(state.order, kind, i, j)
                    cost, quiet = trial_cost if sequenced else _tally_list(state, i), 0
                for position in range(i, j + 1):
                    state.trial[position] = state.order[position]
        i = (i + 1) % count
    return cost
