"""The ways to do an operation. Each has its own times, needs, costs and materials."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.limits import MAX_COST, MAX_MODES, MAX_TIME
from changeover.core.problems.parts.materials import Amounts, as_amounts
from changeover.core.problems.parts.needs import Needs, OneOf, Uses, as_one_of, as_uses

ByMachine = int | Mapping[str, int]


class Work(Needs):
    """A mode, or an operation that has none. `duration` is one number for every machine, or a map of the eligible ones.

    `cost` is one number too, or a map that has 0 for the machines left out.
    """

    __slots__ = ()
    duration: ByMachine
    cost: ByMachine
    takes: Amounts
    gives: Amounts

    def duration_on(self, machine: str) -> int | None:
        """The time that this takes on a machine, or None if the machine is not eligible."""
        return self.duration if isinstance(self.duration, int) else self.duration.get(machine)

    def cost_on(self, machine: str) -> int:
        """What it costs to run this on a machine."""
        return self.cost if isinstance(self.cost, int) else self.cost.get(machine, 0)

    def can_run_on(self, machine: str, peaks: Mapping[str, int]) -> bool:
        """Whether the machine is eligible, and there is ever enough of what it needs there."""
        time = self.duration_on(machine)
        return time == 0 or (time is not None and self.staffed(machine, peaks) is not None)

    def eligible(self, machines: Collection[str]) -> Collection[str]:
        """The machines that can do this work, among all of the problem's."""
        return machines if isinstance(self.duration, int) else self.duration


@dataclass(frozen=True, slots=True)
class Mode(Work):
    """One way to do an operation. It has all of its fields, also those that were given on its operation."""

    duration: ByMachine
    uses: Uses = values.NOTHING
    one_of: OneOf = ()
    cost: ByMachine = 0
    takes: Amounts = values.NOTHING
    gives: Amounts = values.NOTHING


def each(numbers: ByMachine) -> Collection[int]:
    """All the durations or costs that are stated."""
    return [numbers] if isinstance(numbers, int) else numbers.values()


def mapped(numbers: ByMachine, change: Callable[[int], int]) -> ByMachine:
    """Durations or costs, each changed."""
    return change(numbers) if isinstance(numbers, int) else {name: change(own) for name, own in numbers.items()}


def as_duration(duration: object) -> ByMachine:
    """A user's duration, checked: one number, or one for each machine."""
    if duration is None:
        raise InputError("the field 'duration' is missing; add it")
    if not isinstance(duration, Mapping):
        return values.whole(duration, "duration")
    if not duration:
        raise InputError("no eligible machine; name at least one in duration, or give one number for all")
    times = duration.values()
    if set(map(type, times)) == {int} and min(times) >= 0 and max(times) <= MAX_TIME:
        return dict(duration)
    return {machine: values.whole(time, f"duration on {shown(machine)}") for machine, time in duration.items()}


def as_cost(cost: object) -> ByMachine:
    """A user's cost, checked: one number, or one for each machine."""
    if not isinstance(cost, Mapping):
        return values.whole(cost, "cost", high=MAX_COST)
    costs = {machine: values.whole(own, f"cost on {shown(machine)}", high=MAX_COST) for machine, own in cost.items()}
    return values.FrozenMap(costs) or 0


def as_modes(given: object, operation: Work) -> tuple[Mode, ...]:
    """What a user gave, checked. What a mode leaves out is the operation's own."""
    modes, own = [], {field.name: getattr(operation, field.name) for field in fields(Mode)}
    listed = values.listed(given, "modes")
    values.whole(len(listed), "the number of modes", high=MAX_MODES)
    for number, mode in enumerate(listed):
        with at(f"modes[{number}]"):
            modes.append(mode if isinstance(mode, Mode) else _mode(mode, own))
    return tuple(modes)


def _mode(given: object, own: dict[str, Any]) -> Mode:
    if not isinstance(given, Mapping):
        raise InputError(f'it is {shown(given)}; give its fields, as in {{"duration": 40, "uses": {{"Op1": 1}}}}')
    for key in given.keys() - own.keys():
        raise unknown("field", key, own)
    own = own | {key: value for key, value in given.items() if value is not None}
    needs, amounts = (
        (as_uses(own["uses"]), as_one_of(own["one_of"])),
        (as_amounts(own[k], k) for k in ("takes", "gives")),
    )
    return Mode(as_duration(own["duration"]), *needs, as_cost(own["cost"]), *amounts)


def shortest(modes: Collection[Mode]) -> ByMachine:
    """A duration that no mode stays below, for every machine that some mode can run on."""
    if any(isinstance(mode.duration, int) for mode in modes):
        return min(time for mode in modes for time in each(mode.duration))
    times: dict[str, int] = {}
    for mode in modes:
        for machine, time in mode.duration.items():  # type: ignore[union-attr]
            times[machine] = min(time, times.get(machine, time))
    return times
