"""The machine-based neighbourhood: each pair's best exchange, and the best set of them that shares no machine."""

from changeover.heuristics.kernels.bare import bare
from changeover.heuristics.kernels.compiling import inline, kernel, routine
from changeover.heuristics.papers.della_croce.dynasearch import sequence_all
from changeover.heuristics.papers.della_croce.matching import match
from changeover.heuristics.papers.della_croce.state import Desk, cost_at, slide, slide_bound, tally


@inline
def _note(desk: Desk, a: int, b: int, gain: int, given: int, place: int, swap: bool) -> None:
    desk.gains[a, b] = desk.gains[b, a] = gain
    exchange = desk.exchanges[min(a, b), max(a, b)]
    exchange.giver, exchange.given, exchange.place, exchange.swap = a, given, place, swap


@inline
def _moves(desk: Desk, a: int, i: int, b: int) -> None:
    """Try the job at `i` of `a` in every place of `b`."""
    job, sums = desk.rows[a, i], desk.sums[b]
    duration = desk.jobs[job].duration
    gain = desk.sums[a, i + 1].cost - desk.sums[a, i].cost - slide(desk, a, i + 1, desk.lines[a].length, -duration)
    place = desk.lines[b].length
    while gain > desk.gains[a, b]:
        own = cost_at(desk, job, sums[place].time + duration)
        if gain - own > desk.gains[a, b]:
            _note(desk, a, b, gain - own, i, place, False)
        if place == 0:
            break
        place -= 1
        gain -= slide(desk, b, place, place + 1, duration)


@inline
def _swaps(desk: Desk, a: int, i: int, b: int) -> None:
    """Try the job at `i` of `a` in exchange for each job of `b`."""
    mine, head, stop_a, stop_b = desk.rows[a, i], desk.sums[a, i], desk.lines[a].length, desk.lines[b].length
    for j in range(stop_b):
        theirs, other = desk.rows[b, j], desk.sums[b, j]
        shift = desk.jobs[theirs].duration - desk.jobs[mine].duration
        gain = desk.sums[a, i + 1].cost - head.cost - cost_at(desk, theirs, head.time + desk.jobs[theirs].duration)
        gain += desk.sums[b, j + 1].cost - other.cost - cost_at(desk, mine, other.time + desk.jobs[mine].duration)
        least = slide_bound(desk, a, i + 1, stop_a, shift) + slide_bound(desk, b, j + 1, stop_b, -shift)
        if gain - least > desk.gains[a, b]:
            gain -= slide(desk, a, i + 1, stop_a, shift) + slide(desk, b, j + 1, stop_b, -shift)
            if gain > desk.gains[a, b]:
                _note(desk, a, b, gain, i, j, True)


@routine
def find_exchanges(desk: Desk) -> None:
    """Find the best move or swap of every pair with a changed row."""
    for a in range(len(desk.lines)):
        for b in range(a):
            if desk.lines[a].unpaired or desk.lines[b].unpaired:
                desk.gains[a, b] = desk.gains[b, a] = 0
                for giver, taker in ((a, b), (b, a)):
                    for i in range(desk.lines[giver].length):
                        if desk.halt[0]:
                            return
                        _moves(desk, giver, i, taker)
                        if giver == a:
                            _swaps(desk, a, i, b)
    for a in range(len(desk.lines)):
        desk.lines[a].unpaired = False


@routine
def make_exchanges(desk: Desk) -> bool:
    """Make the exchanges of the matching, and say whether there were any."""
    made = False
    for first in range(len(desk.lines)):
        second = desk.mates[0, first]
        if second > first:
            exchange = desk.exchanges[first, second]
            a, b = exchange.giver, first + second - exchange.giver
            giving, taking, job = desk.rows[a], desk.rows[b], desk.rows[a, exchange.given]
            if exchange.swap:
                giving[exchange.given] = taking[exchange.place]
            else:
                desk.lines[a].length -= 1
                for position in range(exchange.given, desk.lines[a].length):
                    giving[position] = giving[position + 1]
                for position in range(desk.lines[b].length, exchange.place, -1):
                    taking[position] = taking[position - 1]
                desk.lines[b].length += 1
            taking[exchange.place] = job
            tally(desk, a)
            tally(desk, b)
            made = True
    return made


@kernel
def descend_rows(desk: Desk, matched: bool, exchanging: bool) -> bool:
    """Alternate dynasearch and the matching until neither gains. Without `exchanging`, use dynasearch alone.

    Returns False if a matching is too hard: put one into `mates`, and call again as `matched`.
    """
    desk = bare(desk)
    while not matched or make_exchanges(desk):
        sequence_all(desk)
        if exchanging:
            find_exchanges(desk)
        if desk.halt[0] or not exchanging:
            break
        matched = match(desk.gains, desk.mates)
        if not matched:
            return False
    return True
