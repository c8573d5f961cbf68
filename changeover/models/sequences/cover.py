"""Choosing a sequence for each machine from a list, so that each operation is in exactly one.

A depth-first search: take the operation that the fewest columns hold, try each of them, and keep the columns that still
fit. Each column falls short of its group's ceiling by its reduced cost, and those must add up to at most the slack.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.plant import StructuredArray, records
from changeover.models.sequences.columns import NO_OPERATION, Columns
from changeover.models.sequences.master import Dual, Question

NONE, FOUND, UNFINISHED = range(3)
MAX_SLACK = 2**40
"""Reduced costs are rounded down to this scale, so that their sums cannot overflow."""


class _Search(NamedTuple):
    columns: StructuredArray
    """By rising reduced cost."""
    operations: NDArray[np.int32]
    bits: Integers
    """By column, its operations as words of 64."""
    lists: NDArray[np.int32]
    """By depth, the columns that still fit."""
    depths: StructuredArray
    """By depth: that list's length, the operation to cover, the place of the column in hand, and what is left."""
    groups: StructuredArray
    """Machines that are left, the reduced cost of an idle one, and the least of any column."""
    holders: Integers
    """By operation: how many columns hold it."""
    is_covered: NDArray[np.bool_]
    depth: Integers


@inline
def _mark(search: _Search, column: int, is_taken: bool) -> None:
    search.groups[search.columns[column].group].left += -1 if is_taken else 1
    for place in range(search.columns[column].length):
        search.is_covered[search.operations[column, place]] = is_taken


@inline
def _keep_disjoint(search: _Search, depth: int, taken: int) -> None:
    """Fill the list of a depth from that above it. Columns of the operation that was covered there clash."""
    here, length, words = search.depths[depth], 0, search.depth[1]
    for place in range(search.depths[depth - 1].length):
        column = wide(search.lists[depth - 1, place])
        own = search.columns[column]
        if own.reduced > here.slack:
            break
        clash = 0
        for word in range(words):
            clash |= search.bits[column, word] & search.bits[taken, word]
        if not clash and search.groups[own.group].left and own.cost <= here.budget:
            search.lists[depth, length], length = column, length + 1
    here.length = length


@inline
def _choose(search: _Search, depth: int) -> int:
    """Drop what the slack cannot pay, and pick the operation to cover. Returns its columns, or -1 if none is left."""
    here, spare, length = search.depths[depth], search.depths[depth].slack, 0
    for group in range(len(search.groups)):
        search.groups[group].least = search.groups[group].idle
    for place in range(here.length):
        own = search.columns[search.lists[depth, place]]
        search.groups[own.group].least = min(search.groups[own.group].least, own.reduced)
    for group in range(len(search.groups)):
        spare -= search.groups[group].left * search.groups[group].least
    for operation in range(len(search.holders)):
        search.holders[operation] = 0
    for place in range(here.length):
        column = wide(search.lists[depth, place])
        own = search.columns[column]
        if own.reduced - search.groups[own.group].least <= spare:
            search.lists[depth, length], length = column, length + 1
            for index in range(own.length):
                search.holders[search.operations[column, index]] += 1
    here.length, here.place, fewest = length, -1, -1
    for operation in range(len(search.holders)):
        if not search.is_covered[operation] and (fewest < 0 or search.holders[operation] < fewest):
            here.operation, fewest = operation, search.holders[operation]
    return fewest


@kernel
def _go_on(search: _Search, most_work: int) -> int:
    search, work = bare(search), 0
    depth = search.depth[0]
    if depth < 0:
        depth = 0
        _choose(search, 0)
    while depth >= 0 and work <= most_work:
        here = search.depths[depth]
        if here.place >= 0:
            _mark(search, search.lists[depth, here.place], False)
        place, word, bit = here.place + 1, here.operation >> 6, 1 << (here.operation & 63)
        while place < here.length and not search.bits[search.lists[depth, place], word] & bit:
            place += 1
        here.place = place
        if place == here.length:
            depth -= 1
            continue
        taken, below = wide(search.lists[depth, place]), search.depths[depth + 1]
        _mark(search, taken, True)
        below.slack, below.budget = here.slack - search.columns[taken].reduced, here.budget - search.columns[taken].cost
        _keep_disjoint(search, depth + 1, taken)
        work += here.length + 8 * below.length + len(search.holders)
        holders = _choose(search, depth + 1)
        if holders < 0:
            search.depth[0] = depth
            return FOUND
        depth += holders > 0
    search.depth[0] = depth
    return NONE if depth < 0 else UNFINISHED


class Cover:
    """The search for a cover in one list of columns."""

    def __init__(self, question: Question, columns: Columns, dual: Dual) -> None:
        scale, columns = dual.slack // MAX_SLACK + 1, columns.within(question.limits)
        slack, count = dual.slack // scale, question.operations
        reduced = np.minimum((dual.ceilings[columns.group] - columns.profits(dual.prices)) // scale, slack + 1)
        order = np.argsort(reduced, kind="stable")
        self._columns = columns = columns[order]
        table = records(len(columns), reduced="i8", cost="i8", group="i4", length="i4")
        table["reduced"], table["cost"], table["group"] = reduced[order], columns.cost, columns.group
        table["length"] = (columns.operations != NO_OPERATION).sum(axis=1)
        bits = np.zeros((len(columns), count // 64 + 1), np.int64)
        for operations in columns.operations.T.astype(np.int64):
            bits[np.arange(len(columns)), operations >> 6] |= (operations != NO_OPERATION) << (operations & 63)
        deepest = min(count, int(question.counts.sum())) + 1
        lists = np.zeros((deepest, len(columns)), np.int32)
        lists[0] = np.arange(len(columns))
        depths = records(deepest, length="i8", operation="i8", place="i8", slack="i8", budget="i8")
        depths[0] = len(columns), 0, -1, slack, question.limits.cost
        groups = records(len(question.counts), left="i8", idle="i8", least="i8")
        groups["left"], groups["idle"] = question.counts, np.minimum(dual.ceilings // scale, slack + 1)
        holders, state = np.zeros(count, np.int64), np.array([-1, bits.shape[1]])
        self._search = _Search(
            table, columns.operations, bits, lists, depths, groups, holders, ~question.is_needed, state
        )

    def go_on(self, work: int) -> int:
        """Search for about `work` more steps."""
        return _go_on(self._search, work)

    def chosen(self) -> Columns:
        """The columns of the cover, once the search has FOUND one."""
        depths = np.arange(self._search.depth[0] + 1)
        return self._columns[self._search.lists[depths, self._search.depths["place"][depths]]]
