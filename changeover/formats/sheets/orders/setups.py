"""The table of setups. A pair of families that can meet on a machine must have a time."""

from collections.abc import Callable, Sequence

import numpy as np

from changeover.core.errors import InputError, unknown
from changeover.core.limits import MAX_SETUP, check_size
from changeover.core.problems.parts.attributes import FORBIDDEN, UNSTATED, Places, fill
from changeover.core.problems.parts.items import ANY_FAMILY, SERIAL, Machine, Setups
from changeover.core.values import Table
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.needs import NeedReader, Needs, as_one_of, as_uses, together
from changeover.formats.sheets.tables.matrix import CROSSES, forbids
from changeover.formats.sheets.tables.signs import NEEDS
from changeover.formats.sheets.tables.table import is_blank

ANY, START, END, RESTART = ANY_FAMILY, "(start)", "(end)", "(new batch)"
MARKS = (ANY, START, END, RESTART)
_MAX_NAMED = 12
_NO_BATCHES = "or mark an oven as parallel under batching; if the column means something else, give --column capacity="


def _fills_up(machine: Machine) -> bool:
    """Whether it has a capacity after which it must be set up again."""
    return machine.capacity is not None and machine.batching == SERIAL


class SetupTable:
    """A row for some machines goes before one for all, and a row for a pair before one with a `*`."""

    def __init__(self, book: Book, plant: Plant, needs: NeedReader, family: Callable[[object], str]) -> None:
        def side(cell: object) -> str:
            return values.name(cell).lower() if values.name(cell).lower() in MARKS else family(cell)

        self._book, self._plant, self._table = book, plant, (table := book.tables["setups"])
        self._from, self._to = table.read("from", side, blanks=False), table.read("to", side, blanks=False)
        self._forbidden = self._take_forbidden()
        self.durations, self._machines = book.lengths(table, "duration", False), table.read("machine", plant.listed)
        book.ticks.keep(self.durations, lambda k: (table, table.rows[k], "duration"))
        self._needs, self._pausable = self._read_needs(needs), self._read_pausable()
        self.named = {name: None for name in (*self._to, *self._from) if name and name not in MARKS}
        """The families that it names, or the values of attributes."""
        self.idle: list[dict[str, Table]] = []
        """For each entry that is built: the times from the families that no order has, and from any other."""
        for row, before, after in zip(table.rows, self._from, self._to, strict=True):
            if before == END or after in (START, RESTART) or (before in (START, RESTART) and after == END):
                table.error(row, None, f"there is no setup from {before} to {after}; correct the row")
        for row, listed in zip(table.rows, self._machines, strict=True):
            for name in sorted(plant.unlimited.intersection(listed or ()))[:1]:
                table.error(row, "machine", f"{name!r} is unlimited, so it has no changeovers; take it out")

    def _take_forbidden(self) -> set[int]:
        """The rows whose cell says so. From a family to itself, an x only marks that there is nothing to change."""
        table, found, is_crossed = self._table, set[int](), False
        cells = list(table.raw("duration"))
        for k, (row, cell, *pair) in enumerate(zip(table.rows, cells, self._from, self._to, strict=True)):
            if is_blank(cell):
                table.error(row, "duration", "it is empty; fill it in, or remove the row")
            elif cell in CROSSES and pair[0] == pair[1] != ANY:
                cells[k] = 0
            elif forbids(cell):
                cells[k], is_crossed = None, is_crossed or cell in CROSSES
                found.add(k)
                if not {START, END, RESTART}.isdisjoint(pair):
                    table.error(row, "duration", "only a change between two families can be forbidden; give it a time")
        if "duration" in table:
            table.replace("duration", cells)
        if is_crossed and not self._book.settings.is_literal:
            table.findings.note(table.grid.place, "an X forbids a changeover: the one family may not follow the other")
        return found

    def _read_pausable(self) -> dict[str, bool]:
        """Whether each machine's setups may pause.

        Its row of the machines decides, or else the rows here, or else the setting.
        """
        table, plant = self._table, self._plant
        pausable = dict.fromkeys(plant.names, self._book.settings.get("setup_pausable", values.truth) is not False)
        stated = (
            zip(table.read("pausable", values.truth), self._machines, strict=True) if table.find("pausable") else ()
        )
        for said, listed in sorted((row for row in stated if row[0] is not None), key=lambda row: not row[0]):
            pausable |= dict.fromkeys(listed or plant.names, bool(said))
        plant.table.find("setup_pausable")
        own = plant.column(lambda table: table.read("setup_pausable", values.truth))
        return pausable | {name: said for name, said in own.items() if said is not None}

    def _read_needs(self, reader: NeedReader) -> dict[str, Needs]:
        """What each machine's setups need.

        Its row of the machines decides, or else the rows here, or else the setting.
        """
        table, plant = self._table, self._plant
        needs, first = (
            dict.fromkeys(plant.names, self._book.settings.get("setup_needs", reader.listed) or {}),
            dict[str, int](),
        )
        column = reader.columns(table, "needs", NEEDS) or []
        for k in sorted(range(len(column)), key=lambda k: self._machines[k] is None):
            for name in (self._machines[k] or plant.names) if self.durations[k] else ():
                other = first.setdefault(name, k)
                if column[k] != column[other] and (self._machines[k] is None) == (self._machines[other] is None):
                    self._ask_about_needs(table.rows[k], table.rows[other])
                    column[other] = together(column[other], column[k])
        needs |= {name: column[k] for name, k in first.items() if column[k]}
        if own := reader.columns(plant.table, "setup_needs"):
            needs |= {name: found for name, found in plant.column(lambda _: own).items() if found}
        if any(needs.values()) and not table.rows:
            self._book.findings.note("", "there is no table of setups, so no changeover needs anything")
        return needs

    def _ask_about_needs(self, row: int, other: int) -> None:
        table = self._table
        for c in [] if table.is_chosen("needs") else [c for c, name in table.explained.items() if name == "needs"]:
            text = (
                f"rows {other} and {row} differ under {table.title(c)!r}, but a machine's changeovers all need the same"
            )
            table.ask(
                text, table.answer("needs", c, "each needs all that any of its rows names"), table.answer("ignore", c)
            )

    def build(
        self, machines: Sequence[Machine], orders: Orders, costs: Sequence[int]
    ) -> tuple[tuple[str, ...], tuple[Setups, ...]]:
        """The families, and the setups in their order. `costs` are by row, if there are any."""
        table, findings, self._costs = self._table, self._book.findings, costs
        self._ticks = [self._in_ticks(k) for k in range(len(table.rows))]
        for row, cost, *pair in zip(table.rows, costs, self._from, self._to, strict=False):
            if cost and not {START, END, RESTART}.isdisjoint(pair):
                table.error(row, "cost", "only a change between two families can have a cost; empty it")
        used = {operation.family: None for operation in orders.operations if operation.family}
        if not table.rows:
            for machine in filter(_fills_up, machines):
                self._refuse_capacity(machine)
            if len(used) > 1 and not table.grid.rows:
                findings.note("", "there is no table of setups, so a change of family takes no time")
            return (), ()
        initial = {machine.initial_family: None for machine in machines if machine.initial_family}
        families = tuple(used | initial)
        machines = [machine for machine in machines if not machine.unlimited]
        own: dict[str | None, list[int]] = {}
        for k, listed in enumerate(self._machines):
            for name in listed or (None,):
                own.setdefault(name, []).append(k)
        groups: dict[tuple[tuple[int, ...], object], list[Machine]] = {}
        for machine in machines:
            if machine.name in own or None in own:
                traits = _fills_up(machine), self._pausable[machine.name], as_one_of(self._needs[machine.name])
                groups.setdefault((tuple(own.get(machine.name, ())), traits), []).append(machine)
            elif _fills_up(machine):
                self._refuse_capacity(machine)
        if bare := [machine.name for machine in machines if machine.name not in own and None not in own]:
            findings.note(table.grid.place, f"no row is for {', '.join(bare)}, so changeovers take no time there")
        check_size(1, 1, len(families), len(groups))
        self._index = {name: f for f, name in enumerate(families)}
        entries = [self._entry(group, own.get(None, []), rows, orders) for (rows, _), group in groups.items()]
        return families, tuple(entries) if families else ()

    def _in_ticks(self, k: int) -> int:
        time = 0 if self.durations[k] is None else self._book.ticks(self.durations[k])
        if time > MAX_SETUP:
            self._table.error(self._table.rows[k], "duration", "it is too long for a setup; correct it")
        return FORBIDDEN if k in self._forbidden else min(time, MAX_SETUP)

    def _refuse_capacity(self, machine: Machine) -> None:
        text = f"it limits nothing without a setup between batches; add one, {_NO_BATCHES}"
        self._plant.error(machine.name, "capacity", text)

    def _entry(self, group: list[Machine], general: Sequence[int], own: Sequence[int], orders: Orders) -> Setups:
        count, place = len(self._index), self._table.grid.place
        names = [machine.name for machine in group]
        times, present = self._stated(group, general, own, orders)
        matrix = times[:count, :count]
        forbidden = matrix == FORBIDDEN
        restart = np.where(times[-1, :count] == UNSTATED, matrix.diagonal(), times[-1, :count])
        stated = bool((times[-1] != UNSTATED).any())
        if _fills_up(group[0]):
            if lacking := [name for name, f in self._index.items() if present[f] and restart[f] == UNSTATED]:
                text = f"a capacity needs a setup between batches; add one from {lacking[0]!r} to {lacking[0]!r}"
                self._plant.error(names[0], "capacity", f"{text}, {_NO_BATCHES}")
            np.fill_diagonal(matrix, np.where(times[-1, :count] == UNSTATED, 0, matrix.diagonal()))
        elif (matrix.diagonal()[present] == UNSTATED).any():
            self._book.findings.note(place, "within a family that has no row to itself, there is no setup")
        for mark, vector in ((START, times[count, :count]), (END, times[:count, -1])):
            if (vector != UNSTATED).any() and (vector[present] == UNSTATED).any():
                self._book.findings.note(place, f"a family that has no {mark} row has no such setup")

        def given(vector: np.ndarray, needed: bool = False) -> np.ndarray | None:
            return np.maximum(vector, 0).astype(np.int32) if needed or (vector != UNSTATED).any() else None

        return Setups(
            given(matrix, True) if count else None,
            () if len(group) == len(self._plant.names) else tuple(names),
            initial=given(times[count, :count]),
            final=given(times[:count, -1]),
            restart=given(restart, True) if stated or _fills_up(group[0]) else None,
            uses=as_uses({name: self._needs[name] for name in names}),
            one_of=as_one_of(self._needs[names[0]]),
            cost=self._priced(general, own) if any(self._costs[k] for k in (*general, *own) if self._costs) else None,
            pausable=self._pausable[names[0]],
            forbidden=forbidden,
        )

    def _stated(
        self, group: list[Machine], general: Sequence[int], own: Sequence[int], orders: Orders
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `_times` of the families on some machines, and which can run there. What is missing is reported."""
        times, (needed, present) = self._times(self._index, general, own), self._meeting(group, orders)
        self.idle.append(self._from_idle(self._index, general, own))
        self._report_missing(needed & (times[:-2, :-1] == UNSTATED), list(self._index), group)
        return times, present

    def _priced(self, general: Sequence[int], own: Sequence[int]) -> np.ndarray:
        """The costs by pair of families."""
        return np.array(self._filled(self._index, general, own, self._costs)[:-2, :-1].clip(min=0))

    def _times(self, index: dict[str, int], general: Sequence[int], own: Sequence[int]) -> np.ndarray:
        """The matrix of setup times.

        It has two more rows, for the start and a new batch, and one more column for the end.
        """
        table = self._table
        for rows in (general, own):
            seen: dict[tuple[str | None, str | None], int] = {}
            for k in rows:
                first = seen.setdefault((self._from[k], self._to[k]), k)
                for name, column in (("duration", self._ticks), ("cost", self._costs)):
                    if column and column[first] != column[k] and table.rows[k] not in table.faulty:
                        other = "time" if name == "duration" else name
                        table.error(
                            table.rows[k], name, f"{table.place(table.rows[first])} gives this pair another {other}"
                        )
        return self._filled(index, general, own, self._ticks)

    def _filled(
        self, index: dict[str, int], general: Sequence[int], own: Sequence[int], numbers: Sequence[int]
    ) -> np.ndarray:
        count = len(index)
        table = np.full((count + 2, count + 1), UNSTATED, np.int64)
        down: Places = {**index, ANY: slice(count), START: count, RESTART: count + 1}
        across: Places = {**index, ANY: slice(count), END: count}
        for rows in (general, own):
            fill(table, down, across, ((self._from[k], self._to[k], numbers[k]) for k in rows), count)
        return table

    def _from_idle(self, index: dict[str, int], general: Sequence[int], own: Sequence[int]) -> dict[str, Table]:
        """A machine may still be set up for the family of an order that has left the list."""
        idle = [ANY, *(name for name in self.named if name not in index)]
        times = np.full((len(idle), len(index)), UNSTATED, np.int32)
        down: Places = {name: k for k, name in enumerate(idle)} | {ANY: slice(None)}
        for rows in (general, own):
            stated = ((self._from[k], self._to[k], self._ticks[k]) for k in rows)
            fill(times, down, {**index, ANY: slice(None)}, stated, 0)
        return dict(zip(idle, times, strict=True))

    def _meeting(self, group: list[Machine], orders: Orders) -> tuple[np.ndarray, np.ndarray]:
        """Which family can follow which other on these machines, and which can run there."""
        names, families = {machine.name for machine in group}, list(self._index)
        runs = {name: np.zeros(len(families), bool) for name in (None, *names)}
        wild = self._takes_any_family()
        strangers = set()
        for operation in orders.operations:
            machines = [None] if isinstance(operation.duration, int) else names & operation.duration.keys()
            if machines and operation.family is None:
                orders.error(operation.name, "family", "it has no family, but its machine has setups; give it one")
            elif machines and operation.family:
                if operation.family not in self.named and not wild and len(families) > 1:
                    orders.error(operation.name, "family", self._stranger(operation.family))
                    strangers.add(self._index[operation.family])
                for name in machines:
                    runs[name][self._index[operation.family]] = True
        needed, present = np.zeros((len(families), len(families)), bool), runs[None].copy()
        for machine in group:
            after = runs[None] | runs[machine.name]
            before, present = after.copy(), present | after
            if machine.initial_family in self.named or (machine.initial_family and wild):
                before[self._index[machine.initial_family or ""]] = True
            elif machine.initial_family and len(families) > 1:
                self._plant.error(machine.name, "initial_family", self._stranger(machine.initial_family))
            needed |= before[:, None] & after
        np.fill_diagonal(needed, False)
        needed[list(strangers)] = needed[:, list(strangers)] = False
        return needed, present

    def _report_missing(self, is_missing: np.ndarray, names: list[str], group: list[Machine], kind: str = "") -> None:
        if len(missing := np.argwhere(is_missing)):
            pairs = ", ".join(f"{names[f]!r} to {names[g]!r}" for f, g in missing[:_MAX_NAMED])
            more = f" and {len(missing) - _MAX_NAMED:,} more" * (len(missing) > _MAX_NAMED)
            on = "" if len(group) == len(self._plant.own) else f" on {', '.join(machine.name for machine in group)}"
            cure = "add each, with 0 if it takes no time, or add a row from * to * for all others"
            self._book.findings.error(self._table.grid.place, f"no setup is given from {kind}{pairs}{more}{on}; {cure}")

    def _takes_any_family(self) -> bool:
        return ANY in self._from or ANY in self._to

    def as_named(self, families: list[str]) -> list[str]:
        """What the table would call these families."""
        return families

    def _stranger(self, family: str) -> InputError:
        return InputError(f"the setups have no row for it: {unknown('family', family, self.named)}")
