"""Checks of what was read for sense. Each finds a sign that the file means something else, and asks."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median

from changeover.core.problems.parts.clock import SECONDS
from changeover.formats.findings import quoted, rows_text
from changeover.formats.questions import setting
from changeover.formats.sheets import near_names
from changeover.formats.sheets.book import lengths as units
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells.notation import DECIMALS
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.orders.setups import SetupTable
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables.matching import CHOSEN
from changeover.formats.sheets.tables.table import is_blank

_DWARFS, _DWARFS_WITH_UNIT = 10, 2
"""By how much a typical setup must exceed a typical duration to be suspect: in plain numbers, and in real times."""
_OUTLIER, _ALONE, _FEWEST_FOR_OUTLIERS = 100, 10, 5
"""A time is suspect if it is `_OUTLIER` times the typical one and `_ALONE` times the next longest, among at least
`_FEWEST_FOR_OUTLIERS` times."""
_JOINERS = ("", " ", "-", ".", "_", ":")


def check(book: Book, joined: Joined, plant: Plant, orders: Orders, setups: SetupTable) -> None:
    """Call it once the orders are built. What Changeover has written itself means what it says."""
    lengths = {o.name: o.duration_for(None) for o in orders.operations}
    idle = [name for name, length in lengths.items() if not length and _is_open(joined, orders.rows[name][0])]
    if idle:
        book.findings.note("", f"no time is given to {quoted(idle)}: the duration is 0")
    dues = [job.due for job in orders.jobs if job.due is not None]
    if book.start and len(dues) > 1 and max(dues) < 0:
        book.findings.note("", f"every due date lies before the start, {book.start}")
    _check_machines(book, joined, plant)
    if lengths and not book.settings.is_literal:
        _check_outlier(book, lengths)
        _check_listed_times(book, joined, orders)
        _check_setups(book, setups, median(lengths.values()) / book.ticks.clock.ticks)
        _check_names(book, plant, orders, setups)
        _check_joined_machines(book, plant, orders)


def _is_open(joined: Joined, k: int) -> bool:
    return not joined.is_faulty(k) and not joined.finished[k]


def _check_outlier(book: Book, lengths: dict[str, int]) -> None:
    if len(lengths) < _FEWEST_FOR_OUTLIERS or book.settings["outliers"] == "keep":
        return
    text, typical = book.ticks.clock.length_text, median(lengths.values())
    *_, second, first = sorted(lengths, key=lengths.__getitem__)
    if typical and lengths[first] > max(_OUTLIER * typical, _ALONE * lengths[second]):
        sizes = f"{first!r} takes {text(lengths[first])}, where most take about {text(int(typical))}"
        book.findings.ask("", f"{sizes}; correct its unit, or", setting("outliers", "keep", "it does take so long"))


def _check_listed_times(book: Book, joined: Joined, orders: Orders) -> None:
    """3,4 beside two machines, and no comma beside one, is likelier a time for each than a decimal comma."""
    table = joined.source("duration")
    if table is None or table.grid.delimiter not in (None, ",") or book.settings.decimal:
        return
    commas = [cell.count(",") if type(cell) is str else 0 for cell in joined.spread(table, table.raw("duration"))]
    if any(commas) and commas == [len(listed or "1") - 1 for listed in orders.columns["machines"]]:
        text = f"if {table.title('duration')!r} lists a time for each machine, give each a row; or"
        table.ask(text, DECIMALS["comma"])


def _check_setups(book: Book, setups: SetupTable, typical: float) -> None:
    """The setting unit may have been given with only the durations in mind."""
    table, usual = book.tables["setups"], units.typical(setups.durations)
    if not (typical and usual) or book.has_own_unit(table, "duration") or "setup_unit" in book.settings.cells:
        return
    if book.unit is None:
        is_suspect = usual > _DWARFS * typical
    else:
        is_suspect = usual > _DWARFS_WITH_UNIT * typical and not units.is_usual_setup(usual * SECONDS[book.unit])
    if is_suspect:
        book.ask_setup_unit(usual)


def _check_names(book: Book, plant: Plant, orders: Orders, setups: SetupTable) -> None:
    counts = Counter(name for names in orders.columns["machines"] for name in names or ())
    machines = [] if plant.table.rows else [name for name, _ in counts.most_common()]
    pairs = near_names.twins(machines) + near_names.slips(machines, machines)
    families = (
        list(dict.fromkeys(o.family for o in orders.operations if o.family)) if book.tables["setups"].rows else []
    )
    families, in_setups = setups.as_named(families), list(setups.named)
    unnamed, unused = set(families) - set(in_setups), set(in_setups) - set(families)
    twins = near_names.twins(dict.fromkeys([*in_setups, *families]))
    ask_about_slips(book, "job", near_names.twins([job.name for job in orders.jobs]))
    ask_about_slips(book, "machine", (sorted(pair, key=machines.index) for pair in pairs))
    slips = [
        *(pair for pair in twins if {*pair} & (unnamed | unused)),
        *(pair[::-1] for pair in near_names.slips(sorted(unnamed), [*in_setups, *families])),
        *(pair[::-1] for pair in near_names.slips(sorted(unused), families)),
    ]
    ask_about_slips(book, "family", slips)


def ask_about_slips(book: Book, kind: str, pairs: Iterable[Sequence[str]]) -> None:
    """Each pair is a name, and one that may be a slip for it."""
    said, asked = book.settings.words[kind], set[str]()
    for name, slip in pairs:
        if not {name, slip} & asked and said.get(name) != name and said.get(slip) != slip:
            asked.add(slip)
            book.findings.ask(
                "",
                f"are {name!r} and {slip!r} one {kind}?",
                setting(f"{kind}.{slip}", name, "they are"),
                setting(f"{kind}.{slip}", slip, "they are two"),
            )


def _check_machines(book: Book, joined: Joined, plant: Plant) -> None:
    """Note or ask about rows that name no machine.

    Under our own header an empty cell means all machines. In an export, it is as often work that has no machine yet.
    """
    table = joined.source("machines") or joined.steps
    if plant.is_assumed:
        book.findings.note("", "no machine is named, so there is one; --machines N gives more")
    cells = joined.column("machines", lambda own: own.raw("machines"))
    empty = [joined.row(k, table) for k, cell in enumerate(cells) if is_blank(cell) and not joined.finished[k]]
    if empty and len(empty) < len(cells) and len(plant.names) > 1:
        text = f"no machine is named in {rows_text(empty)}"
        if table.meaning("machines") in ("machine", CHOSEN) or "machines" in book.settings.words["empty"]:
            book.findings.note(table.grid.place, f"{text}, so any may do that work")
        else:
            table.ask(f"{text}; fill that in, or", setting("empty.machines", "all", "any machine may do that work"))


def _check_joined_machines(book: Book, plant: Plant, orders: Orders) -> None:
    counts = Counter(name for names in orders.columns["machines"] for name in names or ())
    is_settled = plant.table.rows or "machine_separator" in book.settings.cells
    unsure = (
        []
        if is_settled
        else [name for name in counts if name not in (*book.settings.words["machine"], *plant.lists.unsure)]
    )
    for name in (name for name in unsure if (counts[name] == 1 or "." in name) and not name.isdigit()):
        cuts = ((name[:at], name[at:].removeprefix(mark)) for at in range(1, len(name)) for mark in _JOINERS)
        if parts := next((pair for pair in cuts if pair[0] in counts and pair[1] in counts), None):
            plant.lists.ask(name, "looks like two machines joined", "; ".join(parts))
