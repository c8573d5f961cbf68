"""What a plan that is already on the shop floor asks of the next one: its pins, and a price for each move."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Commitments:
    """The pins and earlier places of operations, by their names.

    A pinned operation has only its own machine to run on.
    """

    pins: Mapping[str, int] = field(default_factory=dict)
    """When each must start. Unlike a release, a pin holds up no setup."""
    places: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    """The machine and the rank on it that each had. A new operation has none, and moves for free."""
    level: int = 0
    move_cost: int = 0
    """What each moved operation adds to that level of the objective."""

    def priced(self, objective: Sequence[int], moved: int) -> tuple[int, ...]:
        """An objective, or its first levels, with the cost of `moved` moves."""
        return tuple(value + self.move_cost * moved * (k == self.level) for k, value in enumerate(objective))


def in_order(ranks: Sequence[int]) -> list[int]:
    """The positions of a longest rising subsequence. All others have moved: no fewer make two orders equal."""
    lowest: list[int] = []
    ends: list[int] = []
    before = []
    for position, rank in enumerate(ranks):
        length = bisect_left(lowest, rank)
        before.append(ends[length - 1] if length else -1)
        lowest[length : length + 1], ends[length : length + 1] = [rank], [position]
    chain = ends[-1:]
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain[::-1]
