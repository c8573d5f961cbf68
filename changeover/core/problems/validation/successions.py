"""What forbidden changeovers leave of the orders in which families can run."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Job, Machine, Operation, Setups


def stages_of(forbidden: NDArray[np.bool_]) -> NDArray[np.int64]:
    """By family, a stage. Families of one stage can reach each other, and none can reach an earlier stage."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(~forbidden, connection="strong")
    leads = np.zeros((count, count), bool)
    if count > 1:
        before, after = np.nonzero(~forbidden)
        leads[labels[before], labels[after]] = labels[before] != labels[after]
    stages, waiting = np.zeros(count, np.int64), leads.sum(axis=0)
    for stage in range(count):
        label = int(waiting.argmin())
        stages[label], waiting = stage, waiting - leads[label]
        waiting[label] = 2 * count
    return np.array(stages[labels])


def check_successions(
    machines: Sequence[Machine],
    jobs: Sequence[Job],
    operations: Sequence[Operation],
    families: Sequence[str],
    setups: Sequence[Setups],
) -> None:
    """Refuse families that must run on one machine, if no chain of changeovers leads from either to the other."""
    tables = {name: own.forbidden for own in setups if own.forbidden is not None for name in own.machines or [None]}
    if not tables:
        return
    optional, names = {job.name for job in jobs if job.is_optional}, [machine.name for machine in machines]
    possible, forced = ({name: dict[str, str]() for name in names} for _ in range(2))
    for operation in (own for own in operations if own.family is not None):
        for name in (eligible := operation.eligible(names)):
            is_forced = len(eligible) == 1 and not optional.issuperset(operation.jobs)
            (forced if is_forced else possible)[name].setdefault(operation.family or "", operation.name)
    number = {family: f for f, family in enumerate(families)}
    for machine in machines:
        if (forbidden := tables.get(machine.name, tables.get(None))) is not None and forced[machine.name]:
            here = [number[family] for family in {**forced[machine.name], **possible[machine.name]}]
            first = ~forbidden[number[machine.initial_family], here] if machine.initial_family else None
            _check_machine(machine, forced[machine.name], ~forbidden[np.ix_(here, here)], first)


def _check_machine(
    machine: Machine, forced: dict[str, str], allowed: NDArray[np.bool_], first: NDArray[np.bool_] | None
) -> None:
    """The `forced` families, each with an operation, come first among those that are `allowed` to follow each other."""
    named, stages = [f"{family!r} ({name})" for family, name in forced.items()], stages_of(~allowed)
    order, reached, before = np.argsort(stages[: len(forced)], kind="stable").tolist(), first, None
    for f in order:
        if before is not None and stages[before] == stages[f]:
            continue
        while reached is not None and (further := reached | allowed[reached].any(axis=0)).sum() > reached.sum():
            reached = further
        if reached is not None and not reached[f]:
            origin = f"its initial family {machine.initial_family!r}" if before is None else named[before]
            raise InputError(
                f"machine {machine.name!r}: no allowed changeovers lead from {origin} to {named[f]}"
                f"{', or back' * (before is not None)}; allow one, or let another machine run one of them"
            )
        reached, before = allowed[f], f
