"""Checks of what was read for sense. Each finds a sign that the file means something else, and says so."""

import math
from collections import Counter
from statistics import median

import numpy as np

from changeover.core.problems.clock import PLAIN
from changeover.core.problems.problem import Problem
from changeover.formats.findings import quoted, rows_text, some
from changeover.formats.sheets import near_names
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells.times import is_date
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables.table import is_blank
from changeover.formats.sheets.vocabulary import key, words

_DWARFS, _DWARFS_WITHOUT_UNIT = 10, 2
"""By how much a typical setup must exceed a typical duration to be suspect."""
_OUTLIER, _FEWEST_FOR_OUTLIERS = 100, 5
_FEWEST_SUMMED = 3
_JOINERS = ("", " ", "-", ".", "_", ":")
_SAMPLE = 20


def check(problem: Problem, book: Book, joined: Joined, plant: Plant, orders: Orders, in_setups: list[str]) -> None:
    """`in_setups` are the families that the table of setups names."""
    lengths = [o.duration if isinstance(o.duration, int) else min(o.duration.values()) for o in problem.operations]
    _check_lengths(problem, book, lengths)
    _check_sums(book, joined, orders)
    _check_listed_times(joined, orders)
    _check_setups(problem, book, median(lengths))
    _check_names(problem, book, plant, in_setups)
    _check_machines(book, joined, plant, orders)
    _check_dates(problem, book, joined)
    _check_ovens(problem, book, plant)


def _check_lengths(problem: Problem, book: Book, lengths: list[int]) -> None:
    findings, text, typical = book.findings, (problem.clock or PLAIN).length_text, median(lengths)
    if idle := [o.name for o, length in zip(problem.operations, lengths, strict=True) if not length]:
        findings.warn("", f"no time is given to {quoted(idle)}: the duration is 0")
    if len(lengths) >= _FEWEST_FOR_OUTLIERS and 0 < _OUTLIER * typical < max(lengths):
        name = problem.operations[lengths.index(max(lengths))].name
        findings.warn(
            "", f"{name!r} takes {text(max(lengths))}, where most take about {text(int(typical))}; check its unit"
        )
    if problem.shifts and problem.clock and problem.clock.unit == "day":
        findings.warn("", "a day of work was taken as 24 hours, and not as a day's shifts; give the times in hours")


def _check_sums(book: Book, joined: Joined, orders: Orders) -> None:
    """A row without a word for a total, which adds up the rows above it and is the last, or lacks their machine."""
    lengths, machines = orders.columns["duration"], orders.columns["machines"]
    if joined.steps is not joined.orders:
        return
    suspects, since, count = [], 0.0, 0
    for k, length in enumerate(0.0 if type(each) is dict else each.numerator / each.denominator for each in lengths):
        stands_out = k > 0 and machines[k] is None and machines[k - 1] is not None
        could_be = count > 1 if stands_out else count >= _FEWEST_SUMMED and k == len(lengths) - 1
        if could_be and length and math.isclose(length, since):
            suspects.append(joined.row(k))
            since, count = 0.0, 0
        else:
            since, count = since + length, count + 1
    if suspects:
        text = f"the time in {rows_text(suspects)} is the sum of the rows above, and was planned as a job"
        book.findings.warn(joined.steps.grid.place, f"{text}; if it is a total, remove it or call it Total")


def _check_listed_times(joined: Joined, orders: Orders) -> None:
    """3,4 beside two machines, and no comma beside one, is likelier a time for each than a decimal comma."""
    if (table := joined.source("duration")) is None or table.grid.delimiter not in (None, ","):
        return
    commas = [cell.count(",") if type(cell) is str else 0 for cell in joined.spread(table, table.raw("duration"))]
    if any(commas) and commas == [len(listed or "1") - 1 for listed in orders.columns["machines"]]:
        text = f"the commas under {table.title('duration')!r} were taken as decimal marks"
        table.findings.warn(table.grid.place, f"{text}; if each machine has its time, give each a row")


def _check_setups(problem: Problem, book: Book, typical: float) -> None:
    times = [table[table > 0] for entry in problem.setups for table in entry.tables().values()]
    if not (typical and any(map(len, times))):
        return
    table, text = book.tables["setups"], (problem.clock or PLAIN).length_text
    usual = float(np.median(np.concatenate(times)))
    if usual > typical * (_DWARFS if table.unit("duration") or not problem.clock else _DWARFS_WITHOUT_UNIT):
        sizes = f"the setups dwarf the durations: about {text(int(usual))} against {text(int(typical))}"
        book.findings.warn(table.grid.place, f"{sizes}; if they have another unit, put it in the header, as in (min)")


def _check_names(problem: Problem, book: Book, plant: Plant, in_setups: list[str]) -> None:
    machines, families = list(plant.names), list(problem.families) if problem.setups else []
    unnamed, unused = set(families) - set(in_setups), set(in_setups) - set(families)
    suspects = {
        "jobs": near_names.twins([job.name for job in problem.jobs]),
        "machines": [] if plant.table.rows else near_names.twins(machines) + near_names.slips(machines, machines),
        "families": [
            *(
                pair
                for pair in near_names.twins(dict.fromkeys([*in_setups, *families]))
                if {*pair} & (unnamed | unused)
            ),
            *near_names.slips(sorted(unnamed), in_setups),
            *near_names.slips(sorted(unused), families),
            *near_names.slips(sorted(unnamed), families),
        ],
    }
    for what, pairs in suspects.items():
        if listed := list({frozenset(pair): "{!r} and {!r}".format(*pair) for pair in pairs}.values()):
            book.findings.warn(
                "", f"{some(listed, 3)} were taken as different {what}; if they are one, spell it one way"
            )


def _check_machines(book: Book, joined: Joined, plant: Plant, orders: Orders) -> None:
    findings, listed, table = book.findings, orders.columns["machines"], joined.source("machines") or joined.steps
    place = table.grid.place
    for note in plant.lists.notes.values():
        findings.note("", note)
    for warning in plant.lists.warnings.values():
        findings.warn("", warning)
    worded = [
        c for c in table.spare() if any(isinstance(cell, str) and not cell[0].isdigit() for cell in table.cells(c))
    ]
    if plant.is_assumed:
        cure = f", and if a column names them, say so as in {table.cure('machines', worded[0])}" if worded else ""
        text = f"no machine is named, so there is one; --machines N gives more{cure}"
        (findings.warn if worded else findings.note)("", text)
    if any(listed) and len(plant.names) > 1:
        cells = joined.spread(table, table.raw("machines"))
        if empty := [joined.row(k, table) for k, cell in enumerate(cells) if is_blank(cell)]:
            findings.note(place, f"no machine is named in {rows_text(empty)}, so any may do that work")
    if plant.table.rows or plant.lists.warnings:
        return
    counts = Counter(name for names in listed for name in names or ())
    for name in (name for name, count in counts.items() if count == 1 or "." in name):
        cuts = ((name[:at], name[at:].removeprefix(mark)) for at in range(1, len(name)) for mark in _JOINERS)
        parts = next((pair for pair in cuts if pair[0] in counts and pair[1] in counts), None)
        if parts and not name.isdigit():
            text = "{!r} was taken for a machine of its own, and looks like {!r} and {!r} joined".format(name, *parts)
            findings.warn(place, f"{text}; if it is, put a semicolon between them")


def _check_ovens(problem: Problem, book: Book, plant: Plant) -> None:
    limited = [machine.name for machine in problem.machines if machine.capacity and "batching" not in plant.table]
    if ovens := [name for name in limited if any(word in key(name) for word in words("signs", "oven"))]:
        text = f"the orders in a batch of {quoted(ovens)} run one after another"
        book.findings.warn(
            plant.table.grid.place, f"{text}; if they run together, add a column batching, with parallel"
        )


def _check_dates(problem: Problem, book: Book, joined: Joined) -> None:
    dues = [job.due for job in problem.jobs if job.due is not None]
    if book.start and len(dues) > 1 and max(dues) < 0:
        book.findings.warn("", f"every due date lies before the start, {book.start}")
    if joined.source("due") or joined.source("deadline") or joined.orders.is_chosen("due"):
        return
    table = joined.orders
    dated = [c for c in table.spare() if any(is_date(book.notation, cell) for cell in table.cells(c)[:_SAMPLE])]
    if dated:
        text = f"no order has a due date, although {quoted(map(table.title, dated))} holds dates"
        book.findings.warn(table.grid.place, f"{text}; {table.cure('due', dated[-1])} takes a column for it")
