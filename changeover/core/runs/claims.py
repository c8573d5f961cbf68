"""The lower bounds that the parts of a run have claimed, held against its best schedule."""

from collections.abc import Sequence
from typing import NamedTuple

from changeover.core.runs.result import Bound


class _Claim(NamedTuple):
    """A source's word on one level, for the schedules whose earlier levels cost at most `caps`."""

    source: str
    level: int
    caps: tuple[int, ...]


class Claims:
    """A schedule below a claimed bound shows that its source has erred, so none of its bounds on that level count.

    Lowering such a bound to the schedule's value instead would pass the error off as a proof.
    """

    def __init__(self, levels: int) -> None:
        self.bound: Bound = (None,) * levels
        """For each level, the highest claim that stands."""
        self.refuted: list[tuple[str, int]] = []
        """Each source that has erred, with the level."""
        self._highest: dict[_Claim, int] = {}

    def add(self, bound: Sequence[int | None], source: str, caps: tuple[int, ...]) -> None:
        """Take a source's bounds. They count from the next `review` on."""
        for level, value in zip(range(len(self.bound)), bound, strict=True):
            if value is not None and (source, level) not in self.refuted:
                claim = _Claim(source, level, caps[:level])
                self._highest[claim] = max(value, self._highest.get(claim, value))

    def review(self, objective: tuple[int, ...] | None) -> list[int]:
        """Work out the bound beside the best schedule's objective. Returns the levels on which it refutes a claim."""
        standing, wrong = self._highest, []
        if objective is not None:
            standing = {claim: value for claim, value in standing.items() if _is_within(objective, claim.caps)}
            wrong = sorted({claim[:2] for claim, value in standing.items() if value > objective[claim.level]})
        if wrong:
            self.refuted += wrong
            self._highest = {claim: value for claim, value in self._highest.items() if claim[:2] not in wrong}
        by_level: list[list[int]] = [[] for _ in self.bound]
        for claim in standing.keys() & self._highest.keys():
            by_level[claim.level].append(standing[claim])
        self.bound = tuple(max(own, default=None) for own in by_level)
        return [level for _, level in wrong]


def _is_within(objective: tuple[int, ...], caps: tuple[int, ...]) -> bool:
    return all(value <= cap for value, cap in zip(objective, caps, strict=False))
