"""What the page sends with an edit. Nothing in it is trusted."""

import re
from collections.abc import Mapping
from fractions import Fraction

from changeover.core import values
from changeover.core.errors import InputError, at, shown
from changeover.core.limits import MAX_TIME
from changeover.core.problems.parts.clock import SECONDS, Clock, written
from changeover.core.problems.problem import Problem
from changeover.formats.sheets.cells.notation import Notation
from changeover.formats.sheets.plans import reading

MAX_TEXT = 1000


class Fields:
    """An error names the field, as the page's forms do."""

    def __init__(self, sent: object) -> None:
        if not isinstance(sent, Mapping):
            raise InputError(f"the request is {shown(sent)}; send an object")
        self._sent = sent

    def has(self, name: str) -> bool:
        """Whether a field is filled in."""
        value = self._sent.get(name)
        return value is not None and not (isinstance(value, str) and not value.strip())

    def text(self, name: str) -> str:
        """The text of a field that must be filled in."""
        if not self.has(name):
            raise InputError(f"{name} is empty; fill it in")
        return _short(values.name(self._sent[name], name), name)

    def names(self, name: str) -> tuple[str, ...]:
        """A field that is a list of names, and may be absent."""
        return values.names(self._sent.get(name) or (), name)

    def pairs(self, name: str) -> list[list[str]]:
        """A list of names with their values."""
        pairs = [list(values.listed(pair, name)) for pair in values.listed(self._sent.get(name) or (), name)]
        if any(len(pair) != 2 or not all(isinstance(part, str) for part in pair) for pair in pairs):
            raise InputError(f"{name} is no list of names with values")
        return [[_short(part, name) for part in pair] for pair in pairs]

    def flag(self, name: str) -> bool:
        """Whether a box is ticked."""
        return self._sent.get(name) is True

    def whole(self, name: str, low: int = 0, high: int = MAX_TIME) -> int:
        """A number that the page has worked out."""
        return values.whole(self._sent.get(name), name, low, high)

    def wholes(self, name: str) -> list[int]:
        """A field that is a list of whole numbers."""
        return [values.whole(own, name) for own in values.listed(self._sent.get(name), name)]

    def amount(self, name: str) -> Fraction:
        """A number as it is typed, 0 or more."""
        text = self.text(name).strip()
        with at(name):
            if (number := Notation([text], None, None, True).number(text)) is None or not 0 <= number <= MAX_TIME:
                raise InputError(f"{shown(text)} is no number from 0 to {MAX_TIME:,}; write one such as 2 or 1.5")
        return Fraction(number)

    def measure(self, name: str, problem: Problem) -> Fraction:
        """A value of the first goal as the page shows one: a number, perhaps with its thousands marked, or a length."""
        text = self.text(name).strip().lstrip("+")
        plain = Fields({name: re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)})
        is_length = problem.clock and problem.clock.symbol(problem.labels()[0]) and re.search("[:a-zA-Z]", text)
        return plain.length(name, problem) if is_length else plain.amount(name)

    def time(self, name: str, problem: Problem) -> Fraction:
        """A time as it is typed, in the problem's unit."""
        text = self.text(name)
        with at(name):
            return reading.read_time(text, problem, {})

    def length(self, name: str, problem: Problem) -> Fraction:
        """The length of time that a field holds."""
        text = self.text(name)
        with at(name):
            return reading.read_length(text, problem, {})


def typed_time(clock: Clock, time: int) -> str:
    """A time as `Fields.time` reads it, also on a clock with another start or unit."""
    return written(clock.moment(time)) if clock.start else typed_length(clock, time)


def typed_length(clock: Clock, length: int) -> str:
    """A length as the planner would type it."""
    return f"{length * SECONDS[clock.unit] / clock.ticks:.15g} s" if clock.unit else f"{length / clock.ticks:.15g}"


def _short(text: str, name: str) -> str:
    if len(text) > MAX_TEXT:
        raise InputError(f"{name} has over {MAX_TEXT:,} letters; shorten it")
    return text
