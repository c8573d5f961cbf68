"""The first schedule, and tuning its dispatch rule to the problem in hand by random variations."""

import threading

import numpy as np

from changeover.heuristics.plant import Plant, Records
from changeover.heuristics.precedence.dispatching import Queues, simulate
from changeover.heuristics.precedence.listing import ENTRY
from changeover.heuristics.precedence.rules import Rules, varied
from changeover.heuristics.precedence.searcher import Searcher, Value

PATIENCE = 300
"""Tuning ends after so many variations in a row that gain nothing: the search has better use for the time."""


def dispatched(plant: Plant, queues: Queues, rule: Records) -> Records:
    """The list that a rule gives."""
    simulate(plant, queues, rule)
    entries, places = np.zeros(len(queues.order), ENTRY), queues.places[queues.order]
    entries["operation"], entries["machine"], entries["opens"] = queues.order, places["machine"], places["opens"]
    return entries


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
            value = searcher.evaluate(dispatched(searcher.plant, queues, self._rules.in_ticks(rule)))
            worker.spend(searcher.size)
            with self._lock:
                self._failures += 1
                if not self._value or value < self._value:
                    self._best, self._value, self._failures = rule, value, 0
