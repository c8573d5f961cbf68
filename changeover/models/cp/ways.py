"""Modes and the choice among people in the CP-SAT model, with literals for each machine."""

from collections.abc import Sequence
from typing import NamedTuple

from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.ways import Stops, Way
from changeover.models.cp.variables import Expression, Variables


class Claim(NamedTuple):
    """An amount of a resource that is held if the literal is true."""

    resource: str
    amount: int
    literal: Expression


class Staff:
    """What one mode or one setup holds on a machine, if it is `present`."""

    def __init__(self, v: Variables, k: int, needs: Needs, present: Expression, chosen: Sequence[str]) -> None:
        """`chosen` are the reference's, or else any will do."""
        hinted = chosen if needs.offers(chosen) else [names[0] for names in needs.one_of]
        self._picks = [
            {name: v.boolean(name == own and v.is_true(present)) for name in names}
            for names, own in zip(needs.one_of, hinted, strict=True)
        ]
        for literals in self._picks:
            v.model.add_exactly_one([*literals.values(), ~present])
        firm = needs.held_on(v.data.problem.machines[k].name)
        claims = [Claim(name, amount, present) for name, amount in firm.items()]
        claims += (Claim(name, 1, literal) for literals in self._picks for name, literal in literals.items())
        self.claims = [claim for claim in claims if claim.resource in v.data.resource_number]

    def chosen(self, solution: Sequence[int]) -> tuple[str, ...]:
        """The resource that a solution picks from each list. The work must be present in that solution."""
        return tuple(next(name for name, own in literals.items() if solution[own.index]) for literals in self._picks)


class Options:
    """The ways of one operation on one machine."""

    def __init__(self, v: Variables, o: int, k: int) -> None:
        data, present, self._v = v.data, v.on[o][k], v
        operation, machine, way = data.problem.operations[o], data.problem.machines[k].name, v.reference.ways[o]
        works = data.ways.usable(o, k) if operation.modes else {None: operation}
        self.modes = {
            n: v.boolean(n == way.mode and v.is_true(present)) if works.keys() - {n} else present for n in works
        }
        """A literal for each that can run there."""
        if len(works) > 1:
            v.model.add_exactly_one([*self.modes.values(), ~present])
        self.durations = {number: work.duration_on(machine) or 0 for number, work in works.items()}
        self._costs = [work.cost_on(machine) for work in works.values()]
        self._staffs = {n: Staff(v, k, work, self.modes[n], way.chosen) for n, work in works.items() if work.may_hold()}
        self._crew = (
            Staff(v, k, data.changeovers[k], present, way.setup_chosen) if data.changeovers[k].may_hold() else None
        )
        self.claims = [claim for staff in self._staffs.values() for claim in staff.claims]
        self.setup_claims = self._crew.claims if self._crew else []

    def length(self) -> tuple[Expression, int]:
        """The operation's duration if it runs there, and its duration in the reference."""
        v, times = self._v, list(self.durations.values())
        if len(set(times)) == 1:
            return times[0], times[0]
        value = sum(time for time, literal in zip(times, self.modes.values(), strict=True) if v.is_true(literal))
        return v.total(list(self.modes.values()), times), value

    def costs(self) -> list[tuple[Expression, int]]:
        """The literal of each mode, with the mode's cost."""
        return list(zip(self.modes.values(), self._costs, strict=True))

    def way(self, solution: Sequence[int]) -> Way:
        """The mode and the people that a solution gives the operation. It must run on this machine in that solution."""
        mode = next(number for number, literal in self.modes.items() if solution[literal.index])
        staff = self._staffs.get(mode)
        return Way(mode, staff.chosen(solution) if staff else (), self._crew.chosen(solution) if self._crew else ())


def breaks_of(v: Variables, claims: Sequence[Claim]) -> dict[Stops, Expression]:
    """For the breaks of each resource that may be claimed, a literal for whether such a resource is claimed."""
    literals: dict[Stops, list[Expression]] = {}
    for claim in (claim for claim in claims if claim.resource in v.data.ways.breaks):
        literals.setdefault(v.data.ways.breaks[claim.resource], []).append(claim.literal)
    return {breaks: v.any_of(own) for breaks, own in literals.items()}
