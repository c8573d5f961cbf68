"""The table of setups where its rows go by attributes. An attribute without a row for a machine takes no time there."""

from collections.abc import Callable, Sequence

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.parts.attributes import FORBIDDEN, SUM, UNSTATED, combined, value_key
from changeover.core.problems.parts.items import Machine, Setups
from changeover.core.values import Table
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.orders.attributes import Attributes
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.orders.setups import SetupTable
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.needs import NeedReader


class AttributeSetupTable(SetupTable):
    """Each attribute's rows are read as a table of their own, whose families are its values."""

    def __init__(
        self, book: Book, plant: Plant, needs: NeedReader, spell: Callable[[object], str], attributes: Attributes
    ) -> None:
        super().__init__(book, plant, needs, spell)
        self._attributes, self._how = attributes, book.settings["setup_attributes"] or SUM

    def build(
        self, machines: Sequence[Machine], orders: Orders, costs: Sequence[int]
    ) -> tuple[tuple[str, ...], tuple[Setups, ...]]:
        """The mixes, and the setups in their order."""
        if not any(self._attributes.families):
            self._book.findings.error(self._table.grid.place, "no order has a value for its attributes; fill them in")
            return (), ()
        return super().build(machines, orders, costs)

    def as_named(self, families: list[str]) -> list[str]:
        """The values in these mixes."""
        return list(dict.fromkeys(value for family in families for value in self._attributes.values[family] if value))

    def _takes_any_family(self) -> bool:
        return True

    def _stated(
        self, group: list[Machine], general: Sequence[int], own: Sequence[int], orders: Orders
    ) -> tuple[np.ndarray, np.ndarray]:
        (needed, present), parts, findings = self._meeting(group, orders), [], self._book.findings
        self.idle.append({})
        for number in range(len(self._attributes.names)):
            if any(rows := self._rows_of(number, general, own)):
                self._require(number, group, orders)
                parts.append(self._of_attribute(number, rows, group, needed, self.idle[-1]))
        if len(parts) > 1 and not self._book.settings["setup_attributes"]:
            text = "where several attributes change, their times add up; setup_attributes=longest takes the longest"
            findings.note(self._table.grid.place, text)
        times = combined([np.where(part == UNSTATED, 0, part) for part in parts], self._how)
        if times.max() > MAX_SETUP:
            findings.error(self._table.grid.place, "the times add up to too long a setup; correct them")
        is_unstated = (np.array(parts) == UNSTATED).all(axis=0)
        is_unstated[:-2, :-1] &= np.eye(len(self._index), dtype=bool)
        return np.where(is_unstated, UNSTATED, times.clip(max=MAX_SETUP)), present

    def _rows_of(self, number: int, *lists: Sequence[int]) -> list[list[int]]:
        return [[k for k in listed if self._attributes.of_setups[k] == number] for listed in lists]

    def _values(self, number: int) -> tuple[dict[str, int], np.ndarray]:
        """The numbers of an attribute's values, and that of each family's."""
        column = [self._attributes.values[own][number] or "" for own in self._index]
        index = {value: v for v, value in enumerate(dict.fromkeys(column))}
        return index, np.array([index[value] for value in column])

    def _priced(self, general: Sequence[int], own: Sequence[int]) -> np.ndarray:
        """Costs add up, also where the times overlap."""
        total = np.zeros((len(self._index), len(self._index)), np.int64)
        for number in range(len(self._attributes.names)):
            (index, at), (shared, particular) = self._values(number), self._rows_of(number, general, own)
            total += self._filled(index, shared, particular, self._costs)[np.ix_(at, at)].clip(min=0)
        return total

    def _of_attribute(
        self, number: int, rows: list[list[int]], group: list[Machine], needed: np.ndarray, idle: dict[str, Table]
    ) -> np.ndarray:
        """One attribute's setup times by family. The times from each of its values go into `idle`."""
        names, (index, at) = self._attributes.names, self._values(number)
        times, met, has_value = self._times(index, *rows), np.zeros((len(index),) * 2, bool), at != index.get("", -1)
        met[tuple(at[own] for own in np.nonzero(needed & has_value & has_value[:, None]))] = True
        np.fill_diagonal(met, False)
        self._report_missing(met & (times[:-2, :-1] == UNSTATED), list(index), group, f"{names[number]} ")
        by_family = times[np.ix_([*at, -2, -1], [*at, -1])]
        np.fill_diagonal(
            times[:-2], np.where((within := times[:-2].diagonal()) == FORBIDDEN, FORBIDDEN, within.clip(min=0))
        )
        for value, row in (self._from_idle(index, *rows) | dict(zip(index, times, strict=False))).items():
            idle[value_key(self._how, number, len(names), value)] = row[at].astype(np.int32)
        return by_family

    def _require(self, number: int, group: list[Machine], orders: Orders) -> None:
        text = f"it has no {self._attributes.names[number]}, by which its machine's setups go; give it one"
        lacking = {family for family, mix in self._attributes.values.items() if mix[number] is None}
        for operation in (own for own in orders.operations if own.family in lacking):
            if any(operation.duration_on(machine.name) is not None for machine in group):
                orders.error(operation.name, "attribute", text)
        for machine in (own for own in group if own.initial_family in lacking):
            self._plant.error(machine.name, "initial_family", text)
