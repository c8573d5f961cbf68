"""Operations that must run on one machine, and those that keep a machine held until their successors take over."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations

from changeover.core.problems.parts.items import Machine, Operation

MAX_ANCESTORS = 200
"""The most steps before a successor that are searched for one that needs the held machine. A solver finds any other."""


def tied_groups(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The groups of two or more that these pairs tie together."""
    pairs = list(pairs)
    if not pairs:
        return []
    import networkx as nx

    return sorted(sorted(group) for group in nx.connected_components(nx.Graph(pairs)) if len(group) > 1)


def tied_pairs(operations: Sequence[Operation]) -> list[tuple[int, int]]:
    """The numbers of each operation that names another in `same_machine_as`, and of that other."""
    named = [(o, own.same_machine_as) for o, own in enumerate(operations) if own.same_machine_as]
    numbers = {own.name: o for o, own in enumerate(operations)} if named else {}
    return [(o, numbers[name]) for o, name in named]


def deadlocks(
    machines: Sequence[Machine], operations: Sequence[Operation], places: Mapping[str, Collection[str]]
) -> Iterator[tuple[list[Operation], str]]:
    """Operations that would wait for each other's machines for ever, and the cure. `places` are where each can run."""
    named = {operation.name: operation for operation in operations}
    shared = {machine.name for machine in machines if machine.shares_time}
    for successor in operations:
        held = [
            before
            for before in map(named.__getitem__, successor.after)
            if before.held_until and before.duration_for(None)
            if shared.isdisjoint(own := places[before.name]) and not set(own).intersection(places[successor.name])
        ]
        if len(successor.after) > 1 and held:
            yield from _too_few(successor, held, places)
            yield from _needed_between(successor, held, named, places)


def _too_few(
    successor: Operation, held: list[Operation], places: Mapping[str, Collection[str]]
) -> Iterator[tuple[list[Operation], str]]:
    """The fault of a successor whose held predecessors have too few machines, since each needs one of its own."""
    sets = {frozenset(places[before.name]) for before in held}
    for machines in sorted([*sets, *(a | b for a, b in combinations(sets, 2)), frozenset().union(*sets)], key=sorted):
        if len(inside := [own for own in held if machines.issuperset(places[own.name])]) > len(machines):
            text = f"{_names(inside)} each hold a machine until {successor.name!r} takes over, and have only"
            yield [*inside, successor], f"{text} {', '.join(map(repr, sorted(machines)))}; add one, or hold fewer"
            return


def _needed_between(
    successor: Operation, held: list[Operation], named: Mapping[str, Operation], places: Mapping[str, Collection[str]]
) -> Iterator[tuple[list[Operation], str]]:
    """A step between a held predecessor and its successor cannot have that machine."""
    ancestors, later = list(successor.after), {name: list[str]() for name in successor.after}
    for name in ancestors:
        for before in named[name].after if len(ancestors) < MAX_ANCESTORS else ():
            ancestors += [before] * (before not in later)
            later.setdefault(before, []).append(name)
    for holder in (own for own in held if len(places[own.name]) == 1):
        paths = {name: [name] for name in later[holder.name]}
        for name in (waiting := list(paths)):
            if set(places[name]) == set(places[holder.name]) and named[name].duration_for(None):
                text = f"{holder.name!r} holds {min(places[name])!r} until {successor.name!r} takes over, which waits"
                involved = [holder, *map(named.__getitem__, paths[name]), successor]
                yield involved, f"{text} for {name!r} on that machine; give {name!r} another, or end the hold"
                break
            fresh = [other for other in later[name] if other not in paths]
            paths |= {other: [*paths[name], other] for other in fresh}
            waiting += fresh


def _names(operations: Iterable[Operation]) -> str:
    return ", ".join(repr(operation.name) for operation in operations)
