"""One long cooling of a large schedule. Each thread sweeps the list from start to end, behind the one before."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import takewhile

from changeover.heuristics.search.general.searcher import Searcher, window_size
from changeover.heuristics.search.general.styles import Style, far_reaching
from changeover.heuristics.search.general.surrogate import Surrogate
from changeover.kernels.plant import StructuredArray

STRETCHES = 4
"""In a sweep, for each thread. With more, threads wait less for each other, and take up the whole list more often."""
MAX_STRETCH = 10_000
"""The longest stretch, so that the temperature and the best schedule stay up to date."""
FAR = 0.1
"""The share of the sweeps that have long windows, in which whole jobs and campaigns move far."""
JITTER = 0.2
"""Windows vary in length by this share, so that no seam stays in one place."""
USUAL_MOVES, MAX_HEAT = 10_000, 5
"""The moves for each operation that a style's highest temperature suits, and the largest factor on that temperature. A
smaller budget starts colder, and a larger one hotter."""
JUSTIFY_EVERY, JUSTIFY_AT_LEAST = 2, 16
"""The fewest and the most sweeps of a thread between two justifications. They are few while justifying gains."""
DRIFT, THERMAL = 4, 0.5
"""A schedule has gone astray if it costs more than the best by a delay of `DRIFT` operations to the whole plant, plus
the share `THERMAL` of the temperature for each operation."""
CAUTION, MAX_CAUTION = 1.5, 20
"""The search then goes back to the best schedule. Its caution grows by this factor, up to a limit: it gets colder, and
its windows see more curvature behind them."""


class Sweep:
    """Any order of a stretch keeps the list valid, so threads can change stretches that do not overlap.

    A change upsets the times of all that follows it, which the rest of its sweep mends. So a thread keeps its own list
    up to where it is, and takes only what lies ahead from the shared one.
    """

    def __init__(self, entries: StructuredArray, threads: int) -> None:
        self._entries, self._threads = entries.copy(), threads
        self._cursors: list[list[int]] = []
        """For each sweep under way, the oldest first: the position from which it may still change the list."""
        self._sweeps, self._interval, self._caution = 0, JUSTIFY_EVERY, 1.0
        self._temperature: float = 0.0
        self._change = threading.Condition()

    def work(self, searcher: Searcher, surrogate: Surrogate, style: Style, done: Callable[[], bool]) -> None:
        """Do one thread's part of the sweep."""
        worker, entries = searcher.worker, self._entries.copy()
        while not worker.over() and not done():
            own = self._varied(searcher, style)
            searcher.adopt(own)
            with closing(self._sweep(searcher, entries, window_size(searcher.plant, own))) as stretches:
                for stretch in stretches:
                    if worker.over() or done():
                        return
                    value = searcher.anneal(entries, stretch, self._heat(searcher, own), own.moves * len(stretch))
            if surrogate.holds:
                surrogate.adapt(value, worker.team.value)

    def _varied(self, searcher: Searcher, style: Style) -> Style:
        style = replace(style, frontier_curvature=style.frontier_curvature * self._caution)
        if searcher.rng.random() < FAR:
            return far_reaching(style)
        return replace(style, window=style.window * searcher.rng.uniform(1 - JITTER, 1 + JITTER))

    def _heat(self, searcher: Searcher, style: Style) -> float:
        budget = searcher.worker.expected() * self._threads / (searcher.size * USUAL_MOVES)
        hottest = max(style.coldest, style.hottest * min(budget, MAX_HEAT) / self._caution)
        self._temperature = hottest * (style.coldest / hottest) ** searcher.worker.progress()
        return self._temperature

    def _sweep(self, searcher: Searcher, entries: StructuredArray, window: int) -> Generator[range, None, None]:
        """The stretches of one sweep, which overlap by half a window. Each is to be changed in `entries` meanwhile."""
        count, cursor = len(entries), [0]
        length = min(MAX_STRETCH, max(window, count // (STRETCHES * self._threads) if self._threads > 1 else count))
        number = -(-(count - window // 2) // max(1, length - window // 2))
        with self._change:
            self._change.wait_for(lambda: not self._cursors or self._sweeps < self._interval * self._threads)
            if self._sweeps >= self._interval * self._threads:
                self._renew(searcher)
            self._sweeps += 1
            self._cursors.append(cursor)
        try:
            for index in range(1, number + 1):
                first, following = cursor[0], (count - window // 2) * index // number
                stop = following + window // 2
                with self._change:
                    self._change.wait_for(partial(self._is_free, cursor, stop))
                    entries[first:] = self._entries[first:]
                yield range(first, stop)
                with self._change:
                    self._entries[first:stop], cursor[0] = entries[first:stop], following
                    self._change.notify_all()
        finally:
            with self._change:
                self._cursors = [other for other in self._cursors if other is not cursor]
                self._change.notify_all()

    def _is_free(self, cursor: list[int], stop: int) -> bool:
        return all(other[0] >= stop for other in takewhile(lambda other: other is not cursor, self._cursors))

    def _renew(self, searcher: Searcher) -> None:
        """Go back to the best list if this one is far worse, and justify it if that gains."""
        best, self._sweeps = searcher.worker.team.best, 0
        searcher.evaluate(best)
        delays = DRIFT * len(searcher.plant.machines) + THERMAL * self._temperature * searcher.size
        threshold = searcher.cost + delays * searcher.unit * searcher.scale()
        searcher.evaluate(self._entries)
        if searcher.cost > threshold:
            self._entries, self._caution = searcher.sorted(best), min(MAX_CAUTION, self._caution * CAUTION)
        cost, justified = searcher.cost, self._entries.copy()
        searcher.repack(justified, searcher.times(), 0, False)
        gained = searcher.cost < cost
        self._interval = JUSTIFY_EVERY if gained else min(2 * self._interval, JUSTIFY_AT_LEAST)
        if gained:
            self._entries = searcher.sorted(justified)
