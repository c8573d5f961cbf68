"""One question after another about the same groups. Each starts from the columns and the prices of the last."""

from collections.abc import Callable

import numpy as np

from changeover.core.runs.run import Run
from changeover.models.sequences.columns import NO_OPERATION, Columns, joined
from changeover.models.sequences.dive import Dive
from changeover.models.sequences.groups import Group, Limits
from changeover.models.sequences.master import Question
from changeover.models.sequences.paths import Workspace
from changeover.models.sequences.pricing import Listed, Priced, Source
from changeover.models.sequences.tree import Node, Tree


class Questions:
    """`found` gets the sequences of each schedule that a tree finds."""

    def __init__(self, groups: list[Group], operations: int, run: Run, found: Callable[[Columns], None]) -> None:
        self._groups, self._run, self._found = groups, run, found
        self._space, self._counts = Workspace(groups, operations, run), np.array([len(g.machines) for g in groups])
        self._allowed, least = np.zeros((len(groups), operations + 1), bool), np.full(operations, np.inf)
        for row, group in zip(self._allowed, groups, strict=True):
            row[group.operations] = row[NO_OPERATION] = True
            least[group.operations] = np.minimum(least[group.operations], group.graph.step[:, :-1].min(axis=0) + 1)
        self._guess = least / least.sum()
        """Each operation's share of the work, which is the first guess of its price."""
        self._last: Tree | Dive | None = None

    def ask(self, limits: Limits, by_cost: bool) -> Tree:
        """The tree of all sequences within the limits."""
        source = Priced.within(self._groups, limits, self._space)
        self._last = tree = Tree(*self._root(limits, by_cost, source), self._found, self._run)
        return tree

    def dive(self, limits: Limits, by_cost: bool, among: Columns, is_brief: bool) -> Dive:
        """Dives among some sequences, or just the first."""
        source = Listed(among.within(limits))
        self._last = dive = Dive(*self._root(limits, by_cost, source), self._found, self._run, is_brief)
        return dive

    def _root(self, limits: Limits, by_cost: bool, source: Source) -> tuple[Question, Node]:
        columns, centre = joined([]), self._guess
        if self._last and self._last.question.by_cost == by_cost:
            columns, centre = self._last.root.columns.within(limits), self._last.root.centre
        question = Question(limits, by_cost, self._counts, np.ones(len(centre), bool))
        return question, Node(self._allowed, source, columns, centre)
