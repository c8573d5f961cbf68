"""Closing the gap between a bound and a value, by asking again and again whether anything lies within a limit.

The nearer a limit is to the optimum, the longer its tree. So limits rise from the bound, and each one that is refuted
is a new bound. No choice of a limit reads the clock.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from changeover.core.runs.run import Run

PARTS, FIRST_STRIDE = 8, 0.005
"""Roots alone narrow the gap until they can gain only this part of it. Limits then rise by that, or this share."""
SLOW_GROWTH, FAST_GROWTH, TOO_LONG = 2.5, 6.0, 12
"""By a tree's effort over the last one's: the stride doubles below, and halves above; the tree is set aside."""
LEAST_EFFORT = 40
"""A tree of fewer LPs says nothing of the next."""
NEAR_STRIDES, NEAR_SHARE = 2, 0.02
"""A proof is in reach when the gap is at most this many strides, or this share of the value."""


class Tree(Protocol):
    """The search for a schedule within one limit. It hands in those that it finds."""

    @property
    def is_open(self) -> bool:
        """Whether there is more to do."""

    @property
    def bound(self) -> int:
        """What it has proven so far."""

    @property
    def effort(self) -> int:
        """The number of LPs solved."""

    def step(self) -> None:
        """Go on for a short while."""


class Gap(Protocol):
    """One measure's bound and best value. Other threads may improve both."""

    @property
    def lower(self) -> int:
        """The lower bound that is proven."""

    @property
    def upper(self) -> int:
        """The value of the best schedule."""

    def prove(self, bound: int) -> None:
        """Raise the lower bound."""


class Patience(NamedTuple):
    """The seconds for which a prover goes on without narrowing the gap: if a proof is in reach, and if not."""

    near: float = math.inf
    far: float = math.inf


class Closer:
    """Asks within a run's budget, whose iterations are LPs."""

    def __init__(self, run: Run, patience: Patience | None = None) -> None:
        self._run, self._patience, self.effort = run, patience or Patience(), 0
        self._progressed = run.elapsed()

    def close(self, gap: Gap, ask: Callable[[int], Tree | None]) -> bool:
        """Returns whether the gap is closed. `ask` gives the tree of a limit, or None if that would be too large."""
        undecided = self._probe(gap, ask)
        stride, last = max(1, min((gap.upper - gap.lower) // PARTS, int(FIRST_STRIDE * gap.lower))), 0
        while gap.lower < gap.upper:
            limit, before = min(gap.upper, gap.lower + stride) - 1, (gap.lower, gap.upper)
            tree = None if self._is_spent() else undecided.pop(limit, None) or ask(limit)
            most = math.inf if limit == gap.lower or not tree else tree.effort + TOO_LONG * max(last, LEAST_EFFORT)
            while tree and tree.is_open and tree.effort < most and gap.lower <= limit < gap.upper + stride:
                is_near = gap.upper - gap.lower <= max(NEAR_STRIDES * stride, NEAR_SHARE * gap.upper)
                if gap.lower >= gap.upper or self._is_spent(self._patience.near if is_near else self._patience.far):
                    return gap.lower >= gap.upper
                self._step(gap, tree)
            if tree:
                gap.prove(tree.bound)
            if tree and gap.lower > limit:
                growth, last = tree.effort / max(last, LEAST_EFFORT), tree.effort
                stride = 2 * stride if growth < SLOW_GROWTH else max(1, stride // 2) if growth > FAST_GROWTH else stride
            elif gap.upper == before[1]:
                if limit == gap.lower and before[0] == gap.lower:
                    return False
                undecided, stride = {limit: tree} if tree and tree.is_open else {}, max(1, (limit + 1 - gap.lower) // 2)
        return True

    def follow(self, tree: Tree, is_wanted: Callable[[], bool] = lambda: True) -> None:
        """Search one tree, for as long as its answer is wanted."""
        while tree.is_open and is_wanted() and not self._is_spent(self._patience.far):
            effort = tree.effort
            tree.step()
            self.effort += tree.effort - effort
        self._progressed = self._run.elapsed()

    def _probe(self, gap: Gap, ask: Callable[[int], Tree | None]) -> dict[int, Tree]:
        """Bisect with roots alone. Returns the lowest tree that its root left open, by its limit."""
        ceiling, undecided, is_first = gap.upper, {}, True
        while not self._is_spent(self._patience.near):
            ceiling = min(ceiling, gap.upper)
            if ceiling - gap.lower <= (gap.upper - gap.lower) // PARTS:
                break
            limit, is_first = ceiling - 1 if is_first else (gap.lower + ceiling - 1) // 2, False
            if tree := ask(limit):
                self._step(gap, tree)
            if gap.lower <= limit:
                ceiling, undecided = limit, {limit: tree} if tree and tree.is_open else {}
        return undecided

    def _step(self, gap: Gap, tree: Tree) -> None:
        before, effort = (gap.lower, gap.upper), tree.effort
        if tree.is_open:
            tree.step()
        gap.prove(tree.bound)
        self.effort += tree.effort - effort
        if (gap.lower, gap.upper) != before:
            self._progressed = self._run.elapsed()

    def _is_spent(self, patience: float = math.inf) -> bool:
        run = self._run
        is_stalled = run.elapsed() - self._progressed > patience
        return run.over() or is_stalled or self.effort >= (run.budget.iterations or math.inf)
