"""Tuning the dispatch rule to the problem in hand by random variations."""

import threading

import numpy as np

from changeover.heuristics.construction.dispatcher import Dispatcher, varied
from changeover.kernels.engine.evaluator import Evaluator
from changeover.kernels.team import Worker

PATIENCE = 300
"""The variations in a row without a gain after which tuning ends. The search then has better use for the time."""


class Tuning:
    """Threads share the best rule. They try the textbook's first."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._untried, self._lock = dispatcher, list(dispatcher.textbook), threading.Lock()
        self._best, self._value, self._failures = dispatcher.textbook[0], tuple[int, ...](), 0

    def work(self, worker: Worker, rng: np.random.Generator, evaluator: Evaluator) -> None:
        """One thread's part. A simulation counts as an iteration for each operation."""
        queues = self._dispatcher.new_queues()
        while not worker.over() and self._failures < PATIENCE:
            with self._lock:
                rule = self._untried.pop(0) if self._untried else varied(self._best, rng)
            value = self._dispatcher.evaluate(evaluator, queues, rule)
            worker.offer(evaluator.value, evaluator.best)
            worker.spend(evaluator.size)
            with self._lock:
                self._failures += 1
                if not self._value or value < self._value:
                    self._best, self._value, self._failures = rule, value, 0
