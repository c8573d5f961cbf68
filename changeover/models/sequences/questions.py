"""One question after another about the same groups. Each starts from the columns and the prices of the last."""

from collections.abc import Callable
from functools import cache

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.shops import shop
from changeover.core.runs.run import Budget, Run
from changeover.kernels.compiling import announcing
from changeover.models.relaxed import Relaxed
from changeover.models.sequences.columns import NO_OPERATION, Columns, Prices, joined
from changeover.models.sequences.cover import Cover
from changeover.models.sequences.dive import Dive
from changeover.models.sequences.groups import Group, Limits, groups_of
from changeover.models.sequences.master import Question, dual_of
from changeover.models.sequences.paths import Paths, Workspace
from changeover.models.sequences.pricing import Listed, Priced, Source
from changeover.models.sequences.tree import Node, Tree


@cache
def warm_up() -> None:
    """Compile the kernels."""
    (group,), limits = groups_of(Relaxed(Indexed(shop("toy", 1, [[{0: 1}]]))), False), Limits(1, 0)
    paths = Paths(0, group, limits, Workspace([group], 1, Run(Budget(None, None, 0, 1), 1)))
    question = Question(limits, False, np.ones(1, np.int64), np.ones(1, bool))
    prices = Prices(np.zeros(2, np.int64), np.zeros(1, np.int64), 0)
    with announcing():
        Cover(question, paths.above(prices, -1) or joined([]), dual_of(question, prices, prices.load)).go_on(0)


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
