"""Tuning the dispatch rule to the problem in hand by random variations."""

import threading

from changeover.heuristics.construction.rules import Rules, varied
from changeover.heuristics.search.precedence.searcher import Searcher, Value

PATIENCE = 300
"""Tuning ends after so many variations in a row that gain nothing: the search has better use for the time."""


class Tuning:
    """Threads share the best rule. They try the textbook's first."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._untried, self._lock = rules, list(rules.textbook), threading.Lock()
        self._best, self._value, self._failures = rules.textbook[0], Value(), 0

    def work(self, searcher: Searcher) -> None:
        """One thread's part. A simulation counts as an iteration for each operation."""
        worker, queues = searcher.worker, self._rules.new_queues()
        while not worker.over() and self._failures < PATIENCE:
            with self._lock:
                rule = self._untried.pop(0) if self._untried else varied(self._best, searcher.rng)
            value = searcher.evaluate(self._rules.dispatched(queues, rule))
            worker.spend(searcher.size)
            with self._lock:
                self._failures += 1
                if not self._value or value < self._value:
                    self._best, self._value, self._failures = rule, value, 0
