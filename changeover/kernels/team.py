"""Threads that search side by side, share their best schedule, and split a run's budget."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np

from changeover.core.problems.problem import Problem
from changeover.core.runs.run import Outcome, Run
from changeover.core.schedules.timing import Batches
from changeover.kernels.randomness import Random, generator

SLICE = 400_000
"""The steps of work in one call of a kernel: a few milliseconds, since compiled code hears no stop signal."""


def descent_moves(operations: int) -> int:
    """About how many moves one descent takes. `search` counts moves, however it descends."""
    return 200 + 3 * operations**2 // 2


def value_of(problem: Problem, measure: int) -> tuple[int, ...]:
    """A schedule's value for a team, where there are no deadlines and every level is a multiple of this one measure."""
    return (0, *(measure * sum(level.values()) for level in problem.objective))


class Team:
    """The best schedule that any worker has offered, in whatever array form the method keeps one."""

    def __init__(self, run: Run, source: str, decide: Callable[[Any], Batches] | None = None) -> None:
        """`decide` turns that form into decisions. With it, the best schedule can be watched while the team works."""
        self.run, self._decide = run, decide
        self.value: tuple[int, ...] = ()
        self.best: Any = None
        self.iterations = 0
        self.halt = np.zeros(1, np.uint8)
        """Set once the run is over, for kernels whose steps are too long to wait for."""
        self._source = source
        self._lock = threading.Lock()

    def offer(self, value: tuple[int, ...], schedule: Any) -> None:
        """Keep a copy of a schedule if it is the best so far. Its value is its time past deadlines, then its levels."""
        with self._lock:
            if self.best is None or value < self.value:
                self.value, self.best = value, schedule.copy()
                if value[0] == 0:
                    self.run.improve(value[1:], self._source, self._decide and partial(self._decide, self.best))

    def successor(self, run: Run) -> "Team":
        """A new team that begins with this one's best schedule."""
        team = Team(run, self._source, self._decide)
        team.offer(self.value, self.best)
        return team

    def outcome(self) -> Outcome:
        """The best schedule as decisions."""
        assert self._decide is not None
        return Outcome(self._decide(self.best), self.iterations)

    def settled(self, level: int) -> bool:
        """Whether the best schedule meets every deadline, and a level's bound. Past the last level there is none."""
        if self.value[0] or level >= len(self.run.bound):
            return not self.value[0]
        return (bound := self.run.bound[level]) is not None and self.value[1 + level] <= bound

    def work(self, task: Callable[["Worker"], None], threads: int | None = None) -> None:
        """Run a task on every worker, or on `threads`. The calling thread only waits, so that it can take Ctrl-C."""
        workers = [Worker(self, number) for number in range(threads or self.run.budget.workers)]
        if not self.run.threaded:
            task(workers[0])
            self.iterations = workers[0].iterations
            return
        with ThreadPoolExecutor(len(workers), "changeover") as pool:
            try:
                futures = [pool.submit(self._join, task, worker) for worker in workers]
                while wait(futures, timeout=0.02).not_done:
                    if any(future.done() and future.exception() for future in futures):
                        self.run.abort()
                    self.halt[0] = self.run.over()
            except BaseException:
                self.run.abort()
                self.halt[0] = True
                raise
        for future in futures:
            future.result()
        self.iterations = sum(worker.iterations for worker in workers)

    def _join(self, task: Callable[["Worker"], None], worker: "Worker") -> None:
        if self.run.side_task and worker.number == self.run.budget.workers - 1:
            self.run.side_task()
            worker.began = self.run.elapsed()
        task(worker)


class Worker:
    """One thread's share of the budget. An iteration limit sets the pace if there is one, so that runs repeat."""

    def __init__(self, team: Team, number: int) -> None:
        budget = team.run.budget
        self.team, self.number, self.seed = team, number, budget.seed
        self.offer = team.offer
        self.iterations = 0
        self.quota = math.inf if budget.iterations is None else (budget.iterations + number) // budget.workers
        self.began = team.run.elapsed()

    def kernel_random(self) -> Random:
        """This worker's random numbers for kernels, from their beginning."""
        return generator(self.seed, 1 + self.number)

    def numpy_random(self) -> np.random.Generator:
        """A random generator for this worker's Python code."""
        return np.random.default_rng([self.seed, self.number])

    def spend(self, iterations: int) -> None:
        """Count iterations as spent, up to the quota."""
        self.iterations += self.allowance(iterations)

    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        if self.quota != math.inf:
            return self.iterations / self.quota if self.quota else 1.0
        left = self.team.run.remaining()
        spent = self.team.run.elapsed() - self.began
        return spent / (spent + left) if left else 1.0

    def allowance(self, most: float) -> int:
        """How many iterations the next slice may take, if it wants `most`."""
        return math.ceil(min(most, self.quota - self.iterations, 10**12))

    def expected(self) -> float:
        """How many iterations the whole budget buys, at the speed so far."""
        return self.quota if self.quota != math.inf else self.iterations / max(1e-9, self.progress())

    def over(self) -> bool:
        """Whether the worker should return now."""
        return self.iterations >= self.quota or self.team.run.over()
