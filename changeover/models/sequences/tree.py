"""Deciding whether a schedule within given limits exists, by branch and price.

At a node, the LP may refute the limits. If not, its slack leaves only some sequences, and where those are few enough
they are listed and searched. What stays open is split: an operation goes to a group, or it does not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.runs.run import Run
from changeover.models.sequences import cover
from changeover.models.sequences.columns import NO_OPERATION, Columns
from changeover.models.sequences.master import Dual, Floats, Master, Question
from changeover.models.sequences.pricing import Listed, Source

COVER_WORK = 5_000_000
"""The steps of the search of a list, before the node is split. More waste time on lists that are too long."""


class Node(NamedTuple):
    """A part of all schedules, and what its LP starts from."""

    allowed: NDArray[np.bool_]
    """Groups × operations, and a last column that is true."""
    source: Source
    columns: Columns
    centre: Floats


class Tree:
    """Depth first. It ends at the first schedule, whose sequences go to `found`."""

    def __init__(self, question: Question, root: Node, found: Callable[[Columns], None], run: Run) -> None:
        self.question, self._found, self._run, self._open = question, found, run, [root]
        self.root = root
        """With the columns and prices that its LP ended on."""
        self.effort = self._root_bound = 0
        self._is_found = self._is_stuck = False
        """The latter: whether a node was dropped that could be neither decided nor split."""

    @property
    def is_open(self) -> bool:
        """Whether there is more to do."""
        return bool(self._open) and not self._is_found

    @property
    def bound(self) -> int:
        """What is proven."""
        return self._root_bound if self._open or self._is_found or self._is_stuck else self.question.limit + 1

    def step(self) -> None:
        """Decide or split one node. If the run ends first, it stays open."""
        node = self._open[-1]
        source, master = node.source.allowed_by(node.allowed), Master(self.question, node.centre, self._run)
        master.add(node.columns.allowed_by(node.allowed))
        dual = master.solve(source)
        self.effort += master.rounds
        if node is self.root:
            self._root_bound = dual.bound if dual else 0
            self.root = node._replace(columns=master.columns, centre=master.centre)
        children = [] if dual and dual.slack < 0 else self._examined(node._replace(source=source), master, dual)
        if children is not None:
            self._open[-1:] = children

    def _examined(self, node: Node, master: Master, dual: Dual | None) -> list[Node] | None:
        if self._run.over():
            return None
        columns, weights, search = master.columns, master.weights(), None
        shares = np.zeros(node.allowed.shape)
        np.add.at(shares, (columns.group[:, None], columns.operations), weights[:, None])
        if dual:
            if self._search(cover.Cover(self.question, columns[weights > 1e-6], dual)) == cover.FOUND:
                return []
            if (listed := node.source.above(dual.prices, dual.floors())) is not None:
                search, allowed = cover.Cover(self.question, listed, dual), np.zeros_like(node.allowed)
                if self._search(search) != cover.UNFINISHED:
                    return []
                allowed[listed.group[:, None], listed.operations], allowed[:, NO_OPERATION] = True, True
                node = node._replace(allowed=allowed, source=Listed(listed))
            columns = master.best_columns(dual)
        if children := _split(node._replace(columns=columns, centre=master.centre), shares):
            return children
        while search and self._search(search) == cover.UNFINISHED:
            if self._run.over():
                return None
        self._is_stuck |= search is None
        return []

    def _search(self, search: cover.Cover) -> int:
        status = search.go_on(COVER_WORK)
        if status == cover.FOUND:
            self._is_found = True
            self._found(search.chosen())
        return status


def _split(node: Node, shares: Floats) -> list[Node]:
    """By the assignment that the LP is least sure of, the dearest operations first. The last child is taken first."""
    is_open = node.allowed & (node.allowed.sum(axis=0) > 1)
    prices = np.abs(node.centre - node.centre.min()) + np.abs(node.centre).mean() + 1e-12
    scores = np.where(is_open[:, :-1], (np.minimum(shares, 1.01 - shares)[:, :-1] + 1e-6) * prices, -np.inf)
    group, operation = np.unravel_index(scores.argmax(), scores.shape)
    if not is_open[group, operation]:
        return []
    elsewhere, there = node.allowed.copy(), node.allowed.copy()
    elsewhere[group, operation], there[:, operation] = False, np.arange(len(there)) == group
    return [node._replace(allowed=elsewhere), node._replace(allowed=there)]
