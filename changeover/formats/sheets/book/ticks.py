"""The clock that makes a file's times whole numbers."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime
from fractions import Fraction

from changeover.core.limits import MAX_TIME
from changeover.core.problems.parts.clock import MAX_TICKS, SECONDS, Clock
from changeover.formats.findings import Findings
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.cells.times import Time
from changeover.formats.sheets.tables.table import Table

Place = tuple[Table, int, str]
"""A table, a row and a column."""
_MAX_PLAIN_TICKS = 10**6
_STEPS = {"a minute": Fraction(60), "a second": Fraction(1), "a millisecond": Fraction(1, 1000)}
_PLAIN_STEPS = {f"{10**-digits:.{digits}f}": Fraction(1, 10**digits) for digits in (2, 4, 6)}
_ROUNDING_ERROR = Fraction(1, 100)
"""Times that cannot be exact are rounded to the coarsest step that changes none by more than this share."""


class Ticks:
    """`keep` every time, `settle`, and then call it for a time's ticks."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self.clock = findings, Clock()
        self._seen: dict[Time, Place] = {}
        self._exact: dict[Time, Number] = {}
        self._resolution: Number | None = None

    def keep(self, times: Iterable[Time | None], place: Callable[[int], Place]) -> None:
        """Times that the problem will have. `place` tells where the k-th stands."""
        for k, time in enumerate(times):
            if time is not None and time not in self._seen:
                self._seen[time] = place(k)

    def first_date(self) -> str | None:
        """The place of the first date that was read, or None if there was none."""
        places = (place for time, place in self._seen.items() if isinstance(time, datetime))
        return next((table.place(row, name) for table, row, name in places), None)

    def settle(
        self,
        unit: str | None,
        start: datetime | None,
        timezone: str | None,
        seconds: list[Number],
        resolution: Number | None,
    ) -> None:
        """Choose the coarsest ticks that make every time whole, these `seconds` of the shifts too."""
        clock = Clock(unit, 1, start, timezone if start else None)
        for time in self._seen:
            self._exact[time] = (clock.since_start(time) if start else 0) if isinstance(time, datetime) else time
        # A plan with dates can be edited to the minute.
        needs: list[Number] = [Fraction(60, SECONDS[unit or ""])] if start else []
        needs += [Fraction(second, SECONDS[unit or ""]) for second in seconds]
        needs += [Fraction(start.second, SECONDS[unit or ""])] if start and seconds else []
        self._resolution, to = (resolution, "the setting resolution") if resolution else self._step(unit)
        needs += [self._resolution] if self._resolution else self._exact.values()
        ticks = min(math.lcm(*{need.denominator for need in needs}), MAX_TICKS)
        for time, amount in self._exact.items():
            if abs(amount.numerator) * ticks > MAX_TIME * amount.denominator:
                table, row, name = self._seen[time]
                table.error(row, name, "it is too large, or too far from the start; correct it")
        if self._resolution and (count := sum(bool(amount % self._resolution) for amount in self._exact.values())):
            self._findings.note("", f"{count:,} different times were rounded to {to}")
        self.clock = Clock(unit, ticks, clock.start, clock.timezone)

    def _step(self, unit: str | None) -> tuple[Number | None, str]:
        """What to round to, if some times are too fine to be kept exactly, such as 1000/137 hours."""
        ticks = 1
        for denominator in {amount.denominator for amount in self._exact.values()}:
            ticks = math.lcm(ticks, denominator)
            if (SECONDS[unit] * 1000 % ticks) if unit else ticks > _MAX_PLAIN_TICKS:
                break
        else:
            return None, ""
        steps = {name: step / SECONDS[unit] for name, step in _STEPS.items()} if unit else _PLAIN_STEPS
        lengths = [time for time in self._exact if not isinstance(time, datetime) and time > 0]

        def is_harmless(step: Fraction) -> bool:
            return all(
                -length % step <= _ROUNDING_ERROR * length for length in lengths if length * _ROUNDING_ERROR < step
            )

        name = next((name for name, step in steps.items() if is_harmless(step)), list(steps)[-1])
        return steps[name], f"{name}, as they cannot be kept exactly; the setting resolution chooses another step"

    def __call__(self, time: Time, up: bool = True) -> int:
        """A time in ticks. With a resolution, it is rounded to the side that a plan can rely on."""
        amount = self._exact[time]
        if step := self._resolution:
            steps, rest = divmod(amount.numerator * step.denominator, amount.denominator * step.numerator)
            return (steps + (up and rest > 0)) * step.numerator * self.clock.ticks // step.denominator
        return amount.numerator * self.clock.ticks // amount.denominator
