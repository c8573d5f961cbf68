"""Finds the constraints of a user that the problem model can state too, so that the search can see them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from changeover.core.limits import MAX_AMOUNT, MAX_TIME
from changeover.models.cp.interface import Shared


class Tool(NamedTuple):
    """A resource, and by operation how much of it that holds."""

    capacity: int
    amounts: dict[int, int]


class Recognised(NamedTuple):
    """Each follows from the user's model, which may well ask more."""

    ties: list[tuple[int, int]]
    """Pairs of operations that share a machine."""
    waits: dict[tuple[int, int], int]
    """By an operation and one that follows it: the least wait."""
    tools: list[Tool]

    def timed(self) -> set[int]:
        """The operations whose times they bear on."""
        return {o for pair in self.waits for o in pair}.union(*(tool.amounts for tool in self.tools))


def recognise(shared: Shared) -> Recognised:
    """The user's constraints that the problem model can state.

    A constraint counts only if it always holds, and only as far as it speaks of operations that are always scheduled.
    """
    firm = [o for o in range(len(shared.data.release)) if o not in shared.data.dispensable]
    starts, ends = ({shared.times[o][side].index: o for o in firm if o in shared.times} for side in (0, 1))
    literals = {own.index: (o, k) for o in firm for k, own in shared.machines.get(o, {}).items()}
    intervals = {shared.intervals[o].index: o for o in firm if o in shared.intervals}
    found, equal = Recognised([], {}, []), defaultdict[tuple[int, int], set[int]](set)
    for constraint in (own for own in shared.model.proto.constraints if not len(own.enforcement_literal)):
        for more, less, low, high in _differences(constraint):
            if more in starts and less in ends and 0 <= low <= MAX_TIME and starts[more] != ends[less]:
                pair = ends[less], starts[more]
                found.waits[pair] = max(low, found.waits.get(pair, 0))
            elif more in literals and less in literals and low == high == 0 and literals[more][1] == literals[less][1]:
                equal[literals[more][0], literals[less][0]].add(literals[more][1])
        if (tool := _tool(constraint, intervals)) and len(tool.amounts) > 1:
            found.tools.append(tool)
    for (first, second), machines in equal.items():
        if first < second and machines >= shared.machines[first].keys() & shared.machines[second].keys():
            found.ties.append((first, second))
    return found


def _differences(constraint: Any) -> Iterator[tuple[int, int, int, int]]:
    """The limits that a constraint puts on the difference of two variables, if it is of that kind.

    Each is the two variables, and the least and the most of the first less the second.
    """
    if constraint.has_linear() and sorted(constraint.linear.coeffs) == [-1, 1]:
        less, more = (index for _, index in sorted(zip(constraint.linear.coeffs, constraint.linear.vars, strict=True)))
        if domain := list(constraint.linear.domain):
            yield more, less, domain[0], domain[-1]
            yield less, more, -domain[-1], -domain[0]


def _tool(constraint: Any, intervals: dict[int, int]) -> Tool | None:
    if constraint.has_no_overlap():
        return Tool(1, {intervals[own]: 1 for own in constraint.no_overlap.intervals if own in intervals})
    if not constraint.has_cumulative():
        return None
    stated = constraint.cumulative
    if len(stated.capacity.vars) or not 0 < stated.capacity.offset <= MAX_AMOUNT:
        return None
    pairs = zip(stated.intervals, stated.demands, strict=True)
    amounts = {intervals[own]: need.offset for own, need in pairs if own in intervals and not len(need.vars)}
    return Tool(stated.capacity.offset, {o: amount for o, amount in amounts.items() if amount > 0})
