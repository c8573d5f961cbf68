"""Which columns make an operation's time, and whether a time is for the whole step or for one piece."""

import math
from collections.abc import Sequence
from statistics import median

from changeover.core.problems.parts.clock import SECONDS
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds
from changeover.formats.sheets.orders import unit_columns
from changeover.formats.sheets.tables import signs, wide
from changeover.formats.sheets.tables.matching import CHOSEN
from changeover.formats.sheets.tables.table import Table, is_blank

Numbers = Sequence[float | None]
_SAYS_WHOLE = ("duration", "total_time", "step_time", CHOSEN)
_SHORTEST_STEP, _MANY_PIECES = 3 * SECONDS["minute"], 10
"""A typical step for `_MANY_PIECES` pieces or more takes longer than `_SHORTEST_STEP`."""
_LONGEST_STEP = 14 * SECONDS["day"]
"""A typical step is shorter than this."""
_SAMPLE = 2000


def choose(book: Book, joined: Joined, machines: Table) -> None:
    """Leave in the tables only the columns that count."""
    _settle_lot_size(joined, machines)
    for table in (*joined.tables, machines):
        for name in ("setup", "quantity", "base_quantity", "rate", "time_per_piece"):
            cells = table.filled(name)[:_SAMPLE]
            is_wordy = all(isinstance(cell, str | bool) for cell in cells) and set(book.probe(cells)) <= {None}
            if name in table and not table.is_chosen(name) and is_wordy:
                table.drop(name)
    each = [
        table.taken[name].header
        for table in (*joined.tables, machines)
        for name in ("rate", "time_per_piece")
        if name in table
    ]
    for table in (*joined.tables, book.tables["setups"], *book.all("downtime")):
        unit_columns.attach(table, with_quantity=any(header.amount not in (None, "piece") for header in each))
    whole, piece, quantity = map(joined.source, ("duration", "time_per_piece", "quantity"))
    if piece and not (whole or quantity) and piece.meaning("time_per_piece") == "cycle_time":
        _move(piece, "time_per_piece", "duration")
        book.findings.note(
            piece.grid.place, f"{piece.title('duration')!r} is for the whole step, as there is no quantity"
        )
    elif whole and piece and piece.is_chosen("time_per_piece") and not whole.is_chosen("duration"):
        whole.pass_over("duration")
    elif whole and quantity and not piece:
        _Evidence(book, joined, whole).decide()
    _check_setup(book, joined)
    _drop_what_is_idle(joined, machines)


def _settle_lot_size(joined: Joined, machines: Table) -> None:
    """Decide what a lot size means where no machine has a capacity.

    It is then no share of a batch, and is read as the quantity unless another column gives that.
    """
    for table in [] if machines.filled("capacity") else joined.tables:
        if "size" in table and not table.is_chosen("size"):
            is_lot = bool(table.named("lot_size", [table.taken["size"].position]))
            if is_lot and not joined.source("quantity") and not table.is_chosen("quantity"):
                _move(table, "size", "quantity")
            elif is_lot or (not joined.source("quantity") and joined.source("time_per_piece")):
                table.drop("size")


def _move(table: Table, name: str, other: str) -> None:
    table.taken[other] = table.taken.pop(name)
    table.settled.add(other)


def _drop_what_is_idle(joined: Joined, machines: Table) -> None:
    whole = joined.source("duration")
    complete = whole and not any(map(is_blank, whole.raw("duration")))
    if complete or joined.source("time_per_piece") or joined.source("rate") or not joined.source("quantity"):
        machines.pass_over("rate")
    by_quantity = not complete and bool(joined.source("time_per_piece") or joined.source("rate") or "rate" in machines)
    if not whole and not by_quantity:
        steps, has_quantity = joined.steps, bool(joined.source("quantity"))
        timed = [
            c for c in steps.spare() if has_quantity and kinds.kind_of(steps.cells(c)) in (kinds.NUMBER, kinds.LENGTH)
        ]
        steps.require(
            "duration", others=(*(steps.answer("time_per_piece", c) for c in timed), *wide.answers_for(steps))
        )
    elif by_quantity and not whole and not joined.source("quantity"):
        joined.orders.require("quantity")
    elif not by_quantity or not joined.source("quantity"):
        for table in joined.tables:
            for name in ("quantity", "base_quantity", "time_per_piece", "rate"):
                table.pass_over(name)


def _numbers(book: Book, joined: Joined, name: str) -> Numbers:
    """A sample of a column's numbers, for a first look. Times are in seconds if their unit is known."""

    def read(table: Table) -> list[float | None]:
        is_length = table.schema.columns[name].timed and name != "rate"
        return book.probe(table.raw(name), (table.taken[name].header.unit or book.settings.unit) if is_length else None)

    return joined.column(name, read)[:_SAMPLE]


def _all_close(ones: Numbers, others: Numbers) -> bool:
    pairs = [(one, other) for one, other in zip(ones, others, strict=True) if one and other]
    return bool(pairs) and all(math.isclose(one, other, rel_tol=0.02) for one, other in pairs)


def _with_setups(setups: Numbers, times: Numbers, counts: Numbers) -> Numbers:
    return [
        time and count and (setup or 0) + time * count for setup, time, count in zip(setups, times, counts, strict=True)
    ]


def _check_setup(book: Book, joined: Joined) -> None:
    """A total may hold the setup already."""
    table, whole = joined.source("setup"), joined.source("duration")
    if table is None:
        return
    if whole and not table.is_chosen("setup"):
        setups, totals = _numbers(book, joined, "setup"), _numbers(book, joined, "duration")
        ones = [1.0] * len(totals)
        runs = [_with_setups(setups, _numbers(book, joined, "time_per_piece"), _numbers(book, joined, "quantity"))]
        runs += [_with_setups(setups, other, ones) for other in _other_times(book, joined, whole).values()]
        if any(setups) and any(_all_close(totals, run) for run in runs):
            table.drop("setup", f"{whole.title('duration')!r} holds it already")
            whole.settled.add("duration")
            return
        if whole.meaning("duration") == "total_time":
            if any(setups):
                answers = (
                    table.answer("ignore", "setup", "it does"),
                    table.answer("setup", "setup", "the setup comes on top"),
                )
                table.ask(f"does {whole.title('duration')!r} hold {table.title('setup')!r} already?", *answers)
            table.pass_over("setup")
            return
    if book.tables["setups"].rows and not table.is_chosen("setup") and any(_numbers(book, joined, "setup")):
        table.ask(
            f"there is a table of setups, and also {table.title('setup')!r} in each row",
            table.answer("ignore", "setup", "only the table counts"),
            table.answer("setup", "setup", "both count, one after the other"),
            setting("table", "setups=none", "only the column counts"),
            about="setup",
        )
    text = f"{table.title('setup')!r} was added to each operation's time, whatever ran before it"
    text += ", except where parts of a lot share it" * bool(table.named("split_into max_part"))
    book.findings.note(table.grid.place, f"{text}; {table.answer('ignore', 'setup')} leaves it out")


def _other_times(book: Book, joined: Joined, table: Table) -> dict[int, Numbers]:
    others = [found for found in table.candidates.get("duration", ()) if found.position in table.spare()]
    columns = (book.probe(table.cells(found.position), found.header.unit or book.settings.unit) for found in others)
    return {found.position: joined.spread(table, own)[:_SAMPLE] for found, own in zip(others, columns, strict=True)}


class _Evidence:
    """What a table says about a time that stands beside a quantity."""

    def __init__(self, book: Book, joined: Joined, table: Table) -> None:
        self._book, self._joined, self._table = book, joined, table
        self._times, self._counts, self._setups, self._rates = (
            _numbers(book, joined, name) for name in ("duration", "quantity", "setup", "rate")
        )
        self._rows = [k for k, pair in enumerate(zip(self._times, self._counts, strict=True)) if all(pair)]
        self._has_unit = book.has_unit(table, "duration")

    def _typical(self, numbers: Numbers) -> float:
        return median(numbers[k] or 0 for k in self._rows)

    def decide(self) -> None:
        """Take the time for one piece or for the step where the file shows which, and ask where it does not."""
        table = self._table
        if all(self._counts[k] == 1 for k in self._rows) or table.is_chosen("duration"):
            return
        title, meaning = repr(table.title("duration")), table.meaning("duration")
        as_whole, as_piece = table.answer("duration", "duration"), table.answer("time_per_piece", "duration")
        constant, proportional = self._by_product()
        whole, piece = (
            "it follows the quantity" if proportional > constant else self._sign_of_whole(),
            self._sign_of_piece(),
        )
        is_child = table.taken["duration"].header.is_child and meaning == "time"
        says_whole = meaning in _SAYS_WHOLE or is_child
        if not piece and (whole or (says_whole and not self._joined.by_product and constant <= proportional)):
            text = f"{title} was taken for the whole step, as {whole or 'its header says so'}"
            table.findings.note(table.grid.place, f"{text}; {as_piece} multiplies it by the quantity")
        elif piece and not whole and not says_whole:
            text = f"{title} was taken for one piece, and multiplied by the quantity, as {piece}"
            table.findings.note(table.grid.place, f"{text}; {as_whole} takes it for the whole step")
            _move(table, "duration", "time_per_piece")
        else:
            is_routing = self._joined.by_product or constant or piece or meaning == "run_time"
            answers = (as_piece, as_whole) if is_routing else (as_whole, as_piece)
            table.ask(f"{title} could be for one piece or for the whole step", *answers, about="duration")

    def _by_product(self) -> tuple[int, int]:
        """Two counts of products' steps: those whose time is the same at any order size, and those in proportion."""
        joined = self._joined
        products = [(table, c) for table in joined.tables for c in signs.key_columns(table, "family")[:1]]
        keys = [joined.spread(table, table.names(c)) for table, c in products]
        keys += [joined.column(name, lambda table, name=name: table.raw(name)) for name in ("step", "machines")]  # type: ignore[misc]
        groups: dict[tuple[object, ...], dict[float, float]] = {}
        for k in self._rows:
            groups.setdefault(tuple(column[k] for column in keys), {})[self._counts[k] or 0] = self._times[k] or 0
        varied = [times for times in groups.values() if len(times) > (1 if products else 2)]
        constant = sum(len(set(times.values())) == 1 for times in varied) if products else 0
        ratios = ([time / count for count, time in times.items()] for times in varied)
        return constant, sum(_all_close(each, each[:1] * len(each)) for each in ratios)

    def _sign_of_whole(self) -> str | None:
        ones = [1.0] * len(self._times)
        if self._is_added_up(ones):
            return "another column adds it up so"
        for factor in (1, 60, 3600) if any(self._rates) else ():
            by_rate = [
                count and rate and factor * count / rate for count, rate in zip(self._counts, self._rates, strict=True)
            ]
            if _all_close(self._times, by_rate):
                return "it is the quantity over the rate"
        if self._has_unit and self._typical(_with_setups(self._setups, self._times, self._counts)) > _LONGEST_STEP:
            return "a step would take weeks"
        return None

    def _sign_of_piece(self) -> str | None:
        if self._is_added_up(self._counts):
            return "another column adds it up so"
        table, quantities = self._table, self._joined.source("quantity")
        if (
            self._has_unit
            and self._typical(self._times) < _SHORTEST_STEP
            and self._typical(self._counts) >= _MANY_PIECES
        ):
            return "it is too short for them all"
        if self._joined.source("base_quantity"):
            return "a base quantity stands beside it"
        # Business Central's routing lines, whose run time is always for one piece.
        is_input = quantities and quantities.taken["quantity"].header.whole == "inputquantity"
        return "it stands beside an input quantity" if is_input and table.meaning("duration") == "run_time" else None

    def _is_added_up(self, counts: Numbers) -> bool:
        """Whether another column has the setup plus `counts` times the time. That one then says nothing new."""
        sums = _with_setups(self._setups, self._times, counts)
        totals = [c for c, own in _other_times(self._book, self._joined, self._table).items() if _all_close(own, sums)]
        self._table.explained |= dict.fromkeys(totals, "total")
        return bool(totals)
