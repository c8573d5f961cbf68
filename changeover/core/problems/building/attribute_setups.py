"""A `Model`'s changeovers by attributes, and their expansion into families and setups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.limits import MAX_SETUP, check_size
from changeover.core.problems.parts.attributes import (
    COMBINATIONS,
    FORBIDDEN,
    UNSTATED,
    Places,
    combined,
    family_of,
    fill,
)
from changeover.core.problems.parts.items import ANY_FAMILY, Machine, Operation, Setups

Attributes = Mapping[str, str | int]
Changes = int | Mapping[tuple[str | int, str | int], int | None]
"""The time for any change of an attribute, or times by the value before and the value after. None forbids it."""


def _value(value: object, what: str) -> str:
    return values.name(str(value) if values.is_number(value) else value, what)


def _mapping(given: Any, what: str) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{what} is {shown(given)}; give a mapping that is not empty")
    return given


class Mixes:
    """The mixes of values that a model's operations and machines have, by their families."""

    def __init__(self) -> None:
        self.values: dict[str, dict[str, str]] = {}
        self._families: dict[frozenset[tuple[str, str]], str] = {}

    def family(self, attributes: Attributes) -> str:
        """The family of a mix of attributes, which is noted."""
        given = _mapping(attributes, "attributes").items()
        own = {values.name(name, "an attribute"): _value(value, f"attribute {name!r}") for name, value in given}
        if (mix := frozenset(own.items())) not in self._families:
            if (name := family_of(own.values())) in self.values:
                name = family_of(f"{attribute} {value}" for attribute, value in own.items())
            if name in self.values:
                raise InputError(f"two mixes of attributes would both be called {name!r}; change a value")
            self._families[mix], self.values[name] = name, own
        return self._families[mix]


class AttributeSetups:
    """The changeovers by attributes on the machines of a `blank` entry of setups, which states all but their times."""

    def __init__(self, times: Mapping[str, Changes], combine: str, blank: Setups) -> None:
        if combine not in COMBINATIONS:
            raise unknown("way to combine", combine, COMBINATIONS)
        self._machines, self._combine, self._blank = blank.machines, combine, blank
        self._times = {name: _pairs(name, own) for name, own in _mapping(times, "times").items()}

    def expanded(self, mixes: Mixes, machines: Sequence[Machine], operations: Sequence[Operation]) -> Setups:
        """The setups between all mixes of attribute values.

        Mixes that can meet on these machines need every attribute, and a time for each change.
        """
        check_size(1, 1, len(mixes.values), 1)
        own = [m for m in machines if m.name in self._machines or not (self._machines or m.unlimited)]
        here = {machine.initial_family for machine in own} - {None}
        for operation in operations:
            if any(operation.duration_on(machine.name) is not None for machine in own):
                here.add(operation.family)
                if lacking := self._times.keys() - mixes.values.get(operation.family or "", {}).keys():
                    text = f"operation {operation.name!r} lacks the attribute {min(lacking)!r}"
                    raise InputError(f"{text}, by which its machine's setups go; give it one")
        for family in here:
            if lacking := self._times.keys() - mixes.values.get(family or "", {}).keys():
                raise InputError(f"the initial family {family!r} lacks the attribute {min(lacking)!r}; give it one")
        met = [mix if family in here else {} for family, mix in mixes.values.items()]
        parts = [self._matrix(name, [mix.get(name) for mix in met]) for name in self._times]
        times: Any = combined(parts, self._combine)
        return replace(self._blank, matrix=np.maximum(0, times), forbidden=times == FORBIDDEN)

    def _matrix(self, name: str, column: list[str | None]) -> NDArray[np.int64]:
        index = {value: k for k, value in enumerate(dict.fromkeys(column))}
        table = np.full((len(index), len(index)), UNSTATED)
        places: Places = {**index, ANY_FAMILY: slice(None)}
        np.fill_diagonal(table, 0)
        fill(table, places, places, ((pair[0], pair[1], time) for pair, time in self._times[name].items()), len(index))
        if None in index:
            table[index[None]] = table[:, index[None]] = 0
        for before, after in np.array(list(index), object)[np.argwhere(table == UNSTATED)[:1]]:
            raise InputError(f"no setup is given from {name} {before!r} to {after!r}; add it, or ('*', '*')")
        rows = [index[value] for value in column]
        return table[np.ix_(rows, rows)]


def _pairs(name: str, changes: Changes) -> dict[tuple[str, ...], int]:
    with at(f"attribute {name!r}"):
        given = changes if isinstance(changes, Mapping) else {(ANY_FAMILY, ANY_FAMILY): changes}
        if odd := [pair for pair in given if not isinstance(pair, tuple) or len(pair) != 2]:
            raise InputError(f"{shown(odd[0])} is no pair; give the value before and the value after")
        return {
            tuple(_value(value, "a value") for value in pair): (
                FORBIDDEN if time is None else values.whole(time, "a setup", high=MAX_SETUP)
            )
            for pair, time in given.items()
        }
