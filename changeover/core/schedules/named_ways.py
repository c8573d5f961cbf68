"""An entry's way as a planner reads and edits it: by the names of all that it holds."""

from collections.abc import Sequence
from itertools import islice, permutations

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.ways import Way

MAX_ORDERS = 720
"""The most orders of the names that are tried against the lists."""


def names_of(needs: Needs, machine: str, chosen: Sequence[str]) -> list[str]:
    """The names of the resources that are chosen, and then of those that the work uses anyway."""
    return [*chosen, *needs.held_on(machine)]


def way_of(data: Indexed, o: int, k: int, mode: int | None, names: Sequence[str], crew: Sequence[str]) -> Way:
    """What is left open is decided. Names that fit no mode stay, for the checker to report."""
    machine, usable = data.problem.machines[k].name, data.ways.usable(o, k)
    fitting = [n for n, work in usable.items() if names and _fits(work, machine, names)]
    way = data.ways.possible(o, k, Way(mode if mode in fitting or not fitting else fitting[0]))
    work, setups = data.ways.work(o, way), data.changeovers[k]
    if names and (work.one_of or way.mode is not None):
        way = way._replace(chosen=_chosen(work, machine, names))
    return way._replace(setup_chosen=_chosen(setups, machine, crew)) if crew and setups.one_of else way


def _fits(needs: Needs, machine: str, names: Sequence[str]) -> bool:
    return needs.held_on(machine).keys() <= set(names) and needs.offers(_chosen(needs, machine, names))


def _chosen(needs: Needs, machine: str, names: Sequence[str]) -> tuple[str, ...]:
    """The names beyond what it uses anyway, if possible in the order of its lists."""
    others = list(reversed(names))
    for name in needs.held_on(machine):
        if name in others and len(others) > len(needs.one_of):
            others.remove(name)
    orders = islice(permutations(reversed(others)), MAX_ORDERS)
    return next(filter(needs.offers, orders), tuple(reversed(others)))
