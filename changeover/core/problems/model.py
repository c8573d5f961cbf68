"""A builder for problems, for those who write them in Python."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from numpy.typing import ArrayLike

from changeover.core import values
from changeover.core.errors import InputError, at
from changeover.core.problems.attribute_setups import Attributes, AttributeSetups, Changes, Mixes
from changeover.core.problems.attributes import SUM
from changeover.core.problems.bills import Bill, Lot
from changeover.core.problems.items import SERIAL, Detail, Job, Lag, Machine, Operation, Setups
from changeover.core.problems.materials import Amounts, Material
from changeover.core.problems.needs import Uses
from changeover.core.problems.objective import ObjectiveLike, levels
from changeover.core.problems.problem import Problem
from changeover.core.problems.progress import Progress
from changeover.core.problems.resources import Resource
from changeover.core.problems.splitting import Split, Splitter, as_split


class Model:
    """Collects machines, resources, materials, jobs, operations and setups, in any order. Items name each other.

    Each `add_` method returns the new item's name. `families` gives the order of the setup tables. With
    `just_in_time`, jobs are to end so long before their dates, and to begin no sooner than that needs.
    """

    def __init__(
        self,
        name: str = "problem",
        *,
        objective: ObjectiveLike = ("total_tardiness", "makespan"),
        families: Iterable[str] = (),
        setup_rule: str = "anticipatory",
        just_in_time: int | None = None,
    ) -> None:
        self._name, self._just_in_time = name, just_in_time
        self._objective = levels(objective)
        self._families = values.names(families, "families")
        self._setup_rule = setup_rule
        self._machines: list[Machine] = []
        self._resources: list[Resource] = []
        self._materials: list[Material] = []
        self._bill, self._lots, self._parts = Bill(), dict[str, Lot](), dict[str, Split]()
        self._jobs: list[Job] = []
        self._operations: list[Operation] = []
        self._setups: list[Setups] = []
        self._mixes, self._attribute_setups = Mixes(), list[AttributeSetups]()

    def add_machine(
        self,
        name: str,
        *,
        available_from: int = 0,
        initial_family: str | Attributes | None = None,
        capacity: int | None = None,
        downtime: Iterable[Sequence[int]] = (),
        batching: str = SERIAL,
        unlimited: bool = False,
        variation: float | None = None,
        time_between_failures: int | None = None,
        time_to_repair: int | None = None,
    ) -> str:
        """Add a machine. With `batching="parallel"` it is an oven. `initial_family` may be a mix of attributes.

        One that is `unlimited`, such as an outside shop, takes any number of operations at once. For `risk`, its
        durations may have a `variation`, and it may have a mean `time_between_failures` and `time_to_repair`.
        """
        if isinstance(initial_family, Mapping):
            with at(f"machine {name!r}"):
                initial_family = self._mixes.family(initial_family)
        stops: Any = downtime
        risks = variation, time_between_failures, time_to_repair
        self._machines.append(
            Machine(name, available_from, initial_family, capacity, stops, batching, unlimited, *risks)
        )
        return name

    def add_resource(
        self, name: str, capacity: int = 1, *, calendar: Iterable[Sequence[int]] = (), pauses: bool = False
    ) -> str:
        """Add a crew, an operator or a tool. A `calendar` row [start, end, capacity] replaces the capacity there.

        If it `pauses`, pausable work that holds it pauses where its capacity is 0.
        """
        self._resources.append(Resource(name, capacity, cast(Any, calendar), pauses))
        return name

    def add_material(
        self, name: str, stock: int | None = None, *, deliveries: Iterable[Sequence[int]] = (), unlimited: bool = False
    ) -> str:
        """Add what work takes or gives. A delivery is [time, amount]. If `unlimited`, it is bought as needed."""
        self._materials.append(Material(name, stock, cast(Any, deliveries), unlimited=unlimited))
        return name

    def add_component(self, product: str, component: str, quantity: int = 1, *, step: int | None = None) -> None:
        """Add a line to the bill of material: one `product` takes so many of a `component`.

        A job takes it at its first operation, or at that with the number `step`, from 1 and in the order of adding.
        """
        self._bill.add(product, component, values.whole(quantity, f"the quantity of {component!r}"), step)

    def add_job(
        self,
        name: str,
        *,
        weight: int = 1,
        due: int | None = None,
        deadline: int | None = None,
        earliness_weight: int = 1,
        rejection_cost: int | None = None,
        product: str | None = None,
        quantity: int = 1,
        duration: int | Mapping[str, int] | None = None,
        **operation: Any,
    ) -> str:
        """Add a job. With a `duration` or `modes`, also add an operation of its name, with `add_operation`'s options.

        With a `rejection_cost` the job may be left out, and the objective must hold `total_cost`. One that makes a
        `quantity` of a `product` takes that one's components, and gives the product at its last operation.
        """
        job = Job(name, weight, due, deadline, earliness_weight, rejection_cost)
        if duration is not None or operation.get("modes"):
            self.add_operation(name, jobs=name, duration=duration, **operation)
        elif operation:
            raise InputError(f"job {name!r}: {next(iter(operation))} belongs to an operation; give a duration too")
        if product is not None:
            self._lots[job.name] = Lot(product, values.whole(quantity, f"the quantity of job {name!r}"))
        self._jobs.append(job)
        return name

    def add_operation(
        self,
        name: str,
        *,
        jobs: str | Iterable[str],
        duration: int | Mapping[str, int] | None = None,
        family: str | None = None,
        release: int = 0,
        size: int = 1,
        after: str | Iterable[str] = (),
        pausable: bool = False,
        progress: Progress | None = None,
        uses: Uses = values.NOTHING,
        lags: Mapping[str, Lag | Mapping[str, Any]] = values.NOTHING,
        cost: int | Mapping[str, int] = 0,
        attributes: Attributes | None = None,
        one_of: Iterable[Iterable[str]] = (),
        modes: Iterable[Mapping[str, Any]] = (),
        held_until: str | None = None,
        same_machine_as: str | None = None,
        takes: Amounts = values.NOTHING,
        gives: Amounts = values.NOTHING,
        parts: int | Sequence[int] = 1,
        details: Mapping[str, Detail] = values.NOTHING,
        variation: float | None = None,
    ) -> str:
        """Add an operation that serves one job or several. `lags` has a `min`, `max` or `transfer` by `after`.

        `attributes`, such as a colour and a width, take the place of a `family` for `add_attribute_setups`.
        It holds one resource from each list of `one_of`. Each of its `modes` may have a `duration`, `uses`, `one_of`
        and a `cost` in place of its own. Its machine may be `held_until` the "next_start" or the "next_end" of its
        successors, and may have to be the `same_machine_as` another operation's. It `takes` materials at its start,
        and `gives` others at its end. It may be split into so many equal `parts`, or into parts of these sizes.
        Dispatch lists carry its `details` along, such as {"quantity": 120, "Customer": "Alder"}. For `risk`, its
        duration may have a `variation` of its own.
        """
        if attributes is not None:
            with at(f"operation {name!r}"):
                if family is not None:
                    raise InputError("it has a family and attributes; make the family one of the attributes")
                family = self._mixes.family(attributes)
        given: Any = duration, family, release, size, _many(after), pausable, progress, uses, lags, cost
        given += one_of, modes, held_until, same_machine_as, takes, gives, None, details, variation
        self._operations.append(Operation(name, _many(jobs), *given))
        if parts != 1:
            with at(f"operation {name!r}"):
                self._parts[self._operations[-1].name] = as_split(parts)
        return name

    def add_setups(
        self,
        matrix: ArrayLike | Sequence[Sequence[int | None]] | None = None,
        *,
        machines: str | Iterable[str] = (),
        initial: ArrayLike | None = None,
        final: ArrayLike | None = None,
        restart: ArrayLike | None = None,
        uses: Uses = values.NOTHING,
        one_of: Iterable[Iterable[str]] = (),
        cost: ArrayLike | None = None,
        pausable: bool = True,
    ) -> None:
        """Add changeovers for `machines` (all, if it names none). A row of `matrix` or `cost` is the previous family.

        A None in `matrix` forbids that changeover. Unless it is `pausable`, a setup must fit between two stops.
        """
        given: dict[str, Any] = {"matrix": matrix, "initial": initial, "final": final, "restart": restart}
        given |= {"uses": uses, "one_of": one_of, "cost": cost, "pausable": pausable}
        with at(f"setups[{len(self._setups)}]"):
            self._setups.append(Setups(machines=_many(machines), **given))

    def add_attribute_setups(
        self,
        times: Mapping[str, Changes],
        *,
        machines: str | Iterable[str] = (),
        combine: str = SUM,
        uses: Uses = values.NOTHING,
        one_of: Iterable[Iterable[str]] = (),
        pausable: bool = True,
    ) -> None:
        """Add setups by attributes: for each, the time of any change, or times by pairs of values, with `*` for any.

        Where several change, their times add up; with `combine="longest"` only the longest counts. A time of None
        forbids that change.
        """
        blank = Setups(machines=_many(machines), uses=uses, one_of=cast(Any, one_of), pausable=pausable)
        self._attribute_setups.append(AttributeSetups(times, combine, blank))

    def build(self) -> Problem:
        """Check that everything fits together, and return the problem."""
        if (self._mixes.values or self._attribute_setups) and (self._families or self._setups):
            raise InputError("the model has attributes, and also families or their setups; keep one of the two")
        expanded = [own.expanded(self._mixes, self._machines, self._operations) for own in self._attribute_setups]
        operations, materials = self._bill.applied(self._lots, self._operations, self._materials)
        splitter = Splitter(self._machines, operations, self._parts)
        problem = Problem(
            name=self._name,
            objective=self._objective,
            machines=tuple(self._machines),
            jobs=tuple(self._jobs),
            operations=splitter.parts(),
            families=tuple(self._mixes.values) if expanded else self._families,
            setups=(*self._setups, *expanded),
            setup_rule=self._setup_rule,
            resources=tuple(self._resources),
            materials=materials,
            just_in_time=self._just_in_time,
        )
        return splitter.sharing_setups(problem)


def _many(names: str | Iterable[str]) -> Any:
    return (names,) if isinstance(names, str) else names
