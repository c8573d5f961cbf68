"""Recombining schedules job by job, where the budget buys thousands of short descents.

Which jobs go first is settled early in a cooling, and badly. A child takes each job's times from one of its parents, is
packed and justified, and is then improved a little.
"""

import threading
from collections.abc import Callable

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.heuristics.search.general.searcher import Searcher
from changeover.heuristics.search.general.styles import Style
from changeover.heuristics.search.general.surrogate import Surrogate
from changeover.kernels.compiling import kernel
from changeover.kernels.engine.budgets import Budgets
from changeover.kernels.engine.evaluator import Value
from changeover.kernels.plant import StructuredArray
from changeover.kernels.randomness import Random, below, happens, uniform

SCATTER = 0.3
"""The first members have their jobs shifted by about this share of the schedule's length."""
INHERITANCE = 0.3
"""The share of a child's jobs that come from its second parent. With less, it is more often good and less often new."""
MUTATIONS, MUTATION = 1.0, 5
"""The mean number of a child's jobs that are shifted, and the longest shift in typical durations."""
MIN_MOVES = 200
"""The least moves of a child's annealing, which is then still quicker than calling the kernels."""
REASSIGN = 0.5
"""The share of the children whose operations may change machines while they are packed."""
DECLINE_ANEW = 0.5
"""The share of the children that decline jobs at random. The others decline what the best schedule does."""
SPACING = 2.2
"""The distance between members at the start, in typical durations for each operation. It falls to 0 as the budget
ends."""
MIX = 0.5
"""The share of the children whose kept modes come from both parents."""
REVISE = 0.3
"""Where modes take more or less material: up to this share of a child's operations may change them while packed."""
PENALTIES = (0.3, 1000.0)
"""Each child draws the price of what is held from this range."""
_PLACE = np.dtype([("machine", "i8"), ("way", "i8")])


class Pool:
    """A member is each operation's time, machine and way. Threads share the pool."""

    def __init__(self, size: int, operations: int) -> None:
        self._times, self._places = np.zeros((size, operations), np.int64), np.zeros((size, operations), _PLACE)
        self._values: list[Value] = []
        self._lock = threading.Lock()

    def work(self, searcher: Searcher, surrogate: Surrogate, style: Style, done: Callable[[], bool]) -> None:
        """Do one thread's part of the evolution."""
        worker, rng, everything = searcher.worker, searcher.rng, range(searcher.size)
        first = searcher.sorted(worker.team.best)
        times = searcher.times()
        if searcher.data.optional:  # What is left out may stand before its predecessors, and a child may accept it.
            first = first[np.argsort(np.array(searcher.data.rank)[first["operation"]])]
        if worker.number == 0:
            self._admit(searcher, searcher.evaluate(worker.team.best))
        searcher.adopt(style)
        moves = max(MIN_MOVES, style.moves * searcher.size)
        budgets = Budgets(searcher.data, searcher.rules)
        while not worker.over() and not done():
            if surrogate.holds:
                surrogate.draw_penalty(np.exp(rng.uniform(*np.log(PENALTIES))))
            child = first.copy()
            keys = (
                self.cross(searcher, style, child)
                if len(self._values) == len(self._times)
                else _scattered(searcher, times)
            )
            if searcher.data.optional:
                jobs = np.array(sorted(searcher.data.optional))
                is_new = rng.random() < DECLINE_ANEW
                declined = (
                    jobs[rng.random(len(jobs)) < rng.random()]
                    if is_new
                    else searcher.evaluator.declined(worker.team.best)
                )
                searcher.evaluator.decline(child, declined)
            if budgets.exists:
                budgets.reconsider(child, rng, searcher.controls.random, len(self._values) < len(self._times))
                searcher.evaluator.packing.revises[:] = rng.random(searcher.size) < REVISE * rng.random()
            searcher.repack(child, keys, style.shifts, rng.random() < REASSIGN)
            temperature = style.hottest * (style.coldest / style.hottest) ** rng.random()
            value = (
                searcher.anneal(child, everything, temperature, moves, quench=True)
                if style.moves
                else searcher.evaluate(child)
            )
            self._admit(searcher, value)

    def cross(self, searcher: Searcher, style: Style, child: StructuredArray) -> Integers:
        """Give a list the machines of a new child, and return that child's times."""
        keys, origins = np.empty(searcher.size, np.int64), np.empty((len(searcher.network.jobs), 2), np.int64)
        rates, random = (INHERITANCE, MUTATIONS / len(origins), MUTATION * searcher.unit), searcher.controls.random
        if searcher.rng.random() < style.stretches:
            return self._splice(searcher.rng, child, searcher.activities.ways["is_kept"])
        # A parent that another thread replaces meanwhile still gives a valid child.
        _cross(self._times, self._places, searcher.network.owner, rates, origins, child, keys, random)
        return keys

    def _splice(self, rng: np.random.Generator, child: StructuredArray, keeps_mode: StructuredArray) -> Integers:
        """Keep a stretch of one parent's time, and put all else around it in the order of the other's."""
        one = int(rng.integers(len(self._times)))
        other = one - int(rng.integers(1, len(self._times)))
        hers, his = self._times[one], self._times[other]
        low, high = np.sort(rng.uniform(-0.1, 1.1, 2)) * hers.max()
        is_kept, shift = (low <= hers) & (hers < high), int(his.max() + 1)
        keys = np.where(is_kept, hers, his + np.where(hers < low, -shift, shift))
        if rng.random() < 0.5:
            keys = np.where(is_kept, (low + (high - low) * his / shift).astype(np.int64), hers)
        child[["machine", "way"]] = self._places[one, child["operation"]]
        if (mixed := (keeps_mode[: len(keys)] & ~is_kept)[child["operation"]]).any() and rng.random() < MIX:
            child["way"][mixed] = self._places["way"][other, child["operation"][mixed]]
        return keys

    def _admit(self, searcher: Searcher, value: Value) -> None:
        """The schedule that was last evaluated competes with its nearest member if they are close, else the worst."""
        times, spacing = searcher.times(), SPACING * searcher.unit * searcher.size * (1 - searcher.worker.progress())
        with self._lock:
            rival = len(self._values)
            if rival < len(self._times):
                self._values.append(value)
            elif value <= (worst := max(self._values)):
                distances = np.abs(self._times - times).sum(axis=1)
                rival = int(distances.argmin()) if distances.min() <= spacing else self._values.index(worst)
            if rival < len(self._values) and value <= self._values[rival]:
                self._values[rival], self._times[rival], own = value, times, self._places[rival]
                own["machine"], own["way"] = searcher.machines(), searcher.activities.ways["way"]


@kernel
def _cross(
    times: Integers,
    places: StructuredArray,
    owner: Integers,
    rates: tuple[float, float, float],
    origins: Integers,
    child: StructuredArray,
    keys: Integers,
    random: Random,
) -> None:
    """`origins` receives each job's parent and shift."""
    inheritance, mutation, reach = rates
    one = below(random, len(times))
    other = (one + 1 + below(random, len(times) - 1)) % len(times)
    for job in range(len(origins)):
        origins[job, 0] = other if happens(random, inheritance) else one
        origins[job, 1] = int((2 * uniform(random) - 1) * reach) if happens(random, mutation) else 0
    for position in range(len(child)):
        operation = child[position].operation
        parent, shift = origins[owner[operation], 0], origins[owner[operation], 1]
        own, keys[operation] = places[parent, operation], times[parent, operation] + shift
        child[position].machine, child[position].way = own.machine, own.way


def _scattered(searcher: Searcher, times: Integers) -> Integers:
    shifts = searcher.rng.normal(scale=SCATTER * max(1, times.max()), size=len(searcher.network.jobs))
    return times + shifts.astype(np.int64)[searcher.network.owner]
