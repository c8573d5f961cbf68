"""The search under commitments: the annealing in windows, from the given plan, with a price on each moved operation.

It takes independent machines too. Rules, recombination and justification would each rearrange the whole plan, so
they are left out.
"""

import math
import threading
from collections.abc import Callable
from functools import partial

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search.general import styles
from changeover.heuristics.search.general.parts import Parts, even_shares
from changeover.heuristics.search.general.searcher import TINY, Searcher, window_size
from changeover.heuristics.search.general.styles import Style
from changeover.heuristics.search.general.surrogate import Surrogate
from changeover.kernels.plant import StructuredArray

INSERTION = 0.2
"""The most of the budget that goes into finding places for new operations."""
TRIES, ROUND = 400, 50
"""How many places are tried for each of them, and how many in one call."""
PROHIBITIVE = 1e9
"""The price of a move meanwhile."""
USUAL_MOVES = 6_000
"""The moves for each operation that one cooling needs. A budget that buys more is spent on several coolings."""
MAX_COOLINGS = 8
FEW_MOVES, MANY_MOVES = 5_000, 50_000
"""For each operation. Between these, the search turns from mild to bold."""
COOLED = 0.1
"""What is left of a style's warmth at the end."""
LONGEST = 4
"""A long window, in usual ones."""
TOLERANCE = 10
"""The loss, as a multiple of the temperature, above which a visit is undone because its window's prices have erred."""


def inserted(data: Indexed, run: Run, start: Start) -> Outcome:
    """Move the operations that have no old place to where they cost least, and nothing else."""
    parts = _begun(data, run, start)
    added = [o for o in range(len(data.release)) if o not in data.places and o not in data.pins]

    def work(searcher: Searcher) -> None:
        searcher.adopt(styles.INSERTION)
        Surrogate(searcher, next(iter(parts.open_levels()), 0))
        searcher.adopt(styles.INSERTION)
        searcher.keep_to(added, PROHIBITIVE)
        entries = searcher.sorted(searcher.worker.team.best)
        while searcher.worker.iterations < TRIES * len(added) and not searcher.worker.over():
            searcher.anneal(entries, range(len(entries)), 0.0, ROUND)

    if added:
        parts.part(INSERTION, work)
    return parts.outcome()


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Improve a start that keeps its pins."""
    assert start is not None
    parts = _begun(data, run, start)

    def improve(level: int, share: float) -> None:
        moves = parts.share_in_iterations(share) / len(parts.best)
        coolings = max(1, min(MAX_COOLINGS, int(moves / USUAL_MOVES)))
        boldness = math.log(min(MANY_MOVES, max(FEW_MOVES, moves)) / FEW_MOVES, MANY_MOVES / FEW_MOVES)
        style = styles.repair(1 if len(parts.best) <= TINY else boldness) if data.places else styles.FREE_REPAIR
        for own in even_shares(share, coolings):
            if not parts.settled(level):
                _cool(parts, level, style, own)

    parts.by_levels(improve)
    return parts.outcome()


def _begun(data: Indexed, run: Run, start: Start) -> Parts:
    parts = Parts(data, run)
    parts.begin(start)
    return parts


def _cool(parts: Parts, level: int, style: Style, share: float) -> None:
    threads = parts.run.budget.workers
    lists = -(-threads // max(1, len(parts.best) // (2 * window_size(parts.plant, style))))
    entries = parts.searchers[0].sorted(parts.best)
    coolings = [_Cooling(entries) for _ in range(lists)]
    parts.part(
        share,
        lambda searcher: coolings[searcher.worker.number % lists].work(
            searcher, level, style, partial(parts.settled, level)
        ),
    )


class _Cooling:
    """One list, whose windows are visited in random order. Threads take windows that do not overlap.

    Each visit is judged on the whole list, since a pin behind its window may not hold.
    """

    def __init__(self, entries: StructuredArray) -> None:
        self._entries, self._taken = entries.copy(), list[range]()
        self._change = threading.Condition()

    def work(self, searcher: Searcher, level: int, style: Style, done: Callable[[], bool]) -> None:
        searcher.adopt(style)
        worker, surrogate = searcher.worker, Surrogate(searcher, level)
        while not worker.over() and not done():
            own = styles.far_reaching(style) if searcher.rng.random() < style.far else style
            searcher.adopt(own)
            searcher.warm(style.warmth * COOLED ** worker.progress())
            self._visit(searcher, surrogate, own)

    def _visit(self, searcher: Searcher, surrogate: Surrogate, style: Style) -> None:
        count = len(self._entries)
        size = min(window_size(searcher.plant, style), LONGEST * window_size(searcher.plant, styles.PLANT))
        with self._change:
            while True:
                first = min(count - size, max(0, int(searcher.rng.integers(-size // 2, count - size // 2))))
                if all(other.stop <= first or first + size <= other.start for other in self._taken):
                    break
                if searcher.rng.random() < 0.1:
                    self._change.wait(0.001)
            self._taken.append(window := range(first, first + size))
            entries = self._entries.copy()
        try:
            heat = style.hottest * (style.coldest / style.hottest) ** searcher.worker.progress()
            searcher.anneal(entries, window, heat, style.moves * size)
            with self._change:
                self._merge(searcher, surrogate, entries[first : window.stop], window, heat)
        finally:
            with self._change:
                self._taken.remove(window)
                self._change.notify_all()

    def _merge(
        self, searcher: Searcher, surrogate: Surrogate, visited: StructuredArray, window: range, heat: float
    ) -> None:
        merged = self._entries.copy()
        merged[window.start : window.stop] = visited
        value = searcher.evaluate(self._entries)
        threshold = searcher.cost + TOLERANCE * searcher.temperature(heat)
        after = searcher.evaluate(merged)
        if searcher.cost <= threshold:
            self._entries, value = merged, after
        if surrogate.holds:
            surrogate.adapt(value, searcher.worker.team.value)
