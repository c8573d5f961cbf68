"""The questions about all that is not read. They come last, since only then is it known what has served as nothing."""

from collections.abc import Iterator
from contextlib import suppress

from changeover.core.errors import InputError
from changeover.formats.questions import Answer
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Source
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables import accounts, signs, sources
from changeover.formats.sheets.tables.matrix import Matrix
from changeover.formats.sheets.tables.recognition import CALENDARS, Recognition, table_answer
from changeover.formats.sheets.tables.schemas import WORK_TABLES
from changeover.formats.sheets.tables.settings import IGNORE
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.unread.names import Names
from changeover.formats.sheets.unread.relevance import matters
from changeover.formats.sheets.unread.rivals import ask_about_hidden, settle_rivals
from changeover.formats.sheets.unread.suggestions import suggestions
from changeover.formats.sheets.vocabulary import split, words

_SHOWN_HEADERS = 4


def ask_about_unread(
    book: Book, found: Recognition, joined: Joined, plant: Plant, people: list[str], families: list[str]
) -> None:
    """`people` are the resources, and `families` those that the setups name."""
    products = (table.names(c) for table in joined.tables for c in signs.product_columns(table))
    shifts = (table.cells(c) for table in book.all("shifts") for c in table.spare())
    names = Names(
        plant.is_assumed,
        jobs=filter(None, set(joined.jobs)),
        machines=() if plant.is_assumed else plant.lists.known,
        products={name for column in products for name in column if name},
        families=families,
        people=people,
        shifts={
            cell for column in shifts if kinds.kind_of(column) == kinds.TEXT for cell in column if type(cell) is str
        },
    )
    for table in book.every_table:
        accounts.check_doubles(table)
        if table.rows and not isinstance(table, Matrix):
            ask_about_hidden(table)
            _ask_about_columns(book, table, names, settle_rivals(table, set(map(values.spelling, families))))
    for source in found.free.values():
        if book.settings["unread"] != "ignore" and _could_matter(found, source, names):
            _ask_about_table(book, found, source)
        else:
            book.findings.note(source.place, "ignored, as it is none of the problem's tables")


def _ask_about_columns(book: Book, table: Table, names: Names, settled: set[int]) -> None:
    headless = [c for c, cell in enumerate(table.header) if cell is None and c not in table.explained]
    taken = {c for found in table.taken.values() for c in (found.position, *found.others)}
    for c in sorted({*table.spare(), *headless} - settled - taken):
        if book.settings["unread"] != "ignore" and matters(book, table, c, names):
            likely, possible = suggestions(book, table, c, names)
            answers = [table.answer(name, c) for name in (*likely, IGNORE, *possible)]
            text, samples = repr(table.title(c)), table.shown(c)
            book.findings.ask(table.grid.place, text, *answers, samples=samples, ignoring=answers[len(likely)])


def _could_matter(found: Recognition, source: Source, names: Names) -> bool:
    """Old copies, sheets for people to read, plans, and tables of nothing but free text cannot."""
    if signs.is_stale(source) or not words("signs", "remarks").keys().isdisjoint(split(source.title)):
        return False
    try:
        grid = found.look(source.title, "jobs").grid
    except InputError:
        return not source.place.lower().endswith(".txt")
    rows = [] if sources.is_plan(grid) else list(grid.rows.values())
    columns = ([row[c] for row in rows[1:] or rows if c < len(row)] for c in range(max(map(len, rows), default=0)))
    return any(kinds.kind_of(own) not in (None, kinds.TEXT) or names.in_cells(own) for own in columns)


def _ask_about_table(book: Book, found: Recognition, source: Source) -> None:
    title, headers = source.title, ["it cannot be read"]
    likely, possible = list[Answer](), list[Answer]()
    with suppress(InputError):
        headers = list(filter(None, map(values.name_or_none, found.look(title, "jobs").header)))[:_SHOWN_HEADERS]
        likely, possible = list(_as_more_rows(found, title)), list(_as_own_table(found, title))
    ignoring = table_answer(IGNORE, title)
    book.findings.ask("", source.place, *likely, ignoring, *possible, samples=headers, ignoring=ignoring)


def _as_more_rows(found: Recognition, title: str) -> Iterator[Answer]:
    for name in (name for name in (*WORK_TABLES, "machines", "setups") if name in found.tables):
        if signs.are_alike(found.tables[name][0], found.look(title, name)):
            yield table_answer(name, *found.titles[name], title, meaning=f"it holds more of the {name}")


def _as_own_table(found: Recognition, title: str) -> Iterator[Answer]:
    for name in (
        *WORK_TABLES,
        "machines",
        "setups",
        *CALENDARS,
        "resources",
        "skills",
        "precedence",
        "materials",
        "bom",
    ):
        is_sought = name in CALENDARS or name not in found.tables
        if is_sought and signs.could_be(found.look(title, name), name, found.tables["jobs"][0]):
            yield table_answer(name, title)
