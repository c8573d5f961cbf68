"""How and by whom an operation is done, once its machine is known."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from changeover.core.problems.parts.items import Setups, united
from changeover.core.problems.parts.modes import Work
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.problem import Problem


class Way(NamedTuple):
    """The fields of an entry that say so."""

    mode: int | None = None
    chosen: tuple[str, ...] = ()
    setup_chosen: tuple[str, ...] = ()


PLAIN_WAY = Way()
Stops = tuple[tuple[int, int], ...]
REMEMBERED = 4
"""For each operation, the ways whose holds and times are kept. A schedule has one, and its edits a few more."""


def has_ways(problem: Problem) -> bool:
    """Whether there is anything to choose."""
    return any(own.modes or own.one_of for own in problem.operations) or any(own.one_of for own in problem.setups)


class Ways:
    """The ways to do each of a problem's operations. `setups` are by machine."""

    def __init__(self, problem: Problem, setups: Sequence[Setups], scarce: Collection[str]) -> None:
        self._operations, self._machines, self._setups = problem.operations, problem.machines, setups
        self._scarce, self._peaks = scarce, {resource.name: resource.peak for resource in problem.resources}
        self.breaks = {own.name: breaks for own in problem.resources if (breaks := own.breaks())}
        """By resource, where work pauses for it."""
        self.differ = has_ways(problem)
        self._stops: dict[tuple[int, frozenset[str]], Stops] = {}
        self._terms: dict[tuple[int, int, Way], tuple[Stops, int, bool]] = {}
        self._held: dict[tuple[int | None, int, Way], Mapping[str, int]] = {}

    def usable(self, o: int, k: int) -> dict[int | None, Work]:
        """By number, the modes that can run on a machine. An operation without modes is the one numbered None."""
        operation = self._operations[o]
        return {n if operation.modes else None: w for n, w in enumerate(operation.works) if self._allows(w, k)}

    def staffed(self, needs: Needs, k: int) -> tuple[str, ...] | None:
        """A choice from each list that is possible on a machine, of those who never run short as far as can be."""
        return needs.staffed(self._machines[k].name, self._peaks, self._scarce)

    def work(self, o: int, way: Way) -> Work:
        """An operation in its mode."""
        return self._operations[o].in_mode(way.mode)

    def possible(self, o: int, k: int, wished: Way) -> Way:
        """The wished way, as far as it can be on a machine. Any other mode is the quickest."""
        operation, machine, mode = self._operations[o], self._machines[k].name, wished.mode
        if not operation.modes:
            mode = None
        elif mode is None or mode >= len(operation.modes) or not self._allows(operation.modes[mode], k):
            usable = self.usable(o, k)
            mode = min(usable, key=lambda number: usable[number].duration_on(machine) or 0)
        chosen = self._chosen(operation.in_mode(mode), k, wished.chosen)
        return Way(mode, chosen, self._chosen(self._setups[k], k, wished.setup_chosen))

    def _allows(self, work: Work, k: int) -> bool:
        return work.can_run_on(self._machines[k].name, self._peaks)

    def _chosen(self, needs: Needs, k: int, wished: tuple[str, ...]) -> tuple[str, ...]:
        if not needs.one_of:
            return ()
        if needs.offers(wished):
            held = needs.held_on(self._machines[k].name, wished)
            if all(amount <= self._peaks[name] for name, amount in held.items()):
                return wished
        return self.staffed(needs, k) or (wished if needs.offers(wished) else tuple(own[0] for own in needs.one_of))

    def held(self, o: int | None, k: int, way: Way) -> Mapping[str, int]:
        """The amount of each resource that an operation holds on a machine.

        If `o` is None, they are a setup's amounts.
        """
        if (held := self._held.get((o, k, way))) is None:
            needs, chosen = (self._setups[k], way.setup_chosen) if o is None else (self.work(o, way), way.chosen)
            held = needs.held_on(self._machines[k].name, (name for name in chosen if name in self._peaks))
            if len(self._held) < REMEMBERED * len(self._operations):
                self._held[o, k, way] = held
        return held

    def stops(self, k: int, held: Iterable[str]) -> Stops:
        """The stops of work on machine `k` that holds these resources: the machine's downtime and their breaks."""
        if not self.breaks or not (key := (k, frozenset(self.breaks.keys() & held)))[1]:
            return self._machines[k].downtime
        if key not in self._stops:
            spans = [*self._machines[k].downtime, *(span for name in key[1] for span in self.breaks[name])]
            self._stops[key] = united(spans)
        return self._stops[key]

    def terms(self, k: int, members: Mapping[int, Way]) -> tuple[Stops, int, bool]:
        """The stops of an operation or an oven's batch, its duration, and whether it may pause."""
        key = (k, *next(iter(members.items()))) if len(members) == 1 else None
        if key is None or (terms := self._terms.get(key)) is None:
            pausable = all(self._operations[o].pausable for o in members)
            length = max(self.work(o, way).duration_on(self._machines[k].name) or 0 for o, way in members.items())
            held = (own for o, way in members.items() for own in self.held(o, k, way)) if pausable and length else ()
            terms = self.stops(k, held), length, pausable
            if key and len(self._terms) < REMEMBERED * len(self._operations):
                self._terms[key] = terms
        return terms
