"""A builder for problems, for those who write them in Python."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Generic, Literal, TypedDict, TypeVar, Unpack

from changeover.core import values
from changeover.core.errors import InputError, at
from changeover.core.problems.building import setup_frames
from changeover.core.problems.building.attribute_setups import Attributes, AttributeSetups, Mixes
from changeover.core.problems.building.bills import Bill, Lot
from changeover.core.problems.building.splitting import Split, Splitter, as_split
from changeover.core.problems.building.units import Units
from changeover.core.problems.derived.calendars import covering_work
from changeover.core.problems.parts.items import Detail, Job, Lag, Machine, Operation, Setups
from changeover.core.problems.parts.materials import Amounts, Material
from changeover.core.problems.parts.needs import Uses
from changeover.core.problems.parts.objective import ObjectiveLike, levels
from changeover.core.problems.parts.progress import Progress
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.parts.shifts import Shifts, Spans
from changeover.core.problems.problem import Problem
from changeover.core.quantities import Length, Number, Time

Item = TypeVar("Item")
Names = str | Iterable[str]
HeldUntil = Literal["next_start", "next_end"]
Table = Any
"""Rows of numbers, an array, or a pandas frame."""


class _Options(TypedDict, total=False):
    """The options of `add_operation` that `add_job` passes on."""

    family: str | None
    release: Time
    size: int
    after: Names
    pausable: bool
    progress: Progress | Mapping[str, Any] | None
    uses: Uses
    lags: Mapping[str, Lag | Mapping[str, Any]]
    cost: Number | Mapping[str, Number]
    attributes: Attributes | None
    one_of: Iterable[Iterable[str]]
    modes: Iterable[Mapping[str, Any]]
    held_until: HeldUntil | None
    same_machine_as: str | None
    takes: Amounts
    gives: Amounts
    parts: int | Sequence[int]
    details: Mapping[str, Detail]
    variation: float | None


class _Items(Generic[Item]):
    """Items of one kind. Each is checked as it is added, and made again at the end if the clock may have changed."""

    def __init__(self, make: Callable[..., Item], units: Units | None) -> None:
        self._make, self._units = make, units
        self._made: list[Item] = []
        self._exact: list[dict[str, Any]] = []

    def __len__(self) -> int:
        return len(self._made)

    def add(self, place: str, **fields: Any) -> Item:
        if self._units is None:
            self._made.append(self._make(**fields))
        else:
            with at(place):
                exact = self._units.exact(fields)
            self._made.append(self._make(**self._units.whole(exact)))
            self._exact.append(exact)
        return self._made[-1]

    def finished(self) -> list[Item]:
        return [self._make(**self._units.whole(own)) for own in self._exact] if self._units else list(self._made)


class Model:
    """Collects machines, resources, materials, jobs, operations and setups, in any order. Items name each other.

    Without a `start` and a `unit`, all times, weights and costs are whole numbers. With either, a length may also be a
    `timedelta`, and any of them may have decimals. With a `start`, a time may be a `datetime` or a `date`. A `date` is
    the end of that day for `due`, `deadline` and the end of a span, and otherwise its beginning.

    Args:
        name: The problem's name.
        objective: What to minimise: a measure, a sum such as {"makespan": 1, "total_setup": 3}, or a list of those in
            order of priority.
        families: The names of the families, in the order of the rows of the setup tables.
        setup_rule: With "anticipatory", a setup may run before its job is there. With "non_anticipatory" it waits.
        just_in_time: If it is given, jobs are to end so long before their dates, and to begin no sooner than needed.
        same_order: Whether all machines take the jobs in one order, as in a permutation flow shop.
        start: The date and time at which the plan begins. If it has a time zone, times are elapsed time in that zone.
        unit: The unit of plain numbers. Beside a `start`, the default is "minute".
    """

    def __init__(
        self,
        name: str = "problem",
        *,
        objective: ObjectiveLike = ("total_tardiness", "makespan"),
        families: Iterable[str] = (),
        setup_rule: Literal["anticipatory", "non_anticipatory"] = "anticipatory",
        just_in_time: Length | None = None,
        same_order: bool = False,
        start: date | None = None,
        unit: Literal["second", "minute", "hour", "day"] | None = None,
    ) -> None:
        self._units = units = None if start is None and unit is None else Units(start, unit)
        self._settings = _Items(dict[str, Any], units)
        self._settings.add(
            "the model", name=name, setup_rule=setup_rule, just_in_time=just_in_time, same_order=same_order
        )
        self._objective = levels(objective)
        self._families = values.names(families, "families")
        self._machines, self._resources = _Items(Machine, units), _Items(Resource, units)
        self._materials, self._jobs = _Items(Material, units), _Items(Job, units)
        self._operations, self._setups = _Items(Operation, units), _Items(Setups, units)
        self._mixes, self._attribute_setups = Mixes(), _Items(_attribute_setups, units)
        self._bill, self._lots, self._parts = Bill(), dict[str, Lot](), dict[str, Split]()
        self._weeks, self._crew_weeks = dict[str, Spans](), dict[str, Any]()

    def add_machine(
        self,
        name: str,
        *,
        available_from: Time = 0,
        initial_family: str | Attributes | None = None,
        capacity: int | None = None,
        downtime: Iterable[Sequence[Time]] = (),
        shifts: Names | None = None,
        batching: Literal["serial", "parallel"] = "serial",
        unlimited: bool = False,
        variation: float | None = None,
        time_between_failures: Length | None = None,
        time_to_repair: Length | None = None,
    ) -> str:
        """Add a machine, and return its name.

        Args:
            name: Its name.
            available_from: Its first setup starts no sooner.
            initial_family: What it is set up for at first: a family, or a mix of attributes.
            capacity: The most that the sizes of a batch may add up to.
            downtime: Pairs of a start and an end, between which it does not work.
            shifts: When it works each week, as in "Mon-Fri 06:00-22:00", or a list of such texts. By default, always.
            batching: With "parallel" it is an oven, in which the operations of a batch run together.
            unlimited: Whether it takes any number of operations at once, as an outside shop does.
            variation: For `risk`, the standard deviation of its durations, as a share of them.
            time_between_failures: For `risk`, the mean working time until it fails.
            time_to_repair: For `risk`, the mean time that a failure lasts.
        """
        with at(place := f"machine {name!r}"):
            if isinstance(initial_family, Mapping):
                initial_family = self._mixes.family(initial_family)
            week = self._week(shifts)
        self._machines.add(
            place,
            name=name,
            available_from=available_from,
            initial_family=initial_family,
            capacity=capacity,
            downtime=downtime,
            batching=batching,
            unlimited=unlimited,
            variation=variation,
            time_between_failures=time_between_failures,
            time_to_repair=time_to_repair,
        )
        if week is not None:
            self._weeks[name] = week
        return name

    def add_resource(
        self,
        name: str,
        capacity: int = 1,
        *,
        calendar: Iterable[Sequence[Time]] = (),
        shifts: Names | None = None,
        pauses: bool = False,
    ) -> str:
        """Add a crew, an operator or a tool, and return its name.

        Args:
            name: Its name.
            capacity: How many there are.
            calendar: Rows of a start, an end and a capacity, which replaces the usual one in that span.
            shifts: When it is there each week, written as for a machine. By default, always.
            pauses: Whether pausable work that holds it pauses where its capacity is 0.
        """
        with at(place := f"resource {name!r}"):
            week = self._week(shifts)
        resource = self._resources.add(place, name=name, capacity=capacity, calendar=calendar, pauses=pauses)
        if week is not None:
            self._crew_weeks[name] = [(*span, resource.capacity) for span in week]
        return name

    def _week(self, shifts: Names | None) -> Spans | None:
        return None if shifts is None else (self._units or Units(None, None)).week(shifts)

    def add_material(
        self, name: str, stock: int | None = None, *, deliveries: Iterable[Sequence[Time]] = (), unlimited: bool = False
    ) -> str:
        """Add something that work takes or gives, and return its name.

        Args:
            name: Its name.
            stock: How much there is at first.
            deliveries: Pairs of a time and an amount.
            unlimited: Whether it is bought as needed, and so holds nothing up.
        """
        self._materials.add(f"material {name!r}", name=name, stock=stock, deliveries=deliveries, unlimited=unlimited)
        return name

    def add_component(self, product: str, component: str, quantity: int = 1, *, step: int | None = None) -> None:
        """Add a line to the bill of material.

        Args:
            product: What is made.
            component: What goes into it.
            quantity: How many go into one product.
            step: The number of the job's operation that takes them, from 1 and in the order of adding. By default,
                the first does.
        """
        self._bill.add(product, component, values.whole(quantity, f"the quantity of {component!r}"), step)

    def add_job(
        self,
        name: str,
        *,
        weight: Number = 1,
        due: Time | None = None,
        deadline: Time | None = None,
        earliness_weight: Number = 1,
        rejection_cost: Number | None = None,
        product: str | None = None,
        quantity: int = 1,
        duration: Length | Mapping[str, Length] | None = None,
        **operation: Unpack[_Options],
    ) -> str:
        """Add a job, and return its name. With a `duration` or `modes`, also add an operation of the same name.

        Args:
            name: Its name.
            weight: Its factor in the weighted measures.
            due: Ending later costs.
            deadline: Ending later is forbidden.
            earliness_weight: Its factor in `total_earliness`.
            rejection_cost: With one, the job may be left out at that cost. The objective must then hold `total_cost`.
            product: What it makes. It takes that one's components, and gives the product at its last operation.
            quantity: How many of the product it makes.
            duration: That of its one operation, as in `add_operation`.
            operation: Any other argument of `add_operation`, for that one operation.
        """
        has_work = duration is not None or operation.get("modes")
        if operation and not has_work:
            raise InputError(f"job {name!r}: {next(iter(operation))} belongs to an operation; give a duration too")
        fields = {"name": name, "weight": weight, "due": due, "deadline": deadline}
        fields |= {"earliness_weight": earliness_weight, "rejection_cost": rejection_cost}
        _Items(Job, self._units).add(place := f"job {name!r}", **fields)  # A job that is refused leaves no operation.
        if has_work:
            self.add_operation(name, jobs=name, duration=duration, **operation)
        if product is not None:
            self._lots[name] = Lot(product, values.whole(quantity, f"the quantity of job {name!r}"))
        self._jobs.add(place, **fields)
        return name

    def add_operation(
        self,
        name: str,
        *,
        jobs: Names,
        duration: Length | Mapping[str, Length] | None = None,
        family: str | None = None,
        release: Time = 0,
        size: int = 1,
        after: Names = (),
        pausable: bool = False,
        progress: Progress | Mapping[str, Any] | None = None,
        uses: Uses = values.NOTHING,
        lags: Mapping[str, Lag | Mapping[str, Any]] = values.NOTHING,
        cost: Number | Mapping[str, Number] = 0,
        attributes: Attributes | None = None,
        one_of: Iterable[Iterable[str]] = (),
        modes: Iterable[Mapping[str, Any]] = (),
        held_until: HeldUntil | None = None,
        same_machine_as: str | None = None,
        takes: Amounts = values.NOTHING,
        gives: Amounts = values.NOTHING,
        parts: int | Sequence[int] = 1,
        details: Mapping[str, Detail] = values.NOTHING,
        variation: float | None = None,
    ) -> str:
        """Add an operation, and return its name.

        Args:
            name: Its name.
            jobs: The job that it serves, or several.
            duration: One length for every machine, or a length for each machine that can run it.
            family: What decides its setups.
            release: It starts no sooner.
            size: What it takes of a batch's capacity.
            after: The operations that have to end before it starts.
            pausable: Whether it may pause over downtime and between shifts.
            progress: What the shop floor has reported: a `Progress`, or a mapping with its fields.
            uses: By resource, how many it holds: one number, or a number for each machine.
            lags: For some of `after`: the least wait `min`, the longest wait `max`, and the `transfer` of a lot that
                moves on in parts, as in {"A.1": {"min": 20, "max": 60}}.
            cost: One sum for every machine, or a sum for each.
            attributes: Such as {"colour": "red", "width": 900}, in place of a family, for `add_attribute_setups`.
            one_of: Lists of resources. It holds one resource from each list.
            modes: Ways to do it. Each may have a `duration`, `uses`, `one_of`, `cost`, `takes` and `gives` of its own.
            held_until: It keeps its machine until the "next_start" or the "next_end" of its successors.
            same_machine_as: An operation whose machine it has to share.
            takes: By material, how much it takes at its start.
            gives: By material, how much it gives at its end.
            parts: It is split into this many equal parts, or into parts of these sizes.
            details: What dispatch lists carry along, such as {"quantity": 120, "Customer": "Alder"}.
            variation: For `risk`, the standard deviation of its duration, as a share of that.
        """
        with at(place := f"operation {name!r}"):
            if attributes is not None and family is not None:
                raise InputError("it has a family and attributes; make the family one of the attributes")
            family = family if attributes is None else self._mixes.family(attributes)
            split = None if parts == 1 else as_split(parts)
        self._operations.add(
            place,
            name=name,
            jobs=_many(jobs),
            duration=duration,
            family=family,
            release=release,
            size=size,
            after=_many(after),
            pausable=pausable,
            progress=progress,
            uses=uses,
            lags=lags,
            cost=cost,
            one_of=one_of,
            modes=modes,
            held_until=held_until,
            same_machine_as=same_machine_as,
            takes=takes,
            gives=gives,
            details=details,
            variation=variation,
        )
        if split is not None:
            self._parts[name] = split
        return name

    def add_setups(
        self,
        matrix: Table | None = None,
        *,
        machines: Names = (),
        initial: Table | None = None,
        final: Table | None = None,
        restart: Table | None = None,
        uses: Uses = values.NOTHING,
        one_of: Iterable[Iterable[str]] = (),
        cost: Table | None = None,
        pausable: bool = True,
    ) -> None:
        """Add the changeovers of some machines.

        Args:
            matrix: The times, with a row for the family before and a column for the family after. None forbids a
                changeover. A pandas frame names the families by its index and its columns, or has three columns: from,
                to and time. If the model has no families yet, it takes those of the frame.
            machines: The machines that have these changeovers. By default, all do.
            initial: By family, the setup before a machine's first operation: a list, a mapping or a series.
            final: By family, the setup after a machine's last operation.
            restart: By family, the setup between two batches of that family. The default is the matrix's diagonal.
            uses: By resource, how many each setup holds.
            one_of: Lists of resources. Each setup holds one resource from each list.
            cost: What each changeover costs, laid out like `matrix`.
            pausable: Whether a setup may pause over downtime. If not, it has to fit between two stops.
        """
        with at(f"setups[{len(self._setups)}]"):
            tables = {"matrix": self._by_pairs(matrix, "matrix"), "cost": self._by_pairs(cost, "cost")}
            for name, vector in {"initial": initial, "final": final, "restart": restart}.items():
                tables[name] = setup_frames.vector_of(vector, self._families)
            self._setups.add(
                "its tables", machines=_many(machines), uses=uses, one_of=one_of, pausable=pausable, **tables
            )

    def _by_pairs(self, table: Table, what: str) -> Table:
        if not setup_frames.is_frame(table):
            return table
        with at(what):
            cells = setup_frames.cells_of(table)
            self._families = self._families or setup_frames.families_in(cells)
            return setup_frames.matrix_of(cells, self._families)

    def add_attribute_setups(
        self,
        times: Mapping[str, Length | Mapping[tuple[str | int, str | int], Length | None]],
        *,
        machines: Names = (),
        combine: Literal["sum", "longest"] = "sum",
        uses: Uses = values.NOTHING,
        one_of: Iterable[Iterable[str]] = (),
        pausable: bool = True,
    ) -> None:
        """Add changeovers that go by the operations' attributes.

        Args:
            times: For each attribute: the time of any change, or times by the value before and the value after. The
                value "*" stands for any other, and a time of None forbids that change.
            machines: The machines that have these changeovers. By default, all do.
            combine: Where several attributes change, their times make a "sum", or only the "longest" counts.
            uses: By resource, how many each setup holds.
            one_of: Lists of resources. Each setup holds one resource from each list.
            pausable: Whether a setup may pause over downtime.
        """
        needs = {"machines": _many(machines), "uses": uses, "one_of": one_of, "pausable": pausable}
        self._attribute_setups.add("the setups by attributes", times=times, combine=combine, **needs)

    def build(self) -> Problem:
        """Check that everything fits together, and return the problem."""
        if (self._mixes.values or self._attribute_setups) and (self._families or self._setups):
            raise InputError("the model has attributes, and also families or their setups; keep one of the two")
        machines, steps = self._machines.finished(), self._operations.finished()
        expanded = [own.expanded(self._mixes, machines, steps) for own in self._attribute_setups.finished()]
        operations, materials = self._bill.applied(self._lots, steps, self._materials.finished())
        splitter, clock = Splitter(machines, operations, self._parts), self._units.clock if self._units else None
        problem = Problem(
            objective=tuple(map(clock.in_ticks, self._objective)) if clock else self._objective,
            machines=tuple(machines),
            jobs=tuple(self._jobs.finished()),
            operations=splitter.parts(),
            families=tuple(self._mixes.values) if expanded else self._families,
            setups=(*self._setups.finished(), *expanded),
            resources=tuple(self._resources.finished()),
            materials=materials,
            clock=clock,
            shifts=Shifts(self._weeks, resources=self._crew_weeks) if self._weeks or self._crew_weeks else None,
            **self._settings.finished()[0],
        )
        return covering_work(splitter.sharing_setups(problem))


def _attribute_setups(times: Any, combine: str, **needs: Any) -> AttributeSetups:
    return AttributeSetups(times, combine, Setups(**needs))


def _many(names: Names) -> Any:
    return (names,) if isinstance(names, str) else names
