"""Bills of material, and their expansion into what a job's operations take and give."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Operation
from changeover.core.problems.parts.materials import Amounts, Material
from changeover.core.problems.parts.modes import Work

Quantity = int | Fraction


class Lot(NamedTuple):
    """What a job makes."""

    product: str
    quantity: Quantity


class Flow(NamedTuple):
    """An operation `takes` or `gives` an amount."""

    operation: str
    field: str
    material: str
    amount: Quantity


class Bill:
    """The components of each product.

    Each has its quantity for one unit, and the step that takes it, or None for the first step.
    """

    def __init__(self) -> None:
        self.lines: dict[str, list[tuple[str, Quantity, Any]]] = {}

    def add(self, product: str, component: str, quantity: Quantity, step: object = None) -> None:
        """Add a component to a product. The same component may be added several times."""
        line = values.name(component, "a component"), quantity, step
        self.lines.setdefault(values.name(product, "a product"), []).append(line)

    def check(self) -> None:
        """Refuse a product that is made of itself."""
        try:
            TopologicalSorter({product: [line[0] for line in own] for product, own in self.lines.items()}).prepare()
        except CycleError as error:
            cycle = " goes into ".join(map(repr, error.args[1]))
            raise InputError(f"in the bill of material, {cycle}; remove one of those lines") from None

    def flows(self, lot: Lot, route: Sequence[Operation], find: Callable[[Any], str], gives: bool) -> Iterator[Flow]:
        """What a job with this `route` takes and gives.

        `find` names the operation of a step. Its product counts if it `gives`.
        """
        names, job = {own.name for own in route}, route[0].jobs[0]
        first = next((own for own in route if names.isdisjoint(own.after)), route[0])
        for component, quantity, step in self.lines.get(lot.product, ()):
            yield Flow(first.name if step is None else find(step), "takes", component, quantity * lot.quantity)
        if gives:
            if len(lasts := names.difference(*(own.after for own in route))) != 1:
                raise InputError(
                    f"{job!r} has no one last step that could give its {lot.product!r}; add one behind all"
                )
            yield Flow(lasts.pop(), "gives", lot.product, lot.quantity)

    def applied(
        self, lots: Mapping[str, Lot], operations: Sequence[Operation], materials: Sequence[Material]
    ) -> tuple[list[Operation], tuple[Material, ...]]:
        """The operations with what they take and give, and the materials.

        Quantities must be whole, and steps given by their numbers. A component without any supply is bought as needed.
        """
        self.check()
        routes: dict[str, list[Operation]] = defaultdict(list)
        for operation in operations if lots else ():
            for job in operation.jobs:
                routes[job].append(operation)
        listed, made = {own.name for own in materials}, {lot.product for lot in lots.values()}
        needed = dict.fromkeys(line[0] for lot in lots.values() for line in self.lines.get(lot.product, ()))
        more: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(Counter))
        for job, lot in ((job, lot) for job, lot in lots.items() if routes[job]):

            def find(step: int, job: str = job) -> str:
                return routes[job][values.whole(step, f"the step of job {job!r}", 1, len(routes[job])) - 1].name

            for flow in self.flows(lot, routes[job], find, lot.product in listed or lot.product in needed):
                more[flow.operation][flow.field][flow.material] += flow.amount
        unlisted = (Material(name, unlimited=name not in made) for name in needed if name not in listed)
        return [with_more(own, more[own.name]) if own.name in more else own for own in operations], (
            *materials,
            *unlisted,
        )


def with_more(operation: Operation, more: Mapping[str, Amounts]) -> Operation:
    """The operation with these amounts taken and given too, in each of its modes."""

    def added(work: Work) -> dict[str, Amounts]:
        return {field: Counter(getattr(work, field)) + Counter(amounts) for field, amounts in more.items()}

    return operation.changed(added)
