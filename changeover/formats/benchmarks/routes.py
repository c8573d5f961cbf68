"""What the layouts of shops share: how their machines are numbered, and what to say of a flow shop."""

from collections.abc import Sequence

from changeover.core.problems.building.shops import Route

PASSING = (
    "it is a flow shop, in which jobs may wait and pass each other; "
    "published values for permutation and no-wait flow shops do not compare, unless --format names one of those"
)


class MachineNumbers:
    """Machines count from `usual`, unless a number in the file shows the other way: a 0, or the count itself."""

    def __init__(self, count: int, usual: int) -> None:
        self.count, self._usual = count, usual
        self._first: int | None = None

    def admits(self, number: int) -> bool:
        """Whether a machine can have this number, after those that were seen."""
        if self._first is None and number in (0, self.count):
            self._first = min(number, 1)
        first = self._first or 0
        return first <= number < self.count + first

    @property
    def first(self) -> int:
        """The number of the first machine."""
        return self._usual if self._first is None else self._first

    def range(self) -> str:
        """The numbers that machines have, for a message."""
        return f"from {self.first} to {self.count - 1 + self.first}"

    def from_zero(self, routes: list[Route]) -> list[Route]:
        """The routes with machines that count from 0."""
        if self.first == 0:
            return routes
        return [[{k - 1: time for k, time in step.items()} for step in route] for route in routes]

    def notes(self) -> list[str]:
        """What to say if the file counts in the unusual way."""
        return [] if self.first == self._usual else [f"its machines are numbered {self.range()}, and were read so"]


def flow_shop_notes(routes: Sequence[Route]) -> list[str]:
    """What to say if all jobs visit the same machines in the same order."""
    first = [step.keys() for step in routes[0]]
    same = all([step.keys() for step in route] == first for route in routes)
    return [PASSING] if same and len(routes) > 1 and len(first) > 1 else []
