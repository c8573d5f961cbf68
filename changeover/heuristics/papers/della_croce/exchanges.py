"""The machine-based neighbourhood: each pair's best exchange, and the best set of them that shares no machine."""

from changeover.heuristics.papers.della_croce.dynasearch import sequence_all
from changeover.heuristics.papers.della_croce.matching import match
from changeover.heuristics.papers.della_croce.state import ListState, cost_at, slide, slide_bound, tally
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine


@inline
def _note(state: ListState, a: int, b: int, gain: int, given: int, place: int, swap: bool) -> None:
    state.gains[a, b] = state.gains[b, a] = gain
    exchange = state.exchanges[min(a, b), max(a, b)]
    exchange.giver, exchange.given, exchange.place, exchange.swap = a, given, place, swap


@inline
def _moves(state: ListState, a: int, i: int, b: int) -> None:
    """Try the job at `i` of `a` in every place of `b`."""
    job, sums = state.rows[a, i], state.sums[b]
    duration = state.jobs[job].duration
    gain = state.sums[a, i + 1].cost - state.sums[a, i].cost - slide(state, a, i + 1, state.lines[a].length, -duration)
    place = state.lines[b].length
    while gain > state.gains[a, b]:
        own = cost_at(state, job, sums[place].time + duration)
        if gain - own > state.gains[a, b]:
            _note(state, a, b, gain - own, i, place, False)
        if place == 0:
            break
        place -= 1
        gain -= slide(state, b, place, place + 1, duration)


@inline
def _swaps(state: ListState, a: int, i: int, b: int) -> None:
    """Try the job at `i` of `a` in exchange for each job of `b`."""
    mine, head, stop_a, stop_b = state.rows[a, i], state.sums[a, i], state.lines[a].length, state.lines[b].length
    for j in range(stop_b):
        theirs, other = state.rows[b, j], state.sums[b, j]
        shift = state.jobs[theirs].duration - state.jobs[mine].duration
        gain = state.sums[a, i + 1].cost - head.cost - cost_at(state, theirs, head.time + state.jobs[theirs].duration)
        gain += state.sums[b, j + 1].cost - other.cost - cost_at(state, mine, other.time + state.jobs[mine].duration)
        least = slide_bound(state, a, i + 1, stop_a, shift) + slide_bound(state, b, j + 1, stop_b, -shift)
        if gain - least > state.gains[a, b]:
            gain -= slide(state, a, i + 1, stop_a, shift) + slide(state, b, j + 1, stop_b, -shift)
            if gain > state.gains[a, b]:
                _note(state, a, b, gain, i, j, True)


@routine
def find_exchanges(state: ListState) -> None:
    """Find the best move or swap of every pair with a changed row."""
    for a in range(len(state.lines)):
        for b in range(a):
            if state.lines[a].unpaired or state.lines[b].unpaired:
                state.gains[a, b] = state.gains[b, a] = 0
                for giver, taker in ((a, b), (b, a)):
                    for i in range(state.lines[giver].length):
                        if state.halt[0]:
                            return
                        _moves(state, giver, i, taker)
                        if giver == a:
                            _swaps(state, a, i, b)
    for a in range(len(state.lines)):
        state.lines[a].unpaired = False


@routine
def make_exchanges(state: ListState) -> bool:
    """Make the exchanges of the matching, and say whether there were any."""
    made = False
    for first in range(len(state.lines)):
        second = state.mates[0, first]
        if second > first:
            exchange = state.exchanges[first, second]
            a, b = exchange.giver, first + second - exchange.giver
            giving, taking, job = state.rows[a], state.rows[b], state.rows[a, exchange.given]
            if exchange.swap:
                giving[exchange.given] = taking[exchange.place]
            else:
                state.lines[a].length -= 1
                for position in range(exchange.given, state.lines[a].length):
                    giving[position] = giving[position + 1]
                for position in range(state.lines[b].length, exchange.place, -1):
                    taking[position] = taking[position - 1]
                state.lines[b].length += 1
            taking[exchange.place] = job
            tally(state, a)
            tally(state, b)
            made = True
    return made


@kernel
def descend_rows(state: ListState, matched: bool, exchanging: bool) -> bool:
    """Alternate dynasearch and the matching until neither gains. Without `exchanging`, use dynasearch alone.

    Returns False if a matching is too hard: put one into `mates`, and call again as `matched`.
    """
    state = bare(state)
    while not matched or make_exchanges(state):
        sequence_all(state)
        if exchanging:
            find_exchanges(state)
        if state.halt[0] or not exchanging:
            break
        matched = match(state.gains, state.mates)
        if not matched:
            return False
    return True
