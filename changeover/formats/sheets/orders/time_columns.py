"""Which columns make an operation's time, and whether a time is for the whole step or for one piece."""

import math
from collections.abc import Sequence
from statistics import median

from changeover.core.problems.clock import SECONDS
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.orders import unit_columns
from changeover.formats.sheets.tables import signs, wide
from changeover.formats.sheets.tables.matching import CHOSEN
from changeover.formats.sheets.tables.table import Table, is_blank

Numbers = Sequence[float | None]
_SAYS_WHOLE = ("duration", "total_time", CHOSEN)
_SHORTEST_STEP, _MANY_PIECES = 3 * SECONDS["minute"], 10
"""A typical step for so many pieces takes longer than this."""
_LONGEST_STEP = 14 * SECONDS["day"]
"""And a typical step is shorter than this."""
_SETUP_OVER_RUN = {"run_time": 2}
_SETUP_OVER_TIME = 10
"""By how much a typical setup must exceed the time to show that this is for one piece. A run time mostly is anyway."""
_SAMPLE = 2000


def choose(book: Book, joined: Joined, machines: Table) -> None:
    """Leave in the tables only the columns that count."""
    for table in (*joined.tables, machines):
        for name in ("setup", "quantity", "base_quantity", "rate", "time_per_piece"):
            cells = table.filled(name)[:_SAMPLE]
            is_wordy = all(isinstance(cell, str | bool) for cell in cells) and set(book.probe(cells)) <= {None}
            if name in table and not table.is_chosen(name) and is_wordy:
                table.drop(name, "it holds no numbers" if cells else None)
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
        whole.drop("duration")
    elif whole and quantity and not piece:
        _Evidence(book, joined, whole).decide()
    _check_setup(book, joined)
    _drop_what_is_idle(joined, machines)


def _move(table: Table, name: str, other: str) -> None:
    table.taken[other] = table.taken.pop(name)
    table.settled.add(other)


def _drop_what_is_idle(joined: Joined, machines: Table) -> None:
    whole = joined.source("duration")
    complete = whole and not any(map(is_blank, whole.raw("duration")))
    if complete or joined.source("time_per_piece") or joined.source("rate") or not joined.source("quantity"):
        machines.drop("rate")
    by_quantity = not complete and bool(joined.source("time_per_piece") or joined.source("rate") or "rate" in machines)
    if not whole and not by_quantity:
        joined.steps.require("duration", other_cure=wide.CURE if len(joined.steps.spare()) > 1 else "")
    elif by_quantity and not whole and not joined.source("quantity"):
        joined.orders.require("quantity")
    elif not by_quantity or not joined.source("quantity"):
        for table in joined.tables:
            for name in ("quantity", "base_quantity", "time_per_piece", "rate"):
                table.drop(name)


def _numbers(book: Book, joined: Joined, name: str) -> Numbers:
    """For a first look. Times are in seconds if their unit is known."""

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
        runs += [_with_setups(setups, other, ones) for other in _other_times(book, joined, whole)]
        if any(setups) and any(_all_close(totals, run) for run in runs):
            table.drop("setup", f"{whole.title('duration')!r} holds it already")
            return
        if whole.meaning("duration") == "total_time":
            text = f"{whole.title('duration')!r} was taken to hold {table.title('setup')!r} already"
            book.findings.warn(table.grid.place, f"{text}; {table.cure('setup', 'setup')} adds it")
            table.drop("setup")
            return
    also = ", and the changeovers come on top" if book.tables["setups"].rows else ""
    text = f"{table.title('setup')!r} was added to each operation's time, whatever ran before it{also}"
    book.findings.note(table.grid.place, f"{text}; {table.cure('ignore', 'setup')} leaves it out")


def _other_times(book: Book, joined: Joined, table: Table) -> list[Numbers]:
    others = [found for found in table.candidates.get("duration", ()) if found.position in table.spare()]
    columns = (book.probe(table.cells(found.position), found.header.unit or book.settings.unit) for found in others)
    return [joined.spread(table, column)[:_SAMPLE] for column in columns]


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
        table, findings = self._table, self._book.findings
        if all(self._counts[k] == 1 for k in self._rows) or table.is_chosen("duration"):
            return
        place, title = table.grid.place, repr(table.title("duration"))
        as_whole, as_piece = table.cure("duration", "duration"), table.cure("time_per_piece", "duration")
        constant, proportional = self._by_product()
        whole = "it follows the quantity" if proportional > constant else self._sign_of_whole()
        piece = self._sign_of_piece()
        is_run_time = table.meaning("duration") == "run_time"
        is_routing = self._joined.by_product or (is_run_time and (self._joined.source("setup") or constant))
        if table.meaning("duration") in _SAYS_WHOLE or not (piece or (is_routing and not whole)):
            is_sure = not piece and (whole or (table.meaning("duration") in _SAYS_WHOLE and not is_routing))
            text = f"{title} was taken for the whole step, and not multiplied by the quantity; {as_piece} does that"
            (findings.note if is_sure else findings.warn)(place, text)
        elif piece and not whole:
            text = f"{title} was taken for one piece, and multiplied by the quantity, as {piece}"
            findings.warn(place, f"{text}; {as_whole} takes it for the whole step")
            _move(table, "duration", "time_per_piece")
        else:
            text = f"{title} could be for one piece or for the whole step; give {as_piece}, or {as_whole}"
            findings.error(table.place(table.top), text)

    def _by_product(self) -> tuple[int, int]:
        """For how many steps of a product the time is the same in orders of different sizes, and in proportion."""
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
        if any(_all_close(total, _with_setups(self._setups, self._times, ones)) for total in self._totals()):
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
        if any(_all_close(total, _with_setups(self._setups, self._times, self._counts)) for total in self._totals()):
            return "another column adds it up so"
        time, setups = self._typical(self._times), self._joined.source("setup")
        if self._has_unit and time < _SHORTEST_STEP and self._typical(self._counts) >= _MANY_PIECES:
            return "it is too short for them all"
        comparable = setups and self._book.has_unit(setups, "setup") == self._has_unit
        factor = _SETUP_OVER_RUN.get(self._table.meaning("duration") or "", _SETUP_OVER_TIME)
        return (
            "it is far shorter than the setup" if comparable and self._typical(self._setups) >= factor * time else None
        )

    def _totals(self) -> list[Numbers]:
        return _other_times(self._book, self._joined, self._table)
