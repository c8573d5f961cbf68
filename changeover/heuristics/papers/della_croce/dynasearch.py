"""Dynasearch (Congram, Potts and van de Velde): the best set of interchanges on one machine that do not overlap."""

from changeover.core.problems.indexed import Integers
from changeover.heuristics.papers.della_croce.state import ListState, cost_at, slide, slide_bound, tally
from changeover.kernels.compiling import inline, routine

SWAP, FORWARD, BACKWARD, TWIST = range(4)
"""The generalised pairwise interchanges of i P j: j P i, P j i, j i P, and the swap with P reversed."""


@inline
def interchange(sequence: Integers, kind: int, i: int, j: int) -> None:
    """Apply an interchange to the positions i < j."""
    first, last = sequence[i], sequence[j]
    if kind == FORWARD:
        for position in range(i, j):
            sequence[position] = sequence[position + 1]
        sequence[j] = first
    elif kind == BACKWARD:
        for position in range(j, i, -1):
            sequence[position] = sequence[position - 1]
        sequence[i] = last
    else:
        for step in range(1 if kind == SWAP else (j - i + 1) // 2):
            sequence[i + step], sequence[j - step] = sequence[j - step], sequence[i + step]


@inline
def _inner_gains(state: ListState, machine: int, i: int, j: int, needed: int) -> tuple[int, int]:
    """The gains of the swap and the twist, where their tangents let them pass `needed`; otherwise no more than that."""
    row, sums = state.rows[machine], state.sums[machine]
    head, last, inner, after = sums[i], sums[j + 1], sums[i + 1], sums[j]
    outer = inner.cost - head.cost + last.cost - after.cost - cost_at(state, row[i], last.time)
    outer -= cost_at(state, row[j], head.time + state.jobs[row[j]].duration)
    shift = state.jobs[row[j]].duration - state.jobs[row[i]].duration
    swap = twist = needed
    if outer - slide_bound(state, machine, i + 1, j, shift) > needed:
        swap = outer - slide(state, machine, i + 1, j, shift)
    # Reversed, a job that ran from s to e ends at `mirror` - s, which is `mirror` - s - e later.
    mirror, old = head.time + last.time, after.cost - inner.cost
    if outer - max(mirror * (after.slope - inner.slope) - (after.moment - inner.moment), -old) > needed:
        twist, position = outer + old, i + 1
        while position < j and twist > needed:
            twist -= cost_at(state, row[position], mirror - sums[position].time)
            position += 1
    return swap, twist


@inline
def _best_ending_at(state: ListState, machine: int, j: int) -> None:
    """Fill in the table for the first j + 1 positions. Both insertions are priced in constant time."""
    row, sums, best = state.rows[machine], state.sums[machine], state.steps[j + 1]
    best.gain, best.first = state.steps[j].gain, j
    end, own, duration = sums[j + 1].time, sums[j + 1].cost - sums[j].cost, state.jobs[row[j]].duration
    state.steps[j].overtaking = delayed = 0
    for i in range(j - 1, -1, -1):
        step, old = state.steps[i], sums[i + 1].cost - sums[i].cost
        step.overtaking += own - cost_at(state, row[j], end - state.jobs[row[i]].duration)
        delayed += cost_at(state, row[i], sums[i + 1].time + duration) - old
        forward = step.overtaking + old - cost_at(state, row[i], end)
        backward = own - cost_at(state, row[j], sums[i].time + duration) - delayed
        swap, twist = _inner_gains(state, machine, i, j, best.gain - step.gain)
        gain = max(max(forward, backward), max(swap, twist))
        if step.gain + gain > best.gain:
            best.gain, best.first = step.gain + gain, i
            best.kind = (
                FORWARD if gain == forward else BACKWARD if gain == backward else SWAP if gain == swap else TWIST
            )


@routine
def dynasearch(state: ListState, machine: int) -> int:
    """Apply the best set of independent interchanges to a row, and return its gain."""
    done = 0
    while done < state.lines[machine].length and not state.halt[0]:
        _best_ending_at(state, machine, done)
        done += 1
    gain = state.steps[done].gain
    while done > 0:
        step = state.steps[done]
        if step.first < done - 1:
            interchange(state.rows[machine], step.kind, step.first, done - 1)
        done = step.first
    if gain:
        tally(state, machine)
    return gain


@routine
def sequence_all(state: ListState) -> None:
    """Descend by dynasearch on every row that has changed."""
    for machine in range(len(state.lines)):
        while state.lines[machine].unsequenced:
            state.lines[machine].unsequenced = dynasearch(state, machine) > 0
