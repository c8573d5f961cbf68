"""One long cooling of a large schedule, in which threads anneal different stretches of the same list at once."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from changeover.heuristics.plant import Records
from changeover.heuristics.precedence.searcher import MAX_WINDOW, Searcher
from changeover.heuristics.precedence.styles import Style
from changeover.heuristics.precedence.surrogate import Surrogate

MAX_STRETCH = 20_000
"""The longest stretch. Taking one up costs a pass over the whole list, and working on it must not take long."""
FAR = 0.1
"""The share of the stretches that get one long window, in which whole jobs and campaigns move far."""
FAR_MOVES = 0.1
"""Those moves are slow, so such a stretch gets only this share of the usual number."""
JUSTIFY_EVERY = 2
"""Sweeps between two justifications while those gain. After one that does not, there are twice as many."""
DRIFT = 4
"""A schedule that costs more than the best by a delay of so many operations to the whole plant has gone astray."""


class Sweep:
    """Any order of a stretch keeps the list valid, so stretches that do not overlap can change independently."""

    def __init__(self, entries: Records, threads: int) -> None:
        self._entries, self._threads = entries.copy(), threads
        self._taken: list[range] = []
        self._cursor, self._swept, self._interval = 0, 0.0, JUSTIFY_EVERY
        self._exclusive, self._change = False, threading.Condition()

    def work(self, searcher: Searcher, surrogate: Surrogate, style: Style, done: Callable[[], bool]) -> None:
        """One thread's part."""
        worker, rng = searcher.worker, searcher.rng
        far = replace(style, window=MAX_WINDOW, one_job=0.5, two_jobs=0.2, campaign=0.2)
        while not worker.over() and not done():
            with self._claim(rng.uniform(0.6, 1.0)) as (stretch, entries):
                if stretch is None:
                    self._renew(searcher, entries)
                    continue
                value = searcher.evaluate(entries)
                if surrogate.holds:
                    surrogate.adapt(value, worker.team.value)
                moves = style.moves * len(stretch)
                if rng.random() < FAR:
                    searcher.adopt(far)
                    moves *= FAR_MOVES
                else:
                    searcher.adopt(replace(style, window=style.window * rng.uniform(0.8, 1.2)))
                temperature = style.hottest * (style.coldest / style.hottest) ** worker.progress()
                searcher.anneal(entries, stretch, temperature, moves)
        with self._change:
            entries = self._entries.copy()
        searcher.evaluate(entries)

    def _renew(self, searcher: Searcher, entries: Records) -> None:
        """Justify the list if that gains, and go back to the best one if this is far worse."""
        best = searcher.worker.team.best
        searcher.evaluate(best)
        bar = searcher.cost + DRIFT * searcher.unit * (1 - searcher.worker.progress()) * searcher.total_slope()
        searcher.evaluate(entries)
        if searcher.cost > bar:
            entries[:] = searcher.sorted(best)
        cost, justified = searcher.cost, entries.copy()
        searcher.repack(justified, searcher.times(), 0, False)
        gained = searcher.cost < cost
        self._interval = JUSTIFY_EVERY if gained else min(2 * self._interval, 8 * JUSTIFY_EVERY)
        if gained:
            entries[:] = searcher.sorted(justified)

    @contextmanager
    def _claim(self, share: float) -> Iterator[tuple[range | None, Records]]:
        """A free stretch, or now and then None for the whole list, and a copy of the list to change it in."""
        count = len(self._entries)
        with self._change:
            self._change.wait_for(lambda: not self._exclusive and sum(map(len, self._taken)) < count)
            whole = self._exclusive = self._swept >= self._interval
            if whole:
                self._change.wait_for(lambda: not self._taken)
            stretch = range(count) if whole else self._next_stretch(share)
            self._swept = 0 if whole else self._swept + len(stretch) / count
            self._taken.append(stretch)
            entries = self._entries.copy()
        try:
            yield None if whole else stretch, entries
        finally:
            with self._change:
                self._entries[stretch.start : stretch.stop] = entries[stretch.start : stretch.stop]
                self._taken.remove(stretch)
                self._exclusive &= not whole
                self._change.notify_all()

    def _next_stretch(self, share: float) -> range:
        """From where the last one ended. Lengths vary, so that no seam stays in one place."""
        count, first = len(self._entries), self._cursor % len(self._entries)
        while taken := next((other for other in self._taken if first in other), None):
            first = taken.stop % count
        if self._threads == 1 and count <= MAX_STRETCH:
            return range(count)
        length = max(1, int(share * min(MAX_STRETCH, count / self._threads)))
        stop = min([count, *(other.start for other in self._taken if other.start > first)])
        self._cursor = first + length if stop - first > 1.3 * length else stop
        return range(first, self._cursor)
