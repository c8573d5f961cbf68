"""Materials: what there is of each over time, and the amounts that work takes and gives."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate

from changeover.core import values
from changeover.core.errors import InputError, at, shown
from changeover.core.limits import MAX_STOCK, MAX_TIME

Amounts = Mapping[str, int]
Event = tuple[int, int]
"""A time, and an amount that comes then."""
_set = object.__setattr__


@dataclass(frozen=True, slots=True)
class Material:
    """A material that work takes or gives.

    Its `stock` is there from the start. A delivery is [time, amount]. `scale` of its numbers make one `unit`.

    Where work has begun, a stock is as it was `counted` at that time, or else now. Without a stock, nothing was
    counted, so the past tells how much there is. One that is `unlimited` is bought as needed, and holds nothing up.
    """

    name: str
    stock: int | None = None
    deliveries: tuple[Event, ...] = ()
    counted: int | None = None
    unlimited: bool = False
    unit: str | None = None
    scale: int = 1

    def __post_init__(self) -> None:
        _set(self, "name", values.name(self.name, "a material's name"))
        with at(f"material {self.name!r}"):
            if self.stock is not None:
                _set(self, "stock", values.whole(self.stock, "stock", high=MAX_STOCK))
            _set(self, "deliveries", self._checked(self.deliveries))
            if self.counted is not None:
                _set(self, "counted", values.whole(self.counted, "counted", low=-MAX_TIME))
            _set(self, "unlimited", values.flag(self.unlimited, "unlimited"))
            if self.unit is not None:
                _set(self, "unit", values.name(self.unit, "unit"))
            _set(self, "scale", values.whole(self.scale, "scale", low=1, high=MAX_STOCK))

    def _checked(self, deliveries: object) -> tuple[Event, ...]:
        checked = []
        for k, row in enumerate(values.rows(deliveries, "deliveries")):
            if len(cells := values.listed(row, f"deliveries[{k}]")) != 2:
                raise InputError(f"deliveries[{k}] is {shown(list(cells))}; give [time, amount]")
            time = values.whole(cells[0], f"the time of deliveries[{k}]")
            checked.append((time, values.whole(cells[1], f"the amount of deliveries[{k}]", high=MAX_STOCK)))
        return tuple(sorted(checked))

    def arrivals(self, now: int = 0) -> list[Event]:
        """The deliveries that the stock does not hold already."""
        since = self.counted_at(now)
        return [event for event in self.deliveries if event[0] >= since]

    def counted_at(self, now: int) -> int:
        """What came or went before this time is in the stock."""
        return self.counted if self.counted is not None else -MAX_TIME if self.stock is None else now

    def supply(self) -> dict[int, int]:
        """All that has come from outside by each of these rising times. The first is 0."""
        changes = Counter({0: self.stock or 0})
        for time, amount in self.arrivals():
            changes[time] += amount
        times = sorted(changes)
        return dict(zip(times, accumulate(map(changes.__getitem__, times)), strict=True))

    def total(self) -> int:
        """All that ever comes from outside."""
        return (self.stock or 0) + sum(amount for _, amount in self.arrivals())

    def value(self, amount: int) -> int | float:
        """An amount in its unit."""
        exact = Fraction(amount, self.scale)
        return exact.numerator if exact.denominator == 1 else float(exact)

    def text(self, amount: int) -> str:
        """An amount as people read it, with its unit."""
        return f"{self.value(amount):,.12g}" + (f" {self.unit}" if self.unit else "")


@dataclass(frozen=True, slots=True)
class _Shared(Material):
    """What other work takes is a negative delivery."""

    def _checked(self, deliveries: object) -> tuple[Event, ...]:
        assert isinstance(deliveries, tuple)
        return deliveries


def shared(name: str, events: Iterable[Event]) -> Material:
    """A material as a part of a schedule sees it, beside what the rest takes and gives."""
    return _Shared(name, None, tuple(sorted(events)))


def after_work(material: Material, net: int, coming: Iterable[Event] = (), now: int = 0) -> Material:
    """A material to which work has added a `net` amount, and is about to add more. Its arrivals pay a debt."""
    stock, deliveries = (material.stock or 0) + net, list[Event]()
    for time, amount in sorted([*material.arrivals(now), *coming]):
        paid = min(amount, max(0, -stock))
        stock += paid
        if amount > paid:
            deliveries.append((time, amount - paid))
    if material.stock is None:
        return replace(material, deliveries=(*[(max(0, material.counted or 0), stock)] * (stock > 0), *deliveries))
    return replace(material, stock=max(0, stock), deliveries=tuple(deliveries))


def as_amounts(given: object, what: str) -> Amounts:
    """What a user gave as `takes` or `gives`, checked."""
    if given is values.NOTHING:
        return values.NOTHING
    if not isinstance(given, Mapping):
        raise InputError(f'{what} is {shown(given)}; give an amount of each material, as in {{"resin": 60}}')
    checked = {
        values.name(name, f"a material in {what}"): values.whole(amount, f"the amount of {name!r}", high=MAX_STOCK)
        for name, amount in given.items()
    }
    return values.FrozenMap((name, amount) for name, amount in checked.items() if amount) or values.NOTHING
