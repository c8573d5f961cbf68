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
from changeover.models.sequences.master import Dual, Master, Question
from changeover.models.sequences.pricing import Listed, Source
from changeover.models.solving.lps import Floats

COVER_WORK = 5_000_000
"""The steps of the search of a list, before the node is split. More waste time on lists that are too long."""
LESS_SLACK = 0.75
"""After an enumeration has failed, the next is tried at this share of its slack, or a few nodes later."""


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
        self.question, self._found, self._run, self.open_nodes = question, found, run, [root]
        self.root = root
        """With the columns and prices that its LP ended on."""
        self._solved: tuple[Node, Master, Dual | None] | None = None
        self.effort, self._root_bound, self._too_much = 0, 0, np.inf
        self._is_found = self._is_stuck = False
        """The latter: whether a node was dropped that could be neither decided nor split."""

    @property
    def is_open(self) -> bool:
        """Whether there is more to do."""
        return bool(self.open_nodes) and not self._is_found

    @property
    def bound(self) -> int:
        """The lower bound that the tree has proven."""
        return self._root_bound if self.open_nodes or self._is_found or self._is_stuck else self.question.limit + 1

    def step(self) -> None:
        """Solve a node's LP, or decide or split the node whose LP is solved. If the run ends first, it stays open."""
        if self._solved is None:
            self._solve(self.open_nodes[-1])
        elif (children := self._examined(*self._solved)) is not None:
            self.open_nodes[-1:], self._solved = children, None

    def _solve(self, node: Node) -> None:
        source, master = node.source.allowed_by(node.allowed), Master(self.question, node.centre, self._run)
        master.add(node.columns.allowed_by(node.allowed))
        dual = master.solve(source)
        self.effort += master.rounds
        if node is self.root:
            self._root_bound = dual.bound if dual else 0
            self.root = node._replace(columns=master.columns, centre=master.centre)
        if dual and dual.slack < 0:
            self.open_nodes.pop()
        elif not self._run.over():
            self._solved = node._replace(source=source, columns=master.columns, centre=master.centre), master, dual

    def _examined(self, node: Node, master: Master, dual: Dual | None) -> list[Node] | None:
        columns, weights, search = master.columns, master.weights(), None
        shares = np.zeros(node.allowed.shape)
        np.add.at(shares, (columns.group[:, None], columns.operations), weights[:, None])
        if dual:
            if self._search(cover.Cover(self.question, columns[weights > 1e-6], dual)) == cover.FOUND:
                return []
            node = node._replace(columns=master.best_columns(dual))
            if (listed := self._listed(node, dual, master.slack)) is not None:
                search, allowed = cover.Cover(self.question, listed, dual), np.zeros_like(node.allowed)
                if self._search(search) != cover.UNFINISHED:
                    return []
                allowed[listed.group[:, None], listed.operations], allowed[:, NO_OPERATION] = True, True
                node = node._replace(allowed=allowed, source=Listed(listed))
        if children := _split(node, shares):
            return children
        while search and self._search(search) == cover.UNFINISHED:
            if self._run.over():
                return None
        self._is_stuck |= search is None
        return []

    def _listed(self, node: Node, dual: Dual, slack: float) -> Columns | None:
        """An enumeration that fails is dear, so the next waits for less slack, unless there is no other way."""
        if slack > LESS_SLACK * self._too_much and not isinstance(node.source, Listed) and _choices(node).any():
            self._too_much /= LESS_SLACK**0.25
            return None
        listed = node.source.above(dual.prices, dual.floors())
        self._too_much = slack if listed is None else self._too_much
        return listed

    def _search(self, search: cover.Cover) -> int:
        status = search.go_on(COVER_WORK)
        if status == cover.FOUND:
            self._is_found = True
            self._found(search.chosen())
        return status


def _choices(node: Node) -> NDArray[np.bool_]:
    """The assignments that are allowed, but not forced."""
    return np.array(node.allowed & (node.allowed.sum(axis=0) > 1))[:, :-1]


def _split(node: Node, shares: Floats) -> list[Node]:
    """The two branches on the assignment that the LP is least sure of, the dearest operations first.

    The last child is taken first.
    """
    is_open = _choices(node)
    prices = np.abs(node.centre - node.centre.min()) + np.abs(node.centre).mean() + 1e-12
    scores = np.where(is_open, (np.minimum(shares, 1.01 - shares)[:, :-1] + 1e-6) * prices, -np.inf)
    group, operation = np.unravel_index(scores.argmax(), scores.shape)
    if not is_open[group, operation]:
        return []
    elsewhere, there = node.allowed.copy(), node.allowed.copy()
    elsewhere[group, operation], there[:, operation] = False, np.arange(len(there)) == group
    return [node._replace(allowed=elsewhere), node._replace(allowed=there)]
