"""What a problem's whole numbers mean in the plant: a unit, and perhaps a date for time 0."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_COST, MAX_WEIGHT
from changeover.core.problems.parts.objective import COST, EARLINESS, MEASURES, WEIGHTED, is_own
from changeover.core.quantities import Time, as_moment, exact_length

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
SYMBOLS = {"second": "s", "minute": "min", "hour": "h", "day": "d"}
MAX_TICKS = 86_400_000
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def zone(name: str) -> ZoneInfo:
    """A time zone by its IANA name."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown timezone {shown(name)}; give a name such as Europe/Berlin") from None


@dataclass(frozen=True)
class Clock:
    """What a problem's whole numbers mean. Its times count ticks.

    Attributes:
        unit: "second", "minute", "hour" or "day", if the times have one.
        ticks: How many ticks make one unit.
        start: The local date of time 0, if there are dates.
        timezone: With one, times are elapsed time across daylight saving. Without one, every day has 24 hours.
        weight_scale: The factor from the weight that the user wrote to a job's weight.
        earliness_scale: The same for its earliness weight.
        cost_scale: The same for all costs.
        priced: Whether both weights are money for a unit of time.
    """

    unit: str | None = None
    ticks: int = 1
    start: datetime | None = None
    timezone: str | None = None
    weight_scale: int = 1
    earliness_scale: int = 1
    cost_scale: int = 1
    priced: bool = False

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in tuple(SECONDS):
            raise unknown("unit", self.unit, SECONDS)
        object.__setattr__(self, "ticks", values.whole(self.ticks, "ticks", 1, MAX_TICKS))
        for name, most in (("weight_scale", MAX_WEIGHT), ("earliness_scale", MAX_WEIGHT), ("cost_scale", MAX_COST)):
            object.__setattr__(self, name, values.whole(getattr(self, name), name, 1, most))
        if not isinstance(self.priced, bool):
            raise InputError(f"priced is {shown(self.priced)}; give true or false")
        start: object = self.start
        if isinstance(start, str):
            try:
                start = datetime.fromisoformat(start)
            except ValueError:
                raise InputError(f"start is {shown(start)}; give a date such as 2027-03-01T06:00") from None
            object.__setattr__(self, "start", start)
        if start is not None and (not isinstance(start, datetime) or start.tzinfo or self.unit is None):
            raise InputError(f"start is {shown(start)}; give a local date and time, and a unit")
        if self.timezone is not None:
            zone(values.name(self.timezone, "timezone"))

    def units(self, time: int) -> int | float:
        """A `time` or a length in ticks, as a number of units."""
        return _ratio(time, self.ticks)

    def to_ticks(self, time: Time) -> int:
        """The ticks of a `time` or a length that is a `datetime`, a `timedelta` or a number of units."""
        ticks = since_zero(self, time) * self.ticks
        if ticks.denominator != 1:
            raise InputError(f"{shown(time)} lies between two ticks of the problem's clock; round it")
        return int(ticks)

    def weight(self, weight: int) -> int | float:
        """A job's `weight` as the user wrote it."""
        return _ratio(weight, self.weight_scale)

    def moment(self, time: int) -> datetime:
        """A `time` in ticks as a local date. It is aware if there is a time zone."""
        assert self.start is not None and self.unit is not None
        try:
            passed = timedelta(microseconds=time * SECONDS[self.unit] * 10**6 // self.ticks)
            if self.timezone is None:
                return self.start + passed
            local = zone(self.timezone)
            return (self.start.replace(tzinfo=local).astimezone(UTC) + passed).astimezone(local)
        except OverflowError:
            raise InputError(f"time {time:,} lies outside the calendar; check the unit and the start") from None

    def since_start(self, moment: datetime) -> Fraction:
        """The time from time 0 to a date, in the clock's units."""
        assert self.start is not None and self.unit is not None
        start = self.start
        if self.timezone is not None:
            start = start.replace(tzinfo=zone(self.timezone)).astimezone(UTC)
            moment = moment.replace(tzinfo=moment.tzinfo or zone(self.timezone)).astimezone(UTC)
        return Fraction((moment - start) // timedelta(microseconds=1), SECONDS[self.unit] * 10**6)

    def length_text(self, length: int) -> str:
        """A length in the user's unit: hours beside dates as hours and minutes, and so where decimals would not end."""
        symbol = f" {SYMBOLS[self.unit]}" if self.unit else ""
        if self.unit == "hour" and length * (1 if self.start else 100) % self.ticks and length * 60 % self.ticks == 0:
            hours, minutes = divmod(abs(length) * 60 // self.ticks, 60)
            return f"{'-' * (length < 0)}{hours}:{minutes:02}{symbol}"
        number = self.units(length)
        return f"{number if isinstance(number, int) else format(number, '.12g')}{symbol}"

    def time_text(self, time: int) -> str:
        """A time as people read it."""
        if self.start is None:
            return self.length_text(time)
        moment = self.moment(time)
        return f"{WEEKDAYS[moment.weekday()]} {written(moment)}"

    def day_ended(self, time: int) -> date | None:
        """The day that ends at this time, if one does."""
        if self.start is None or not written(moment := self.moment(time)).endswith(" 00:00"):
            return None
        return moment.date() - timedelta(1)

    def due_text(self, time: int) -> str:
        """A due date as people read it: its midnight is the end of the day before."""
        day = self.day_ended(time)
        return f"{WEEKDAYS[day.weekday()]} {day} 24:00" if day else self.time_text(time)

    def value(self, level: str, value: int) -> int | float:
        """The `value` of a measure, or of a `level` by its label, in the user's unit and weights."""
        return _ratio(value, self.scale(level))

    def scale(self, level: str) -> int:
        """What 1 in the user's unit and weights is worth in the value of a measure or a level."""
        return 1 if is_own(level) else self._common_scale([measure for measure in MEASURES if measure in level])

    def value_text(self, level: str, value: int) -> str:
        """A level's value as text. Money that is not whole has two decimals."""
        number = self.value(level, value)
        if is_own(level):
            return str(value)
        if self.is_money(level):
            return str(number) if isinstance(number, int) else format(number, ".2f" if abs(number) >= 0.1 else ".2g")
        whole, rest = divmod(value, self.scale(level) // (1 if counts(level) else self.ticks))
        if not rest:
            return str(whole) if counts(level) else self.length_text(whole)
        return f"{number:.12g} {self.symbol(level)}".rstrip()

    def is_money(self, level: str) -> bool:
        """Whether a measure, or a level by its label, is a sum of money."""
        priced = (COST, *WEIGHTED, EARLINESS) if self.priced else (COST,)
        return not is_own(level) and any(measure in level for measure in priced)

    def symbol(self, level: str) -> str:
        """The symbol of the unit in which a measure or a level is stated. A count has none, and neither has money."""
        return "" if not self.unit or counts(level) or is_own(level) or self.is_money(level) else SYMBOLS[self.unit]

    def in_ticks(self, level: Mapping[str, int]) -> Mapping[str, int]:
        """A level as the user means it, whose measures are in units and in the weights as they were written."""
        return {measure: factor * self._scale_in(level, measure) for measure, factor in level.items()}

    def in_units(self, level: Mapping[str, int]) -> Mapping[str, int]:
        """A level's coefficients in the user's units, where they are whole."""
        if any(factor % self._scale_in(level, measure) for measure, factor in level.items()):
            return level
        return {measure: factor // self._scale_in(level, measure) for measure, factor in level.items()}

    def _scale_in(self, level: Mapping[str, int], measure: str) -> int:
        """What puts a measure on the scale of its sum."""
        return self._common_scale(level) // self._own_scale(measure)

    def _own_scale(self, measure: str) -> int:
        if measure == COST:
            return self.cost_scale
        weights = self.earliness_scale if measure == EARLINESS else self.weight_scale if measure in WEIGHTED else 1
        return weights * (1 if counts(measure) else self.ticks)

    def _common_scale(self, measures: Collection[str]) -> int:
        scales = [self._own_scale(measure) for measure in measures]
        if len(scales) == 1:
            return scales[0]
        weights = self.weight_scale if any(measure in WEIGHTED for measure in measures) else 1
        return math.lcm(self.ticks * weights, *scales)


def _ratio(number: int, scale: int) -> int | float:
    return number // scale if number % scale == 0 else number / scale


PLAIN = Clock()
"""The clock of a problem that states none."""


def counts(level: str) -> bool:
    """Whether a measure, or a level by its label, is a number of late jobs and no time."""
    return "+" not in level and level.endswith("tardy_jobs")


def written(moment: datetime) -> str:
    """A local date, as short as is exact. In the hour that daylight saving repeats, its offset tells which is meant."""
    detail = "microseconds" if moment.microsecond else "seconds" if moment.second else "minutes"
    return (moment if is_repeated(moment) else moment.replace(tzinfo=None)).isoformat(" ", detail)


def is_repeated(moment: datetime) -> bool:
    """Whether daylight saving repeats or skips this local time."""
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()


def since_zero(clock: Clock, time: object, is_end: bool = False) -> Fraction:
    """A date, a length or a number as the units since the start. A whole day is its end if `is_end`."""
    if (moment := as_moment(time, is_end)) is None:
        return exact_length(time, SECONDS.get(clock.unit or ""))
    if clock.start is None:
        raise InputError(f"{shown(time)} is a date, and there is no date for time 0; give the model a start")
    if moment.tzinfo and not clock.timezone:
        raise InputError(f"{shown(time)} has a time zone, and the start has none; give both one, or neither")
    return clock.since_start(moment)


def in_units_of(clock: Clock, other: Clock, time: int) -> Fraction:
    """A time of another clock, in this one's units."""
    if clock.start is not None and other.start is not None:
        moment = other.moment(time)
        return clock.since_start(moment if clock.timezone else moment.replace(tzinfo=None))
    factor = Fraction(SECONDS[other.unit], SECONDS[clock.unit]) if clock.unit and other.unit else 1
    return Fraction(time, other.ticks) * factor
