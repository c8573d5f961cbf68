"""Deciding whether a schedule within a makespan exists, by branch and cut over the arcs that reduced costs leave."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.core.runs.run import Run
from changeover.models.arcs.relaxation import Arcs
from changeover.models.arcs.subtours import USED, CutLp, Flags, Solution
from changeover.models.solving.lps import Floats

RELIABLE, TRIED = 2, 6
"""A branching choice is tried out until `RELIABLE` gains are known for each side. A node tries out at most `TRIED`
choices."""
PURGE_EVERY = 25
"""Nodes. More keep cuts that will be needed again, and slow each LP."""
CUT_ROUNDS = 50
"""At one node. Only an LP that fails to keep its cuts needs as many."""


class _Node(NamedTuple):
    is_open: Flags
    origin: tuple[int, int, float, float] | None = None
    """The choice that made it, its side, how far that moved the flow, and the parent's value."""


class Tree:
    """Depth first. A choice is an operation's machine, or if the LP is sure of those, its arc in.

    `offer` takes each machine's sequence, and returns the best makespan so far. The limit falls below that.
    """

    def __init__(
        self, arcs: Arcs, shape: tuple[int, int], limit: int, offer: Callable[[list[list[int]]], int], run: Run
    ) -> None:
        """Begin a tree over the arcs. `shape` is operations × machines."""
        self.limit, self._offer, self._run, (self._count, self._machines) = limit, offer, run, shape
        order = np.argsort(arcs.head, kind="stable")
        self._arcs = arcs = arcs.taken(order)
        self._lp, self._nodes = CutLp(arcs, *shape, limit), 0
        self._open = [_Node(np.ones(len(order), bool))] if len(order) else []
        self._assignments = (self._count + self._machines) * self._machines
        self._assignment = arcs.head * self._machines + arcs.machine
        self._gains, self._known = np.zeros((2, self._assignments + len(order), 2))
        """By choice and side: the sum of the gains for a unit of flow, and their number."""

    @property
    def is_open(self) -> bool:
        """Whether there are nodes left."""
        return bool(self._open)

    @property
    def bound(self) -> int:
        """The lower bound that the tree has proven."""
        return 0 if self._open else self.limit + 1

    @property
    def effort(self) -> int:
        """The number of LPs solved."""
        return self._lp.solved

    def step(self) -> None:
        """Decide or split one node."""
        node, self._nodes = self._open[-1], self._nodes + 1
        if self._nodes % PURGE_EVERY == 0:
            self._lp.purge()
        solution = self._lp.solve(node.is_open, self.limit)
        if node.origin:
            self._learn(*node.origin, solution.value)
        for _ in range(CUT_ROUNDS):
            if solution.slack < 0 or self._run.over() or not self._lp.cut(solution.flow):
                break
            solution = self._lp.solve(node.is_open, self.limit)
        self._open[-1:] = (
            self._split(node.is_open & (solution.reduced <= solution.slack), solution) if solution.slack >= 0 else []
        )

    def _split(self, is_open: Flags, solution: Solution) -> list[_Node]:
        arcs, is_inner = self._arcs, self._arcs.head < self._count
        flow = solution.flow * is_open * is_inner
        shares = np.append(np.bincount(self._assignment, flow, self._assignments), flow).astype(float)
        degrees = np.bincount(arcs.head, is_open, self._count + self._machines)
        arcs_of = np.append(np.bincount(self._assignment, is_open, self._assignments), is_open).astype(int)
        heads = np.append(np.arange(self._assignments) // self._machines, arcs.head)
        is_choice = (arcs_of > 0) & (arcs_of < degrees[heads]) & (heads < self._count)
        if not is_choice.any():
            self._take(is_open)
            return []
        unsure = np.flatnonzero(is_choice & (np.minimum(shares, 1 - shares) > 10 * USED))
        if not len(unsure):
            if self._take(flow > 0.5):
                return [_Node(is_open)]
            choice = int(np.where(is_choice, shares, -1).argmax())
            return [_Node(self._side(is_open, choice, side)) for side in (0, 1)]
        if self._machines == 2:  # One machine's share says what the other's does.
            unsure = unsure[(unsure >= self._assignments) | (unsure % 2 == 0) | ~np.isin(unsure - 1, unsure)]
        unsure = unsure[unsure < self._assignments] if unsure[0] < self._assignments else unsure
        return self._children(is_open, unsure, shares[unsure], solution.value)

    def _children(self, is_open: Flags, assignments: Integers, shares: Floats, value: float) -> list[_Node]:
        """The two branches on the assignment whose expected gains have the greatest product.

        The side that gains less is taken first.
        """
        moves = np.c_[shares, 1 - shares]
        untried = np.flatnonzero(self._known[assignments].min(axis=1) < RELIABLE)
        for k in untried[np.argsort(-moves[untried].min(axis=1), kind="stable")][:TRIED].tolist():
            for side in () if self._run.over() else (0, 1):
                tried = self._lp.estimate(self._side(is_open, assignments[k], side), self.limit)
                self._learn(assignments[k], side, moves[k, side], value, tried)
        gains = moves * (self._gains[assignments] + 0.01) / (self._known[assignments] + 0.1)
        best = int(gains.prod(axis=1).argmax())
        return [
            _Node(self._side(is_open, assignments[best], side), (assignments[best], side, moves[best, side], value))
            for side in np.argsort(-gains[best]).tolist()
        ]

    def _learn(self, choice: int, side: int, move: float, before: float, after: float) -> None:
        self._gains[choice, side] += max(0.0, min(after, self.limit + 1) - before) / move
        self._known[choice, side] += 1

    def _side(self, is_open: Flags, choice: int, side: int) -> Flags:
        """Side 0 closes the choice's arcs, and side 1 all others into its operation."""
        arc = choice - self._assignments
        is_chosen = self._assignment == choice if arc < 0 else np.arange(len(is_open)) == arc
        head = choice // self._machines if arc < 0 else self._arcs.head[arc]
        return np.array(is_open & ~((self._arcs.head == head) & ~is_chosen if side else is_chosen))

    def _take(self, is_used: Flags) -> bool:
        """Offer the schedule of these arcs into operations, if they make one. Returns whether the limit fell."""
        arcs, sequences = self._arcs.taken(is_used & (self._arcs.head < self._count)), []
        following = dict(
            zip(zip(arcs.machine.tolist(), arcs.tail.tolist(), strict=True), arcs.head.tolist(), strict=True)
        )
        for k in range(self._machines):
            path = [self._count + k]
            while (k, path[-1]) in following:
                path.append(following.pop((k, path[-1])))
            sequences.append(path[1:])
        before = self.limit
        if sorted(o for sequence in sequences for o in sequence) == list(range(self._count)):
            self.limit = min(before, self._offer(sequences) - 1)
        return self.limit < before
