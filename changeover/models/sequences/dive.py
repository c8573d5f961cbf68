"""Looking for a schedule within given limits by diving: give a machine the LP's surest sequence, and solve the rest.

Dives that take the second or third surest somewhere come later, the fewer such choices the sooner (limited discrepancy
search). It proves nothing.
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from changeover.core.runs.run import Run
from changeover.models.sequences import cover
from changeover.models.sequences.columns import NO_OPERATION, Columns, joined
from changeover.models.sequences.master import Dual, Master, Question
from changeover.models.sequences.tree import Node

CHOICES, MAX_DISCREPANCY = 3, 3
"""The sequences that are tried at a node, and how far down their ranks a dive may go in all."""
COVER_WORK = 1_000_000
"""The steps of the search of a node's list. It settles the last machines faster than their LPs would."""


class _Rest(NamedTuple):
    """What is left once some sequences are fixed."""

    question: Question
    node: Node
    fixed: Columns
    passed_over: frozenset[tuple[int, ...]]
    """Sequences that other dives have taken from here."""


class Dive:
    """A dive, which ends at the first schedule and passes its sequences to `found`."""

    bound = 0

    def __init__(
        self, question: Question, root: Node, found: Callable[[Columns], None], run: Run, is_brief: bool
    ) -> None:
        self.question, self.root, self._found, self._run, self._ties = question, root, found, run, count()
        self._open = [(0, 0, _Rest(question, root, joined([]), frozenset()))]
        self.effort, self._most_discrepancy = 0, 0 if is_brief else MAX_DISCREPANCY

    @property
    def is_open(self) -> bool:
        """Whether there are nodes left to solve."""
        return bool(self._open)

    def step(self) -> None:
        """Solve one node."""
        discrepancy, _, rest = heapq.heappop(self._open)
        node, master = rest.node, Master(rest.question, rest.node.centre, self._run)
        source = node.source.allowed_by(node.allowed)
        master.add(node.columns.allowed_by(node.allowed).within(rest.question.limits))
        dual = master.solve(source)
        self.effort += master.rounds
        if node is self.root:
            self.root = node._replace(columns=master.columns, centre=master.centre)
        if dual is None or dual.slack < 0 or self._run.over():
            return
        listed = source.above(dual.prices, dual.floors())
        search = cover.Cover(rest.question, master.columns if listed is None else listed, dual)
        status = search.go_on(COVER_WORK)
        if status == cover.FOUND:
            self._open.clear()
            self._found(joined([rest.fixed, search.chosen()]))
        elif status == cover.UNFINISHED or listed is None:
            self._branch(rest._replace(node=node._replace(source=source)), discrepancy, master, dual)

    def _branch(self, rest: _Rest, discrepancy: int, master: Master, dual: Dual) -> None:
        columns, weights, passed_over = master.columns, master.weights(), rest.passed_over
        node = rest.node._replace(columns=master.best_columns(dual), centre=master.centre)
        is_affordable = columns.cost <= rest.question.limits.cost
        surest = np.argsort(-weights, kind="stable")
        children = 0
        for k in surest[(weights[surest] > 1e-6) & is_affordable[surest]].tolist():
            column = columns[np.array([k])]
            name = (int(column.group[0]), *sorted(column.sequences()[0]))
            if children == CHOICES or discrepancy + children > self._most_discrepancy:
                break
            if name not in passed_over:
                child = _without(rest._replace(node=node, passed_over=passed_over), column)
                if child.question.counts.any() and child.question.is_needed.any():
                    heapq.heappush(self._open, (discrepancy + children, -next(self._ties), child))
                passed_over, children = passed_over | {name}, children + 1


def _without(rest: _Rest, column: Columns) -> _Rest:
    question, (group,), (sequence,) = rest.question, column.group, column.sequences()
    counts, is_needed, allowed = question.counts.copy(), question.is_needed.copy(), rest.node.allowed.copy()
    counts[group] -= 1
    is_needed[sequence], allowed[:, sequence] = False, False
    allowed[group, :NO_OPERATION] &= counts[group] > 0
    limits = question.limits._replace(cost=question.limits.cost - int(column.cost[0]))
    growth = 1.0 if question.by_cost else question.counts.sum() / max(1, counts.sum())
    node = rest.node._replace(allowed=allowed, centre=growth * rest.node.centre * is_needed)
    question = question._replace(limits=limits, counts=counts, is_needed=is_needed)
    return _Rest(question, node, joined([rest.fixed, column]), rest.passed_over)
